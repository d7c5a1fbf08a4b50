#!/usr/bin/env python3
"""Converts a mesh that meshio reads to Gmsh's format, with its tags and their names."""

import argparse
import io
import re
import sys
import tempfile
from itertools import islice
from pathlib import Path
from typing import Any

try:
    import meshio
    import numpy as np
except ImportError:
    sys.exit("coppice-convert: error: this Python lacks meshio; run 'pip install meshio[all]'")

# Where formats keep their tags. Without any of these, the first whole numbers on cells are taken.
TAG_DATA = ["gmsh:physical", "CellEntityIds", "material", "cell_tags"]
DIMENSIONS = {"vertex": 0, "line": 1, "triangle": 2, "quad": 2}


def read_mfem(path: Path) -> Any:
    """Straight cells in MFEM's own format, with the attributes of cells and boundary facets."""
    words = iter(re.sub("#.*", "", path.read_text()).split())
    shapes = {1: ("line", 2), 2: ("triangle", 3), 4: ("tetra", 4)}
    rows: dict[str, list[list[int]]] = {}
    points = None
    try:
        for word in words:
            if word in ("elements", "boundary"):
                for _ in range(int(next(words))):
                    tag, (kind, corners) = int(next(words)), shapes[int(next(words))]
                    rows.setdefault(kind, []).append([tag, *map(int, islice(words, corners))])
            elif word == "vertices":
                count, width = int(next(words)), int(next(words))
                points = np.fromiter(islice(words, count * width), float).reshape(count, width)
    except (KeyError, ValueError, StopIteration):
        points = None
    if points is None:
        raise meshio.ReadError("only whole, straight MFEM meshes of simplices can be converted")
    cells = [(kind, np.array(table)[:, 1:]) for kind, table in rows.items()]
    tags = [np.array(table)[:, 0] for table in rows.values()]
    return meshio.Mesh(points, cells, cell_data={"material": tags})


def read(path: Path) -> Any:
    """Gmsh leaves out a line of Nastran files, and the last line end of binary VTK ones."""
    ending = path.suffix.lower()
    with path.open("rb") as file:
        if file.read(5) == b"MFEM ":
            return read_mfem(path)
    if ending in (".bdf", ".nas", ".fem"):
        text = path.read_text()
        bulk = text if "BEGIN BULK" in text else "BEGIN BULK\n" + text
        return meshio.read(io.StringIO(bulk), "nastran")
    if ending != ".vtk":
        return meshio.read(path)
    with tempfile.TemporaryDirectory() as folder:
        whole = Path(folder) / path.name
        whole.write_bytes(path.read_bytes() + b"\n")
        return meshio.read(whole)


def tags_of(mesh: Any) -> list[Any]:
    whole = [name for name, data in mesh.cell_data.items() if data[0].dtype.kind in "iu"]
    for name in [*TAG_DATA, *whole]:
        if name in mesh.cell_data:
            return [np.ravel(values).astype(int) for values in mesh.cell_data[name]]
    return [np.zeros(len(block.data), int) for block in mesh.cells]


def converted(mesh: Any) -> Any:
    """A cell is listed once more for each named set that it is in."""
    cells = [(block.type, block.data.astype(int)) for block in mesh.cells]
    tags = tags_of(mesh)
    if getattr(mesh, "cell_tags", None):  # MED numbers its families, and lists the groups of each.
        for group in sorted({name for names in mesh.cell_tags.values() for name in names}):
            families = [number for number, names in mesh.cell_tags.items() if group in names]
            mesh.cell_sets[group] = [np.flatnonzero(np.isin(values, families)) for values in tags]
        tags = [np.zeros_like(values) for values in tags]
    first = 1 + max(int(values.max(initial=0)) for values in tags)
    sets = {name: parts for name, parts in mesh.cell_sets.items() if not name.startswith("gmsh:")}
    names = {}
    for tag, (name, parts) in enumerate(sets.items(), first):
        for block, members in zip(mesh.cells, parts):
            if members is None or len(members) == 0:
                continue
            cells.append((block.type, block.data[members].astype(int)))
            tags.append(np.full(len(members), tag))
            names[name] = np.array([tag, DIMENSIONS.get(block.type.rstrip("0123456789"), 3)])
    data = {"gmsh:physical": tags, "gmsh:geometrical": tags}
    return meshio.Mesh(mesh.points.astype(float), cells, cell_data=data, field_data=names)


def main() -> None:
    parser = argparse.ArgumentParser(prog="coppice-convert", description=__doc__)
    parser.add_argument("input", type=Path, help="a mesh; its ending tells the format")
    parser.add_argument("output", type=Path, help="the .msh file to write")
    arguments = parser.parse_args()
    if arguments.output.resolve() == arguments.input.resolve():
        parser.error("the output is the input; choose another name")
    try:
        meshio.write(arguments.output, converted(read(arguments.input)), "gmsh22")
    except ImportError as error:
        sys.exit(f"coppice-convert: error: {error}; run 'pip install meshio[all]'")
    except (meshio.ReadError, OSError) as error:
        sys.exit(f"coppice-convert: error: {arguments.input}: {error}")


if __name__ == "__main__":
    main()
