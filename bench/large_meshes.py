"""Input meshes that are too large for one rank, and the generator that makes them."""

import math
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

from runs import Result, Setting, output_of, print_row, quickest, require_close


@dataclass
class Solid:
    box: str
    inside: str
    geometry: str  # For Gmsh.
    volume: float

    def arguments(self, cells: float) -> list[object]:
        return [
            "--box",
            self.box,
            "--inside",
            self.inside,
            "--size",
            self.size(cells),
            "--threads",
            1,
        ]

    def size(self, cells: float) -> float:
        """That of so many equilateral tetrahedra, less what rounding the octants may add."""
        return 0.97 * math.cbrt(6 * math.sqrt(2) * self.volume / cells)


SOLIDS = {
    "ball": Solid(
        "-1.1,-1.1,-1.1,1.1,1.1,1.1", "r - 1", "Sphere(1) = {0, 0, 0, 1};", 4 / 3 * math.pi
    ),
    "torus": Solid(
        "-1.5,-1.5,-0.5,1.5,1.5,0.5",
        "hypot(hypot(x, y) - 1, z) - 0.4",
        "Torus(1) = {0, 0, 0, 1, 0.4};",
        2 * math.pi**2 * 0.4**2,
    ),
    "box with a hole": Solid(
        "-1,-1,-0.5,1,1,0.5",
        "0.5 - hypot(x, y)",
        "Box(1) = {-1, -1, -0.5, 2, 2, 1}; Cylinder(2) = {0, 0, -1, 0, 0, 2, 0.5};"
        "BooleanDifference{Volume{1}; Delete;}{Volume{2}; Delete;}",
        4 - math.pi / 4,
    ),
}


def seconds_of(*command: object) -> Result:
    start = time.perf_counter()
    output_of(*command)
    return {"seconds": time.perf_counter() - start}


def generator(setting: Setting) -> None:
    """Whole commands on one core, which write binary files of about as many cells."""
    print_row("solid", "", "cells", "error of the volume", "worst", "mean", "seconds", "ratio")
    with tempfile.TemporaryDirectory() as folder:
        ours, theirs, geometry = (Path(folder, name) for name in ("m.xdmf", "m.msh", "m.geo"))
        for name, solid in SOLIDS.items():
            coppice = [
                setting.programs / "coppice",
                "mesh",
                *solid.arguments(5 * setting.size),
                "-o",
                ours,
            ]
            # Gmsh's edges are longer than it is told, so it gets a smaller size.
            size = 0.79 * solid.size(5 * setting.size)
            geometry.write_text(
                f'SetFactory("OpenCASCADE"); {solid.geometry}\n'
                f"Mesh.MeshSizeMin = {size}; Mesh.MeshSizeMax = {size}; Mesh.Algorithm3D = 10;\n"
            )
            gmsh = ["gmsh", geometry, "-3", "-nt", 1, "-bin", "-o", theirs]
            runs = [[seconds_of(*side) for side in (coppice, gmsh)] for _ in range(setting.repeats)]
            times = [quickest(side)["seconds"] for side in zip(*runs, strict=True)]
            for side, path, seconds in zip(("Coppice", "HXT"), (ours, theirs), times, strict=True):
                report = setting.report("info", path)
                final = report["final"]
                require_close("the volume", final["measure"], solid.volume, 0.02)
                print_row(
                    name,
                    side,
                    f"{final['cells']:,}",
                    f"{abs(final['measure'] / solid.volume - 1):.3%}",
                    f"{final['worst_quality']:.2f}",
                    f"{report['mesh']['mean_quality']:.2f}",
                    f"{seconds:.1f}",
                    f"{times[1] / seconds:.1f}" if side == "Coppice" else "",
                )


def print_memory(
    setting: Setting, work: str, *arguments: object, alone: Result | None = None
) -> Result:
    """Runs on 8 ranks, and on one unless that run is given. Returns the run on one."""
    alone = alone or setting.report(*arguments, "--threads", 1)
    shared = setting.report(*arguments, "--threads", 1, ranks=8)
    for name in ("mesh_checksum", "solution_checksum"):
        if shared["final"].get(name) != alone["final"].get(name):
            raise SystemExit(f"{work}: the {name} differs between 1 and 8 ranks")
    peaks = [run["peak_bytes"] for run in (alone, shared)]
    print_row(
        work,
        f"{alone['final']['cells']:,}",
        *(f"{peak / 1e6:,.0f}" for peak in peaks),
        f"{peaks[1] / peaks[0]:.2f}",
        *(f"{run['seconds']:.1f}" for run in (alone, shared)),
    )
    return alone


def distributed(setting: Setting) -> None:
    """A ball is read, solved on, saved and written; and it is remeshed, which doubles its cells."""
    print_row("work", "cells", "MB on 1 rank", "on each of 8", "share", "seconds on 1", "on 8")
    ball = SOLIDS["ball"]
    with tempfile.TemporaryDirectory() as folder:
        case, xdmf, text, binary, saved, written = (
            Path(folder, name)
            for name in "case.toml m.xdmf text.msh binary.msh saved.h5 u.vtu".split()
        )
        case.write_text("[equation]\nsource = 1\n[boundary.surface]\ndirichlet = 0\n")
        outputs = ["--whole-mesh", 0, "-o", written]
        for cells in (setting.size, 10 * setting.size):
            setting.run("mesh", *ball.arguments(cells), "-o", xdmf, "-o", text)
            output_of("gmsh", text, "-save", "-bin", "-format", "msh41", "-o", binary)
            solve = ["solve", case, "--steps", 0, "--checkpoint", saved, *outputs, "--mesh"]
            alone = print_memory(setting, "solve, XDMF", *solve, xdmf)
            print_memory(setting, "solve, binary MSH", *solve, binary, alone=alone)
            print_memory(setting, "solve, text MSH", *solve, text, alone=alone)
            print_memory(setting, "remesh", "refine", xdmf, "--size", ball.size(cells), *outputs)
