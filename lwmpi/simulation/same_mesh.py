"""Whether a snapshot was written on the mesh that a file or a mapping gives now: the same nodes and sides."""

import logging
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from lwmpi.ad.recording import Recording
from lwmpi.errors import InputError
from lwmpi.files.header import Header, opened
from lwmpi.mesh.base import spread
from lwmpi.mesh.basis import Array, gauss, lobatto
from lwmpi.mesh.box import Box
from lwmpi.mesh.checks import describe_point
from lwmpi.mesh.file_mesh import FileMesh
from lwmpi.mesh.mesh import Mesh

RESUMING, STARTING = 1e-11, 1e-9
"""How far a node may lie from where it was, as a share of the mesh's size. A new run may join other periodic sides,
which moves their nodes by the mesher's own error."""
_PIECE_CELLS, _PIECE_POINTS = 16384, 2**16
_MOST_POINTS = 2**24
"""Every rank compares two mappings at a mesh's nodes, and takes a few seconds for so many."""


def moved_node(path: Path, old: Header, new: Header, box: Box, share: float) -> str | None:
    """The place of a node that has moved, among the cells that hold this box of the new mesh's elements.

    The elements that hold a cell's nodes stand for it, so the work does not grow with either mesh's `refine`.
    """
    before, now = old.mesh, new.mesh
    if not (isinstance(before, FileMesh) and isinstance(now, FileMesh)):
        return None
    first, last = box.start[0] // now.children, -(-(box.start[0] + box.size) // now.children)
    alike, order = replace(now, divisions=before.divisions), max(before.order, now.order)
    with opened(path) as file:
        for start in range(first, last, _PIECE_CELLS):
            cells = np.arange(start, min(start + _PIECE_CELLS, last))
            for child in _holding_nodes(before, order):
                numbers = cells * before.children + child
                stored = before.holding(0, file["points"][numbers[0] : numbers[-1] + 1 : before.children])
                theirs = np.stack(stored.controls([cells - start], order)[1], axis=-1)
                if place := furthest(np.stack(alike.controls([numbers], order)[1], axis=-1), theirs, now, share):
                    return place
    return None


def furthest(own: Array, theirs: Array, mesh: FileMesh, share: float) -> str | None:
    """Of two arrays [..., component] of points, the place where they differ most, if that is more than rounding."""
    size, reach = np.ptp(mesh.domain, axis=1).max(), np.abs(mesh.domain).max()
    # Map coordinates lie far from the origin, where a share of their own size would be millimetres.
    gaps, tolerance = np.abs(own - theirs).max(axis=-1), max(share * min(size, reach), 1e-14 * reach)
    return describe_point(own[np.unravel_index(gaps.argmax(), gaps.shape)]) if gaps.max() > tolerance else None


def _holding_nodes(mesh: FileMesh, order: int) -> Iterator[int]:
    along = np.unique(np.minimum(lobatto(order + 1) * mesh.divisions, mesh.divisions - 1).astype(int))
    for places in np.ndindex(*[len(along)] * mesh.dimension):
        yield int(along[list(places)] @ mesh.divisions ** np.arange(mesh.dimension))


def moved_by_mapping(old: Header, new: Header) -> str | None:
    """In words, a node of either mesh that the two mappings of one box take to different places."""
    before, now = old.mesh, new.mesh
    if not (isinstance(before, Mesh) and isinstance(now, Mesh)) or _formula(before) == _formula(now):
        return None
    lower, upper = np.transpose(now.domain)
    # The first grid is coarse, finds most changes at once, and gives the scale for the others.
    grids, reach = [[gauss(23)[0]] * now.dimension, _node_lines(old), _node_lines(new)], 0.0
    for lines in grids:
        for piece in Box((0,) * now.dimension, tuple(map(len, lines))).pieces(_PIECE_POINTS):
            x = [a + (b - a) * line[i] for a, b, line, i in zip(lower, upper, lines, piece.indices(), strict=True)]
            with np.errstate(all="ignore"):
                was, is_now = (np.stack(mesh.mapped(x), axis=-1) for mesh in (before, now))
            reach = np.abs(was[np.isfinite(was)]).max(initial=reach)
            moved = ~np.isclose(was, is_now, rtol=1e-10, atol=1e-13 * reach, equal_nan=True).all(axis=-1)
            if moved.any():
                return f"a node near {describe_point(is_now[moved][0])} has moved"
    return None


def _formula(mesh: Mesh) -> object:
    return mesh.mapping.to_json() if isinstance(mesh.mapping, Recording) else mesh.mapping


def _node_lines(header: Header) -> list[Array]:
    """Where a box's nodes lie along each axis, as shares of it. What a short axis cannot take goes to the others."""
    nodes, lines, most = lobatto(max(header.degree, 1) + 1)[:-1], {}, _MOST_POINTS
    for done, axis in enumerate(np.argsort(header.mesh.elements).tolist()):
        count, share = header.mesh.elements[axis], int(most ** (1 / (header.mesh.dimension - done)))
        element, node = np.divmod(spread(count * len(nodes) + 1, share), len(nodes))
        lines[axis], most = (element + nodes[node]) / count, most // len(element)
    return [lines[axis] for axis in sorted(lines)]


def swapped_sides(old: Header, new: Header) -> str | None:
    """In words, a side that now has the name of another. A side with a new name, or with other faces, is none."""
    before, now = old.mesh, new.mesh
    if not (isinstance(before, FileMesh) and isinstance(now, FileMesh)):
        return None
    digests = before.side_digests
    if not digests and before.digest == now.digest:
        digests = dict(zip(before.side_names, now.side_digests.values(), strict=False))
    former = {digest: name for name, digest in digests.items()}
    for name, digest in now.side_digests.items():
        if name in digests and former.get(digest, name) != name:
            return f'the side "{name}" now has the faces that "{former[digest]}" had'
    return None


def check_alike(path: Path, old: Header, new: Header) -> None:
    """Refuse to start from a snapshot of a mesh with other cells or swapped sides, as far as the headers tell."""
    before, now = old.mesh, new.mesh
    if not (
        isinstance(before, FileMesh)
        and isinstance(now, FileMesh)
        and (before.count, before.dimension) == (now.count, now.dimension)
    ):
        raise another_mesh(path, "")
    if swapped := swapped_sides(old, new):
        raise another_mesh(path, f": {swapped}")


def check_nodes(path: Path, old: Header, new: Header, box: Box, speaks: bool) -> None:
    """Refuse to start from a sound snapshot if a node of this box's cells has moved."""
    if place := moved_node(path, old, new, box, STARTING):
        raise another_mesh(path, f": a node near {place} has moved")
    before, now = old.mesh, new.mesh
    if not (speaks and isinstance(before, FileMesh) and isinstance(now, FileMesh)) or before.side_digests:
        return
    if before.digest != now.digest and set(before.side_names) == set(now.side_names) and len(now.side_names) > 1:
        logging.getLogger("lwmpi").warning(
            f"warning: the sides of {path} have this mesh's names, but other faces or another order. That file does "
            "not tell which. Check that no two sides were swapped."
        )


def another_mesh(path: Path, cause: str) -> InputError:
    message = f"{path} has another mesh{cause}. With a file, only mesh.refine and the degree may differ."
    return InputError(message, "start_from")
