"""ParaView files: a .vtu of Lagrange cells for each snapshot, and a .pvd that gives their times.

A cell has the solution's degree and points of its own, with the states that `at` gives there. So it holds the very
polynomial of a curved element, and of each conserved variable where that is admissible, jumps included.
"""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

import numpy as np

from lwmpi.errors import InputError
from lwmpi.files.durable import atomic_write
from lwmpi.mesh.checks import handedness
from lwmpi.names import apart
from lwmpi.solution.fields import Fields, alpha_name, needs_slopes
from lwmpi.solution.nodal import NodalSolution, elements_of, on_grid, states_of
from lwmpi.views.vtk_arrays import AppendedArrays

LAGRANGE_CELLS = {1: 68, 2: 70, 3: 72}
"""VTK's Lagrange curve, quadrilateral and hexahedron, by dimension."""

_PARTS = {
    1: "0 1 -",
    2: "00 10 11 01  -0 1- -1 0-  --",
    3: "000 100 110 010 001 101 111 011  -00 1-0 -10 0-0 -01 1-1 -11 0-1 00- 10- 11- 01-  0-- 1-- -0- -1- --0 --1  ---",
}
"""A cell's parts in VTK's order. Along x, y and z, each is at the lower end (0), the upper (1), or between them."""


def export(solutions: Iterable[NodalSolution], directory: str | os.PathLike[str] | None = None) -> Path:
    """Write the solutions, one at a time, to `directory` or to paraview/ beside them. Gives the file to open."""
    times: dict[Path, float] = {}
    for solution in solutions:
        folder = solution.path.parent / "paraview" if directory is None else Path(directory).expanduser()
        file = folder / f"{solution.path.stem}.vtu"
        write_cells(solution, file)
        times[file] = solution.time
    if not times:
        raise InputError("there is no solution to export.")
    root = Element("VTKFile", type="Collection", version="1.0")
    collection = SubElement(root, "Collection")
    for file, time in times.items():
        SubElement(collection, "DataSet", timestep=repr(time), file=file.name)
    ElementTree.indent(root)
    # One snapshot must not replace the list of a whole run.
    series = file.with_name("solution.pvd") if len(times) > 1 else file.with_suffix(".pvd")
    with atomic_write(series) as draft:
        draft.write_bytes(ElementTree.tostring(root, "utf-8", xml_declaration=True))
    return series


def point_order(order: int, dimension: int) -> np.ndarray:
    """A cell's grid points, numbered along x first, in VTK's order: corners, edges, faces, and then the inside."""
    grid = np.arange((order + 1) ** dimension).reshape([order + 1] * dimension)
    places: dict[str, Any] = {"0": 0, "1": -1, "-": slice(1, -1)}
    return np.concatenate([np.ravel(grid[tuple(places[c] for c in part[::-1])]) for part in _PARTS[dimension].split()])


def write_cells(solution: NodalSolution, path: Path) -> None:
    mesh, elements, order = solution.mesh, elements_of(solution), max(solution.degree, 1)
    points, numbering = np.linspace(0, 1, order + 1), point_order(order, mesh.dimension)
    if mesh.mapping is not None and handedness(mesh, solution.degree) < 0:
        # Cells are mirrored back along x, or VTK would find their volumes negative.
        numbering = numbering + order - 2 * (numbering % (order + 1))
    size, extended = len(numbering), needs_slopes(solution.header, *solution.derived)

    def at_points(*components: np.ndarray) -> np.ndarray:
        """[point, component]. A vector has three components in any dimension."""
        values = np.zeros((components[0].size, 3 if len(components) > 1 else 1))
        for index, component in enumerate(components):
            values[:, index] = component.reshape(-1, size)[:, numbering].ravel()
        return values

    root = Element("VTKFile", type="UnstructuredGrid", version="2.2", byte_order="LittleEndian")
    grid = SubElement(root, "UnstructuredGrid")
    times = SubElement(grid, "FieldData")
    piece = SubElement(grid, "Piece", NumberOfPoints=str(elements.count * size), NumberOfCells=str(elements.count))
    point_data = SubElement(piece, "PointData", Scalars=solution.primitives[0])
    cell_data, places, topology = (SubElement(piece, name) for name in ("CellData", "Points", "Cells"))
    with atomic_write(path) as draft, draft.open("wb") as file, AppendedArrays(draft.parent) as arrays:
        arrays.extend(times, "TimeValue", np.array([solution.time]))
        for numbers in elements.pieces():
            indices = np.unravel_index(numbers, mesh.elements, order="F")
            x = mesh.coordinates(indices, solution.degree, points)
            fields = Fields(solution.header, on_grid(solution, states_of(solution, numbers, extended), points), x)
            for name, components in _arrays(fields).items():
                arrays.extend(point_data, name, at_points(*components))
            arrays.extend(cell_data, alpha_name(solution), solution.alpha.ravel()[numbers])
            arrays.extend(places, "Points", at_points(*x, *[np.zeros_like(x[0])] * (3 - len(x))))
            arrays.extend(topology, "connectivity", np.arange(numbers[0] * size, (numbers[-1] + 1) * size))
            arrays.extend(topology, "offsets", (numbers + 1) * size)
            arrays.extend(topology, "types", np.full(len(numbers), LAGRANGE_CELLS[mesh.dimension], dtype=np.uint8))
        arrays.write(root, file)


def _arrays(fields: Fields) -> dict[str, list[np.ndarray]]:
    """Each variable by itself, and name_x, name_y and name_z once more as a vector, for arrows and streamlines."""
    arrays = {name: [fields[name]] for name in (*fields.names, *fields.derived)}
    for name in list(arrays):
        stem = name.removesuffix("_x")
        if stem != name and f"{stem}_y" in arrays:
            # Where a tracer has taken a component's name, the component has an underscore.
            keys = [key + "_" * (f"{key}_" in fields.derived) for key in (name, f"{stem}_y", f"{stem}_z")]
            vector = apart(f"{stem}_vector" if stem in arrays else stem, arrays)
            arrays[vector] = [fields[key] for key in keys if key in arrays]
    return arrays
