"""Gmsh files of version 2.2 from mapped blocks, for the examples, tests and benchmarks."""

import itertools
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from lwmpi.mesh.gmsh.cell_types import HEXAHEDRON, LINE, QUADRILATERAL, TRIANGLE, TYPES, CellType
from lwmpi.mesh.hashing import scrambled
from lwmpi.mesh.mesh import SIDES

NUMBERS = {kind: number for number, kind in TYPES.items()}
CUBES = {1: LINE, 2: QUADRILATERAL, 3: HEXAHEDRON}


class Block(NamedTuple):
    """`mapping` takes the unit square or cube to space. A side that is None meets another block, or has no name."""

    mapping: Callable[..., Sequence[Any]]
    counts: Sequence[int]
    sides: Sequence[str | None] = tuple(name for pair in SIDES for name in pair)


def write(
    path: Path, *blocks: Block, order: int = 1, seed: int | None = None, triangles: bool = False, digits: int = 17
) -> Path:
    """With a `seed`, the cells are shuffled, and each is turned or mirrored at random."""
    dimension, random = len(blocks[0].counts), np.random.default_rng(seed)
    kind, facet = CellType(TRIANGLE if triangles else CUBES[dimension], order), CellType(CUBES[dimension - 1], order)
    views = [kind.nodes, 1 - kind.nodes] if triangles else [kind.nodes]
    if seed is not None and not triangles:
        flips = itertools.product((0, 1), repeat=dimension)
        views = [
            np.abs(flip - kind.nodes[:, axes]) for flip in flips for axes in itertools.permutations(range(dimension))
        ]
    names, parts = list(dict.fromkeys(name for block in blocks for name in block.sides[: 2 * dimension] if name)), []
    for mapping, counts, sides in blocks:
        origins = np.indices(counts).reshape(dimension, -1).T[:, None]
        own = np.array(views)[random.integers(len(views), size=len(origins))]
        cells = np.concatenate([origins + view for view in views]) if triangles else origins + own
        found = [(kind, len(names) + 1, cells if seed is None else random.permutation(cells))]
        for (axis, end), name in zip(itertools.product(range(dimension), (0, 1)), sides, strict=False):
            outer = origins[origins[:, 0, axis] == end * (counts[axis] - 1)]
            found += [(facet, names.index(name) + 1, outer + np.insert(facet.nodes, axis, end, axis=1))] if name else []
        parts += [(k, group, np.stack(mapping(*np.moveaxis(at / counts, -1, 0)), axis=-1)) for k, group, at in found]

    points = np.concatenate([places.reshape(-1, dimension) for *_, places in parts])
    keys = np.round(points / np.abs(points).max() * 987654321.123).astype(np.int64)
    _, firsts, numbers = np.unique(scrambled(4 * keys + np.arange(dimension)).sum(axis=1), True, True)
    firsts, numbers = np.sort(firsts), np.argsort(np.argsort(firsts))[numbers]
    numbers, count = np.split(numbers + 1, np.cumsum([places[..., 0].size for *_, places in parts])), 0
    with path.open("w") as file:
        file.write(f"$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$PhysicalNames\n{len(names)}\n")
        file.writelines(f'{dimension - 1} {group} "{name}"\n' for group, name in enumerate(names, 1))
        file.write(f"$EndPhysicalNames\n$Nodes\n{len(firsts)}\n")
        places = np.pad(points[firsts], ((0, 0), (0, 3 - dimension))).tolist()
        file.writelines(f"{i} {x:.{digits}g} {y:.{digits}g} {z:.{digits}g}\n" for i, (x, y, z) in enumerate(places, 1))
        file.write(f"$EndNodes\n$Elements\n{sum(len(places) for *_, places in parts)}\n")
        for (own_kind, group, places), nodes in zip(parts, numbers, strict=False):
            heading = f"{NUMBERS[own_kind]} 2 {group} {group}"
            rows = enumerate(nodes.reshape(len(places), -1).tolist(), count + 1)
            file.writelines(f"{i} {heading} {' '.join(map(str, row))}\n" for i, row in rows)
            count += len(places)
        file.write("$EndElements\n")
    return path
