"""Bad input gets one message and status 2 on any number of ranks, and overwrites nothing."""

import pytest

CASE = 'mesh = "plate.msh"\n[boundary.left]\ndirichlet = 0\n'
SOLVE = ["solve", "case.toml"]


@pytest.mark.parametrize("ranks", [1, 3])
@pytest.mark.parametrize(
    ("case", "arguments", "expected"),
    [
        (CASE, ["solve", "absent.toml"], "absent.toml: cannot read the case file"),
        (CASE, [*SOLVE, "--mesh", "absent.msh"], "absent.msh: cannot read the mesh file"),
        (CASE, [*SOLVE, "--mesh", "cut.msh"], "cut off"),
        (CASE, ["refine", "plate.geo"], "not a Gmsh mesh"),
        ("", SOLVE, "no mesh is named"),
        (CASE + "[adapt]\nmaxdofs = 5", SOLVE, "case.toml:5: adapt.maxdofs: unknown key"),
        (CASE + "[boundary.rihgt]\nneumann = 1", SOLVE, "Did you mean 'right'?"),
        (CASE + '[equation]\nsource = "sin(x"', SOLVE, "case.toml:5: equation.source"),
        (CASE + '[equation]\ndiffusion = "if(x > 1.9 && y > 0.9, -1, 1)"', SOLVE, "positive"),
        (CASE, ["refine", "plate.msh", "--where", "x <"], "--where: "),
        (CASE, [*SOLVE, "--max-dofs", "-4"], "--max-dofs"),
        (CASE, [*SOLVE, "--solver", "magic"], "multigrid"),
        (CASE + '[solver]\nmethod = "dd_gmres"', SOLVE, "Did you mean 'dd-gmres'"),
        (CASE + "[equation]\nconvection = [1, 0]", [*SOLVE, "--solver", "dd-schwarz"], "dd-gmres"),
        (CASE, [*SOLVE, "--subdomain", "tight", "--subdomain-rtol", "0.1"], "subdomain_rtol"),
        (CASE, [*SOLVE, "--fill", "9"], "--fill"),
        (CASE, [*SOLVE, "--start", "bank-jimack/square.part"], "there are 64 numbers"),
        (CASE, [*SOLVE, "--refinement", "green"], "red-green"),
        (CASE, [*SOLVE, "-o", "u.pvd", "-o", "u_0001.vtu"], "already reads or writes"),
        (CASE, [*SOLVE, "--output", "u.vtk"], "Did you mean '.vtu'?"),
        (CASE, [*SOLVE, "--output", "no/folder/u.vtu"], "cannot write"),
        (CASE, [*SOLVE, "--output", "./plate.msh"], "already reads or writes"),
    ],
)
def test_one_message_and_nothing_lost(coppice, ranks, case, arguments, expected):
    folder = coppice.folder
    (folder / "case.toml").write_text(case)
    (folder / "cut.msh").write_bytes((folder / "plate.msh").read_bytes()[:9000])
    for name in ("old.vtu", "old.json"):
        (folder / name).write_text("precious")
    before = {path.name: path.read_bytes() for path in folder.glob("*.*")}

    assert expected in coppice.refusal(
        *arguments, "--output", "old.vtu", "--report", "old.json", ranks=ranks
    )
    assert {path.name: path.read_bytes() for path in folder.glob("*.*")} == before
