"""Coppice outside its checkout: from the packages, and fetched into another project."""

import json
import os
import shutil
import subprocess
from pathlib import Path

import pytest

BUILD = Path(os.environ["COPPICE_BUILD"])
ROOT = Path(os.environ["COPPICE_EXAMPLES"]).parent
RELEASES = sorted((ROOT / "tests/data/releases").iterdir())


def run(*command, cwd):
    result = subprocess.run(list(map(str, command)), cwd=cwd, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout[-3000:] + result.stderr[-3000:]
    return result.stdout


def build_and_run_tutorials(folder, mesh):
    run("cmake", "--build", "build", "--parallel", os.cpu_count(), cwd=folder)
    programs = list(folder.glob("build/tutorial_*"))
    assert len(programs) >= 3
    for program in programs:
        inputs = [] if program.name == "tutorial_own_matrix" else [mesh]
        assert run(
            "env",
            "OMP_NUM_THREADS=1",
            os.environ["COPPICE_MPIEXEC"],
            "-n",
            2,
            program,
            *inputs,
            cwd=folder,
        )


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    """The unpacked archive."""
    folder = tmp_path_factory.mktemp("archive")
    run("cpack", "-G", "TGZ", "-B", folder, cwd=BUILD)
    (archive,) = folder.glob("coppice-*.tar.gz")
    unpacked = folder / "some where"
    unpacked.mkdir()
    run("tar", "xf", archive, "--strip-components=1", cwd=unpacked)
    return unpacked


def test_the_archive_works_wherever_it_is_unpacked(prefix, tmp_path):
    examples = prefix / "share/coppice/examples"
    solve = ["solve", examples / "lshape.toml", "--max-dofs", 10_000, "--report", "run.json"]
    run(prefix / "bin/coppice", *solve, cwd=tmp_path)
    assert json.loads((tmp_path / "run.json").read_text())["final"]["error_h1"] < 0.01

    for path in prefix.glob("lib*/cmake/Coppice/*"):
        assert str(ROOT) not in path.read_text()
    consumer = shutil.copytree(examples / "tutorials", tmp_path / "consumer")
    run("cmake", "-B", "build", f"-DCMAKE_PREFIX_PATH={prefix}", cwd=consumer)
    if list(prefix.glob("lib*/coppice/kokkos")):
        assert f"Kokkos_DIR:PATH={prefix}" in (consumer / "build/CMakeCache.txt").read_text()
    build_and_run_tutorials(consumer, examples / "square.msh")


def test_the_installed_command_benchmarks_a_mesh_and_a_matrix(prefix, tmp_path):
    command = prefix / "bin/coppice"
    examples = prefix / "share/coppice/examples"
    run(command, "solve", examples / "plate.toml", "--steps", 1, "--output", "A.mtx", cwd=tmp_path)
    for given in (examples / "plate.msh", "A.mtx"):
        small = ["--size", 1, "--threads", 1, "--filter", "spmv"]
        run(command, "bench", given, *small, "--output", "page.html", cwd=tmp_path)
        assert f"Roofline: {Path(given).name}" in (tmp_path / "page.html").read_text()


@pytest.mark.parametrize("release", RELEASES, ids=lambda folder: folder.name)
def test_a_releases_tutorials_work_with_all_its_headers(prefix, release, tmp_path):
    headers = (release / "headers.txt").read_text().split()
    (tmp_path / "all.hpp").write_text("".join(f"#include <coppice/{name}>\n" for name in headers))
    (tmp_path / "all.cmake").write_text(f"add_compile_options(-include {tmp_path}/all.hpp)\n")
    options = [f"-DCMAKE_PREFIX_PATH={prefix}", f"-DCMAKE_PROJECT_INCLUDE={tmp_path}/all.cmake"]
    run("cmake", "-S", release / "tutorials", "-B", "build", *options, cwd=tmp_path)
    build_and_run_tutorials(tmp_path, ROOT / "examples/square.msh")
    assert "all.hpp" in next(tmp_path.glob("build/**/own_mesh.cpp.o.d")).read_text()


@pytest.mark.parametrize("flag", ["-ffast-math", "-Ofast", "-ffinite-math-only"])
def test_fast_math_is_refused(flag, tmp_path):
    def refusal(*command):
        result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        assert result.returncode != 0
        return result.stderr

    assert "IEEE" in refusal("cmake", "-S", ROOT, "-B", "build", f"-DCMAKE_CXX_FLAGS={flag}")
    source = ROOT / "kernels/core/precise_math.cpp"
    assert "IEEE" in refusal(os.environ.get("CXX", "c++"), flag, "-fsyntax-only", source)


@pytest.mark.skipif(not shutil.which("dpkg-shlibdeps"), reason="needs Debian's packaging tools")
def test_the_debian_package_names_what_it_needs(tmp_path):
    run("cpack", "-G", "DEB", "-B", tmp_path, cwd=BUILD)
    (package,) = tmp_path.glob("coppice_*.deb")
    depends = run("dpkg-deb", "--field", package, "Depends", cwd=tmp_path)
    assert all(name in depends for name in ("libhypre-dev", "libgomp1", "openmpi-bin"))
    contents = run("dpkg-deb", "--contents", package, cwd=tmp_path)
    for name in ("usr/bin/coppice", "coppice/solvers.hpp", "libcoppice.a", "CoppiceConfig.cmake"):
        assert name in contents


def test_configuring_needs_none_of_the_tests_programs(tmp_path):
    """scripts/run does not install them."""
    programs = tmp_path / "usr/bin"
    programs.mkdir(parents=True)
    for program in Path("/usr/bin").iterdir():
        if not program.name.startswith(("python", "gmsh", "tetgen", "h5ls", "git", "dpkg")):
            (programs / program.name).symlink_to(program)
    only_those = [f"-DCMAKE_FIND_ROOT_PATH={tmp_path}", "-DCMAKE_FIND_ROOT_PATH_MODE_PROGRAM=ONLY"]
    run("cmake", "-S", ROOT, "-B", "build", "-G", "Ninja", *only_those, cwd=tmp_path)
    assert "COPPICE_PYTHON-NOTFOUND" in (tmp_path / "build/CMakeCache.txt").read_text()


@pytest.mark.skipif(not (ROOT / ".git").exists(), reason="needs a clone")
def test_fetch_content(tmp_path):
    """It fetches the last commit. Building takes minutes, so COPPICE_TEST_FETCH asks for it."""
    consumer = shutil.copytree(ROOT / "examples/tutorials", tmp_path / "consumer")
    commit = run("git", "rev-parse", "HEAD", cwd=ROOT).strip()
    source = [f"-DCOPPICE_URL={ROOT.as_uri()}", f"-DCOPPICE_TAG={commit}"]
    run("cmake", "-B", "build", "-G", "Ninja", *source, cwd=consumer)
    targets = run("ninja", "-C", "build", "-t", "targets", "all", cwd=consumer)
    assert "libcoppice.a" in targets
    assert "coppice_drivers" not in targets
    assert "coppice_tests" not in targets
    if os.environ.get("COPPICE_TEST_FETCH"):
        build_and_run_tutorials(consumer, ROOT / "examples/square.msh")
