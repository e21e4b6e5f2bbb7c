"""The size of a run's first step, estimated from a sample of its elements without compiling."""

import math

import numpy as np

from lwmpi.errors import InputError
from lwmpi.mesh.checks import describe_place
from lwmpi.solver.case import Case
from lwmpi.solver.diagnosis import find_bad_material, find_flaw
from lwmpi.solver.timeline import windows
from lwmpi.validation.first_rates import FirstRates
from lwmpi.validation.sample import initial_states

_SAMPLED = 10_000
"""About how many elements are looked at, if they have no more than `_NODES` nodes."""
_NODES = 1_000_000
_ON_SIDE = 64


def first_step(case: Case, steady: float | None = None) -> float:
    """The solver's first `next_dt`, which may be infinite. `steady` is the `steady_step`, if that is at hand."""
    steady = steady_step(case) if steady is None else steady
    now, later = case.start_time, windows(case)
    later = later[later["end"] > now]
    return float(np.min(np.maximum(later["start"] - now, later["longest"]), initial=steady))


def sample_size(case: Case) -> int:
    return int(min(_SAMPLED, _NODES // (case.scheme.degree + 1) ** case.mesh.dimension))


def steady_step(case: Case) -> float:
    """The step before any cut for data that change in time. Raises InputError if the sample is not admissible."""
    found, count = [], sample_size(case)
    rates = FirstRates(case)
    with np.errstate(all="ignore"):
        for states in initial_states(case, count):
            if flaw := find_flaw(case, states.u) or find_bad_material(case, states.u, list(states.x)):
                place = describe_place(list(states.x), flaw.index)
                raise InputError(f"the initial state is not admissible: {flaw.text} at {place}", "problem")
            found.append(rates.inside(states))
        # A file may have hundreds of sides, so those of a mesh that is only sampled share one sample.
        share = count if case.mesh.box.size <= count else max(_ON_SIDE, count // max(1, len(case.sides)))
        found += [rates.beyond(side, share) for side in case.sides]
    waves, source, diffusion = np.concatenate(found, axis=1).max(axis=1)
    rate = math.hypot(waves + diffusion, source)
    if not math.isfinite(rate):
        raise InputError("a wave speed of the initial state or of a given boundary's is not finite", "problem")
    return min(case.courant / rate if rate else math.inf, case.max_dt)
