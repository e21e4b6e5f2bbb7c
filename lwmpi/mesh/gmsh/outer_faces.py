"""The faces of a file's cells that have no neighbour: which side each is on, and which sides are periodic."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from lwmpi.errors import InputError
from lwmpi.mesh.basis import Array
from lwmpi.mesh.checks import describe_point
from lwmpi.mesh.gmsh.cell_types import TYPES
from lwmpi.mesh.gmsh.periodic import Motion, fitted, guesses, partners
from lwmpi.mesh.gmsh.reader import NO_GROUP, Block, Content
from lwmpi.mesh.hashing import scrambled, twins

UNNAMED = "unnamed"
"""The side of the faces that are in no physical group."""
_SLACK = 1e-4
"""How far apart periodic nodes may be, as a share of the shortest edge on their sides."""

Resolve = Callable[[str, Sequence[str]], str | None]
"""Gives the one of some names that a user's spelling stands for."""


class Joint(NamedTuple):
    """The `motion` takes the faces with the first of the `labels` to those with the second."""

    labels: tuple[int, int]
    motion: Motion
    tolerance: float


class OuterFaces:
    """`labels[block]` is [cell, facet]: an index of `names`, a larger number on a joint, or -1 between two cells.

    Periodic nodes are moved in `places` to match exactly, or a constant state would not stay constant.
    """

    def __init__(self, content: Content, cells: Sequence[Block], places: Array) -> None:
        self._content, self._places, self.joints = content, places, list[Joint]()
        self._copies: list[tuple[Array, Array, Motion]] = []
        kinds = [TYPES[block.type] for block in cells]
        on = [kind.on_facets(kind.nodes) for kind in kinds]
        keys = [
            scrambled(b.nodes[:, : k.corners]) @ m[: k.corners].astype(np.uint64)
            for b, k, m in zip(cells, kinds, on, strict=True)
        ]
        flat = np.concatenate([each.ravel() for each in keys])
        self._outer = np.flatnonzero(twins(flat)[0] < 0)
        self._keys, self._all = flat[self._outer], np.full(len(flat), -1)
        starts = np.cumsum([0, *(each.size for each in keys)])
        self.labels = [self._all[a:b].reshape(k.shape) for a, b, k in zip(starts, starts[1:], keys, strict=False)]

        # Rows are filled up with their own nodes again, as faces differ in their numbers of corners and nodes.
        width, corners, nodes = max(int(mask.sum(axis=0).max()) for mask in on), list[Array](), list[Array]()
        for block, kind, mask, a, b in zip(cells, kinds, on, starts, starts[1:], strict=False):
            cell, facet = np.divmod(self._outer[(a <= self._outer) & (self._outer < b)] - a, mask.shape[1])
            for rows, count, size in ((corners, kind.corners, 4), (nodes, len(mask), width)):
                table = np.array([np.resize(np.flatnonzero(column), size) for column in mask[:count].T])
                rows.append(block.nodes[cell[:, None], table[facet]])
        self._corners, self._nodes = np.concatenate(corners), np.concatenate(nodes)
        self._groups = self._physical_groups(places.shape[1] - 1)
        self.names = [*self._groups, *[UNNAMED] * (UNNAMED not in self._groups)]
        self._label = np.full(len(self._outer), self.names.index(UNNAMED))

    def label(self, named: Sequence[str], pairs: Sequence[Sequence[str]], resolve: Resolve) -> None:
        """Join the `pairs`, and the file's own periodic sides but for those that the settings have `named`.

        A face in several groups goes to one that is named, and else to the smallest.
        """
        joined = [[self._known(name, resolve) for name in pair] for pair in pairs]
        spoken = {resolve(name, self.names) for name in named} | {name for pair in joined for name in pair}
        for name in sorted(self._groups, key=lambda name: (name in spoken, -len(self._groups[name]))):
            self._label[self._groups[name]] = self.names.index(name)
        for name in self.names:
            other = re.fullmatch(r"periodic[-_ ](.+)[-_ ]l", name, re.IGNORECASE) and resolve(
                f"{name[:-1]}r", self.names
            )
            if other and not {name, other} & spoken:
                joined.append([name, other])
        for first, second in joined:
            faces = [np.flatnonzero(self._label == self.names.index(name)) for name in (first, second)]
            if first == second or not all(map(len, faces)):
                raise InputError(
                    f'the side "{second if len(faces[0]) else first}" is in two periodic pairs, or twice in one'
                )
            self._join(faces[0], faces[1], None, f'"{first}" and "{second}"')
        self._join_links(~np.isin(self._label, [self.names.index(name) for name in spoken if name]))
        for sources, targets, motion in self._copies * self._places.shape[1]:
            self._places[targets] = motion(self._places[sources])
        self._all[self._outer] = self._label

    def _known(self, name: str, resolve: Resolve) -> str:
        if (found := resolve(name, list(self._groups))) is None:
            raise InputError(f'it has no side "{name}". It has: {", ".join(self._groups) or "no named sides"}')
        return found

    def _physical_groups(self, dimension: int) -> dict[str, Array]:
        """The outer faces in each group that has any."""
        found: dict[str, list[Array]] = {}
        for block in self._content.blocks:
            if TYPES[block.type].dimension == dimension:
                keys = scrambled(block.nodes[:, : TYPES[block.type].corners]).sum(axis=1, dtype=np.uint64)
                for group in np.setdiff1d(block.groups, [NO_GROUP]).tolist():
                    name = self._content.names.get((dimension, group), str(group))
                    found.setdefault(name, []).append(keys[block.groups == group])
        faces = {name: np.flatnonzero(np.isin(self._keys, np.concatenate(keys))) for name, keys in found.items()}
        return {name: own for name, own in faces.items() if len(own)}

    def _join_links(self, free: Array) -> None:
        """A face's nodes may be listed under several entities. All pairs that one motion fits are taken together."""
        places, links = self._places, [link for link in self._content.links if len(link[1])]
        every = np.concatenate([np.zeros((0, 2), dtype=int), *(pairs for _, pairs in links)])
        for pairs in (pairs for dimension, pairs in links if dimension == places.shape[1] - 1):
            tolerance = self._tolerance(np.arange(len(free)))
            motion = fitted(places[pairs[:, 1]], places[pairs[:, 0]], tolerance)
            misses = np.abs(motion(places[every[:, 1]]) - places[every[:, 0]]).max(axis=1)
            alike = np.concatenate([pairs, every[misses <= tolerance]])
            first, second = (
                np.flatnonzero(np.isin(self._corners, nodes).all(axis=1) & (self._label < len(self.names)))
                for nodes in (alike[:, 1], alike[:, 0])
            )
            if len(first) and len(second) and (free[first].all() and free[second].all()):
                self._join(first, second, motion, "of its section $Periodic")

    def _tolerance(self, faces: Array) -> float:
        edges = self._places[self._corners[faces, 0]] - self._places[self._corners[faces, 1]]
        return float(_SLACK * np.linalg.norm(edges, axis=1).min())

    def _join(self, first: Array, second: Array, known: Motion | None, which: str) -> None:
        places, tolerance = self._places, self._tolerance(np.concatenate([first, second]))
        sources, targets = np.unique(self._nodes[first]), np.unique(self._nodes[second])
        if len(first) != len(second):
            where = " and ".join(describe_point(places[nodes].mean(axis=0)) for nodes in (sources, targets))
            raise InputError(f"the periodic sides {which}, around {where}, have {len(first)} and {len(second)} faces")
        fewest = None
        for motion in [known] if known else guesses(places[sources], places[targets]):
            found = partners(motion(places[sources]), places[targets], tolerance)
            if (found >= 0).all():
                motion = fitted(places[sources], places[targets[found]], tolerance) if not motion.turns else motion
                break
            if fewest is None:
                # A shift that one stray node has spoiled would blame them all.
                shift = np.median(places[targets], axis=0) - np.median(places[sources], axis=0)
                retried = partners(places[sources] + shift, places[targets], tolerance)
                fewest = retried if (retried < 0).sum() < (found < 0).sum() else found
        else:
            assert fewest is not None
            raise InputError(
                f"the periodic sides {which} do not match by a shift or a turn: the node at "
                f"{describe_point(places[sources[fewest.argmin()]])} has no partner. Mesh them alike, "
                "with Gmsh's Periodic"
            )
        label = len(self.names) + 2 * len(self.joints)
        self._label[first], self._label[second] = label, label + 1
        self.joints.append(Joint((label, label + 1), motion, tolerance))
        self._copies.append((sources, targets[found], motion))
