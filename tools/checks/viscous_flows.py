"""Diffusive flows whose solutions are known, as configurations for any number of elements."""

from dataclasses import dataclass
from typing import Any

import lwmpi
from lwmpi.ad.graph import substitute, symbol
from lwmpi.ad.taylor import derivative
from lwmpi.math import cos, exp, log, pi, root, sin, sqrt, tanh

Config = dict[str, Any]


@dataclass(frozen=True)
class BeckerShock(lwmpi.Problem):
    """Becker's (1922) profile for Pr = 3/4, with unit mass flux, carried along x at `drift`."""

    upstream: float = 1.0
    downstream: float = 0.5
    drift: float = 0.2
    default_boundaries = "given"

    def exact(self, x: Any, t: Any) -> Any:
        gamma, left, right = self.equation.gamma, self.upstream, self.downstream
        middle, width = sqrt(left * right), 2 * gamma * self.equation.viscosity / ((gamma + 1) * 0.75)

        def place(s: Any) -> Any:
            """Where the velocity is right + (left - right) / (1 + exp(s))."""
            above, below = (left - right) / (1 + exp(-s)), (left - right) / (1 + exp(s))
            return (
                width * (left * log(above / (left - middle)) - right * log(below / (middle - right))) / (left - right)
            )

        v = right + (left - right) / (1 + exp(root(lambda s: place(s) - (x[0] - self.drift * t), 0.0, -100.0, 100.0)))
        energy = ((gamma + 1) * middle**2 / (gamma - 1) - v**2) / (2 * gamma)
        return 1 / v, v + self.drift, (gamma - 1) * energy / v


@dataclass(frozen=True)
class BurgersFront(lwmpi.Problem):
    default_boundaries = "given"

    def exact(self, x: Any, t: Any) -> Any:
        return (0.5 - tanh((x[0] - 0.5 * t) / (2 * self.equation.viscosity)),)


@dataclass(frozen=True)
class Couette(lwmpi.Problem):
    """Between a wall at rest at y = 0 and one that slides at y = 1. The lower is at temperature 1, or `adiabatic`."""

    speed: float = 1.0
    upper_temperature: float = 1.3
    adiabatic: bool = False

    def exact(self, x: Any, t: Any) -> Any:
        gas, s = self.equation, x[1]
        heating = gas.prandtl * self.speed**2 * (gas.gamma - 1) / (2 * gas.gamma * gas.gas_constant)
        temperature = 1 + (self.upper_temperature - 1) * s + heating * s * (1 - s)
        if self.adiabatic:
            temperature = self.upper_temperature + heating * (1 - s**2)
        return 1 / (gas.gas_constant * temperature), self.speed * s, 0.0, 1.0


@dataclass(frozen=True)
class Manufactured(lwmpi.Problem):
    """Waves in every variable of a periodic unit box. The source is written from the equations in the primitives."""

    moving: bool = True
    dimensions = (1, 2, 3)
    default_boundaries = "periodic"

    def exact(self, x: Any, t: Any) -> Any:
        phases, t = [2 * pi * coordinate for coordinate in x], t if self.moving else 0.0
        velocity = [1 + 0.2 * sin(phases[i - 1] + i - t) + 0.1 * cos(phases[i] + t) for i in range(len(x))]
        return 1 + 0.1 * sin(phases[0] - t) * cos(phases[-1]), *velocity, 1 + 0.1 * cos(phases[0] + t)

    def source(self, u: Any, place: Any, time: Any) -> Any:
        gas, x, t, axes = self.equation, [symbol(f"x{i}") for i in range(len(place))], symbol("t"), range(len(place))
        rho, *v, p = self.exact(x, t)
        temperature, energy = p / rho / gas.gas_constant, p / (gas.gamma - 1) + rho * sum(q * q for q in v) / 2
        mu = gas.viscosity
        if gas.sutherland is not None:
            reference, constant = gas.sutherland.temperature, gas.sutherland.constant
            mu = mu * (temperature / reference) ** 1.5 * (reference + constant) / (temperature + constant)
        conductivity = mu * gas.gamma * gas.gas_constant / (gas.gamma - 1) / gas.prandtl
        expansion = sum(derivative(v[i], x[i]) for i in axes)
        residuals = [derivative(q, t) for q in (rho, *(rho * q for q in v), energy)]
        for j in axes:
            rates = [derivative(v[i], x[j]) + derivative(v[j], x[i]) - (i == j) * 2 / 3 * expansion for i in axes]
            stress = [mu * rates[i] - (i == j) * p for i in axes]
            power = sum(v[i] * stress[i] for i in axes) + conductivity * derivative(temperature, x[j])
            flux = rho * v[j], *(rho * v[i] * v[j] - stress[i] for i in axes), energy * v[j] - power
            residuals = [total + derivative(f, x[j]) for total, f in zip(residuals, flux, strict=True)]
        return substitute(residuals, dict(zip((*x, t), (*place, time), strict=True)))


def wave(velocity: float, diffusivity: float, dimension: int = 1) -> Config:
    return {
        "equation": {"name": "advection-diffusion", "velocity": velocity, "diffusivity": diffusivity},
        "problem": "wave",
        "mesh": {"domain": [[0, 1]] * dimension, "elements": 8},
        "time": {"end": 0.2},
    }


def becker() -> Config:
    return {
        "equation": {"name": "navier-stokes", "viscosity": 0.1, "prandtl": 0.75},
        "problem": BeckerShock(),
        "mesh": {"domain": [[-1, 1]], "elements": 8},
        "time": {"end": 0.3},
    }


def burgers() -> Config:
    return becker() | {"equation": {"name": "viscous-burgers", "viscosity": 0.15}, "problem": BurgersFront()}


def couette(adiabatic: bool = False) -> Config:
    problem = Couette(adiabatic=adiabatic)
    lower = {"name": "no-slip", "temperature": None if adiabatic else 1.0}
    upper = {"name": "no-slip", "temperature": problem.upper_temperature, "velocity": [problem.speed, 0]}
    return {
        "equation": {"name": "navier-stokes", "viscosity": 0.1},
        "problem": problem,
        "mesh": {"domain": [[0, 1], [0, 1]], "elements": 4},
        "boundaries": {"left": "periodic", "right": "periodic", "bottom": lower, "top": upper},
        "time": {"end": 1.0},
    }


def manufactured(dimension: int, moving: bool = False) -> Config:
    return {
        "equation": {"name": "navier-stokes", "viscosity": 0.02, "sutherland": {"temperature": 1.1, "constant": 0.4}},
        "problem": Manufactured(moving),
        "mesh": {"domain": [[0, 1]] * dimension, "elements": 4, "mapping": {"name": "wavy", "amplitude": 0.03}},
        "time": {"end": 0.05},
    }
