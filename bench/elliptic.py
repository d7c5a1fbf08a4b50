"""Adaptive solves and their kernels: beside the peers, exact solutions, and themselves."""

import json
import shutil
import subprocess
import tempfile
import time
from functools import partial
from math import log
from statistics import linear_regression

from runs import (
    ROOT,
    Result,
    Setting,
    make_mesh,
    output_of,
    peer_program,
    print_ratio,
    print_row,
    quickest,
    require_close,
    result_of,
)


def adaptive(setting: Setting, case: str, size: int) -> None:
    """Linear elements, with every mesh solved from zero to 1e-8 on both sides. Coppice runs to its
    first mesh with the peer's error. Neither's true error is timed."""
    script = ROOT / "bench/peers/dolfinx_adaptive.py"
    peer = partial(
        result_of, peer_program("dolfinx/bin/python"), script, ROOT / f"examples/{case}.msh", size
    )
    goal = peer()
    arguments = ["--rtol", 1e-8, "--max-dofs"]
    steps = setting.solve(case, "--errors", "every", *arguments, 3 * goal["dofs"] // 2)["steps"]
    count = next((k for k, step in enumerate(steps) if step["error_h1"] <= goal["error_h1"]), -1)
    last = steps[count]
    rate = 1 / 2 if case == "lshape" else 1 / 3
    ours_scaled, theirs_scaled = (side["error_h1"] * side["dofs"] ** rate for side in (last, goal))
    require_close("the error for its unknowns", ours_scaled, theirs_scaled, 0.15)
    require_close("the error", max(last["error_h1"], goal["error_h1"]), goal["error_h1"], 0)
    ours, theirs = setting.in_turn(setting.timed(case, *arguments, last["dofs"]), peer)
    print_ratio(
        f"adaptive {case}",
        "DOLFINx",
        ours,
        theirs,
        f"{last['dofs']} and {goal['dofs']} unknowns; "
        f"errors {last['error_h1']:.3e} and {goal['error_h1']:.3e}",
    )


def lshape(setting: Setting) -> None:
    adaptive(setting, "lshape", setting.size)


def fichera(setting: Setting) -> None:
    adaptive(setting, "fichera", setting.size // 3)


def solve(setting: Setting) -> None:
    cases = (("lshape", 2, 1), ("plate", 2, 0.8), ("fichera", 3, 0.5), ("bore", 3, 0.6))
    for case, dimension, share in cases:
        unknowns = int(share * setting.size)
        (ours,) = setting.in_turn(partial(setting.versus, "solve", dimension, unknowns, case))
        theirs = [quickest(run["peers"]) for run in ours]
        best = quickest(theirs)
        require_close("the solution", 1 + best["difference"], 1, 1e-5)
        print_ratio(
            f"solve `{case}` to 1e-8",
            "BoomerAMG-PCG",
            ours,
            theirs,
            f"{ours[0]['unknowns']} unknowns; "
            f"{ours[0]['iterations']} and {best['iterations']} iterations; "
            f"best at threshold {best['threshold']}, aggressive levels {best['aggressive']}",
        )


def large(setting: Setting) -> None:
    """A fine Gmsh mesh as the input, of about half as many cells as the size."""
    for name, dimension, scale in (("plate", 2, 0.025), ("bore", 3, 0.109)):
        scale *= (1e6 / setting.size) ** (1 / dimension)
        with tempfile.TemporaryDirectory() as folder:
            case = shutil.copy(ROOT / f"examples/{name}.toml", folder)
            start = time.perf_counter()
            make_mesh(name, dimension, scale, folder)
            meshing = time.perf_counter() - start
            program = setting.programs / "coppice_versus"
            (ours,) = setting.in_turn(partial(result_of, program, "large", dimension, 2, case))
        best = [[quickest(mesh["peers"]) for mesh in run["meshes"]] for run in ours]
        for peer in best[0]:
            require_close("the solution", 1 + peer["difference"], 1, 1e-5)
        print_ratio(
            f"read {ours[0]['cells']} cells in {dimension}-D",
            "Gmsh making them",
            [{"seconds": run["read"]} for run in ours],
            [{"seconds": meshing}],
            "64 parts cut {} facets; Zoltan's HSFC {}, METIS {}".format(*ours[0]["cuts"]),
        )
        print_ratio(
            "solve it to 1e-8",
            "BoomerAMG-PCG",
            [run["meshes"][0] for run in ours],
            [run[0] for run in best],
            f"{ours[0]['meshes'][0]['iterations']} and {best[0][0]['iterations']} iterations",
        )
        print_ratio(
            "solve it and two refinements to 1e-8",
            "BoomerAMG-PCG",
            ours,
            [{"seconds": sum(peer["seconds"] for peer in run)} for run in best],
            f"{[mesh['unknowns'] for mesh in ours[0]['meshes']]} unknowns; {ours[0]['iterations']} "
            f"and {[peer['iterations'] for peer in best[0]]} iterations",
        )


def algebraic(setting: Setting) -> None:
    """Both choices below a Gmsh mesh, which is solved from zero to 1e-8."""
    print_row("case", "unknowns", "ranks", "aggregation", "boomeramg", "ratio")
    for case, dimension, scale in (("plate", 2, 0.045), ("bore", 3, 0.15), ("bracket", 3, 0.35)):
        scale *= (1e6 / setting.size) ** (1 / dimension)
        with tempfile.TemporaryDirectory() as folder:
            mesh = make_mesh(case, dimension, scale, folder)
            arguments = ["--mesh", mesh, "--steps", 0, "--rtol", 1e-8, "--algebraic"]
            for ranks in (1, 2):
                sides = [
                    setting.timed(case, *arguments, method, ranks=ranks)
                    for method in ("aggregation", "boomeramg")
                ]
                ours, theirs = (
                    min(runs, key=lambda run: run["phases"]["solve"])
                    for runs in setting.in_turn(*sides)
                )
                estimate = ours["final"]["estimate"]
                require_close("the estimate", estimate, theirs["final"]["estimate"], 1e-4)
                times = [
                    f"{run['phases']['solve']:.3g} s; {run['steps'][0]['iterations']}"
                    for run in (ours, theirs)
                ]
                ratio = theirs["phases"]["solve"] / ours["phases"]["solve"]
                print_row(case, ours["final"]["dofs"], ranks, *times, f"{ratio:.2f}")


def kernels(setting: Setting) -> None:
    """The suite has its own sizes, and itself checks Kokkos Kernels' results. Prints medians."""
    names = "product|jacobi|chebyshev|gauss_seidel|weight_sums|solve_.*"
    text = output_of(
        setting.programs / "coppice_bench",
        f"--benchmark_filter=/({names})/.d/4000000",
        f"--benchmark_repetitions={2 * setting.repeats + 1}",
        "--benchmark_format=json",
    )
    runs = [run for run in json.loads(text)["benchmarks"] if run.get("aggregate_name") == "median"]
    by_name = {run["run_name"].removesuffix("/4000000/manual_time"): run for run in runs}
    for name, run in by_name.items():
        print(f"{name}: {run['real_time']:.3g} ms, {run['triad_share']:.0%} of the triad")
        if peer := by_name.get(f"kokkos_{name}"):
            print(f"  ratio to Kokkos Kernels {peer['real_time'] / run['real_time']:.2f}")


def cores(setting: Setting) -> None:
    """Coppice against itself: two cores, as threads and as ranks."""
    for case, size in (("lshape", setting.size), ("fichera", setting.size // 2)):
        one, threads, ranks = setting.in_turn(
            setting.timed(case, "--max-dofs", size),
            setting.timed(case, "--max-dofs", size, "--threads", 2),
            setting.timed(case, "--max-dofs", size, ranks=2),
        )
        for name, runs in (("threads", threads), ("ranks", ranks)):
            final = runs[0]["final"]
            require_close("the estimate", final["estimate"], one[0]["final"]["estimate"], 0.01)
            print_ratio(f"{case} on 2 {name}", "one core", runs, one, f"{final['dofs']} unknowns")


def busy(setting: Setting) -> None:
    """Coppice against itself beside other work: the whole command, by default and on one thread."""

    def seconds(*arguments: object) -> float:
        words = [setting.programs / "coppice", "solve", ROOT / "examples/lshape.toml", *arguments]
        start = time.perf_counter()
        subprocess.run([str(word) for word in words], stdout=subprocess.DEVNULL, check=True)
        return time.perf_counter() - start

    print_row("busy loops", "unknowns", "one thread, s", "the default over that, in five runs")
    for count in (1, 3):
        # As the work of another user, which Linux schedules apart from this terminal's.
        loop = ["sh", "-c", "while :; do :; done"]
        others = [subprocess.Popen(loop, start_new_session=True) for _ in range(count)]
        try:
            for size in (3000, setting.size):
                run = partial(seconds, "--max-dofs", size)
                pairs = [(run("--threads", 1), run()) for _ in range(5)]
                ratios = ", ".join(f"{default / one:.2f}" for one, default in pairs)
                print_row(count, f"{size:,}", f"{min(one for one, _ in pairs):.2f}", ratios)
        finally:
            for other in others:
                other.kill()


def sizes(setting: Setting) -> None:
    """Coppice against itself: time and memory for each unknown as the run gets longer."""
    for case, factors in (("lshape", (0.4, 1, 3)), ("fichera", (0.2, 0.5, 1.5))):
        sides = [setting.timed(case, "--max-dofs", int(f * setting.size)) for f in factors]
        for run in map(quickest, setting.in_turn(*sides)):
            dofs = run["final"]["dofs"]
            print(
                f"{case} to {dofs} unknowns: {1e6 * run['seconds'] / dofs:.2f} microseconds and "
                f"{run['peak_bytes'] / dofs:.0f} bytes each",
                flush=True,
            )


def nist(setting: Setting) -> None:
    """Coppice against the exact solutions. Rates are fitted over the last tenfold growth."""
    print("| problem | unknowns | rate | estimate / error | iterations | from zero ", end="")
    print("| hierarchical: rate | estimate / error |")
    for path in sorted((ROOT / "examples/nist").glob("*.toml")):
        size = setting.size // (1 if "kellogg" in path.stem else 5)
        run = partial(setting.solve, f"nist/{path.stem}", "--max-dofs", size)
        steps = run("--errors", "every")["steps"]
        row = [path.stem, f"{steps[-1]['dofs']:,}", *rate_and_ratio(steps), steps[-1]["iterations"]]
        row.append(run("--errors", "none", "--rtol", 1e-8)["steps"][-1]["iterations"])
        row += rate_and_ratio(run("--errors", "every", "--estimator", "hierarchical")["steps"])
        print_row(*row)


def rate_and_ratio(steps: list[Result]) -> list[str]:
    """With no exact solution, the rate is the estimate's."""
    last = [step for step in steps if 10 * step["dofs"] >= steps[-1]["dofs"]]
    errors = [step.get("error_energy", step["estimate"]) for step in last]
    fit = linear_regression([log(step["dofs"]) for step in last], [log(e) for e in errors])
    ratio = f"{last[-1]['estimate'] / errors[-1]:.2f}" if "error_energy" in last[-1] else ""
    return [f"{-fit.slope:.3f}", ratio]
