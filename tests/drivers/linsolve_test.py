"""Linear systems in and out, judged by SciPy."""

import gzip
import os
from pathlib import Path

import meshio
import numpy as np
import pytest
import scipy.io
import scipy.sparse
import scipy.sparse.linalg

KERNELS = ["coppice"] + ["kokkos-kernels"] * (os.environ["COPPICE_HAS_KOKKOS_KERNELS"] == "ON")
PUBLIC = os.environ.get("COPPICE_TEST_MATRICES")


def read(coppice, name):
    matrix = scipy.io.mmread(str(coppice.folder / name))
    return matrix.tocsc() if scipy.sparse.issparse(matrix) else matrix.ravel()


def write(coppice, name, rows):
    scipy.io.mmwrite(str(coppice.folder / name), scipy.sparse.coo_matrix(np.array(rows, float)))


def residual(matrix, b, x):
    return np.linalg.norm(b - matrix @ x) / np.linalg.norm(b)


@pytest.mark.parametrize(
    ("case", "degree", "ranks"), [("plate", 1, 3), ("kirsch", 1, 2), ("lshape", 3, 2)]
)
def test_a_solves_system_has_its_solution(coppice, case, degree, ranks):
    arguments = [f"{case}.toml", "--degree", degree, "--steps", 1, "--rtol", 1e-12]
    final = coppice.report("solve", *arguments, "-o", "A.mtx", "-o", "u.vtu", ranks=ranks)["final"]
    matrix = read(coppice, "A.mtx")
    assert matrix.shape == (final["dofs"], final["dofs"])
    assert abs(matrix - matrix.T).max() <= 1e-12 * abs(matrix).max()
    x = scipy.sparse.linalg.spsolve(matrix, read(coppice, "A_b.mtx"))
    u = meshio.read(coppice.folder / "u.vtu").point_data["u"]
    if degree == 1:
        values = u[:, :2].ravel() if case == "kirsch" else u.ravel()
        assert x == pytest.approx(values, abs=1e-8 * abs(u).max())
    else:  # The coefficients at the vertices are values.
        at_vertices = u.ravel()[meshio.read(coppice.folder / "u.vtu").cells[0].data[:, :3]]
        assert abs(at_vertices.reshape(-1, 1) - x).min(axis=1).max() < 1e-9


@pytest.mark.parametrize("kernels", KERNELS)
def test_every_solver_reaches_the_residual_that_it_reports(coppice, kernels):
    coppice.report("solve", "plate.toml", "--steps", 3, "--output", "A.mtx")
    matrix, b = read(coppice, "A.mtx"), read(coppice, "A_b.mtx")
    counts = {}
    for k, solver in enumerate(
        "none jacobi chebyshev gauss-seidel ilu amg boomeramg direct".split()
    ):
        arguments = ["--rhs", "A_b.mtx", "--solver", solver, "--kernels", kernels, "--rtol", 1e-10]
        report = coppice.report("linsolve", "A.mtx", *arguments, "-o", "x.mtx", ranks=1 + k % 3)
        found = residual(matrix, b, read(coppice, "x.mtx"))
        assert found <= 1e-10
        assert report["final"]["residual"] == pytest.approx(found, abs=1e-14)
        assert report["run"]["krylov"] == ("gmres" if solver == "direct" else "cg")
        counts[solver] = report["final"]["iterations"]
    assert counts["direct"] == 1
    assert max(counts["amg"], counts["boomeramg"]) < counts["ilu"] < counts["jacobi"]
    assert max(counts["chebyshev"], counts["gauss-seidel"]) < counts["jacobi"]


def test_a_missing_diagonal_is_named_and_solved_directly(coppice):
    write(coppice, "A.mtx", [[1, 2, 0], [3, 0, 1], [0, 1, 4]])
    message = coppice.refusal("linsolve", "A.mtx", "--solver", "ilu", ranks=2)
    assert "row 2" in message
    assert "zero or missing" in message
    result = coppice.run("linsolve", "A.mtx", "--output", "x.mtx", ranks=2)
    assert "turning to the direct solver" in result.stderr
    assert read(coppice, "x.mtx") == pytest.approx(np.ones(3), abs=1e-14)


def test_a_breakdown_is_named(coppice):
    write(coppice, "A.mtx", [[1, 3], [3, 1]])
    write(coppice, "b.mtx", [[1], [-1]])
    arguments = ["linsolve", "A.mtx", "--rhs", "b.mtx", "--solver", "jacobi", "-o", "x.mtx"]
    assert "broke down" in coppice.refusal(*arguments, "--krylov", "cg", status=3)
    assert not (coppice.folder / "x.mtx").exists()
    assert "going on with GMRES" in coppice.run(*arguments).stderr
    assert read(coppice, "x.mtx") == pytest.approx([-0.5, 0.5])


def test_a_singular_matrix_never_passes_in_silence(coppice):
    write(coppice, "A.mtx", [[1, -1], [-1, 1]])
    write(coppice, "b.mtx", [[1], [0]])
    assert "singular" in coppice.refusal("linsolve", "A.mtx", "--rhs", "b.mtx", status=3)
    assert [w["kind"] for w in coppice.report("linsolve", "A.mtx")["warnings"]] == ["conditioning"]


def test_files_are_checked(coppice):
    write(coppice, "A.mtx", [[2, 1], [1, 2]])
    write(coppice, "b.mtx", [[1], [2], [3]])
    assert "3 by 1" in coppice.refusal("linsolve", "A.mtx", "--rhs", "b.mtx")
    assert "already reads" in coppice.refusal("linsolve", "A.mtx", "--output", "A.mtx")
    assert "end the name in .mtx" in coppice.refusal("linsolve", "A.mtx", "--output", "x.vtu")
    text = (coppice.folder / "A.mtx").read_bytes()
    packed = gzip.compress(text[:20]) + gzip.compress(text[20:])
    (coppice.folder / "A.mtx.gz").write_bytes(packed)
    assert coppice.report("linsolve", "A.mtx.gz")["final"]["error"] < 1e-12
    (coppice.folder / "A.mtx.gz").write_bytes(packed[:-6])
    assert "cut off or damaged" in coppice.refusal("linsolve", "A.mtx.gz")


def plain_copy(path, folder):
    """SciPy takes no blank lines before the sizes."""
    text = (gzip.decompress if path.suffix == ".gz" else bytes)(path.read_bytes()).decode()
    lines = [line.strip() for line in text.splitlines() if line.strip()]
    lines[0] = "%%MatrixMarket " + " ".join(lines[0].lower().split()[1:])
    (folder / "plain.mtx").write_text("\n".join(lines) + "\n")
    return scipy.sparse.coo_matrix(scipy.io.mmread(str(folder / "plain.mtx")))


@pytest.mark.skipif(not PUBLIC, reason="COPPICE_TEST_MATRICES names no folder of matrices")
@pytest.mark.parametrize("ranks", [1, 3])
def test_public_matrices_are_solved_or_refused_for_their_cause(coppice, ranks):
    paths = sorted(Path(PUBLIC).glob("*.mtx*"))
    assert paths
    for path in paths:
        matrix = plain_copy(path, coppice.folder)
        result = coppice.run("linsolve", path, "--output", "x.mtx", ranks=ranks)
        if np.iscomplexobj(matrix.data):
            assert (result.returncode, "complex" in result.stderr) == (2, True), path
        elif matrix.shape[0] != matrix.shape[1]:
            assert (result.returncode, "not square" in result.stderr) == (2, True), path
        elif matrix.shape[0] < 10 and np.linalg.matrix_rank(matrix.toarray()) < matrix.shape[0]:
            assert "singular" in result.stderr, path
        else:
            assert result.returncode == 0, (path, result.stderr)
            b = matrix @ np.ones(matrix.shape[0])
            assert residual(matrix, b, read(coppice, "x.mtx")) <= 1e-8, path
