"""Everything that defines a computation."""

from __future__ import annotations

from collections.abc import Set
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import starmap
from math import inf
from typing import Literal

from lwmpi.ad.graph import Value, is_op
from lwmpi.ad.parameters import with_attributes, with_parameters
from lwmpi.equations.base import Equation, State, paced
from lwmpi.equations.optional import fields_of, optional, symbols
from lwmpi.equations.return_checks import conserved, primitives
from lwmpi.mesh.base import AnyMesh, Side
from lwmpi.problems.base import Problem
from lwmpi.problems.boundaries import WALLS, Boundary
from lwmpi.problems.fields import equilibrium_at, fields_at
from lwmpi.scheme.flux import Flux
from lwmpi.scheme.indicator import Indicator
from lwmpi.scheme.options import Scheme
from lwmpi.scheme.physics import Physics
from lwmpi.solver import conditions
from lwmpi.solver.conditions import author, bound_boundary
from lwmpi.user_errors import Member


@dataclass(frozen=True)
class Case:
    """`boundaries` are by the names of the mesh's sides. `courant` is safety · CFL."""

    equation: Equation
    problem: Problem
    mesh: AnyMesh
    boundaries: dict[str, Boundary]
    scheme: Scheme
    flux: Flux
    indicator: Indicator
    courant: float
    step_bound: str = "sum"
    start_time: float = 0.0
    max_dt: float = inf
    end_time: float = inf
    integrals: tuple[str, ...] = ()
    """The quantities whose integrals the history has, beside the variables'."""
    forces: tuple[str, ...] = ()
    """The sides whose forces it has."""
    warnings: tuple[str, ...] = ()
    """What the checks of the user's classes found doubtful."""
    balanced: bool = False
    """Whether the problem's equilibrium is kept."""
    seeks_steady: bool = False
    """If so, the entropy is corrected in every step, or the flow would never quite settle."""
    stepping: Literal["auto", "global", "local", "steady"] = "global"

    @cached_property
    def physics(self) -> Physics:
        owners = (self.equation, self.problem)
        sources = [owner.source for owner in owners if hasattr(owner, "source")]
        stiff = [source for owner in owners if (source := optional(owner, "stiff_source"))]
        return Physics(self.equation, sources, stiff, self.start_time if self.balanced else None)

    @property
    def fixed_names(self) -> tuple[str, ...]:
        """Those of a state's components that never change."""
        return *fields_of(self.equation), *(f"equilibrium_{name}" for name in self.equation.variables if self.balanced)

    @cached_property
    def sides(self) -> dict[Side, Boundary]:
        """The boundaries, bound to the problem."""
        axes = {name: self.mesh.crossing_axis(s) for name, s in {s.name: s for s in self.mesh.sides}.items()}
        bound = {name: bound_boundary(self.boundaries[name], self.problem, axis) for name, axis in axes.items()}
        return {side: bound[side.name] for side in self.mesh.sides}

    def sides_of(self, kinds: Set[float]) -> list[Side]:
        return [side for side, boundary in self.sides.items() if kinds & self.kinds(boundary)]

    @cached_property
    def constraint_names(self) -> tuple[str, ...]:
        """The equation's own names, else that of the variable which a constraint is, else a number."""
        u = symbols(self.equation)[0]
        constraints = enumerate(self.physics.constraints(u), 1)
        names = [value.data if is_op(value, "input") else f"constraint_{i}" for i, value in constraints]
        named = tuple(self.equation.constraint_names)[: len(names)]
        return (*named, *names[len(named) :])

    @cached_property
    def minimum_names(self) -> tuple[str, ...]:
        """Those, and then the other bounds'."""

        def name(number: int, bound: Value) -> str:
            if is_op(bound, "sub") and all(is_op(term, "input") for term in bound.args):
                return "_less_".join(term.data for term in bound.args)
            return str(bound.data) if is_op(bound, "input") else f"bound_{number}"

        bounds = self.physics.bounds(symbols(self.equation)[0])
        return *self.constraint_names, *starmap(name, enumerate(bounds, 1))

    def fields(self, x: State) -> State:
        """At arrays of points."""
        return fields_at(self.problem, self.equation, x, [v - self.physics.count for v in self.physics.roles.positive])

    def fixed(self, x: State) -> State:
        """The fields, and then the equilibrium."""
        fields = self.fields(x)
        return *fields, *(equilibrium_at(self.problem, self.equation, x, fields) if self.balanced else ())

    def traced_equilibrium(self, x: State, fields: State) -> State | None:
        """On symbols, if it can be."""
        try:
            return equilibrium_at(self.problem, self.equation, x, fields, on_arrays=False) if self.balanced else None
        except Exception:  # it is only required to work on arrays
            return None

    def initial(self, x: State) -> State:
        """The whole state at the start, at arrays of points."""
        state, fixed = Member(self.problem, "initial")(x=x), self.fixed(x)
        origin, fields = author(self.problem, "initial"), fixed[: len(fields_of(self.equation))]
        return *conserved(self.equation, state, origin, x[0].shape, fields), *fixed

    def exact(self, x: State, time: float) -> State:
        """The exact primitives at arrays of points."""
        member = Member(self.problem, "exact")
        return primitives(self.equation, member(x=x, t=time), member, x[0].shape)

    def kinds(self, boundary: Boundary) -> set[float]:
        """The kinds that a boundary can take."""
        return conditions.kinds(boundary, self.equation)

    def is_closed(self, kind: float) -> bool:
        """Whether waves meet a mirror. A fluid whose fluxes are fixed must not leak through that side."""
        return kind in WALLS or (kind == Boundary.INFLUX and bool(self.equation.vectors))

    def with_parameters(self) -> list[Case]:
        """Copies with ever fewer floats as symbols. Code that needs a value, say to branch on it, fails on them."""
        equation = with_parameters(self.equation, "equation")
        problem = with_attributes(with_parameters(self.problem, "problem"), equation=equation)
        boundaries = with_parameters(self.boundaries, "boundaries")
        most = replace(self, equation=equation, problem=problem, boundaries=boundaries)
        numerics = {name: with_parameters(getattr(self, name), name) for name in ("flux", "indicator")}
        return [replace(most, **numerics), most, replace(self, equation=equation)]


def own_physics(case: Case) -> Physics:
    """Without the artificial waves, which follow the step and do not set it."""
    return replace(case, equation=paced(case.equation, 0.0, 0.0)).physics.whole()
