"""Graded meshes, and flows that try local steps and the search for steady states."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

import lwmpi
from lwmpi.config import load_settings
from lwmpi.equations import Euler
from lwmpi.math import sqrt
from tools.checks.balance_laws import Config, box
from tools.checks.diffusion import started

LOCAL, GLOBAL = ({"time.stepping": name} for name in ("local", "global"))


def graded(domain: Sequence[Sequence[float]], *widths: Sequence[float]) -> dict[str, Any]:
    """A mapping that gives equal stretches of the first axes these relative widths."""
    tables = [
        np.interp(np.cumsum([0, *each]), [0, sum(each)], ends) for each, ends in zip(widths, domain, strict=False)
    ]

    def mapping(*x: Any) -> tuple[Any, ...]:
        bent = (np.interp(a, np.linspace(t[0], t[-1], len(t)), t) for a, t in zip(x, tables, strict=False))
        return *bent, *x[len(tables) :]

    return {"mesh.mapping": mapping}


def funnel(ratio: float, levels: int = 5) -> list[float]:
    """Widths that fall by that ratio, and rise again."""
    return [ratio ** abs(i) for i in range(1 - levels, levels - 1)]


def stretched(config: Config | str, widths: Sequence[float], *overrides: Any) -> dict[str, Any]:
    """Those widths along the first axis of a case's domain."""
    return graded(load_settings(config, list(overrides)).mesh.domain, widths)


def at_rest(name: str, dimension: int) -> Config:
    """A uniform state, in a periodic box whose elements are about one wide."""
    gas = {"density": 1.4, "velocity": [0.3, 0.2][:dimension], "pressure": 1}
    equation, state = {
        "advection": ("advection", {"u": 1}),
        "heat": ({"name": "advection-diffusion", "velocity": 0, "diffusivity": 1}, {"u": 1}),
        "euler": ("euler", gas),
        "navier-stokes": ({"name": "navier-stokes", "viscosity": 0.3}, gas),
    }[name]
    count = 24 if dimension == 1 else 6
    return box(equation, {"name": "regions", "background": state}, [[0, count]] * dimension, count, "periodic", 1)


def energy(u: np.ndarray, rest: np.ndarray) -> np.ndarray:
    """Of a small disturbance, at each node. For the gas it is Chu's, which the linearised equations never raise."""
    if u.shape[-1] == 1:
        return (u - rest)[..., 0] ** 2
    gas = Euler().in_dimension(u.shape[-1] - 2)
    density, *velocity, pressure = np.subtract(*(gas.to_primitives(np.moveaxis(each, -1, 0)) for each in (u, rest)))
    return pressure**2 / 1.4 + 1.4 * np.square(velocity).sum(axis=0) + (pressure - density) ** 2 / 0.56


def noise_growth(config: Config, seed: int, cycles: int, *overrides: Any) -> tuple[float, int]:
    """Over that many cycles after the first hundred, on a mesh of random widths from 1 to 8; and its levels."""
    random, mesh = np.random.default_rng(seed), config["mesh"]
    widths = 8 ** random.random((len(mesh["domain"]), mesh["elements"]))
    solver = started(config, LOCAL, graded(mesh["domain"], *widths), {"scheme.blending": "none"}, *overrides)
    rest, sizes, element = solver.state().copy(), [], solver.model.element
    volumes = solver.case.mesh.points(solver.box, element.degree, element.points)[1]
    volumes = volumes * element.tensor_weights(element.dimension).reshape(volumes.shape[element.dimension :])
    solver.restore(rest + 1e-7 * random.uniform(-1, 1, rest.shape), 0.0, 0, 0)
    for last in np.cumsum([100, cycles]) * solver.cycle_steps:
        while solver.step < last:
            solver.advance(1e30, last - solver.step)
        sizes.append(np.sqrt((volumes * energy(solver.state(), rest)).sum()))
    return float(sizes[1] / sizes[0]), len(solver.block.levels)


def nozzle_area(x: Any) -> Any:
    return 1 + 2.2 * (x - 0.5) ** 2


def nozzle_mapping(x: Any, y: Any) -> tuple[Any, Any]:
    return x, y * nozzle_area(x)


@dataclass(frozen=True)
class Reservoir(lwmpi.Boundary):
    """Gas of unit density and pressure flows in without loss."""

    def state(self, x, t, inside, normal):
        ratio = 1 - (inside[1] ** 2) / 7
        return ratio**2.5, inside[1], 0.0, ratio**3.5


def nozzle(back_pressure: float, elements: int = 24) -> Config:
    """Half of a slender Laval nozzle, from rest. It chokes below a back pressure of 0.89."""
    gas = {"name": "regions", "background": {"density": 1, "velocity": 0, "pressure": 1}}
    sides = {"name": "wall", "left": Reservoir(), "right": {"name": "pressure-outlet", "pressure": back_pressure}}
    mesh = {"domain": [[0, 1], [0, 0.04]], "elements": [elements, 1], "mapping": nozzle_mapping}
    time = {"stepping": "steady", "steady": 1e-9}
    return {"equation": "euler", "problem": gas, "mesh": mesh, "boundaries": sides, "time": time}


def nozzle_flow(back_pressure: float) -> float:
    """The mass flow for a unit of the throat's area, by the theory of one-dimensional flow."""
    density = back_pressure ** (1 / 1.4)
    choked = sqrt(1.4) / 1.2**3
    return float(min(choked, nozzle_area(1.0) * density * sqrt(7 * (1 - back_pressure / density))))
