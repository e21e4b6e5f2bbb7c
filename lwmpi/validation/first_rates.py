"""The rates that set the first step, on sampled states. This is what `routines/summarize.py` does in the kernels."""

from collections.abc import Sequence
from functools import partial, reduce

import numpy as np

from lwmpi.ad.graph import Value
from lwmpi.equations.base import State
from lwmpi.math import where
from lwmpi.mesh.basis import Array, gauss
from lwmpi.mesh.shapes import determinant
from lwmpi.scheme.diffusion import DiffusionStructure, inverse_area, skew_of, stiffening
from lwmpi.scheme.physics import Direction, Place
from lwmpi.scheme.rates import (
    counts_in_step,
    diffusion_weight,
    directional_rate,
    source_rate,
    source_weight,
    summed_rate,
)
from lwmpi.solver.case import Case, own_physics
from lwmpi.validation.sample import States, on_arrays


def rates(case: Case, states: States) -> tuple[float, float, float]:
    """The largest rates of the waves, diffusion and the sources. The first is NaN if that of an element's mean is."""
    physics, scheme, dimension = own_physics(case), case.scheme, case.mesh.dimension
    weights, normals, widths, factor = _geometry(case, states.elements)
    inside = states.side is None
    mean = _over_nodes(np.sum, weights * states.u, dimension) if inside else states.u
    nodal = (scheme.blends or scheme.admissibility) and scheme.degree > 0

    def formulas(mean: State, u: State, x: State, widths: State, area: State, *normals: State) -> list[Value]:
        place, crossings = Place(x, case.start_time), []
        for axis, width in enumerate(widths):
            straight = Direction.along(axis, dimension).normal
            crossings.append(Direction(normals[axis], width) if normals else Direction(straight, width, axis))

        def waves(state: State) -> Value:
            if inside and case.is_directional:
                return directional_rate(physics, state, crossings, scheme.flux)
            return summed_rate(physics, mean, state, crossings, place)

        diffusion = physics.max_diffusivity(u, place) * area[0] if physics.diffuses else 0.0
        if not inside:
            return [0.0, waves(u), diffusion, 0.0]
        counts, source = counts_in_step(physics, mean, u), source_rate(physics, u, place) if physics.sources else 0.0
        return [waves(mean), *(where(counts, rate, 0.0) for rate in (waves(u if nodal else mean), diffusion, source))]

    of_means, *at_nodes = on_arrays(
        formulas, mean, states.u, states.x, widths, [inverse_area(widths, factor)], *normals
    )
    waves, diffusion, source = (float(np.fmax.reduce(rate[states.used], initial=0.0)) for rate in at_nodes)
    waves = float(np.max(of_means[(..., *[0] * dimension)], initial=waves))
    return waves, diffusion * diffusion_weight(scheme, dimension), source * source_weight(scheme, dimension)


def _geometry(case: Case, elements: Sequence[Array]) -> tuple[Array, list[Array], Sequence[Value], Value]:
    """The nodes' weights in the mean. For each axis: the unit normal if it may turn, and one over the least width.
    And the factor on diffusion's penalty."""
    stiffened = partial(
        stiffening, case.scheme.degree, DiffusionStructure(case.physics).coupled_axes, case.mesh.dimension
    )
    mesh, dimension = case.mesh, case.mesh.dimension
    nodes, weights = gauss(case.scheme.degree + 1)
    weights = reduce(np.multiply.outer, [weights] * dimension)
    if not mesh.curved:
        return weights, [], [1 / width for width in mesh.spacing], stiffened(1.0)
    shapes, grid = mesh.shapes(elements, case.scheme.degree), [nodes] * dimension
    metrics: Array = np.array([shapes.metric(grid, axis) for axis in range(dimension)])
    jacobian = np.abs(determinant(shapes.tangents(grid)))
    normals = [n / np.linalg.norm(n, axis=0) for n in _over_nodes(np.sum, weights * metrics, dimension)]
    widths = list(_over_nodes(np.max, np.linalg.norm(metrics, axis=1) / jacobian, dimension))
    volumes = weights * jacobian
    skew = _over_nodes(np.max, skew_of(metrics / np.linalg.norm(metrics, axis=1, keepdims=True)), dimension)
    return volumes / _over_nodes(np.sum, volumes, dimension), normals if dimension > 1 else [], widths, stiffened(skew)


def _over_nodes(reduction: Value, values: Array, dimension: int) -> Array:
    return np.asarray(reduction(values, axis=tuple(range(-dimension, 0)), keepdims=True))
