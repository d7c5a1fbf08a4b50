"""The rules of refinement and their coarsening: speed, rounds, shapes, and a moving peak."""

import tempfile
from functools import partial
from itertools import count
from math import log2
from pathlib import Path
from random import Random
from statistics import mean

import meshio
import numpy as np
from runs import (
    ROOT,
    Result,
    Setting,
    print_ratio,
    print_row,
    require_close,
    require_near_paper,
    result_of,
)

RULES = ("newest-vertex", "longest-edge", "red-green")
ALL_LEVELS = 126

# Jones and Plassmann's Tables 1 and 2: ranks, vertices, steps, and rounds for each step.
PAPER = {
    "moving-peak": (
        (1, 2673, 14, 1.64),
        (2, 5176, 14, 2.14),
        (4, 10238, 17, 2.24),
        (8, 20296, 18, 2.17),
        (16, 40292, 19, 2.47),
        (32, 80116, 20, 2.40),
    ),
    "annulus": (
        (1, 1460, 6, 4.00),
        (2, 2798, 8, 4.13),
        (4, 5534, 9, 4.67),
        (8, 10736, 9, 4.56),
        (16, 21329, 10, 5.00),
        (32, 41936, 11, 4.91),
    ),
}

# Their Table 3, from 2 parts to 256: vertices, a part's mean neighbours, and the percentage of the
# edges that join two parts.
URB_PAPER = {
    "moving-peak": (
        (5176, 1.00, 1.20),
        (10238, 2.50, 1.77),
        (20296, 3.25, 2.79),
        (40292, 4.63, 2.38),
        (80116, 5.06, 2.60),
        (159758, 5.53, 2.70),
        (318796, 5.64, 2.78),
        (636738, 5.76, 2.78),
    ),
    "annulus": (
        (2798, 1.00, 0.24),
        (5534, 2.00, 2.02),
        (10736, 3.50, 2.52),
        (21329, 4.00, 3.56),
        (41936, 4.38, 3.99),
        (83349, 4.75, 4.26),
        (165253, 5.20, 4.27),
        (329201, 5.34, 4.35),
    ),
}


def per_million(runs: list[Result]) -> list[Result]:
    return [{"seconds": 1e6 * run["seconds"] / run["changed"]} for run in runs]


def beside_alberta(
    setting: Setting, dimension: int, rules: tuple[str, ...], cells: int, added: int, removed: int
) -> None:
    """Both sides add and remove the same levels in a step. Times are for a million cells."""
    sphere = setting.programs / "coppice_sphere"
    theirs, *sides = setting.in_turn(
        partial(result_of, setting.programs / f"alberta_{dimension}d", cells, added, removed),
        *(partial(result_of, sphere, dimension, rule, cells, added, removed) for rule in rules),
    )
    for rule, ours in zip(rules, sides, strict=True):
        run, peer = ours[0], theirs[0]
        if rule != "red-green":  # On a box, the two bisections are the same.
            for name in ("cells", "vertices"):
                require_close(f"the number of {name}", run[name], peer[name], 0)
        if removed == added:
            print_ratio(
                f"{rule} in {dimension}-D, refining by {added}",
                "ALBERTA",
                per_million(ours),
                per_million(theirs),
                f"{run['cells']} and {peer['cells']} cells; "
                f"{run['bytes'] / run['cells']:.0f} bytes each",
            )
        print_ratio(
            f"{rule} in {dimension}-D, coarsening by {removed}",
            "ALBERTA",
            per_million([one["coarsening"] for one in ours]),
            per_million([one["coarsening"] for one in theirs]),
            f"{run['coarsening']['steps']} and {peer['coarsening']['steps']} steps",
        )


def refine(setting: Setting) -> None:
    """Along a circle or sphere, and back to the box: level by level, and then in one step."""
    for d in (2, 3):
        beside_alberta(setting, d, RULES[:2], 3 * setting.size, 1, 1)
        beside_alberta(setting, d, RULES[2:], 2 * setting.size, d, d)
        beside_alberta(setting, d, RULES, 2 * setting.size, d, ALL_LEVELS)


def variant(case: str, adapt: str, folder: str, moves: int) -> list[object]:
    """The arguments that solve an example with another [adapt] table, which must be its last."""
    text = (ROOT / f"examples/{case}.toml").read_text().partition("[adapt]")[0]
    path = Path(folder) / "case.toml"
    text = text.replace('mesh = "', f'mesh = "{ROOT}/examples/')
    path.write_text(f"{text.replace('steps = 200', f'steps = {moves}')}[adapt]\n{adapt}")
    return ["solve", path]


def as_in_paper(case: str, vertices: int, folder: str) -> list[object]:
    """The arguments that solve one of Jones and Plassmann's problems to so many vertices."""
    dofs = vertices * (2 if case == "annulus" else 1)
    return variant(case, f'refinement = "longest-edge"\nlevels = 1\nmax_dofs = {dofs}', folder, 3)


def rounds(setting: Setting) -> None:
    """The paper's two problems at its sizes, with one bisection for a mark as it has."""
    print("| problem | ranks | vertices | steps | rounds: mean | most | log2(cells) ", end="")
    print("| paper: vertices | steps | mean |")
    for case, rows in PAPER.items():
        for ranks, vertices, *theirs in rows:
            if vertices > setting.size:
                continue
            with tempfile.TemporaryDirectory() as folder:
                report = setting.report(*as_in_paper(case, vertices, folder), ranks=ranks)
            counts = [step["rounds"] for step in report["steps"] if step["rounds"] > 0]
            final = report["final"]
            ours = [f"{final['vertices']:,}", len(counts), f"{mean(counts):.2f}", max(counts)]
            print_row(case, ranks, *ours, f"{log2(final['cells']):.1f}", f"{vertices:,}", *theirs)
            require_near_paper("the mean", mean(counts), theirs[1] / 1.45, 1.45 * theirs[1])


def crossing_edges(mesh: Path) -> float:
    """The percentage of the edges that join two parts. A vertex has its cells' lowest part."""
    found = meshio.read(mesh)
    cells = found.cells_dict["triangle"]
    parts = np.full(len(found.points), np.iinfo(np.int32).max)
    np.minimum.at(parts, cells, found.cell_data["part"][0][:, None])
    edges = np.unique(np.sort(cells[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2)), axis=0)
    return float(100 * np.mean(parts[edges[:, 0]] != parts[edges[:, 1]]))


def urb(setting: Setting) -> None:
    """The last meshes of the same two problems, in the parts of unbalanced recursive bisection."""
    print("| problem | parts | vertices | neighbours | crossing edges, % ", end="")
    print("| paper: vertices | neighbours | crossing edges |")
    for case, rows in URB_PAPER.items():
        for k, (vertices, neighbours, crossing) in enumerate(rows, 1):
            if vertices > setting.size:
                continue
            with tempfile.TemporaryDirectory() as folder:
                mesh, parted = Path(folder) / "last.msh", Path(folder) / "parts.vtu"
                setting.report(*as_in_paper(case, vertices, folder), "-o", mesh)
                command = ["partition", mesh, "--parts", 2**k, "--partitioner", "urb"]
                report = setting.report(*command, "-o", parted)
                ours = (report["partition"]["mean_neighbours"], crossing_edges(parted))
            figures = [f"{x:.2f}" for x in (*ours, neighbours, crossing)]
            count = f"{report['final']['vertices']:,}"
            print_row(case, 2**k, count, *figures[:2], f"{vertices:,}", *figures[2:])
            # A ring's parts may have fewer neighbours than theirs, whose mesh is another.
            require_near_paper("the neighbours' mean", ours[0], 1, neighbours + 1)


def odd_tetrahedra(path: Path) -> Path:
    """Writes six tetrahedra apart from each other, each a regular one with its corners shaken."""
    shake = Random(1).uniform
    regular = ((0, 0, 0), (1, 1, 0), (1, 0, 1), (0, 1, 1))
    points = [
        " ".join(str(x + 2 * cell + shake(-0.4, 0.4)) for x in corner) + " 0"
        for cell in range(6)
        for corner in regular
    ]
    cells = [" ".join(str(4 * cell + k + 1) for k in range(4)) + " 1" for cell in range(6)]
    head = "MeshVersionFormatted 2\nDimension 3\nVertices 24"
    path.write_text("\n".join([head, *points, "Tetrahedra 6", *cells, "End\n"]))
    return path


def shapes(setting: Setting) -> None:
    """The least mean ratio after so many steps, each of which marks half the cells at random."""
    at_random = ["--where", "sin(1e6 * (x + 1.3 * y + 1.7 * z)) > 0"]
    with tempfile.TemporaryDirectory() as folder:
        for mesh in (ROOT / "examples/plate.msh", odd_tetrahedra(Path(folder) / "odd.mesh")):
            for rule in RULES:
                row: list[str] = []
                for steps in count(0, 1 if rule == "red-green" else 2):
                    command = ["refine", mesh, *at_random, "--steps", steps, "--refinement", rule]
                    final = setting.report(*command)["final"]
                    row.append(f"{final['worst_quality']:.3f} ({steps})")
                    if final["cells"] > setting.size:
                        break
                print_row(mesh.stem, rule, ", ".join(row), f"{final['cells']:,} cells")


def peak(setting: Setting) -> None:
    """The mesh at the end of each of 200 moves, by quarters of the run."""
    print("| rule | mean cells | forest's mean MB | process's peak MB | solves for a move |")
    tol = 0.04 * (1e6 / setting.size) ** 0.5
    for rule in RULES:
        steps = setting.solve("moving-peak", "--refinement", rule, "--tol", tol)["steps"]
        ends = list({step["t"]: step for step in steps}.values())[1:]
        quarters = [ends[k : k + 50] for k in range(0, 200, 50)]
        print_row(
            rule,
            "; ".join(f"{mean(step['cells'] for step in part):,.0f}" for part in quarters),
            "; ".join(f"{mean(s['forest_bytes'] for s in part) / 1e6:.1f}" for part in quarters),
            "; ".join(f"{part[-1]['peak_bytes'] / 1e6:.0f}" for part in quarters),
            f"{len(steps) / 201:.1f}",
        )
