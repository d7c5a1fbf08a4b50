"""An error names its true cause, and its advice works."""

import os
import re
import shlex
import sys
from pathlib import Path

import meshio
import numpy as np
import pytest
from remeshing import tag_measures

CASE = 'mesh = "plate.msh"\n[boundary.left]\ndirichlet = 0\n'
SOLID = CASE + '[equation]\nkind = "elasticity"\nyoung = 1\npoisson = 0\n'
SOLVE = ["solve", "c.toml", "--steps", 0]


@pytest.mark.parametrize(
    ("case", "advice", "wrong", "right"),
    [
        (CASE + "[boundary.hot side]\nneumann = 1", "in quotes", "hot side", '"hot side"'),
        (CASE.replace("plate", "sub\\t4"), "write / in paths", "\\", "/"),
        (SOLID + '[boundary.right]\ndirichlet = [0, "Free"]', "lower case", "Free", "free"),
        (CASE + "[initial]\nu = 20", "remove [initial]", "[initial]\nu = 20", ""),
        (CASE + '[equation]\nsource = "x > 1 & y > 0"', "write 'and' or 'or'", "&", "and"),
        (CASE + '[equation]\nsource = "x % 1"', "write mod(a, b)", "x % 1", "mod(x, 1)"),
    ],
)
def test_advice_on_a_case_works(coppice, case, advice, wrong, right):
    (coppice.folder / "sub").mkdir()
    coppice.edit("plate.msh", '"hole"', '"hot side"')
    coppice.write("sub/t4.msh", (coppice.folder / "plate.msh").read_text())
    coppice.write("c.toml", case)
    assert advice in coppice.refusal(*SOLVE)
    coppice.edit("c.toml", wrong, right)
    coppice.report(*SOLVE)


def test_a_mesh_and_a_case_are_told_apart(coppice):
    assert "this is a mesh, where a case belongs" in coppice.refusal("solve", "plate.msh")
    assert "this is a mesh, where a case belongs" in coppice.refusal("flow", "plate.msh")
    assert "this is a case file, where a mesh belongs" in coppice.refusal("refine", "plate.toml")


def follow_advice(coppice, name):
    message = coppice.refusal("info", name)
    assert "files are not supported" in message
    program, *arguments = shlex.split(re.search(r"convert it with '(.*?)'", message)[1])
    script = Path(os.environ["COPPICE_COMMAND"]).with_name(program)
    coppice.tool(*([program] if program == "gmsh" else [sys.executable, script]), *arguments)
    return coppice.report("info", "OUT.msh")


def measures_of(report, kinds=("regions", "boundaries")):
    """Of the tagged parts. Formats number their tags in their own ways."""
    found = tag_measures(report).items()
    return sorted(measure for (kind, tag), measure in found if kind in kinds and tag != 0)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("m.bdf", ["-string", "Mesh.SaveElementTagType = 2;"]),
        ("m.vtk", []),
        ("m.vtk", ["-bin"]),
        ("m.su2", []),
        ("m.unv", []),
    ],
)
def test_gmshs_other_formats_convert_with_their_tags(coppice, name, options):
    coppice.tool("gmsh", "bore.msh", "-save", *options, "-o", name)
    found = measures_of(follow_advice(coppice, name))
    for measure in measures_of(coppice.report("info", "bore.msh"), ["boundaries"]):
        assert np.isclose(found, measure, rtol=1e-4).any()


@pytest.mark.parametrize(
    ("name", "data"),
    [("m.med", "cell_tags"), ("m.meshb", "medit:ref"), ("m.vol", "netgen:index")],
)
def test_meshios_formats_convert_with_their_tags(coppice, name, data):
    mesh = meshio.read(coppice.folder / "bore.msh", "gmsh")
    tags = mesh.cell_data_dict["gmsh:physical"]
    cells = [(kind, mesh.cells_dict[kind].astype(np.int32)) for kind in tags]
    cell_data = {data: [values.astype(np.int32) for values in tags.values()]}
    meshio.write(coppice.folder / name, meshio.Mesh(mesh.points, cells, cell_data=cell_data))
    expected = tag_measures(coppice.report("info", "bore.msh"))
    assert tag_measures(follow_advice(coppice, name)) == pytest.approx(expected)


def test_the_families_of_a_med_file_become_named_groups(coppice):
    cells = [("triangle", np.array([[0, 1, 2], [0, 2, 3]])), ("line", np.array([[0, 1]]))]
    points = np.array([[0, 0], [2, 0], [2, 1], [0, 1]], float)
    mesh = meshio.Mesh(points, cells, cell_data={"cell_tags": [np.array([-1, -2]), np.array([-3])]})
    mesh.cell_tags = {-1: ["body"], -2: ["body", "upper"], -3: ["bottom"]}
    meshio.write(coppice.folder / "m.med", mesh)
    found = follow_advice(coppice, "m.med")["mesh"]
    named = {g["name"]: g["measure"] for g in found["regions"] + found["boundaries"] if g["tag"]}
    assert named == pytest.approx({"body": 2, "upper": 1, "bottom": 2})


def test_mfem_is_told_by_its_first_line_and_converts_with_its_tags(coppice):
    coppice.write(
        "m.mesh",
        """MFEM mesh v1.0\n# elements follow\ndimension 2
        elements 2\n7 2 0 1 2\n8 2 0 2 3\nboundary 1\n5 1 0 1\nvertices 4\n2\n0 0 2 0 2 1 0 1\n""",
    )
    expected = {("regions", 7): 1, ("regions", 8): 1, ("boundaries", 5): 2, ("boundaries", 0): 4}
    assert tag_measures(follow_advice(coppice, "m.mesh")) == pytest.approx(expected)
    assert "MFEM files are not supported" in coppice.refusal("info", "m.mesh")
