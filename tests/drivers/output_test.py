"""What the command writes, read back by meshio, Gmsh and VTK."""

import math
import xml.etree.ElementTree as ET

import meshio
import numpy as np
import pytest
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkFiltersVerdict import vtkCellSizeFilter
from vtkmodules.vtkIOXML import vtkXMLPUnstructuredGridReader, vtkXMLUnstructuredGridReader


def signed_measures(mesh):
    cells = mesh.cells[-1].data
    dimension = cells.shape[1] - 1
    corners = mesh.points[cells][:, :, :dimension]
    return np.linalg.det(corners[:, 1:] - corners[:, :1]) / math.factorial(dimension)


@pytest.mark.parametrize(
    ("case", "steps", "ranks"), [("lshape", 9, 3), ("fichera", 5, 1), ("lshape", 0, 8)]
)
def test_vtk_files_hold_the_solution(coppice, case, steps, ranks):
    outputs = ["--output", "u.vtu", "--output", "a&b.pvtu"]
    final = coppice.report("solve", f"{case}.toml", "--steps", steps, *outputs, ranks=ranks)[
        "final"
    ]
    mesh = meshio.read(coppice.folder / "u.vtu")
    assert len(np.unique(mesh.points, axis=0)) == len(mesh.points) == final["vertices"]
    assert len(mesh.cells[0]) == final["cells"]
    assert signed_measures(mesh).min() > 0
    assert signed_measures(mesh).sum() == pytest.approx(final["measure"])
    assert set(mesh.cell_data["region"][0]) == {3}
    assert len(set(mesh.cell_data["part"][0])) == min(ranks, final["cells"])
    assert np.ptp(signed_measures(mesh) * 2.0 ** mesh.cell_data["level"][0]) < 1e-12
    assert np.linalg.norm(mesh.cell_data["estimate"][0]) == pytest.approx(final["estimate"])

    index = ET.parse(coppice.folder / "a&b.pvtu")
    pieces = [meshio.read(coppice.folder / piece.get("Source")) for piece in index.iter("Piece")]
    assert sum(signed_measures(piece).sum() for piece in pieces) == pytest.approx(final["measure"])
    for part in [mesh, *pieces]:
        x, y, _ = part.points.T
        r = np.linalg.norm(part.points, axis=1)
        exact = (
            r**0.5
            if case == "fichera"
            else r ** (2 / 3) * np.sin(np.arctan2(y, x) % (2 * np.pi) * 2 / 3)
        )
        assert np.abs(part.point_data["u"] - exact).max() < 0.05


@pytest.mark.parametrize("name", ["plate", "bore"])
def test_gmsh_files_survive_other_programs(coppice, name):
    arguments = ["solve", f"{name}.toml", "--steps", 1, "--output", "out.msh"]
    final = coppice.report(*arguments, ranks=3)["final"]
    mesh = meshio.read(coppice.folder / "out.msh", "gmsh")
    assert signed_measures(mesh).sum() == pytest.approx(final["measure"])
    assert set(mesh.field_data) == set(
        meshio.read(coppice.folder / f"{name}.msh", "gmsh").field_data
    )
    assert len(mesh.point_data["u"]) == final["vertices"]
    for form in ("msh22", "msh41"):
        coppice.tool("gmsh", "out.msh", "-save", "-bin", "-format", form, "-o", "again.msh")
        again = coppice.report("refine", "again.msh", "--steps", 0)["final"]
        assert again["mesh_checksum"] == final["mesh_checksum"]


@pytest.mark.parametrize(
    ("path", "reader"),
    [("u.vtu", vtkXMLUnstructuredGridReader), ("u.pvtu", vtkXMLPUnstructuredGridReader)],
)
def test_vtk_itself_reads_regions(coppice, path, reader):
    final = coppice.report("solve", "plate.toml", "--steps", 2, "-o", path, ranks=3)["final"]
    source = reader()
    source.SetFileName(str(coppice.folder / path))
    sizes = vtkCellSizeFilter()
    sizes.SetInputConnection(source.GetOutputPort())
    sizes.Update()
    grid = sizes.GetOutput()
    region, area = (vtk_to_numpy(grid.GetCellData().GetArray(n)) for n in ("region", "Area"))
    assert len(region) == final["cells"]
    assert area[region == 2].sum() == pytest.approx(0.5)
    assert area[region == 1].sum() == pytest.approx(final["measure"] - 0.5)
    assert grid.GetPointData().GetArray("u").GetRange()[0] == 5


def test_elastic_output_has_vectors_and_stresses(coppice):
    outputs = ["-o", "u.vtu", "-o", "u.msh", "-o", "u.png"]
    final = coppice.report("solve", "kirsch.toml", "--steps", 4, *outputs, ranks=3)["final"]
    reader = vtkXMLUnstructuredGridReader()
    reader.SetFileName(str(coppice.folder / "u.vtu"))
    reader.Update()
    cells = reader.GetOutput().GetCellData()
    assert cells.GetArray("von_mises").GetRange()[1] == final["von_mises"]
    assert cells.GetArray("stress").GetNumberOfComponents() == 6
    for mesh in (
        meshio.read(coppice.folder / "u.vtu"),
        meshio.read(coppice.folder / "u.msh", "gmsh"),
    ):
        radius = np.linalg.norm(mesh.points, axis=1)
        assert radius.min() == pytest.approx(1, abs=1e-14)
        far = radius > 20
        uniform = mesh.points * [1e-3, -0.3e-3, 0]
        assert mesh.point_data["u"][far] == pytest.approx(uniform[far], abs=3e-4)
        assert mesh.point_data["von_mises"][far] == pytest.approx(1, abs=0.02)
    coppice.tool("gmsh", "u.msh", "-save", "-bin", "-o", "again.msh")
    assert coppice.report("info", "again.msh")["final"]["mesh_checksum"] == final["mesh_checksum"]


def test_names_stay_text(coppice):
    name = b'<b>&"\x1b[0m\xff\\'
    mesh = (coppice.folder / "plate.msh").read_bytes().replace(b'"left"', b'"' + name + b'"')
    (coppice.folder / "odd.msh").write_bytes(mesh)
    boundaries = coppice.report("info", "odd.msh")["mesh"]["boundaries"]
    assert name.decode(errors="replace") in [entry["name"] for entry in boundaries]
    assert "\x1b" not in coppice.run("info", "odd.msh").stdout

    stem = "a<&\"'>"
    coppice.report("refine", "odd.msh", "-o", f"{stem}.pvd", "-o", f"{stem}.pvtu", "-o", "back.msh")
    for ending, attribute in (("pvd", "file"), ("pvtu", "Source")):
        listed = ET.parse(coppice.folder / f"{stem}.{ending}").find(f".//*[@{attribute}]")
        assert (coppice.folder / listed.get(attribute)).exists()
    coppice.tool("gmsh", "back.msh", "-save", "-o", "again.msh")
    assert len(coppice.report("info", "again.msh")["mesh"]["boundaries"]) == len(boundaries)
