"""Elements above degree 1: beside NGSolve, beside an assembled matrix, and beside themselves."""

import json
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from runs import (
    ROOT,
    Result,
    Setting,
    output_of,
    peer_program,
    print_ratio,
    print_row,
    quickest,
    require_close,
    result_of,
)


class Goal(NamedTuple):
    """Each side has the quickest settings that were found. Coppice's only one is the degree."""

    case: str
    error: float
    degree: int
    peer_order: int
    peer_share: float


GOALS = (
    Goal("lshape", 7.8e-4, 4, 4, 0.8),
    Goal("lshape", 1e-5, 6, 4, 0.6),
    Goal("lshape", 1e-7, 6, 6, 0.8),
    Goal("fichera", 0.0236, 3, 3, 0.9),
    Goal("fichera", 3e-3, 4, 3, 0.9),
    Goal("fichera", 3e-4, 5, 4, 0.9),
)


def run_to(setting: Setting, goal: Goal, degree: object) -> tuple[Callable[[], Result], Result]:
    """A run that ends on its first mesh with the goal's true error, and that mesh's step."""
    # The estimate is about three times the error, and hp-adaptivity aims straight at its tolerance.
    arguments = ["--degree", degree, "--tol", goal.error * (3 if degree == "auto" else 1)]
    steps = setting.solve(goal.case, *arguments, "--errors", "every")["steps"]
    count, last = next(pair for pair in enumerate(steps) if pair[1]["error_h1"] <= goal.error)
    return setting.timed(goal.case, *arguments, "--steps", count), last


def accuracy(setting: Setting) -> None:
    """The time to the first mesh with a given true error. Computing that error is not timed."""
    python = peer_program("ngsolve/bin/python")
    for goal in GOALS[::3] if setting.is_smoke else GOALS:
        peer = [ROOT / "bench/peers/ngsolve_adaptive.py", ROOT / f"examples/{goal.case}.msh"]
        plans = {degree: run_to(setting, goal, degree) for degree in (goal.degree, "auto")}
        *sides, theirs = setting.in_turn(
            *(run for run, _ in plans.values()),
            partial(result_of, python, *peer, goal.error, goal.peer_order, goal.peer_share),
        )
        for ours, (degree, (_, last)) in zip(sides, plans.items(), strict=True):
            require_close("the estimate", ours[0]["final"]["estimate"], last["estimate"], 0)
            print_ratio(
                f"{goal.case} to an error of {goal.error:g} at degree {degree}",
                f"NGSolve at order {goal.peer_order}",
                ours,
                theirs,
                f"{last['dofs']} and {theirs[0]['dofs']} unknowns; "
                f"errors {last['error_h1']:.2e} and {theirs[0]['error_h1']:.2e}",
            )
    beam(setting)


def beam(setting: Setting) -> None:
    """Both sides solve once at degree 3, on the same mesh."""
    arguments = ["--degree", 3, "--steps", 0]
    peer = [ROOT / "bench/peers/ngsolve_beam.py", ROOT / "examples/beam.msh", 3]
    final = setting.solve("beam", *arguments)["final"]
    ours, theirs = setting.in_turn(
        setting.timed("beam", *arguments),
        partial(result_of, peer_program("ngsolve/bin/python"), *peer),
    )
    errors = final["error_energy"], theirs[0]["error_energy"]
    require_close("the error", *errors, 0.02)
    remark = "{} unknowns; errors {:.3e} and {:.3e}".format(final["dofs"], *errors)
    print_ratio("beam at degree 3", "NGSolve", ours, theirs, remark)


def operators(setting: Setting) -> None:
    """The suite itself checks the assembled matrix against the operator. Prints medians."""
    text = output_of(
        setting.programs / "coppice_bench",
        "--benchmark_filter=_degree./.d/4000000",
        f"--benchmark_repetitions={2 * setting.repeats + 1}",
        "--benchmark_format=json",
    )
    runs = [run for run in json.loads(text)["benchmarks"] if run.get("aggregate_name") == "median"]
    by_name = {run["run_name"].removesuffix("/4000000/manual_time"): run for run in runs}
    print_row("kernel", "ns for an unknown", "flops", "bytes", "Gflop/s", "ratio to Kokkos Kernels")
    for name, run in by_name.items():
        peer = by_name.get(name.replace("solvers/", "kokkos_kernels/"), run)
        print_row(
            name,
            f"{1e9 / run['items_per_second']:.1f}",
            f"{run['flops_per_item']:.0f}",
            f"{run['bytes_per_item']:.0f}",
            f"{run['flops_per_second'] / 1e9:.1f}",
            "" if peer is run else f"{run['items_per_second'] / peer['items_per_second']:.2f}",
        )


def cubics(setting: Setting) -> None:
    """Coppice against itself at degree 3: as the run gets longer, and on two cores."""
    for case in ("lshape", "fichera"):
        run = partial(setting.timed, case, "--degree", 3, "--max-dofs")
        sizes = [int(factor * setting.size) for factor in (0.4, 4)]
        small, one, threads, ranks = setting.in_turn(
            *map(run, sizes), run(sizes[1], "--threads", 2), run(sizes[1], ranks=2)
        )
        for best in map(quickest, (small, one)):
            dofs = best["final"]["dofs"]
            print(
                f"{case} to {dofs} unknowns: {1e6 * best['seconds'] / dofs:.2f} microseconds and "
                f"{best['peak_bytes'] / dofs:.0f} bytes each"
            )
        for name, runs in (("threads", threads), ("ranks", ranks)):
            require_close(
                "the estimate", runs[0]["final"]["estimate"], one[0]["final"]["estimate"], 0
            )
            print_ratio(f"{case} on 2 {name}", "one core", runs, one, "the larger run")
