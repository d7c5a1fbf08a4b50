"""What a solve asks of many ranks; and the model of that, against real ranks and for others."""

import json
import tempfile
from pathlib import Path

from runs import ROOT, Result, Setting, print_row, quickest

COUNTS = ("messages", "bytes", "exchanges", "launches")


def prediction(setting: Setting, case: str, *arguments: object, ranks: int = 1) -> Result:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "report.json"
        setting.run(
            "predict", ROOT / f"examples/{case}.toml", *arguments, "--report", path, ranks=ranks
        )
        return dict(json.loads(path.read_text()))


def predict(setting: Setting, case: str, *arguments: object, ranks: int = 1) -> list[Result]:
    return list(prediction(setting, case, *arguments, ranks=ranks)["solvers"])


def levels(setting: Setting) -> None:
    """What an iteration of the default solver asks for, and what a second rank gains."""
    few, many = (2, 3) if setting.is_smoke else (8, 32)
    print_row(
        "case",
        "unknowns",
        f"launches on 1 and {few} ranks",
        "exchanges",
        f"solver_imbalance on {few} and {many}",
        "most allocations of a step",
        "gain from 2 ranks",
    )
    for case, share in (("lshape", 1), ("plate", 0.8), ("fichera", 0.5), ("bore", 0.6)):
        size = ["--max-dofs", max(int(share * setting.size), 3000), "--rtol"]
        one, two = setting.in_turn(*(setting.timed(case, *size, 1e-8, ranks=n) for n in (1, 2)))
        tight = {1: one[0], few: setting.timed(case, *size, 1e-8, ranks=few)()}
        launches, exchanges = [], 0.0
        for ranks, run in tight.items():
            # The last step refines nothing, so the two differ only in their iterations.
            longer = run["steps"][-1]
            shorter = setting.timed(case, *size, 1e-4, ranks=ranks)()["steps"][-1]
            more = longer["iterations"] - shorter["iterations"]
            launches.append((longer["device"]["launches"] - shorter["device"]["launches"]) / more)
            sent = [step["solver_communication"]["exchanges"] for step in (longer, shorter)]
            exchanges = (sent[0] - sent[1]) / more
        spread = (tight[few], setting.timed(case, *size, 1e-8, ranks=many)())
        alone, paired = (min(run["phases"]["solve"] for run in runs) for runs in (one, two))
        print_row(
            f"`{case}`",
            f"{quickest(one)['final']['dofs']:,}",
            ", ".join(f"{count:.0f}" for count in launches),
            f"{exchanges:.0f}",
            ", ".join(f"{run['steps'][-1]['solver_imbalance']:.3f}" for run in spread),
            max(s["device"]["allocations"] for run in (one[0], *spread) for s in run["steps"]),
            f"{alone / paired:.2f}",
        )


def works_of(entry: Result) -> list[Result]:
    return [entry, entry["solution"], entry["step"]]


def model_times(setting: Setting) -> None:
    """Predicted over measured seconds on 2 ranks, as messages get slower; and two predictions."""
    size = max(setting.size // 10, 6000)
    with tempfile.TemporaryDirectory() as folder:
        machine = Path(folder) / "machine.toml"
        setting.run("bench", "--filter", "^spmv$", "--size", 1e4, "--output", machine, ranks=2)
        print_row("case", "delay", "iteration, solution, step", "triads", "without their ratio")
        for case, unknowns in (("lshape", size), ("fichera", size // 2))[
            : 1 if setting.is_smoke else 2
        ]:
            arguments = ["--max-dofs", unknowns, "--machine", machine, "--parts", 2]
            alone = []
            for delay in (0,) if setting.is_smoke else (0, 1e-4):
                report = prediction(setting, case, *arguments, "--delay", delay, ranks=2)
                triads = report["own_bandwidth"] / report["machine"]["device"]["bandwidth"]
                usual = report["solvers"][0]
                one, two = ([w["seconds"] for w in works_of(point)] for point in usual["points"])
                real = [work["measured"]["seconds"] for work in works_of(usual)]
                shown = [
                    ", ".join(
                        f"{(time['total'] - spared * time['compute']) / seconds:.2f}"
                        for time, seconds in zip(two, real, strict=True)
                    )
                    for spared in (0, 1 - 1 / triads)
                ]
                print_row(f"`{case}`", delay, shown[0], f"{triads:.2f}", shown[1])
                alone.append([time["total"] for time in one])
            repeats = (f"{a / b:.3f}" for a, b in zip(alone[0], alone[-1], strict=True))
            print_row("", "the two predictions for one rank", ", ".join(repeats), "", "")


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
        ("plate", "reftree", ["--max-dofs", size // 2, "--target", 1e7]),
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
