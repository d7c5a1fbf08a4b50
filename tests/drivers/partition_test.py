"""coppice partition, and the files that it reads and writes."""

import meshio
import numpy as np
import pytest
from PIL import Image

METHODS = "reftree reftree-bisect orb irb urb octree itb multiplicative additive metis rsb".split()


def test_the_comparison_is_the_same_on_any_ranks(coppice):
    arguments = [
        "partition",
        "plate.msh",
        "--parts",
        3,
        "--where",
        "x < 1",
        "--steps",
        3,
        "--compare",
    ]
    one, three = (coppice.report(*arguments, "--smooth", 1, ranks=n) for n in (1, 3))
    without_metis = [method for method in METHODS if method != "metis"]
    assert [trial["method"] for trial in one["comparison"]] in (METHODS, without_metis)
    for alone, spread in zip(one["comparison"], three["comparison"], strict=True):
        assert spread.pop("shadow_cells") >= spread["ghost_cells"]
        assert alone | {"seconds": 0} == spread | {"seconds": 0}
        assert 0 <= alone["moved"] < 0.6
    assert one["partition"] == one["comparison"][0]
    heading, *rows = (
        line.split() for line in coppice.run(*arguments, "--smooth", 1).stdout.splitlines()
    )
    assert [int(row[heading.index("cut")]) for row in rows] == [t["cut"] for t in one["comparison"]]


@pytest.mark.parametrize("ranks", [1, 3])
def test_a_part_file_follows_the_input_file(coppice, ranks):
    arguments = ["plate.msh", "--parts", 2, "--partitioner", "orb", "--weight", "x > 1"]
    coppice.report("partition", *arguments, "-o", "plate.part", ranks=ranks)
    parts = np.loadtxt(coppice.folder / "plate.part", dtype=int)
    mesh = meshio.read(coppice.folder / "plate.msh", "gmsh")
    x = mesh.points[mesh.cells_dict["triangle"], 0].mean(axis=1)
    assert x[parts == 0].max() <= x[parts == 1].min()
    assert abs(np.sum(x[parts == 0] > 1) - np.sum(parts == 1)) <= 1

    arguments = ["plate.msh", "--parts", 2, "--partitioner", "itb", "--start", "plate.part"]
    found = coppice.report("partition", *arguments, ranks=ranks)["partition"]
    assert found["imbalance"] <= 1.03
    assert found["iterations"] == 1
    assert found["moved"] == pytest.approx(np.mean(parts == 0) - 0.5, abs=0.002)


def test_the_parts_of_a_refined_mesh_go_to_every_output(coppice):
    outputs = ["-o", "p.part", "-o", "p.vtu", "-o", "p.png"]
    coppice.report("partition", "lshape.msh", "--parts", 5, "--steps", 3, *outputs, ranks=2)
    parts = np.loadtxt(coppice.folder / "p.part", dtype=int)
    assert list(parts) == list(meshio.read(coppice.folder / "p.vtu").cell_data["part"][0])
    assert sorted(np.bincount(parts)) == [76, 77, 77, 77, 77]
    panel = Image.open(coppice.folder / "p.png").crop((560, 40, 1120, 600))
    assert sum(count > 15000 for count, _ in panel.getcolors(1 << 20)) == 5 + 1


@pytest.mark.parametrize(
    ("text", "arguments", "expected"),
    [
        ("", ["--parts", 0], "a whole number from 1 to"),
        ("", [], "--parts is required"),
        ("", ["--parts", 2, "--weight", "x"], "--weight: the value at (-"),
        ("", ["--parts", 2, "--interior-weight", 1], "only reftree-bisect"),
        ("0\n1\n2\n", ["--parts", 2, "--start", "s.part"], "s.part:3: '2' is no part"),
        ("0\n0.5\n", ["--parts", 2, "--start", "s.part"], "s.part:2: '0.5' is no part"),
        (
            "0\r\n1\r\n",
            ["--parts", 2, "--start", "s.part"],
            "2 numbers; give one for each of the 6",
        ),
        ("0\n" * 6, ["--parts", 2, "--start", "s.part", "-o", "s.part"], "already reads or writes"),
    ],
)
def test_bad_input_gets_one_message(coppice, text, arguments, expected):
    (coppice.folder / "s.part").write_text(text)
    assert expected in coppice.refusal("partition", "lshape.msh", *arguments, ranks=2)


def test_a_solve_reports_its_balancing(coppice):
    arguments = [
        "solve",
        "plate.toml",
        "--max-dofs",
        5000,
        "--partitioner",
        "itb",
        "--balance",
        "after",
    ]
    steps = coppice.report(*arguments, ranks=3)["steps"]
    assert max(step["imbalance"] for step in steps) <= 1.05
    assert max(step["refinement_imbalance"] for step in steps) > 1.05
    for step in steps:
        assert (
            (step["migrated"] > 0)
            == (step["migrated_bytes"] > 0)
            == (step["balancing_iterations"] > 0)
        )


def test_geometric_selection_shortens_the_cut_that_itb_leaves(coppice):
    arguments = ["partition", "plate.msh", "--surface", "r - 0.9", "--steps", 14, "--parts", 16]
    arguments += ["--partitioner", "itb"]
    layers = coppice.report(*arguments)["partition"]
    one, three = (
        coppice.report(*arguments, "--geometric-selection", ranks=n)["partition"] for n in (1, 3)
    )
    assert one | {"seconds": 0} == three | {"seconds": 0}
    assert one["imbalance"] <= 1.03
    assert one["cut"] < layers["cut"]


def test_the_roots_are_ordered_by_their_graph_unless_told_otherwise(coppice):
    arguments = ["partition", "bore.msh", "--parts", 8]
    default = coppice.report(*arguments)["partition"]
    graph, hilbert = (
        coppice.report(*arguments, "--root-order", order, "--whole-mesh", 0, ranks=3)["partition"]
        for order in ("graph", "hilbert")
    )
    assert default["cut"] == graph["cut"] < 0.8 * hilbert["cut"]
    assert "hilbert" in coppice.refusal(*arguments, "--root-order", "hilbret")


def test_a_solve_takes_the_settings_of_its_partitioner(coppice):
    solve = ["solve", "lshape.toml", "--max-dofs", 3000]
    plain = coppice.report(*solve, ranks=3)["final"]
    for method, *setting in (
        ("reftree-bisect", "--interior-weight", 5),
        ("itb", "--geometric-selection"),
    ):
        found = coppice.report(*solve, "--partitioner", method, *setting, ranks=3)
        assert found["final"]["mesh_checksum"] == plain["mesh_checksum"]
        assert f"only {method} has" in coppice.refusal(*solve, *setting)


@pytest.mark.parametrize("case", ["lshape", "fichera"])
def test_multiplicative_balances_the_levels_of_a_solve(coppice, case):
    solve = ["solve", f"{case}.toml", "--max-dofs", 5000, "--partitioner"]
    assert coppice.report(*solve, "multiplicative", ranks=8)["partition"]["level_imbalance"] <= 1.1
    assert coppice.report(*solve, "additive", ranks=8)["partition"]["level_imbalance"] > 1.1
