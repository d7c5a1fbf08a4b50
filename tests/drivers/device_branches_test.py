"""A GPU's branches give the meshes, parts and solutions that a CPU's do."""

import os

import pytest

RUNS = [
    "solve lshape.toml --max-dofs 20000",
    "solve kirsch.toml --max-dofs 5000 --estimator hierarchical --partitioner octree",
    "solve bracket.toml --max-dofs 10000 --refinement red-green --partitioner irb",
    "solve fichera.toml --max-dofs 5000 --refinement longest-edge --partitioner itb",
    "solve bank-jimack/2-convection.toml --solver multigrid --steps 3",
    "solve moving-peak.toml --tol 0.5",
    "solve kirsch.toml --degree 4 --max-dofs 3000 --estimator hierarchical",
    "solve fichera.toml --degree 3 --max-dofs 5000 --refinement red-green",
    "partition plate.msh --steps 3 --parts 7 --partitioner urb --smooth 1",
]


@pytest.fixture
def both_reports(coppice, monkeypatch):
    def run(words):
        device = coppice.report(*words.split(), ranks=2)
        monkeypatch.setenv("COPPICE_COMMAND", os.environ["COPPICE_HOST_COMMAND"])
        return device, coppice.report(*words.split(), ranks=2)

    return run


@pytest.mark.parametrize("words", RUNS)
def test_the_results_are_bitwise_equal(both_reports, words):
    device, host = both_reports(words)
    assert device["final"]["mesh_checksum"] == host["final"]["mesh_checksum"]
    assert device["final"].get("solution_checksum") == host["final"].get("solution_checksum")
    assert device["partition"]["cut"] == host["partition"]["cut"]


def test_the_self_test_passes_with_staged_messages(coppice):
    assert all(test["passed"] for test in coppice.report("selftest", ranks=2)["tests"])


@pytest.mark.parametrize(("mesh", "size"), [("anvil.msh", 0.1), ("plate.msh", 0.02)])
def test_remeshing_differs_only_by_the_rounding_of_smoothing(both_reports, mesh, size):
    """Smoothing adds up a star's cells lane by lane, and a GPU's thread has one lane."""
    device, host = both_reports(f"refine {mesh} --size {size}+0.05*x*x")
    for count in ("collapsed", "added"):
        assert device["steps"][1][count] == host["steps"][1][count] > 0
    for figure in ("cells", "sized_edges"):
        assert device["final"][figure] == pytest.approx(host["final"][figure], rel=0.01)


@pytest.mark.parametrize("stepping", ["global", "local"])
def test_a_flow_differs_only_by_rounding(both_reports, stepping):
    device, host = both_reports(
        f"flow flow/sod.toml --max-level 2 --end 0.05 --stepping {stepping}"
    )
    assert device["final"]["error_l1"] == pytest.approx(host["final"]["error_l1"], rel=1e-6)
