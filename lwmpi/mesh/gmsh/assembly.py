"""From a file's cells to elements: split into cubes, turned upright, ordered along a curve, and joined."""

from __future__ import annotations

import itertools
import zlib
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from lwmpi.errors import InputError
from lwmpi.mesh.base import PATCH, Side
from lwmpi.mesh.basis import Array, along, interpolation, lobatto
from lwmpi.mesh.checks import describe_point
from lwmpi.mesh.file_mesh import REVISION, Cells, FileMesh
from lwmpi.mesh.gmsh.cell_types import PYRAMIDS, TYPES, CellType
from lwmpi.mesh.gmsh.outer_faces import UNNAMED, Joint, OuterFaces, Resolve
from lwmpi.mesh.gmsh.periodic import partners
from lwmpi.mesh.gmsh.reader import CellBlock, Content, parse
from lwmpi.mesh.gmsh.seams import check_conforming, check_whole, doubts, group_doubts
from lwmpi.mesh.hashing import scrambled, twins
from lwmpi.mesh.hilbert import along_curve
from lwmpi.mesh.orientations import ROTATED, aligned, face_points, is_proper, their_points
from lwmpi.mesh.shapes import determinant


def read_mesh(
    path: Path, named: Sequence[str], pairs: Sequence[Sequence[str]], resolve: Resolve, revision: int = REVISION
) -> FileMesh:
    """The whole mesh. `pairs` of sides are joined, and so are the file's own, unless they are `named`."""
    try:
        with np.errstate(all="ignore"):
            return assemble(parse(path.read_bytes(), revision), named, pairs, resolve)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from error
    except InputError as error:
        raise InputError(f"{path}: {error}.") from None


def assemble(content: Content, named: Sequence[str], pairs: Sequence[Sequence[str]], resolve: Resolve) -> FileMesh:
    cells, places = _cells(content)
    outer = OuterFaces(content, cells, places)
    if content.revision > 1 and not any(resolve(name, [UNNAMED]) for name in named):
        check_whole(outer, cells)
    outer.label(named, pairs, resolve)
    order, split = max(TYPES[b.type].order for b in cells), not all(TYPES[b.type].is_cube for b in cells)
    parts = [_cubes(block, labels, places, order, split) for block, labels in zip(cells, outer.labels, strict=True)]
    points, corners, labels = _upright(*map(np.concatenate, zip(*parts, strict=True)))
    sequence = along_curve(_vertices(points).mean(axis=1))
    points, corners, labels = points[sequence], corners[sequence], labels[sequence]

    uncut, orientations, motions = _neighbours(_vertices(points), corners, labels, outer.joints)
    on_side = (labels >= 0) & (labels < len(outer.names))
    beyond, orientations = np.where(on_side, -1, uncut), np.where(on_side, 0, orientations)
    used = np.unique(labels[beyond < 0])
    beyond = np.where(beyond < 0, ~np.searchsorted(used, labels), beyond)
    names, dimension = tuple(outer.names[label] for label in used), places.shape[1]
    faces = [
        (number, face) for face in range(2 * dimension) for number in np.unique(~beyond[beyond[:, face] < 0, face])
    ]
    (bounding,) = np.nonzero(beyond.ravel() < 0)
    members = {name: bounding[beyond.ravel()[bounding] == ~number] for number, name in enumerate(names)}
    shifts = [np.abs(joint.motion.shift) for joint in outer.joints if not joint.motion.rotates]
    lower, upper = (reduce(points.reshape(-1, dimension), axis=0) for reduce in (np.min, np.max))
    mesh = FileMesh(
        domain=tuple(zip(lower.tolist(), upper.tolist(), strict=True)),
        periodic=tuple(
            any(s[a] > 0.999 * (upper - lower)[a] and s[a] > 0.999 * s.sum() for s in shifts) for a in range(dimension)
        ),
        count=len(points),
        cells=Cells(
            np.arange(len(points)), points, beyond, orientations, _grid_places(_vertices(points), beyond, orientations)
        ),
        side_names=names,
        sides=tuple(Side(names[number], *divmod(face, 2)) for number, face in sorted(faces)),
        motions=motions,
        remarks=outer.remarks,
        unasked=tuple(outer.unasked),
        digest=zlib.crc32(np.array([beyond, orientations], dtype="<i8").tobytes()),
        side_digests={name: zlib.crc32(own.astype("<i8").tobytes()) for name, own in members.items()},
        side_bounds={name: _bounds(points, own) for name, own in members.items()},
        plates=outer.plates,
        revision=content.revision,
    )
    spoken = {resolve(name, names) for name in named}
    check_conforming(mesh)
    found = (
        *doubts(mesh, np.where(uncut < 0, beyond, uncut), _vertices(points), spoken),
        *group_doubts(mesh, outer, spoken),
    )
    return replace(mesh, doubts=found)


def _bounds(points: Array, faces: Array) -> Array:
    """[axis, (lower, upper)] of the nodes on these faces, which are counted through all the cells."""
    dimension = points.shape[-1]
    cell, face = np.divmod(faces, 2 * dimension)
    nodes = points.reshape(len(points), -1, dimension)[cell[:, None], face_points(points.shape[1], dimension)[face]]
    return np.column_stack([nodes.min(axis=(0, 1)), nodes.max(axis=(0, 1))])


def _cells(content: Content) -> tuple[list[CellBlock], Array]:
    """The cells of the highest dimension, each once, and the nodes' places in that dimension."""
    for block in content.blocks:
        if block.type in PYRAMIDS:
            place = describe_point(content.places[block.nodes[0]].mean(axis=0))
            raise InputError(
                f"it has a pyramid at {place}, which cannot be split. Use tetrahedra, prisms and hexahedra"
            )
    dimension = max((TYPES[block.type].dimension for block in content.blocks), default=0)
    if dimension < 2:
        raise InputError(
            "it has no 2-D or 3-D cells. Gmsh saves only those in groups: add a Physical Surface or Volume"
        )
    cells = []
    for block in content.blocks:
        if (kind := TYPES[block.type]).dimension == dimension:
            keys = scrambled(block.nodes[:, : kind.corners]).sum(axis=1, dtype=np.uint64)
            firsts = np.sort(np.unique(keys, return_index=True)[1])
            cells.append(CellBlock(block.type, *(each[firsts] for each in block[1:])))
    if dimension == 2:
        used = content.places[np.concatenate([block.nodes.ravel() for block in cells])]
        heights = np.abs(used[:, 2] - np.median(used[:, 2]))
        if heights.max() > 1e-9 * np.ptp(used, axis=0).max():
            raise InputError(
                f"its surface is not flat in z: the node at {describe_point(used[heights.argmax()])} is off the plane. "
                "A 2-D mesh must lie in a plane z = constant, and a 3-D one needs a Physical Volume"
            )
    return cells, content.places[:, :dimension].copy()


def _cubes(block: CellBlock, labels: Array, places: Array, order: int, split: bool) -> tuple[Array, Array, Array]:
    """[element, node…, component] at Lobatto points, [element, corner] their keys, and [element, face] their labels."""
    kind = TYPES[block.type]
    children, dimension = kind.children(split), kind.dimension
    grid = children.reshape(-1, *[2] * dimension, dimension)
    for axis in range(dimension):
        grid = along(interpolation(lobatto(2), lobatto(order + 1)), grid, 1 + axis)
    nodes, weights = places[block.nodes], kind.weights(grid.reshape(-1, dimension))
    points = nodes[:, :1] + weights @ (nodes - nodes[:, :1])
    copied = (weights == 1).any(axis=1) & (np.count_nonzero(weights, axis=1) == 1)
    points[:, copied] = nodes[:, weights[copied].argmax(axis=1)]

    # A new corner is known by the old ones that it lies between.
    between = CellType(kind.shape, 1).weights(children.reshape(-1, dimension)) > 0
    corners = scrambled(block.nodes[:, : kind.corners]) @ between.T.astype(np.uint64)
    facets = kind.on_facets(children[:, face_points(2, dimension)]).all(axis=2)
    own = np.where(facets.any(axis=-1), labels[:, facets.argmax(axis=-1)], -1)
    return points.reshape(-1, *grid.shape[1:]), corners.reshape(-1, 2**dimension), own.reshape(-1, 2 * dimension)


def _vertices(points: Array) -> Array:
    """[element, corner, component]"""
    dimension, step = points.shape[-1], points.shape[1] - 1
    return points[(slice(None), *[slice(None, None, step)] * dimension)].reshape(len(points), -1, dimension)


def _upright(points: Array, corners: Array, labels: Array) -> tuple[Array, Array, Array]:
    """Each element made right-handed, with its axes as near to x, y and z as may be. Most faces are then aligned."""
    dimension, vertices = points.shape[-1], _vertices(points)
    sides = [vertices[:, face].sum(axis=1).T for face in face_points(2, dimension)]
    tangents = [(b - a) / np.linalg.norm(b - a, axis=0) for a, b in zip(sides[::2], sides[1::2], strict=True)]
    mirrored = determinant(tangents) < 0
    # Leaning the axes a little keeps rounding from deciding for an element that stands at 45°.
    leaning = (
        np.eye(dimension)
        + np.array([[0, 0.021, 0.013], [-0.021, 0, 0.034], [-0.013, -0.034, 0]])[:dimension, :dimension]
    )
    cosines = [[sum(a * b for a, b in zip(row, tangent, strict=True)) for tangent in tangents] for row in leaning]
    ways = list(
        itertools.product(itertools.permutations(range(dimension)), itertools.product((1, -1), repeat=dimension))
    )
    best, chosen = np.full(len(points), -np.inf), np.zeros(len(points), dtype=int)
    for number, (axes, signs) in enumerate(ways):
        score = sum(sign * row[axis] for row, axis, sign in zip(cosines, axes, signs, strict=True))
        better = (score > best) & (mirrored == (np.linalg.det(np.eye(dimension)[list(axes)]) * np.prod(signs) < 0))
        best, chosen = np.where(better, score, best), np.where(better, number, chosen)
    for number, (axes, signs) in enumerate(ways[1:], 1):
        (own,), order = np.nonzero(chosen == number), [dimension - axis for axis in axes[::-1]]
        steps = (slice(None), *(slice(None, None, sign) for sign in signs[::-1]))
        for grids in (points, corners.reshape(-1, *[2] * dimension, 1)):
            grids[own] = grids[own].transpose(0, *order, -1)[steps]
        labels[own] = labels[own][
            :, [2 * axis + end for axis, sign in zip(axes, signs, strict=True) for end in (0, 1)[::sign]]
        ]
    return points, corners, labels


def _grid_places(vertices: Array, beyond: Array, orientations: Array) -> Array:
    """[cell, axis]: how many cells lie straight behind each, modulo PATCH, by pointer jumping."""
    places, own, on_face = [], np.arange(len(beyond)), face_points(2, vertices.shape[-1])
    for face in range(0, beyond.shape[1], 2):
        # A row ends at a periodic side, where the neighbour is far away.
        gap, width = (
            np.abs(vertices[:, 0] - other).sum(axis=1)
            for other in (vertices[np.maximum(beyond[:, face], 0), on_face[face + 1, 0]], vertices[:, -1])
        )
        steps = ((beyond[:, face] >= 0) & (orientations[:, face] == aligned(face)) & (gap < 1e-6 * width)).astype(int)
        back = np.where(steps, beyond[:, face], own)
        for _ in range(len(own).bit_length()):
            if not steps[back].any():
                break
            steps, back = steps + steps[back], back[back]
        places.append(steps % PATCH)
    return np.column_stack(places).astype(np.uint8)


def _neighbours(vertices: Array, corners: Array, labels: Array, joints: Sequence[Joint]) -> tuple[Array, Array, Array]:
    """[element, face] the element beyond or -1, and the orientation; and [rotation, row, column], shift last."""
    dimension = vertices.shape[-1]
    on_face, views, count = face_points(2, dimension), their_points(2, dimension), 2 * dimension

    def points_of(faces: Array) -> Array:
        return np.asarray(vertices[(faces // count)[:, None], on_face[faces % count]])

    def refuse(faces: Array, complaint: str) -> None:
        if len(faces):
            raise InputError(complaint.format(describe_point(points_of(faces[:1])[0].mean(axis=0))))

    keys = corners[:, on_face].reshape(-1, on_face.shape[1])
    other, crowded = twins(scrambled(keys).sum(axis=1, dtype=np.uint64))
    refuse(crowded, "more than two elements share the face at {}")
    orientations, theirs = np.full(len(other), -1), keys[other]
    for permutation, view in enumerate(views):
        orientations[(theirs[:, view[0]] == keys[:, 0]) & (theirs[:, view[1]] == keys[:, 1])] = permutation
    refuse(np.flatnonzero((other >= 0) & (orientations < 0)), "an element is twisted or collapsed at {}")

    motions = [np.eye(dimension, dimension + 1)]
    for joint in joints:
        first, second = (np.flatnonzero((labels.ravel() == label) & (other < 0)) for label in joint.labels)
        for own, beyond, motion in ((first, second, joint.motion), (second, first, joint.motion.inverse)):
            moved = motion(points_of(own))
            found = partners(moved.mean(axis=1), points_of(beyond).mean(axis=1), joint.tolerance)
            refuse(own[found < 0], "its periodic sides do not match: the face at {} has no partner")
            other[own] = beyond[found]
            orientations[own] = np.abs(points_of(other[own])[:, views] - moved[:, None]).sum(axis=(2, 3)).argmin(axis=1)
            if motion.rotates:
                orientations[own] += ROTATED * len(motions)
                motions.append(np.column_stack(motion.inverse))
    refuse(np.flatnonzero((other < 0) & (labels.ravel() < 0)), "an element is twisted or collapsed at {}")
    orientations = np.where(other < 0, 0, orientations + 8 * (other % count))
    improper = (other >= 0) & ~is_proper(np.arange(len(other)) % count, orientations)
    refuse(
        np.flatnonzero(improper), "an element is inverted: it lies on the same side as its neighbour of the face at {}"
    )
    return (other // count).reshape(labels.shape), orientations.reshape(labels.shape), np.array(motions)
