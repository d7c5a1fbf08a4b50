"""The self-test passes on a sound build, and names what fails on another."""

import json
import os


def test_it_passes_with_device_buffers_on_several_ranks(coppice, monkeypatch):
    monkeypatch.setenv("COPPICE_GPU_AWARE_MPI", "on")
    report = coppice.report("selftest", ranks=8)
    names = {test["name"] for test in report["tests"] if test["passed"]}
    assert len(names) == len(report["tests"]) > 70
    assert {"messages/long", "v_cycle/triangles", "shock_tube/tetrahedra"} <= names
    assert report["run"]["gpu_aware"]


def test_a_failure_is_named_and_the_other_tests_go_on(coppice, monkeypatch):
    for name in ("KOKKOS_PROFILE_LIBRARY", "KOKKOS_TOOLS_LIBS"):
        monkeypatch.setenv(name, os.environ["COPPICE_FAULT_TOOL"])
    monkeypatch.setenv("COPPICE_FAULT", "verify limit 0")
    result = coppice.run("selftest", "--report", "r.json")
    tests = json.loads((coppice.folder / "r.json").read_text())["tests"]
    (failed,) = (test for test in tests if not test["passed"])
    assert result.returncode == 1
    assert failed["name"].startswith("messages/")
    assert "FAILED: a planted fault" in result.stdout
    assert f"1 of {len(tests)} tests failed" in result.stderr
