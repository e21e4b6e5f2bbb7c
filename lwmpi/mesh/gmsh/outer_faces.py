"""The faces of a file's cells that bound the flow: which side each is on, and which sides are periodic."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from lwmpi.errors import InputError
from lwmpi.mesh.basis import Array
from lwmpi.mesh.checks import describe_point
from lwmpi.mesh.gmsh.cell_types import TYPES
from lwmpi.mesh.gmsh.periodic import Motion, declared, fitted, guesses, partners
from lwmpi.mesh.gmsh.reader import NO_GROUP, CellBlock, Content, Link
from lwmpi.mesh.hashing import scrambled, twins

UNNAMED = "unnamed"
"""The side of the faces that are in no physical group."""
JOINED = "is periodic"
LOST = "has no faces, as in any file of version 2.2 that is saved with Mesh.SaveAll. Save it without, or as 4.1"
_INNER = "lies inside the mesh, and is a side only if it is given a wall by name"
_STRAY = "lies on no face of a cell. Embed it, as with Gmsh's `Curve In Surface` or BooleanFragments"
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
    `remarks` say why a group is not a side, or not all of it. `unasked` are the groups that the file alone has joined.
    `plates` are the sides that have faces between two cells, and `ignored` the other groups that do, each with such a
    place. `strays` has [face, component] of the centres of a group's faces that belong to no cell. `unjoined` has a
    place for each group that keeps periodic faces apart only because it has others too.
    """

    def __init__(self, content: Content, cells: Sequence[CellBlock], places: Array) -> None:
        self._content, self._places, self.joints = content, places, list[Joint]()
        self.remarks, self.unasked = dict[str, str](), list[str]()
        self.plates, self.ignored, self.strays = dict[str, Array](), dict[str, Array](), dict[str, Array]()
        self.unjoined = dict[str, Array]()
        self._inner: dict[str, tuple[Array, Array]] = {}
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
        centres = []
        for block, kind, mask, a, b in zip(cells, kinds, on, starts, starts[1:], strict=False):
            cell, facet = np.divmod(self._outer[(a <= self._outer) & (self._outer < b)] - a, mask.shape[1])
            for rows, count, size in ((corners, kind.corners, 4), (nodes, len(mask), width)):
                table = np.array([np.resize(np.flatnonzero(column), size) for column in mask[:count].T])
                rows.append(block.nodes[cell[:, None], table[facet]])
            centres.append(places[block.nodes[cell, : kind.corners]].mean(axis=1))
        self._corners, self._nodes, self._centres = map(np.concatenate, (corners, nodes, centres))
        self._groups = self._physical_groups(flat)
        self.names = list(dict.fromkeys([*self._groups, UNNAMED, *self._inner]))
        self._label = np.full(len(self._outer), self.names.index(UNNAMED))

    @property
    def has_ungrouped(self) -> bool:
        return len(np.unique(np.concatenate([[], *self._groups.values()]))) < len(self._outer)

    def label(self, named: Sequence[str], pairs: Sequence[Sequence[str]], resolve: Resolve) -> None:
        """Join the `pairs`, and the file's own periodic sides but for those that the settings have `named`.

        A face in several groups goes to one that is named, and else to the smallest.
        """
        joined = [[self._known(name, resolve) for name in pair] for pair in pairs]
        spoken = {resolve(name, self.names) for name in named} | {name for pair in joined for name in pair}
        for name in sorted(self._groups, key=lambda name: (name in spoken, -len(self._groups[name]))):
            self._label[self._groups[name]] = self.names.index(name)
        owners = self._label.copy()
        for name, own in self._groups.items():
            if len(others := np.setdiff1d(owners[own], [self.names.index(name)])):
                self.remarks[name] = f'shares faces with "{self.names[others[0]]}", which takes them'
        for name in self._groups:
            other = re.fullmatch(r"periodic[-_ ](.+)[-_ ]l", name, re.IGNORECASE) and resolve(
                f"{name[:-1]}r", list(self._groups)
            )
            if other and not {name, other} & spoken:
                joined.append([name, other])
        for first, second in joined:
            faces = [np.flatnonzero(self._label == self.names.index(name)) for name in (first, second)]
            if first == second or not all(map(len, faces)):
                name = second if len(faces[0]) else first
                raise InputError(
                    f'the side "{name}" {self.remarks.get(name, "is in two periodic pairs, or twice in one")}'
                )
            self._join(faces[0], faces[1], None, f'"{first}" and "{second}"')
        free = self._label < len(self.names)
        self._join_links(spoken)
        self.unasked = [self.names[label] for label in np.unique(owners[free & (self._label >= len(self.names))])]
        for label in np.setdiff1d(owners, self._label):
            self.remarks[self.names[label]] = JOINED
        for sources, targets, motion in self._copies * self._places.shape[1]:
            self._places[targets] = motion(self._places[sources])
        self._all[self._outer] = self._label
        self._label_plates(spoken)

    def _label_plates(self, spoken: Collection[str | None]) -> None:
        """A side's condition holds on all its faces. Another group inside may only mark an interface or a section."""
        for name in sorted(self._inner, key=lambda name: (name in spoken, -len(self._inner[name][0]))):
            (faces, place), label = self._inner[name], self.names.index(name)
            is_side = label in self._label or (name in spoken and name not in self._groups)
            if is_side and self._content.revision > 1:
                for other in np.setdiff1d(self._all[faces], [-1]):
                    self.remarks[self.names[other]] = f'shares faces with "{name}", which takes them'
                self._all[faces], self.plates[name] = label, place
                if name not in self._groups:
                    del self.remarks[name]
        self.ignored = {name: place for name, (faces, place) in self._inner.items() if self._all[faces].min() < 0}

    def _known(self, name: str, resolve: Resolve) -> str:
        if (found := resolve(name, list(self._groups))) is None:
            if inner := resolve(name, list(self.remarks)):
                raise InputError(f'the group "{inner}" {self.remarks[inner]}')
            raise InputError(f'it has no side "{name}". It has: {", ".join(self._groups) or "no named sides"}')
        return found

    def _physical_groups(self, every: Array) -> dict[str, Array]:
        """The outer faces in each group that has any. `every` has the keys of all the cells' faces."""
        content, dimension = self._content, self._places.shape[1] - 1
        found: dict[str, list[tuple[Array, Array]]] = {}
        for block in content.blocks:
            if TYPES[block.type].dimension == dimension:
                corners = block.nodes[:, : TYPES[block.type].corners]
                keys, centres = scrambled(corners).sum(axis=1, dtype=np.uint64), self._places[corners].mean(axis=1)
                for group in np.setdiff1d(block.groups, [NO_GROUP]).tolist():
                    name, own = content.names.get((dimension, group), str(group)), block.groups == group
                    found.setdefault(name, []).append((keys[own], centres[own]))
        if all((block.groups == NO_GROUP).all() for block in content.blocks):
            self.remarks |= {name: LOST for (own, _), name in content.names.items() if own == dimension}
        groups = {}
        for name, parts in found.items():
            keys, centres = map(np.concatenate, zip(*parts, strict=True))
            if not (outer := np.isin(keys, self._keys)).all():
                faces = np.flatnonzero(np.isin(every, keys[~outer]))
                if (inner := np.isin(keys, every[faces])).any():
                    self._inner[name] = faces, centres[inner.argmax()]
                self.strays[name] = centres[~outer & ~inner]
            if outer.any():
                groups[name] = np.flatnonzero(np.isin(self._keys, keys))
            else:
                self.remarks[name] = _INNER if name in self._inner else _STRAY
        return groups

    def _join_links(self, spoken: Collection[str | None]) -> None:
        """A group stays a side if it is `spoken` of, or has other faces too. So naming every side changes nothing."""
        links, labels = list(self._links()), self._label.copy()
        for first, second, _ in links:
            labels[first] = labels[second] = -1
        kept = [i for i, name in enumerate(self.names) if name != UNNAMED and (name in spoken or i in labels)]
        for *both, motion in links:
            first, second = (faces[self._label[faces] < len(self.names)] for faces in both)
            if not (len(first) and len(second)):
                continue
            faces = np.append(first, second)
            if not len(apart := faces[np.isin(self._label[faces], kept)]):
                self._join(first, second, motion, "of its section $Periodic")
            elif not any(self.names[label] in spoken for label in np.unique(self._label[apart])):
                place = self._places[np.unique(self._corners[apart[0]])].mean(axis=0)
                self.unjoined.setdefault(self.names[self._label[apart[0]]], place)

    def _links(self) -> Iterator[tuple[Array, Array, Motion]]:
        """A face's nodes may be listed under several entities. All pairs that one motion fits are taken together."""
        places, links = self._places, self._content.links
        every = np.concatenate([np.zeros((0, 2), dtype=int), *(link.pairs for link in links)])
        for link in (link for link in links if link.dimension == places.shape[1] - 1):
            pairs, tolerance = link.pairs, self._tolerance(np.arange(len(self._label)))
            if not len(pairs):
                yield from self._by_transform(link, tolerance) if self._content.revision > 1 else ()
                continue
            motion = fitted(places[pairs[:, 1]], places[pairs[:, 0]], tolerance)
            misses = np.abs(motion(places[every[:, 1]]) - places[every[:, 0]]).max(axis=1)
            alike = np.concatenate([pairs, every[misses <= tolerance]])
            first, second = map(self._faces_on, alike.T[::-1])
            if len(first) and len(second) and self._face_each_other(first, second, motion):
                yield first, second, motion

    def _by_transform(self, link: Link, tolerance: float) -> Iterator[tuple[Array, Array, Motion]]:
        """Where the file does not tell an entity's nodes, its faces are those that the motion brings onto others."""
        if not link.nodes or (motion := declared(link.transform, self._places.shape[1])) is None:
            return
        second, first = (self._faces_on(nodes) if len(nodes) else np.arange(len(self._label)) for nodes in link.nodes)
        if len(first) and len(second) and not all(map(len, link.nodes)):
            found = partners(motion(self._middles(first)), self._middles(second), tolerance)
            first, second = first[found >= 0], second[found[found >= 0]]
            facing = self._facing(first, second, motion)
            first, second = first[facing], second[facing]
        if len(first) and len(second) and self._face_each_other(first, second, motion):
            yield first, second, motion

    def _faces_on(self, nodes: Array) -> Array:
        return np.flatnonzero(np.isin(self._corners, nodes).all(axis=1))

    def _middles(self, faces: Array) -> Array:
        """A triangle's first corner is listed twice, and counts once."""
        corners = self._corners[faces]
        points, triangles = self._places[corners], corners[:, 0] == corners[:, 3]
        return np.where(triangles[:, None], points[:, :3].mean(axis=1), points.mean(axis=1))

    def _face_each_other(self, first: Array, second: Array, motion: Motion) -> bool:
        """Whether the moved mesh lies beyond the second side. A mirror image, say, lies on top of it."""
        middle = motion(self._places[self._corners[first[0]]]).mean(axis=0)
        nearest = np.abs(self._places[self._corners[second]].mean(axis=1) - middle).sum(axis=1).argmin()
        return bool(self._facing(first[:1], second[[nearest]], motion)[0])

    def _facing(self, first: Array, second: Array, motion: Motion) -> Array:
        """For each pair of faces, whether their cells lie on opposite sides of the first, once that is moved."""
        corners = motion(self._places[self._corners[first]])
        edges = corners[:, 1 : corners.shape[2]] - corners[:, :1]
        own, theirs = (
            np.linalg.det(np.concatenate([edges, (centres - corners.mean(axis=1))[:, None]], axis=1))
            for centres in (motion(self._centres[first]), self._centres[second])
        )
        return np.asarray(own * theirs < 0)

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
            if (found >= 0).all() and self._face_each_other(first, second, motion):
                motion = fitted(places[sources], places[targets[found]], tolerance) if not motion.rotates else motion
                break
            if fewest is None:
                # A shift that one stray node has spoiled would blame them all.
                shift = np.median(places[targets], axis=0) - np.median(places[sources], axis=0)
                retried = partners(places[sources] + shift, places[targets], tolerance)
                fewest = retried if (retried < 0).sum() < (found < 0).sum() else found
        else:
            assert fewest is not None
            if fewest.min() >= 0:
                raise InputError(f"the periodic sides {which} match only with the mesh on top of its own copy")
            raise InputError(
                f"the periodic sides {which} do not match by a shift or a turn: the node at "
                f"{describe_point(places[sources[fewest.argmin()]])} has no partner. Mesh them alike, "
                "with Gmsh's Periodic"
            )
        label = len(self.names) + 2 * len(self.joints)
        self._label[first], self._label[second] = label, label + 1
        self.joints.append(Joint((label, label + 1), motion, tolerance))
        self._copies.append((sources, targets[found], motion))
