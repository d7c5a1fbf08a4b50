"""Conductors and stiff inclusions that only far softer material holds."""

import os
import random
import re
from functools import partial

import meshio
import numpy as np
import pytest

SWEEP = int(os.environ.get("COPPICE_SWEEP", "24"))

# Three layers along x, or around the origin; the middle one floats.
BARS = """SetFactory("OpenCASCADE");
For k In {0 : 2}
  %s
EndFor
Coherence;
"""
SHAPES = {
    "bar": (2, "x", 0.3, BARS % "Rectangle(k + 1) = {k + 1, 0, 0, 1, 1};"),
    "block": (3, "x", 0.5, BARS % "Box(k + 1) = {k + 1, 0, 0, 1, 1, 1};"),
    "ring": (
        2,
        "r",
        0.35,
        """For k In {1 : 4}
  Point(k) = {k, 0, 0}; Point(k + 4) = {0, k, 0};
EndFor
Point(9) = {0, 0, 0};
For k In {1 : 4}
  Circle(k) = {k, 9, k + 4};
EndFor
For k In {1 : 3}
  Line(k + 4) = {k, k + 1}; Line(k + 8) = {k + 4, k + 5};
  Curve Loop(k) = {k + 4, k + 1, -k - 8, -k}; Plane Surface(k) = {k};
EndFor
Mesh.ElementOrder = 2;
""",
    ),
}


def make_layers(coppice, shape):
    dimension, axis, size, text = SHAPES[shape]
    cells, facets = ("Surface", "Curve") if dimension == 2 else ("Volume", "Surface")
    text += f'Physical {cells}("soft") = {{1, 3}}; Physical {cells}("metal") = {{2}};\n'
    for name, at in (("near", 1), ("far", 4)):
        box = f"{facets} In BoundingBox{{{at - 0.1}, -1, -1, {at + 0.1}, 2, 2}}"
        text += f'Physical {facets}("{name}") = {{{box if axis == "x" else at}}};\n'
    (coppice.folder / "layers.geo").write_text(text + f"Mesh.MeshSizeMax = {size};\n")
    coppice.tool("gmsh", "layers.geo", f"-{dimension}")


def solve_layers(coppice, text, *arguments, ranks=1):
    (coppice.folder / "layers.toml").write_text('mesh = "layers.msh"\n' + text)
    return coppice.run("solve", "layers.toml", "-o", "u.vtu", *arguments, ranks=ranks)


def potential_case(soft, metal):
    return f"""[equation]
diffusion = {soft}
source = {soft}
[region.metal]
diffusion = {metal}
[boundary.near]
dirichlet = 0
[boundary.far]
dirichlet = 1
"""


def potential_error(coppice, axis, contrast):
    """The flux is a constant less the source so far, and u is its integral over the diffusion."""
    s = np.linspace(1, 4, 30_001)
    middles = (s[1:] + s[:-1]) / 2
    area, sources = (1, middles) if axis == "x" else (middles, middles**2 / 2)
    resistances = np.diff(s) / area / np.where(abs(middles - 2.5) < 0.5, contrast, 1)
    constant = (1 + resistances @ sources) / resistances.sum()
    exact = np.concatenate([[0], np.cumsum((constant - sources) * resistances)])
    mesh = meshio.read(coppice.folder / "u.vtu")
    at = mesh.points[:, 0] if axis == "x" else np.linalg.norm(mesh.points, axis=1)
    return abs(mesh.point_data["u"].ravel() - np.interp(at, s, exact)).max() / exact.max()


@pytest.mark.parametrize("seed", range(SWEEP))
def test_any_contrast_gives_the_potential(coppice, seed):
    choose = random.Random(seed)
    shape = choose.choice(list(SHAPES))
    contrast = 10 ** (20 * seed / (SWEEP - 1))
    soft = 10 ** choose.uniform(-12, 3)
    make_layers(coppice, shape)
    arguments = ["--degree", choose.randint(1, 3), "--max-dofs", choose.choice([2000, 8000])]
    case = potential_case(soft, soft * contrast)
    result = solve_layers(coppice, case, *arguments, ranks=choose.randint(1, 3))
    assert result.returncode == 0, result.stderr
    assert "warning" not in result.stderr
    assert potential_error(coppice, SHAPES[shape][1], contrast) < 0.01


@pytest.mark.parametrize("solver", ["additive", "fudop", "dd", "dd-gmres", "dd-schwarz", "ilu"])
@pytest.mark.parametrize("contrast", [1e4, 1e15])
def test_every_solver_is_right_or_names_one_that_is(coppice, solver, contrast):
    make_layers(coppice, "bar")
    run = partial(solve_layers, coppice, potential_case(1, contrast), "--max-dofs", 4000, ranks=2)
    result = run("--solver", solver)
    if result.returncode == 3:
        result = run("--solver", re.search(r"the solver '(.*?)'", result.stderr)[1])
    assert result.returncode == 0, result.stderr
    assert potential_error(coppice, "x", contrast) < 0.01


@pytest.mark.parametrize("exponent", [6, 9, 11, 13, 15, 20])
@pytest.mark.parametrize("degree", [1, 2])
def test_a_conductor_given_by_a_formula_is_right_or_refused(coppice, exponent, degree):
    make_layers(coppice, "bar")
    case = potential_case(1, f'"if(2 <= x and x <= 3, 1e{exponent}, 1)"')
    result = solve_layers(coppice, case, "--degree", degree, "--max-dofs", 4000)
    if result.returncode == 0 or exponent <= 9:
        assert potential_error(coppice, "x", 10.0**exponent) < 0.02
    else:
        assert result.returncode == 3
        assert "a region with a constant material" in result.stderr
        assert "ilu" not in result.stderr


@pytest.mark.parametrize(("shape", "degree"), [("bar", 1), ("bar", 3), ("block", 1), ("block", 2)])
@pytest.mark.parametrize("contrast", [1e7, 1e13, 1e20])
def test_a_rigid_inclusion_moves_and_carries_its_stress(coppice, shape, degree, contrast):
    make_layers(coppice, shape)
    case = f"""[equation]
kind = "elasticity"
young = 1
poisson = 0
[region.metal]
young = {contrast}
[boundary.near]
dirichlet = 0
[boundary.far]
pressure = -1
"""
    result = solve_layers(coppice, case, "--degree", degree, "--steps", 1, ranks=2)
    assert result.returncode == 0, result.stderr
    assert "warning" not in result.stderr
    mesh = meshio.read(coppice.folder / "u.vtu")
    exact = np.interp(mesh.points[:, 0], [1, 2, 3, 4], [0, 1, 1, 2])
    assert mesh.point_data["u"][:, 0] == pytest.approx(exact, abs=1e-3)
    assert mesh.cell_data["stress"][0][:, 0] == pytest.approx(1, abs=0.01)
