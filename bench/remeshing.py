"""Remeshing to a size and fixing slivers, beside Mmg and Gmsh."""

import re
import tempfile
import time
from functools import partial
from itertools import combinations
from pathlib import Path

import meshio
import numpy as np
from runs import (
    ROOT,
    Result,
    Setting,
    launcher,
    make_mesh,
    output_of,
    peer_program,
    print_row,
    quickest,
    require_close,
)

ALGORITHMS = {"Delaunay": 1, "HXT": 10}
SLOPE = 0.25  # Of the size along x.


def sized_share(path: Path, size: float, low: float = 0.5, high: float = 1.5) -> float:
    """The share of the edges that are low to high times size * (1 + SLOPE * x) at their middle."""
    mesh = meshio.read(path, "gmsh")
    cells = mesh.cells_dict.get("tetra", mesh.cells_dict["triangle"])
    pairs = [cells[:, ends] for ends in combinations(range(cells.shape[1]), 2)]
    ends = mesh.points[np.unique(np.sort(np.concatenate(pairs)), axis=0)]
    lengths = np.linalg.norm(ends[:, 1] - ends[:, 0], axis=1)
    ratios = lengths / (size * (1 + SLOPE * ends[:, :, 0].mean(axis=1)))
    return float(np.mean((ratios >= low) & (ratios <= high)))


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


def whole_command(*command: object) -> Result:
    start = time.perf_counter()
    output_of(*command)
    return {"seconds": time.perf_counter() - start}


def by_coppice(setting: Setting, mesh: Path, *arguments: object, ranks: int = 1) -> Result:
    """Its seconds leave out reading the input, and making a coarse mesh to write."""
    phases = setting.report("refine", mesh, *arguments, ranks=ranks)["phases"]
    command = [*launcher(ranks), setting.programs / "coppice", "refine", mesh, *arguments]
    whole = whole_command(*command)["seconds"]
    return {"seconds": phases["total"] - phases["read"] - phases["output"], "whole": whole}


def shapes_of(report: Result) -> list[str]:
    worst, mean = report["final"]["worst_quality"], report["mesh"]["mean_quality"]
    return [f"{report['final']['cells']:,}", f"{worst:.3f}", f"{mean:.3f}"]


def anvil_sizes(setting: Setting) -> tuple[float, float]:
    """Gmsh's scale for the fine mesh, and the size at x = 0 to remesh it to."""
    scale = 0.1 * (1e6 / setting.size) ** (1 / 3)
    return scale, scale / 2.85


def remesh(setting: Setting) -> None:
    """The anvil to one size field: from a fine mesh, from a coarse one, and from its geometry."""
    scale, size = anvil_sizes(setting)
    formula = f"{size:.6f} * (1 + {SLOPE} * x)"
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
            row = [f"{sized_share(path, size):.1%}", f"{seconds:.2f}"]
            whole, *peers = (min(run["whole"] for run in side) for side in (times, *runs[4:6]))
            row += [f"{whole:.2f}", *(f"{peer / whole:.2f}" for peer in peers)]
            print_row(name, *shapes_of(found), *row, f"{drift:.0e}")


def write_for_mmg(source: Path, stem: Path, size: float) -> None:
    """The mesh in Medit's text format, and the size at its vertices, which defines it exactly."""
    given = meshio.read(source, "gmsh")
    head = "MeshVersionFormatted 2\nDimension 3\n"
    tables = {"Vertices": (given.points, np.zeros(len(given.points)))}
    for keyword, kind in (("Triangles", "triangle"), ("Tetrahedra", "tetra")):
        tables[keyword] = (given.cells_dict[kind] + 1, given.cell_data_dict["gmsh:physical"][kind])
    with stem.with_suffix(".mesh").open("w") as file:
        file.write(head)
        for keyword, columns in tables.items():
            rows = np.column_stack(columns)
            np.savetxt(file, rows, "%.17g", header=f"{keyword}\n{len(rows)}", comments="")
        file.write("End\n")
    sizes = size * (1 + SLOPE * given.points[:, 0])
    head += f"SolAtVertices\n{len(sizes)}\n1 1"
    np.savetxt(stem.with_suffix(".sol"), sizes, "%.17g", header=head, footer="End", comments="")


def mmg(setting: Setting) -> None:
    """Both remesh one mesh of the anvil to one size field. Times are of the whole commands."""
    scale, size = anvil_sizes(setting)
    # It keeps the anvil's shallow ridges, renumbers for the cache, and follows the size as given.
    peer = [peer_program("mmg/bin/mmg3d_O3"), "-ar", 5, "-rn", 1, "-hgrad", -1, "-nofem"]
    print_row("from", "", "cells", "worst", "mean", "0.7 to 1.4", "seconds", "ratio")
    with tempfile.TemporaryDirectory() as folder:
        stem, ours, theirs = (Path(folder) / name for name in ("in", "ours.msh", "theirs.mesh"))
        for source in (make_mesh("anvil", 3, scale, folder), ROOT / "examples/anvil.msh"):
            write_for_mmg(source, stem, size)
            mesh = stem.with_suffix(".mesh")
            refine = ["refine", mesh, "--size", f"{size} * (1 + {SLOPE} * x)", "-o", ours]
            runs = setting.in_turn(
                partial(whole_command, setting.programs / "coppice", *refine),
                partial(whole_command, *peer, "-in", mesh, "-sol", f"{stem}.sol", "-out", theirs),
            )
            given = setting.report("info", source)["final"]
            seconds = [quickest(side)["seconds"] for side in runs]
            for name, path, own in zip(("Coppice", "Mmg"), (ours, theirs), seconds, strict=True):
                found = setting.report("info", path)
                require_close("the volume", given["measure"], found["final"]["measure"], 1e-4)
                setting.report("refine", path, "--steps", 0, "-o", stem.with_suffix(".msh"))
                fit = f"{sized_share(stem.with_suffix('.msh'), size, 0.7, 1.4):.1%}"
                times = (f"{own:.2f}", f"{seconds[1] / own:.1f}")
                print_row(f"{given['cells']:,} cells", name, *shapes_of(found), fit, *times)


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
