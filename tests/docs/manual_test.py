"""The manual's commands work as typed, and its options and links exist."""

import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest

ROOT = Path(os.environ["COPPICE_EXAMPLES"]).parent
COMMAND = Path(os.environ["COPPICE_COMMAND"])
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]
# These build, install or submit. The tests of the packages and of studies stand in for them.
NOT_RUN = (
    "scripts/",
    ".ci/",
    "cmake ",
    "sudo ",
    "export ",
    "sh weak/submit.sh",
    "coppice scale --gather",
)


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.S | re.M)


def commands(page):
    lines = "".join(blocks(page, "sh")).replace("\\\n", "").splitlines()
    return [line for line in lines if line and not line.startswith(NOT_RUN)]


def last_numbers(text):
    rows = re.findall(r"^((?:probe|boundary) \S+: \S+) .* (\S+)$", text, re.M)
    return {name: float(value) for name, value in rows}


@pytest.mark.parametrize("page", filter(commands, PAGES), ids=lambda page: page.name)
def test_the_commands_run_in_order(page, tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    shutil.copy(ROOT / "examples/plate.msh", tmp_path)
    (tmp_path / "build/release").mkdir(parents=True)
    (tmp_path / "build/release/bin").symlink_to(COMMAND.parent)
    (tmp_path / "my-case.toml").write_text("".join(blocks(page, "toml")[:1]))
    (tmp_path / "my-part.geo").write_text("".join(blocks(page, "geo")))
    printed = ""
    environment = {**os.environ, "PATH": f"{COMMAND.parent}:{os.environ['PATH']}"}
    for line in commands(page):
        result = subprocess.run(
            line, shell=True, cwd=tmp_path, env=environment, capture_output=True, text=True
        )
        assert result.returncode == 0, f"{line}\n{result.stderr}"
        printed += result.stdout
    # A page's sample output must be what the commands print, to its first digits.
    found = last_numbers(printed)
    for name, value in last_numbers("".join(blocks(page, "text"))).items():
        assert found[name] == pytest.approx(value, rel=1e-4), name


def test_commands_in_the_text_have_real_options_and_files():
    for page in PAGES:
        text = page.read_text()
        for name, rest in re.findall(r"`(?:mpirun -n \w+ )?coppice (\w+)([^`]*)`", text):
            known = subprocess.check_output([COMMAND, name, "--help"], text=True)
            if name != "scale":  # It passes the others on.
                assert set(re.findall(r"--[\w-]+", rest)) <= set(re.findall(r"--[\w-]+", known))
        for path in re.findall(
            r"(?<![\w/])((?:examples|scripts)/[a-z0-9_/.-]*[a-z])(?![\w/-]|\.\w)", text
        ):
            assert (ROOT / path).exists(), f"{page.name}: {path}"


def test_every_option_is_in_the_manual():
    text = "".join(page.read_text() for page in PAGES)
    for (
        name
    ) in "solve flow mesh refine partition info scale predict linsolve bench selftest".split():
        known = subprocess.check_output([COMMAND, name, "--help"], text=True)
        for option in set(re.findall(r"--[\w-]+", known)) - {"--help"}:
            assert option in text, f"{name} {option}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text().lower(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings]
