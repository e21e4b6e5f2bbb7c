"""Where a flow would meet a boundary that the user does not see, or pass one that the user does."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence

import numpy as np

from lwmpi.errors import InputError
from lwmpi.mesh.basis import Array
from lwmpi.mesh.checks import describe_point
from lwmpi.mesh.file_mesh import FileMesh
from lwmpi.mesh.gmsh.outer_faces import LOST, UNNAMED, OuterFaces
from lwmpi.mesh.gmsh.reader import PIECE, CellBlock
from lwmpi.mesh.orientations import face_points

_ADVICE = "Join the parts, as with Gmsh's Coherence or BooleanFragments"


def check_whole(outer: OuterFaces, cells: Sequence[CellBlock]) -> None:
    """Version 2.2 does not count its partitions. A piece has only one, and is cut off along faces in no group."""
    partitions = np.unique(np.concatenate([block.partitions for block in cells]))
    if len(partitions) == 1 and partitions[0] and outer.has_ungrouped:
        raise InputError(
            f"it seems to be one piece of a partitioned mesh: all its cells are in partition {partitions[0]}, and some "
            f'outer faces are in no group. {PIECE}. If it is whole, give the side "{UNNAMED}" a boundary by name'
        )


def group_doubts(mesh: FileMesh, outer: OuterFaces, named: Collection[str | None]) -> Iterator[str]:
    """Groups whose faces are not on the outside of the mesh, or not joined as the file says."""
    if mesh.side_names and (lost := [name for name, remark in mesh.remarks.items() if remark == LOST]):
        yield f'the faces that bound the mesh all form the side "{UNNAMED}". The group "{lost[0]}" {LOST}.'
    for name, place in outer.unjoined.items():
        yield (
            f'the file\'s $Periodic is not used at {describe_point(place)}, as the group "{name}" has other faces too. '
            "To join them, take them out of the group. Else give it its boundary by name."
        )
    for name, place in outer.plates.items():
        if name not in named:
            yield (
                f'the side "{name}" has faces inside the mesh, as at {describe_point(place)}, which are a thin wall. '
                "If that is meant, give the side its boundary by name. Else take them out of the group."
            )
    for name, place in outer.ignored.items():
        advice = (
            "For a thin wall, give a group of such faces `wall` or `no-slip` by name."
            if mesh.revision > 1
            else "This run keeps the mesh as lwmpi 0.2 read it. A new run can have a thin wall there."
        )
        yield f'the flow passes through the group "{name}" inside the mesh, as at {describe_point(place)}. {advice}'
    for name, centres in outer.strays.items():
        if len(centres) and (inside := mesh.locate(list(centres.T), mesh.order)[2]).any():
            yield (
                f'the group "{name}" has no effect at {describe_point(centres[inside.argmax()])}, where its face is '
                "no face of a cell. Embed it, as with Gmsh's `Curve In Surface` or BooleanFragments."
            )


def check_conforming(mesh: FileMesh) -> None:
    """Just beyond a face that is in no group there must be no element. A named one may be a thin plate."""
    for side in mesh.sides:
        if side.name == UNNAMED:
            elements = np.flatnonzero(mesh.cells.beyond[:, side.face] == ~mesh.side_names.index(UNNAMED))
            grid = [np.array([1.04 * side.end - 0.02 if axis == side.axis else 0.43]) for axis in range(mesh.dimension)]
            x = [each.ravel() for each in mesh.shapes([elements], mesh.order).coordinates(grid)]
            (found,), _, inside = mesh.locate(x, mesh.order)
            if (covered := inside & (found != elements)).any():
                place = describe_point(np.array(x)[:, covered.argmax()])
                raise InputError(
                    f"its elements do not meet face to face near {place}: there is a "
                    f"hanging node, or nodes are doubled. {_ADVICE}"
                )


def doubts(mesh: FileMesh, beyond: Array, vertices: Array, named: Collection[str | None]) -> Iterator[str]:
    """Separate parts, and thin plates that the settings do not name. `vertices` are [cell, corner, component].

    In `beyond`, cells that share a face's nodes are neighbours, even if a thin wall stands there.
    """
    if len(parts := np.unique(_parts(beyond))) > 1:
        first, second = (describe_point(vertices[cell].mean(axis=0)) for cell in parts[:2])
        yield (
            f"the mesh falls into {len(parts)} parts that share no face, so nothing flows between the elements at "
            f"{first} and at {second}. {_ADVICE}."
        )
        return
    cell, face = np.nonzero(np.isin(~beyond, [i for i, name in enumerate(mesh.side_names) if name not in named]))
    if len(cell):
        corners = vertices[cell[:, None], face_points(2, mesh.dimension)[face]]
        spacing = 1e-4 * np.ptp(corners, axis=1).max(axis=1).min()
        _, firsts, counts = np.unique(np.round(corners.mean(axis=1) / spacing), True, return_counts=True, axis=0)
        for at in firsts[counts > 1][:1]:
            yield (
                f'the side "{mesh.side_names[~beyond[cell[at], face[at]]]}" parts two elements that touch at '
                f"{describe_point(corners[at].mean(axis=0))}. If it is a thin plate, give it a boundary by name. "
                f"Else its nodes are doubled. {_ADVICE}."
            )


def _parts(beyond: Array) -> Array:
    """For each cell, the first that can be reached from it."""
    roots, (own, face) = np.arange(len(beyond)), np.nonzero(beyond > np.arange(len(beyond))[:, None])
    other = beyond[own, face]
    while len(own):
        roots[np.maximum(own, other)] = np.minimum(own, other)
        while not np.array_equal(further := roots[roots], roots):
            roots = further
        own, other = roots[own], roots[other]
        own, other = own[own != other], other[own != other]
    return roots
