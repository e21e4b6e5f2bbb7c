"""ParaView files: a .vtu of Lagrange cells for each snapshot, and a .pvd that gives their times.

A cell has the solution's degree and points of its own, so it holds the very polynomial of each conserved variable and
of a curved element, jumps included.
"""

import os
import zlib
from collections.abc import Iterable, Mapping
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

import numpy as np

from lwmpi.errors import InputError
from lwmpi.files.durable import atomic_write
from lwmpi.solution.nodal import NodalSolution

LAGRANGE_CELLS = {1: 68, 2: 70}
"""VTK_LAGRANGE_CURVE and VTK_LAGRANGE_QUADRILATERAL, by dimension."""

_TYPES = {"float64": "Float64", "int64": "Int64", "uint8": "UInt8"}
_BLOCK = 1 << 20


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
    """A cell's grid points, numbered along x first, in VTK's order: corners, edges, and then the inside."""
    inner = slice(1, -1)
    if dimension == 1:
        return np.array([0, order, *range(1, order)])
    grid = np.arange((order + 1) ** 2).reshape(order + 1, -1)
    corners = grid[[0, 0, -1, -1], [0, -1, -1, 0]]
    edges = grid[0, inner], grid[inner, -1], grid[-1, inner], grid[inner, 0]
    return np.concatenate([corners, *edges, grid[inner, inner].ravel()])


def write_cells(solution: NodalSolution, path: Path) -> None:
    order, dimension = max(solution.degree, 1), solution.mesh.dimension
    fields, numbering = solution.sample(np.linspace(0, 1, order + 1)), point_order(order, dimension)
    cells, size = solution.alpha.size, len(numbering)

    def at_points(*components: np.ndarray) -> np.ndarray:
        """[point, component]. A vector has three components in any dimension."""
        values = np.zeros((cells * size, 3 if len(components) > 1 else 1))
        for index, component in enumerate(components):
            values[:, index] = component.reshape(cells, size)[:, numbering].ravel()
        return values

    root = Element("VTKFile", type="UnstructuredGrid", version="2.2", byte_order="LittleEndian")
    root.attrib.update(header_type="UInt64", compressor="vtkZLibDataCompressor")
    appended: list[bytes] = []

    def add(parent: Element, name: str, values: np.ndarray) -> None:
        array = SubElement(parent, "DataArray", Name=name, type=_TYPES[values.dtype.name], format="appended")
        array.set("NumberOfTuples", str(len(values)))
        array.set("NumberOfComponents", str(values.size // len(values)))
        array.set("offset", str(sum(map(len, appended))))
        appended.append(_compressed(values))

    grid = SubElement(root, "UnstructuredGrid")
    add(SubElement(grid, "FieldData"), "TimeValue", np.array([solution.time]))
    piece = SubElement(grid, "Piece", NumberOfPoints=str(cells * size), NumberOfCells=str(cells))
    point_data = SubElement(piece, "PointData", Scalars=solution.primitives[0])
    for name, components in _arrays(fields).items():
        add(point_data, name, at_points(*components))
    add(SubElement(piece, "CellData"), "alpha", solution.alpha.ravel())
    add(SubElement(piece, "Points"), "Points", at_points(*fields.coordinates, np.zeros_like(fields.x)))
    topology = SubElement(piece, "Cells")
    add(topology, "connectivity", np.arange(cells * size, dtype=np.int64))
    add(topology, "offsets", np.arange(1, cells + 1, dtype=np.int64) * size)
    add(topology, "types", np.full(cells, LAGRANGE_CELLS[dimension], dtype=np.uint8))

    ElementTree.indent(root)
    head = ElementTree.tostring(root, "utf-8", xml_declaration=True).removesuffix(b"</VTKFile>")
    with atomic_write(path) as draft, draft.open("wb") as file:
        file.writelines([head, b'<AppendedData encoding="raw">_', *appended, b"\n</AppendedData>\n</VTKFile>\n"])


def _arrays(fields: Mapping[str, np.ndarray]) -> dict[str, list[np.ndarray]]:
    """Each variable by itself, and name_x, name_y and name_z once more as a vector, for arrows and streamlines."""
    arrays = {name: [values] for name, values in fields.items()}
    for name in list(arrays):
        stem = name.removesuffix("_x")
        if stem not in arrays and f"{stem}_y" in arrays:
            arrays[stem] = [fields[key] for key in (name, f"{stem}_y", f"{stem}_z") if key in arrays]
    return arrays


def _compressed(values: np.ndarray) -> bytes:
    """The number of blocks, their size, that of a last short one, each one's compressed size, and then the blocks."""
    raw = values.astype(values.dtype.newbyteorder("<"), order="C", copy=False).data.cast("B")
    blocks = [zlib.compress(raw[start : start + _BLOCK], 1) for start in range(0, len(raw), _BLOCK)]
    sizes = np.array([len(blocks), _BLOCK, len(raw) % _BLOCK, *map(len, blocks)], dtype="<u8")
    return b"".join([sizes.tobytes(), *blocks])
