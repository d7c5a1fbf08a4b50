"""refine --size and --optimize, on meshes by Gmsh."""

import meshio
import numpy as np
import pytest
from remeshing import sized_share, tag_measures


def test_a_flat_solid_coarsens_with_its_measures_on_any_ranks(coppice):
    coppice.tool("gmsh", "anvil.geo", "-3", "-clscale", 0.2, "-o", "fine.msh")
    fine = coppice.report("info", "fine.msh")
    arguments = ["refine", "fine.msh", "--size", "0.1 * (1 + 0.25 * x)"]
    report = coppice.report(*arguments, "-o", "coarse.msh")
    written = coppice.report("info", "coarse.msh")
    assert written["final"]["mesh_checksum"] == report["final"]["mesh_checksum"]
    assert written["final"]["cells"] < fine["final"]["cells"] / 3
    assert written["final"]["conforming"]
    assert written["final"]["worst_quality"] >= 0.3
    assert tag_measures(written) == pytest.approx(tag_measures(fine), rel=1e-13)
    share = sized_share(coppice.folder / "coarse.msh", 0.1)
    assert report["final"]["sized_edges"] == pytest.approx(share)
    assert share >= 0.9
    for ranks, threads in ((1, 2), (2, 1), (3, 1), (8, 1)):
        other = coppice.report(*arguments, "--threads", threads, ranks=ranks)
        assert other["final"] == report["final"]


@pytest.mark.parametrize("name", ["anvil", "bracket"])
def test_slivers_are_repaired(coppice, name):
    coppice.tool(
        "gmsh", f"{name}.geo", "-3", "-clscale", 0.4, "-optimize_threshold", 0, "-o", "raw.msh"
    )
    report = coppice.report("refine", "raw.msh", "--optimize", ranks=2)
    raw, mended = report["steps"]
    assert raw["worst_quality"] < 0.1
    assert report["final"]["worst_quality"] == pytest.approx(mended["worst_quality"])
    assert mended["worst_quality"] >= 0.3
    assert mended["cells"] == pytest.approx(raw["cells"], rel=0.1)


def test_new_vertices_are_snapped_and_predictive_balancing_evens_the_splits(coppice):
    arguments = ["refine", "bore.msh", "--size", "0.04 + 0.15 * x", "-o", "snapped.msh"]
    arguments += ["--shape", "bore=sqrt((x - 0.6)^2 + (y - 0.5)^2) - 0.24"]
    reports = [
        coppice.report(*arguments, "--balance", when, ranks=3) for when in ("before", "after")
    ]
    before, after = (max(step["refinement_imbalance"] for step in r["steps"]) for r in reports)
    assert before < 1.06 < after
    assert reports[0]["steps"][-1]["off_shape"] == 0
    assert reports[0]["final"] == reports[1]["final"]
    mesh = meshio.read(coppice.folder / "snapped.msh")
    on_bore = mesh.cell_data_dict["gmsh:physical"]["triangle"] == 12
    points = mesh.points[mesh.cells_dict["triangle"][on_bore]]
    assert np.hypot(points[..., 0] - 0.6, points[..., 1] - 0.5) == pytest.approx(0.24, abs=1e-9)


def test_vertices_that_cannot_reach_their_shape_get_a_note(coppice):
    """The shape is the circle at the input's vertices, and has no zero between some of them."""
    shape = "bore=if(abs(y) > 0.02 && abs(y) < 0.06, 1, r - 0.5)"
    result = coppice.run("refine", "annulus.msh", "--size", 0.03, "--shape", shape, ranks=2)
    assert result.returncode == 0, result.stderr
    assert result.stderr.count("vertices are not on their --shape") == 1


@pytest.mark.parametrize(
    ("arguments", "status", "expected"),
    [
        (["--size", "0.5 - x"], 2, "--size: the value at"),
        (["--size", "x +"], 2, "--size: "),
        (["--size", "1e-4"], 3, "this size asks for about"),
        (["--size", "0.01", "--max-memory", 0.1], 3, "max_memory is"),
        (["--size", "0.2", "--steps", 2], 2, "excludes"),
        (["--optimize", "--shape", "r - 1"], 2, "write NAME=FORMULA"),
        (["--optimize", "--shape", "boer=r - 1"], 2, "Did you mean 'bore'?"),
        (["--optimize", "--shape", "bore=r - 3"], 2, "is not on this shape"),
        (["--optimize", "--feature-angle", 120], 2, "--feature-angle"),
        (["--feature-angle", 20], 2, "add --size or --optimize"),
    ],
)
def test_bad_input_is_refused_before_any_work(coppice, arguments, status, expected):
    assert expected in coppice.refusal(
        "refine", "bore.msh", *arguments, "-o", "new.msh", ranks=2, status=status
    )
    assert not list(coppice.folder.glob("new*"))


def test_stretched_cells_end_as_a_second_pass_would(coppice):
    coppice.take_case("needle", 3)
    first = coppice.report("refine", "needle.msh", "--size", 4e-7, "-o", "once.msh")["final"]
    second = coppice.report("refine", "once.msh", "--size", 4e-7)["final"]
    assert first["cells"] < min(25_000, 1.15 * second["cells"])
    assert first["sized_edges"] > 0.98


@pytest.mark.parametrize(("name", "size", "mean"), [("anvil", 0.06, 0.845), ("plate", 0.02, 0.94)])
def test_the_fit_and_the_mean_quality(coppice, name, size, mean):
    formula = f"{size} * (1 + 0.25 * x)"
    report = coppice.report("refine", f"{name}.msh", "--size", formula, "-o", "new.msh")
    assert report["mesh"]["mean_quality"] > mean
    assert sized_share(coppice.folder / "new.msh", size, 0.7, 1.4) > 0.93


def test_over_refinement_adds_cells_on_any_ranks(coppice):
    arguments = ["refine", "plate.msh", "--size", "0.002 + 0.9 * abs(x - 1)"]
    plain = coppice.report(*arguments)
    one, three = (coppice.report(*arguments, "--over-refine", ranks=n) for n in (1, 3))
    assert one["final"] == three["final"]
    assert one["final"]["conforming"]
    assert one["steps"][1]["added"] > plain["steps"][1]["added"]
