"""Input past a limit is refused within a gigabyte, and a run stops before its memory runs out."""

import json
import resource
import subprocess

import meshio
import pytest

HEAD = "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n"
HEAD4 = "$MeshFormat\n4.1 0 8\n$EndMeshFormat\n"
CASE = 'mesh = "square.msh"\n'
LONG = "+".join(["x"] * 4000)


def source(formula):
    return f'{CASE}[equation]\nsource = "{formula}"\n'


def fan(count):
    nodes = "".join(f"{k + 2} {k} 1 0\n" for k in range(count + 1))
    cells = "".join(f"{k + 1} 2 0 1 {k + 2} {k + 3}\n" for k in range(count))
    text = f"{HEAD}$Nodes\n{count + 2}\n1 0 0 0\n{nodes}$EndNodes\n"
    return f"{text}$Elements\n{count}\n{cells}$EndElements\n"


FILES = {
    "letters.toml": (source("1+" * 300_000 + "1"), "more than 100000 characters"),
    "operations.toml": (source(f"{LONG}+{LONG}"), "more than 10000 operations"),
    "brackets.toml": (source("(" * 40_000 + "x" + ")" * 40_000), "nested too deeply"),
    "signs.toml": (source("-" * 90_000 + "x"), "nested too deeply"),
    "doubling.toml": (
        '[constants]\na0 = "x"\n' + "".join(f'a{k + 1} = "a{k} * a{k}"\n' for k in range(60)),
        "more than 10000 operations",
    ),
    "copies.toml": (
        f'[constants]\na = "{LONG}"\n' + "".join(f'a{k} = "a"\n' for k in range(50_000)),
        "more than 1000000 operations",
    ),
    "dots.toml": ("a." * 400_000 + "a = 1\n", "more than 16 dots"),
    "lists.toml": ("a = " + "[" * 400_000, "maximum nested value depth"),
    "key.toml": ("[region." + "a" * 500_000 + "]\n", "more than 256 letters"),
    "size.toml": ("#" * 2_000_000, "at most 1048576 bytes"),
    "nodes.msh": (f"{HEAD}$Nodes\n2000000000\n1 0 0 0\n", "announces 2000000000"),
    "blocks.msh": (f"{HEAD4}$Nodes\n1 {2**62} 1 3\n", f"announces {2**62}"),
    "groups.msh": (
        f"{HEAD4}$Entities\n0 0 1 0\n1 0 0 0 1 1 0 99 {'7 ' * 99}0\n$EndEntities\n",
        "more than 64 physical groups",
    ),
    "far.msh": (fan(1).replace("1 0 0 0", "1 1e200 0 0"), "at most 1e+50"),
    "fan.msh": (fan(100_000), "more than 10000 cells meet"),
    "count.mesh": ("MeshVersionFormatted 2\nDimension 2\nVertices\n2147483647\n", "announces"),
    "count.node": ("2147483647 2 0 0\n", "announces"),
}


def run_within(coppice, gigabytes, *arguments):
    def limit():
        resource.setrlimit(resource.RLIMIT_AS, (int(gigabytes * 1e9),) * 2)

    command = coppice.command(*arguments, "--threads", 1)
    return subprocess.run(
        command,
        cwd=coppice.folder,
        capture_output=True,
        text=True,
        timeout=60,
        preexec_fn=limit,
        check=False,
    )


@pytest.mark.parametrize("name", FILES)
def test_a_file_past_a_limit(coppice, name):
    text, expected = FILES[name]
    (coppice.folder / name).write_text(text)
    (coppice.folder / "count.ele").write_text("1 3 0\n")
    result = run_within(coppice, 1, "solve" if name.endswith(".toml") else "info", name)
    assert result.returncode == 2
    assert expected in result.stderr


@pytest.mark.parametrize(
    ("arguments", "status", "expected"),
    [
        (["refine", "lshape.msh", "--surface", "r", "--steps", 1e9], 3, "the limit is 126"),
        (["refine", "lshape.msh", "--steps", 13], 3, "take at most 12"),
        (["solve", "open.toml", "--uniform", "--steps", 1e9], 3, "take at most 11"),
        (["info", "/dev/zero"], 2, "this is a device"),
        (["info", "huge.msh"], 3, "a rank must hold the whole mesh file"),
    ],
)
def test_a_request_past_a_limit(coppice, arguments, status, expected):
    (coppice.folder / "open.toml").write_text(CASE)
    with open(coppice.folder / "huge.msh", "w") as sparse:
        sparse.truncate(10**10)
    result = run_within(coppice, 1, *arguments)
    assert result.returncode == status
    assert expected in result.stderr


@pytest.mark.parametrize(
    "arguments",
    [
        ["solve", "lshape.toml", "--max-dofs", 1e9],
        ["solve", "bracket.toml", "--max-dofs", 1e9],
        ["refine", "bore.msh", "--steps", 5],
    ],
    ids=lambda arguments: arguments[1],
)
def test_the_last_mesh_that_fits_is_written(coppice, arguments):
    result = run_within(coppice, 0.7, *arguments, "-o", "last.vtu", "--report", "last.json")
    assert result.returncode == 3
    assert "would need about" in result.stderr
    cells = json.loads((coppice.folder / "last.json").read_text())["final"]["cells"]
    assert len(meshio.read(coppice.folder / "last.vtu").cells[0]) == cells > 50_000


def test_the_peak_is_not_that_of_the_program_that_starts_the_run(coppice):
    ballast = b"x" * 300_000_000
    assert coppice.report("solve", "lshape.toml", "--steps", 0)["peak_bytes"] < len(ballast) / 2


def test_max_memory_holds_on_every_rank(coppice):
    arguments = ["lshape.toml", "--max-dofs", 1e9, "--max-memory", 0.15, "--report", "last.json"]
    assert coppice.run("solve", *arguments, ranks=2).returncode == 3
    report = json.loads((coppice.folder / "last.json").read_text())
    assert report["final"]["stopped_by"] == "limit"
    assert 0.05e9 < report["peak_bytes"] <= 0.15e9


@pytest.mark.parametrize(("case", "has_started"), [("vent", False), ("burst", True)])
def test_a_flow_stops_at_its_last_state_that_fits(coppice, case, has_started):
    """The vent's initial state is already too fine. The burst comes a little later."""
    (coppice.folder / "flow/burst.toml").write_text(
        'mesh = "vent.msh"\n[initial]\ndensity = 1\npressure = 1\n[time]\nend = 1\n[boundary.all]\n'
        'kind = "state"\ndensity = 1\npressure = "if(t < 0.05, 1, 3)"\n'
    )
    arguments = [f"flow/{case}.toml", "--max-cells", 1e8, "--max-level", 12, "--max-memory", 0.1]
    result = coppice.run("flow", *arguments, "--report", "last.json")
    assert result.returncode == 3
    assert "would need about" in result.stderr
    final = json.loads((coppice.folder / "last.json").read_text())["final"]
    assert final["stopped_by"] == "limit"
    assert final["least_density"] > 0
    assert (final["t"] > 0) == has_started
