"""An adaptive run in NGSolve, to its first mesh with a given true error in the H1 seminorm.

Usage: ngsolve_adaptive.py examples/lshape.msh|examples/fichera.msh ERROR ORDER SHARE

SHARE is that of the squared estimate which is marked. The run is not told where the singularity is.
Imports, reading and the true error are not timed. Prints one JSON line.
"""

import json
import sys
from collections.abc import Callable
from dataclasses import dataclass
from itertools import product
from time import perf_counter
from typing import Any

import meshio
import netgen.meshing
import ngsolve as ng
import numpy as np
from ngsolve.krylovspace import CGSolver


@dataclass
class Choices:
    order: int
    marked_share: float  # Of the squared estimate.
    dimension: int

    # These were the quicker choices in every run that was tried.
    @property
    def bisects_once(self) -> bool:
        return self.dimension == 3

    @property
    def prolongs_all_orders(self) -> bool:
        return self.order > 3


def mesh_from(given: Any, name_of: Callable[[Any], str] = lambda corners: "all") -> Any:
    """`name_of` gives the boundary that a facet with these corners belongs to."""
    dimension = 3 if "tetra" in given.cells_dict else 2
    facets, cells = (
        given.cells_dict[k] for k in ("line", "triangle", "tetra")[dimension - 2 :][:2]
    )
    if dimension == 3:  # Netgen's tetrahedra are left-handed.
        corners = given.points[cells]
        is_right_handed = np.linalg.det(corners[:, 1:] - corners[:, :1]) > 0
        cells = np.where(is_right_handed[:, None], cells[:, [1, 0, 2, 3]], cells)
    made = netgen.meshing.Mesh(dim=dimension)
    made.AddPoints(given.points)
    names = np.array([name_of(corners) for corners in given.points[facets]])
    parts = [(dimension - 1, str(name), facets[names == name]) for name in np.unique(names)]
    for d, name, rows in [(dimension, "all", cells), *parts]:
        made.AddElements(d, made.AddRegion(name, dim=d), np.ascontiguousarray(rows, np.int32))
    return ng.Mesh(made)


def solution_and_source(dimension: int) -> tuple[Any, Any]:
    square = sum(axis * axis for axis in (ng.x, ng.y, ng.z)[:dimension])
    if dimension == 3:
        root = ng.sqrt(ng.sqrt(square))
        return root.Compile(), (-0.75 / (root * root * root)).Compile()
    angle = ng.atan2(-ng.x - ng.y, ng.y - ng.x) + 3 * np.pi / 4  # Its cut is outside the domain.
    return square ** (1 / 3) * ng.sin(2 * angle / 3), None


def rule_towards(corner: int, dimension: int) -> Any:
    """Gauss points on the reference cell that crowd at one corner, as a power of the distance."""
    nodes, weights = np.polynomial.legendre.leggauss(10)
    line = list(zip((nodes + 1) / 2, weights / 2, strict=True))
    points, shares = [], []
    for (s, w), (a, wa), (b, wb) in product(line, line, line if dimension == 3 else [(0.0, 1.0)]):
        across = [a, (1 - a) * (1 - b), (1 - a) * b][:dimension]
        coordinates = [s**3 * share for share in across]
        coordinates.insert(corner, 1 - s**3)
        points.append(tuple(coordinates[:dimension]))
        shares.append(w * wa * wb * 3 * s ** (3 * dimension - 1) * (1 - a) ** (dimension - 2))
    return ng.IntegrationRule(points, list(np.array(shares) / sum(shares)))


def true_error(mesh: Any, u: Any, exact: Any) -> float:
    """An ordinary rule reads too low in the cells at the singularity, which is the origin."""
    misfit = ng.grad(u) - ng.CF(tuple(exact.Diff(x) for x in (ng.x, ng.y, ng.z)[: mesh.dim]))
    density = ng.InnerProduct(misfit, misfit).Compile()
    squares = np.array(ng.Integrate(density, mesh, order=14, element_wise=True))
    measures = np.array(ng.Integrate(ng.CF(1), mesh, element_wise=True))
    at_origin = np.array([[not any(mesh[v].point) for v in c.vertices] for c in mesh.Elements()])
    for corner in np.flatnonzero(at_origin.any(axis=0)):
        rule, cells = rule_towards(corner, mesh.dim), at_origin[:, corner]
        points = mesh.MapToAllElements(rule, ng.VOL).reshape(mesh.ne, -1)[cells]
        squares[cells] = measures[cells] * (
            density(points.ravel()).reshape(points.shape) @ rule.weights
        )
    return float(np.sqrt(squares.sum()))


class Run:
    """Conjugate gradients with Gauss-Seidel from the last solution, and a recovered gradient."""

    def __init__(self, mesh: Any, choices: Choices) -> None:
        self.mesh, self.choices = mesh, choices
        self.exact, source = solution_and_source(mesh.dim)
        self.space = ng.H1(
            mesh,
            order=choices.order,
            dirichlet="all",
            autoupdate=False,
            hoprolongation=choices.prolongs_all_orders,
        )
        trial, test = self.space.TnT()
        self.condenses = choices.order > mesh.dim
        self.form = ng.BilinearForm(
            self.space, symmetric=True, symmetric_storage=True, condense=self.condenses
        )
        self.form += ng.grad(trial) * ng.grad(test) * ng.dx
        self.load = ng.LinearForm(self.space)
        if source is not None:
            self.load += source * test * ng.dx
        self.u = ng.GridFunction(self.space, nested=True, autoupdate=False)
        self.given = ng.GridFunction(self.space, autoupdate=False)
        gradients = ng.H1(
            mesh, order=choices.order - 1, dim=mesh.dim, autoupdate=False, low_order_space=False
        )
        self.recovered = ng.GridFunction(gradients, autoupdate=False)
        gap = self.recovered - ng.grad(self.u)
        self.squared_gap = (gap * gap).Compile()
        self.squares = np.zeros(0)

    def solve(self) -> None:
        form, u = self.form, self.u.vec
        form.Assemble()
        self.load.Assemble()
        free = self.space.FreeDofs(self.condenses)
        self.given.Set(self.exact, ng.BND)
        held = ng.Projector(self.space.FreeDofs(), False)
        u.data = ng.Projector(free, True) * u + held * self.given.vec
        defect = (self.load.vec - form.mat * u).Evaluate()
        if self.condenses:
            defect.data += form.harmonic_extension_trans * self.load.vec
        # As in Coppice, the iteration ends at a hundredth of the last estimate.
        enough = 0.01 * np.sqrt(self.squares.sum()) if len(self.squares) else 1e-8
        smoother = form.mat.CreateSmoother(free, GS=True)
        u.data += CGSolver(form.mat, smoother, tol=None, atol=enough, maxiter=5000) * defect
        if self.condenses:
            u.data += (form.harmonic_extension * u + form.inner_solve * self.load.vec).Evaluate()

    def estimate(self) -> None:
        self.recovered.Set(ng.grad(self.u))
        order = 2 * self.choices.order - 2
        found = ng.Integrate(self.squared_gap, self.mesh, order=order, element_wise=True)
        self.squares = found.NumPy().copy()

    def refine(self) -> None:
        descending = -np.sort(-self.squares)
        wanted = self.choices.marked_share * descending.sum()
        least = descending[np.argmax(descending.cumsum() >= wanted)]
        made = self.mesh.ngmesh
        cells = made.Elements3D() if self.mesh.dim == 3 else made.Elements2D()
        cells.NumPy()["refine"] = self.squares >= (1 - 1e-9) * least
        self.mesh.Refine(onlyonce=self.choices.bisects_once)
        for part in (self.space, self.u, self.given, self.recovered.space, self.recovered):
            part.Update()


def main(path: str, wanted: float, order: int, share: float) -> None:
    ng.SetNumThreads(1)
    ng.SetHeapSize(20_000_000)
    mesh = mesh_from(meshio.read(path, "gmsh"))
    start = perf_counter()
    run = Run(mesh, Choices(order, share, mesh.dim))
    seconds = 0.0
    while True:
        run.solve()
        run.estimate()
        seconds += perf_counter() - start
        error = true_error(mesh, run.u, run.exact)
        if error <= wanted:
            break
        start = perf_counter()
        run.refine()
    result = {"order": run.choices.order, "dofs": run.space.ndof, "error_h1": error}
    print(json.dumps({**result, "seconds": seconds}))


if __name__ == "__main__":
    main(sys.argv[1], float(sys.argv[2]), int(sys.argv[3]), float(sys.argv[4]))
