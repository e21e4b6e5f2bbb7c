"""A value of each element, as its neighbours see it, whichever ranks have them."""

import numpy as np

from lwmpi.mesh.basis import Array
from lwmpi.parallel.route import Route
from lwmpi.parallel.subdomain import Subdomain
from lwmpi.parallel.world import World


class Adjacency:
    """Values are by the elements' positions in the subdomain. All is collective, unless there is no world."""

    def __init__(self, subdomain: Subdomain, world: World | None) -> None:
        numbers = subdomain.numbers()
        self._rows = np.tile(np.arange(len(numbers), dtype=np.int32), (subdomain.faces, 1))
        """[face, element]: the neighbour's row among this rank's values, which other ranks' follow."""
        remote: list[Array] = []
        for face, rows in enumerate(self._rows):
            beyond = subdomain.neighbours(numbers, face)[0]
            beyond = np.where(beyond < 0, numbers, beyond)
            is_own = subdomain.owners(beyond) == subdomain.rank
            rows[is_own] = subdomain.positions(beyond[is_own])
            rows[~is_own] = len(numbers) + sum(len(each) for each in remote) + np.arange((~is_own).sum())
            remote.append(beyond[~is_own])
        wanted = np.concatenate(remote)
        self._route, self._remote = Route(world, subdomain.owners(wanted)), len(wanted)
        self._asked = subdomain.positions(self._route.forward(wanted))

    def beyond(self, values: Array) -> Array:
        """[face, element]: the neighbour's value, or at a side the element's own."""
        theirs = self._route.backward(values[self._asked], np.empty(self._remote, values.dtype))
        return np.asarray(np.concatenate([values, theirs])[self._rows])

    def spread(self, values: Array, times: int, loss: float = 0.0) -> Array:
        """The largest within so many elements, less the `loss` for each face on the way."""
        for _ in range(times):
            values = np.maximum(values, self.beyond(values).max(axis=0) - loss)
        return values
