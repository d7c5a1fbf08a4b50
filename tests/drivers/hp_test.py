"""hp-adaptivity: its rates, its choices, its files, and its results on any ranks."""

import json

import meshio
import numpy as np
import pytest
from high_order_test import write_wedge
from PIL import Image

AUTO = ["--degree", "auto"]
CORNERS = {"lshape": 3e-7, "fichera": 1e-3}


def checksums(report):
    return report["final"]["mesh_checksum"], report["final"]["solution_checksum"]


def cells_of(path):
    """The corners of each cell in a file, and its degree."""
    mesh = meshio.read(path)
    corners = 4 if "TETRA" in mesh.cells[0].type.upper() else 3
    return mesh.points[mesh.cells[0].data[:, :corners]], mesh.cell_data["degree"][0]


@pytest.mark.parametrize(
    ("case", "error", "dofs"), [("lshape", 1e-7, 25_000), ("fichera", 3e-4, 50_000)]
)
def test_a_corner_is_resolved_with_few_unknowns_and_steps(coppice, case, error, dofs):
    report = coppice.report("solve", f"{case}.toml", *AUTO, "--tol", CORNERS[case])
    assert report["run"]["degree"] == "auto"
    assert report["final"]["max_degree"] == (10 if case == "lshape" else 6)
    assert report["final"]["error_h1"] <= error
    assert report["final"]["dofs"] <= dofs
    assert 2 < report["final"]["estimate"] / report["final"]["error_h1"] < 6
    assert len(report["steps"]) <= 7


def test_the_error_falls_exponentially_in_the_cube_root_of_the_unknowns(coppice):
    runs = [
        coppice.report("solve", "lshape.toml", *AUTO, "--tol", 10.0**-k)["final"]
        for k in range(2, 9)
    ]
    roots = np.cbrt([run["dofs"] for run in runs])
    logs = np.log([run["error_h1"] for run in runs])
    line = np.polyfit(roots, logs, 1)
    assert line[0] < -0.55
    assert np.abs(logs - np.polyval(line, roots)).max() < np.log(4)


@pytest.mark.parametrize("case", CORNERS)
def test_a_solve_from_zero_takes_few_iterations(coppice, case):
    arguments = [*AUTO, "--tol", CORNERS[case], "--rtol", 1e-8, "--errors", "none"]
    steps = coppice.report("solve", f"{case}.toml", *arguments)["steps"]
    assert all(step["iterations"] <= 20 and step["reduction"] <= 1e-8 for step in steps)


def test_degrees_fall_towards_the_corner_and_are_drawn(coppice):
    outputs = ["-o", "u.vtu", "-o", "u.png"]
    final = coppice.report("solve", "lshape.toml", *AUTO, "--tol", 1e-5, *outputs)["final"]
    corners, degrees = cells_of(coppice.folder / "u.vtu")
    distances = np.linalg.norm(corners, axis=2).min(axis=1)
    assert (degrees.min(), degrees.max()) == (final["min_degree"], final["max_degree"])
    assert degrees[distances == 0].max() == 3
    assert degrees[distances > 0.1].min() >= 7
    mesh = meshio.read(coppice.folder / "u.vtu")
    x, y = mesh.points[:, :2].T
    exact = np.hypot(x, y) ** (2 / 3) * np.sin(2 / 3 * (np.arctan2(y, x) % (2 * np.pi)))
    assert mesh.point_data["u"] == pytest.approx(exact, abs=1e-5)
    panels = Image.open(coppice.folder / "u.png").text["Description"].splitlines()
    assert panels[1].startswith(f"degrees: from 3 to {final['max_degree']}")


def test_a_smooth_solution_gets_degrees_and_few_cells(coppice):
    coppice.write(
        "case.toml",
        'mesh = "square.msh"\n[equation]\nexact = "exp(x) * sin(y)"\n'
        '[boundary.all]\ndirichlet = "exp(x) * sin(y)"\n[scheme]\ndegree = "auto"\n',
    )
    report = coppice.report("solve", "case.toml", "--tol", 1e-10)
    assert report["final"]["cells"] <= 2 * report["steps"][0]["cells"]
    assert report["final"]["min_degree"] >= 7
    assert report["final"]["error_h1"] < 1e-10
    capped = coppice.report("solve", "case.toml", "--tol", 1e-7, "--max-degree", 4)["final"]
    assert capped["max_degree"] == 4
    assert capped["error_h1"] < 1e-7


@pytest.mark.parametrize("case", CORNERS)
def test_ranks_and_a_restart_change_no_bit(coppice, case):
    arguments = ["solve", f"{case}.toml", *AUTO, "--tol", 10 * CORNERS[case], "--errors", "none"]
    whole = coppice.report(*arguments, "-o", "one.vtu")
    assert checksums(coppice.report(*arguments, ranks=3)) == checksums(whole)
    many = coppice.report(*arguments, ranks=8)
    assert checksums(many) == checksums(whole)
    assert many["steps"][-1]["imbalance"] <= 1.1
    coppice.report(*arguments, "--steps", 1, "--checkpoint", "run.h5", ranks=3)
    again = coppice.report(*arguments, "--restart", "run.h5", "-o", "two.vtu", ranks=2)
    assert checksums(again) == checksums(whole)
    assert [step["max_degree"] for step in again["steps"]] == [
        step["max_degree"] for step in whole["steps"]
    ]
    one, two = (
        sorted(zip(map(bytes, corners), degrees, strict=True))
        for corners, degrees in (cells_of(coppice.folder / name) for name in ("one.vtu", "two.vtu"))
    )
    assert one == two
    assert "give --degree auto" in coppice.refusal("solve", f"{case}.toml", "--restart", "run.h5")


@pytest.mark.parametrize(
    "method", ["reftree", "reftree-bisect", "orb", "irb", "urb", "octree", "itb"]
)
def test_partitioners_balance_the_cost_and_not_the_cells(coppice, method):
    arguments = [*AUTO, "--relative-tol", 1e-3, "--partitioner", method, "--errors", "none"]
    report = coppice.report("solve", "nist/12-multiple.toml", *arguments, "-o", "u.vtu", ranks=3)
    data = meshio.read(coppice.folder / "u.vtu").cell_data
    flops = ((data["degree"][0] + 1) * (data["degree"][0] + 2)) ** 1.6
    work = np.bincount(data["part"][0], flops)
    assert report["steps"][-1]["imbalance"] <= 1.1
    assert work.max() / work.mean() <= 1.12


@pytest.mark.parametrize("rule", ["newest-vertex", "longest-edge", "red-green"])
def test_a_sequence_lowers_degrees_and_merges_cells(coppice, rule):
    coppice.edit("moving-peak.toml", "steps = 200", "steps = 16")
    arguments = ["solve", "moving-peak.toml", *AUTO, "--tol", 1e-4, "--refinement", rule]
    report = coppice.report(*arguments, "-o", "u.vtu")
    ends = list({step["t"]: step for step in report["steps"]}.values())
    assert all(step["estimate"] <= 1e-4 for step in ends)
    assert max(step["dofs"] for step in ends[8:]) < 1.6 * max(step["dofs"] for step in ends[:3])
    corners, degrees = cells_of(coppice.folder / "u.vtu")
    # The peak is at x = 0.75, and was at x = 0.25.
    nodes = [
        (degrees[abs(corners[:, :, 0].mean(axis=1) - x) < 0.15] ** 2).sum() for x in (0.25, 0.75)
    ]
    assert nodes[0] < 0.5 * nodes[1]
    assert checksums(coppice.report(*arguments, ranks=3)) == checksums(report)


@pytest.mark.parametrize(
    ("case", "tolerance", "more"),
    [
        ("nist/03-elastic-slit-1", 1e-4, ["--refinement", "red-green"]),
        ("nist/06-boundary-layer-mild", 1e-6, []),
        ("nist/08-oscillatory", 1e-4, []),
        ("nist/04-peak-sharp", 1e-5, ["--estimator", "hierarchical"]),
    ],
)
def test_the_true_error_meets_a_relative_tolerance(coppice, case, tolerance, more):
    final = coppice.report("solve", f"{case}.toml", *AUTO, "--relative-tol", tolerance, *more)[
        "final"
    ]
    assert final["min_degree"] < final["max_degree"]
    assert final["error_energy"] / final["energy_norm"] < 2 * tolerance
    assert final["dofs"] < 60_000


@pytest.mark.parametrize(("dimension", "tolerance"), [(2, 1e-8), (3, 1e-3)])
def test_cells_of_all_degrees_follow_a_shape(coppice, dimension, tolerance):
    """The data is right only on the true circle or sphere."""
    write_wedge(coppice, dimension)
    case = f"""
        mesh = "wedge.mesh"
        [equation]
        exact = "r^2 - r^1.3"
        source = "1.3 * {dimension - 0.7} * r^-0.7 - {2 * dimension}"
        [boundary.1]
        dirichlet = 0
        shape = "r - 1"
    """
    coppice.write("case.toml", case)
    final = coppice.report("solve", "case.toml", *AUTO, "--relative-tol", tolerance, ranks=2)[
        "final"
    ]
    assert final["min_degree"] < final["max_degree"]
    assert final["error_energy"] / final["energy_norm"] < 2 * tolerance


def test_grading_ends_where_coordinates_do_and_keeps_the_results(coppice):
    result = coppice.run("solve", "mitchell-square.toml", *AUTO, "--report", "report.json")
    assert result.returncode == 3
    assert "lost in the round-off of its coordinates" in result.stderr
    report = json.loads((coppice.folder / "report.json").read_text())
    assert report["final"]["error_h1"] < 1e-9
    assert report["warnings"] == []


def test_a_convex_corner_is_graded_too(coppice):
    report = coppice.report("solve", "nist/08-oscillatory.toml", *AUTO, "--relative-tol", 1e-5)
    assert len(report["steps"]) <= 10


def test_probes_and_forces_have_their_known_values(coppice):
    arguments = [*AUTO, "--relative-tol", 1e-3]
    report = coppice.report("solve", "nafems/t4.toml", *arguments, "-o", "A.mtx")
    assert report["final"]["min_degree"] < report["final"]["max_degree"]
    assert next(iter(report["probes"].values()))["u"] == pytest.approx(18.254, abs=0.002)
    fluxes = [boundary["flux"] for boundary in report["boundaries"].values()]
    assert sum(fluxes) == pytest.approx(0, abs=1e-4 * max(fluxes))
    solved = coppice.report("linsolve", "A.mtx", "--rhs", "A_b.mtx")
    assert solved["final"]["rows"] == report["final"]["dofs"]


def test_a_plate_held_on_a_curve_has_its_known_stress(coppice):
    report = coppice.report(
        "solve", "nafems/le10.toml", *AUTO, "--max-degree", 4, "--steps", 1, ranks=2
    )
    assert report["final"]["min_degree"] < report["final"]["max_degree"]
    assert report["probes"]["D"]["stress"][1] == pytest.approx(-5.38, rel=0.02)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["lshape.toml", *AUTO, "--uniform"], "give a number as the degree, or another marking"),
        (["lshape.toml", *AUTO, "--meshing", "bank-holst"], "or the meshing 'together'"),
        (["fichera.toml", *AUTO, "--max-degree", 7], "on tetrahedra make it 2 to 6"),
        (["lshape.toml", *AUTO, "--max-degree", 1], "a whole number from 2 to 10"),
        (["lshape.toml", "--degree", -1], "'-1' is not auto, or a whole number from 1 to 10"),
    ],
)
def test_what_does_not_go_with_it_is_refused(coppice, arguments, message):
    assert message in coppice.refusal("solve", *arguments)


def test_a_bound_on_a_fixed_degree_gets_a_note(coppice):
    result = coppice.run("solve", "lshape.toml", "--steps", 0, "--max-degree", 4)
    assert "max_degree is not used" in result.stderr
