"""Meshes and solutions are bitwise equal on any ranks and threads."""

import pytest

ELASTIC = """mesh = "fine.msh"
equation = { kind = "elasticity", young = 1, poisson = 0.3, force = [0, 0, -1] }
boundary.bolts.dirichlet = [0, 0, 0]
adapt.fraction = 0.05
"""
LAYOUTS = [(ranks, threads) for ranks in (1, 2, 3, 5, 8) for threads in (1, 2)]


@pytest.mark.parametrize(
    "arguments",
    [
        ["solve", "lshape.toml", "--max-dofs", 20_000],
        ["solve", "bore.toml", "--max-dofs", 5000],
        ["solve", "fine.toml", "--steps", 1],
        ["flow", "flow/sod.toml", "--end", 0.01, "--max-level", 4],
        ["flow", "flow/vent.toml", "--end", 0.003, "--max-cells", 3000],
    ],
    ids=lambda arguments: arguments[1],
)
def test_checksums_agree(coppice, arguments, monkeypatch):
    monkeypatch.setenv("OMP_WAIT_POLICY", "passive")  # There are more threads than cores.
    if "fine.toml" in arguments:
        (coppice.folder / "fine.toml").write_text(ELASTIC)
        refined = coppice.report(
            "refine", "bracket.msh", "--where", "1", "--steps", 2, "-o", "fine.msh"
        )
        assert refined["final"]["vertices"] > 5000  # Too many to factor.
    endings = set()
    for ranks, threads in LAYOUTS:
        final = coppice.report(*arguments, "--threads", threads, ranks=ranks)["final"]
        keys = ["mesh_checksum", "solution_checksum", "measure", "estimate", "error_l2", "mass"]
        endings.add(tuple(final.get(key) for key in keys))
    assert len(endings) == 1


@pytest.mark.parametrize(
    "choice", [["--solver", "ilu"], ["--meshing", "bank-holst"], ["--algebraic", "boomeramg"]]
)
def test_a_method_that_cannot_says_so(coppice, choice):
    arguments = ["solve", "lshape.toml", "--steps", 1, "--reproducible"]
    assert "depends on the ranks" in coppice.run(*arguments, *choice).stderr
    assert "depends on the ranks" not in coppice.run(*arguments).stderr
