"""The levels that a run would start with, found without compiling. Those of a large mesh come from a sample."""

from typing import NamedTuple

import numpy as np

from lwmpi.parallel.subdomain import Subdomain
from lwmpi.simulation.first_step import sample_size
from lwmpi.solver.case import Case
from lwmpi.solver.geometry import ThinnestElement, thinnest
from lwmpi.solver.levels import Chooser, longest_step
from lwmpi.solver.timeline import windows
from lwmpi.validation.first_rates import FirstRates
from lwmpi.validation.sample import initial_states


class FirstLevels(NamedTuple):
    elements: list[int]
    """At each level, the coarsest first."""
    work_saved: float
    thinnest: ThinnestElement | None
    is_estimate: bool


def first_levels(case: Case, first_step: float) -> FirstLevels:
    mesh, rates = case.mesh, FirstRates(case)
    is_whole = mesh.box.size <= sample_size(case)
    count = mesh.box.size**mesh.dimension if is_whole else sample_size(case)
    with np.errstate(all="ignore"):
        pieces = list(initial_states(case, count))
        by_piece = [rates.numbers(each.elements) for each in pieces]
        numbers, own = np.concatenate(by_piece), np.concatenate(list(map(rates.inside, pieces)), axis=1)
        for side in case.sides if is_whole else ():
            np.maximum.at(own.T, rates.numbers(mesh.some(count, side)), rates.beyond(side, count).T)
        parts = np.split(own, np.cumsum(list(map(len, by_piece[:-1])), dtype=int), axis=1)
        found = np.concatenate(list(map(rates.for_levels, pieces, parts)), axis=1)
    geometry = rates.metrics(mesh.addresses(numbers))
    thin, levels, saved = thinnest(rates.model, mesh, numbers, geometry), np.zeros(len(numbers), dtype=int), 1.0
    if case.stepping in ("auto", "local"):
        choose = Chooser(case, Subdomain(mesh, 1, 0), None)
        longest = longest_step(case, windows(case), case.start_time, first_step)
        levels = choose(found, longest, None, False)[0] if is_whole else choose.from_sample(found, longest)
        saved = choose.saving(levels, found, longest)
    elements = np.rint(np.bincount(levels) * (mesh.box.size / len(numbers))).astype(int).tolist()
    return FirstLevels(elements, saved, thin, not is_whole)
