"""A rank's elements where they step at several rates. Levels take turns, so each is shared out among all ranks."""

import numpy as np

from lwmpi.mesh.basis import Array
from lwmpi.mesh.hilbert import along_curve
from lwmpi.parallel.adjacency import Adjacency
from lwmpi.parallel.patches import patched
from lwmpi.parallel.route import Route
from lwmpi.parallel.subdomain import Subdomain
from lwmpi.parallel.world import World


class Shares:
    """Stands in for the `home` subdomain, whose elements have these `levels`. The `route` leads from there to here.

    Making one is collective. It knows of its own elements and their neighbours, and needs no cell of the mesh.
    """

    def __init__(self, home: Subdomain, adjacency: Adjacency, levels: Array, world: World, lanes: int) -> None:
        self.mesh, self.rank, self.faces = home.mesh, home.rank, home.faces
        numbers, gathered = home.numbers(), world.comm.allgather(np.bincount(levels))
        self.level_count = max(map(len, gathered))
        counts = np.array([np.pad(each, (0, self.level_count - len(each))) for each in gathered])
        owners = _owners(home, levels, counts, lanes) if world.size > 1 else np.zeros_like(levels)
        self.route = Route(world, owners)

        def moved(columns: Array) -> Array:
            return self.route.forward(columns.T).T

        beyond, orientations = zip(*(home.neighbours(numbers, face) for face in range(self.faces)), strict=True)
        self._beyond, self._orientations = moved(np.array(beyond)), moved(np.array(orientations, dtype=np.int32))
        self._places = moved(np.array(self.mesh.grid_places(numbers), dtype=np.int32))
        self._numbers, self._levels = moved(numbers), moved(levels)
        self.size, their_owners = len(self._numbers), moved(adjacency.beyond(owners))
        their_levels = moved(adjacency.beyond(levels))
        self.totals = counts.sum(axis=0).tolist()
        self._meets_finer = their_levels.max(axis=0) > self._levels

        # The table of known elements has this rank's in their order, and then the neighbours on other ranks.
        remote = (self._beyond >= 0) & (their_owners != self.rank)
        known = np.concatenate([self._numbers, self._beyond[remote]])
        self._known_owners = np.concatenate([np.full(self.size, self.rank), their_owners[remote]])
        self._known_levels = np.concatenate([self._levels, their_levels[remote]])
        self._rows = np.argsort(known, kind="stable")
        self._sorted = known[self._rows]

    def chunks(self, lanes: int) -> Array:
        """[chunk, lane], level by level. The elements that meet a finer level are kept together, as they cost more."""
        levels = [np.zeros((0, lanes), dtype=int)]
        for level in np.unique(self._levels).tolist():
            (own,) = np.nonzero(self._levels == level)
            own = own[np.argsort(self._numbers[own], kind="stable")]
            neighbours = [(self._beyond[face, own], self._orientations[face, own]) for face in range(0, self.faces, 2)]
            levels.append(patched(self._numbers[own], self._places[:, own], neighbours, lanes, self._meets_finer[own]))
        return np.concatenate(levels)

    def neighbours(self, elements: Array, face: int) -> tuple[Array, Array]:
        rows = self.positions(elements)
        return self._beyond[face, rows], self._orientations[face, rows]

    def owners(self, elements: Array) -> Array:
        """For an element that is neither here nor next to one that is, -1."""
        if not len(self._sorted):
            return np.full(elements.shape, -1)
        at = np.minimum(np.searchsorted(self._sorted, elements), len(self._sorted) - 1)
        return np.where(self._sorted[at] == elements, self._known_owners[self._rows[at]], -1)

    def levels(self, elements: Array) -> Array:
        return np.asarray(self._known_levels[self.positions(elements)])

    def positions(self, elements: Array) -> Array:
        """Where this rank's elements are among the rows that the route brings."""
        return np.asarray(self._rows[np.searchsorted(self._sorted, elements)])


def _owners(home: Subdomain, levels: Array, counts: Array, lanes: int) -> Array:
    """Each level is cut into equal stretches along the ranks and a curve through each, but none of under two chunks."""
    order = np.arange(len(levels))
    if len(home.box.shape) > 1:  # a file's elements are on such a curve already
        order = along_curve(np.reshape(home.box.indices(), (len(home.box.shape), -1)).T)
    owners, before = np.zeros_like(levels), counts[: home.rank].sum(axis=0)
    for level, total in enumerate(counts.sum(axis=0).tolist()):
        own, parts = order[levels[order] == level], np.clip(total // (2 * lanes), 1, len(counts))
        owners[own] = (before[level] + np.arange(len(own))) * parts // max(total, 1)
    return owners
