"""Cases that step the time, and the series that they write."""

import xml.etree.ElementTree as ET

import meshio
import numpy as np
import pytest


def shorten(coppice, moves):
    coppice.edit("moving-peak.toml", "steps = 200", f"steps = {moves}")


@pytest.mark.parametrize(
    ("rule", "ranks"), [("newest-vertex", 1), ("longest-edge", 2), ("red-green", 2)]
)
def test_cells_and_memory_stay_level_over_200_moves(coppice, rule, ranks):
    arguments = ["moving-peak.toml", "--tol", 0.15, "--refinement", rule]
    report = coppice.report("solve", *arguments, ranks=ranks)
    assert report["run"]["refinement"] == rule
    ends = list({step["t"]: step for step in report["steps"]}.values())
    assert [step["t"] for step in ends] == pytest.approx(np.linspace(0, 1, 201))
    assert all(step["estimate"] <= 0.15 for step in ends)
    for name in ("cells", "forest_bytes", "peak_bytes"):
        early, late = (np.mean([step[name] for step in ends[k : k + 50]]) for k in (50, 150))
        # Memory comes in by huge pages, and 250 more steps keep 3 kB of results each.
        slack = 2.5e6 + 250 * 3e3 if name == "peak_bytes" else 0
        assert late == pytest.approx(early, rel=0.05, abs=slack)
    assert max(step["cells"] for step in ends) < 1.5 * ends[0]["cells"]


@pytest.mark.parametrize("ranks", [1, 3])
def test_the_series_shows_the_peak_at_each_time(coppice, ranks):
    shorten(coppice, 4)
    (coppice.folder / "out").mkdir()
    outputs = ["-o", "out/a&b.pvd", "-o", "last.vtu"]
    report = coppice.report("solve", "moving-peak.toml", "--tol", 0.1, *outputs, ranks=ranks)
    cells = {step["t"]: step["cells"] for step in report["steps"]}
    frames = list(ET.parse(coppice.folder / "out/a&b.pvd").iter("DataSet"))
    assert [float(frame.get("timestep")) for frame in frames] == [0, 0.25, 0.5, 0.75, 1]
    for frame in frames:
        t = float(frame.get("timestep"))
        mesh = meshio.read(coppice.folder / "out" / frame.get("file"))
        assert len(mesh.cells[0]) == cells[t]
        centre = 0.5 + 0.25 * np.array([np.cos(2 * np.pi * t), np.sin(2 * np.pi * t)])
        assert mesh.points[mesh.point_data["u"].argmax(), :2] == pytest.approx(centre, abs=0.02)
    assert len(meshio.read(coppice.folder / "last.vtu").cells[0]) == cells[1]


def test_a_failure_leaves_the_series_so_far(coppice):
    shorten(coppice, 4)
    coppice.edit("moving-peak.toml", "[equation]", '[equation]\ndiffusion = "0.6 - t"')
    result = coppice.run("solve", "moving-peak.toml", "--max-dofs", 200, "-o", "u.pvd", ranks=2)
    assert result.returncode == 2
    assert "equation.diffusion at t = 0.75" in result.stderr
    frames = ET.parse(coppice.folder / "u.pvd").iter("DataSet")
    assert [(coppice.folder / frame.get("file")).exists() for frame in frames] == [True] * 3


def test_times_that_miss_the_tolerance_are_counted(coppice):
    shorten(coppice, 2)
    result = coppice.run("solve", "moving-peak.toml", "--max-dofs", 200)
    assert "at 3 of 3 times; raise --max-dofs" in result.stderr


def test_a_single_mesh_is_a_series_of_one(coppice):
    final = coppice.report("refine", "lshape.msh", "-o", "fine.pvd")["final"]
    (frame,) = ET.parse(coppice.folder / "fine.pvd").iter("DataSet")
    assert len(meshio.read(coppice.folder / frame.get("file")).cells[0]) == final["cells"]
