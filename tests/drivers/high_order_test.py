"""Elements above degree 1: their rates, their files, and cases that linear ones get wrong."""

import os
import shutil
from pathlib import Path

import meshio
import numpy as np
import pytest
from solids import SOLID_CASES, solve_solid
from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridReader

CASES = Path(os.environ["COPPICE_TEST_DATA"]) / "accuracy"
SMOOTH = """
mesh = "{mesh}"
[constants]
u = "exp(x) * cos(2 * y) * cos(z)"
[equation]
source = "{factor} * u"
exact = "u"
[boundary.all]
dirichlet = "u"
"""
DEGREES = [(2, k) for k in range(2, 9)] + [(3, k) for k in range(2, 7)]
SOLIDS = {2: "Disk(1) = {0, 0, 0, 1};", 3: "Cylinder(1) = {0, 0, 0, 0, 0, 1, 1};"}


def mesh_round(coppice, dimension, order):
    """Its measure is pi."""
    sizes = "Mesh.MeshSizeMin = 0.7; Mesh.MeshSizeMax = 0.7;"
    text = f'SetFactory("OpenCASCADE");\n{SOLIDS[dimension]}\n{sizes}\n'
    (coppice.folder / "round.geo").write_text(text)
    coppice.tool("gmsh", "round.geo", f"-{dimension}", "-order", order, "-o", "round.msh")


def write_wedge(coppice, dimension):
    """One cell from the origin to the unit circle or sphere. Its far facet has the tag 1."""
    rim = {2: [(1, 0), (0.8, 0.6)], 3: [(1, 0, 0), (0.8, 0.6, 0), (0.8, 0, 0.6)]}[dimension]
    vertices = "".join(" ".join(map(str, (*p, 0))) + "\n" for p in [*rim, (0,) * dimension])
    elements = {
        2: "Edges 1 1 2 1 Triangles 1 1 2 3 0",
        3: "Triangles 1 1 2 3 1 Tetrahedra 1 1 2 3 4 0",
    }[dimension]
    head = f"MeshVersionFormatted 2\nDimension {dimension}\nVertices {dimension + 1}"
    (coppice.folder / "wedge.mesh").write_text(f"{head}\n{vertices}{elements}\nEnd\n")


def last_order(steps, column):
    return np.log2(steps[-2][column] / steps[-1][column])


def uniform_steps(coppice, case, degree, steps, *more):
    (coppice.folder / "case.toml").write_text(case)
    arguments = ["--degree", degree, "--uniform", "--steps", steps, "--errors", "every"]
    return coppice.report("solve", "case.toml", *arguments, *more)["steps"]


@pytest.mark.parametrize(("dimension", "degree"), DEGREES)
def test_a_smooth_solution_converges_at_the_degree(coppice, dimension, degree):
    mesh = "lshape.msh" if dimension == 2 else "fichera.msh"
    case = SMOOTH.format(mesh=mesh, factor=dimension + 1)
    count = (4 if degree < 6 else 2) if dimension == 2 else (3 if degree == 2 else 2)
    steps = uniform_steps(coppice, case, degree, count)
    assert last_order(steps, "error_h1") == pytest.approx(degree, abs=0.2)
    assert last_order(steps, "estimate") == pytest.approx(degree, abs=0.25)
    assert 2 < steps[-1]["estimate"] / steps[-1]["error_energy"] < 6


@pytest.mark.parametrize(("dimension", "degree"), DEGREES)
def test_a_shape_keeps_that_order(coppice, dimension, degree):
    """The data is right only on the true circle or sphere."""
    write_wedge(coppice, dimension)
    rule = ["--refinement", "red-green"]  # Bisection takes longer to settle on its shapes.
    case = f"""
        mesh = "wedge.mesh"
        [equation]
        exact = "exp(r^2) - exp(1)"
        source = "-({2 * dimension} + 4 * r^2) * exp(r^2)"
        [boundary.1]
        dirichlet = 0
        shape = "r - 1"
    """
    steps = uniform_steps(coppice, case, degree, 3 if dimension == 3 or degree > 6 else 4, *rule)
    assert last_order(steps, "error_h1") == pytest.approx(degree, abs=0.35)


@pytest.mark.parametrize(
    ("case", "dimension", "degree", "dofs"),
    [("lshape", 2, k, 12_000 * k) for k in (2, 3, 4, 6)]
    + [("fichera", 3, k, 10**5) for k in (2, 3)],
)
def test_adaptive_runs_reach_the_best_rate(coppice, case, dimension, degree, dofs):
    arguments = ["--degree", degree, "--max-dofs", dofs, "--errors", "every"]
    steps = coppice.report("solve", f"{case}.toml", *arguments)["steps"]
    last = [step for step in steps if 6 * step["dofs"] >= steps[-1]["dofs"]]
    sizes, errors = (np.log([step[key] for step in last]) for key in ("dofs", "error_h1"))
    assert 0.95 < -np.polyfit(sizes, errors, 1)[0] * dimension / degree < 1.35


@pytest.mark.parametrize("case", ["lshape", "fichera"])
@pytest.mark.parametrize("degree", [2, 3, 4])
def test_a_solve_from_zero_takes_at_most_20_iterations(coppice, case, degree):
    arguments = ["--degree", degree, "--max-dofs", 50_000, "--rtol", 1e-8, "--errors", "none"]
    steps = coppice.report("solve", f"{case}.toml", *arguments)["steps"]
    assert max(step["iterations"] for step in steps) <= 20
    assert max(step["reduction"] for step in steps) <= 1e-8


@pytest.mark.parametrize("solid", SOLID_CASES, ids=lambda solid: solid.name)
def test_solids_that_linear_elements_get_wrong(coppice, solid):
    quick = solid._replace(arguments=solid.quick_arguments)
    _, value = solve_solid(coppice.report, coppice.folder, quick)
    assert value == pytest.approx(solid.value, rel=solid.quick_tolerance)


def test_cubics_bend_a_beam_of_60_cells(coppice):
    final = coppice.report("solve", "beam.toml", "--degree", 3, "--steps", 0)["final"]
    assert final["error_energy"] / 0.0159278 == pytest.approx(5.36e-4, rel=0.02)


@pytest.mark.parametrize("degree", [1, 2])
def test_refinement_keeps_a_curved_disk(coppice, degree):
    shutil.copytree(CASES, coppice.folder, dirs_exist_ok=True)
    coppice.tool("gmsh", "disk.geo", "-2")
    report = coppice.report(
        "solve", "disk.toml", "--degree", degree, "--max-dofs", 10_000, "-o", "u.vtu"
    )
    grid = meshio.read(coppice.folder / "u.vtu")
    assert grid.point_data["u"].max() == pytest.approx(1, abs=1e-3)
    assert report["final"]["measure"] == pytest.approx(np.pi, rel=1e-3)


def test_a_flow_keeps_a_curved_wall(coppice):
    mesh_round(coppice, 3, 3)
    (coppice.folder / "case.toml").write_text(
        'mesh = "round.msh"\n[initial]\ndensity = "1 + x^2"\npressure = 1\n'
        '[boundary.all]\nkind = "wall"\n[time]\nend = 0.01\n[adapt]\nmax_level = 6\n'
    )
    coppice.report("flow", "case.toml", "-o", "gas.vtu", ranks=2)
    points = meshio.read(coppice.folder / "gas.vtu").points
    radii = np.hypot(points[:, 0], points[:, 1])
    # Chords would put most of the wall's new vertices well inside.
    assert np.count_nonzero(abs(radii - 1) < 1e-3) > 200
    assert radii.max() < 1 + 1e-3


@pytest.mark.parametrize(("dimension", "order"), [(2, 2), (2, 5), (2, 7), (3, 2), (3, 3), (3, 5)])
def test_gmsh_and_coppice_read_each_others_curved_cells(coppice, dimension, order):
    mesh_round(coppice, dimension, order)
    measure = coppice.report("info", "round.msh")["final"]["measure"]
    assert measure == pytest.approx(np.pi, rel=10.0**-order)
    coppice.report("refine", "round.msh", "--output", "fine.msh", ranks=3)
    coppice.tool("gmsh", "fine.msh", "-save", "-format", "msh41", "-o", "again.msh")
    assert coppice.report("info", "again.msh")["final"]["measure"] == pytest.approx(measure, 1e-11)


def test_incomplete_cells_keep_their_edges(coppice):
    mesh_round(coppice, 2, 4)
    whole = coppice.report("info", "round.msh")["final"]["measure"]
    coppice.edit(
        "round.geo", "Mesh.MeshSizeMin", "Mesh.SecondOrderIncomplete = 1; Mesh.MeshSizeMin"
    )
    coppice.tool("gmsh", "round.geo", "-2", "-order", 4)
    assert coppice.report("info", "round.msh")["final"]["measure"] == pytest.approx(whole, 1e-12)


@pytest.mark.parametrize(("mesh", "kind"), [("lshape", "TRIANGLE"), ("fichera", "TETRAHEDRON")])
def test_the_output_has_lagrange_cells(coppice, mesh, kind):
    (coppice.folder / "case.toml").write_text(
        f'mesh = "{mesh}.msh"\n[scheme]\ndegree = 4\n[boundary.all]\ndirichlet = "x^3 - 3*x*y^2"\n'
    )
    arguments = ["--steps", 1, "--uniform", "--rtol", 1e-12, "-o", "u.vtu", "-o", "u.msh"]
    report = coppice.report("solve", "case.toml", *arguments, "-o", "u.png", ranks=3)
    assert report["run"]["degree"] == report["final"]["max_degree"] == 4
    for grid in (meshio.read(coppice.folder / name) for name in ("u.msh", "u.vtu")):
        x, y, _ = grid.points.T
        assert len(x) == report["final"]["dofs"]
        assert grid.point_data["u"].ravel() == pytest.approx(x**3 - 3 * x * y**2, abs=1e-9)
    assert grid.cells[0].type == f"VTK_LAGRANGE_{kind}"
    assert set(grid.cell_data["degree"][0].ravel()) == {4}


@pytest.mark.parametrize(("mesh", "dimension", "degree"), [("lshape", 2, 8), ("fichera", 3, 6)])
def test_the_nodes_stand_where_vtk_expects_them(coppice, mesh, dimension, degree):
    coppice.report("solve", f"{mesh}.toml", "--degree", degree, "--steps", 0, "-o", "u.vtu")
    reader = vtkXMLUnstructuredGridReader()
    reader.SetFileName(str(coppice.folder / "u.vtu"))
    reader.Update()
    for number in range(reader.GetOutput().GetNumberOfCells()):
        cell = reader.GetOutput().GetCell(number)
        points = np.array([cell.GetPoints().GetPoint(i) for i in range(cell.GetNumberOfPoints())])
        places = np.reshape(cell.GetParametricCoords(), (-1, 3))[:, :dimension]
        edges = points[1 : dimension + 1] - points[0]
        assert points == pytest.approx(points[0] + places @ edges, abs=1e-12)


@pytest.mark.parametrize(
    "words",
    [
        "kirsch.toml --degree 3 --partitioner irb",
        "beam.toml --degree 2 --refinement red-green",
        "cook.toml --degree 3",
        "bank-jimack/2-convection.toml --degree 2 --solver multigrid --meshing together",
    ],
)
def test_results_are_bitwise_equal_on_any_ranks_and_across_a_restart(coppice, words):
    def checksum(*more, ranks):
        report = coppice.report("solve", *words.split(), *more, ranks=ranks)
        return report["final"]["solution_checksum"]

    shutil.copytree(CASES, coppice.folder, dirs_exist_ok=True)
    coppice.tool("gmsh", "cook.geo", "-2")
    expected = checksum("--steps", 2, ranks=1)
    assert checksum("--steps", 2, ranks=8) == expected
    checksum("--steps", 1, "--checkpoint", "run.h5", ranks=2)
    assert checksum("--steps", 2, "--restart", "run.h5", ranks=3) == expected


def test_a_restart_keeps_its_degree_and_its_curves(coppice):
    shutil.copytree(CASES, coppice.folder, dirs_exist_ok=True)
    for order in (1, 2, 3):
        coppice.edit("disk.geo", "ElementOrder=", f"ElementOrder={order};//")
        coppice.tool("gmsh", "disk.geo", "-2", "-o", f"{order}.msh")
    run = ["solve", "disk.toml", "--steps", 1, "--mesh"]
    coppice.report(*run, "2.msh", "--degree", 2, "--checkpoint", "run.h5")
    assert "give --degree 2" in coppice.refusal(*run, "2.msh", "--restart", "run.h5")
    for other in ("1.msh", "3.msh"):
        assert "its curves" in coppice.refusal(*run, other, "--degree", 2, "--restart", "run.h5")
    coppice.report(*run, "1.msh", "--checkpoint", "run.h5")
    result = coppice.run(*run, "2.msh", "--restart", "run.h5")
    assert result.returncode == 0
    assert "used only the corners of curved cells" in result.stderr


def test_a_sequence_follows_its_peak_within_the_tolerance(coppice):
    coppice.edit("moving-peak.toml", "steps = 200", "steps = 12")
    steps = coppice.report("solve", "moving-peak.toml", "--degree", 3, "--tol", 0.01, ranks=2)[
        "steps"
    ]
    ends = list({step["t"]: step for step in steps}.values())
    assert max(step["estimate"] for step in ends) <= 0.01
    assert max(step["dofs"] for step in ends) < 2.5 * ends[0]["dofs"]


def test_ranks_can_mesh_apart(coppice):
    arguments = ["solve", "lshape.toml", "--degree", 2, "--max-dofs", 40_000]
    apart = coppice.report(*arguments, "--meshing", "bank-holst", ranks=2)["final"]
    together = coppice.report(*arguments)["final"]
    assert apart["dofs"] == pytest.approx(40_000, rel=0.25)
    assert apart["error_h1"] * apart["dofs"] < 1.3 * together["error_h1"] * together["dofs"]
