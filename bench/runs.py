"""Running Coppice and its peers, and printing how they compare."""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterable
from dataclasses import dataclass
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


def peer_program(name: str) -> Path:
    """One of those that scripts/bench installs from conda-forge or PyPI."""
    path = Path(os.environ.get("COPPICE_PEERS", ""), name)
    if not path.exists():
        sys.exit(f"{path} is missing; run this comparison through scripts/bench")
    return path


def launcher(ranks: int) -> list[object]:
    """The words that start a program on so many ranks."""
    crowded = ["--oversubscribe"] if ranks > (os.cpu_count() or 1) else []
    return ["mpirun", "--allow-run-as-root", *crowded, "-n", ranks] if ranks > 1 else []


def make_mesh(name: str, dimension: int, scale: float, folder: str, *options: object) -> Path:
    """Gmsh's mesh of an example's geometry, with its sizes times `scale`."""
    path = Path(folder) / f"{name}.msh"
    geometry = ROOT / f"examples/{name}.geo"
    output_of("gmsh", geometry, f"-{dimension}", "-clscale", scale, *options, "-o", path)
    return path


@dataclass
class Setting:
    programs: Path
    size: int
    repeats: int

    @property
    def is_smoke(self) -> bool:
        """Whether the run only shows that a comparison works."""
        return self.size < 10_000

    def run(self, *arguments: object, ranks: int = 1) -> None:
        output_of(*launcher(ranks), self.programs / "coppice", *arguments)

    def report(self, *arguments: object, ranks: int = 1) -> Result:
        """The report of a command, with its total as "seconds" and its phases apart."""
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder) / "report.json"
            self.run(*arguments, "--report", path, ranks=ranks)
            report = json.loads(path.read_text())
        return {**report, "phases": report["seconds"], "seconds": report["seconds"]["total"]}

    def solve(self, case: str, *arguments: object, ranks: int = 1) -> Result:
        return self.report("solve", ROOT / f"examples/{case}.toml", *arguments, ranks=ranks)

    def timed(self, case: str, *arguments: object, ranks: int = 1) -> Callable[[], Result]:
        return lambda: self.solve(case, "--errors", "none", *arguments, ranks=ranks)

    def versus(self, work: str, dimension: int, size: int, case: str = "") -> Result:
        """By default on the L-shape or the Fichera corner."""
        path = ROOT / f"examples/{case or ('lshape' if dimension == 2 else 'fichera')}.toml"
        return result_of(self.programs / "coppice_versus", work, dimension, size, path)

    def in_turn(self, *sides: Callable[[], Result]) -> list[list[Result]]:
        """Each side's runs. A virtual machine takes back memory that lies unused for seconds, and
        is slow to return it, so a side runs twice in each of its turns."""
        runs: list[list[Result]] = [[] for _ in sides]
        for _ in range(self.repeats):
            for side, results in zip(sides, runs, strict=True):
                results += [side(), side()]
        return runs


def quickest(results: Iterable[Result]) -> Result:
    return min(results, key=lambda result: float(result["seconds"]))


def require_close(what: str, ours: float, theirs: float, tolerance: float) -> None:
    if not abs(ours - theirs) <= tolerance * abs(theirs):
        sys.exit(
            f"the answers differ: {what} is {ours:.6g} in Coppice and {theirs:.6g} in the peer"
        )


def require_near_paper(what: str, ours: float, low: float, high: float) -> None:
    """The bounds follow from a paper's figure, and from the departures that the manual states."""
    if not low <= ours <= high:
        sys.exit(f"{what} is {ours:.4g}, and by the paper it should be {low:.4g} to {high:.4g}")


def print_ratio(
    work: str, peer: str, ours: list[Result], theirs: list[Result], remark: str
) -> None:
    def times(runs: list[Result]) -> str:
        seconds = [run["seconds"] for run in runs]
        return f"{min(seconds):.3g} s (slowest {max(seconds):.3g})"

    ratio = quickest(theirs)["seconds"] / quickest(ours)["seconds"]
    print(f"{work}: Coppice {times(ours)}, {peer} {times(theirs)}, ratio {ratio:.3g}")
    print(f"  {remark}", flush=True)


def print_row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)
