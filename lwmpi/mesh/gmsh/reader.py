"""What a .msh file of version 2.2 or 4.1 says."""

from __future__ import annotations

import codecs
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from lwmpi.errors import InputError
from lwmpi.mesh.basis import Array
from lwmpi.mesh.file_mesh import REVISION
from lwmpi.mesh.gmsh.cell_types import PYRAMIDS, TYPES
from lwmpi.mesh.gmsh.entities import Entity, EntityKey, closure, lacks_partitions, parent_of, read_entities
from lwmpi.mesh.gmsh.sections import Numbers, sections

NO_GROUP = -1
PIECE = "Save the whole mesh in one file, without Mesh.PartitionSplitMeshFiles or -part_split"
_WINDOWS_1252 = {code: bytes([code]).decode("cp1252", errors="ignore") or chr(code) for code in range(128, 160)}
"""Where it differs from Latin-1. The five bytes that it leaves out stay distinct too."""


class CellBlock(NamedTuple):
    """Cells of one of Gmsh's types. A cell that is in several physical groups comes once for each."""

    type: int
    nodes: Array
    """[cell, node]"""
    groups: Array
    entities: Array
    """The number of the curve, surface or volume that each is part of, before any partitioning. A cut has 0."""
    partitions: Array
    """In version 2.2, each one's partition, or 0."""


class Link(NamedTuple):
    """An entity that is the periodic copy of another. Gmsh lists no `pairs` for a transfinite surface."""

    dimension: int
    pairs: Array
    """[pair, (node, the node that it copies)]"""
    transform: Array
    """The 4 × 4 matrix from the original to the copy, row by row, if the file has it."""
    nodes: tuple[Array, ...]
    """Those of the copy and of the original, as far as the file tells them."""


@dataclass
class Content:
    """Nodes are counted from 0, in the order of `places`."""

    places: Array
    blocks: list[CellBlock]
    names: dict[tuple[int, int], str] = field(default_factory=dict)
    """Of physical groups, by dimension and number."""
    links: list[Link] = field(default_factory=list)
    revision: int = REVISION


def parse(content: bytes, revision: int = REVISION) -> Content:
    """Raises InputError with a clause about "it", the file."""
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        content = content.decode("utf-16", errors="replace").encode()
    content = content.removeprefix(codecs.BOM_UTF8).lstrip()
    if not content.startswith((b"$MeshFormat", b"$Comments")):
        raise InputError(
            "it is no Gmsh mesh, which starts with $MeshFormat. From a .geo file, `gmsh -2` or `-3` makes one"
        )
    if revision > 1 and re.search(rb"\$MeshFormat\s+\S+\s+0\s", content[: content.find(b"$EndMeshFormat")]):
        content = content.replace(b"\r", b"\n")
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

    entities: dict[EntityKey, Entity] = {}
    if version == 2:
        nodes = [((3, 0), *each.tagged_points(each.count("nodes"))) for each in numbers("Nodes")]
        blocks = [block for each in numbers("Elements") for block in _elements_2(each, bool(codes))]
        # A transform is optional, and gets its length in front, as a negative number.
        periodic = [
            Numbers("Periodic", re.sub(rb"Affine([^\n]*)", lambda m: b"-%d %s" % (len(m[1].split()), m[1]), body), None)
            for body in found.get("Periodic", ())
        ]
    else:
        for name in ("Entities", "PartitionedEntities"):
            for each in numbers(name):
                entities |= read_entities(each, partitioned=name != "Entities")
        nodes = [block for each in numbers("Nodes") for block in _nodes_4(each)]
        filled = [pair for each in numbers("Elements") for pair in _elements_4(each, entities)]
        if revision > 1 and lacks_partitions(entities, {key for key, block in filled if len(block.nodes)}):
            raise InputError(f"it is one piece of a partitioned mesh, and lacks the others' cells. {PIECE}")
        blocks, periodic = [block for _, block in filled], list(numbers("Periodic"))
    if not sum(len(tags) for _, tags, _ in nodes):
        raise InputError("it has no nodes")

    def nodes_on(key: EntityKey) -> Array:
        keys = closure(parent_of(key, entities), entities)
        own = [tags for owner, tags, _ in nodes if parent_of(owner, entities) in keys]
        faces = (block for block in blocks if block.type in TYPES and TYPES[block.type].dimension == key[0])
        own += [block.nodes[block.entities == parent_of(key, entities)[1]].ravel() for block in faces]
        return np.concatenate([np.zeros(0, dtype=int), *own])

    links = [
        Link(keys[0][0], pairs, transform, () if len(pairs) else tuple(map(nodes_on, keys)))
        for each in periodic
        for keys, transform, pairs in _links(each, version)
    ]
    tags, places = (np.concatenate(arrays) for arrays in zip(*(each[1:] for each in nodes), strict=True))
    places, blocks, links = _numbered(tags, places, blocks, links)
    return Content(places, blocks, _names(found.get("PhysicalNames", []), revision), links, revision)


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


def _names(bodies: list[bytes], revision: int) -> dict[tuple[int, int], str]:
    """Gmsh copies a name's bytes from the .geo file, which an editor on Windows may not have saved as UTF-8."""

    def decoded(name: bytes) -> str:
        try:
            return name.decode(errors="strict" if revision > 1 else "replace")
        except UnicodeDecodeError:
            return name.decode("latin-1").translate(_WINDOWS_1252)

    rows = re.findall(rb'^\s*(\d)\s+-?(\d{1,18})\s+"(.*)"', b"\n".join(bodies), re.MULTILINE)
    return {(int(dimension), int(tag)): text for dimension, tag, name in rows if (text := decoded(name).strip())}


def _size(numbers: Numbers, kind: int) -> int:
    if kind not in TYPES and kind not in PYRAMIDS:
        raise numbers.error(f"has an element of the unknown type {kind}")
    return PYRAMIDS.get(kind) or len(TYPES[kind].nodes)


def _elements_2(numbers: Numbers, binary: bool) -> Iterator[CellBlock]:
    """A text row is (number, type, tag count, tags, nodes). Binary rows lack the second and third, and come in batches
    under (type, rows, tag count). Either way, a run of batches with one heading is taken at once.

    The tags are the physical group, the entity, a count of partitions, and those partitions.
    """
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
        groups, entities, partitions = (
            np.abs(cells[:, tag]) if tag < tags else np.zeros(len(cells), dtype=int) for tag in (0, 1, 3)
        )
        yield CellBlock(kind, cells[:, tags:], np.where(groups, groups, NO_GROUP), entities, partitions)
        numbers.skip("int", count * width)
        left, most = left - len(cells), max(64, 2 * count)


def _nodes_4(numbers: Numbers) -> Iterator[tuple[EntityKey, Array, Array]]:
    blocks, _ = numbers.count("blocks"), numbers.count("nodes")
    numbers.take("size", 2)
    for _ in range(blocks):
        dimension, entity, parametric = numbers.take("int", 3).tolist()
        tags, width = numbers.take("size", numbers.count("nodes")), 3 + min(max(dimension, 0), 3) * bool(parametric)
        yield (dimension, entity), tags, numbers.take("real", len(tags) * width).reshape(-1, width)[:, :3]


def _elements_4(numbers: Numbers, entities: Mapping[EntityKey, Entity]) -> Iterator[tuple[EntityKey, CellBlock]]:
    blocks, _ = numbers.count("blocks"), numbers.count("elements")
    numbers.take("size", 2)
    for _ in range(blocks):
        dimension, entity, kind = numbers.take("int", 3).tolist()
        count, width = numbers.count("elements"), 1 + _size(numbers, kind)
        nodes = numbers.take("size", count * width).reshape(-1, width)[:, 1:]
        key = dimension, entity
        # A cut between partitions is part of a volume, whose number a surface may have too.
        parent = parent_of(key, entities)
        for group in (entities[key].groups if key in entities else []) or [NO_GROUP]:
            tags = (np.broadcast_to(tag, count) for tag in (group, parent[1] if parent[0] == dimension else 0, 0))
            yield key, CellBlock(kind, nodes, *tags)


def _links(numbers: Numbers, version: int) -> Iterator[tuple[tuple[EntityKey, EntityKey], Array, Array]]:
    """Each link's copy and original, its transform, and its pairs of nodes."""
    for _ in range(numbers.count("links")):
        dimension, copy, original = numbers.take("int", 3).tolist()
        if version == 4:
            size = numbers.count("entries of a transform")
        else:
            size = -numbers.one("int") if np.signbit(numbers.peek("real", 1)[0]) else 0
        transform = numbers.take("real", size)
        pairs = numbers.take("size", 2 * numbers.count("pairs of nodes")).reshape(-1, 2)
        yield ((dimension, copy), (dimension, original)), transform, pairs


def _numbered(
    tags: Array, places: Array, blocks: Sequence[CellBlock], links: Sequence[Link]
) -> tuple[Array, list[CellBlock], list[Link]]:
    """The same with the nodes counted from 0, and one block for each type."""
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
        nodes, *rest = map(np.concatenate, zip(*(block[1:] for block in blocks if block.type == kind), strict=True))
        if (lost := tags[found := index(nodes)] != nodes).any():
            raise InputError(f"an element has the node {nodes[lost][0]}, which is not in its section $Nodes")
        merged.append(CellBlock(kind, found, *rest))

    def saved(link: Link) -> Link:
        """Gmsh also lists pairs whose nodes it has not saved."""
        pairs = index(link.pairs)
        return link._replace(pairs=pairs[(tags[pairs] == link.pairs).all(axis=1)], nodes=tuple(map(index, link.nodes)))

    return places, merged, list(map(saved, links))
