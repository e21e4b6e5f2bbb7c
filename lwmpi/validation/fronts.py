"""Whether a source makes fronts that are thinner than the mesh resolves (LeVeque and Yee, 1990).

The nodes in a smeared jump have states that the solution itself has nowhere. A source that is stronger there than on
either side then moves the jump, by as much as it is smeared.
"""

import numpy as np

from lwmpi.ad.graph import Value
from lwmpi.ad.taylor import derivative
from lwmpi.equations.base import State
from lwmpi.equations.roles import reads
from lwmpi.mesh.basis import Array
from lwmpi.mesh.checks import describe_place
from lwmpi.parallel.neighbours import from_beyond
from lwmpi.parallel.reductions import largest, worst_finding
from lwmpi.parallel.subdomain import Subdomain
from lwmpi.parallel.world import World
from lwmpi.scheme.physics import Physics, Place
from lwmpi.solver.case import Case, own_physics
from lwmpi.validation.sample import on_arrays

STEEP = 0.25
"""A variable has a jump where it changes by this share of its range from one node to the next."""
FAST = 0.07
"""The speed that the source gives a front that is one node thick, as a share of the waves' speed."""
_PATH = np.linspace(0, 1, 33)
_AT_ONCE = 1024
_WARNING = (
    "a fast source acts on a jump in {} near {}. If it is a reaction, its front is thinner than the mesh resolves, and "
    "may move at a wrong speed. Check the result on a finer mesh."
)


def reacting(case: Case) -> list[int]:
    """The variables whose source depends on the state. One that acts on a vector is a force, and no reaction."""
    physics = case.physics
    u, place = physics.symbols()
    vectors = {v for vector in physics.vectors for v in vector}
    sources = _sources(physics, u, place)[: physics.count]
    return [v for v, source in enumerate(sources) if v not in vectors and reads([source], u[: physics.count])]


def thin_front(case: Case, world: World, subdomain: Subdomain, state: Array, time: float) -> str | None:
    """The warning for the worst one in [element…, node…, component]. Collective."""
    state, found = state.reshape(subdomain.box.size, *state.shape[len(subdomain.shape) :]), []
    for v in reacting(case):
        numbers, axes, ends = _jumps(world, subdomain, state, v)
        for first in range(0, len(numbers), _AT_ONCE):
            some = slice(first, first + _AT_ONCE)
            with np.errstate(all="ignore"):
                x, drift = _drift(case, v, numbers[some], axes[some], ends[:, some], time)
            if drift.max() > FAST:
                where = f"{describe_place(list(x), (int(drift.argmax()),))}, t = {time:.4g}"
                found.append((float(drift.max()), _WARNING.format(case.equation.variables[v], where)))
    return worst_finding(world, found)


def _sources(physics: Physics, u: State, place: Place) -> list[Value]:
    return [a + b for a, b in zip(physics.source(u, place), physics.stiff_source(u, place), strict=True)]


def _jumps(world: World, subdomain: Subdomain, state: Array, v: int) -> tuple[Array, Array, Array]:
    """The elements in which, or at whose faces, a variable jumps; the axis along which it does; and [2, element,
    component], the states where it is least and greatest in each and its neighbours."""
    values, numbers, faces = state[..., v], subdomain.numbers(), range(subdomain.faces)
    nodes = state.reshape(len(state), -1, state.shape[-1])
    span = largest(world, [values.max(), -values.min()]).sum()

    def by_element(array: Array) -> Array:
        return array.reshape(len(values), -1)

    def extremes(positions: Array, _: object = None) -> Array:
        own = nodes[positions, :, v]
        return np.stack([nodes[positions, own.argmin(axis=1)], nodes[positions, own.argmax(axis=1)]], axis=1)

    layers = np.array([by_element(np.take(values, -(face % 2), -1 - face // 2)).mean(axis=1) for face in faces])
    steps = np.array([by_element(abs(np.diff(values, axis=-1 - f // 2))).max(axis=1, initial=0) for f in faces[::2]])
    for face in faces:
        beyond = from_beyond(world, subdomain, numbers, face, lambda positions, theirs: layers[theirs, positions])
        steps[face // 2] = np.fmax(steps[face // 2], abs(beyond - layers[face]))
    # A variable that is uniform but for rounding has no jumps.
    (steep,) = np.nonzero(steps.max(axis=0) > np.maximum(STEEP * span, 1e-9 * abs(layers).max(axis=0)))
    around = np.concatenate(
        [extremes(steep), *(from_beyond(world, subdomain, numbers[steep], face, extremes) for face in faces)], axis=1
    )
    ends = [around[np.arange(len(steep)), pick(around[..., v], axis=1)] for pick in (np.nanargmin, np.nanargmax)]
    return numbers[steep], steps[:, steep].argmax(axis=0), np.array(ends)


def _drift(case: Case, v: int, numbers: Array, axes: Array, ends: Array, time: float) -> tuple[Array, Array]:
    """The centres of these elements, and what `FAST` bounds for the straight line between their `ends`."""
    physics, mesh, degree = own_physics(case), case.mesh, case.scheme.degree
    centres, tangents = mesh.sample(mesh.addresses(numbers), degree, [np.array([0.5])] * mesh.dimension)
    x = np.reshape(centres, (mesh.dimension, -1))
    lengths = np.array([np.broadcast_to(np.sqrt(sum(t * t for t in row)), centres[0].shape) for row in tangents])
    gap = lengths.reshape(x.shape)[axes, np.arange(len(axes))] / (degree + 1)

    def formulas(u: State, x: State) -> list[Value]:
        place = Place(x, time)
        source, diffusivity = _sources(physics, u, place)[v], physics.diffuses and physics.max_diffusivity(u, place)
        speeds = [physics.max_speed(u, each, place) for each in physics.axes]
        return [source, derivative(source, u[v]), 1.0 * diffusivity, *speeds]

    lower, upper = (end.T[..., None] for end in ends)
    source, slope, diffusivity, *speeds = np.nan_to_num(
        on_arrays(formulas, lower + (upper - lower) * _PATH, x[..., None])
    )
    excess = np.maximum(abs(source) - abs(source[:, [0, -1]]).max(axis=1, keepdims=True), 0.0)
    # A front θ(x) with θ' = θ (1 - θ) / gap gains ∫ s dx, and so moves at rate · gap.
    rate = (excess[:, 1:-1] / (_PATH * (1 - _PATH))[1:-1]).mean(axis=1) / (upper - lower)[v, :, 0]
    # A relaxation damps all the way, and has one state of rest. Diffusion makes a front √(ν / rate) thick.
    relaxes = slope.max(axis=1) < -1e-3 * abs(slope).max(axis=1)
    speed, diffusivity = np.max(speeds, axis=(0, 2)), diffusivity.max(axis=1)
    drift = np.where(relaxes | (rate * gap**2 < diffusivity), 0.0, rate * gap / (speed + diffusivity / gap))
    return x, np.where(np.isfinite(drift), drift, 0.0)
