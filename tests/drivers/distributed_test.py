"""Input meshes of which each rank holds only its share, and XDMF output."""

import meshio
import numpy as np
import pytest

SHARED = ["--whole-mesh", 0]


def checksums(report):
    return {name: value for name, value in report["final"].items() if name.endswith("checksum")}


@pytest.mark.parametrize(
    "arguments",
    [
        ["solve", "plate.toml", "--steps", 3],
        ["solve", "bore.toml", "--steps", 2, "--refinement", "longest-edge", "--cycle", "local"],
        ["solve", "nafems/le1.toml", "--steps", 2, "--refinement", "red-green"],
        ["flow", "flow/sod.toml", "--end", 0.02],
        ["flow", "flow/sod.toml", "--end", 0.02, "--enrichment", "edges", "--max-cells", 3000],
        ["refine", "bracket.msh", "--optimize"],
        ["partition", "bore.msh", "--steps", 1, "--parts", 5, "--partitioner", "multiplicative"],
    ],
    ids=lambda arguments: "-".join(map(str, arguments[:2])),
)
def test_results_are_bitwise_those_of_one_rank(coppice, arguments):
    alone = coppice.report(*arguments)
    for ranks in (3, 8):
        shared = coppice.report(*arguments, *SHARED, ranks=ranks)
        assert checksums(shared) == checksums(alone)
        assert (
            arguments[0] != "partition" or shared["partition"]["cut"] == alone["partition"]["cut"]
        )


def test_a_rank_holds_fewer_cells_and_a_full_domain_solver_asks_for_all(coppice):
    solve = ["solve", "bore.toml", "--steps", 1]
    whole, shared = (coppice.report(*solve, *more, ranks=8) for more in ([], SHARED))
    assert 2 * shared["steps"][0]["shadow_cells"] < whole["steps"][0]["shadow_cells"]
    solve += ["--solver", "dd-gmres"]
    whole, shared = (coppice.report(*solve, *more, ranks=3) for more in ([], SHARED))
    assert checksums(shared) == checksums(whole)
    refusal = coppice.refusal(*solve, *SHARED, "--max-memory", 1e-5, ranks=3, status=3)
    assert "input cells on every rank" in refusal and "'multigrid'" in refusal


def test_every_way_of_reading_gives_the_same_mesh_and_part_file(coppice):
    """The mesh is large enough to be streamed in several parts."""
    box = ["--box", "0,0,0,1,1,1", "--size", 0.055, "--inside", "0.4 - r"]
    wanted = coppice.report("mesh", *box, "-o", "text.msh", "-o", "m.xdmf", "-o", "m.vtu")
    for name, version in (("new.msh", "msh41"), ("old.msh", "msh22"), ("m.inp", "inp")):
        coppice.tool("gmsh", "text.msh", "-save", "-bin", "-format", version, "-o", name)
    coppice.tool("gzip", "-k", "new.msh")
    for name in ("text.msh", "m.xdmf", "m.vtu", "new.msh", "old.msh", "new.msh.gz", "m.inp"):
        parts = []
        for ranks in (1, 3):
            found = coppice.report(
                "partition", name, "--parts", 7, *SHARED, "-o", "m.part", ranks=ranks
            )
            assert found["final"]["cells"] == wanted["final"]["cells"], name
            assert name == "m.inp" or checksums(found) == checksums(wanted), name
            parts.append((coppice.folder / "m.part").read_text())
        assert parts[0] == parts[1], name


@pytest.mark.parametrize("options", [[], ["-bin"]], ids=["streamed", "parallel"])
def test_a_damaged_file_is_refused_on_every_rank(coppice, options):
    coppice.tool("gmsh", "bore.msh", "-save", "-format", "msh41", *options, "-o", "m.msh")
    path = coppice.folder / "m.msh"
    contents = path.read_bytes()
    path.write_bytes(contents[:-2000])
    assert "cut off" in coppice.refusal("info", "m.msh", *SHARED, ranks=3)
    # The last node of the last cell.
    end = contents.index(b"\n$EndElements")
    start = end - 8 if options else contents.rindex(b" ", 0, end - 1) + 1
    number = (77777).to_bytes(8, "little") if options else b"77777"
    path.write_bytes(contents[:start] + number + contents[end:])
    assert "uses node 77777, which $Nodes does not" in coppice.refusal(
        "info", "m.msh", *SHARED, ranks=3
    )


@pytest.mark.parametrize("degree", [1, 2, 3])
def test_meshio_reads_the_solution_from_xdmf(coppice, degree):
    points = np.array([[0, 0, 0], [1, 0, 0], [0, 1, 0], [0, 0, 1.0]])
    meshio.write(coppice.folder / "one.vtu", meshio.Mesh(points, [("tetra", [[0, 1, 2, 3]])]))
    coppice.write("case.toml", 'mesh = "one.vtu"\n[boundary.all]\ndirichlet = "x + 2 * y - z"\n')
    solve = ["solve", "case.toml", "--uniform", "--steps", 2, "--degree", degree, "--rtol", 1e-12]
    run = coppice.run(*solve, "-o", "u.xdmf", ranks=3)
    assert ("order 2 at most" in run.stderr) == (degree == 3)
    mesh = meshio.read(coppice.folder / "u.xdmf")
    cells = mesh.cells_dict["tetra" if degree == 1 else "tetra10"]
    x = mesh.points[cells]
    assert np.linalg.det(x[:, 1:4] - x[:, :1]).sum() == pytest.approx(1)
    assert degree == 1 or x[:, 8] == pytest.approx((x[:, 1] + x[:, 3]) / 2)
    assert mesh.point_data["u"] == pytest.approx(mesh.points @ [1, 2, -1], abs=1e-9)
    assert set(mesh.cell_data["part"][0]) == {0, 1, 2}
    assert "already reads or writes" in coppice.refusal(
        *solve, "-o", "u.xdmf", "--checkpoint", "u.xdmf.h5"
    )
