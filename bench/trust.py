"""What checkpoints cost, and how far the relative error estimate can be trusted."""

import math
import tempfile
from pathlib import Path

from runs import ROOT, Result, Setting, print_row, quickest


def estimate_over_error(final: Result) -> float:
    error = final["error_energy"] / math.hypot(final["error_energy"], final["energy_norm"])
    return float(final["relative_estimate"] / error)


def calibration(setting: Setting) -> None:
    """`relative_estimate` over the true relative error, on the examples' last meshes."""
    folder = ROOT / "examples"
    cases = [
        str(path.relative_to(folder).with_suffix(""))
        for path in sorted(folder.rglob("*.toml"))
        if "\nexact = " in path.read_text() and path.parent.name != "flow"
    ]
    print_row("estimator", "degree", "cases", "least", "greatest", "off by more than 2")
    for estimator in ("residual", "hierarchical"):
        for degree in (1, 2, 4):
            options = ["--estimator", estimator, "--degree", degree]
            options += ["--max-dofs", setting.size // 50]
            ratios = {
                case: estimate_over_error(setting.solve(case, *options)["final"])
                for case in cases[: 1 if setting.is_smoke else None]
            }
            near = [ratio for ratio in ratios.values() if 0.5 <= ratio <= 2] or [math.nan]
            far = [f"{case} {ratio:.2f}" for case, ratio in ratios.items() if ratio not in near]
            row = (len(ratios), f"{min(near):.2f}", f"{max(near):.2f}", ", ".join(far))
            print_row(estimator, degree, *row)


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
