"""What a .msh file of version 2.2 or 4.1 says."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from lwmpi.errors import InputError
from lwmpi.mesh.basis import Array
from lwmpi.mesh.gmsh.cell_types import PYRAMIDS, TYPES
from lwmpi.mesh.gmsh.sections import Numbers, sections

NO_GROUP = -1
_BOM = b"\xef\xbb\xbf"


class CellBlock(NamedTuple):
    """Cells of one of Gmsh's types. A cell that is in several physical groups comes once for each."""

    type: int
    nodes: Array
    """[cell, node]"""
    groups: Array


@dataclass
class Content:
    """Nodes are counted from 0, in the order of `places`."""

    places: Array
    blocks: list[CellBlock]
    names: dict[tuple[int, int], str] = field(default_factory=dict)
    """Of physical groups, by dimension and number."""
    links: list[tuple[int, Array]] = field(default_factory=list)
    """For each periodic entity, its dimension and [pair, (node, the node that it copies)]."""


def parse(content: bytes) -> Content:
    """Raises InputError with a clause about "it", the file."""
    content = content.removeprefix(_BOM).lstrip()
    if not content.startswith((b"$MeshFormat", b"$Comments")):
        raise InputError(
            "it is no Gmsh mesh, which starts with $MeshFormat. From a .geo file, `gmsh -2` or `-3` makes one"
        )
    found: dict[str, list[bytes]] = {}
    for name, body in sections(content):
        found.setdefault(name, []).append(body)
    for name in ("MeshFormat", "Nodes", "Elements"):
        if name not in found and not (name == "Nodes" and "ParametricNodes" in found):
            raise InputError(f"it has no section ${name}, and may be cut short")
    version, codes = _format(found["MeshFormat"][0])
    if "Nodes" not in found:
        raise InputError("it has parametric nodes, which only version 4.1 may. Save it without Mesh.SaveParametric")

    def numbers(name: str) -> Iterator[Numbers]:
        for body in found.get(name, ()):
            if version == 2 and codes:  # its count is text
                count, _, body = body.partition(b"\n")
                body = np.array(Numbers(name, count, None).one("size")).astype(codes["size"]).tobytes() + body
            yield Numbers(name, body, codes)

    if version == 2:
        nodes = [each.tagged_points(each.count("nodes")) for each in numbers("Nodes")]
        blocks = [block for each in numbers("Elements") for block in _elements_2(each, bool(codes))]
        periodic = (re.sub(rb"Affine[^\n]*", b"", body) for body in found.get("Periodic", ()))
        links = [link for body in periodic for link in _links(Numbers("Periodic", body, None), version)]
    else:
        groups: dict[tuple[int, int], list[int]] = {}
        for name in ("Entities", "PartitionedEntities"):
            for each in numbers(name):
                groups |= _entities(each, partitioned=name != "Entities")
        nodes = [block for each in numbers("Nodes") for block in _nodes_4(each)]
        blocks = [block for each in numbers("Elements") for block in _elements_4(each, groups)]
        links = [link for each in numbers("Periodic") for link in _links(each, version)]
    if not sum(len(tags) for tags, _ in nodes):
        raise InputError("it has no nodes")
    tags, places = map(np.concatenate, zip(*nodes, strict=True))
    return _numbered(tags, places, blocks, _names(found.get("PhysicalNames", [])), links)


def _format(body: bytes) -> tuple[int, dict[str, str] | None]:
    line, _, rest = body.lstrip().partition(b"\n")
    version, binary, size = [*line.split(), b"", b"", b""][:3]
    if version != b"4.1" and not re.fullmatch(rb"2(\.[012])?", version):
        raise InputError(
            f"it has version {version[:9].decode(errors='replace')}. Save it with `-format msh41` or `msh22`"
        )
    if binary == b"0":
        return int(version[:1]), None
    order = {b"\1\0\0\0": "<", b"\0\0\0\1": ">"}.get(rest[:4])
    if order is None or size not in (b"4", b"8"):
        raise InputError("its section $MeshFormat is damaged")
    return int(version[:1]), {"int": f"{order}i4", "size": f"{order}i{size.decode()}", "real": f"{order}f8"}


def _names(bodies: list[bytes]) -> dict[tuple[int, int], str]:
    text = b"\n".join(bodies).decode(errors="replace")
    rows = re.findall(r'^\s*(\d)\s+-?(\d{1,18})\s+"(.*)"', text, re.MULTILINE | re.ASCII)
    return {(int(dimension), int(tag)): name.strip() for dimension, tag, name in rows if name.strip()}


def _size(numbers: Numbers, kind: int) -> int:
    if kind not in TYPES and kind not in PYRAMIDS:
        raise numbers.error(f"has an element of the unknown type {kind}")
    return PYRAMIDS.get(kind) or len(TYPES[kind].nodes)


def _elements_2(numbers: Numbers, binary: bool) -> Iterator[CellBlock]:
    """A text row is (number, type, tag count, tags, nodes). Binary rows lack the second and third, and come in batches
    under (type, rows, tag count). Either way, a run of batches with one heading is taken at once."""
    left, most = numbers.count("elements"), 64
    while left > 0:
        heading = numbers.peek("int", 3)
        kind, rows, tags = map(int, heading if binary else (heading[1], 1, heading[2]))
        if tags < 0 or not 0 < rows <= left:
            raise numbers.error("is damaged")
        size = _size(numbers, kind)
        width = 3 + rows * (binary + tags + size)
        count = max(1, min(most, left // rows, numbers.left("int") // width))
        batches = numbers.peek("int", count * width).reshape(count, width)
        count = int(np.append((batches[:, 1 - binary : 3] == heading[1 - binary :]).all(axis=1), False).argmin())
        cells = batches[:count, 3:].reshape(count * rows, -1)[:, int(binary) :]
        groups = np.abs(cells[:, 0]) if tags else np.zeros(len(cells), dtype=int)
        yield CellBlock(kind, cells[:, tags:], np.where(groups, groups, NO_GROUP))
        numbers.skip("int", count * width)
        left, most = left - len(cells), max(64, 2 * count)


def _entities(numbers: Numbers, partitioned: bool) -> dict[tuple[int, int], list[int]]:
    """Each entity's physical groups."""
    if partitioned:
        numbers.one("size")
        numbers.take("int", 2 * numbers.count("ghost entities"))
    groups = {}
    for dimension, count in enumerate([numbers.count("entities") for _ in range(4)]):
        for _ in range(count):
            tag, parent = numbers.one("int"), dimension
            if partitioned:
                parent, _ = numbers.take("int", 2)
                numbers.take("int", numbers.count("partitions"))
            numbers.take("real", 6 if dimension else 3)
            own = np.abs(numbers.take("int", numbers.count("groups"))).tolist()
            # A cut between partitions has the groups of the cells that it runs through.
            groups[dimension, tag] = own if parent == dimension else []
            if dimension:
                numbers.take("int", numbers.count("bounding entities"))
    return groups


def _nodes_4(numbers: Numbers) -> Iterator[tuple[Array, Array]]:
    blocks, _ = numbers.count("blocks"), numbers.count("nodes")
    numbers.take("size", 2)
    for _ in range(blocks):
        dimension, _, parametric = numbers.take("int", 3).tolist()
        tags, width = numbers.take("size", numbers.count("nodes")), 3 + min(max(dimension, 0), 3) * bool(parametric)
        yield tags, numbers.take("real", len(tags) * width).reshape(-1, width)[:, :3]


def _elements_4(numbers: Numbers, groups: dict[tuple[int, int], list[int]]) -> Iterator[CellBlock]:
    blocks, _ = numbers.count("blocks"), numbers.count("elements")
    numbers.take("size", 2)
    for _ in range(blocks):
        dimension, entity, kind = numbers.take("int", 3).tolist()
        count, width = numbers.count("elements"), 1 + _size(numbers, kind)
        nodes = numbers.take("size", count * width).reshape(-1, width)[:, 1:]
        for group in groups.get((dimension, entity)) or [NO_GROUP]:
            yield CellBlock(kind, nodes, np.full(count, group))


def _links(numbers: Numbers, version: int) -> Iterator[tuple[int, Array]]:
    """A transform is left out, as older files have none. The pairs of nodes give it."""
    for _ in range(numbers.count("links")):
        dimension, _, _ = numbers.take("int", 3).tolist()
        if version == 4:
            numbers.take("real", numbers.count("entries of a transform"))
        yield dimension, numbers.take("size", 2 * numbers.count("pairs of nodes")).reshape(-1, 2)


def _numbered(
    tags: Array,
    places: Array,
    blocks: list[CellBlock],
    names: dict[tuple[int, int], str],
    links: list[tuple[int, Array]],
) -> Content:
    order = np.argsort(tags, kind="stable")
    tags, places = tags[order], places[order]
    if not (sound := (np.abs(places) < 1e100).all(axis=1)).all():
        raise InputError(f"its node {tags[sound.argmin()]} has a coordinate that is not finite, or over 1e100")
    if (clash := (tags[1:] == tags[:-1]) & (places[1:] != places[:-1]).any(axis=1)).any():
        raise InputError(f"it has two nodes with the number {tags[clash.argmax()]}")

    def index(wanted: Array) -> Array:
        dense = int(tags[-1]) - int(tags[0]) == len(tags) - 1 and (np.diff(tags) == 1).all()
        return np.asarray(np.clip(wanted - tags[0] if dense else np.searchsorted(tags, wanted), 0, len(tags) - 1))

    merged = []
    for kind in sorted({block.type for block in blocks if len(block.nodes)}):
        nodes, groups = map(np.concatenate, zip(*(block[1:] for block in blocks if block.type == kind), strict=True))
        if (lost := tags[found := index(nodes)] != nodes).any():
            raise InputError(f"an element has the node {nodes[lost][0]}, which is not in its section $Nodes")
        merged.append(CellBlock(kind, found, groups))
    # Gmsh also lists pairs whose nodes it has not saved.
    links = [(dimension, index(pairs)[(tags[index(pairs)] == pairs).all(axis=1)]) for dimension, pairs in links]
    return Content(places, merged, names, links)
