"""The command's options, table and report."""

import json
import os

import pytest


def test_report_and_table_describe_the_run(coppice):
    result = coppice.run("solve", "lshape.toml", "--max-dofs", "3e4", "--report", "r.json", ranks=3)
    report = json.loads((coppice.folder / "r.json").read_text())
    steps, final, seconds = report["steps"], report["final"], report["seconds"]
    assert report["schema"] == 1
    assert report["run"]["ranks"] == report["partition"]["parts"] == 3
    assert steps[-2]["dofs"] < 30000 <= steps[-1]["dofs"] == final["dofs"] == final["vertices"]
    assert final["measure"] == pytest.approx(3)
    assert final["error_l2"] < final["error_h1"] < final["estimate"]
    assert final["stopped_by"] == "max_dofs"
    assert sum(step["migrated"] for step in steps) > 0
    assert report["partition"]["cut"] > 0
    for count in ("launches", "fences", "copied_bytes"):
        assert all(step["device"][count] > 0 for step in steps)
    assert min(report["communication"].values()) > 0
    assert min(seconds.values()) > 0
    rows = [line.split() for line in result.stdout.split("\n\n")[0].splitlines()[1:]]
    assert [int(row[2]) for row in rows] == [step["dofs"] for step in steps]


@pytest.mark.parametrize(
    "case", ["lshape", "fichera", "plate", "bore", "bracket", "nist/06-boundary-layer-mild"]
)
def test_threads_do_not_change_a_bit(coppice, case):
    one, two = (
        coppice.report("solve", f"{case}.toml", "--max-dofs", 20000, "--threads", threads)
        for threads in (1, 2)
    )
    assert (one["run"]["threads"], two["run"]["threads"]) == (1, 2)
    assert one["final"] == two["final"]
    for step in one["steps"] + two["steps"]:
        # Threads may see each other's splits early, and save a round.
        del step["device"], step["rounds"], step["peak_bytes"]
    assert one["steps"] == two["steps"]


def test_ranks_share_the_cores_by_default(coppice, monkeypatch):
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    cores = len(os.sched_getaffinity(0))
    for ranks in (1, 2):
        run = coppice.report("solve", "lshape.toml", "--steps", 0, ranks=ranks)["run"]
        assert run["threads"] == max(1, cores // ranks)


@pytest.mark.parametrize(
    "arguments",
    [
        ["lshape.msh", "--surface", "r - 0.9", "--steps", 14],
        ["plate.msh", "--where", "x + y < 0.5", "--steps", 5],
        ["bore.msh", "--surface", "r", "--steps", 20],
        ["bore.msh", "--surface", "r - 0.9", "--steps", 3, "--refinement", "longest-edge"],
        ["bore.msh", "--surface", "r - 0.9", "--steps", 2, "--refinement", "red-green"],
    ],
)
def test_refine_gives_one_mesh_on_any_ranks(coppice, arguments):
    finals = [coppice.report("refine", *arguments, ranks=n)["final"] for n in (1, 2, 3, 8)]
    assert len({final["mesh_checksum"] for final in finals}) == 1
    assert all(final["conforming"] for final in finals)


def test_refine_reports_its_rounds(coppice):
    arguments = ["plate.msh", "--where", "x < 1", "--steps", 3, "--refinement", "longest-edge"]
    result = coppice.run("refine", *arguments, "--report", "r.json", ranks=3)
    rounds = [s["rounds"] for s in json.loads((coppice.folder / "r.json").read_text())["steps"]]
    assert rounds[0] == 0 < min(rounds[1:])
    heading, *rows = (line.split() for line in result.stdout.splitlines())
    assert [int(row[heading.index("rounds")]) for row in rows] == rounds


def test_options_override_the_case(coppice):
    coppice.report("refine", "lshape.msh", "--steps", 2, "--output", "fine.msh")
    report = coppice.report("solve", "lshape.toml", "--mesh", "fine.msh", "--uniform", "--steps", 1)
    assert [step["cells"] for step in report["steps"]] == [96, 384]
    report = coppice.report("solve", "lshape.toml", "--tol", 0.1, "--errors", "every")
    assert report["steps"][-2]["estimate"] > 0.1 >= report["final"]["estimate"]
    assert all("error_h1" in step for step in report["steps"])
    assert (
        "still above tol" in coppice.run("solve", "lshape.toml", "--tol", 0.1, "--steps", 1).stderr
    )


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_files_saved_on_windows_read_the_same(coppice, encoding):
    expected = coppice.report("solve", "plate.toml", "--steps", 1)["final"]
    for name in ("plate.toml", "plate.msh"):
        text = (coppice.folder / name).read_text().replace("steel", "Stähl€𝜅")
        text = text.replace("region.Stähl€𝜅", 'region."Stähl€𝜅"').replace("\n", "\r\n")
        (coppice.folder / name).write_bytes(text.encode(encoding if "toml" in name else "utf-8"))
    assert coppice.report("solve", "plate.toml", "--steps", 1)["final"] == expected


def test_a_limit_gives_status_3_and_the_last_mesh(coppice):
    result = coppice.run("refine", "lshape.msh", "--surface", "r", "--steps", 200, "-o", "deep.vtu")
    assert result.returncode == 3
    assert "126" in result.stderr
    assert (coppice.folder / "deep.vtu").exists()


@pytest.mark.parametrize("command", [[], ["solve"], ["refine"], ["partition"], ["info"]])
def test_help_has_an_example_and_prints_once(coppice, command):
    result = coppice.run(*command, "--help", ranks=2)
    assert result.returncode == 0
    assert result.stdout.count("Example:") == 1


@pytest.mark.parametrize(("case", "dofs"), [("lshape.toml", 2e5), ("fichera.toml", 8e4)])
def test_a_step_seldom_reaches_the_allocator(coppice, monkeypatch, case, dofs):
    arguments = ["solve", case, "--max-dofs", dofs, "--errors", "none"]
    pooled = coppice.report(*arguments)
    used, reserved = (pooled["pool"][f"peak_{kind}_bytes"] for kind in ("used", "reserved"))
    if reserved == 0:
        pytest.skip("This build has no pool.")
    assert 0 < max(step["device"]["allocations"] for step in pooled["steps"]) <= 20
    assert used <= reserved <= 1.2 * used
    monkeypatch.setenv("COPPICE_POOL", "off")
    plain = coppice.report(*arguments)
    assert plain["steps"][-1]["device"]["allocations"] > 200
    assert plain["final"] == pooled["final"]


@pytest.mark.parametrize(
    ("wish", "support", "is_on", "note"),
    [
        ("on", None, True, ""),
        ("on", "0", False, "this MPI takes no device memory"),
        ("off", "1", False, ""),
        ("yes", None, False, "make it on, off or auto"),
    ],
)
def test_gpu_aware_mpi_is_chosen_at_run_time(coppice, monkeypatch, wish, support, is_on, note):
    arguments = ["solve", "lshape.toml", "--max-dofs", 5000]
    usual = coppice.report(*arguments, ranks=2)
    monkeypatch.setenv("COPPICE_GPU_AWARE_MPI", wish)
    if support:
        monkeypatch.setenv("MPICH_GPU_SUPPORT_ENABLED", support)
    errors = coppice.run(*arguments, "--report", "r.json", ranks=2).stderr
    report = json.loads((coppice.folder / "r.json").read_text())
    assert note in errors if note else "staged" not in errors
    assert report["run"]["gpu_aware"] == is_on
    assert report["final"] == usual["final"]
    copied = [run["steps"][-1]["device"]["copied_bytes"] for run in (report, usual)]
    assert (copied[0] < 0.9 * copied[1]) == is_on
