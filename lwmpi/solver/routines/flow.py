"""Whether a fluid in an element is being compressed, or holds a contact. Eddies and sound do neither."""

from lwmpi.ad.graph import Value
from lwmpi.codegen.routine import Routine
from lwmpi.equations.base import State, dot
from lwmpi.math import maximum, where
from lwmpi.scheme.admissibility import is_finite
from lwmpi.scheme.operators import transform
from lwmpi.scheme.physics import Place
from lwmpi.solver.routines.hooks import Chunk
from lwmpi.solver.routines.model import Geometry, Model, pairs
from lwmpi.solver.routines.summarize import lower_to_least


def measure_flow(model: Model, routine: Routine, own: Chunk, rough: Value) -> None:
    """Fill in the summary's `Signs`."""
    flow, (rough,) = model.summary.flow(own.summary), routine.hold([rough])
    routine.store((place, 0.0) for place in flow)
    with routine.when(rough):
        found = _squeeze(model, routine, own), *_relative_ranges(model, routine, own)
        routine.store(pairs(flow, [where(rough, where(is_finite([value]), value, 1.0), 0.0) for value in found]))


def _squeeze(model: Model, routine: Routine, own: Chunk) -> Value:
    """The divergence comes from the faces, where it is exact. It is multiplied by the width along the axes on which
    the velocity changes, so a plane flow does not depend on the others."""
    physics, element, geometry = model.own_physics, model.element, Geometry(model, routine, own.metrics)
    weights = routine.table(element.tensor_weights(len(model.axes) - 1).tolist())
    mean, place, falls = model.summary.mean(own.summary), geometry.place(0, model.now), routine.locals(len(model.axes))

    def velocity(u: State, vector: State, place: Place) -> Value:
        return physics.flux(u, vector, place)[physics.carried or 0] / physics.density(u)

    routine.store((fall, 0.0) for fall in falls)
    for axis, fall in enumerate(falls):
        with model.lines(routine, axis) as (line, point):
            by_variable = zip(*(model.values(own.state, node) for node in line), strict=True)
            ends = zip(*(transform(element.ends, u) for u in by_variable), strict=True)
            vectors = (geometry.direction(axis, side, point).vector for side in (0, 1))
            lower, upper = (
                velocity(u, n, place) - velocity(mean, n, place) for u, n in zip(ends, vectors, strict=True)
            )
            routine.store([(fall, fall + weights.word(point) * (lower - upper))])
    inverse_volume = geometry.inverse_jacobian(0) * geometry.density(0)
    rates = [inverse_volume * model.scale(axis) * fall for axis, fall in enumerate(falls)]
    sizes, widths = list(map(abs, rates)), [1 / crossing.area for crossing in geometry.crossings()]
    sound = maximum(*(physics.max_speed(mean, n, place) - abs(velocity(mean, n.normal, place)) for n in physics.axes))
    return where(sum(sizes) == 0, 0.0, sum(rates) / sum(sizes) * dot(sizes, widths) / sound)


def _relative_ranges(model: Model, routine: Routine, own: Chunk) -> State:
    """Of the density and the pressure."""
    physics, least = model.own_physics, routine.locals(4)

    def signed(u: State) -> State:
        return [
            sign * physics.constraints(u)[i]
            for i in (physics.roles.density, physics.roles.pressure)
            for sign in (1, -1)
        ]

    lower_to_least(model, routine, own.state, least, signed, at_faces=False)
    return 1 + least[0] / least[1], 1 + least[2] / least[3]
