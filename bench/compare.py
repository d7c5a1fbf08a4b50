"""Runs Coppice and its peers in turn on the same work, one core each, and prints the ratios."""

import argparse
import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[1]
Result = dict[str, Any]


def output_of(*command: object) -> str:
    one_core = {**os.environ, "OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    words = [str(word) for word in command]
    done = subprocess.run(words, env=one_core, capture_output=True, text=True, check=False)
    if done.returncode != 0:
        sys.exit(f"{' '.join(words)} failed:\n{done.stderr[-2000:]}")
    return done.stdout


def result_of(*command: object) -> Result:
    """The JSON line that a driver prints last."""
    return dict(json.loads(output_of(*command).splitlines()[-1]))


def report_of(programs: Path, *arguments: object) -> Result:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "report.json"
        output_of(programs / "coppice", *arguments, "--report", path)
        return dict(json.loads(path.read_text()))


def require_close(what: str, ours: float, theirs: float, tolerance: float) -> None:
    if not abs(ours - theirs) <= tolerance * abs(theirs):
        sys.exit(
            f"the answers differ: {what} is {ours:.6g} in Coppice and {theirs:.6g} in the peer"
        )


def print_ratio(work: str, peer: str, ours: float, theirs: float, remark: str) -> None:
    print(f"{work}: Coppice {ours:.3g} s, {peer} {theirs:.3g} s, ratio {theirs / ours:.1f}")
    print(f"  {remark}", flush=True)


def lshape(programs: Path, size: int) -> None:
    theirs = result_of(sys.executable, ROOT / "bench/peers/dolfinx_lshape.py", size)
    ours = report_of(programs, "solve", ROOT / "examples/lshape.toml", "--max-dofs", size)
    final, seconds = ours["final"], ours["seconds"]
    require_close("the error", final["error_h1"], theirs["error_h1"], 0.02)
    print_ratio(
        "adaptive L-shape",
        "DOLFINx",
        seconds["total"] - seconds["verify"],  # The peer's true error is not timed either.
        theirs["seconds"],
        f"{final['dofs']} and {theirs['dofs']} unknowns; "
        f"errors {final['error_h1']:.3e} and {theirs['error_h1']:.3e}",
    )


def versus(programs: Path, work: str, dimension: int, size: int) -> Result:
    return result_of(programs / "coppice_versus", work, dimension, size, ROOT / "examples")


def quickest(results: Iterable[Result]) -> Result:
    return min(results, key=lambda result: float(result["seconds"]))


def solve(programs: Path, size: int) -> None:
    for dimension, unknowns in ((2, size), (3, size // 2)):
        ours = versus(programs, "solve", dimension, unknowns)
        theirs = quickest(ours["peers"])
        # Both solutions are of order 1.
        require_close("the solution", 1 + theirs["difference"], 1, 1e-5)
        print_ratio(
            f"solve to 1e-8 in {dimension}-D",
            "BoomerAMG-PCG",
            ours["seconds"],
            theirs["seconds"],
            f"{ours['unknowns']} unknowns; "
            f"{ours['iterations']} and {theirs['iterations']} iterations; "
            f"best at threshold {theirs['threshold']}, aggressive levels {theirs['aggressive']}",
        )


def partition(programs: Path, size: int) -> None:
    for dimension, unknowns in ((2, size), (3, size // 2)):
        ours = versus(programs, "partition", dimension, unknowns)
        for peer, theirs in (
            ("Zoltan", quickest(ours["zoltan"].values())),
            ("METIS", ours["metis"]),
        ):
            require_close("the largest part", ours["largest"], theirs["largest"], 0.04)
            remark = f"{ours['cells']} cells; cuts {ours['cut']} and {theirs['cut']}"
            print_ratio(
                f"64 parts in {dimension}-D", peer, ours["seconds"], theirs["seconds"], remark
            )


def refine(programs: Path, size: int) -> None:
    for dimension in (2, 3):
        theirs = result_of(programs / f"alberta_{dimension}d", 3 * size)
        ours = versus(programs, "refine", dimension, 3 * size)
        for count in ("cells", "vertices"):
            require_close(f"the number of {count}", ours[count], theirs[count], 0)
        remark = f"{ours['cells']} cells; {ours['bytes'] / ours['cells']:.0f} bytes each"
        print_ratio(
            f"sphere in {dimension}-D", "ALBERTA", ours["seconds"], theirs["seconds"], remark
        )


def kernels(programs: Path, _size: int) -> None:
    """The suite has its own sizes, and itself checks Kokkos Kernels' product against Coppice's."""
    chosen = "--benchmark_filter=/(product|jacobi|gauss_seidel|weight_sums)/.*/4000000"
    runs = json.loads(output_of(programs / "coppice_bench", chosen, "--benchmark_format=json"))
    by_name = {run["name"].removesuffix("/4000000/manual_time"): run for run in runs["benchmarks"]}
    for name, run in by_name.items():
        print(f"{name}: {run['triad_share']:.0%} of the triad's bandwidth")
        if peer := by_name.get(f"kokkos_{name}"):
            print(f"  ratio to Kokkos Kernels {peer['real_time'] / run['real_time']:.2f}")


COMPARISONS: dict[str, Callable[[Path, int], None]] = {
    comparison.__name__: comparison for comparison in (lshape, solve, partition, refine, kernels)
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser("scripts/bench", description=__doc__)
    parser.add_argument("name", nargs="?", choices=COMPARISONS, help="default: all")
    parser.add_argument("--size", type=int, default=1_000_000, help="the least unknowns in 2-D")
    parser.add_argument("--programs", type=Path, default=ROOT / "build/release/bin")
    options = parser.parse_args()
    for name in [options.name] if options.name else COMPARISONS:
        COMPARISONS[name](options.programs, options.size)
