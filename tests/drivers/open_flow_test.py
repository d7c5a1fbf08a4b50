"""Flows with known answers: through open boundaries, to a steady state, and at strong shocks."""

import json

import meshio
import numpy as np
import pytest

DUCT = """mesh = "{mesh}"
[initial]
density = 1.4
pressure = 1
[boundary.left]
kind = "inlet"
total_density = 1.5
total_pressure = 1.2
[boundary.right]
kind = "outlet"
pressure = 1
[boundary.all]
kind = "wall"
[time]
steady = true
[adapt]
max_level = 0
"""
BOX = """SetFactory("OpenCASCADE");
Box(1) = {0, 0, 0, 1, 1, 1};
Physical Volume(1) = {1};
Physical Surface("left") = {1};
Physical Surface("right") = {2};
Mesh.MeshSizeMax = 0.4;
"""


def cells_of(path):
    mesh = meshio.read(path)
    data = {name: values[0].squeeze() for name, values in mesh.cell_data.items()}
    return mesh.points[mesh.cells[0].data], data


def make_unit_mesh(coppice, dimension):
    coppice.write("box.geo", BOX)
    coppice.take_case("sq" if dimension == 2 else "box", dimension)
    return "sq.msh" if dimension == 2 else "box.msh"


@pytest.mark.parametrize(("dimension", "end"), [(2, 100), (3, 20)])
def test_a_stream_through_a_far_field_stays_constant(coppice, dimension, end):
    mesh = make_unit_mesh(coppice, dimension)
    coppice.edit("stream.toml", "[0.3, 0.1]", str([0.3, 0.1, -0.2][:dimension]))
    final = coppice.report("flow", "stream.toml", "--mesh", mesh, "--max-level", 0, "--end", end)[
        "final"
    ]
    assert final["error_l1"] < 1e-12
    assert final["least_pressure"] == pytest.approx(1, abs=1e-12)


def test_a_free_stream_replaces_the_gas_within(coppice):
    coppice.take_case("sq", 2)
    stream = 'kind = "far-field"\ndensity = 1.4\nvelocity = [0.5, 0.2]\npressure = 1.3'
    coppice.edit("stream.toml", "density = 1.4\nvelocity", "density = 1\nvelocity")
    coppice.edit("stream.toml", 'kind = "far-field"', stream)
    final = coppice.report("flow", "stream.toml", "--max-level", 0, "--end", 20)["final"]
    assert final["error_l1"] < 1e-5
    assert final["momentum"] == pytest.approx([0.7, 0.28], rel=1e-4)
    assert final["least_pressure"] == pytest.approx(1.3, rel=1e-4)


@pytest.mark.parametrize(("dimension", "ranks"), [(2, 1), (3, 2)])
def test_a_reservoir_expands_isentropically_to_the_outlets_pressure(coppice, dimension, ranks):
    coppice.write("duct.toml", DUCT.format(mesh=make_unit_mesh(coppice, dimension)))
    coppice.report("flow", "duct.toml", "-o", "u.vtu", ranks=ranks)
    _, data = cells_of(coppice.folder / "u.vtu")
    assert data["pressure"] == pytest.approx(1, rel=2e-3)
    assert data["density"] == pytest.approx(1.5 / 1.2 ** (1 / 1.4), rel=2e-3)
    assert data["mach"] == pytest.approx(np.sqrt(5 * (1.2 ** (2 / 7) - 1)), rel=2e-3)


@pytest.mark.parametrize(("mach", "angle", "lift"), [(0.5, 2, 0.27), (0.8, 1.25, 0.34)])
def test_the_aerofoil_has_its_lift(coppice, mach, angle, lift):
    coppice.take_case("naca", 2)
    coppice.edit("aerofoil.toml", "0.5 *", f"{mach} *")
    coppice.edit("aerofoil.toml", "(2 *", f"({angle} *")
    final = coppice.report("flow", "aerofoil.toml")["final"]
    assert final["stopped_by"] == "steady"
    assert final["residual"] <= 1e-6
    across = [-np.sin(np.radians(angle)), np.cos(np.radians(angle))]
    assert np.dot(final["force"], across) / (0.7 * mach**2) == pytest.approx(lift, rel=0.03)


@pytest.mark.parametrize(("mach", "degree", "level"), [(10, 1, 2), (10, 0, 2), (3, 0, 2)])
def test_a_bow_shock_has_no_carbuncle(coppice, mach, degree, level):
    coppice.take_case("cylinder", 2)
    coppice.edit("cylinder.toml", "[10, 0]", f"[{mach}, 0]")
    coppice.report("flow", "cylinder.toml", "--max-level", level, "--degree", degree, "-o", "u.vtu")
    corners, data = cells_of(coppice.folder / "u.vtu")
    on_wall = (abs(np.linalg.norm(corners, axis=2) - 1) < 1e-6).sum(axis=1) == 2
    y = corners[on_wall, :, 1].mean(axis=1)
    y, pressure = np.sort(y), data["pressure"][on_wall][np.argsort(y)]
    pitot = (1.2 * mach**2) ** 3.5 * (6 / (7 * mach**2 - 1)) ** 2.5
    assert np.interp(0, y, pressure) == pytest.approx(pitot, rel=0.03)
    assert pressure == pytest.approx(np.interp(-y, y, pressure), abs=0.04 * pitot)


def test_a_contact_at_rest_stays_exact(coppice):
    coppice.edit("flow/sod.toml", "pressure = 0.1", "pressure = 1")
    coppice.report("flow", "flow/sod.toml", "--max-level", 0, "-o", "u.vtu")
    corners, data = cells_of(coppice.folder / "u.vtu")
    assert data["density"] == pytest.approx(np.where(corners[..., 0].mean(axis=1) < 0.5, 1, 0.125))


def test_a_flow_that_cannot_settle_ends_with_3_and_its_advice_works(coppice):
    """The scheme cannot get below its round-off."""
    coppice.write("duct.toml", DUCT.format(mesh=make_unit_mesh(coppice, 2)))
    coppice.edit("duct.toml", "steady = true", "steady = true\nresidual = 1e-20")
    result = coppice.run("flow", "duct.toml", "--report", "r.json", "--checkpoint", "run.h5")
    assert result.returncode == 3
    assert "the flow is not steady" in result.stderr
    assert json.loads((coppice.folder / "r.json").read_text())["final"]["stopped_by"] == "limit"
    coppice.edit("duct.toml", "1e-20", "1e-8")
    assert coppice.report("flow", "duct.toml", "--restart", "run.h5")["final"]["residual"] < 1e-8


@pytest.mark.parametrize("ranks", [1, 3])
def test_a_blast_smaller_than_a_cell_is_sedovs(coppice, ranks):
    coppice.take_case("sq", 2)
    final = coppice.report("flow", "sedov.toml", "-o", "u.vtu", ranks=ranks)["final"]
    assert final["energy"] == pytest.approx(0.311357 / 4, rel=0.005)
    corners, data = cells_of(coppice.folder / "u.vtu")
    radii = np.linalg.norm(corners.mean(axis=1), axis=1)
    assert radii[data["density"] > 3].mean() == pytest.approx(0.75, rel=0.03)


@pytest.mark.parametrize("level", [0, 6])
def test_a_small_ball_keeps_its_mass_and_energy(coppice, level):
    ball = "if((x - 0.31)^2 + (y - 0.43)^2 + (z - 0.57)^2 < 0.01^2, 1e6, 1)"
    mesh = make_unit_mesh(coppice, 3)
    initial = f'[initial]\ndensity = "{ball}"\npressure = "{ball}"\n'
    coppice.write("c.toml", initial + '[boundary.all]\nkind = "wall"\n[time]\nend = 1e-4\n')
    final = coppice.report("flow", "c.toml", "--mesh", mesh, "--max-level", level)["final"]
    mass = 1 + 4 / 3 * np.pi
    assert (final["mass"], final["energy"]) == pytest.approx((mass, 2.5 * mass), rel=0.02)


def test_a_shear_layer_alone_is_adapted_to_before_the_first_step(coppice):
    coppice.take_case("sq", 2)
    coppice.edit("stream.toml", "[0.3, 0.1]", '["if(y < 0.43, 0.5, -0.5)", 0]')
    steps = coppice.report("flow", "stream.toml", "--end", 0.01, "--max-level", 4)["steps"]
    assert steps[0]["cells"] > 2 * coppice.report("info", "sq.msh")["final"]["cells"]


def test_a_strong_shock_restarts_bitwise_on_other_ranks(coppice):
    coppice.take_case("sq", 2)
    coppice.edit("sedov.toml", "end = 1", "end = 0.2\nframes = 2")
    whole = coppice.report("flow", "sedov.toml")["final"]
    coppice.edit("sedov.toml", "end = 0.2\nframes = 2", "end = 0.1\nframes = 1")
    coppice.report("flow", "sedov.toml", "--checkpoint", "run.h5", ranks=2)
    again = coppice.report("flow", "sedov.toml", "--restart", "run.h5", "--end", 0.2, ranks=3)
    assert again["final"]["solution_checksum"] == whole["solution_checksum"]


def test_a_steady_flow_goes_on_to_a_lower_residual(coppice):
    coppice.take_case("cylinder", 2, "-clscale", 2)
    flow = ["flow", "cylinder.toml", "--max-level", 0]
    whole = coppice.report(*flow)["final"]
    coppice.edit("cylinder.toml", "steady = true", "steady = true\nresidual = 1e-5")
    first = coppice.report(*flow, "--checkpoint", "run.h5")["final"]
    coppice.edit("cylinder.toml", "1e-5", "1e-6")
    again = coppice.report(*flow, "--restart", "run.h5", ranks=2)["final"]
    assert first["time_steps"] < again["time_steps"]
    assert again["force"] == pytest.approx(whole["force"], abs=1e-3 * whole["force"][0])
