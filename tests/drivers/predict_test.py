"""The model's counts against real runs, and its times against its formula."""

import math

import pytest

GPU = ["--machine", "machines/gpu.toml"]
SMALL = ["lshape.toml", "--max-dofs", 10_000]


def by_solver(report):
    return {entry["solver"]: entry for entry in report["solvers"]}


@pytest.mark.parametrize(
    ("ranks", "arguments"),
    [
        (2, ["kirsch.toml", "--max-dofs", 10_000]),
        (3, ["fichera.toml", "--max-dofs", 10_000, "--partitioner", "urb"]),
        (8, [*SMALL, "--refinement", "red-green"]),
        (3, [*SMALL, "--cycle", "local"]),
        (3, ["flow/shock-cone.toml", "--end", 0.01, "--max-cells", 5000]),
        (4, ["flow/sod.toml", "--end", 0.01, "--max-level", 3, "--degree", 0]),
    ],
)
def test_the_counts_are_those_of_real_ranks(coppice, ranks, arguments):
    solvers = by_solver(coppice.report("predict", *arguments, ranks=ranks))
    assert len(solvers) == (1 if "flow" in arguments[0] else 7)
    for name, entry in solvers.items():
        predicted, measured = entry["predicted"], entry["measured"]
        assert measured["messages"] > 0
        slack = {"ilu": 0.3, "fudop": 0.02}.get(name, 1e-12)
        for key in ("messages", "bytes"):
            assert predicted[key] == pytest.approx(measured[key], rel=slack), (name, key)
        assert predicted["exchanges"] == pytest.approx(measured["exchanges"], rel=0.3), name
        if name in ("multigrid", "additive", "fudop", "flow"):
            assert predicted["collectives"] == measured["collectives"], name
            assert predicted["launches"] == pytest.approx(
                measured["launches"], rel=0.2, abs=6
            ), name
        for work in ("solution", "step") if name == "multigrid" else ():
            for key in ("exchanges", "collectives", "launches", "fences"):
                found = entry[work]["measured"][key]
                assert entry[work]["predicted"][key] == pytest.approx(found, rel=0.35), (work, key)


def test_times_follow_the_counts_and_the_machine(coppice):
    result = coppice.run("predict", *SMALL, *GPU, "--parts", "2,64")
    assert "These are no measurements" in result.stdout
    report = coppice.report("predict", *SMALL, *GPU, "--parts", "2,64")
    assert report["predicted"]
    for entry in report["solvers"]:
        one, _, many = entry["points"]
        assert (one["parts"], one["efficiency"], one["seconds"]["messages"]) == (1, 1, 0)
        seconds, counts = many["seconds"], many["counts"]
        assert sum(seconds.values()) == pytest.approx(2 * seconds["total"])
        assert many["efficiency"] == pytest.approx(one["seconds"]["total"] / seconds["total"] / 64)
        assert seconds["compute"] >= one["seconds"]["compute"] / 64
        assert seconds["launches"] > 4e-6 * counts["launches"]
        assert seconds["messages"] > 2e-6 * counts["exchanges"]
        assert seconds["collectives"] >= counts["collectives"] * math.log2(64) * 2e-6 * 0.999
    assert by_solver(report)["fudop"]["points"][2]["counts"]["messages"] >= 64 * 63


def test_a_solution_and_a_step_are_their_iterations_and_more(coppice):
    report = coppice.report("predict", *SMALL, *GPU, "--parts", 8)
    real = coppice.report("solve", *SMALL)["steps"][-1]
    for entry in report["solvers"]:
        for point in entry["points"]:
            for work in (point["solution"], point["step"]):
                assert work["seconds"]["total"] > work["iterations"] * point["seconds"]["total"]
                allocations = work["counts"]["allocations"]
                assert work["seconds"]["allocations"] == pytest.approx(2e-4 * allocations)
    usual, ilu = (by_solver(report)[name]["points"][1] for name in ("multigrid", "ilu"))
    assert usual["step"]["iterations"] == real["iterations"]
    assert 6 <= usual["solution"]["iterations"] <= 8
    assert ilu["solution"]["iterations"] > 50


def test_several_ranks_give_their_iterations_and_their_times(coppice):
    arguments = ["predict", "lshape.toml", "--max-dofs", 3000, *GPU, "--parts", 64]
    report = coppice.report(*arguments, "--delay", 1e-5, ranks=3)
    assert report["machine"]["network"]["latency"] == pytest.approx(1.2e-5)
    schwarz = by_solver(report)["dd-schwarz"]
    one, three, many = (point["solution"]["iterations"] for point in schwarz["points"])
    assert one < three == many
    assert schwarz["solution"]["measured"]["seconds"] > 0
    assert schwarz["predicted"]["seconds"] == schwarz["points"][1]["seconds"]["total"]


def test_the_default_solver_scales_weakly_on_a_graded_mesh(coppice):
    """With parts so large, only the balance counts, and the speed of this machine does not."""

    def efficiency(cycle):
        arguments = [*SMALL, *GPU, "--parts", 16, "--weak", "--target", 1e11, "--cycle", cycle]
        return by_solver(coppice.report("predict", *arguments))["multigrid"]["points"][1][
            "efficiency"
        ]

    assert efficiency("global") > 0.9
    assert efficiency("local") < 0.6


def test_large_parts_scale_better(coppice):
    def efficiency(*more):
        report = coppice.report("predict", *SMALL, *GPU, "--parts", 16, *more)
        return by_solver(report)["ilu"]["points"][1]["efficiency"]

    assert efficiency() < 0.1
    assert 0.9 < efficiency("--weak", "--target", 1e9) <= 1


def test_a_solver_that_does_not_suit_is_left_out(coppice):
    arguments = ["bank-jimack/2-convection.toml", "--steps", 4, *GPU, "--parts", 4]
    solvers = by_solver(coppice.report("predict", *arguments))
    assert "needs a symmetric" in solvers["dd-schwarz"]["refusal"]
    assert len(solvers["dd-gmres"]["points"]) == 2


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("launch = 4e-6", "launch = 4", "device.launch: 4 is not allowed; write seconds"),
        ("bandwidth = 20e9", "bandwidth = 20", "write bytes a second"),
        ("latency = 2e-6", "", "'latency' is missing; give it under [network]"),
        ("gap =", "gaps =", "Did you mean 'gap'"),
    ],
)
def test_a_bad_machine_is_refused(coppice, old, new, expected):
    text = (coppice.folder / "machines/gpu.toml").read_text()
    (coppice.folder / "bad.toml").write_text(text.replace(old, new))
    assert expected in coppice.refusal("predict", *SMALL, "--machine", "bad.toml")


@pytest.mark.parametrize(
    ("ranks", "arguments", "expected"),
    [
        (1, SMALL, "give --machine"),
        (2, [*SMALL, "--delay", 1e-4], "--delay requires --machine"),
        (1, [*SMALL, *GPU, "--parts", 60_000], "more parts than the mesh has cells"),
        (1, [*SMALL, *GPU, "--end", 1], "this case is no flow"),
        (1, [*SMALL, *GPU, "--report", GPU[1]], "already reads"),
    ],
)
def test_bad_requests(coppice, ranks, arguments, expected):
    result = coppice.run("predict", *arguments, ranks=ranks)
    assert result.returncode == 2
    assert result.stderr.count(expected) == 1
