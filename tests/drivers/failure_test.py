"""What fails on some ranks alone, or in the machine, ends the run with one message."""

import os
import subprocess

import pytest

LSHAPE = ["solve", "lshape.toml", "--max-dofs", 3000, "--checkpoint", "run.h5"]
FLOW = ["flow", "flow/sod.toml", "--end", 0.02]
PHASES = [
    "read",
    "refine",
    "partition",
    "migrate",
    "assemble",
    "solve",
    "estimate",
    "verify",
    "output",
]


def plant(monkeypatch, fault):
    for name in ("KOKKOS_PROFILE_LIBRARY", "KOKKOS_TOOLS_LIBS"):
        monkeypatch.setenv(name, os.environ["COPPICE_FAULT_TOOL"])
    monkeypatch.setenv("COPPICE_FAULT", fault)


@pytest.mark.parametrize(
    "arguments",
    [LSHAPE, FLOW, ["refine", "plate.msh", "--size", 0.1]],
    ids=lambda arguments: arguments[0],
)
def test_every_kernel_is_charged_to_a_phase(coppice, monkeypatch, arguments):
    plant(monkeypatch, "none other 0 1")
    seconds = coppice.report(*arguments, ranks=2)["seconds"]
    assert 0 < seconds["refine"] < max(seconds.values()) == seconds["total"]


@pytest.mark.parametrize(
    ("arguments", "fault", "status"),
    [
        *[(LSHAPE, f"{phase} limit {k % 3}", 3) for k, phase in enumerate(PHASES)],
        (LSHAPE, "solve other 1 2", 1),
        (LSHAPE, "assemble memory 2", 3),
        (FLOW, "solve limit 1", 3),
        (["refine", "plate.msh", "--steps", 2], "refine limit 2", 3),
    ],
)
def test_a_fault_on_some_ranks_ends_all(coppice, monkeypatch, arguments, fault, status):
    plant(monkeypatch, fault)
    process = coppice.start(*arguments, ranks=3)
    _, errors = process.communicate(timeout=30)
    assert process.returncode == status
    assert errors.count("coppice: error:") == 1
    assert ("memory has run out" if "memory" in fault else "a planted fault") in errors


@pytest.mark.parametrize("ranks", [1, 2])
@pytest.mark.parametrize(
    ("option", "name"), [("-o", "u.vtu"), ("-o", "u.msh"), ("--checkpoint", "u.h5")]
)
def test_a_full_disk_keeps_the_old_file(coppice, option, name, ranks):
    own_mounts = ["unshare", "--mount", "--map-root-user", "sh", "-c"]
    (coppice.folder / "small").mkdir()
    mount = "mount -t tmpfs -o size=300k none small"
    if subprocess.run([*own_mounts, mount], cwd=coppice.folder, check=False).returncode != 0:
        pytest.skip("This user may not mount a small file system.")
    command = coppice.command(
        "solve", "lshape.toml", "--max-dofs", 20_000, option, f"small/{name}", ranks=ranks
    )
    script = (
        f'{mount}; echo old >small/{name}; "$@"; echo status $?; ls small; head -c 7 small/{name}'
    )
    result = subprocess.run(
        [*own_mounts, script, "sh", *command],
        cwd=coppice.folder,
        capture_output=True,
        text=True,
        timeout=60,
        check=False,
    )
    assert result.stdout.endswith(
        f"status 1\n{name}\n" + ("old\n" if option == "-o" else "Coppice")
    )
    assert result.stderr.count("coppice: error:") == 1
    assert "No space left" in result.stderr


def test_lost_standard_output_is_an_error(coppice):
    with open("/dev/full", "w") as full:
        command = coppice.command("solve", "lshape.toml", "--steps", 1)
        result = subprocess.run(
            command, cwd=coppice.folder, stdout=full, stderr=subprocess.PIPE, text=True, check=False
        )
    assert result.returncode == 1
    assert "standard output could not be written" in result.stderr


@pytest.mark.parametrize(
    "arguments",
    [
        ["-o", "u.pvd"],
        ["-o", "a\x01.pvd"],
        ["-o", "u.pvtu"],
        ["--checkpoint", "no/run.h5"],
        ["--checkpoint", "u_1.vtu"],
    ],
)
def test_an_unwritable_path_is_found_before_the_run(coppice, arguments):
    for name in ("u_0000.vtu", "u_1.vtu"):
        (coppice.folder / name).mkdir()
    result = coppice.run("solve", "lshape.toml", *arguments, ranks=2)
    assert (result.returncode, result.stdout) == (2, "")
