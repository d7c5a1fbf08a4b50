"""The partitioners: beside Zoltan and METIS, beside each other, and beside their papers."""

import subprocess
import tempfile
from functools import partial
from pathlib import Path
from statistics import mean

from runs import (
    ROOT,
    Result,
    Setting,
    print_ratio,
    print_row,
    quickest,
    require_close,
    require_near_paper,
    result_of,
)

LIKE_METHODS = {"orb": "RCB", "irb": "RIB", "urb": "RCB", "octree": "HSFC"}

# From Mitchell's Table 2: for each number of ranks, cells and the shadow cells for each of them.
SHADOWS = {
    2: ((5235, 0.148), (21569, 0.071), (123527, 0.031)),
    4: ((4125, 0.300), (19661, 0.162), (125183, 0.064)),
    8: ((4502, 0.530), (25243, 0.248), (110297, 0.130)),
}


def print_pair(work: str, peer: str, ours: list[Result], theirs: list[Result]) -> None:
    require_close("the largest part", ours[0]["largest"], theirs[0]["largest"], 0.04)
    print_ratio(work, peer, ours, theirs, f"cuts {ours[0]['cut']} and {theirs[0]['cut']}")


def partition(setting: Setting) -> None:
    """64 parts of the adaptive L-shape and Fichera meshes."""
    for dimension, unknowns in ((2, setting.size), (3, setting.size // 2)):
        (runs,) = setting.in_turn(partial(setting.versus, "partition", dimension, unknowns))
        least = min(peer["cut"] for peer in runs[0]["zoltan"].values())
        print(f"{runs[0]['cells']} cells in {dimension}-D; Zoltan's least cut is {least}")
        metis = [run["metis"] for run in runs]
        # Both cut the same order of cells as reftree, and BLOCK does so at the same places.
        for like, tolerance in (("BLOCK", 0.01), ("REFTREE", 0.1)):
            theirs = [run["zoltan"][like] for run in runs]
            require_close("the cut", runs[0]["cut"], theirs[0]["cut"], tolerance)
            print_pair("reftree", f"Zoltan's {like}", runs, theirs)
        print_pair("reftree", "METIS", runs, metis)
        print_pair("reftree, smoothed", "METIS", [run["smoothed"] for run in runs], metis)
        for method, like in LIKE_METHODS.items():
            ours = [run["geometric"][method] for run in runs]
            print_pair(method, f"Zoltan's {like}", ours, [run["zoltan"][like] for run in runs])


def graded_mesh(name: str, dimension: int, unknowns: int, folder: str) -> Path:
    """Gmsh's mesh of an example's geometry, with cells that grow with the distance from a point."""
    size = {
        2: "0.0006 + 0.0045 * Sqrt((x - 0.7)^2 + (y - 0.5)^2)",
        3: "0.003 + 0.019 * Sqrt(x^2 + y^2 + z^2)",
    }[dimension]
    scale = (1e6 / unknowns) ** (1 / dimension)
    geometry = Path(folder) / f"{name}.geo"
    geometry.write_text(
        f'Include "{ROOT}/examples/{name}.geo";\n'
        f'Field[1] = MathEval;\nField[1].F = "{scale} * ({size})";\nBackground Field = 1;\n'
    )
    subprocess.run(["gmsh", geometry, f"-{dimension}", "-bin"], check=True, capture_output=True)
    return geometry.with_suffix(".msh")


def cuts(setting: Setting) -> None:
    """The cut of reftree, and the cut, time and imbalance once smoothed, beside METIS's."""
    print("Cuts and times are over METIS's. The first call orders the roots.")
    print_row(
        "mesh",
        "cells",
        "parts",
        "cut: hilbert",
        "reftree",
        "smoothed",
        "time: first call",
        "reftree",
        "smoothed",
        "imbalance",
    )
    with tempfile.TemporaryDirectory() as folder:
        for dimension, size, path in (
            (2, setting.size, ROOT / "examples/lshape.toml"),
            (3, setting.size // 2, ROOT / "examples/fichera.toml"),
            (2, 0, graded_mesh("plate", 2, setting.size, folder)),
            (3, 0, graded_mesh("bore", 3, setting.size, folder)),
        ):
            program = setting.programs / "coppice_versus"
            (runs,) = setting.in_turn(partial(result_of, program, "cuts", dimension, size, path))
            cells = runs[0]["cells"]
            first = min(run["first_seconds"] for run in runs)
            for trials in zip(*(run["trials"] for run in runs), strict=True):
                hilbert, plain, smoothed, metis = (
                    quickest([trial[name] for trial in trials])
                    for name in ("hilbert", "reftree", "smoothed", "metis")
                )
                print_row(
                    path.stem,
                    f"{cells:,}",
                    trials[0]["parts"],
                    *(f"{ours['cut'] / metis['cut']:.2f}" for ours in (hilbert, plain, smoothed)),
                    *(
                        f"{seconds / metis['seconds']:.3f}"
                        for seconds in (first, plain["seconds"], smoothed["seconds"])
                    ),
                    f"{smoothed['largest'] * trials[0]['parts'] / cells:.3f}",
                )


def refined(setting: Setting, dimension: int) -> list[object]:
    """The arguments that refine a Gmsh mesh along a front."""
    mesh, steps, fewer = ("plate", 22, 12) if dimension == 2 else ("bore", 9, 7)
    steps -= fewer if setting.size < 100_000 else 0
    return [ROOT / f"examples/{mesh}.msh", "--surface", "r - 0.9", "--steps", steps]


def methods(setting: Setting) -> None:
    """All methods on two meshes; then smoothing, and urb and itb with more and more parts."""
    columns = {
        "method": "{}",
        "seconds": "{:.3f}",
        "imbalance": "{:.3f}",
        "level_imbalance": "{:.2f}",
        "cut": "{:,}",
        "mlsi": "{:.1f}",
        "mean_neighbours": "{:.1f}",
        "components": "{:,}",
        "mean_aspect_ratio": "{:.1f}",
        "moved": "{:.0%}",
    }
    for dimension in (2, 3):
        command = ["partition", *refined(setting, dimension)]
        report = setting.report(*command, "--parts", 64, "--compare")
        print(f"{report['final']['cells']:,} cells in {dimension}-D")
        print_row(*columns)
        for trial in report["comparison"]:
            print_row(*(form.format(trial[name]) for name, form in columns.items()))
        for parts in (8, 16, 64, 256):
            run = partial(setting.report, *command, "--parts", parts, "--partitioner")
            octree = [run("octree", "--smooth", passes)["partition"] for passes in (0, 1, 2)]
            urb, itb = (run(method)["partition"] for method in ("urb", "itb"))
            print(
                f"{parts} parts: octree after 0, 1 and 2 passes has GSI",
                ", ".join(f"{trial['gsi']:.2f}" for trial in octree),
                "and imbalance",
                ", ".join(f"{trial['imbalance']:.3f}" for trial in octree),
                f"| urb has {urb['mean_neighbours']:.2f} neighbours",
                f"| itb reaches {itb['imbalance']:.3f} in {itb['iterations']} iterations",
                flush=True,
            )
            if setting.is_smoke and parts > 16:  # Its parts would have only a few cells.
                continue
            # Flaherty and others' smoothing takes 14% or more off the GSI.
            gain = 1 - octree[2]["gsi"] / octree[0]["gsi"]
            require_near_paper("the gain from smoothing", gain, 0.14, 0.65)
            if (dimension, parts) == (2, 256):
                require_near_paper("urb's count", urb["mean_neighbours"], 5.76 - 0.2, 5.76 + 0.2)


def shadows(setting: Setting) -> None:
    """Shadow cells for each cell on Mitchell's square, on the meshes nearest to his in size."""
    print("| ranks | cells | reftree | reftree-bisect | paper: cells | ratio |")
    for ranks, rows in SHADOWS.items():
        run = partial(setting.solve, "mitchell-square", "--balance", "after", ranks=ranks)
        size = min(100_000, setting.size)
        runs = [
            run("--max-dofs", size, "--partitioner", method)["steps"]
            for method in ("reftree", "reftree-bisect")
        ]
        for cells, ratio in rows:
            ours = [min(steps, key=lambda step: abs(step["cells"] - cells)) for steps in runs]
            ratios = [f"{step['shadow_cells'] / step['cells']:.3f}" for step in ours]
            print_row(ranks, f"{ours[0]['cells']:,}", *ratios, f"{cells:,}", f"{ratio:.3f}")
            # The ratio falls as the root of the cells. Ours count earlier halos too.
            theirs = ratio * (cells / ours[1]["cells"]) ** 0.5
            found = ours[1]["shadow_cells"] / ours[1]["cells"]
            require_near_paper("the ratio", found, 0.8 * theirs, 2.4 * theirs)


def prediction(setting: Setting) -> None:
    """Adaptive solves on 8 ranks. The imbalance is the steps' mean, weighed by their cells."""
    print("| case | balance | cells moved | MB sent | imbalance in refining | in solving |")
    for case in ("nist/09-wave-steep", "bore"):
        for when in ("before", "after"):
            arguments = ["--max-dofs", setting.size // 5, "--balance", when]
            steps = setting.solve(case, *arguments, ranks=8)["steps"]
            size = mean(step["cells"] for step in steps)
            print_row(
                case,
                when,
                f"{sum(step['migrated'] for step in steps):,}",
                f"{sum(step['migrated_bytes'] for step in steps) / 1e6:.1f}",
                *(
                    f"{mean(step[name] * step['cells'] for step in steps) / size:.2f}"
                    for name in ("refinement_imbalance", "imbalance")
                ),
            )


def multiplicative(setting: Setting) -> None:
    """The worst imbalance of a large level, on each mesh of adaptive solves on 8 ranks."""
    print("| case | step | cells | additive | multiplicative |")
    for case in ("lshape", "nist/09-wave-steep", "fichera", "bore"):
        solve = partial(setting.solve, case, "--max-dofs", setting.size // 10)
        steps = range(len(solve()["steps"]))
        # A report has the levels of the last mesh, so each step is the end of a run.
        for step in steps[-1:] if setting.is_smoke else steps:
            run = partial(solve, "--steps", step, "--partitioner", ranks=8)
            found = [run(method) for method in ("additive", "multiplicative")]
            print_row(
                case,
                step,
                f"{found[0]['final']['cells']:,}",
                *(f"{one['partition']['level_imbalance']:.3f}" for one in found),
            )
