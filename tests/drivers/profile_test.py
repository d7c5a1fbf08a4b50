"""What reports say of the machine, and the table of time by kernel."""

import datetime
import os
import subprocess
import sys

import pytest

SOLVE = ["solve", "lshape.toml", "--max-dofs", 5000]


@pytest.mark.parametrize(
    "command", [SOLVE, ["flow", "flow/sod.toml", "--end", 0.01]], ids=["solve", "flow"]
)
def test_the_profile_counts_every_launch_and_changes_no_result(coppice, command):
    plain = coppice.report(*command, ranks=2)
    report = coppice.report(*command, "--profile", ranks=2)
    assert "profile" not in plain
    assert report["final"]["solution_checksum"] == plain["final"]["solution_checksum"]
    rows = report["profile"]
    seconds = [row["seconds"] for row in rows]
    assert seconds == sorted(seconds, reverse=True)
    assert 0 < sum(seconds) < report["seconds"]["total"]
    assert all(row["most_seconds"] >= row["seconds"] for row in rows)
    assert "coppice::kernels::halo_pack" in {row["name"] for row in rows}
    launches = sum(step.get("device", {}).get("launches", 1) for step in report["steps"])
    assert sum(row["calls"] for row in rows) >= launches

    table = coppice.run(*command, "--profile").stdout.split("\n\n")[-1].splitlines()
    assert table[0].split() == ["kernel", "calls", "seconds", "share"]
    assert sum(float(line.split()[-1][:-1]) for line in table[1:]) == pytest.approx(100, abs=1.7)


@pytest.mark.parametrize(
    "command",
    [SOLVE, ["info", "plate.msh"], ["refine", "plate.msh", "--size", 0.2]],
    ids=lambda command: command[0],
)
def test_a_report_names_its_machine(coppice, monkeypatch, command):
    monkeypatch.setenv("OMP_PROC_BIND", "spread")
    machine = coppice.report(*command)["machine"]
    assert machine["cores"] == os.cpu_count()
    assert machine["binding"] == "spread"
    assert "MPI" in machine["mpi"]
    assert all(machine[key] for key in ("processor", "compiler", "kokkos"))
    date = datetime.datetime.strptime(machine["date"], "%Y-%m-%dT%H:%M:%S%z")
    assert abs(datetime.datetime.now(datetime.UTC) - date) < datetime.timedelta(minutes=10)


def test_the_load_counts_another_process(coppice):
    with subprocess.Popen([sys.executable, "-c", "while True: pass"]) as loop:
        try:
            report = coppice.report("solve", "lshape.toml", "--max-dofs", 200_000, "--threads", 1)
        finally:
            loop.kill()
    assert 0.1 < report["machine"]["load"] < os.cpu_count() + 0.5
