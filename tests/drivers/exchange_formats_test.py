"""VTU, XDMF, Abaqus and Exodus files, as Gmsh, meshio, VTK and DOLFINx write them."""

import os
import shutil
from pathlib import Path

import meshio
import netCDF4
import numpy as np
import pytest
import vtk
from vtk.util.numpy_support import vtk_to_numpy

DATA = Path(os.environ["COPPICE_TEST_DATA"])
needs_netcdf = pytest.mark.skipif(
    os.environ["COPPICE_HAS_NETCDF"] != "ON", reason="this build has no netCDF"
)
KINDS = ("regions", "boundaries", "inner_facets", "curves", "points")


def groups_of(report, key="name"):
    found = [(kind, group) for kind in KINDS for group in report["mesh"].get(kind, [])]
    return {
        (kind, g.get(key) or g["tag"]): (g["count"], g["measure"]) for kind, g in found if g["tag"]
    }


class Sample:
    """Gmsh's mesh, with coordinates that every format prints exactly."""

    def __init__(self, coppice, name, order):
        self.coppice, self.dimension = coppice, 2 if name == "flat" else 3
        geometry = DATA / f"meshes/{name}.geo"
        coppice.tool("gmsh", geometry, f"-{self.dimension}", "-order", order, "-o", "m.msh")
        given = meshio.read(coppice.folder / "m.msh", "gmsh")
        self.names = given.field_data
        self.tags = {
            k: v.astype(np.int32) for k, v in given.cell_data_dict["gmsh:physical"].items()
        }
        self.cells = {kind: given.cells_dict[kind] for kind in self.tags}
        self.points = np.round(given.points * 1024) / 1024
        self.save()

    def save(self):
        self.write("m.msh", "gmsh22", binary=False, field_data=self.names)
        self.report = self.coppice.report("info", "m.msh")

    def count_tags_from_one(self):
        """In each dimension, as the sets of a format that has names alone are numbered."""
        least = {
            d: min(t for t, e in self.names.values() if e == d) for _, d in self.names.values()
        }
        self.names = {name: (tag - least[d] + 1, d) for name, (tag, d) in self.names.items()}
        self.tags = {kind: tags - tags.min() + 1 for kind, tags in self.tags.items()}
        self.save()

    def write(self, name, file_format=None, field_data=None, **options):
        data = {key: list(self.tags.values()) for key in ("gmsh:physical", "gmsh:geometrical")}
        mesh = meshio.Mesh(self.points, list(self.cells.items()), None, data, field_data)
        meshio.write(self.coppice.folder / name, mesh, file_format, **options)

    def members(self):
        """Of each group: its name, tag and dimension, and the nodes of its elements."""
        for name, (tag, dimension) in self.names.items():
            kind = list(self.cells)[dimension]
            yield name, tag, dimension, self.cells[kind][self.tags[kind] == tag]

    def check(self, name, key="tag", ranks=1):
        report = self.coppice.report("info", name, ranks=ranks)
        assert report["final"]["mesh_checksum"] == self.report["final"]["mesh_checksum"], name
        assert report["final"]["measure"] == pytest.approx(
            self.report["final"]["measure"], rel=1e-12
        )
        expected = groups_of(self.report, key)
        assert len(expected) == len(self.names)
        assert groups_of(report, key) == {k: pytest.approx(v) for k, v in expected.items()}, name


@pytest.fixture(params=["flat 1", "flat 2", "solid 1", "solid 2"])
def sample(request, coppice):
    return Sample(coppice, *request.param.split())


def grid_in(path):
    reader = vtk.vtkXMLUnstructuredGridReader()
    reader.SetFileName(str(path))
    reader.Update()
    assert reader.GetErrorCode() == 0
    return reader.GetOutput()


def write_by_vtk(grid, path, *settings):
    writer = vtk.vtkXMLUnstructuredGridWriter()
    writer.SetInputData(grid)
    writer.SetFileName(str(path))
    writer.SetBlockSize(512)
    for setting in settings:
        getattr(writer, setting)()
    assert writer.Write() == 1


VTK_FORMS = [
    ["SetDataModeToAscii"],
    ["SetDataModeToBinary"],
    ["SetDataModeToBinary", "SetCompressorTypeToNone", "SetHeaderTypeToUInt64"],
    [],
    ["SetCompressorTypeToNone", "SetByteOrderToBigEndian"],
    ["EncodeAppendedDataOff", "SetHeaderTypeToUInt64", "SetByteOrderToBigEndian"],
    ["EncodeAppendedDataOff", "SetCompressorTypeToNone"],
]


def test_vtu_from_meshio_and_vtk(coppice, sample):
    for options in ({"binary": False}, {"compression": None}, {}):
        sample.write("m.vtu", **options)
        sample.check("m.vtu")
    grid = grid_in(coppice.folder / "m.vtu")
    for settings in VTK_FORMS:
        write_by_vtk(grid, coppice.folder / "v.vtu", *settings)
        sample.check("v.vtu")


def test_our_own_vtu_keeps_all_groups_and_names_also_through_vtk(coppice, sample):
    for ranks in (1, 3):
        coppice.report("refine", "m.msh", "--steps", 0, "-o", "m.vtu", ranks=ranks)
        sample.check("m.vtu", "name")
    write_by_vtk(grid_in(coppice.folder / "m.vtu"), coppice.folder / "v.vtu")
    sample.check("v.vtu", "name", ranks=2)


def test_a_solution_of_high_degree_serves_as_a_mesh(coppice):
    coppice.report("solve", "nafems/le10.toml", "--steps", 0, "-o", "u.vtu", "-o", "u.msh")
    ours, gmshs = (coppice.report("info", name) for name in ("u.vtu", "u.msh"))
    assert groups_of(ours) == groups_of(gmshs)
    assert ours["final"]["measure"] == pytest.approx(0.15 * np.pi * (3.25 * 2.75 - 2), rel=1e-6)


def test_a_cell_in_two_groups_keeps_both_and_a_filter_voids_the_others(coppice):
    shutil.copy(DATA / "fuzz/abaqus/good-flat.inp", coppice.folder)
    coppice.report("refine", "good-flat.inp", "--steps", 0, "-o", "m.vtu")
    given = groups_of(coppice.report("info", "good-flat.inp"))
    assert groups_of(coppice.report("info", "m.vtu")) == given
    part = vtk.vtkExtractCells()
    part.SetInputData(grid_in(coppice.folder / "m.vtu"))
    part.AddCellRange(1, 1)
    part.Update()
    part.GetOutput().SetFieldData(part.GetInput().GetFieldData())
    write_by_vtk(part.GetOutput(), coppice.folder / "v.vtu")
    assert "another program has changed the mesh" in coppice.run("info", "v.vtu").stderr
    assert {kind for kind, _ in groups_of(coppice.report("info", "v.vtu"))} == {"regions"}


def test_xdmf_from_meshio(sample):
    for data_format, ranks in (("XML", 1), ("HDF", 3)):
        sample.write("m.xdmf", data_format=data_format)
        sample.check("m.xdmf", ranks=ranks)


@pytest.mark.parametrize("name", ["flat", "solid"])
def test_xdmf_from_dolfinx(coppice, name):
    folder = DATA / "meshes/dolfinx"
    theirs, gmshs = (coppice.report("info", folder / f"{name}.{end}") for end in ("xdmf", "msh"))
    assert theirs["final"]["mesh_checksum"] == gmshs["final"]["mesh_checksum"]
    assert groups_of(theirs, "tag") == groups_of(gmshs, "tag")
    shutil.copy(folder / f"{name}.xdmf", coppice.folder)
    assert "keep it beside the XDMF file" in coppice.refusal("info", f"{name}.xdmf", ranks=2)


def test_a_checkpoint_does_not_replace_the_arrays_of_an_xdmf_mesh(coppice):
    shutil.copytree(DATA / "meshes/dolfinx", coppice.folder, dirs_exist_ok=True)
    arguments = ["--mesh", "flat.xdmf", "--checkpoint", "flat.h5"]
    assert "already reads or writes" in coppice.refusal("solve", "lshape.toml", *arguments)


def test_abaqus_from_gmsh(coppice, sample):
    save = ["-save", "-string", "Mesh.SaveGroupsOfNodes = 1;", "-o", "m.inp"]
    sample.write("unnamed.msh", "gmsh22", binary=False)
    coppice.tool("gmsh", "unnamed.msh", *save)
    sample.check("m.inp", "tag")
    sample.count_tags_from_one()
    coppice.tool("gmsh", "m.msh", *save)
    sample.check("m.inp", "name")


def test_abaqus_from_meshio_with_node_sets_in_place_of_facets(coppice, sample):
    sample.count_tags_from_one()
    kind = list(sample.cells)[-1]
    cell_sets, point_sets = {}, {}
    for name, tag, dimension, nodes in sample.members():
        if dimension == sample.dimension:
            cell_sets[name] = [np.flatnonzero(sample.tags[kind] == tag)]
        else:
            point_sets[name] = np.unique(nodes)
    cells = [(kind, sample.cells[kind])]
    mesh = meshio.Mesh(sample.points, cells, point_sets=point_sets, cell_sets=cell_sets)
    meshio.write(coppice.folder / "m.inp", mesh)
    sample.check("m.inp", "name")


def test_an_abaqus_assembly_is_placed_and_keeps_its_names_apart(coppice):
    report = coppice.report("info", DATA / "fuzz/abaqus/good-assembly.inp")
    assert report["mesh"]["lowest"] == pytest.approx([-2, 1, 0])
    assert report["mesh"]["highest"] == pytest.approx([0, 4, 1])
    assert {key: measure for key, (_, measure) in groups_of(report).items()} == pytest.approx(
        {
            ("regions", "Block-1.Set-1"): 1,
            ("boundaries", "Set-1"): 3,
            ("boundaries", "Load"): 1.5,
            ("boundaries", "Back"): 1,
            ("curves", "Edge"): 1,
        }
    )


def test_a_node_set_that_is_partly_facets_gets_a_note(coppice):
    coppice.tool("gmsh", "lshape.msh", "-save", "-o", "m.inp")
    points = meshio.read(coppice.folder / "lshape.msh", "gmsh").points[:, :2].tolist()
    nodes = [points.index(point) + 1 for point in ([-1, -1], [-1, 0], [1, 1])]
    with (coppice.folder / "m.inp").open("a") as file:
        file.write("*NSET, NSET=odd\n{}, {}, {}\n".format(*nodes))
    assert "node set 'odd' is read as separate points" in coppice.run("info", "m.inp").stderr


# The corners of each side in Exodus II. The test has VTK's reader confirm them.
SIDES = {2: [(0, 1), (1, 2), (2, 0)], 3: [(0, 1, 3), (1, 2, 3), (0, 3, 2), (0, 2, 1)]}


def write_exodus(sample, path, file_format, is_shell):
    """With blocks, side sets and node sets, which none of the other writers has all."""
    top = sample.dimension
    members = list(sample.members())
    groups = {
        "eb": [group for group in members if group[2] == top],
        "ss": [group for group in members if group[2] == top - 1],
        "ns": [group for group in members if group[2] < top - 1],
    }
    cells = np.concatenate([group[3] for group in groups["eb"]])
    sides = {
        frozenset(cell[list(corners)]): (number, side)
        for number, cell in enumerate(cells, 1)
        for side, corners in enumerate(SIDES[top], 3 if is_shell else 1)
    }
    with netCDF4.Dataset(path, "w", format=file_format) as file:
        file.setncatts({"api_version": np.float32(8), "version": np.float32(8), "title": "a test"})
        file.setncatts({"floating_point_word_size": np.int32(8), "file_size": np.int32(1)})
        width = 3 if is_shell else top
        sizes = {"num_dim": width, "num_elem": len(cells), "len_name": 33, "len_string": 33}
        for name, size in {**sizes, "time_step": None}.items():
            file.createDimension(name, size)

        def add(name, values, *dimensions, kind="i4"):
            for dimension, size in zip(dimensions, np.shape(values), strict=True):
                if dimension not in file.dimensions:
                    file.createDimension(dimension, size)
            file.createVariable(name, kind, dimensions)[:] = values

        for d in range(width):
            add("coord" + "xyz"[d], sample.points[:, d], "num_nodes", kind="f8")
        for key, count in (("eb", "num_el_blk"), ("ss", "num_side_sets"), ("ns", "num_node_sets")):
            names = netCDF4.stringtochar(np.array([group[0] for group in groups[key]], "S33"))
            add(f"{key}_prop1", [group[1] for group in groups[key]], count)
            add(f"{key}_status", np.ones(len(names)), count)
            add(f"{key}_names", names, count, "len_name", kind="S1")
        for k, (*_, nodes) in enumerate(groups["eb"], 1):
            add(f"connect{k}", nodes + 1, f"num_el_in_blk{k}", f"num_nod_per_el{k}")
            file[f"connect{k}"].elem_type = f"{'TRI' if top == 2 else 'TETRA'}{nodes.shape[1]}"
        for k, (*_, nodes) in enumerate(groups["ss"], 1):
            found = np.array([sides[frozenset(facet[:top])] for facet in nodes])
            add(f"elem_ss{k}", found[:, 0], f"num_side_ss{k}")
            add(f"side_ss{k}", found[:, 1], f"num_side_ss{k}")
        for k, (*_, nodes) in enumerate(groups["ns"], 1):
            add(f"node_ns{k}", np.unique(nodes) + 1, f"num_nod_ns{k}")


def left_side_by_vtk(path):
    reader = vtk.vtkExodusIIReader()
    reader.SetFileName(str(path))
    reader.UpdateInformation()
    reader.SetSideSetArrayStatus("left", 1)
    reader.Update()
    return vtk_to_numpy(reader.GetOutput().GetBlock(4).GetBlock(0).GetPoints().GetData())


@needs_netcdf
def test_exodus_with_side_sets_and_node_sets(coppice, sample):
    for file_format, is_shell in (
        ("NETCDF3_64BIT_OFFSET", False),
        ("NETCDF4", sample.dimension == 2),
    ):
        write_exodus(sample, coppice.folder / "m.exo", file_format, is_shell)
        assert not left_side_by_vtk(coppice.folder / "m.exo")[:, 0].any()
        sample.check("m.exo", "name")
        sample.check("m.exo", "tag", ranks=2)
        whole = (coppice.folder / "m.exo").read_bytes()
        (coppice.folder / "cut.exo").write_bytes(whole[:-4])
        assert "cut off" in coppice.refusal("info", "cut.exo")


@needs_netcdf
def test_exodus_from_meshio_and_vtk(coppice, sample):
    kind = list(sample.cells)[-1]
    cells = [(kind, sample.cells[kind])]
    for name in ("plain.e", "plain.vtu"):
        meshio.write(coppice.folder / name, meshio.Mesh(sample.points, cells))
    assert (
        coppice.report("info", "plain.e")["final"] == coppice.report("info", "plain.vtu")["final"]
    )
    mesh = meshio.Mesh(sample.points, cells, cell_data={"ObjectId": [sample.tags[kind]]})
    meshio.write(coppice.folder / "m.vtu", mesh)
    writer = vtk.vtkExodusIIWriter()
    writer.SetInputData(grid_in(coppice.folder / "m.vtu"))
    writer.SetFileName(str(coppice.folder / "v.exo"))
    writer.SetBlockIdArrayName("ObjectId")
    writer.Write()
    del writer
    assert coppice.report("info", "v.exo")["final"] == coppice.report("info", "m.vtu")["final"]


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("vtu/good-text.vtu", ">5 5 3<", ">5 5 42<", "cell type 42 is not known"),
        ("vtu/good-text.vtu", ">3 6 8<", ">3 5 8<", "a cell of type 5 has 2 nodes"),
        ("vtu/good-text.vtu", ">1 2 3<", ">1 2<", "holds 2 numbers, and should hold 3"),
        ("vtu/good-text.vtu", "0 2 3 0", "0 2 4 0", "uses node 4"),
        ("vtu/good-text.vtu", "2 1.5", "2 1,5", "decimal point"),
        ("vtu/good-text.vtu", "</Piece>", "</Piece><Piece/>", "several pieces"),
        ("vtu/good-text.vtu", "</Cells>", "", "the XML is cut off or damaged"),
        ("vtu/good-text.vtu", '"UnstructuredGrid"', '"PolyData"', "has the type 'PolyData'"),
        ("xdmf/good-tags.xdmf", '"2 3"', '"3 3"', "its Dimensions say 9"),
        ("xdmf/good-tags.xdmf", '"XY"', '"XYZ"', "should hold 4 times 3"),
        ("xdmf/good-tags.xdmf", '"Triangle"', '"Voxel"', "'voxel' is not known"),
        ("xdmf/good-tags.xdmf", ">3 4<", ">3 4.5<", "where a whole number belongs"),
        ("abaqus/good-flat.inp", "CPS3", "CPS4", "element 1 has 3 nodes"),
        ("abaqus/good-flat.inp", "CPS3", "S3", "name the edges E1 to E3"),
        ("abaqus/good-flat.inp", "CPS3", "U7", "type 'U7' is not known"),
        ("abaqus/good-flat.inp", "3, 2, 1.D0", "3, 2, 1,5", "too few or too many fields"),
        ("abaqus/good-flat.inp", "7, 3, 10", "5, 3, 10", "element 5 is listed twice"),
        ("abaqus/good-flat.inp", "1, S2", "1, S4", "a side that its element does not have"),
        ("abaqus/good-flat.inp", "1, S2", "2, S2", "has element 2, which the file does not list"),
        ("abaqus/good-flat.inp", "NSET=all", "SYSTEM=C", "'system' of *node is not supported"),
        ("abaqus/good-flat.inp", "*ELASTIC", "*INCLUDE, INPUT=a", "*include is not supported"),
        ("abaqus/good-flat.inp", "2,\n*M", "2,\n" + "pin,\n" * 40 + "*M", "far more members"),
        ("abaqus/good-assembly.inp", "*End Assembly", "*Instance", "one instance of one part"),
    ],
)
def test_a_bad_file_is_refused_with_its_cause(coppice, name, old, new, message):
    path = Path(shutil.copy(DATA / "fuzz" / name, coppice.folder))
    coppice.edit(path.name, old, new)
    assert message in coppice.refusal("info", path.name)


def test_other_cells_and_compressors_are_named(coppice):
    square = meshio.Mesh([[0.0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0]], [("quad", [[0, 1, 2, 3]])])
    for name in ("m.vtu", "m.xdmf", "m.inp"):
        meshio.write(coppice.folder / name, square)
        assert "found 1 quadrilaterals" in coppice.refusal("info", name)
    meshio.write(coppice.folder / "m.vtu", square, compression="lzma")
    assert "save the mesh with zlib or none" in coppice.refusal("info", "m.vtu")


def test_an_unusual_name_for_the_tags_gets_a_note(coppice):
    shutil.copy(DATA / "fuzz/vtu/good-text.vtu", coppice.folder / "m.vtu")
    coppice.edit("m.vtu", '"region"', '"zone"')
    assert "the tags are taken from the array 'zone'" in coppice.run("info", "m.vtu").stderr
    other = '<DataArray type="Int32" Name="rank" format="ascii">0 0 1</DataArray>'
    coppice.edit("m.vtu", "</CellData>", other + "</CellData>")
    assert "any of zone, rank may hold them" in coppice.run("info", "m.vtu").stderr
