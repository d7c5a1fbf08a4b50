"""What pictures show, read off their pixels as a user would."""

import json
import re

import numpy as np
import pytest
from PIL import Image

SIDE, TITLE, LEGEND = 560, 40, 76


class Picture:
    def __init__(self, coppice, *arguments, rows=1, ranks=1):
        self.report = coppice.report(*arguments, "-o", "p.png", ranks=ranks)
        image = Image.open(coppice.folder / "p.png")
        self.texts = image.text["Description"].splitlines()
        pixels = np.asarray(image).astype(int)
        self.panels = [
            panel
            for row in np.vsplit(pixels, rows)
            for panel in np.hsplit(row, image.width // SIDE)
        ]

    def view(self, k):
        return self.panels[k][TITLE:-LEGEND]

    def is_drawn(self, k):
        return (self.view(k) != 255).any(axis=2)

    def read_off(self, k, pixels):
        """Where each colour stands on the panel's bar, from 0 to 1."""
        bar = self.panels[k][-LEGEND + 12, 90 : SIDE - 90]
        return np.abs(pixels[..., None, :] - bar).sum(axis=-1).argmin(axis=-1) / (len(bar) - 1)


@pytest.mark.parametrize("degree", [1, 3])
def test_the_colours_are_the_solution_on_the_scale_of_the_bar(coppice, degree):
    formula = "x + 2 * y" if degree == 1 else "x^3 - 3 * x * y^2"
    coppice.write("c.toml", f'mesh = "lshape.msh"\n[boundary.all]\ndirichlet = "{formula}"\n')
    picture = Picture(coppice, "solve", "c.toml", "--degree", degree, "--steps", 0)
    low, high = (picture.report["final"][key] for key in ("least", "greatest"))
    assert picture.texts == ["mesh of 6 cells: longest edge", f"u: from {low:.4g} to {high:.4g}"]
    assert picture.is_drawn(1).mean() == pytest.approx(0.75 * 0.92**2, abs=0.005)
    rows, columns = np.mgrid[35:530:15, 35:530:15]
    x, y = (columns + 0.5 - SIDE / 2) / (0.46 * SIDE), (SIDE / 2 - rows - 0.5) / (0.46 * SIDE)
    inside = (x < -0.02) | (y > 0.02)
    shown = low + (high - low) * picture.read_off(1, picture.view(1)[rows, columns])
    exact = eval(formula.replace("^", "**"))
    assert shown[inside] == pytest.approx(exact[inside], abs=0.015 * (high - low))
    for band in (picture.panels[1][:TITLE], picture.panels[1][-LEGEND + 28 : -LEGEND + 42]):
        assert (band < 100).all(axis=2).sum() > 20  # The title, and the bar's numbers.


@pytest.mark.parametrize(("case", "rows"), [("lshape", 1), ("fichera", 2)])
def test_ranks_add_a_panel_of_parts_and_change_no_other(coppice, case, rows):
    arguments = ["solve", f"{case}.toml", "--max-dofs", 2000]
    one, three = (Picture(coppice, *arguments, rows=rows, ranks=ranks) for ranks in (1, 3))
    assert three.texts.pop(2) == "3 parts: "
    assert three.texts == one.texts
    parts = three.panels.pop(2)
    assert (
        sum(
            count > 5000 for count in np.unique(parts.reshape(-1, 3), axis=0, return_counts=True)[1]
        )
        > 3
    )
    for ours, theirs in zip(one.panels, three.panels, strict=False):
        assert np.array_equal(ours, theirs)


def test_an_inset_shows_the_cells_at_the_corner_however_small(coppice):
    picture = Picture(coppice, "solve", "lshape.toml", "--degree", 4, "--max-dofs", 30000)
    times, x, y = re.search(r"enlarged (\S+) times at \((.*), (.*)\)", picture.texts[0]).groups()
    assert float(times) > 1e4
    assert np.hypot(float(x), float(y)) < 0.2 / float(times)
    inset = picture.view(0)[-198:-6, -202:-10]
    is_edge = (inset < 70).all(axis=2)
    assert 0.02 < is_edge.mean() < 0.4
    assert (inset[-30:, -30:] == 255).all()  # The notch.


def test_a_cut_shows_the_heat_inside_a_solid(coppice):
    text = 'mesh = "fichera.msh"\n[equation]\nsource = 1\n[boundary.all]\ndirichlet = 0\n'
    coppice.write("c.toml", text)
    picture = Picture(coppice, "solve", "c.toml", "--uniform", "--steps", 2, rows=2, ranks=1)
    assert re.match("u, cut at [xyz] = 0: from 0 to", picture.texts[3])
    surface, cut = (picture.view(k)[picture.is_drawn(k)] for k in (1, 3))
    assert np.median(surface[:, 1]) <= 10
    assert (cut[:, 1] > 120).mean() > 0.15
    assert not ((surface[:, 1] > 120) & (surface[:, 2] < 120)).any()


def test_a_stretched_square_is_drawn_deformed_over_its_old_shape(coppice):
    coppice.write(
        "c.toml",
        """mesh = "lshape.msh"\n[equation]\nkind = "elasticity"\nyoung = 1\npoisson = 0
        [boundary.all]\ndirichlet = ["-1e-3 * (x + 1)", 0]""",
    )
    picture = Picture(coppice, "solve", "c.toml", "--steps", 0)
    assert picture.texts[1] == "|u|: from 0 to 0.002; displacements scaled by 100"
    assert picture.texts[2].startswith("von_mises: from 0.001 to 0.001")
    row = picture.view(1)[100]
    is_old = (row == 224).all(axis=1)
    assert is_old.sum() / (row != 255).any(axis=1).sum() == pytest.approx(0.1, abs=0.005)
    assert is_old[SIDE - 40]


def test_compare_draws_every_method_with_its_name_and_cut(coppice):
    coppice.report("partition", "plate.msh", "--parts", 6, "--compare", "-o", "p.png")
    methods = json.loads((coppice.folder / "report.json").read_text())["comparison"]
    image = Image.open(coppice.folder / "p.png")
    texts = image.text["Description"].splitlines()[1:]
    assert [text.split(", imbalance")[0] for text in texts] == [
        f"{method['method']}, 6 parts: cut {method['cut']}" for method in methods
    ]
    rows = np.vsplit(np.asarray(image), len(texts) // 4 + 1)
    panels = [panel[TITLE:-LEGEND] for row in rows for panel in np.hsplit(row, 4)][1:]
    assert all(panel.min() < 255 for panel in panels[: len(texts)])
    assert len({panel.tobytes() for panel in panels}) > 6
