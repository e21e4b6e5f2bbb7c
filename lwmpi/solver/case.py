"""Everything that defines a computation, and the checks that its parts can be traced and fit together."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import starmap
from math import inf

from lwmpi.ad.graph import Value, is_op
from lwmpi.ad.parameters import with_attributes, with_parameters
from lwmpi.equations.base import Equation, State, paced
from lwmpi.equations.optional import fields_of, optional
from lwmpi.equations.return_checks import conserved, primitives
from lwmpi.errors import InputError
from lwmpi.mesh.base import AnyMesh, Side
from lwmpi.problems.base import Problem
from lwmpi.problems.boundaries import WALLS, Boundary
from lwmpi.scheme.fluxes import FLUXES
from lwmpi.scheme.options import Scheme
from lwmpi.scheme.physics import Physics
from lwmpi.solver import conditions, user_classes
from lwmpi.solver.fixed import equilibrium_at, fields_at
from lwmpi.user_errors import Member


@dataclass(frozen=True)
class Case:
    """`boundaries` are by the names of the mesh's sides. `courant` is safety · CFL."""

    equation: Equation
    problem: Problem
    mesh: AnyMesh
    boundaries: dict[str, Boundary]
    scheme: Scheme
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

    @property
    def is_directional(self) -> bool:
        """Whether the step follows the directional bound. For Rusanov's flux that is the sum."""
        return self.step_bound == "directional" and FLUXES[self.scheme.flux].upwinds

    @property
    def widens(self) -> bool:
        return FLUXES[self.scheme.flux].widens and self.mesh.dimension > 1

    @cached_property
    def sides(self) -> dict[Side, Boundary]:
        """The boundaries, bound to the problem."""
        bound = {
            name: user_classes.bound_boundary(self.boundaries[name], self.problem, self.mesh.crossing_axis(side))
            for name, side in {side.name: side for side in self.mesh.sides}.items()
        }
        return {side: bound[side.name] for side in self.mesh.sides}

    @cached_property
    def constraint_names(self) -> tuple[str, ...]:
        """The equation's own names, else that of the variable which a constraint is, else a number."""
        u = user_classes.symbols(self.equation)[0]
        names = [
            value.data if is_op(value, "input") else f"constraint_{i + 1}"
            for i, value in enumerate(self.physics.constraints(u))
        ]
        named = tuple(self.equation.constraint_names)[: len(names)]
        return (*named, *names[len(named) :])

    @cached_property
    def minimum_names(self) -> tuple[str, ...]:
        """Those, and then the other bounds'."""

        def name(number: int, bound: Value) -> str:
            if is_op(bound, "sub") and all(is_op(term, "input") for term in bound.args):
                return "_less_".join(term.data for term in bound.args)
            return str(bound.data) if is_op(bound, "input") else f"bound_{number}"

        bounds = self.physics.bounds(user_classes.symbols(self.equation)[0])
        return *self.constraint_names, *starmap(name, enumerate(bounds, 1))

    def fields(self, x: State) -> State:
        """At arrays of points."""
        return fields_at(self.problem, self.equation, x)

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
        origin, fields = user_classes.author(self.problem, "initial"), fixed[: len(fields_of(self.equation))]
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

    def check(self) -> None:
        """Call the user's functions on symbols, and raise an InputError if something does not fit."""
        equation = self.equation
        with Member(equation, "vectors").located():
            has_vectors = bool(equation.vectors)
        self._trace()
        user_classes.trace_mapping(self.mesh)
        if self.scheme.flux not in equation.fluxes:
            raise InputError(f"{type(equation).__name__} has only: {', '.join(equation.fluxes)}", "scheme.flux")
        curved = self.mesh.curved
        if FLUXES[self.scheme.flux].has_contact and curved and self.mesh.dimension > 1 and not self.physics.rotates:
            raise InputError("on a curved mesh, hllc needs an equation with `vectors` and no x or t", "scheme.flux")
        if self.step_bound == "directional" and (curved or not hasattr(equation, "acoustics")):
            raise InputError("the directional bound is derived for gases on Cartesian meshes only", "time.bound")
        for side, boundary in self.sides.items():
            conditions.check_diffusion(boundary, self.physics, side.name)
        if not has_vectors and any(Boundary.WALL in self.kinds(side) for side in self.sides.values()):
            raise InputError(
                f"a wall mirrors vectors, and {type(equation).__name__} names none. List their components' indices "
                "in the class, as in `vectors = ((1,),)`"
                + ". For an insulated side, use fixed-flux"
                * self.physics.diffuses,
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

    def _trace(self) -> None:
        """Call the methods that this run needs on symbols."""
        equation, flux = self.equation, self.scheme.flux
        user_classes.trace_equation(equation)
        user_classes.trace_source(self.problem, equation)
        if self.scheme.blending != "none":
            user_classes.trace_indicator(equation)
        kinds: set[float] = set()
        for boundary in self.sides.values():
            kinds |= self.kinds(boundary)
            conditions.trace(boundary, equation)
        turns = self.mesh.curved and self.mesh.dimension > 1
        if any(map(self.is_closed, kinds)) or (turns and self.physics.rotates):
            user_classes.check_vectors(equation)
        # An open side asks which way the waves go.
        opens = {Boundary.FAR_FIELD, Boundary.INFLUX, *[Boundary.OUTFLOW] * (self.scheme.degree > 0)} & kinds
        asks = opens and self.physics.may_outrun_waves
        if (asks and (self.physics.rotates or not turns)) or (FLUXES[flux].upwinds and flux in equation.fluxes):
            user_classes.trace_wave_speeds(equation)
        if FLUXES[flux].has_contact and flux in equation.fluxes:
            user_classes.trace_contact(equation)
        if (self.is_directional or self.widens or Boundary.FAR_FIELD in kinds) and hasattr(equation, "acoustics"):
            user_classes.trace_acoustics(equation)


def own_physics(case: Case) -> Physics:
    """Without the artificial waves, which follow the step and do not set it."""
    return replace(case, equation=paced(case.equation, 0.0, 0.0)).physics.whole()
