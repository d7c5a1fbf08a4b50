"""Local time steps and remeshing in a flow, against global steps in the forest."""

import tempfile
from functools import partial
from itertools import product
from pathlib import Path

import meshio
import numpy as np
from flows import run_flow
from numpy.typing import NDArray
from runs import ROOT, Setting, print_row
from scipy.spatial import KDTree

# Local steps also run on some more cells, to be compared at no more than the global ones' error.
WAYS = (("global", 1), ("local", 1), ("local", 1.15))


def density_at(path: Path, points: NDArray[np.float64]) -> NDArray[np.float64]:
    """The mean density of the tetrahedron that each point is in, or not a number."""
    mesh = meshio.read(path)
    corners = mesh.points[mesh.cells[0].data]
    inverses = np.linalg.inv(np.swapaxes(corners[:, 1:] - corners[:, :1], 1, 2))
    density = mesh.cell_data["density"][0].ravel()
    found = np.full(len(points), np.nan)
    for cells in KDTree(corners.mean(axis=1)).query(points, k=48)[1].T:
        weights = np.einsum("pij,pj->pi", inverses[cells], points - corners[cells, 0])
        inside = (weights.min(axis=1) >= 0) & (weights.sum(axis=1) <= 1)
        found[inside] = density[cells[inside]]
    return found


def closed_case(folder: str) -> Path:
    """The shock and the cone between flat walls, which let nothing in or out."""
    path = Path(folder) / "closed.toml"
    path.write_text(
        f'mesh = "{ROOT}/examples/flow/shock-cone.msh"\nboundary.all.kind = "wall"\n[initial]\n'
        'density = "if(y > 0.3, 1.4 * 8 / 3, 1.4)"\nvelocity = [0, "if(y > 0.3, -1.25, 0)", 0]\n'
        'pressure = "if(y > 0.3, 4.5, 1)"\n'
    )
    return path


def stepping(setting: Setting) -> None:
    """The shock and the cone on 2 ranks, by each way of stepping and of adapting. The error is the
    mean difference of the density from that of a run on four times the cells, at random points.
    The drift is that of the mass or the energy, in a closed box on a fifth of the cells."""
    cells = setting.size // 20
    end = 0.01 if setting.is_smoke else 0.3
    points = np.random.default_rng(1).uniform(
        (-0.2, -0.4, 0), (1, 0.4, 0.4), (setting.size // 5, 3)
    )
    print_row("enrichment", "stepping", "most cells", "updates", "seconds", "error", "drift")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "last.vtu"
        run = partial(run_flow, setting, "shock-cone", "--end", end, "-o", path, ranks=2)
        run("--max-cells", 4 * cells, "--max-level", 8)
        reference = density_at(path, points)
        for enrichment, (way, share) in product(("forest", "edges"), WAYS):
            options = ["--enrichment", enrichment, "--stepping", way]
            report = run("--max-cells", round(share * cells), *options)
            error = np.nanmean(np.abs(density_at(path, points) - reference))
            closed = [closed_case(folder), "--max-cells", cells // 5, "--end", end / 2]
            steps = setting.report("flow", *closed, *options, ranks=2)["steps"]
            drift = max(
                abs(s[key] / steps[0][key] - 1) for s in steps for key in ("mass", "energy")
            )
            counts = (f"{report['final'][key]:,}" for key in ("most_cells", "cell_updates"))
            row = [f"{report['seconds']:.1f}", f"{error:.5f}", f"{drift:.0e}"]
            print_row(enrichment, way, *counts, *row)
