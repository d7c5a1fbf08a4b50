"""Probes, extremes, fluxes, forces and the relative tolerance."""

import math
import re

import numpy as np
import pytest

SQUARE = """Point(1) = {0, 0, 0}; Point(2) = {2, 0, 0}; Point(3) = {2, 1, 0}; Point(4) = {0, 1, 0};
Point(5) = {1, 0.2, 0}; Point(6) = {1, 0.7, 0};
Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {3, 4}; Line(4) = {4, 1}; Line(5) = {5, 6};
Curve Loop(1) = {1 : 4}; Plane Surface(1) = {1}; Line{5} In Surface{1}; Physical Surface(1) = {1};
Physical Curve("bottom") = {1}; Physical Curve("right") = {2}; Physical Curve("top") = {3};
Physical Curve("left") = {4}; Physical Curve("wire") = {5}; Mesh.MeshSizeMax = 0.4;
"""
BOX = """SetFactory("OpenCASCADE"); Box(1) = {0, 0, 0, 2, 1, 1}; Physical Volume(1) = {1};
Physical Surface("left") = {1}; Physical Surface("right") = {2}; Physical Surface("bottom") = {3};
Physical Surface("top") = {4}; Physical Surface("wire") = {5, 6}; Mesh.MeshSizeMax = 0.6;
"""


def write_case(coppice, dimension, text):
    coppice.write("box.geo", SQUARE if dimension == 2 else BOX)
    coppice.tool("gmsh", "box.geo", f"-{dimension}")
    coppice.write("case.toml", 'mesh = "box.msh"\n' + text)


def totals(results, key):
    return sum(np.array(boundary[key]) for boundary in results["boundaries"].values())


@pytest.mark.parametrize(
    ("case", "probe", "label", "reference"),
    [
        ("nafems/t4", "E", "u", 18.3),
        ("nafems/le1", "D", "stress_yy", 92.7),
        ("nafems/le10", "D", "stress_yy", -5.38),
        ("cook", "corner", "u_y", 7.77),
    ],
)
def test_an_example_prints_its_reference_value(coppice, case, probe, label, reference):
    result = coppice.run("solve", f"{case}.toml")
    assert result.returncode == 0, result.stderr
    (row,) = re.findall(rf"^probe {probe}: {label} .*", result.stdout, re.M)
    assert float(row.split()[-1]) == pytest.approx(reference, rel=0.01)
    assert f" {probe}.u" in result.stdout.splitlines()[0]


@pytest.mark.parametrize(("dimension", "degree"), [(2, 1), (2, 2), (2, 5), (3, 1), (3, 3)])
def test_all_results_of_an_exact_solution_are_exact(coppice, dimension, degree):
    """Three Dirichlet sides meet at corners, whose reactions must be shared out."""
    k = min(degree - 1, 1)
    u = f'"1 + 3 * x - y + {k} * x * y"'
    at = [0.83, 0.41, 0.3][:dimension]
    sides = "".join(f"[boundary.{name}]\ndirichlet = {u}\n" for name in ("left", "bottom", "top"))
    robin = f'robin = {{ c = 5, g = "2 * (3 + {k} * y) + 5 * (7 - y + {2 * k} * y)" }}'
    text = f"[equation]\ndiffusion = 2\n{sides}[boundary.right]\n{robin}\n[probe.p]\nat = {at}\n"
    write_case(coppice, dimension, text)
    arguments = ["--degree", degree, "--steps", 1, "--uniform", "--rtol", 1e-13]
    report = coppice.report("solve", "case.toml", *arguments, ranks=3)
    x, y = at[:2]
    expected = {
        "left": (1, 0.5, -6 - k),
        "right": (1, 6.5 + k, 6 + k),
        "bottom": (2, 4, 4 - 4 * k),
        "top": (2, 3 + k, -4 + 4 * k),
    }
    for results in (report, *report["steps"]):
        probe = results["probes"]["p"]
        assert probe["u"] == pytest.approx(1 + 3 * x - y + k * x * y)
        assert probe["gradient"] == pytest.approx([3 + k * y, k * x - 1, 0][:dimension], abs=1e-8)
        for name, values in expected.items():
            found = [results["boundaries"][name][key] for key in ("measure", "mean", "flux")]
            assert found == pytest.approx(values, abs=1e-8), name
    final = report["final"]
    assert (final["least"], final["greatest"]) == pytest.approx((0, 7 + k), abs=1e-9)
    assert final["energy_norm"] == pytest.approx(math.sqrt(152 / 3 if k else 40))
    assert final["relative_estimate"] < 1e-8


@pytest.mark.parametrize(("dimension", "degree"), [(2, 1), (2, 3), (3, 1), (3, 2)])
@pytest.mark.parametrize("is_elastic", [False, True])
def test_fluxes_balance_the_sources_on_any_ranks(coppice, dimension, degree, is_elastic):
    def vector(*entries):
        return list(entries[:dimension]) if is_elastic else repr(entries[0])

    material = 'kind = "elasticity"\nyoung = "10 + x"\npoisson = 0.3\nforce'
    equation = material if is_elastic else 'diffusion = "1 + y"\nsource'
    sliding = vector("free", 0, "free") if is_elastic else '"x"'
    write_case(
        coppice,
        dimension,
        f"""[equation]\n{equation} = {vector("3 * x", -1, 2)}
        [boundary.left]\ndirichlet = {vector("y / 10", 0, 0)}
        [boundary.bottom]\ndirichlet = {sliding}\n{"pressure = 2" if is_elastic else ""}
        [boundary.top]\nrobin = {{ c = "1 + x", g = {vector("sin(x)", 1, 0)} }}
        [boundary.wire]\n{"traction" if is_elastic else "neumann"} = {vector(4, "x", 1)}
        [probe.corner]\nat = {[2, 1, 1][:dimension]}
        [probe.inside]\nat = {[1, 0.45, 0.5][:dimension]}""",
    )
    arguments = ["solve", "case.toml", "--degree", degree, "--steps", 2, "--rtol", 1e-11]
    one, three = (coppice.report(*arguments, ranks=ranks) for ranks in (1, 3))
    source = [6, -2, 4][:dimension] if is_elastic else 6
    for step, other in zip(one["steps"], three["steps"], strict=True):
        assert -totals(step, "force" if is_elastic else "flux") == pytest.approx(source, abs=1e-7)
        for key in ("probes", "boundaries", "least", "greatest", "relative_estimate"):
            assert step[key] == other[key], key


def test_a_probe_has_the_stress_of_uniform_tension(coppice):
    text = """[equation]\nkind = "elasticity"\nyoung = 100\npoisson = 0.25
    [boundary.left]\ndirichlet = [0, "-y / 100", "-z / 100"]\n[boundary.right]\ntraction = [4, 0, 0]
    [probe.p]\nat = [2, 1, "1 / 2"]"""
    write_case(coppice, 3, text)
    report = coppice.report("solve", "case.toml", "--steps", 0, "--rtol", 1e-12)
    probe = report["probes"]["p"]
    assert probe["u"] == pytest.approx([0.08, -0.01, -0.005])
    assert probe["stress"] == pytest.approx([4, 0, 0, 0, 0, 0], abs=1e-8)
    assert probe["von_mises"] == pytest.approx(4)
    assert report["boundaries"]["left"]["force"] == pytest.approx([-4, 0, 0], abs=1e-8)
    assert report["final"]["greatest"] == pytest.approx(math.hypot(0.08, 0.01, 0.01))


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("at = [0.9, 1.4]", "(0.9, 1.4) lies outside the domain, at a distance of 0.5"),
        ("at = [1e9, 0]", "at a distance of 1e+09"),
        ("at = [0.3, 0.2, 0]", "give the probe 2 coordinates"),
        ('at = ["x", 0]', "a probe stays in one place"),
        ("", "add at = [x, y]"),
    ],
)
def test_a_bad_probe_is_refused(coppice, line, message):
    coppice.edit("nafems/t4.toml", "at = [0.6, 0.2]", line)
    assert message in coppice.refusal("solve", "nafems/t4.toml", ranks=2)


@pytest.mark.parametrize("degree", [1, 3])
def test_a_probe_on_a_curved_boundary_is_found_and_one_just_beyond_it_is_doubted(coppice, degree):
    def run(scale):
        at = [scale * 3.25 * math.cos(0.7), scale * 2.75 * math.sin(0.7)]
        text = (coppice.folder / "nafems/le1.toml").read_text().replace("[2, 0]", str(at))
        coppice.write("nafems/rim.toml", text)
        arguments = ["--degree", degree, "--uniform", "--steps", 3, "--relative-tol", 1e-12]
        return coppice.report("solve", "nafems/rim.toml", *arguments)

    on_rim = run(1)
    assert not on_rim["warnings"]
    xx, yy, _, xy, _, _ = on_rim["probes"]["D"]["stress"]
    normal = np.array([math.cos(0.7) / 3.25, math.sin(0.7) / 2.75])
    pull = normal @ np.array([[xx, xy], [xy, yy]]) @ normal / (normal @ normal)
    assert pull == pytest.approx(10, rel=0.05 if degree == 1 else 1e-4)
    beyond = run(1.01 if degree == 1 else 1.001)
    assert [warning["kind"] for warning in beyond["warnings"]] == ["probe-outside"]


@pytest.mark.parametrize("estimator", ["residual", "hierarchical"])
@pytest.mark.parametrize(("case", "degree"), [("lshape", 1), ("lshape", 4), ("fichera", 2)])
def test_a_relative_tolerance_ends_near_that_error(coppice, case, degree, estimator):
    arguments = ["--degree", degree, "--estimator", estimator, "--relative-tol", 0.01]
    report = coppice.report("solve", f"{case}.toml", *arguments)
    final = report["final"]
    assert final["stopped_by"] == "tol"
    assert final["relative_estimate"] <= 0.01 < report["steps"][-2]["relative_estimate"]
    assert 0.5 < final["error_energy"] / final["energy_norm"] / final["relative_estimate"] < 2


def test_a_relative_tolerance_ignores_units_and_offsets(coppice):
    def dofs(text):
        write_case(coppice, 2, text)
        return coppice.report("solve", "case.toml", "--relative-tol", 0.03)["final"]["dofs"]

    case = "[equation]\ndiffusion = {}\nsource = {}\n[boundary.left]\ndirichlet = {}"
    assert dofs(case.format(1e-6, 1e-5, 300)) == pytest.approx(dofs(case.format(1, 1, 0)), rel=0.2)
    assert dofs(case.format(1, 0, 300)) < 200


def test_a_missed_relative_tolerance_is_noted(coppice):
    result = coppice.run("solve", "lshape.toml", "--relative-tol", 1e-4, "--max-dofs", 500)
    assert "still above relative_tol = 0.0001; raise --max-dofs" in result.stderr


def test_a_restart_keeps_the_results_and_takes_new_probes(coppice):
    arguments = ["solve", "nafems/t4.toml", "--steps"]
    whole = coppice.report(*arguments, 4)
    coppice.report(*arguments, 2, "--checkpoint", "run.h5")
    coppice.edit("nafems/t4.toml", "[scheme]", '[probe."new one"]\nat = [0, 0]\n[scheme]')
    resumed = coppice.report(*arguments, 4, "--restart", "run.h5", ranks=3)
    for k, (step, other) in enumerate(zip(whole["steps"], resumed["steps"], strict=True)):
        value = other["probes"].pop("new one", {"u": None})["u"]
        assert value == (pytest.approx(100, rel=1e-14) if k >= 2 else None)
        for key in ("probes", "boundaries", "greatest", "relative_estimate"):
            assert step[key] == other[key], key


def test_fluxes_that_round_off_hides_are_doubted(coppice):
    def warnings(value):
        text = f"""[equation]\ndiffusion = "if(x < 0.9, 1e14, 1)"
        [boundary.left]\ndirichlet = {value}\n[boundary.right]\ndirichlet = {value + 1}"""
        write_case(coppice, 2, text)
        return {w["kind"] for w in coppice.report("solve", "case.toml", "--steps", 0)["warnings"]}

    assert "flux-round-off" in warnings(300) - warnings(0)


@pytest.mark.parametrize("ranks", [1, 3])
def test_a_flow_has_probes_and_the_force_on_each_wall(coppice, ranks):
    state = "density = 2\npressure = 3\nvelocity = [0.5, 0]\n"
    walls = "".join(f'[boundary.{name}]\nkind = "wall"\n' for name in ("top", "bottom"))
    text = f'[initial]\n{state}{walls}[boundary.all]\nkind = "state"\n{state}[probe.p]\nat = [1, 1]'
    write_case(coppice, 2, text)
    arguments = ["flow", "case.toml", "--end", 0.01, "--max-level", 0]
    report = coppice.report(*arguments, ranks=ranks)
    for results in (report, report["steps"][0]):
        probe = results["probes"]["p"]
        found = [probe["density"], probe["pressure"], probe["mach"], *probe["velocity"]]
        assert found == pytest.approx([2, 3, 0.5 / math.sqrt(2.1), 0.5, 0], abs=1e-12)
        forces = {name: wall["force"] for name, wall in results["boundaries"].items()}
        assert forces == {"top": pytest.approx([0, 6]), "bottom": pytest.approx([0, -6])}
    coppice.edit("case.toml", "at = [1, 1]", "at = [1, 1.25]")
    assert "at a distance of 0.25" in coppice.refusal(*arguments, ranks=ranks)


def test_a_probe_in_a_shock_tube_finds_the_star_state(coppice):
    coppice.write(
        "flow/p.toml",
        (coppice.folder / "flow/sod.toml").read_text() + "[probe.p]\nat = [0.6, 0.01]\n",
    )
    probe = coppice.report("flow", "flow/p.toml", "--max-level", 2)["probes"]["p"]
    assert (probe["pressure"], probe["velocity"][0]) == pytest.approx((0.30313, 0.92745), rel=0.02)
