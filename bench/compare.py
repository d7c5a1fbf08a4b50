"""Runs Coppice and its peers in turn on the same work, one core each, and prints the ratios."""

import argparse
import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[1]
PROGRAMS = ROOT / "build/release/bin"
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


def report_of(*arguments: object) -> Result:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "report.json"
        output_of(PROGRAMS / "coppice", *arguments, "--report", path)
        return dict(json.loads(path.read_text()))


def require_close(what: str, ours: float, theirs: float, tolerance: float) -> None:
    if not abs(ours - theirs) <= tolerance * abs(theirs):
        sys.exit(
            f"the answers differ: {what} is {ours:.6g} in Coppice and {theirs:.6g} in the peer"
        )


def print_ratio(work: str, peer: str, ours: float, theirs: float, remark: str) -> None:
    print(f"{work}: Coppice {ours:.3g} s, {peer} {theirs:.3g} s, ratio {theirs / ours:.1f}")
    print(f"  {remark}", flush=True)


def lshape(size: int) -> None:
    theirs = result_of(sys.executable, ROOT / "bench/peers/dolfinx_lshape.py", size)
    ours = report_of("solve", ROOT / "examples/lshape.toml", "--max-dofs", size)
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


COMPARISONS: dict[str, Callable[[int], None]] = {"lshape": lshape}

if __name__ == "__main__":
    parser = argparse.ArgumentParser("scripts/bench", description=__doc__)
    parser.add_argument("name", nargs="?", choices=COMPARISONS, help="default: all")
    parser.add_argument("--size", type=int, default=1_000_000, help="the least number of unknowns")
    options = parser.parse_args()
    for name in [options.name] if options.name else COMPARISONS:
        COMPARISONS[name](options.size)
