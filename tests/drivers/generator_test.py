"""`coppice mesh`, and a case that has its mesh generated."""

import math

import pytest

CUBE = "-1,-1,-1,1,1,1"
SIDES = ["xmin", "xmax", "ymin", "ymax", "zmin", "zmax"]


def generated(coppice, box, size, inside=None, *options, ranks=1):
    shape = ["--inside", inside] if inside else []
    return coppice.report("mesh", "--box", box, "--size", size, *shape, *options, ranks=ranks)


def measures(report):
    return {group["name"]: group["measure"] for group in report["mesh"]["boundaries"]}


@pytest.mark.parametrize(
    ("box", "inside", "volume", "surface"),
    [
        (CUBE, "r - 1", 4 / 3 * math.pi, 4 * math.pi),  # It touches the sides.
        (
            "-1.5,-1.5,-0.5,1.5,1.5,0.5",
            "hypot(hypot(x, y) - 1, z) - 0.4",
            0.32 * math.pi**2,
            1.6 * math.pi**2,
        ),
        (CUBE, "0.5 - hypot(x, y)", 8 - math.pi / 2, 2 * math.pi),
        ("-1,-1,1,1", "0.5 - r", 4 - math.pi / 4, math.pi),
        ("-1,-1,1,1", "if(r < 0.8, -1, 1)", 0.64 * math.pi, 1.6 * math.pi),
    ],
)
def test_the_measure_converges_at_second_order_with_fair_cells(
    coppice, box, inside, volume, surface
):
    coarse, fine = (generated(coppice, box, size, inside) for size in (0.16, 0.08))
    errors = [abs(report["final"]["measure"] / volume - 1) for report in (coarse, fine)]
    assert errors[1] < min(0.006, errors[0] / 3)
    assert measures(fine)["surface"] == pytest.approx(surface, rel=0.005)
    for report in (coarse, fine):
        assert report["final"]["conforming"] and report["mesh"]["pieces"] == 1
        assert report["final"]["worst_quality"] > 0.3


def test_a_box_keeps_its_sides_and_a_plane_cuts_it_exactly(coppice):
    whole = generated(coppice, "0,0,0,3,2,1", "0.1 + 0.2 * x")
    assert measures(whole) == pytest.approx(dict(zip(SIDES, [2, 2, 3, 3, 6, 6], strict=True)))
    shortest, longest = whole["mesh"]["edge_lengths"]
    assert shortest < 0.14 and longest > 0.6
    cut = generated(coppice, "0,0,0,3,2,1", 0.2, "x + 0.3 * y - 2")
    wanted = {
        "xmin": 2,
        "ymin": 2,
        "ymax": 1.4,
        "zmin": 3.4,
        "zmax": 3.4,
        "surface": math.hypot(2, 0.6),
    }
    assert measures(cut) == pytest.approx(wanted, rel=1e-9)
    assert cut["final"]["measure"] == pytest.approx(3.4, rel=1e-9)


def test_the_cells_have_the_size_and_a_thin_part_is_found(coppice):
    for box, size, cells in (
        ("0,0,2,1", 0.03, 2 / 0.433 / 0.03**2),
        (CUBE, 0.13, 8 * 8.485 / 0.13**3),
    ):
        assert generated(coppice, box, size)["final"]["cells"] == pytest.approx(cells, rel=0.2)
    ring = generated(coppice, "-9,-9,11,11", 0.01, "abs(r - 0.37) - 0.04")
    assert ring["final"]["measure"] == pytest.approx(2 * math.pi * 0.37 * 0.08, rel=1e-3)


@pytest.mark.parametrize("box", ["-1,-1,1,1", CUBE])
def test_the_mesh_is_the_same_on_any_ranks_and_threads(coppice, box):
    arguments = [box, "0.1 + 0.2 * abs(x)", "max(r - 1.2, 0.3 - hypot(x, y))", "--threads"]
    runs = [generated(coppice, *arguments, 2)]
    runs += [generated(coppice, *arguments, 1, ranks=ranks) for ranks in (3, 8)]
    assert len({run["final"]["mesh_checksum"] for run in runs}) == 1


def test_a_case_needs_no_file(coppice):
    coppice.write(
        "disc.toml",
        """
        [constants]
        R = 2
        [mesh]
        box = ["-R", "-R", "R", "R"]
        size = 0.2
        inside = "r - R"
        [equation]
        source = 4
        [boundary.surface]
        dirichlet = 0
        shape = "r - R"
        [probe.centre]
        at = [0, 0]
        """,
    )
    solve = ["solve", "disc.toml", "--degree", 2, "--steps"]
    whole = coppice.report(*solve, 2)
    assert whole["probes"]["centre"]["u"] == pytest.approx(4, rel=1e-5)
    coppice.report(*solve, 1, "--checkpoint", "run.h5", ranks=2)
    resumed = coppice.report(*solve, 2, "--restart", "run.h5", "--whole-mesh", 0, ranks=3)
    assert resumed["final"]["solution_checksum"] == whole["final"]["solution_checksum"]
    coppice.edit("disc.toml", "size = 0.2", "")
    assert "disc.toml:4: mesh: give both box" in coppice.refusal("solve", "disc.toml")


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        (["0,0,1", 1], 2, "the box has 3 numbers"),
        (["0,1,1,0", 1], 2, "runs from 1 to 0 in y"),
        (["0,0,1,1", "x - 0.5"], 2, "--size"),
        (["0,0,1,1", 0.1, "--inside", "1 + x"], 2, "the domain is empty"),
        (["0,0,1,1", 0.1, "--inside", "sqrt(x - 0.5) - 1"], 2, "--inside"),
        (["0,0,0,1e5,1e5,1", 1], 3, "so thin"),
        (["0,0,0,1,1,1", 1e-3, "--max-memory", 0.2], 3, "max_memory"),
    ],
)
def test_bad_recipes_are_refused(coppice, arguments, status, message):
    box, size, *more = arguments
    assert message in coppice.refusal(
        "mesh", "--box", box, "--size", size, *more, ranks=2, status=status
    )
