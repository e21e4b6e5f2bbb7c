"""Which elements share their steps. The choice follows from the state alone: never from ranks, lanes or a timing.

Level 0 is the coarsest, each next one has steps half as long, and neighbours differ by one level at most.
"""

from collections.abc import Callable
from functools import cached_property
from math import ceil, inf
from typing import NamedTuple

import numpy as np

from lwmpi.equations.base import follows_flow
from lwmpi.equations.roles import reads
from lwmpi.mesh.basis import Array
from lwmpi.parallel.adjacency import Adjacency
from lwmpi.parallel.reductions import largest, total
from lwmpi.parallel.subdomain import Subdomain
from lwmpi.parallel.world import World
from lwmpi.scheme.rates import AT_LEVELS
from lwmpi.scheme.sources import source_degree
from lwmpi.solver.case import Case
from lwmpi.solver.kernels.arrays import Rate

MOST_LEVELS = 16
BINS = 8
"""To a halving. The finest step is tried in as many sizes."""
SLIGHT = 1.02
"""The coarsest levels hold little work, and are merged if that costs no more than this. Cycles then stay short."""
PAYS = 0.8
"""The share of the work of global steps from which the rest no longer pays for the longer rim between levels."""
HALF_STEP = 0.8
"""What an element pays for meeting a finer level, in its own steps."""
IDLE = 8
"""What a level's step costs beyond its own elements, in elements: messages, and lanes that are not filled."""
SOURCE_CARE = 8.0
"""A source's rate counts so many times in the choice. A step that it alone sets is far less accurate."""
NEAREST, FURTHEST = 2, 32
"""The elements by which speeds are spread. If waves get further between reviews, `auto` follows the mesh alone."""


class Pacing(NamedTuple):
    """The clock's fields of these names, which a run needs beside its levels to go on with the same bits."""

    work: float = 0.0
    global_work: float = 0.0
    next_review: float = inf
    most_share: float = inf


def longest_step(case: Case, windows: Array, time: float, dt: float) -> float:
    """What `max_dt` and data that change allow until the next review, if the shortest steps stay `dt`."""
    near = (windows["end"] > time) & (windows["start"] < time + dt * review_period(case) / case.mesh.box.size)
    return float(windows["longest"][near & (windows["longest"] > 0)].min(initial=case.max_dt))


def review_period(case: Case) -> float:
    """In steps of single elements: 25 times what a new layout costs, as measured on one core."""
    nodes = (case.scheme.degree + 1) ** case.mesh.dimension
    return 25 * (4e5 + case.mesh.box.size * (100 + 2 * nodes)) / nodes


def next_review(case: Case, work: float) -> float:
    """Where local steps are asked for, the first ones come early: whenever the work has doubled."""
    early = max(work, 100.0 * case.mesh.box.size) if case.stepping == "local" else inf
    return work + min(review_period(case), early)


class Demand(NamedTuple):
    """Each element's one rate: among its own level, beside another, and as it counts for its place in the levels."""

    inner: Array
    outer: Array
    wanted: Array

    @classmethod
    def of(cls, rates: Array | list[Array], slowest: float) -> "Demand":
        waves, diffusion, source = rates[: Rate.SPEED]
        factors = (1.0, 1.0), (AT_LEVELS, 1.0), (AT_LEVELS, SOURCE_CARE)
        return cls(
            *(np.maximum(np.sqrt((waves + a * diffusion) ** 2 + (b * source) ** 2), slowest) for a, b in factors)
        )


class Chooser:
    """Arrays are by the elements' positions in the subdomain. All is collective, unless there is no world."""

    def __init__(self, case: Case, subdomain: Subdomain, world: World | None) -> None:
        self._case, self._subdomain, self._world = case, subdomain, world
        physics, (u, place) = case.physics, case.physics.symbols()
        diffusivity = [physics.max_diffusivity(u, place)] if physics.diffuses else []
        self._travels = (
            physics.structure.steepens,
            bool(reads(diffusivity, u[: physics.count])),
            source_degree(physics) > 1,
        )
        """Whether the speed, the diffusivity and the source's rate move with the flow."""

    @cached_property
    def adjacency(self) -> Adjacency:
        return Adjacency(self._subdomain, self._world)

    def __call__(self, rates: Array, longest: float, present: Array | None, lasting: bool) -> tuple[Array, float]:
        """The levels, and the `most_share` of the work that they may come to take.

        `rates` are [Rate, element], and anything else allows the `longest` step. The `present` levels are kept unless
        new ones repay their layout. `lasting` ones allow for the fastest waves anywhere.
        """
        is_auto, single = self._case.stepping == "auto", np.zeros(rates.shape[1], dtype=np.int8)
        margin = ceil(self._case.courant * review_period(self._case) / self._case.mesh.box.size)
        margin = 0 if lasting or (margin > FURTHEST and is_auto) else margin if margin <= FURTHEST else NEAREST
        slowest = self._case.courant / longest

        now = Demand.of(rates, slowest)
        if self._histogram(now)[1] > (PAYS if is_auto else 1 / SLIGHT):
            return single, inf
        coming = Demand.of(self._coming(rates, margin, self.adjacency.spread), slowest)
        levels = self._levels(coming)
        share = self._share(levels, coming)
        if present is not None and (kept := self._share(present, coming)) < share / 0.9 and self._largest(present):
            levels, share = present, kept
        if not self._largest(levels) or (is_auto and max(share, self._share(levels, now)) > PAYS):
            return single, inf
        return levels, (1 + PAYS) / 2 if is_auto or (margin and any(self._travels)) else inf

    def from_sample(self, rates: Array, longest: float) -> Array:
        """Lasting levels for some of the elements, as if they had no neighbours."""
        doublings, share = self._histogram(
            Demand.of(self._coming(rates, 0, lambda values, _: values), self._case.courant / longest)
        )
        return np.asarray((doublings.max() - doublings) * (share < PAYS or self._case.stepping == "local"))

    def saving(self, levels: Array, rates: Array, longest: float) -> float:
        """The steps of all elements with global steps, over those with these levels."""
        rate = Demand.of(rates, self._case.courant / longest).inner
        return float(rate.max() / (rate * 0.5**levels).max() / np.mean(2.0**levels)) if levels.any() else 1.0

    def _coming(self, rates: Array, margin: int, within: Callable[[Array, int], Array]) -> list[Array]:
        """The rates that may come from so many elements away, or with a margin of 0 from anywhere. `within`
        gives the largest value within a distance."""
        waves, diffusion, source, speed, crossing, weight = rates

        def spread(values: Array, travels: bool) -> Array:
            if not travels:  # a face still damps as hard as its faster material asks
                return within(values, 1)
            # No cycle may last so long that a wave gets through the margin.
            least = self._largest(values) * (self._case.courant / margin if margin else 1.0)
            return np.asarray(np.maximum(within(values, margin), least))

        with np.errstate(all="ignore"):
            if follows_flow(self._case.equation):
                waves = crossing * self._largest(waves / crossing)
            else:
                waves = spread(speed, self._travels[0]) * np.where(speed > 0, waves / speed, crossing)
            if self._case.physics.diffuses:
                diffusion = weight * spread(diffusion / weight, self._travels[1])
        return [waves, diffusion, spread(source, True) if self._travels[2] else source]

    def _histogram(self, demand: Demand, graded: bool = False) -> tuple[Array, float]:
        """How often each element can double the finest step, and the share of the work that this leaves."""
        if not 0 < (most := self._largest(demand.inner)) < inf:
            return np.zeros(len(demand.inner), dtype=int), 1.0
        with np.errstate(divide="ignore"):
            # The offset keeps rates in simple ratios off the bins' edges, where rounding would part equal ones.
            bins = np.clip(np.floor(BINS * np.log2(most / demand.wanted) + 0.0137), -BINS, BINS * (MOST_LEVELS - 1))
        bins = bins.astype(np.int16)
        if graded:
            bins = -self.adjacency.spread(-bins, ceil(self._largest(bins) / BINS) + 1, BINS)
        bins = np.maximum(bins, 0)  # below that, an element only keeps its neighbours on the finest level too
        counts = self._total(np.bincount(bins, minlength=BINS * MOST_LEVELS))
        shifts, tops = np.arange(BINS), np.arange(MOST_LEVELS)
        doublings = np.minimum((np.arange(len(counts)) + shifts[:, None]) // BINS, tops[:, None, None])
        shares = (counts * 0.5**doublings).sum(axis=-1) * 2 ** (shifts / BINS) / counts.sum()
        top = np.argmax(shares.min(axis=1) <= SLIGHT * shares.min())
        costs = shares[top] + 2 * IDLE * 2 ** (shifts / BINS) / counts.sum()
        shift = np.argmax(costs <= (1 + 1e-9) * costs.min())
        return doublings[top, shift][bins], float(shares[top, shift])

    def _levels(self, demand: Demand) -> Array:
        doublings = self._histogram(demand, graded=True)[0]
        used = self._total(np.bincount(doublings, minlength=MOST_LEVELS)) > 0
        # Parts of a mesh that do not touch may leave a level empty.
        return np.asarray(np.cumsum(used[::-1])[::-1][doublings] - 1, dtype=np.int8)

    def _share(self, levels: Array, demand: Demand) -> float:
        """Of the time of global steps, as far as it can be told from counts."""
        beyond, count = self.adjacency.beyond(levels), int(self._largest(levels)) + 1
        own = np.where((beyond != levels).any(axis=0), demand.outer, demand.inner)
        cycles = self._largest(own * 0.5**levels)
        elements, hosts = (
            self._total(np.bincount(levels[at], minlength=count)) for at in (..., beyond.max(axis=0) > levels)
        )
        work = ((elements + HALF_STEP * hosts + IDLE) * 2.0 ** np.arange(count)).sum()
        return float(work * cycles / (elements.sum() * self._largest(demand.inner)))

    def _joined(self, join: Callable[[World, Array], Array], values: Array) -> Array:
        return values if self._world is None else join(self._world, values)

    def _largest(self, values: Array) -> float:
        return float(self._joined(largest, values.max()))

    def _total(self, counts: Array) -> Array:
        return self._joined(total, counts)
