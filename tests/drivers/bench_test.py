"""`coppice bench`, at sizes that show only that it works. No test judges a time."""

import json
import os
import re

import pytest

HAS_PEER = os.environ["COPPICE_HAS_KOKKOS_KERNELS"] == "ON"
WITH_PEER = set("spmv jacobi chebyshev gauss_seidel ilu_factorisation ilu_solves colouring".split())
ON_MATRICES = WITH_PEER | {"independent_set", "reproducible_dot", "subtree_weights"}
ON_MESHES = {
    *"subdomain_solve weight_summation tree_partition refinement refinement_by_sets".split(),
    *"leaf_mesh assembly multigrid_setup v_cycle".split(),
}


def names(report, implementation="coppice"):
    return {k["name"] for k in report["kernels"] if k["implementation"] == implementation}


def test_every_kernel_passes_its_check_on_ranks(coppice):
    report = coppice.report("bench", "--size", 1500, "--threads", 1, ranks=2)
    assert names(report) == ON_MATRICES | ON_MESHES | {"halo_exchange"}
    assert names(report, "kokkos-kernels") == (
        WITH_PEER | {"subdomain_solve"} if HAS_PEER else set()
    )
    assert report["skipped"] == []
    peak = report["machine"]["flops"]
    for kernel in report["kernels"]:
        assert kernel["least_seconds"] <= kernel["seconds"] <= kernel["most_seconds"]
        best = max(kernel["bytes"] / kernel["triad"], kernel["flops"] / peak)
        assert kernel["share_of_roof"] == pytest.approx(best / kernel["seconds"])


def test_a_sweep_gives_a_table_a_page_and_a_machine_file(coppice):
    sweep = ["--filter", "spmv/tri", "--size", "500,4000", "--threads", "1,2"]
    result = coppice.run("bench", *sweep, "--report", "r.json", "-o", "p.html", "-o", "m.toml")
    report = json.loads((coppice.folder / "r.json").read_text())
    ours = [k for k in report["kernels"] if k["implementation"] == "coppice"]
    assert [k["threads"] for k in ours] == [2, 2, 1, 1]
    assert [k["rows"] for k in ours] == pytest.approx([500, 4000] * 2, rel=0.6)
    assert result.stdout.count("\nspmv") == 4
    assert f"triangles, {ours[1]['rows']} rows" in result.stderr
    page = (coppice.folder / "p.html").read_text()
    assert not re.search(r"<script|src=|href=|url\(", page)
    drawn = [float(y) for y in re.findall(r'data-y="([^"]*)"', page)]
    for kernel in report["kernels"]:
        assert kernel["items"] / kernel["seconds"] in drawn
    assert ours[1]["flops"] / ours[1]["seconds"] in drawn
    small = ["lshape.toml", "--max-dofs", 3000, "--parts", 4]
    machine = coppice.report("predict", *small, "--machine", "m.toml")["machine"]
    assert machine["name"] == report["machine"]["processor"]


def test_a_users_case_and_matrix_are_measured_as_they_are(coppice):
    dofs = coppice.report("solve", "kirsch.toml", "--steps", 0, "-o", "A.mtx")["final"]["dofs"]
    case = coppice.report("bench", "kirsch.toml", "--size", 1, "--threads", 1)
    assert {kernel["rows"] for kernel in case["kernels"]} == {dofs}
    assert names(case) == ON_MATRICES | ON_MESHES
    matrix = coppice.report("bench", "A.mtx", "--size", 3 * dofs, "--threads", 1, ranks=3)
    assert {kernel["rows"] for kernel in matrix["kernels"]} == {dofs, 3 * dofs}
    assert names(matrix) == ON_MATRICES | {"halo_exchange"}


def test_kernels_that_cannot_take_a_matrix_are_left_out(coppice):
    banner = "%%MatrixMarket matrix coordinate real general"
    (coppice.folder / "A.mtx").write_text(f"{banner}\n2 2 2\n1 2 1\n2 1 3\n")
    report = coppice.report("bench", "A.mtx", "--size", 1, "--threads", 1)
    assert "spmv" in names(report)
    assert "gauss_seidel" in {entry["name"] for entry in report["skipped"]}
    assert all("diagonal" in entry["reason"] for entry in report["skipped"])


def test_a_comparison_tells_a_change_from_noise(coppice):
    run = coppice.report("bench", "--filter", "dot/tet", "--size", 100, "--threads", 1)

    def verdict(seconds, spread=1.0, triad=1.0, processor="one"):
        def save(name, time, wide, bandwidth, model):
            times = {"seconds": time, "least_seconds": time, "most_seconds": wide * time}
            kernel = {**run["kernels"][0], **times, "triad": bandwidth}
            report = {**run, "kernels": [kernel], "machine": {**run["machine"], "processor": model}}
            (coppice.folder / name).write_text(json.dumps(report))

        save("old.json", 1.0, 1.0, 1.0, "one")
        save("new.json", seconds, spread, triad, processor)
        report = coppice.report("bench", "new.json", "--compare", "old.json", "-o", "p.html")
        (row,) = report["comparison"]["kernels"]
        assert row["speedup"] == pytest.approx(1 / seconds)
        assert f">{row['verdict']}<" in (coppice.folder / "p.html").read_text()
        return row["verdict"]

    assert verdict(0.7) == "faster"
    assert verdict(1.5) == "slower"
    assert verdict(1.05) == "noise"
    assert verdict(1.5, spread=1.6) == "noise"
    assert verdict(1.5, triad=0.7) == "noise"
    assert verdict(1.5, triad=0.7, processor="another") == "slower"


def test_mistakes_are_refused_before_any_measuring(coppice):
    (coppice.folder / "old.json").write_text('{"schema": 1}')
    for arguments, cause in [
        (["--filter", "nothing"], "matches no kernel"),
        (["--filter", "("], "no regular expression"),
        (["--output", "page.pdf"], "no such format"),
        (["--output", "nowhere/page.html"], "cannot write"),
        (["--compare", "old.json"], "no report of"),
        (["plate.toml", "--output", "plate.toml"], "already reads"),
        (["missing.mtx"], "cannot read"),
    ]:
        message = coppice.refusal("bench", *arguments)
        assert cause in message
        assert "the machine" not in message
    assert "one count" in coppice.refusal("bench", "--threads", "1,2", ranks=2)
