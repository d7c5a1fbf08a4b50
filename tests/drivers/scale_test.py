"""Scaling studies: their figures in each form, Slurm's scripts, and runs that fail."""

import csv
import json
import os
import re
import shutil
import xml.etree.ElementTree as ET

import pytest

CORES = len(os.sched_getaffinity(0))
SMALL = ["lshape.toml", "--max-dofs", 5000]
FLOW = ["flow/shock-cone.toml", "--end", 0.01, "--max-cells", 5000]


@pytest.fixture(autouse=True)
def this_mpis_launcher_comes_first(monkeypatch):
    folder = os.path.dirname(shutil.which(os.environ["COPPICE_MPIEXEC"]))
    monkeypatch.setenv("PATH", f"{folder}:{os.environ['PATH']}")


def study(coppice, *arguments, status=0):
    result = coppice.run("scale", *arguments)
    assert result.returncode == status, result.stderr
    return json.loads((coppice.folder / "study/study.json").read_text())


def curves_of(page):
    """For each figure and each of its curves, the marks."""
    figures = {}
    for name, svg in re.findall(r'<figure id="(.*?)">.*?(<svg.*?</svg>)', page, re.S):
        figures[name] = {
            g.get("data-name"): g.findall("circle") for g in ET.fromstring(svg).iter("g")
        }
    return figures


def values(marks, axis="y"):
    return [float(mark.get(f"data-{axis}")) for mark in marks]


def script(coppice, name, text):
    path = coppice.folder / "mocks" / name
    path.parent.mkdir(exist_ok=True)
    path.write_text(f"#!/bin/sh\n{text}\n")
    path.chmod(0o755)
    return path


@pytest.mark.parametrize("case", [SMALL, FLOW], ids=["solve", "flow"])
def test_the_page_and_the_csv_have_the_jsons_figures(coppice, case):
    arguments = ["--ranks", f"1,2,{CORES + 1}", "--repeats", 2, "--machine", "machines/gpu.toml"]
    found = study(coppice, *case, *arguments)
    points = found["points"]
    assert found["complete"]
    assert [p["oversubscribed"] for p in points] == [p["ranks"] > CORES for p in points]
    for point in points:
        paths = (coppice.folder / "study/runs").glob(f"ranks{point['ranks']}-threads1-*.json")
        reports = [json.loads(path.read_text()) for path in paths]
        for report in reports:
            report["seconds"]["total"] -= report["seconds"]["verify"]
        best = min(reports, key=lambda report: report["seconds"]["total"])
        assert len(reports) == len(point["totals"]) == 2
        assert point["seconds"] == best["seconds"]
        assert point["messages"] == best["communication"]["messages"]
        speedup = points[0]["seconds"]["total"] / point["seconds"]["total"]
        if point["oversubscribed"]:
            assert point["efficiency"] is None
        else:
            assert point["efficiency"]["total"] == pytest.approx(speedup / point["ranks"])

    with open(coppice.folder / "study/study.csv") as file:
        for point, row in zip(points, csv.DictReader(file), strict=True):
            assert float(row["seconds_solve"]) == point["seconds"]["solve"]
            assert (row["efficiency_total"] == "") == point["oversubscribed"]

    page = (coppice.folder / "study/study.html").read_text()
    assert not re.search(r"src=|href=|<script|url\(", page)
    figures = curves_of(page)
    for phase in points[0]["seconds"]:
        times = [p["seconds"][phase] for p in points if p["seconds"][phase] > 0]
        assert values(figures["seconds"].get(phase, [])) == times
        shares = [p["efficiency"][phase] for p in points if phase in (p["efficiency"] or {})]
        assert values(figures["efficiency"].get(phase, [])) == shares
    assert values(figures["imbalance"]["all meshes"]) == [p["imbalance"] for p in points]
    assert values(figures["messages"]["bytes"]) == [p["bytes"] for p in points[1:]]
    assert values(figures["memory"]["the largest rank"]) == [p["peak_bytes"] for p in points]
    across, up = ("dofs", "estimate") if case is SMALL else ("t", "cells")
    marks = figures["convergence"][f"{up}, 1×1"]
    assert values(marks, "x") == [step[across] for step in points[0]["steps"]]
    assert values(marks) == [step[up] for step in points[0]["steps"]]
    for entry in found["prediction"]["solvers"]:
        marks = figures["predicted-efficiency"][entry["solver"]]
        assert values(marks) == [p["efficiency"] for p in entry["points"]]

    # What is drawn higher is larger.
    marks = [mark for curve in figures["seconds"].values() for mark in curve]
    heights = [float(m.get("cy")) for m in sorted(marks, key=lambda m: -float(m.get("data-y")))]
    assert heights == sorted(heights)
    totals = figures["seconds"]["total"]
    assert [m.get("fill") == "white" for m in totals] == [p["oversubscribed"] for p in points]


def test_other_load_and_unbound_threads_get_warnings(coppice):
    study(coppice, *SMALL, "--ranks", 1, "--threads", "1,2", "--repeats", 1)

    def kinds_with(**machine):
        for path in (coppice.folder / "study/runs").glob("*.json"):
            report = json.loads(path.read_text())
            report["run"]["oversubscribed"] = False
            report["machine"].update(cores=8, **machine)
            if not machine:  # As in a report of version 0.1.0.
                del report["machine"]
            path.write_text(json.dumps(report))
        printed = coppice.run("scale", "--gather").stderr
        warnings = study(coppice, "--gather")["warnings"]
        page = (coppice.folder / "study/study.html").read_text()
        for warning in warnings:
            assert f"coppice: warning: {warning['text']}" in printed
            assert warning["text"] in page
        return [warning["kind"] for warning in warnings]

    assert kinds_with(load=0.1, binding="spread") == []
    assert kinds_with(load=2, binding="spread") == ["load"]
    assert kinds_with(load=0, binding="none") == ["binding"]
    assert kinds_with() == []


def test_a_weak_study_grows_with_ranks_and_threads(coppice, monkeypatch):
    monkeypatch.setenv("OMP_WAIT_POLICY", "passive")  # Some points lack cores.
    arguments = [
        "--weak",
        "--ranks",
        "1,2",
        "--threads",
        "1,2",
        "--repeats",
        1,
        "--solver",
        "fudop",
    ]
    points = study(coppice, *SMALL, *arguments, "-o", "page.html")["points"]
    assert [(p["ranks"], p["threads"]) for p in points] == [(1, 1), (2, 1), (1, 2), (2, 2)]
    for point in points:
        cores = point["ranks"] * point["threads"]
        assert point["steps"][-2]["dofs"] < 5000 * cores <= point["dofs"]
        assert point["oversubscribed"] == (cores > CORES)
    first, second = (p["work"] / p["seconds"]["total"] for p in points[:2])
    if CORES > 1:
        assert points[1]["efficiency"]["total"] == pytest.approx(second / first / 2)
    report = json.loads((coppice.folder / "study/runs/ranks2-threads2-1.json").read_text())
    assert (report["run"]["solver"], report["run"]["threads"]) == ("fudop", 2)
    assert "Weak scaling" in (coppice.folder / "page.html").read_text()


def test_slurm_jobs_are_gathered_later(coppice, monkeypatch):
    name = "it's <b>.toml"
    shutil.copy(coppice.folder / "lshape.toml", coppice.folder / name)
    arguments = ["--steps", 3, "--ranks", "1,2", "--repeats", 1, "--slurm", "--sbatch=--time=5"]
    assert "sh study/submit.sh" in coppice.run("scale", name, *arguments).stdout
    lines = (coppice.folder / "study/ranks2-threads1.sh").read_text().splitlines()
    assert lines[2:7] == [
        f"#SBATCH --{option}"
        for option in ("ntasks=2", "cpus-per-task=1", "gpus-per-task=1", "gpu-bind=none", "time=5")
    ]
    waiting = study(coppice, "--gather", status=3)
    assert waiting["notes"] == [f"ranks{ranks}-threads1 has 0 of its 1 runs" for ranks in (1, 2)]

    script(coppice, "sbatch", 'exec sh "$1"')
    srun = script(
        coppice, "srun", 'n=${1#--ntasks=}; shift 2; exec "$COPPICE_MPIEXEC" -n "$n" "$@"'
    )
    monkeypatch.setenv("PATH", f"{srun.parent}:{os.environ['PATH']}")
    coppice.tool("sh", "study/submit.sh")
    assert [len(p["steps"]) for p in study(coppice, "--gather")["points"]] == [4, 4]
    assert "<b>" not in (coppice.folder / "study/study.html").read_text()

    (coppice.folder / "study/runs/ranks1-threads1-1.json").write_text('{"run": ')
    damaged = study(coppice, "--gather", status=3)
    assert "ranks1-threads1-1.json is damaged" in damaged["notes"][0]
    assert damaged["points"][1]["cells"] > 0


def test_a_point_that_fails_leaves_the_others(coppice):
    launcher = script(
        coppice, "alone", 'test "$1" != 3 || { echo no nodes; exit 1; }; shift; exec "$@"'
    )
    arguments = ["--ranks", "1,2,3", "--repeats", 2, "--launcher", f"{launcher} {{ranks}}"]
    found = study(coppice, *SMALL, *arguments, status=3)
    assert [len(point["totals"]) for point in found["points"]] == [2, 0, 0]
    assert "it ran on 1 ranks" in found["notes"][0]
    assert (coppice.folder / "study/runs/ranks3-threads1-1.log").read_text() == "no nodes\n"
    assert "a study here already" in coppice.run("scale", *SMALL).stderr


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        (["absent.toml"], "cannot read the case file"),
        ([*SMALL, "--ranks", "1,0"], "'0' is not a whole number"),
        ([*SMALL, "--solver", "magic"], "the runs of 'coppice solve' would fail"),
        ([*SMALL, "--mesh", "absent.msh"], "absent.msh: cannot read"),
        ([*SMALL, "--launcher", "no-such-launcher"], "not found"),
        ([*SMALL, "--checkpoint", "run.h5"], "leave out --checkpoint"),
        ([*SMALL, "-o", "u.vtu"], "a study has no such format"),
        ([*SMALL, "-o", "absent/page.html"], "cannot write the file"),
        ([*SMALL, "--report", "lshape.toml"], "the study reads that file"),
        ([*SMALL, "--slurm"], "add --ranks"),
        (["bank-jimack/1-poisson.toml", "--weak"], "add --max-dofs"),
        (["--gather"], "there is no study here"),
    ],
)
def test_bad_requests_leave_no_results(coppice, arguments, expected):
    assert expected in coppice.refusal("scale", *arguments)
    assert not list(coppice.folder.glob("study/runs/*.json"))


def test_it_does_not_run_under_mpirun(coppice):
    result = coppice.run("scale", *SMALL, ranks=2)
    assert result.returncode == 2
    assert "run it without mpirun" in result.stderr
