"""The quantities that fluids derive from their state and its gradient."""

from collections.abc import Sequence

from lwmpi.ad.graph import Value
from lwmpi.equations.base import AXES, Equation, State, dot
from lwmpi.equations.tracers import tracers_of
from lwmpi.math import sqrt


def vorticity(fluid: Equation, u: State, gradient: Sequence[State]) -> dict[str, Value]:
    """None in 1-D, and one number in 2-D. In 3-D, its size and its components."""
    if fluid.dimension == 1:
        return {}
    curl = _curl(fluid, u, gradient)
    if fluid.dimension == 2:
        return {"vorticity": curl[2]}
    return {"vorticity": sqrt(dot(curl, curl))} | {f"vorticity_{axis}": w for axis, w in zip(AXES, curl, strict=True)}


def gas_quantities(
    gas: Equation, u: State, gradient: Sequence[State], temperature: Value, sound: Value
) -> dict[str, Value]:
    velocity, curl = _velocity(gas, gas.to_primitives(u)), _curl(gas, u, gradient)
    return {
        "temperature": temperature,
        "mach": sqrt(dot(velocity, velocity)) / sound,
        **vorticity(gas, u, gradient),
        "kinetic_energy": 0.5 * u[0] * dot(velocity, velocity),
        "enstrophy": 0.5 * u[0] * dot(curl, curl),
    }


def _velocity(fluid: Equation, w: State) -> list[Value]:
    """Three components, whatever the fluid has."""
    own = [(name, value) for name, value in zip(fluid.primitives, w, strict=True) if name not in tracers_of(fluid)]
    found = [value for name, value in own if name.partition("_")[0] == "velocity"]
    return [*found, 0.0, 0.0][:3]


def _curl(fluid: Equation, u: State, gradient: Sequence[State]) -> list[Value]:
    slopes = [*(_velocity(fluid, row) for row in fluid.primitive_gradient(u, gradient)), *[[0.0] * 3] * 2]
    return [slopes[j][k] - slopes[k][j] for j, k in ((1, 2), (2, 0), (0, 1))]
