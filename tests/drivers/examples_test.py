"""Every example, at a small size."""

import os
from pathlib import Path

import numpy as np
import pytest

FOLDER = Path(os.environ["COPPICE_EXAMPLES"])
CASES = sorted(str(path.relative_to(FOLDER)) for path in FOLDER.rglob("*.toml"))
CASES.remove("moving-peak.toml")  # It has no rate; sequence_test.py runs it.
CASES = [case for case in CASES if not case.startswith(("flow/", "machines/"))]

# The rate of the error in the unknowns, where it is not 1/2. Some need more unknowns to settle.
RATES = {
    "bore": (0.28, 0.36),
    "bracket": (0.22, 0.36),
    "fichera": (0.28, 0.38),
    "4-layer": (0.44, 0.7),
    "05-battery": (0.38, 0.55),
    "06-boundary-layer-strong": (0.05, 1),
    "07-boundary-line": (0.07, 0.13),
    "08-oscillatory": (0.45, 0.8),
    "09-wave-asymmetric": (0.45, 0.7),
    "09-wave-steep": (0.45, 0.7),
    "11-kellogg": (0.4, 0.55),
}


def rate_of(steps):
    last = [step for step in steps if 10 * step["dofs"] >= steps[-1]["dofs"]]
    errors = [step.get("error_energy", step["estimate"]) for step in last]
    return -np.polyfit(np.log([step["dofs"] for step in last]), np.log(errors), 1)[0]


@pytest.mark.parametrize("case", CASES)
def test_example_converges_at_its_rate(coppice, case):
    arguments = ["--max-dofs", 30000, "--errors", "every", "--meshing", "together"]
    report = coppice.report("solve", case, *arguments)
    low, high = RATES.get(Path(case).stem, (0.44, 0.6))
    assert low <= rate_of(report["steps"]) <= high
    final = report["final"]
    assert final["conforming"]
    if "error_energy" in final:
        assert 1.5 < final["estimate"] / final["error_energy"] < 6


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
