"""Choosing a solver on the command line."""

import os

import pytest

SOLVERS = ["additive", "fudop", "dd", "dd-gmres", "dd-schwarz", "ilu"]


# Bank and Jimack's counts for 1,024 and 4,096 cells, and how many more are allowed.
@pytest.mark.parametrize(
    ("case", "solver", "ranks", "paper", "more"),
    [
        ("1-poisson", "dd", 2, [3, 3], 0),
        ("1-poisson", "dd", 4, [4, 4], 0),
        ("2-convection", "dd", 4, [4, 4], 0),
        ("3-anisotropic", "dd", 2, [5, 7], 0),
        ("3-anisotropic", "dd-gmres", 4, [6, 6], 1),
        ("1-poisson", "dd-schwarz", 4, [9, 9], 2),
        ("3-anisotropic", "dd-schwarz", 2, [8, 9], 2),
    ],
)
def test_a_corner_of_bank_and_jimacks_tables(coppice, case, solver, ranks, paper, more):
    arguments = [f"bank-jimack/{case}.toml", "--solver", solver, "--steps", 3]
    report = coppice.report("solve", *arguments, ranks=ranks)
    assert report["run"]["solver"] == solver
    assert [step["cells"] for step in report["steps"][2:]] == [1024, 4096]
    for step, theirs in zip(report["steps"][2:], paper, strict=True):
        assert theirs - 2 <= step["iterations"] <= theirs + more
        assert step["reduction"] <= 1e-6


def test_bastians_lshape_takes_his_unknowns_and_levels(coppice):
    report = coppice.report("solve", "bastian-lshape.toml", ranks=2)
    assert report["run"]["refinement"] == "red-green"
    *_, before, last = report["steps"]
    assert last["estimate"] <= 0.006 < before["estimate"]
    assert last["dofs"] == pytest.approx(25_375, rel=0.1)
    assert 4 / 3 * last["cells"] == pytest.approx(70_327, rel=0.05)  # Those of all levels.
    assert len(report["steps"]) == pytest.approx(17, abs=1)


@pytest.mark.parametrize("solver", SOLVERS)
def test_threads_do_not_change_a_bit(coppice, solver):
    arguments = ["plate.toml", "--max-dofs", 5000, "--solver", solver, "--fill", 1]
    one, two = (coppice.report("solve", *arguments, "--threads", n)["final"] for n in (1, 2))
    assert one == two


@pytest.mark.parametrize(
    "choice", [["--solver", "fudop"], ["--solver", "dd-schwarz"], ["--meshing", "bank-holst"]]
)
def test_subdomains_follow_curved_boundaries(coppice, choice):
    final = coppice.report("solve", "kirsch.toml", "--max-dofs", 20000, *choice, ranks=3)["final"]
    assert final["von_mises"] == pytest.approx(3, rel=0.02)


def test_fill_saves_iterations(coppice):
    arguments = ["plate.toml", "--uniform", "--steps", 3, "--solver", "ilu", "--rtol", 1e-8]
    counts = [
        coppice.report("solve", *arguments, "--fill", fill, ranks=2)["steps"][-1]["iterations"]
        for fill in (0, 1, 3)
    ]
    assert counts[0] > 1.2 * counts[1] > 1.44 * counts[2]


def test_a_start_gives_the_ranks_their_cells(coppice):
    arguments = ["solve", "bank-jimack/1-poisson.toml", "--steps", 0]
    assert coppice.report(*arguments, ranks=2)["partition"]["cut"] == 8  # The diagonal.
    (coppice.folder / "one.part").write_text("0\n" * 64)
    assert coppice.report(*arguments, "--start", "one.part", ranks=2)["partition"]["cut"] == 0
    assert coppice.report(*arguments, "--mesh", "square.msh", ranks=2)["final"]["cells"] == 32


@pytest.mark.parametrize("ranks", [1, 3])
def test_a_solver_that_stalls_suggests_another_and_exits_with_3(coppice, ranks):
    case = coppice.folder / "lshape.toml"
    case.write_text(case.read_text() + '[solver]\nmethod = "ilu"\nmax_iterations = 20\n')
    result = coppice.run("solve", case, ranks=ranks)
    assert result.returncode == 3
    assert result.stderr.count("try the solver 'multigrid' in place of 'ilu'") == 1


HAS_PEER = os.environ["COPPICE_HAS_KOKKOS_KERNELS"] == "ON"


@pytest.mark.parametrize("kernels", ["coppice"] + ["kokkos-kernels"] * HAS_PEER)
@pytest.mark.parametrize(
    ("case", "solver", "most"),
    [
        ("plate", "multigrid", 16),
        ("kirsch", "multigrid", 30),
        ("bank-jimack/2-convection", "multigrid", 16),
        ("plate", "additive", 60),
        ("plate", "fudop", 16),
    ],
)
def test_every_smoother_gives_the_defaults_solution(coppice, case, solver, most, kernels):
    arguments = ["solve", f"{case}.toml", "--uniform", "--max-dofs", 3000, "--rtol", 1e-10]
    expected = coppice.report(*arguments)["final"]["estimate"]
    counts = set()
    for smoother in ("jacobi", "gauss-seidel", "ilu"):
        choice = ["--solver", solver, "--smoother", smoother, "--kernels", kernels]
        report = coppice.report(*arguments, *choice, ranks=2)
        assert report["run"]["kernels"] == kernels
        assert report["final"]["estimate"] == pytest.approx(expected, rel=1e-6)
        counts.add(report["steps"][-1]["iterations"])
    assert len(counts) > 1
    assert max(counts) <= most


@pytest.mark.skipif(not HAS_PEER, reason="this build has no Kokkos Kernels")
@pytest.mark.parametrize("solver", ["multigrid", "ilu", "dd-gmres"])
def test_kokkos_kernels_run_and_give_the_same_solution(coppice, solver):
    arguments = ["solve", "kirsch.toml", "--uniform", "--steps", 3, "--rtol", 1e-10, "--profile"]
    ours, theirs = (
        coppice.report(*arguments, "--solver", solver, "--kernels", kernels, ranks=3)
        for kernels in ("coppice", "kokkos-kernels")
    )
    assert theirs["final"]["von_mises"] == pytest.approx(ours["final"]["von_mises"], rel=1e-6)
    assert not any("KokkosSparse" in kernel["name"] for kernel in ours["profile"])
    assert any("KokkosSparse::spmv" in kernel["name"] for kernel in theirs["profile"])


def test_global_levels_are_balanced_and_take_few_exchanges(coppice):
    arguments = ["solve", "lshape.toml", "--max-dofs", 5e4, "--rtol", 1e-8]
    usual, local, for_balancer = (
        coppice.report(*arguments, *more, ranks=4)["steps"][-1]
        for more in ([], ["--cycle", "local"], ["--partitioner", "multiplicative"])
    )
    assert usual["iterations"] <= 8
    assert 1 < usual["solver_imbalance"] < 1.1
    assert local["solver_imbalance"] > 1.2
    exchanges = [step["solver_communication"]["exchanges"] for step in (usual, local, for_balancer)]
    assert exchanges[0] <= 22 * usual["iterations"]
    assert min(exchanges[1:]) > 2 * exchanges[0]


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        (["lshape.toml", "--solver", "additive"], "'additive' has only local levels"),
        (["bank-jimack/2-convection.toml"], "has convection; choose 'local'"),
    ],
)
def test_global_levels_are_refused_where_there_are_none(coppice, arguments, expected):
    assert expected in coppice.refusal("solve", *arguments, "--cycle", "global")
