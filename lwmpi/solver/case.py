"""Everything that defines a computation, and the checks that its parts can be traced and fit together."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from math import inf
from typing import Any

from lwmpi.ad.graph import Node, Value, is_op, symbol
from lwmpi.ad.parameters import with_attributes, with_parameters
from lwmpi.equations.base import Equation, State
from lwmpi.errors import InputError
from lwmpi.mesh.mesh import Mesh
from lwmpi.problems.base import Problem
from lwmpi.problems.boundaries import Boundary
from lwmpi.scheme.options import Scheme
from lwmpi.scheme.physics import Physics, takes_place
from lwmpi.solver.returns import components, defined_at, scalar


@dataclass(frozen=True)
class Case:
    """`boundaries[axis]` is (lower, upper), or None where the mesh is periodic. `courant` is safety · CFL."""

    equation: Equation
    problem: Problem
    mesh: Mesh
    boundaries: tuple[tuple[Boundary, Boundary] | None, ...]
    scheme: Scheme
    courant: float
    step_bound: str = "sum"
    start_time: float = 0.0
    max_dt: float = inf
    end_time: float = inf

    @cached_property
    def physics(self) -> Physics:
        owners = (self.equation, self.problem)
        return Physics(self.equation, [owner.source for owner in owners if hasattr(owner, "source")])

    @cached_property
    def sides(self) -> dict[tuple[int, int], Boundary]:
        """The boundaries by (axis, side), bound to the problem."""
        return {
            (axis, side): boundary.on(self.problem, axis)
            for axis, pair in enumerate(self.boundaries)
            for side, boundary in enumerate(pair or ())
        }

    @cached_property
    def constraint_names(self) -> tuple[str, ...]:
        """The equation's own names, else that of the variable which a constraint is, else a number."""
        u = self._symbols()[0]
        names = [
            value.data if is_op(value, "input") else f"constraint_{i + 1}"
            for i, value in enumerate(self.physics.constraints(u))
        ]
        named = tuple(self.equation.constraint_names)[: len(names)]
        return (*named, *names[len(named) :])

    def conserved(self, state: Any, origin: Callable[..., Any]) -> State:
        """Conserved variables from the primitives that `origin` returned, as a tuple or by name."""
        if isinstance(state, Mapping):
            state = self.equation.state(state)
        return self.equation.from_primitives(components(state, self.equation.primitives, origin))

    def kinds(self, boundary: Boundary) -> set[float]:
        """The kinds that a boundary can take."""
        kinds, branches = set(), [boundary.kind(*self._symbols()[1:])]
        while branches:
            branch = branches.pop()
            if is_op(branch, "where"):
                branches += branch.args[1:]
            elif isinstance(branch, Node) or branch not in (Boundary.GIVEN, Boundary.WALL, Boundary.OUTFLOW):
                raise InputError(
                    f"{defined_at(boundary.kind)} must return GIVEN, WALL or OUTFLOW, or choose with where()"
                )
            else:
                kinds.add(branch)
        return kinds

    def check(self) -> None:
        """Call the user's functions on symbols, and raise an InputError if something does not fit."""
        self._trace()
        equation = self.equation
        if self.scheme.flux not in equation.fluxes:
            raise InputError(f"{type(equation).__name__} has only: {', '.join(equation.fluxes)}", "scheme.flux")
        curved = self.mesh.mapping is not None
        if self.scheme.flux == "hllc" and curved and self.mesh.dimension > 1 and not self.physics.rotates:
            raise InputError("on a curved mesh, hllc needs an equation with `vectors` and no x or t", "scheme.flux")
        if self.step_bound == "directional" and (curved or not hasattr(equation, "acoustics")):
            raise InputError("the directional bound is derived for gases on Cartesian meshes only", "time.bound")
        if not equation.vectors and any(Boundary.WALL in self.kinds(side) for side in self.sides.values()):
            raise InputError(
                f"a wall mirrors vectors, and {type(equation).__name__} names none. List their components' indices "
                "in the class, as in `vectors = ((1,),)`",
                "boundaries",
            )

    def with_parameters(self) -> Case:
        """This case with its floats as run-time parameters, so that kernels serve any of their values.

        Code that needs a parameter's value, say to branch on it, has its numbers compiled in instead.
        """
        equation = with_parameters(self.equation, "equation")
        problem = with_attributes(with_parameters(self.problem, "problem"), equation=equation)
        boundaries = with_parameters(self.boundaries, "boundaries")
        for case in (
            replace(self, equation=equation, problem=problem, boundaries=boundaries),
            replace(self, equation=equation),
        ):
            try:
                case._trace()
            except Exception:  # if the fault is not the parameters', tracing `self` reports it
                continue
            return case
        return self

    def _symbols(self) -> tuple[State, State, Value]:
        state = tuple(symbol(name) for name in self.equation.variables)
        return state, tuple(symbol(f"x{axis}") for axis in range(self.mesh.dimension)), symbol("t")

    def _trace(self) -> None:
        equation = self.equation
        for name in ("variables", "flux", "max_speed"):
            if not hasattr(equation, name):
                raise InputError(f"{type(equation).__name__} lacks `{name}`, which every equation needs")
        if isinstance(equation.variables, str):
            raise InputError(f'`variables` of {type(equation).__name__} must be a tuple: ("{equation.variables}",)')
        u, x, t = self._symbols()
        for axis in range(self.mesh.dimension):
            flux = equation.flux(u, axis, *(x, t) * takes_place(equation.flux))
            components(flux, equation.variables, equation.flux)
            place = (x, t) * self.physics.speed_varies
            scalar(equation.max_speed(u, axis, *place), equation.max_speed)
            scalar(equation.speed_between(u, u, axis, *place), equation.speed_between)
        components(equation.constraints(u), None, equation.constraints)
        components(equation.to_primitives(u), equation.primitives, equation.to_primitives)
        scalar(equation.indicator(u), equation.indicator)
        for source in self.physics.sources:
            components(source(u, x, t), equation.variables, source)
        for boundary in self.sides.values():
            if Boundary.GIVEN in self.kinds(boundary):
                own = type(boundary).state is not Boundary.state
                self.conserved(boundary.state(x, t), boundary.state if own else self.problem.boundary)
        if self.scheme.flux != "rusanov" and self.scheme.flux in equation.fluxes:
            speeds = equation.wave_speeds(u, u, 0, *(x, t) * takes_place(equation.wave_speeds))
            components(speeds, ("slowest", "fastest"), equation.wave_speeds)
            if self.scheme.flux == "hllc":
                equation.contact(u, u, *speeds, 0)
