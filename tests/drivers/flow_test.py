"""The flow command, on the examples."""

import json
import os
import pty
import subprocess
import xml.etree.ElementTree as ET

import meshio
import numpy as np
import pytest
from flows import CONE_PRESSURE, SHOCK_ANGLE, cone_figures

SOD = "flow/sod.toml"


@pytest.mark.parametrize("ranks", [1, 3])
def test_sods_plateaus_are_the_exact_ones(coppice, ranks):
    report = coppice.report("flow", SOD, "-o", "sod.pvd", ranks=ranks)
    frames = list(ET.parse(coppice.folder / "sod.pvd").iter("DataSet"))
    assert [float(frame.get("timestep")) for frame in frames] == pytest.approx(np.arange(11) / 50)
    mesh = meshio.read(coppice.folder / frames[-1].get("file"))
    assert len(mesh.cells[0]) == report["final"]["cells"]
    x = mesh.points[mesh.cells[0].data, 0].mean(axis=1)
    data = {name: values[0].squeeze() for name, values in mesh.cell_data.items()}
    for low, high, density in ((0.52, 0.66, 0.42632), (0.71, 0.83, 0.26557)):
        plateau = (low < x) & (x < high)
        mach = 0.92745 / np.sqrt(1.4 * 0.30313 / density)
        for values, exact in (
            (data["density"], density),
            (data["pressure"], 0.30313),
            (data["velocity"][:, 0], 0.92745),
            (data["mach"], mach),
        ):
            assert values[plateau].mean() == pytest.approx(exact, rel=0.002)
            assert values[plateau] == pytest.approx(exact, rel=0.015)  # Ripples behind the shock.
    assert report["final"]["mass"] == pytest.approx(0.05 * 1.125 / 2, rel=1e-12)
    assert report["final"]["stopped_by"] == "end"
    assert sum(step["time_steps"] for step in report["steps"]) == report["final"]["time_steps"]


def test_adapting_matches_a_uniform_mesh_with_a_third_of_the_updates(coppice):
    coppice.report("refine", "flow/sod.msh", "--steps", 3, "-o", "fine.msh")
    uniform = coppice.report("flow", SOD, "--mesh", "fine.msh", "--max-level", 0)["final"]
    adaptive = coppice.report("flow", SOD)["final"]
    assert adaptive["error_l1"] <= uniform["error_l1"]
    assert adaptive["cell_updates"] <= uniform["cell_updates"] / 3


def test_the_cone_is_taylor_and_maccolls(coppice):
    report = coppice.report("flow", "flow/cone.toml", "--max-cells", 15000, "-o", "c.vtu", ranks=2)
    assert report["final"]["stopped_by"] == "steady"
    pressure, angle = cone_figures(coppice.folder / "c.vtu")
    assert pressure == pytest.approx(CONE_PRESSURE, rel=0.02)
    assert angle == pytest.approx(SHOCK_ANGLE, abs=0.5)


def test_the_shock_travels_at_mach_2_and_is_reflected_by_the_cone(coppice):
    arguments = ["--max-cells", 8000, "--end", 0.25, "--partitioner", "irb", "-o", "s.vtu"]
    final = coppice.report("flow", "flow/shock-cone.toml", *arguments, ranks=2)["final"]
    assert final["conforming"]
    assert final["most_cells"] <= 8000
    mesh = meshio.read(coppice.folder / "s.vtu")
    centres = mesh.points[mesh.cells[0].data].mean(axis=1)
    pressure = mesh.cell_data["pressure"][0].ravel()
    crossing = (centres[:, 0] < 0) & (np.abs(pressure - 2.75) < 1)
    assert centres[crossing, 1].mean() == pytest.approx(0.4 - 2 * 0.25, abs=0.015)
    assert 6 < pressure.max() < 15  # A flat wall would give 15.


def test_a_remeshed_run_restarts_only_as_one_of_the_same_input(coppice):
    arguments = ["flow", SOD, "--max-level", 2, "--enrichment", "edges", "--end", 0.04]
    whole = coppice.report(*arguments, "--checkpoint", "run.h5")["final"]
    again = coppice.report(*arguments, "--restart", "run.h5", ranks=2)["final"]
    assert again["solution_checksum"] == whole["solution_checksum"]
    coppice.report("refine", "flow/sod.msh", "-o", "other.msh")
    for change, expected in (
        (["--mesh", "other.msh"], "mesh: "),
        (["--enrichment", "forest"], "edges"),
    ):
        result = coppice.run(*arguments, *change, "--restart", "run.h5")
        assert result.returncode == 2
        assert expected in result.stderr


def test_gas_leaves_through_the_vent(coppice):
    arguments = ["--max-cells", 4000, "-o", "v.vtu", "-o", "v.png", "-o", "v.msh"]
    assert coppice.report("flow", "flow/vent.toml", *arguments)["final"]["shortened"] == 0
    mesh = meshio.read(coppice.folder / "v.vtu")
    in_vent = mesh.points[mesh.cells[0].data, 1].mean(axis=1) > 0.7
    assert mesh.cell_data["velocity"][0][in_vent, 1].mean() > 0.3
    assert meshio.read(coppice.folder / "v.msh").point_data["density"].min() > 0


def test_threads_do_not_change_a_bit(coppice):
    arguments = ["flow/shock-cone.toml", "--max-cells", 6000, "--end", 0.08]
    one, two = (coppice.report("flow", *arguments, "--threads", n)["final"] for n in (1, 2))
    assert one["adaptations"] > 0
    assert one == two


@pytest.mark.parametrize("ranks", [1, 3])
def test_a_state_that_is_not_physical_ends_with_3_and_the_last_good_one(coppice, ranks):
    state = 'kind = "state"\ndensity = 1\npressure = "1 - 20 * t"'
    coppice.edit(SOD, 'kind = "wall"', state)
    result = coppice.run(
        "flow", SOD, "--max-level", 0, "-o", "u.vtu", "--report", "r.json", ranks=ranks
    )
    assert result.returncode == 3
    assert result.stderr.count("boundary.all.pressure") == 1
    final = json.loads((coppice.folder / "r.json").read_text())["final"]
    assert final["stopped_by"] == "limit"
    assert 0.045 < final["t"] < 0.05
    assert meshio.read(coppice.folder / "u.vtu").cell_data["pressure"][0].min() > 0


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("density = 0.125", 'density = "0.9 - x"', "region.driven.density: the value at (0.9"),
        ("pressure = 0.1", "pressure = -0.1", "sod.toml:19: region.driven.pressure"),
        ('[boundary.all]\nkind = "wall"', "", "has no condition; add [boundary.all]"),
        ('kind = "wall"', 'kind = "farfield"', "Did you mean 'far-field'?"),
        ('kind = "wall"', 'kind = "wall"\ndensity = 1', 'needs kind = "state"'),
        ('kind = "wall"', 'kind = "wall"\nshape = "y - t"', "cannot move"),
        ("region.driven", "region.drivn", "Did you mean"),
        ("end = 0.2", 'end = 0.2\nstepping = "locl"', "Did you mean 'local'?"),
        ("end = 0.2", "", "the run has no end"),
        ("end = 0.2", "end = 0.2\nsteady = true", "a steady run has no time"),
        ("[gas]\ngamma = 1.4", "[equation]", "run 'coppice solve'"),
    ],
)
def test_bad_input_is_refused_with_its_place(coppice, old, new, expected):
    coppice.edit(SOD, old, new)
    assert expected in coppice.refusal("flow", SOD, "-o", "u.pvd", ranks=2)
    assert not list(coppice.folder.glob("u*"))


def test_solve_points_to_flow(coppice):
    assert "run 'coppice flow'" in coppice.run("solve", SOD).stderr


def test_a_terminal_is_told_the_time_left(coppice):
    reader, terminal = pty.openpty()
    command = [os.environ["COPPICE_COMMAND"], "flow", SOD, "--max-level", "2"]
    subprocess.run(command, cwd=coppice.folder, stdout=subprocess.PIPE, stderr=terminal, check=True)
    assert b"cells, about 0:00:0" in os.read(reader, 100_000)
    assert coppice.run(*command[1:]).stderr == ""
