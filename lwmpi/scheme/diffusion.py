"""Diffusion between elements, by the symmetric interior penalty method, and between subcells, from two points."""

from collections.abc import Sequence

from lwmpi.ad.graph import Value, is_number, substitute, symbol, topological
from lwmpi.ad.taylor import Taylor, derivative
from lwmpi.equations.base import State, dot, flat
from lwmpi.math import maximum, minimum, sqrt, where
from lwmpi.scheme.physics import Direction, Gradient, Physics, Place


class DiffusionStructure:
    """What a diffusive flux depends on, from its graph. All of it is empty or false without one."""

    def __init__(self, physics: Physics) -> None:
        axes, variables = range(physics.dimension * physics.diffuses), range(physics.size)
        u, place = physics.symbols()
        gradient = [[symbol("slope") for _ in variables] for _ in axes]
        fluxes = physics.diffusive_fluxes(u, gradient, place)
        read = [set(topological(flux)) for flux in fluxes]
        self.diffused = [v for v in variables if any(not isinstance(g[v], float | int) or g[v] for g in fluxes)]
        """The variables that have a flux."""
        self.differentiated = [v for v in variables if any(row[v] in nodes for row in gradient for nodes in read)]
        mixed = any(slope in read[i] for i in axes for j in axes if j != i for slope in gradient[j])
        self.coupled_axes = min(physics.dimension, physics.equation._coupled_axes) if mixed else 1
        """How many axes' slopes one flux may join as tightly as it does its own."""
        self.smooths = not is_number(least_diffusivity(physics, u, place), 0)
        """Whether every variable diffuses along every axis."""
        slopes = flat(gradient)
        changes = Taylor({slope: [slope, symbol("change")] for slope in slopes}).coefficients(flat(fluxes), 1)
        self.nonlinear = not set(slopes).isdisjoint(topological(changes))
        """In the gradient."""


def least_diffusivity(physics: Physics, u: State, place: Place) -> Value:
    """How fast the slowest variable diffuses by its own slope, along any axis. The number zero if one never does."""
    gradient = [[symbol("slope") for _ in u] for _ in range(physics.dimension * physics.diffuses)]
    fluxes = physics.diffusive_fluxes(u, gradient, place)
    pairs = zip(*(flat([row[: physics.count] for row in rows]) for rows in (fluxes, gradient)), strict=True)
    own = substitute([derivative(g, slope) for g, slope in pairs], dict.fromkeys(flat(gradient), 0.0))
    return 0.0 if not own or any(is_number(value, 0) for value in own) else minimum(own[0], *own)


def unresolved(rate: Value, diffusivity: Value, inverse_width: Value, degree: int) -> Value:
    """0 where diffusion keeps a front as wide as an element resolves, against waves or sources of that rate, and 1 from
    twice that Péclet number."""
    peclet = rate / (diffusivity * inverse_width**2 * (degree + 1))
    return where(diffusivity > 0, minimum(maximum(2 * peclet - 1, 0.0), 1.0), 1.0)


def penalty(degree: int) -> float:
    """What a jump counts for at a face, as a slope across the element. At degree 0 it is the two-point difference."""
    return max(0.5 * (degree + 1) ** 2, 1.0)


def diffusion_number(degree: int) -> float:
    """The largest stable value of Δt · diffusivity · Σ 1/Δx². `tools/checks/stability.py` derives it."""
    return min(0.15, 4 / (degree * (degree + 1) * (degree + 2) * (degree + 3))) if degree else 0.5


def skew_of(normals: Value) -> Value:
    """The largest sum of the cosines between one of the unit normals [axis][component] and them all."""
    return maximum(1.0, *(sum(abs(dot(own, other)) for other in normals) for own in normals))


def stiffening(degree: int, coupled_axes: int, dimension: int, skew: Value) -> Value:
    """The factor on the penalty where slopes along other axes drive a flux, through the equation or a skewed element.

    Without it, a mode of the viscous stress grows however short the step.
    """
    coupling = minimum(coupled_axes * skew, float(dimension))
    return maximum(0.5 + 0.5 * coupling, 0.77 * coupling) if degree else 1.0 + 0.0 * skew


def inverse_area(scales: Sequence[Value], factor: Value) -> Value:
    """Σ 1/Δx², weighted for the shorter step that a stiffened penalty needs."""
    return factor * sqrt(factor) * dot(scales, scales)


def of_jump(
    physics: Physics,
    u: State,
    jump: State,
    normal: State,
    inverse_distance: Value,
    place: Place,
    gradient: Gradient = (),
) -> list[list[Value]]:
    """What a jump adds to the flux along each axis, as a slope of jump · reach along the normal."""
    gradient = gradient or [[0.0] * len(u) for _ in normal]
    steep = [
        [q + n * (inverse_distance * dq) for q, dq in zip(row, jump, strict=True)]
        for row, n in zip(gradient, normal, strict=True)
    ]
    fluxes = (physics.diffusive_fluxes(u, each, place) for each in (steep, gradient))
    return [[f - g for f, g in zip(*pair, strict=True)] for pair in zip(*fluxes, strict=True)]


def through(fluxes: Sequence[State], vector: State) -> list[Value]:
    """From the fluxes along the axes, that through a surface."""
    return [dot(vector, components) for components in zip(*fluxes, strict=True)]


def two_point(
    physics: Physics, u: State, difference: State, direction: Direction, inverse_distance: Value, place: Place
) -> list[Value]:
    """The flux at the state `u` between two points, 1/reach apart, with no slope across the line between them."""
    gradient = [[n * (inverse_distance * dq) for dq in difference] for n in direction.normal]
    return through(physics.diffusive_fluxes(u, gradient, place), direction.vector)


def midway(left: State, right: State) -> tuple[list[Value], list[Value]]:
    """The average of two states, and the jump from the first to the second."""
    return [0.5 * (a + b) for a, b in zip(left, right, strict=True)], [b - a for a, b in zip(left, right, strict=True)]
