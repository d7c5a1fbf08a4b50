"""Every example, at a small size."""

import os
from pathlib import Path

import numpy as np
import pytest

FOLDER = Path(os.environ["COPPICE_EXAMPLES"])
CASES = sorted(str(path.relative_to(FOLDER)) for path in FOLDER.rglob("*.toml"))
CASES.remove("moving-peak.toml")  # It has no rate; sequence_test.py runs it.
CASES.remove("beam.toml")  # Linear elements still lock at this size.
# Those with a reference value are in results_test.py.
CASES = [case for case in CASES if not case.startswith(("flow/", "machines/", "nafems/", "cook"))]

# The rate of the error in the unknowns, and the tolerance on it. Linear elements allow 1 / d, which
# the other cases reach.
RATES = {
    "bore": (1 / 3, 0.025),
    "fichera": (1 / 3, 0.025),
    "07-boundary-line": (0.1, 0.015),  # Cells that keep their shape allow no more.
    # These are still resolving a layer or a front at this size, and gain more than they will later.
    "4-layer": (0.54, 0.03),
    "12-multiple": (0.525, 0.03),
    "06-boundary-layer-strong": (0.62, 0.03),
    "08-oscillatory": (0.59, 0.03),
    "09-wave-asymmetric": (0.62, 0.03),
    "09-wave-steep": (0.62, 0.03),
    # These are still grading towards their singularities, and gain less.
    "bracket": (0.24, 0.025),
    "05-battery": (0.44, 0.025),
    "11-kellogg": (0.45, 0.025),
}
# Its error grows until the mesh has found the layer, at 2,000 unknowns.
UNKNOWNS = {"06-boundary-layer-strong": 150_000}


def rate_of(steps):
    last = [step for step in steps if 10 * step["dofs"] >= steps[-1]["dofs"]]
    errors = [step.get("error_energy", step["estimate"]) for step in last]
    return -np.polyfit(np.log([step["dofs"] for step in last]), np.log(errors), 1)[0]


@pytest.mark.parametrize("case", CASES)
def test_example_converges_at_its_rate(coppice, case):
    unknowns = UNKNOWNS.get(Path(case).stem, 30_000)
    arguments = ["--max-dofs", unknowns, "--errors", "every", "--meshing", "together"]
    report = coppice.report("solve", case, *arguments)
    rate, tolerance = RATES.get(Path(case).stem, (1 / 2, 0.025))
    assert rate_of(report["steps"]) == pytest.approx(rate, abs=tolerance)
    final = report["final"]
    assert final["conforming"]
    shows_one = "shows the warning" in (FOLDER / case).read_text()
    assert {warning["kind"] for warning in report["warnings"]} <= (
        {"singular-stress"} if shows_one else set()
    )
    if "error_energy" in final:
        assert 1.5 < final["estimate"] / final["error_energy"] < 6
        error = final["error_energy"] / np.hypot(final["error_energy"], final["energy_norm"])
        assert 0.5 < final["relative_estimate"] / error < 2


def test_the_hierarchical_estimator_finds_the_corner(coppice):
    arguments = ["--estimator", "hierarchical", "--max-dofs", 30000, "--errors", "every"]
    report = coppice.report("solve", "lshape.toml", *arguments, ranks=3)
    assert rate_of(report["steps"]) == pytest.approx(0.5, abs=0.03)
    assert 0.7 < report["final"]["estimate"] / report["final"]["error_energy"] < 1.1


@pytest.mark.parametrize("ranks", [1, 3])
def test_the_stress_at_a_hole_is_kirschs(coppice, ranks):
    final = coppice.report("solve", "kirsch.toml", "--max-dofs", 20000, ranks=ranks)["final"]
    assert final["von_mises"] == pytest.approx(3, rel=0.02)
    assert final["von_mises_at"] == pytest.approx([0, 1], abs=0.05)
