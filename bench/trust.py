"""What checkpoints cost."""

import tempfile
from pathlib import Path

from runs import Setting, print_row, quickest


def checkpoints(setting: Setting) -> None:
    print_row(
        "cells", "ranks", "the run", "with checkpoints", "ratio", "reading one", "bytes a cell"
    )
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "run.h5"
        size = ["--max-dofs", setting.size]
        for ranks in (1, 2):
            plain, saved, read = map(
                quickest,
                setting.in_turn(
                    setting.timed("lshape", *size, ranks=ranks),
                    setting.timed("lshape", *size, "--checkpoint", path, ranks=ranks),
                    setting.timed("lshape", *size, "--restart", path, ranks=ranks),
                ),
            )
            cells = saved["final"]["cells"]
            print_row(
                cells,
                ranks,
                f"{plain['seconds']:.3g} s",
                f"{saved['seconds']:.3g} s",
                f"{saved['seconds'] / plain['seconds']:.2f}",
                f"{read['phases']['read']:.3g} s",
                round(path.stat().st_size / cells),
            )
