"""examples/beam.toml in NGSolve: one solve by its sparse Cholesky factors, and an estimate.

Usage: ngsolve_beam.py examples/beam.msh ORDER

Imports, reading and the true error are not timed. Prints one JSON line.
"""

import json
import sys
from time import perf_counter
from typing import Any

import meshio
import ngsolve as ng
import numpy as np
from ngsolve_adaptive import mesh_from

POISSON = 0.3
MU = 1 / 2.6


def stress_of(gradient: Any) -> Any:
    pressure = 2 * MU * POISSON / (1 - 2 * POISSON) * ng.Trace(gradient)
    return MU * (gradient + gradient.trans) + pressure * ng.Id(3)


def main(path: str, order: int) -> None:
    ng.SetNumThreads(1)
    mesh = mesh_from(meshio.read(path, "gmsh"), lambda at: "loaded" if at[:, 0].any() else "root")
    x, y, z, k = ng.x, ng.y, ng.z, np.pi / 20
    w1, w2 = k * ng.sin(k * x), k**2 * ng.cos(k * x)
    w3, w4, q = -(k**2) * w1, -(k**2) * w2, POISSON / 2 * (z * z - y * y)
    exact = ng.CF((-z * w1, POISSON * y * z * w2, 1 - ng.cos(k * x) + q * w2))
    force = ng.CF((2 * MU * z * w3, -MU * POISSON * y * z * w4, -MU * q * w4)).Compile()
    xy, xz = MU * POISSON * y * z * w3, MU * q * w3
    given = ng.CF((-z * w2, xy, xz, xy, 0, 0, xz, 0, 0), dims=(3, 3))
    traction = (given * ng.specialcf.normal(3)).Compile()

    start = perf_counter()
    space = ng.H1(mesh, order=order, dim=3, dirichlet="root", low_order_space=False)
    trial, test = space.TnT()
    form = ng.BilinearForm(space, symmetric=True, symmetric_storage=True)
    form += ng.InnerProduct(stress_of(ng.Grad(trial)), ng.Grad(test)).Compile() * ng.dx
    load = ng.LinearForm(force * test * ng.dx + traction * test * ng.ds("loaded")).Assemble()
    u = ng.GridFunction(space)
    u.Set(exact, ng.BND)
    factors = form.Assemble().mat.Inverse(space.FreeDofs(), inverse="sparsecholesky")
    u.vec.data += factors * (load.vec - form.mat * u.vec).Evaluate()
    stress = stress_of(ng.Grad(u))
    entries = ng.CF(tuple(stress[i, j] for i in range(3) for j in range(i + 1))).Compile()
    recovered = ng.GridFunction(ng.H1(mesh, order=order - 1, dim=6, low_order_space=False))
    recovered.Set(entries)
    gap = recovered - entries
    ng.Integrate((gap * gap).Compile(), mesh, order=2 * order - 2, element_wise=True)
    seconds = perf_counter() - start

    slopes = tuple(exact[i].Diff(axis) for i in range(3) for axis in (x, y, z))
    misfit = ng.Grad(u) - ng.CF(slopes, dims=(3, 3))
    square = ng.Integrate(ng.InnerProduct(stress_of(misfit), misfit), mesh, order=2 * order + 4)
    result = {"order": order, "dofs": 3 * space.ndof, "error_energy": float(np.sqrt(square))}
    print(json.dumps({**result, "seconds": seconds}))


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]))
