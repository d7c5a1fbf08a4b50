"""Physical points, and curves in 3-D: as groups of a mesh, and with loads and supports."""

import math

import meshio
import numpy as np
import pytest

DISK = """SetFactory("OpenCASCADE"); Disk(1) = {0, 0, 0, 1}; Point(9) = {0, 0, 0};
Point{9} In Surface{1}; Point(10) = {5, 5, 0}; Physical Surface(1) = {1};
Physical Curve("rim") = {1};
Physical Point("centre") = {9}; Physical Point("astray") = {10}; Mesh.MeshSizeMax = 0.4;
"""
CYLINDER = """SetFactory("OpenCASCADE"); Cylinder(1) = {0, 0, 0, 0, 0, 1, 1};
Point(11) = {0, 0, 0}; Point(12) = {0, 0, 1}; Line(11) = {11, 12};
Point{11} In Surface{3}; Point{12} In Surface{2}; Line{11} In Volume{1};
Physical Volume(1) = {1}; Physical Surface("rim") = {1}; Physical Curve("centre") = {11};
Mesh.MeshSizeMax = 0.5;
"""
# Two curves of one edge each meet in a straight line, and the second ends at a point.
CUBE = """SetFactory("OpenCASCADE"); Box(1) = {0, 0, 0, 1, 1, 1};
For k In {1 : 3}
  Point(100 + k) = {0.5, 0.5, k / 4};
EndFor
Line(101) = {101, 102}; Line(102) = {102, 103}; Line{101, 102} In Volume{1};
Physical Volume(1) = {1}; Physical Surface("outer", 1) = {1 : 6}; Physical Curve("low", 1) = {101};
Physical Curve("high", 2) = {102}; Physical Curve("both", 3) = {101, 102};
Physical Curve("edge", 4) = {1}; Physical Point("tip", 1) = {103}; Mesh.MeshSizeMax = 0.4;
"""
CUBE_GROUPS = {"low": 0.25, "high": 0.25, "both": 0.5, "edge": 1, "tip": 1}


def make_mesh(coppice, geometry, *options):
    coppice.write("m.geo", geometry)
    coppice.tool("gmsh", "m.geo", "-2" if geometry is DISK else "-3", *options)


def groups_of(coppice, path, ranks=1):
    mesh = coppice.report("info", path, ranks=ranks)["mesh"]
    return {group["name"]: group["measure"] for group in mesh["curves"] + mesh["points"]}


@pytest.mark.parametrize(
    "arguments",
    [
        ["--steps", 2],
        ["--where", "z < 0.4", "--steps", 5, "--refinement", "longest-edge"],
        ["--where", "z < 0.4", "--steps", 2, "--refinement", "red-green"],
        ["--size", "0.05 + 0.2 * x"],
        ["--optimize"],
    ],
)
def test_refining_and_remeshing_keep_the_groups(coppice, arguments):
    make_mesh(coppice, CUBE)
    assert groups_of(coppice, "m.msh") == pytest.approx(CUBE_GROUPS)
    checksums = set()
    for ranks in (1, 3):
        report = coppice.report("refine", "m.msh", *arguments, "-o", "fine.msh", ranks=ranks)
        checksums.add(report["final"]["mesh_checksum"])
        assert groups_of(coppice, "fine.msh", ranks) == pytest.approx(CUBE_GROUPS)
    assert len(checksums) == 1
    coppice.report("refine", "fine.msh", "--size", 0.6, "-o", "coarse.msh", ranks=2)
    assert groups_of(coppice, "coarse.msh") == pytest.approx(CUBE_GROUPS)
    mesh = meshio.read(coppice.folder / "coarse.msh", "gmsh")
    assert mesh.points[mesh.cells_dict["vertex"].ravel()].tolist() == [[0.5, 0.5, 0.75]]
    assert len(mesh.cells_dict["line"]) < 12


def test_a_curved_mesh_keeps_the_length_of_its_curves(coppice):
    make_mesh(coppice, CYLINDER + 'Physical Curve("circle") = {1};\n', "-order", 3)
    coppice.report("refine", "m.msh", "-o", "fine.msh", ranks=2)
    for path in ("m.msh", "fine.msh"):
        assert groups_of(coppice, path)["circle"] == pytest.approx(2 * math.pi, rel=1e-4)
    mesh = meshio.read(coppice.folder / "fine.msh", "gmsh")
    radii = np.hypot(*mesh.points[mesh.cells_dict["line4"].ravel()].T[:2])
    assert np.all((radii < 1e-9) | (abs(radii - 1) < 1e-3))


@pytest.mark.parametrize(("degree", "ranks"), [(1, 1), (1, 3), (3, 2), ("auto", 2)])
def test_a_beam_has_the_reactions_of_statics(coppice, degree, ranks):
    coppice.take_case("span", 2)
    arguments = ["--degree", degree, "--relative-tol", 0.05]
    found = coppice.report("solve", "span.toml", *arguments, "--rtol", 1e-10, ranks=ranks)
    usual = coppice.report("solve", "span.toml", *arguments, ranks=ranks)
    for name, force in (("pin", 5e5), ("roller", 5e5), ("load", -1e6)):
        assert found["boundaries"][name]["force"] == pytest.approx([0, force], abs=0.1)
        assert usual["boundaries"][name]["force"] == pytest.approx([0, force], abs=100)


@pytest.mark.parametrize(
    ("geometry", "degree"),
    [(DISK, 1), (DISK, 4), (DISK, "auto"), (CYLINDER, 1), (CYLINDER, 3), (CYLINDER, "auto")],
    ids=["point-1", "point-4", "point-auto", "curve-1", "curve-3", "curve-auto"],
)
def test_a_source_gives_greens_function_and_leaves_cells_for_the_rest(coppice, geometry, degree):
    make_mesh(coppice, geometry)
    table, at = ("point", [0.3, 0.4]) if geometry is DISK else ("curve", [0.3, 0.4, 0.5])
    coppice.write(
        "case.toml",
        f"""mesh = "m.msh"\n[boundary.rim]\ndirichlet = 0\nshape = "hypot(x, y) - 1"
        [{table}.centre]\nsource = 2\n[probe.p]\nat = {at}""",
    )
    arguments = ["solve", "case.toml", "--degree", degree, "--max-dofs", 15000]
    report = coppice.report(*arguments, "-o", "u.vtu")
    tolerance = 5e-3 if degree == 1 else 1e-3
    assert report["probes"]["p"]["u"] == pytest.approx(math.log(2) / math.pi, rel=tolerance)
    assert report["boundaries"]["centre"]["flux"] == pytest.approx(2)
    assert report["boundaries"]["rim"]["flux"] == pytest.approx(-2, rel=1e-3)
    assert report["final"]["estimate"] < report["steps"][0]["estimate"] / (
        2.5 if degree == "auto" else 3
    )
    mesh = meshio.read(coppice.folder / "u.vtu")
    assert np.mean(np.hypot(*mesh.points.T[:2]) > 0.1) > 0.3
    assert coppice.report(*arguments, ranks=3)["boundaries"] == report["boundaries"]


@pytest.mark.parametrize("degree", [1, 2, 4])
def test_values_on_curves_and_points_are_met_and_a_load_has_its_moment(coppice, degree):
    make_mesh(coppice, CUBE)
    u = "1 + z" if degree == 1 else "1 + z^2"
    coppice.write(
        "case.toml",
        f"""mesh = "m.msh"\n[curve.both]\ndirichlet = "{u}"\n[point.tip]\ndirichlet = 7
        [curve.edge]\nsource = "6 * z^2"\n[probe.p]\nat = [0.5, 0.5, 0.3]""",
    )
    arguments = ["solve", "case.toml", "--degree", degree, "--rtol", 1e-11]
    report = coppice.report(*arguments, "--steps", 1, ranks=3)
    boundaries = report["boundaries"]
    assert report["probes"]["p"]["u"] == pytest.approx(1.3 if degree == 1 else 1.09)
    assert (boundaries["tip"]["mean"], boundaries["edge"]["flux"]) == pytest.approx((7, 2))
    assert boundaries["both"]["flux"] + boundaries["tip"]["flux"] == pytest.approx(-2)

    # By reciprocity, the load's work on the solution z is the mean of u over the top.
    top = 'Physical Surface("top", 2) = {6}; Physical Surface("bottom", 3) = {5};\n'
    make_mesh(coppice, CUBE + top)
    text = 'mesh = "m.msh"\n[boundary.bottom]\ndirichlet = 0\n[curve.edge]\nsource = "6 * z^2"'
    coppice.write("case.toml", text)
    report = coppice.report(*arguments, "--steps", 0, ranks=2)
    assert report["boundaries"]["top"]["mean"] == pytest.approx(1.5)


@pytest.mark.parametrize("solver", ["additive", "fudop", "dd-gmres", "ilu"])
def test_every_solver_takes_supports_on_points(coppice, solver):
    coppice.take_case("span", 2)
    arguments = ["--solver", solver, "--steps", 3, "--rtol", 1e-8]
    report = coppice.report("solve", "span.toml", *arguments, ranks=3)
    assert report["boundaries"]["roller"]["force"] == pytest.approx([0, 5e5], rel=1e-4)


def test_a_sequence_coarsens_around_a_source_and_restarts(coppice):
    make_mesh(coppice, CUBE)
    text = """mesh = "m.msh"\n[boundary.outer]\ndirichlet = 0\n[curve.low]\nsource = "4 * (1 - t)"
    [point.tip]\nsource = "t"\n[time]\nend = 1\nsteps = 2\n[adapt]\nmax_dofs = 2000"""
    coppice.write("case.toml", text)
    report = coppice.report("solve", "case.toml", "--checkpoint", "run.h5", "-o", "u.msh", ranks=3)
    assert all(s["boundaries"]["outer"]["flux"] == pytest.approx(-1, 0.02) for s in report["steps"])
    assert groups_of(coppice, "u.msh") == pytest.approx(CUBE_GROUPS)
    again = coppice.report("solve", "case.toml", "--restart", "run.h5")
    assert again["boundaries"] == report["boundaries"]
    make_mesh(coppice, CUBE.replace('"tip", 1) = {103}', '"tip", 1) = {101}'))
    assert "boundary.tip.vertices" in coppice.refusal("solve", "case.toml", "--restart", "run.h5")


def test_a_flow_by_edges_keeps_the_groups_across_a_restart(coppice):
    make_mesh(coppice, CUBE)
    text = """mesh = "m.msh"\n[initial]\ndensity = "if(z < 0.4, 2, 1)"
    pressure = "if(z < 0.4, 2, 1)"
    [boundary.all]\nkind = "wall"\n[adapt]\nmax_cells = 3000\nenrichment = "edges"
    [time]\nframes = 1"""
    coppice.write("case.toml", text)
    coppice.report("flow", "case.toml", "--end", 0.01, "--checkpoint", "run.h5", ranks=2)
    report = coppice.report(
        "flow", "case.toml", "--end", 0.02, "--restart", "run.h5", "-o", "u.msh"
    )
    assert report["final"]["cells"] > coppice.report("info", "m.msh")["final"]["cells"]
    assert groups_of(coppice, "u.msh") == pytest.approx(CUBE_GROUPS)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("[point.astray]\nsource = 1", "'astray' lie on no cell; embed them"),
        ("[point.rim]\nsource = 1", "'rim' is a boundary, where a point belongs"),
        ("[boundary.center]\nneumann = 1", "Did you mean 'centre'"),
        ("[boundary.centre]\nrobin = { c = 1 }", "take only 'dirichlet' and 'source'"),
        ("[point.centre]\nsource = 1\ndirichlet = 1", "a point has one condition"),
        ("[point.centre]\nforce = [1, 0]", "this belongs to elasticity"),
        ("[point.centre]\nsource = 1", "add up"),
    ],
)
def test_a_bad_condition_on_a_point_is_refused(coppice, table, message):
    make_mesh(coppice, DISK)
    coppice.write("case.toml", f'mesh = "m.msh"\n{table}')
    assert message in coppice.refusal("solve", "case.toml")


def test_a_supported_curve_is_not_graded_towards_its_vertices(coppice):
    coppice.report("solve", "nafems/le10.toml", "--degree", 3, "--steps", 1, "-o", "u.vtu")
    assert meshio.read(coppice.folder / "u.vtu").cell_data["level"][0].max() <= 6


def test_one_pin_leaves_a_beam_free_to_turn(coppice):
    coppice.take_case("span", 2)
    coppice.edit("span.toml", 'dirichlet = ["free", 0]', "traction = 0")
    assert "free to turn" in coppice.refusal("solve", "span.toml")


def test_groups_that_lie_on_no_cell_are_told(coppice):
    make_mesh(coppice, DISK)
    assert "groups that lie on no cell: astray" in coppice.run("info", "m.msh").stdout
    report = coppice.report("refine", "m.msh", "-o", "fine.msh")
    assert [warning["kind"] for warning in report["warnings"]] == ["lost-groups"]
    coppice.write("m.geo", DISK.replace("= {10}", "= {9, 10}"))
    coppice.tool("gmsh", "m.geo", "-2")
    assert [w["kind"] for w in coppice.report("info", "m.msh")["warnings"]] == ["partial-group"]
