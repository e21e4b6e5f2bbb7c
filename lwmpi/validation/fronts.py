"""Whether a stiff source makes fronts that are thinner than the mesh resolves (LeVeque and Yee, 1990)."""

import numpy as np

from lwmpi.mesh.basis import Array, gauss
from lwmpi.scheme.physics import Place
from lwmpi.scheme.stiff import own_slopes
from lwmpi.solver.case import Case
from lwmpi.validation.sample import on_arrays

_POINTS = 33
_FAST = 0.5
"""The source's rate, times the time in which a wave goes from node to node."""


def extremes(case: Case, state: Array) -> list[tuple[float, ...]]:
    """Of [element…, node…, component], the states where a variable with a stiff source is least and greatest."""
    nodes = state.reshape(-1, state.shape[-1])
    return [
        tuple(nodes[pick(nodes[:, v])].tolist())
        for v in case.physics.structure.relaxed
        for pick in (np.argmin, np.argmax)
    ]


def ignites(case: Case, states: Array, time: float, dt: float) -> bool:
    """Whether, between two of these states, a source that is no drag makes something grow fast, or switches on."""
    physics, relaxed = case.physics.whole(), case.physics.structure.relaxed
    if set(relaxed) <= {v for vector in physics.vectors for v in vector}:
        return False
    lower, upper = (np.array([states[pick(states[:, v])] for v in relaxed]).T for pick in (np.argmin, np.argmax))
    path = lower[..., None, None] + (upper - lower)[..., None, None] * np.linspace(0, 1, _POINTS)
    x = np.reshape(
        case.mesh.coordinates(case.mesh.some(64), case.scheme.degree, gauss(1)[0]), (physics.dimension, -1, 1)
    )
    with np.errstate(all="ignore"):
        (rates,) = on_arrays(lambda u, x: [sum(own_slopes(physics, u, Place(x, time)))], path, x)
    rates = np.nan_to_num(rates * dt / case.courant / (case.scheme.degree + 1))
    fastest, slowest = np.abs(rates).max(axis=-1), np.abs(rates).min(axis=-1)
    return bool((rates > _FAST).any() or ((fastest > _FAST) & (slowest < 1e-3 * fastest)).any())
