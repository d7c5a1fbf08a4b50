"""A run that is stopped, however rudely, goes on from its checkpoint to the same result."""

import contextlib
import json
import os
import random
import re
import shutil
import signal
import subprocess
import time
from pathlib import Path

import pytest

KILLS = int(os.environ.get("COPPICE_KILLS", "3"))
STORED = Path(os.environ["COPPICE_TEST_DATA"]) / "checkpoints"
SAVE = ["--checkpoint", "run.h5"]
LOAD = ["--restart", "run.h5"]
RUNS = {
    "solve2": ["solve", "lshape.toml", "--max-dofs", 300_000],
    "solve3": ["solve", "bore.toml", "--max-dofs", 50_000],
    "flow2": ["flow", "flow/sod.toml"],
    "flow3": ["flow", "flow/vent.toml", "--end", 0.03, "--max-cells", 6000],
}


def checksums(report):
    return report["final"]["mesh_checksum"], report["final"]["solution_checksum"]


def start(coppice, arguments, ranks):
    """Returns once the first checkpoint is there."""
    (coppice.folder / "run.h5").unlink(missing_ok=True)
    process = coppice.start(*arguments, *SAVE, ranks=ranks)
    while not (coppice.folder / "run.h5").exists():
        assert process.poll() is None, process.stderr.read()
        time.sleep(0.002)
    return process


def ranks_of(process):
    children = Path(f"/proc/{process.pid}/task").glob("*/children")
    return [int(pid) for path in children for pid in path.read_text().split()] or [process.pid]


@pytest.mark.parametrize("name", RUNS)
def test_sigkill_at_random_moments(coppice, name):
    arguments = [*RUNS[name], "--reproducible"]
    whole = coppice.report(*arguments, *SAVE, ranks=2)
    choose = random.Random(name)
    kills = 0
    while kills < KILLS:
        before, after = choose.sample([1, 2, 3], 2)
        process = start(coppice, arguments, before)
        victims = ranks_of(process)
        time.sleep(choose.uniform(0, whole["seconds"]["total"]))
        for pid in victims:
            with contextlib.suppress(ProcessLookupError):
                os.kill(pid, signal.SIGKILL)
        process.communicate(timeout=30)
        if process.returncode == 0:  # It was over already.
            continue
        kills += 1
        again = coppice.report(*arguments, *SAVE, *LOAD, ranks=after)
        assert checksums(again) == checksums(whole)
        assert [s["cells"] for s in again["steps"]] == [s["cells"] for s in whole["steps"]]
        assert not list(coppice.folder.glob("run.h5.*"))


@pytest.mark.parametrize(
    ("name", "number"), [("solve2", signal.SIGTERM), ("flow2", signal.SIGUSR1)]
)
def test_a_signal_to_one_rank_saves_and_ends_all(coppice, name, number):
    whole = coppice.report(*RUNS[name])
    process = start(coppice, [*RUNS[name], "--report", "cut.json"], 2)
    os.kill(ranks_of(process)[-1], number)
    _, errors = process.communicate(timeout=30)
    assert process.returncode == 3
    assert errors.count("go on with --restart run.h5") == 1
    assert json.loads((coppice.folder / "cut.json").read_text())["final"]["stopped_by"] == "signal"
    assert checksums(coppice.report(*RUNS[name], *LOAD, ranks=3)) == checksums(whole)


def test_mpirun_passes_sigusr1_on(coppice):
    whole = coppice.report(*RUNS["flow2"])
    process = start(coppice, RUNS["flow2"], 2)
    process.send_signal(signal.SIGUSR1)
    _, errors = process.communicate(timeout=30)
    assert process.returncode == 3
    assert errors.count("go on with --restart run.h5") == 1
    assert checksums(coppice.report(*RUNS["flow2"], *LOAD)) == checksums(whole)


def test_sigterm_to_mpirun_leaves_a_checkpoint(coppice):
    """mpirun soon kills its ranks, so the file need not be a new one."""
    whole = coppice.report(*RUNS["flow2"])
    process = start(coppice, RUNS["flow2"], 2)
    process.terminate()
    process.communicate(timeout=30)
    assert checksums(coppice.report(*RUNS["flow2"], *LOAD)) == checksums(whole)


def test_more_unknowns_end_as_if_asked_for_at_first(coppice):
    first = coppice.report("solve", "kirsch.toml", "--max-dofs", 2000, *SAVE, ranks=3)
    result = coppice.run("solve", "kirsch.toml", "--max-dofs", 9000, *LOAD, "--report", "more.json")
    assert int(result.stdout.splitlines()[1].split()[0]) == len(first["steps"]) - 1
    more = json.loads((coppice.folder / "more.json").read_text())
    assert checksums(more) == checksums(coppice.report("solve", "kirsch.toml", "--max-dofs", 9000))


def test_a_later_end_goes_on_with_the_series(coppice):
    sod = ["flow", "flow/sod.toml", "--max-level", 2, "-o", "sod.pvd"]
    coppice.report(*sod, "--end", 0.1, *SAVE, ranks=2)
    assert "past the end" in coppice.run(*sod, "--end", 0.05, *LOAD).stderr
    final = coppice.report(*sod, *LOAD)["final"]
    assert final["t"] == 0.2
    assert final["error_l1"] == pytest.approx(
        coppice.report(*sod[:4])["final"]["error_l1"], rel=0.05
    )
    listed = re.findall(r'timestep="(.*?)" file="(.*?)"', (coppice.folder / "sod.pvd").read_text())
    expected = [0.01 * k for k in [*range(11), *range(12, 21, 2)]]
    assert [float(t) for t, _ in listed] == pytest.approx(expected)
    assert all((coppice.folder / name).exists() for _, name in listed)


def test_a_run_that_ends_does_not_disturb_anothers_checkpoints(coppice, monkeypatch):
    temporary = coppice.folder / "temporary"
    temporary.mkdir()
    monkeypatch.setenv("TMPDIR", str(temporary))
    process = coppice.start("solve", "lshape.toml", "--max-dofs", 100_000, *SAVE)
    while process.poll() is None:
        coppice.report("info", "lshape.msh")
    assert (process.returncode, process.stderr.read()) == (0, "")
    assert not list(temporary.iterdir())


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        (["solve", "lshape.toml", "--mesh", "plate.msh", *LOAD], "another mesh"),
        (["solve", "other.toml", *LOAD], "boundary.notch.dirichlet: 1"),
        (["solve", "lshape.toml", "--refinement", "red-green", *LOAD], "refined by newest-vertex"),
        (["solve", "lshape.toml", "--restart", "cut.h5"], "cut.h5: the checkpoint is damaged"),
        (["solve", "lshape.toml", "--restart", "lshape.msh"], "lshape.msh: this is no checkpoint"),
        (["solve", "lshape.toml", "--restart", "absent.h5"], "absent.h5: cannot read"),
        (["solve", "lshape.toml", *LOAD, "--report", "./run.h5"], "already reads or writes"),
    ],
)
def test_a_refused_restart_keeps_the_checkpoint(coppice, arguments, expected):
    coppice.report("solve", "lshape.toml", "--steps", 3, *SAVE)
    saved = (coppice.folder / "run.h5").read_bytes()
    (coppice.folder / "cut.h5").write_bytes(saved[:-1])
    case = (coppice.folder / "lshape.toml").read_text()
    (coppice.folder / "other.toml").write_text(case.replace("dirichlet = 0", "dirichlet = 1"))
    assert expected in coppice.refusal(*arguments, *SAVE, ranks=2)
    assert (coppice.folder / "run.h5").read_bytes() == saved


@pytest.mark.parametrize("stored", sorted(STORED.glob("format-*/*.h5")), ids=lambda path: path.stem)
def test_stored_checkpoints_open_whole_and_go_on(coppice, stored):
    """NAME.json is how the run that wrote NAME.h5 ended."""
    shutil.copytree(stored.parent, coppice.folder, dirs_exist_ok=True)
    then = json.loads(stored.with_suffix(".json").read_text())
    is_flow = "mass" in then
    arguments = ["flow" if is_flow else "solve", f"{stored.stem}.toml", "--restart", stored.name]
    now = coppice.report(*arguments, ranks=2)["final"]
    assert {key: now[key] for key in then} == pytest.approx(then, rel=1e-12)
    further = ["--end", 2 * then["t"]] if is_flow else ["--steps", 5]
    later = coppice.report(*arguments, *further)["final"]
    if is_flow:
        assert later["time_steps"] > then["time_steps"]
        assert later["mass"] == pytest.approx(then["mass"], rel=1e-12)
    else:
        assert later["estimate"] < then["estimate"]


def test_hdf5s_own_tools_read_it(coppice):
    final = coppice.report("solve", "fichera.toml", "--steps", 2, *SAVE, ranks=2)["final"]
    listing = subprocess.check_output(["h5ls", "-r", coppice.folder / "run.h5"], text=True)
    assert re.search(rf"/vertices/u +Dataset .{final['vertices']}}}", listing)
    assert re.search(rf"/forest/paths +Dataset .{final['cells']}, 2}}", listing)


def start_long_run(coppice, *arguments, ranks=1):
    """Returns once it has printed a step."""
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    command = coppice.command(*arguments, ranks=ranks)
    process = subprocess.Popen(command, cwd=coppice.folder, text=True, **streams)
    coppice.started.append(process)
    for _ in range(2):
        process.stdout.readline()
    return process


@pytest.mark.parametrize(
    "arguments",
    [
        ["solve", "lshape.toml", "--max-dofs", 1e7],
        ["solve", "lshape.toml", "--max-dofs", 1e7, *SAVE],
        ["flow", "flow/sod.toml", "--end", 100],
        ["refine", "plate.msh", "--surface", "r - 0.9", "--steps", 34],
        ["refine", "anvil.msh", "--size", 0.02],
    ],
    ids=lambda arguments: f"{arguments[0]}{len(arguments)}",
)
def test_ctrl_c_writes_the_last_result(coppice, arguments):
    process = start_long_run(coppice, *arguments, "-o", "u.msh")
    process.send_signal(signal.SIGINT)
    _, errors = process.communicate(timeout=60)
    assert process.returncode == 3
    assert "a signal has stopped the run" in errors
    assert coppice.report("info", "u.msh")["final"]["conforming"]


def test_a_second_ctrl_c_ends_at_once(coppice):
    """The first is handled once the process no longer catches that signal."""
    process = start_long_run(coppice, "solve", "lshape.toml", "--max-dofs", 1e7)
    process.send_signal(signal.SIGINT)
    status = Path(f"/proc/{process.pid}/status")
    while int(re.search(r"SigCgt:\s*(\w+)", status.read_text())[1], 16) >> (signal.SIGINT - 1) & 1:
        pass
    process.send_signal(signal.SIGINT)
    assert process.wait(timeout=30) == -signal.SIGINT
