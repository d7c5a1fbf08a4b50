import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

# Some tests judge a result as its benchmark does.
sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "bench"))


class Coppice:
    """Runs the command in a folder that holds a copy of the examples."""

    def __init__(self, folder):
        self.folder = folder
        self.started = []

    def command(self, *arguments, ranks=1):
        launcher = [os.environ["COPPICE_MPIEXEC"], "-n", str(ranks)] if ranks > 1 else []
        return [*launcher, os.environ["COPPICE_COMMAND"], *map(str, arguments)]

    def run(self, *arguments, ranks=1):
        command = self.command(*arguments, ranks=ranks)
        return subprocess.run(command, cwd=self.folder, capture_output=True, text=True, timeout=120)

    def start(self, *arguments, ranks=1):
        """Does not wait for it."""
        command = self.command(*arguments, ranks=ranks)
        streams = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE}
        self.started.append(subprocess.Popen(command, cwd=self.folder, text=True, **streams))
        return self.started[-1]

    def tool(self, *command):
        """Runs another program in the same folder."""
        subprocess.run(list(map(str, command)), cwd=self.folder, check=True, capture_output=True)

    def take_case(self, geometry, dimension, *options):
        """Copies the files of tests/data/cases, and meshes one of its geometries."""
        cases = Path(os.environ["COPPICE_TEST_DATA"]) / "cases"
        shutil.copytree(cases, self.folder, dirs_exist_ok=True)
        self.tool("gmsh", f"{geometry}.geo", f"-{dimension}", *options)

    def write(self, name, text):
        (self.folder / name).write_text(text)

    def refusal(self, *arguments, ranks=1, status=2):
        """The one message of a run that must fail before it prints anything else."""
        result = self.run(*arguments, ranks=ranks)
        assert (result.returncode, result.stdout) == (status, ""), result.stderr
        assert result.stderr.count("coppice: error:") == 1
        return result.stderr

    def edit(self, name, old, new):
        path = self.folder / name
        assert old in path.read_text()
        path.write_text(path.read_text().replace(old, new))

    def report(self, *arguments, ranks=1):
        result = self.run(*arguments, "--report", "report.json", ranks=ranks)
        assert result.returncode == 0, result.stderr
        return json.loads((self.folder / "report.json").read_text())


@pytest.fixture
def coppice(tmp_path):
    shutil.copytree(os.environ["COPPICE_EXAMPLES"], tmp_path, dirs_exist_ok=True)
    runner = Coppice(tmp_path)
    yield runner
    for process in runner.started:
        process.terminate()
