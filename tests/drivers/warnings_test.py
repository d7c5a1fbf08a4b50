"""A doubtful result gets its warning, and the remedy that this names ends it."""

import json

import meshio
import numpy as np
import pytest

HELD = 'mesh = "sq.msh"\n[boundary.all]\ndirichlet = 0\n'


def kinds(coppice, *arguments, ranks=1):
    """Each is in the report, and is printed once."""
    result = coppice.run(*arguments, "--report", "r.json", ranks=ranks)
    assert result.returncode == 0, result.stderr
    warnings = json.loads((coppice.folder / "r.json").read_text())["warnings"]
    printed = [line for line in result.stderr.splitlines() if line.startswith("coppice: warning: ")]
    assert printed == [f"coppice: warning: {warning['text']}" for warning in warnings]
    return {warning["kind"] for warning in warnings}


def u_of(coppice):
    return meshio.read(coppice.folder / "u.vtu").point_data["u"]


def test_a_sheet_locks_at_degree_1_and_not_at_2(coppice):
    coppice.take_case("sheet", 3)
    solve = ["solve", "sheet.toml", "-o", "u.vtu"]
    assert kinds(coppice, *solve, "--steps", 1, ranks=2) == {"locking"}
    assert not kinds(coppice, *solve, "--steps", 0, "--degree", 2)
    assert u_of(coppice)[:, 2].min() == pytest.approx(-3.94e-3, rel=0.02)


def test_a_locked_mesh_does_not_meet_tol(coppice):
    coppice.take_case("sheet", 3)
    report = coppice.report("solve", "sheet.toml", "--tol", 0.07, "--steps", 1)
    assert report["steps"][0]["estimate"] < 0.07
    assert report["final"]["stopped_by"] == "steps"


def test_rubber_locks_at_degree_1_and_not_at_4(coppice):
    coppice.take_case("ball", 3, "-clscale", 2)
    assert kinds(coppice, "solve", "ball.toml", "--steps", 2) == {"locking"}
    assert not kinds(coppice, "solve", "ball.toml", "--steps", 0, "--degree", 4, "-o", "u.vtu")
    assert np.linalg.norm(u_of(coppice), axis=1).max() == pytest.approx(0.8569, rel=0.02)


@pytest.mark.parametrize("degree", [1, 3])
def test_a_polygon_needs_its_shape(coppice, degree):
    coppice.take_case("le1", 2)
    solve = ["solve", "le1.toml", "--max-dofs", 20000, "--degree", degree]
    assert kinds(coppice, *solve, ranks=3) == {"polygon", "singular-stress"}
    shapes = 'shape = "(x/3.25)^2 + (y/2.75)^2 - 1"\n[boundary.AD]\nshape = "(x/2)^2 + y^2 - 1"'
    coppice.edit("le1.toml", "pressure = -10", "pressure = -10\n" + shapes)
    report = coppice.report(*solve)
    assert not report["warnings"]
    assert report["final"]["von_mises"] == pytest.approx(92.7, rel=0.02)


def test_a_polygonal_bore_is_noticed_in_3d(coppice):
    assert kinds(coppice, "solve", "bore.toml", "--degree", 3, "--max-dofs", 2e5) == {"polygon"}


def test_the_end_of_a_clamp_is_singular(coppice):
    assert kinds(coppice, "solve", "annulus.toml", "--max-dofs", 5000) == {"singular-stress"}


def test_a_jump_in_dirichlet_data_stalls_the_estimate(coppice):
    coppice.take_case("sq", 2)
    coppice.write("c.toml", HELD + "[boundary.top]\ndirichlet = 1\n")
    assert kinds(coppice, "solve", "c.toml", "--max-dofs", 5000) == {"estimate"}
    coppice.edit("c.toml", "dirichlet = 1", 'dirichlet = "min(1, 50 * min(x, 1 - x))"')
    assert not kinds(coppice, "solve", "c.toml", "--max-dofs", 5000)


def test_a_layer_overshoots_until_it_is_resolved(coppice):
    coppice.take_case("sq", 2)
    assert "overshoot" in kinds(coppice, "solve", "skew.toml", "--max-dofs", 5000, ranks=2)
    coppice.edit("skew.toml", "1e-6", "1e-2")
    assert "overshoot" not in kinds(coppice, "solve", "skew.toml", "--max-dofs", 5000)


def test_the_mesh_grows_by_a_fair_share_under_convection(coppice):
    coppice.take_case("sq", 2)
    steps = coppice.report("solve", "vortex.toml", "--max-dofs", 8000)["steps"]
    cells = np.array([step["cells"] for step in steps])
    assert (cells[1:] / cells[:-1]).min() > 1.25


@pytest.mark.parametrize("degree", [1, 3])
def test_a_narrow_source_is_found_or_warned_of(coppice, degree):
    coppice.take_case("sq", 2)
    source = "exp(-((x - 0.43)^2 + (y - 0.52)^2) / 1e-8) / (pi * 1e-8)"
    coppice.write("c.toml", HELD + f'[equation]\nsource = "{source}"\n')
    solve = ["solve", "c.toml", "--degree", degree, "-o", "u.vtu"]
    assert kinds(coppice, *solve, "--steps", 0) == {"hidden-data"}
    assert not kinds(coppice, *solve, "--tol", 0.1, ranks=2)
    # Green's function of the square, by its series along y.
    mesh = meshio.read(coppice.folder / "u.vtu")
    far = mesh.points[:, 0] > 0.55
    x, y = mesh.points[far, :2].T
    k = np.pi * np.arange(1, 60)[:, None]
    modes = np.sin(k * y) * np.sin(k * 0.52) * np.sinh(k * 0.43) * np.sinh(k * (1 - x))
    exact = (2 * modes / (k * np.sinh(k))).sum(axis=0)
    assert mesh.point_data["u"].ravel()[far] == pytest.approx(exact, abs=0.02 * exact.max())


def test_a_narrow_source_is_found_in_3d(coppice):
    source = "exp(-((x - 0.43)^2 + (y - 0.52)^2 + (z - 0.37)^2) / 1e-8) / (pi * 1e-8)^1.5"
    coppice.take_case("apart", 3)
    coppice.write(
        "c.toml", f'mesh = "apart.msh"\n[equation]\nsource = "{source}"\nreaction = 1e-3\n'
    )
    assert kinds(coppice, "solve", "c.toml", "--max-dofs", 2e4, "-o", "u.vtu") == {"contact"}
    mesh = meshio.read(coppice.folder / "u.vtu")
    u = mesh.point_data["u"].ravel()
    assert u[mesh.points[:, 0] == 0] == pytest.approx(1000, rel=0.02)


def test_a_thin_insulating_layer_is_found(coppice):
    """It has nine times the resistance of the rest."""
    coppice.take_case("sq", 2)
    layer = '[equation]\ndiffusion = "if(abs(x - 0.4003) < 0.001, 0.002 / 9, 1)"\n'
    ends = "[boundary.left]\ndirichlet = 0\n[boundary.right]\nneumann = 1\n"
    coppice.write("c.toml", 'mesh = "sq.msh"\n' + layer + ends)
    assert kinds(coppice, "solve", "c.toml", "--steps", 0) == {"hidden-data"}
    kinds(coppice, "solve", "c.toml", "--max-dofs", 5e4, "-o", "u.vtu")
    assert u_of(coppice).max() == pytest.approx(10, rel=0.2)  # The cells still cut the layer.


@pytest.mark.parametrize(
    ("name", "dimension", "kind"), [("apart", 3, "contact"), ("overlap", 2, "overlap")]
)
def test_parts_that_share_no_nodes(coppice, name, dimension, kind):
    coppice.take_case(name, dimension)
    assert kinds(coppice, "info", f"{name}.msh", ranks=2) == {kind}
    assert kinds(coppice, "refine", f"{name}.msh") == {kind}
    coppice.edit(f"{name}.geo", "Mesh.", "Coherence;\nMesh.")
    coppice.tool("gmsh", f"{name}.geo", f"-{dimension}")
    assert not kinds(coppice, "info", f"{name}.msh")


def test_a_tagged_slit_is_no_mistake(coppice):
    assert not kinds(coppice, "info", "nist/slit.msh")
    coppice.take_case("apart", 3)
    coppice.edit("apart.geo", "Mesh.", 'Physical Surface("gap") = {2, 7};\nMesh.')
    coppice.tool("gmsh", "apart.geo", "-3")
    assert not kinds(coppice, "info", "apart.msh")


@pytest.mark.parametrize("form", [["msh22"], ["msh41"], ["msh41", "-bin"]])
def test_periodic_links(coppice, form):
    coppice.take_case("sq", 2)
    coppice.edit("sq.geo", "Mesh.", "Periodic Curve{2} = {4} Translate{1, 0, 0};\nMesh.")
    coppice.tool("gmsh", "sq.geo", "-2", "-format", *form)
    assert kinds(coppice, "info", "sq.msh") == {"periodic"}


def test_groups_that_an_output_drops(coppice):
    coppice.take_case("le1", 2)
    assert not kinds(coppice, "refine", "le1.msh", "-o", "fine.msh")
    coppice.edit("le1.geo", 'Point("D")={2}', 'Point("centre")={1}')
    coppice.tool("gmsh", "le1.geo", "-2")
    assert kinds(coppice, "refine", "le1.msh", "-o", "fine.msh") == {"lost-groups"}
    assert not kinds(coppice, "refine", "le1.msh", "-o", "fine.png")


def test_times_that_nothing_depends_on(coppice):
    coppice.edit("plate.toml", "[adapt]", "[time]\nend = 1\nsteps = 2\n[adapt]")
    assert kinds(coppice, "solve", "plate.toml", "--steps", 0) == {"no-time"}
    coppice.edit("plate.toml", "3000 * y", "3000 * t")
    assert not kinds(coppice, "solve", "plate.toml", "--steps", 0)


def test_a_pressure_inside_the_body(coppice):
    coppice.write(
        "two.geo",
        """SetFactory("OpenCASCADE");
Rectangle(1) = {0, 0, 0, 1, 1}; Rectangle(2) = {1, 0, 0, 1, 1}; Coherence;
Physical Surface(1) = {1, 2};
Physical Curve("left") = Curve In BoundingBox{-0.1, -1, -1, 0.1, 2, 1};
Physical Curve("joint") = Curve In BoundingBox{0.9, -1, -1, 1.1, 2, 1};
Physical Curve("both") = Curve In BoundingBox{0.9, -1, -1, 2.1, 2, 1};
""",
    )
    coppice.tool("gmsh", "two.geo", "-2")
    solid = 'mesh = "two.msh"\n[equation]\nkind = "elasticity"\nyoung = 1\npoisson = 0\n'
    held = solid + 'plane = "stress"\n[boundary.left]\ndirichlet = 0\n'
    solve = ["solve", "c.toml", "--steps", 0, "-o", "u.vtu"]
    coppice.write("c.toml", held + "[boundary.joint]\npressure = 1\n")
    assert "give the force as a 'traction'" in coppice.refusal(*solve)
    coppice.edit("c.toml", "pressure = 1", "traction = [1, 0]")
    assert not kinds(coppice, *solve)
    assert u_of(coppice).max() == pytest.approx(1)
    coppice.write("c.toml", held + "[boundary.both]\npressure = 1\n")
    assert kinds(coppice, *solve) == {"inner-pressure"}
