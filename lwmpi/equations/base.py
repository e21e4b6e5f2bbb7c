"""What an equation provides. It knows nothing of schemes, lanes or ranks."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping, Sequence
from importlib import import_module
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, Self, TypeAlias

from lwmpi.ad.bundle import derivative_bundle
from lwmpi.ad.graph import Value
from lwmpi.ad.parameters import with_attributes
from lwmpi.errors import InputError
from lwmpi.math import maximum
from lwmpi.user_errors import Located, Member, is_users_class

State: TypeAlias = Sequence[Value]
AXES = "xyz"
TINY = 1e-300
"""A quotient is a product with a reciprocal, which overflows for divisors not far below this."""
_DECLARE = "say so in the class: dimensions = (1, 2, 3)"


class Equation(Located):
    """A balance law u_t + div f(u) + B(u) ∇u = div g(u, ∇u) + s. Subclasses are frozen dataclasses of their parameters.

    A subclass needs `variables`, `flux(u, axis)` and `max_speed(u, axis)`. Those two may take the place and time as
    well: `flux(u, axis, x, t)`. Optional, and absent here:

    - `source(u, x, t)`.
    - `diffusive_flux(u, gradient, axis)`, where `gradient[j][i]` is ∂u_i/∂x_j, with `max_diffusivity(u)`. These too may
      take (x, t).
    - `fields`: the names of data that the problem gives. They follow the variables in every `u`.
    - `nonconservative(u, du, axis)`: B(u) du.
    - `jump(left, right, axis)`: what faces damp, if not `right - left`.
    - `bounds(u)`: quantities that must not be negative, but may be zero.
    - `roles(u)`: which quantity is the density, the pressure and so on, as a dict.
    - `entropy_pair(u, axis)`: a convex entropy and its flux. Enables the correction against aliasing.
    - `stiff_source(u, x, t)`: a source that is taken implicitly.
    - `wave_speeds(left, right, axis)`: the slowest and fastest signals of a Riemann problem. Enables HLL.
    - `contact(left, right, slowest, fastest, axis)`: the middle wave's speed, and the star state on its upwind side.
      Enables HLLC.
    - `acoustics(u)`: a gas's velocity and sound speed. Enables the directional bound on the time step, and wide HLLC.
    """

    dimension = 1
    """Set on the copy that `in_dimension` returns."""
    dimensions: Any = (1, 2)
    """The dimensions that the equation is written for."""
    vectors: Any = ()
    """For each vector among the variables, its components' indices. Walls mirror them. Naming any also promises
    that the equation looks the same in a rotated frame, which curved meshes make use of."""
    constraint_names: Any = ()
    concave: Any = True
    """Whether each constraint is concave where the earlier ones hold. If not, the limiters search by bisection."""
    _bound_fields: Any = ()  # those that follow the variables in this run
    _usual_fields: Any = MappingProxyType({})  # the values of those that a problem may leave out
    _heights: Any = ()  # those that are lengths
    _follows_flow: Any = False
    _waves_go_both_ways: Any = False
    _coupled_axes: Any = 3
    _pace: Any = (4.0, 25.0)  # stands in outside a run; snapshots compare the laws at this pace

    if TYPE_CHECKING:
        # Subclasses choose these signatures, and between attributes and properties.
        variables: Any
        flux: Any
        max_speed: Any
        source: Any
        diffusive_flux: Any
        max_diffusivity: Any
        fields: Any
        nonconservative: Any
        jump: Any
        bounds: Any
        roles: Any
        entropy_pair: Any
        stiff_source: Any
        wave_speeds: Any
        contact: Any
        acoustics: Any

    @property
    def primitives(self) -> Any:
        """The names of the variables in which states are given."""
        return self.variables

    def to_primitives(self, u: State) -> State:
        return u[: len(self.variables)] if self._bound_fields else u

    def from_primitives(self, w: State) -> State:
        return w

    def primitive_gradient(self, u: State, gradient: Sequence[State]) -> Sequence[State]:
        """[axis][primitive], from that of the conserved variables."""
        return gradient_of(self.to_primitives, u, gradient)

    def derived(self, u: State, gradient: Sequence[State]) -> Mapping[str, Value]:
        """More quantities to plot, probe and integrate, by name."""
        return {}

    def constraints(self, u: State) -> State:
        """The quantities that must stay positive."""
        return ()

    def indicator(self, u: State) -> Value:
        """The quantity whose smoothness decides the blending: the constraints' product, else the first variable."""
        product, *others = tuple(self.constraints(u)) or u[:1]
        for constraint in others:
            product = product * constraint
        return product

    def speed_between(self, left: State, right: State, axis: int, *place: Value) -> Value:
        """A bound on the wave speeds between two states. A flux that is not convex must look between them."""
        return maximum(self.max_speed(left, axis, *place), self.max_speed(right, axis, *place))

    def _scaled_to(self, u: State, length: float) -> Self:
        """A copy whose thresholds suit these arrays, which are a sample of the initial state, in so long a domain."""
        return self

    def _reconstructed(self, left: State, right: State) -> Sequence[State] | None:
        """Two states as they would be with one value of the fields between them, where the equation has products."""
        return None

    def _opened(self, inside: State, outside: State, normal: State) -> State | None:
        """The state on an open side, with its fields, if its Riemann problem can be solved. `normal` is outward."""
        return None

    def in_dimension(self, dimension: int) -> Self:
        check_dimension(self, dimension)
        return with_attributes(self, dimension=dimension)

    def components(self, name: str) -> tuple[str, ...]:
        """A vector's names: `velocity` in 1-D, else `velocity_x`, `velocity_y` and so on."""
        return (name,) if self.dimension == 1 else tuple(f"{name}_{axis}" for axis in AXES[: self.dimension])

    @property
    def fluxes(self) -> tuple[str, ...]:
        """The shipped numerical fluxes that this equation can be solved with."""
        # The one look upward: it is a released member, and the scheme's own table must answer it.
        return tuple(import_module("lwmpi.scheme.fluxes").offered_to(self))

    def state(self, values: Mapping[str, Any]) -> tuple[Value, ...]:
        """Primitives in order, from their names. A vector is a list, or a number along x; the rest of it is zero."""
        names = tuple(self.primitives)
        given: dict[str, Value] = {}
        for name, value in values.items():
            parts = [name] if name in names else [f"{name}_{axis}" for axis in AXES if f"{name}_{axis}" in names]
            if not parts and self.dimension == 1 and name.endswith("_x") and name[:-2] in names:
                parts = [name[:-2]]
            if not parts:
                raise InputError(f'"{name}" is not a primitive variable. They are: {", ".join(names)}', name)
            items = list(value) if isinstance(value, list | tuple) else [value]
            if len(items) > len(parts):
                raise InputError(f'"{name}" has {len(parts)} component(s) here, not {len(items)}', name)
            given.update(zip(parts, items + [0.0] * (len(parts) - len(items)), strict=True))
        if missing := [name for name in names if name not in given]:
            raise InputError(f"the state lacks {', '.join(missing)}")
        return tuple(given[name] for name in names)


def check_dimension(owner: Any, dimension: int) -> None:
    """Refuse an equation or a problem that is not written for this dimension."""
    kind, member = type(owner), Member(owner, "dimensions")
    dimensions = member.value if member.exists else (1, 2)
    if not isinstance(dimensions, Collection) or isinstance(dimensions, str):
        raise member.error(f"must be a tuple such as (1, 2, 3), not {dimensions!r}")
    if dimension == 3 and is_users_class(kind) and not member.is_users:
        # Whatever the shipped class is written for, `if axis == 0 … else` takes z for y, and u[3] is no longer energy.
        classes = filter(is_users_class, kind.__mro__)
        own = [name for each in classes for name, value in vars(each).items() if _takes_states(owner, name, value)]
        if 3 in dimensions and own:
            raise Member(owner, own[0]).error(f"may not be written for 3-D. If it is, {_DECLARE}")
        if 3 not in dimensions:
            raise member.missing(
                f"is written for {_listed(dimensions)}, but the mesh is 3-D. If it knows the z axis, {_DECLARE}"
            )
    if dimension not in dimensions:
        raise InputError(f"{kind.__name__} is written for {_listed(dimensions)}, but the mesh is {dimension}-D")


def _takes_states(owner: Any, name: str, member: Any) -> bool:
    is_method = (callable(member) or isinstance(member, staticmethod | classmethod)) and not name.startswith("__")
    return is_method and (isinstance(owner, Equation) or name == "source")


def _listed(dimensions: Collection[Any]) -> str:
    return " and ".join(f"{d}-D" for d in dimensions)


def dot(a: State, b: State) -> Value:
    return sum(x * y for x, y in zip(a, b, strict=True))


def flat(rows: Sequence[State]) -> list[Value]:
    return [value for row in rows for value in row]


def gradient_of(function: Callable[[State], State], u: State, gradient: Sequence[State]) -> Sequence[State]:
    """[axis][component] of a function of the state, by the chain rule."""
    return tuple(derivative_bundle(lambda q: tuple(function(q)), (tuple(u), tuple(slopes))) for slopes in gradient)


def check_positive(owner: Any, *names: str) -> None:
    for name in names:
        if not (value := getattr(owner, name)) > 0:
            raise InputError(f"{name} must be positive, not {value}", name)


def check_not_negative(owner: Any, name: str, section: str = "") -> None:
    if not (value := getattr(owner, name)) >= 0:
        raise InputError(f"{name} must not be negative, but is {value}", section + name)


def overrides(instance: object, base: type, *names: str) -> bool:
    """Whether the class of `instance` has added any of these members to `base`, or changed one."""
    return any(getattr(type(instance), name, None) is not getattr(base, name, None) for name in names)


def follows_flow(equation: Equation) -> bool:
    """Whether it has artificial waves, such as MHD's cleaning, that keep pace with the physical ones."""
    return bool(equation._follows_flow)


def paced(equation: Equation, speed: Value, rate: Value) -> Equation:
    """The equation for a flow whose fastest waves have that speed, and cross an element at that rate."""
    return with_attributes(equation, _pace=(speed, rate))
