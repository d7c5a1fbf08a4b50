"""hp-adaptivity beside every fixed degree."""

import json
import math
import subprocess
import tempfile
from pathlib import Path

from runs import ROOT, Result, Setting, print_row, quickest

START_UP = 1.0  # Seconds, which is ample for MPI. They are not timed.


def within(setting: Setting, seconds: float, case: Path, *arguments: object) -> Result | None:
    """The report of a run on one core, unless it takes too long. A run may end at a limit."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "report.json"
        words = [setting.programs / "coppice", "solve", case, "--threads", 1, "--report", path]
        try:
            command = [str(word) for word in (*words, *arguments)]
            subprocess.run(command, capture_output=True, check=False, timeout=seconds + START_UP)
        except subprocess.TimeoutExpired:
            return None
        if not path.exists():
            return None
        report = json.loads(path.read_text())
    return {**report, "seconds": report["seconds"]["total"] - report["seconds"]["verify"]}


def to_error(
    setting: Setting, case: Path, degree: object, error: float, seconds: float, check: bool = False
) -> Result | None:
    """A run that ends by its own estimate, if it gets there."""
    more = ["--max-dofs", 4 * setting.size, *([] if check else ["--errors", "none"])]
    run = within(setting, seconds, case, "--degree", degree, "--relative-tol", error, *more)
    return run if run and run["final"]["relative_estimate"] <= error else None


def reach(setting: Setting, case: Path, error: float) -> tuple[float, float]:
    """That error, or else the least of two digits that hp gets to, and the seconds that it took."""
    arguments = ["--degree", "auto", "--relative-tol", error, "--errors", "none"]
    run = within(setting, 600, case, *arguments, "--max-dofs", setting.size // 10)
    if run and run["final"]["stopped_by"] == "max_dofs":
        # A problem that needs factorisations is slow, and gets a fifth of the size.
        size = setting.size // (1 if run["seconds"] < 0.8 else 5)
        run = within(setting, 600, case, *arguments, "--max-dofs", size)
    if not run:
        raise SystemExit(f"{case} failed")
    least = min(step["relative_estimate"] for step in run["steps"])
    if least <= error:
        return error, run["seconds"]
    # The steps depend on the tolerance, so a run for that error may end a little above it.
    unit = 10.0 ** (math.floor(math.log10(least)) - 1)
    for margin in (1.05, 1.2, 1.5, 2):
        goal = math.ceil(margin * least / unit) * unit
        if again := to_error(setting, case, "auto", goal, 600):
            return goal, again["seconds"]
    raise SystemExit(f"{case} did not come near {least:g} again")


def describe(setting: Setting, case: Path, degree: object, error: float, runs: list[Result]) -> str:
    best = quickest(runs)
    has_exact = "\nexact =" in case.read_text()
    checked = to_error(setting, case, degree, error, 600, check=True) if has_exact else None
    final = checked["final"] if checked else {}
    true = f"{final['error_energy'] / final['energy_norm']:.0e}" if "error_energy" in final else "-"
    return f"{best['final']['dofs']:,}; {true}; {1e3 * best['seconds']:,.1f}"


def compare(
    setting: Setting, case: Path, error: float, seconds: float
) -> tuple[float, list[object]]:
    """The time of hp over that of the quickest fixed degree, and the cells of a table's row."""
    tried: dict[int, Result] = {}
    limit = 2 * seconds
    for degree in (6, 4, 8, 10, 5, 3, 7, 9, 2, 1):
        if run := to_error(setting, case, degree, error, limit):
            tried[degree] = run
            limit = min(limit, 1.5 * run["seconds"])
    finalists = sorted(tried, key=lambda degree: float(tried[degree]["seconds"]))[:2]
    runs: dict[object, list[Result]] = {degree: [] for degree in ("auto", *finalists)}
    for _ in range(2 * setting.repeats if seconds < 0.3 else 1):
        for choice, results in runs.items():
            if run := to_error(setting, case, choice, error, 600):
                results.append(run)
    if not runs["auto"]:
        raise SystemExit(f"{case} did not reach {error:g} again")
    ours = describe(setting, case, "auto", error, runs["auto"])
    if not finalists:
        return 0.5, [f"{error:.2g}", ours, "none in twice the time", ""]
    best = min(finalists, key=lambda degree: float(quickest(runs[degree])["seconds"]))
    ratio = quickest(runs["auto"])["seconds"] / quickest(runs[best])["seconds"]
    theirs = describe(setting, case, best, error, runs[best])
    return ratio, [f"{error:.2g}", ours, f"{best}; {theirs}", f"{ratio:.2f}"]


def degrees(setting: Setting) -> None:
    """Each side has unknowns; the true relative error in energy; milliseconds."""
    cases = sorted((ROOT / "examples/nist").glob("*.toml"))[: 2 if setting.is_smoke else None]
    print_row("problem", *["error", "auto", "best fixed degree", "ratio"] * 2)
    loose, tight = [], []
    for case in cases:
        goal = reach(setting, case, 1e-2)
        first = compare(setting, case, *goal)
        second = first if goal[0] > 1e-2 else compare(setting, case, *reach(setting, case, 1e-6))
        print_row(case.stem, *first[1], *second[1])
        loose.append(first[0])
        tight.append(second[0])
    near = sum(ratio <= 1.5 for ratio in loose)
    print(f"within 1.5 times the best fixed degree at 1e-2: {near} of {len(cases)}")
    print(f"quicker than it at 1e-6: {sum(r < 1 for r in tight)} of {len(cases)}")


def history(
    setting: Setting, case: str, degree: object, tol: float
) -> list[tuple[int, float, float]]:
    """The unknowns, the milliseconds so far and the true error, on each mesh."""
    arguments = ["--degree", degree, "--tol", tol, "--max-dofs", setting.size // 5]
    steps = setting.solve(case, *arguments, "--errors", "every")["steps"]
    times = setting.in_turn(
        *(setting.timed(case, *arguments, "--steps", k) for k in range(len(steps)))
    )
    return [
        (step["dofs"], 1e3 * quickest(runs)["seconds"], step["error_h1"])
        for step, runs in zip(steps, times, strict=True)
    ]


def convergence(setting: Setting) -> None:
    """Plots the error against the unknowns and the time, in convergence.png beside the programs."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(9, 7), layout="constrained")
    cases = (
        ("lshape", "L-shape", 1e-9, (2, 4, 6, 10)),
        ("fichera", "Fichera corner", 2e-4, (2, 3, 4, 6)),
    )
    for axes, (case, title, tol, fixed) in zip(
        figure.subplots(2, 2, sharey="row"), cases, strict=True
    ):
        for degree in (*fixed, "auto"):
            dofs, times, errors = zip(*history(setting, case, degree, tol), strict=True)
            style = {"color": "black", "linewidth": 2} if degree == "auto" else {"linewidth": 1}
            axes[0].semilogy(
                [math.cbrt(n) for n in dofs],
                errors,
                "o-",
                label=f"degree {degree}",
                markersize=4,
                **style,
            )
            axes[1].loglog(times, errors, "o-", markersize=4, **style)
        print(
            f"{case} with auto:",
            ", ".join(f"{e:.1e} with {n}" for n, e in zip(dofs, errors, strict=True)),
        )
        axes[0].set(
            title=title, xlabel="cube root of the unknowns", ylabel="error in the H¹ seminorm"
        )
        axes[1].set(title=title, xlabel="milliseconds on one core")
        axes[0].legend()
    figure.savefig(setting.programs / "convergence.png", dpi=90)
