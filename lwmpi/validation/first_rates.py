"""The rates that set the first step: the solver's own formulas and geometry, evaluated on a sample of the elements."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import cast

import numpy as np

from lwmpi.ad.graph import Value
from lwmpi.codegen.memory import Buffer
from lwmpi.codegen.routine import Routine
from lwmpi.equations.base import State
from lwmpi.mesh.base import Side
from lwmpi.mesh.basis import Array
from lwmpi.mesh.checks import handedness
from lwmpi.scheme.physics import Place
from lwmpi.solver.case import Case
from lwmpi.solver.geometry import write_metrics
from lwmpi.solver.routines.build import assemble
from lwmpi.solver.routines.model import Geometry
from lwmpi.validation.sample import States, on_arrays, on_side, side_points


class FirstRates:
    """Rates are [(waves, source, diffusion), element]."""

    def __init__(self, case: Case) -> None:
        self._case, (self.model, self._rates) = case, assemble(case)
        self._sign = handedness(case.mesh, case.scheme.degree) if case.mesh.curved else 1.0

    def inside(self, states: States) -> Array:
        """The first is NaN if that of an element's mean is."""

        def formulas(geometry: Geometry, place: Place, mean: State, u: State) -> State:
            rates = self._rates.weighted(geometry, *self._rates.at_node(geometry, mean, u, place))
            return [self._rates.waves(geometry, mean, mean, place), *rates]

        found = self._evaluated(formulas, *self._with_means(states))
        largest: Array = np.fmax.reduce(found[1:], axis=2, initial=0.0)
        largest[0] = np.maximum(found[0, :, 0], largest[0])
        return largest

    def beyond(self, side: Side, count: int) -> Array:
        """On about so many elements of a side."""
        metrics = self.metrics(side_points(self._case, side, count)[0])
        x, _, u = (values.reshape(len(values), len(metrics), -1) for values in on_side(self._case, side, count))

        def formulas(point: int, geometry: Geometry, place: Place, u: State) -> State:
            waves, diffusion = self._rates.beyond(geometry, side, point, u, place)
            return [waves, 0.0, diffusion]

        points = range(x.shape[-1])
        found = [self._evaluated(partial(formulas, i), metrics, x[..., i, None], u[..., i, None]) for i in points]
        return np.asarray(np.fmax.reduce(np.array(found), axis=(0, 3), initial=0.0))

    def for_levels(self, states: States, rates: Array) -> Array:
        """[Rate, element]"""
        metrics, x, mean, _ = self._with_means(states)
        return self._evaluated(self._rates.for_levels, metrics, x[..., :1], mean, rates[..., None])[..., 0]

    def numbers(self, elements: Sequence[Array]) -> Array:
        return np.ravel(np.ravel_multi_index(tuple(elements), self._case.mesh.elements, order="F"))

    def metrics(self, elements: Sequence[Array]) -> Array:
        """[element, slot, 1]"""
        indices = np.reshape(np.broadcast_arrays(*elements), (len(elements), -1, 1))
        metrics = np.zeros((indices.shape[1], self.model.metrics.size, 1))
        write_metrics(metrics, self.model, self._case, indices, self._sign)
        return metrics

    def _with_means(self, states: States) -> tuple[Array, Array, Array, Array]:
        """The metrics, and [component, element, node] of the place, the mean and the state."""
        model, metrics = self.model, self.metrics(states.elements)
        u, x = (values.reshape(len(values), len(metrics), -1) for values in (states.u, states.x))
        density = metrics[:, model.metrics.density.slots, 0] if model.curved else 1.0
        return metrics, x, (u * density * model.element.tensor_weights(len(x))).sum(axis=-1, keepdims=True), u

    def _evaluated(self, formulas: Callable[..., Sequence[Value]], metrics: Array, x: Array, *others: Array) -> Array:
        """[rate, element, point]. A tuple of symbols serves as a buffer, and rates need no routine."""

        def traced(slots: State, x: State, *others: State) -> Sequence[Value]:
            geometry = Geometry(self.model, cast(Routine, None), cast(Buffer, slots))
            return formulas(geometry, Place(x, self._case.start_time), *others)

        return on_arrays(traced, metrics.swapaxes(0, 1), x, *others)
