"""Remeshing to a size and mending slivers, beside Gmsh."""

import re
import tempfile
import time
from functools import partial
from itertools import combinations
from pathlib import Path

import meshio
import numpy as np
from runs import ROOT, Result, Setting, make_mesh, output_of, print_row, quickest, require_close

ALGORITHMS = {"Delaunay": 1, "HXT": 10}


def sized_share(path: Path, size: float, slope: float) -> float:
    """The share of the edges that are 0.5 to 1.5 times size * (1 + slope * x) at their middle."""
    mesh = meshio.read(path, "gmsh")
    cells = mesh.cells_dict.get("tetra", mesh.cells_dict["triangle"])
    pairs = [cells[:, ends] for ends in combinations(range(cells.shape[1]), 2)]
    ends = mesh.points[np.unique(np.sort(np.concatenate(pairs)), axis=0)]
    lengths = np.linalg.norm(ends[:, 1] - ends[:, 0], axis=1)
    ratios = lengths / (size * (1 + slope * ends[:, :, 0].mean(axis=1)))
    return float(np.mean((ratios >= 0.5) & (ratios <= 1.5)))


def tag_measures(report: Result) -> dict[tuple[str, int], float]:
    kinds = ("regions", "boundaries", "inner_facets")
    return {(kind, one["tag"]): one["measure"] for kind in kinds for one in report["mesh"][kind]}


def by_gmsh(formula: str, algorithm: int, path: Path) -> Result:
    """Its seconds are those of meshing and optimising, as it reports them."""
    script = path.with_suffix(".geo")
    script.write_text(
        f'Include "{ROOT}/examples/anvil.geo";\nField[1] = MathEval;\nField[1].F = "{formula}";\n'
        "Background Field = 1;\nMesh.MeshSizeExtendFromBoundary = 0;\nMesh.MeshSizeMax = 1e22;\n"
        f"Mesh.Algorithm3D = {algorithm};\n"
    )
    start = time.perf_counter()
    log = output_of("gmsh", script, "-3", "-nt", 1, "-format", "msh2", "-o", path)
    times = re.findall(r"Done (?:meshing \dD|optimizing mesh) \(Wall ([\d.e-]+)s", log)
    return {"seconds": sum(map(float, times)), "whole": time.perf_counter() - start}


def by_coppice(setting: Setting, mesh: Path, *arguments: object, ranks: int = 1) -> Result:
    """Its seconds leave out reading the input, and making a coarse mesh to write."""
    phases = setting.report("refine", mesh, *arguments, ranks=ranks)["phases"]
    start = time.perf_counter()
    setting.run("refine", mesh, *arguments, ranks=ranks)
    whole = time.perf_counter() - start
    return {"seconds": phases["total"] - phases["read"] - phases["output"], "whole": whole}


def shapes_of(report: Result) -> list[str]:
    worst, mean = report["final"]["worst_quality"], report["mesh"]["mean_quality"]
    return [f"{report['final']['cells']:,}", f"{worst:.3f}", f"{mean:.3f}"]


def remesh(setting: Setting) -> None:
    """The anvil to one size field: from a fine mesh, from a coarse one, and from its geometry."""
    scale = 0.1 * (1e6 / setting.size) ** (1 / 3)
    size, slope = scale / 2.85, 0.25
    formula = f"{size:.6f} * (1 + {slope} * x)"
    with tempfile.TemporaryDirectory() as folder:
        fine = make_mesh("anvil", 3, scale, folder)
        paths = [Path(folder) / f"{k}.msh" for k in range(7)]
        sized = partial(by_coppice, setting, fine, "--size", formula, "-o")
        coarse = ROOT / "examples/anvil.msh"
        sides = {
            "from the fine mesh": partial(sized, paths[0]),
            "the same on 2 threads": partial(sized, paths[1], "--threads", 2),
            "the same on 2 ranks": partial(sized, paths[2], ranks=2),
            "from anvil.msh": partial(
                by_coppice, setting, coarse, "--size", formula, "-o", paths[3]
            ),
        }
        for (name, number), path in zip(ALGORITHMS.items(), paths[4:6], strict=True):
            sides[f"Gmsh, {name}"] = partial(by_gmsh, formula, number, path)
        # Gmsh's edges come out longer than its field, so this row has about Coppice's cells.
        sides["HXT, 0.8 of the field"] = partial(by_gmsh, f"0.8 * {formula}", 10, paths[6])
        runs = setting.in_turn(*sides.values())
        given = setting.report("info", fine)
        print_row("", "cells", "worst", "mean", "sized", "seconds", "command", *ALGORITHMS, "drift")
        print_row("the fine mesh", *shapes_of(given))
        for name, path, times in zip(sides, paths, runs, strict=True):
            found = setting.report("info", path)
            drift = max(
                abs(tag_measures(found)[key] / measure - 1)
                for key, measure in tag_measures(given).items()
            )
            require_close("a tag's measure", 1 + drift, 1, 1e-11)
            seconds = quickest(times)["seconds"]
            row = [f"{sized_share(path, size, slope):.1%}", f"{seconds:.2f}"]
            row.append(f"{min(run['whole'] for run in times):.2f}")
            row += [f"{quickest(peer)['seconds'] / seconds:.2f}" for peer in runs[4:6]]
            print_row(name, *shapes_of(found), *row, f"{drift:.0e}")


def slivers(setting: Setting) -> None:
    """Gmsh's Delaunay meshes as they are, after its own optimiser, and after --optimize."""
    print_row("geometry", "mesh", "cells", "worst", "mean")
    for name, scale in (("anvil", 0.12), ("bore", 0.2), ("bracket", 0.2)):
        scale *= (1e6 / setting.size) ** (1 / 3)
        with tempfile.TemporaryDirectory() as folder:
            theirs = setting.report("info", make_mesh(name, 3, scale, folder))
            raw = make_mesh(name, 3, scale, folder, "-optimize_threshold", 0)
            print_row(name, "raw", *shapes_of(setting.report("info", raw)))
            print_row("", "by Gmsh", *shapes_of(theirs))
            print_row("", "by Coppice", *shapes_of(setting.report("refine", raw, "--optimize")))
