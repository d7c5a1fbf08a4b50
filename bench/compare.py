"""Runs Coppice and its peers in turn on the same work, one core each, and prints the ratios.

Each side runs several times, and its quickest run counts.
"""

import argparse
from collections.abc import Callable
from pathlib import Path

from elliptic import algebraic, busy, cores, fichera, kernels, large, lshape, nist, sizes, solve
from flows import balancers, gas, updates
from high_order import accuracy, cubics, operators
from hp import convergence, degrees
from large_meshes import distributed, generator
from partitioning import cuts, methods, multiplicative, partition, prediction, shadows
from refinement import peak, refine, rounds, shapes, urb
from remeshing import mmg, remesh, slivers
from runs import ROOT, Setting
from scaling import forecast, levels, model, model_times
from solids import solids
from solving import cycles, decomposition, family, incomplete, meshing
from stepping import stepping
from trust import calibration, checkpoints

COMPARISONS: dict[str, Callable[[Setting], None]] = {
    comparison.__name__: comparison
    for comparison in (
        accuracy,
        degrees,
        convergence,
        operators,
        cubics,
        solids,
        lshape,
        fichera,
        solve,
        large,
        distributed,
        generator,
        algebraic,
        calibration,
        checkpoints,
        decomposition,
        cycles,
        family,
        meshing,
        incomplete,
        gas,
        balancers,
        updates,
        stepping,
        partition,
        methods,
        shadows,
        cuts,
        prediction,
        multiplicative,
        refine,
        rounds,
        urb,
        shapes,
        peak,
        mmg,
        remesh,
        slivers,
        kernels,
        cores,
        busy,
        sizes,
        nist,
        levels,
        model,
        model_times,
        forecast,
    )
}
# Those whose tables stand beside a paper's in the manual.
PAPERS = ("shadows", "rounds", "urb", "methods", "balancers", "cycles", "decomposition")

if __name__ == "__main__":
    parser = argparse.ArgumentParser("scripts/bench", description=__doc__)
    parser.add_argument("name", nargs="?", choices=[*COMPARISONS, "papers"], help="default: all")
    parser.add_argument("--size", type=int, default=1_000_000, help="the least unknowns in 2-D")
    parser.add_argument("--repeats", type=int, default=2, help="the turns of each side")
    parser.add_argument("--programs", type=Path, default=ROOT / "build/release/bin")
    options = parser.parse_args()
    names = {None: tuple(COMPARISONS), "papers": PAPERS}.get(options.name, (options.name,))
    for name in names:
        if len(names) > 1:
            print(f"\n## {name}\n", flush=True)
        COMPARISONS[name](Setting(options.programs, options.size, options.repeats))
