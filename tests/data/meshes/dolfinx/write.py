"""Makes the files in this folder. It needs Gmsh, and a Python with DOLFINx and meshio."""

import subprocess

import basix.ufl
import dolfinx
import meshio
import numpy as np
import ufl
from mpi4py import MPI


def nodes_of(given, block):
    kind = ["point", "interval", "triangle", "tetrahedron"][block.dim]
    nodes = given.cells_dict[block.type].astype(np.int64)
    if block.dim == 0:
        return kind, nodes
    order = dolfinx.cpp.io.perm_vtk(dolfinx.mesh.to_type(kind), nodes.shape[1])
    return kind, nodes[:, order].copy()


for name, dimension, order in (("flat", 2, 1), ("solid", 3, 2)):
    make = f"gmsh ../{name}.geo -{dimension} -order {order} -format msh22 -o {name}.msh"
    subprocess.run(make.split(), check=True)
    given = meshio.read(f"{name}.msh", "gmsh")
    blocks = {block.dim: block for block in given.cells}
    tags = given.cell_data_dict["gmsh:physical"]

    kind, cells = nodes_of(given, blocks[dimension])
    element = ufl.Mesh(basix.ufl.element("Lagrange", kind, order, shape=(dimension,)))
    mesh = dolfinx.mesh.create_mesh(
        MPI.COMM_SELF, cells, element, given.points[:, :dimension].copy()
    )
    with dolfinx.io.XDMFFile(MPI.COMM_SELF, f"{name}.xdmf", "w") as file:
        file.write_mesh(mesh)
        for d, block in blocks.items():
            mesh.topology.create_connectivity(d, dimension)
            values = tags[block.type].astype(np.int32)
            local = dolfinx.io.distribute_entity_data(mesh, d, nodes_of(given, block)[1], values)
            marked = dolfinx.mesh.meshtags_from_entities(
                mesh, d, dolfinx.graph.adjacencylist(local[0]), local[1]
            )
            marked.name = f"tags_{d}"
            file.write_meshtags(marked, mesh.geometry)
        file.write_function(dolfinx.fem.Function(dolfinx.fem.functionspace(mesh, ("DG", 0))), 0.0)
