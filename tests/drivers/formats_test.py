"""Mesh files as Gmsh, meshio and TetGen write them, and what `coppice info` makes of them."""

import math

import meshio
import pytest
from remeshing import tag_measures

GMSH_FORMS = {
    "a.msh": ["-format", "msh22"],
    "b.msh": ["-format", "msh22", "-bin"],
    "c.msh": ["-format", "msh22", "-save_parametric"],
    "d.msh": ["-format", "msh40"],
    "e.MSH": ["-format", "msh41", "-bin", "-save_parametric"],
    "p.msh": ["-part", 3, "-part_ghosts"],
    "q.msh": ["-part", 3, "-bin"],
    "f.mesh": ["-string", "Mesh.SaveElementTagType = 2;"],
}

BOX = """8 3 0 0
1 0 0 0\n2 2 0 0\n3 2 1 0\n4 0 1 0\n5 0 0 3\n6 2 0 3\n7 2 1 3\n8 0 1 3
6 1
1 0 5\n4 1 2 3 4\n1 0 6\n4 5 6 7 8\n1 0 7\n4 1 2 6 5
1 0 7\n4 2 3 7 6\n1 0 7\n4 3 4 8 7\n1 0 7\n4 4 1 5 8
0
1
1 1 0.5 1 42 0.1
"""


@pytest.mark.parametrize(("name", "dimension"), [("plate", 2), ("bore", 3)])
def test_every_form_from_gmsh_and_meshio_is_one_mesh(coppice, name, dimension):
    make = ["gmsh", f"{name}.geo", f"-{dimension}"]
    coppice.tool(*make, "-o", "first.msh")
    first = coppice.report("info", "first.msh")
    for path, arguments in GMSH_FORMS.items():
        coppice.tool(*make, *arguments, "-o", path)
    mesh = meshio.read(coppice.folder / "first.msh", "gmsh")
    meshio.gmsh.write(coppice.folder / "g.msh", mesh, "2.2", binary=True)
    for path in [*GMSH_FORMS, "g.msh"]:
        report = coppice.report("info", path)
        assert report["final"]["cells"] == first["final"]["cells"], path
        assert tag_measures(report) == pytest.approx(tag_measures(first), rel=1e-11), path


def test_a_refused_cell_in_two_groups_counts_once(coppice):
    coppice.write(
        "q.geo",
        """SetFactory("OpenCASCADE"); Rectangle(1) = {0, 0, 0, 1, 1}; Transfinite Curve{:} = 2;
        Transfinite Surface{1}; Recombine Surface{1};
        Physical Surface(1) = {1}; Physical Surface(2) = {1};\n""",
    )
    coppice.tool("gmsh", "q.geo", "-2", "-format", "msh41")
    assert "found 1 quadrilaterals" in coppice.refusal("info", "q.msh")


@pytest.mark.parametrize("switches", ["-pqAa", "-pqAazo2nn"])
def test_tetgen_markers_become_tags(coppice, switches):
    (coppice.folder / "box.poly").write_text(BOX)
    coppice.tool("tetgen", switches, "box.poly")
    expected = {("regions", 42): 6, ("boundaries", 5): 2, ("boundaries", 6): 2}
    for path, ranks in (("box.1.ele", 1), ("box.1.node", 3)):
        report = coppice.report("info", path, ranks=ranks)
        assert tag_measures(report) == pytest.approx({**expected, ("boundaries", 7): 18})
    (coppice.folder / "box.1.node").unlink()
    assert "box.1.node: cannot read" in coppice.run("info", "box.1.ele").stderr


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"])
def test_every_format_reads_the_same_from_windows(coppice, encoding):
    files = {
        "m.mesh": "MeshVersionFormatted 1\nDimension 2\nVertices\n3\n0 0 0\n2 0 0\n0 1 0\n"
        "Triangles\n1\n1 2 3 4\nEnd\n",
        "M.NODE": "3 2 0 0\n1 0 0\n2 2 0\n3 0 1\n",
        "M.ELE": "1 3 1\n1 1 2 3 4\n",
        "m.msh": "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n3\n1 0 0 0\n2 2 0 0\n3 0 1 0\n"
        "$EndNodes\n$Elements\n1\n1 2 1 4 1 2 3\n$EndElements\n",
    }
    for name, text in files.items():
        (coppice.folder / name).write_bytes(text.replace("\n", " \r\n").encode(encoding))
    for name in ("m.mesh", "M.ELE", "m.msh"):
        assert tag_measures(coppice.report("info", name)) == pytest.approx(
            {("regions", 4): 1, ("boundaries", 0): 3 + math.sqrt(5)}
        )


@pytest.mark.parametrize("ranks", [1, 8])
def test_info_describes_the_l_shape(coppice, ranks):
    mesh = coppice.report("info", "lshape.msh", ranks=ranks)["mesh"]
    assert (mesh["lowest"], mesh["highest"]) == ([-1, -1], [1, 1])
    assert mesh["angles"] == pytest.approx([45, 90])
    assert mesh["edge_lengths"] == pytest.approx([1, math.sqrt(2)])
    assert mesh["mean_quality"] == pytest.approx(math.sqrt(3) / 2)
    assert mesh["quality_counts"] == [0] * 8 + [6, 0]
    assert {b["name"]: (b["count"], b["measure"]) for b in mesh["boundaries"]} == {
        "notch": (2, 2),
        "outer": (6, 6),
    }
    text = coppice.run("info", "lshape.msh", ranks=ranks).stdout
    assert text.count("6 triangles") == text.count("notch") == 1
