"""The model of scaling: its counts against real ranks, and what it predicts."""

import json
import tempfile
from pathlib import Path

from runs import ROOT, Result, Setting, print_row

COUNTS = ("messages", "bytes", "exchanges", "launches")


def predict(setting: Setting, case: str, *arguments: object, ranks: int = 1) -> list[Result]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "report.json"
        setting.run(
            "predict", ROOT / f"examples/{case}.toml", *arguments, "--report", path, ranks=ranks
        )
        return list(json.loads(path.read_text())["solvers"])


def model(setting: Setting) -> None:
    """The range of predicted over measured counts, on 2 to 32 ranks and in 2-D and 3-D."""
    size = max(setting.size // 25, 3000)
    cases: dict[str, list[object]] = {
        "lshape": ["--max-dofs", size],
        "fichera": ["--max-dofs", size // 2],
        "flow/shock-cone": ["--max-cells", size // 4, "--end", 0.01],
    }
    ratios: dict[str, list[Result]] = {}
    for ranks in (2,) if setting.is_smoke else (2, 4, 8, 16, 32):
        for case, arguments in cases.items():
            for entry in predict(setting, case, *arguments, ranks=ranks):
                ratios.setdefault(entry["solver"], []).append(
                    {key: entry["predicted"][key] / entry["measured"][key] for key in COUNTS}
                )
    print_row("solver", *COUNTS)
    for solver, found in ratios.items():
        ranges = [(min(r[key] for r in found), max(r[key] for r in found)) for key in COUNTS]
        print_row(f"`{solver}`", *(f"{low:.3f} to {high:.3f}" for low, high in ranges))


def forecast(setting: Setting) -> None:
    """Predicted weak efficiencies on the example GPU cluster, with what takes most of the time."""
    parts = "2,8" if setting.is_smoke else "8,64,512,4096"
    machine = ["--machine", ROOT / "examples/machines/gpu.toml", "--weak", "--parts", parts]
    size = max(setting.size // 2, 3000)
    solves: list[object] = ["--max-dofs", size, "--target", 1e7]
    runs: list[tuple[str, str, list[object]]] = [
        ("lshape", "reftree", solves),
        ("lshape", "multiplicative", solves),
        ("fichera", "reftree", ["--max-dofs", size // 2, "--target", 1e7]),
        ("flow/shock-cone", "reftree", ["--max-cells", size // 10, "--end", 0.05, "--target", 1e7]),
    ]
    print_row("case", "partitioner", "solver", *parts.split(","), "the last's time, in percent")
    for case, method, arguments in runs:
        for entry in predict(setting, case, *machine, *arguments, "--partitioner", method):
            points = entry["points"][1:]
            seconds = points[-1]["seconds"]
            shares = {key: round(100 * time / seconds["total"]) for key, time in seconds.items()}
            causes = ", ".join(
                f"{key} {share}" for key, share in shares.items() if 5 <= share < 100
            )
            row = (f"{point['efficiency']:.2f}" for point in points)
            print_row(f"`{case}`", f"`{method}`", f"`{entry['solver']}`", *row, causes)
