"""Thin, rubbery and curved solids, beside their known answers."""

import shutil
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import meshio
import numpy as np
from runs import ROOT, Result, Setting, output_of, print_row, require_close

Measure = Callable[[Any, Result], float]


def at(name: str, component: int, *place: float) -> Measure:
    def measure(grid: Any, _: Result) -> float:
        nearest = np.linalg.norm(grid.points[:, : len(place)] - place, axis=1).argmin()
        return float(grid.point_data[name][nearest, component])

    return measure


def worst_mean_stress(grid: Any, _: Result) -> float:
    """Of all cells' mean normal stresses, that farthest from a seventh."""
    means = grid.cell_data["stress"][0][:, :3].mean(axis=1)
    return float(means[np.abs(means - 1 / 7).argmax()])


def greatest_stress(_: Any, report: Result) -> float:
    return float(report["final"]["von_mises"])


class Solid(NamedTuple):
    """The tests make the quick run, on a coarser mesh or with fewer steps."""

    name: str
    meshing: str
    arguments: str
    measure: Measure
    value: float
    tolerance: float
    quick_arguments: str
    quick_tolerance: float


ONCE = "--degree 2 --steps 0"
SOLID_CASES = (
    # Both are cantilevers, whose tip moves by F L^3 / (3 E I).
    Solid("sheet", "-3", "--degree 2", at("u", 2, 0.2, 0, 0), -3.936e-3, 0.01, ONCE, 0.002),
    Solid("rod", "-3", "--degree 2", at("u", 2, 3, 0, 0), -1.0627, 0.01, ONCE, 0.002),
    # Cook's membrane.
    Solid(
        "cook", "-2", "--degree 4", at("u", 1, 48, 60), 7.77, 0.01, "--degree 4 --steps 1", 0.003
    ),
    # A bar with fillets. The value is that of fine meshes with their true shape.
    Solid("cad", "-3", "--degree 3", greatest_stress, 215, 0.03, "--degree 3 --steps 1", 0.03),
    # NAFEMS LE1. Quadratic cells leave a slight corner at that point, which refinement would find.
    Solid(
        "le1",
        "-2 -order 2",
        "--degree 3 --steps 1",
        at("stress", 1, 2, 0),
        92.7,
        0.01,
        "--degree 3 --steps 1",
        0.01,
    ),
    # Lame's thick sphere, with a Poisson's ratio of 0.499.
    Solid("ball", "-3", "--degree 4", worst_mean_stress, 1 / 7, 0.05, "--degree 4 --steps 0", 0.08),
)


def solve_solid(
    report_of: Callable[..., Result], folder: Path, solid: Solid
) -> tuple[Result, float]:
    shutil.copytree(ROOT / "tests/data/accuracy", folder, dirs_exist_ok=True)
    output_of("gmsh", folder / f"{solid.name}.geo", *solid.meshing.split())
    output = folder / "u.vtu"
    report = report_of(
        "solve", folder / f"{solid.name}.toml", *solid.arguments.split(), "-o", output
    )
    return report, solid.measure(meshio.read(output), report)


def solids(setting: Setting) -> None:
    print_row("case", "options", "unknowns", "seconds", "value", "known value")
    for solid in SOLID_CASES:
        with tempfile.TemporaryDirectory() as folder:
            report, value = solve_solid(setting.report, Path(folder), solid)
        dofs, seconds = report["final"]["dofs"], report["seconds"]
        figures = f"{dofs:,}", f"{seconds:.2g}", f"{value:.4g}", f"{solid.value:.4g}"
        print_row(solid.name, solid.arguments, *figures)
        require_close(solid.name, value, solid.value, solid.tolerance)
