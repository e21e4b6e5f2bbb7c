"""A block with its layout, and the way between its lanes and arrays over the rank's box."""

from math import prod

import numpy as np

from lwmpi.codegen.memory import aligned_slots
from lwmpi.mesh.basis import Array
from lwmpi.parallel.native import NativeMpi
from lwmpi.parallel.route import Route
from lwmpi.parallel.shares import Shares
from lwmpi.parallel.subdomain import Subdomain
from lwmpi.parallel.world import World
from lwmpi.solver.compiled import Compiled
from lwmpi.solver.kernels.arrays import Rate
from lwmpi.solver.kernels.setup import element_rates, transpose
from lwmpi.solver.layout import Holding, Layout
from lwmpi.solver.storage import allocate


class Held:
    """The elements that a rank steps. With several levels they are not those of its `home`, and then all that goes
    between the two is collective.

    Rows are [element, node, component], in the order of the home's positions unless they have been moved.
    """

    def __init__(self, compiled: Compiled, home: Subdomain, holding: Holding, world: World) -> None:
        self.layout, self.mpi = Layout(holding, compiled.program.target.lanes), NativeMpi(world)
        self.block = allocate(compiled, self.layout, self.mpi, max(home.size, holding.size))
        self._home, self._state = home, (compiled.model.element.nodes, compiled.model.size)
        self._has_moved = isinstance(holding, Shares) and world.size > 1
        self.route = holding.route if isinstance(holding, Shares) else Route(None, np.zeros(0))

    def spare(self) -> Array:
        """Rows for a state, in memory that is unused between steps."""
        return self._rows_in(self.block.chunks.clock.result, self._home.size)

    def state(self) -> Array:
        """The start state, in the spare memory."""
        clock = self.block.chunks.clock
        rows = self._rows_in(clock.middle if self._has_moved else clock.result, self.layout.subdomain.size)
        self._transpose(self.block.chunks.states[clock.start], rows, to_lanes=False)
        return self.route.backward(rows, self.spare(), self._rows_in(clock.middle, self._home.size))

    def set_state(self, moved: Array) -> None:
        self._transpose(self.block.chunks.states[self.block.chunks.clock.start], moved, to_lanes=True)

    def gathered(self, slots: Array) -> Array:
        """[element, slot] at home, of [chunk, slot, lane]."""
        chunks, rows = len(self.layout.elements), np.empty((self.layout.subdomain.size, 1, slots.shape[1]))
        self._transpose(np.ascontiguousarray(slots[:chunks]), rows, to_lanes=False)
        return self.route.backward(rows, np.empty((self._home.size, *rows.shape[1:])) if self._has_moved else rows)[
            :, 0
        ]

    def geometry(self, volume: int) -> Array:
        """[element, slot]. Only one of the lanes that hold an element has its volume in that slot."""
        geometry, layout = self.block.chunks.geometry, self.layout
        own, (chunks, lanes) = geometry[:, volume].copy(), layout.holders(layout.elements)
        geometry[:, volume] = own[chunks, lanes]
        rows, geometry[:, volume] = self.gathered(geometry), own
        return rows

    def set_geometry(self, moved: Array, volume: int) -> None:
        self._transpose(self.block.chunks.geometry, moved[:, None], to_lanes=True)
        self.block.chunks.geometry[:, volume] *= self.layout.counted(slice(None))

    def rates(self) -> Array:
        """[Rate, element] at home."""
        count, lanes = self.layout.elements.shape
        rates = aligned_slots(count * len(Rate), lanes).reshape(count, len(Rate), lanes)
        element_rates(self.block.chunks, rates)
        return np.ascontiguousarray(self.gathered(rates).T)

    def _rows_in(self, state: int, count: int) -> Array:
        return self.block.chunks.states[state].ravel()[: count * prod(self._state)].reshape(count, *self._state)

    def _transpose(self, slots: Array, rows: Array, to_lanes: bool) -> None:
        lanes = slots.reshape(len(slots), rows.shape[2], rows.shape[1], self.layout.lanes)
        transpose(lanes, np.ascontiguousarray(rows), self.layout.positions, to_lanes)
