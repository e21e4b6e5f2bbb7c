"""Flows that try the limiters, each measured against what is known of it."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from lwmpi import Equation, Problem
from lwmpi.math import cos, pi, sin, where
from lwmpi.solver.kernels.arrays import Count
from lwmpi.solver.solver import Solver
from tools.checks.defaults import config, march, started

LOW, HIGH = pi / 4, 3.5 * pi


class Rotating(Equation):
    """Of Kurganov, Petrova and Popov (2007). Neither flux is convex."""

    variables = ("u",)

    def flux(self, u, axis):
        return ((sin, cos)[axis](u[0]),)

    def max_speed(self, u, axis):
        return 1.0


class Disc(Problem):
    def initial(self, x):
        return (where(x[0] ** 2 + x[1] ** 2 < 1, HIGH, LOW),)


@dataclass(frozen=True)
class Duct(Problem):
    """A shock at x = 5 runs into gas that is a little uneven for 4 units, as in Quirk's (1994) test."""

    ratio: float

    def initial(self, x):
        (density, velocity, _), behind = behind_shock(self.ratio), x[0] < 5
        noise = 1 + 1e-3 * np.random.default_rng(0).uniform(-1, 1, x[0].shape) * (abs(x[0] - 7) < 2)
        return noise * where(behind, density, 1.0), where(behind, velocity, 0.0), 0.0, where(behind, self.ratio, 1.0)


@dataclass(frozen=True)
class Standing(Problem):
    """A shock at rest, in gas whose density starts uneven by a millionth."""

    ratio: float
    at: float

    def boundary(self, x, t):
        (density, velocity, speed), ahead = behind_shock(self.ratio), x[0] < self.at
        return where(ahead, 1.0, density), where(ahead, speed, speed - velocity), 0.0, where(ahead, 1.0, self.ratio)

    def initial(self, x):
        density, *others = self.boundary(x, 0.0)
        return density * (1 + 1e-6 * np.random.default_rng(1).uniform(-1, 1, x[0].shape)), *others


def nodes(solver: Solver) -> list[np.ndarray]:
    element = solver.model.element
    return np.broadcast_arrays(*solver.case.mesh.coordinates(solver.box.indices(), element.degree, element.points))


def primitives(solver: Solver, time: float) -> list[np.ndarray]:
    return list(solver.case.equation.to_primitives(tuple(np.moveaxis(march(solver, time), -1, 0).copy())))


def mean(solver: Solver, values: np.ndarray) -> float:
    """On a box."""
    element = solver.model.element
    return float(np.mean(values.reshape(-1, element.nodes) @ element.tensor_weights(element.dimension)))


def behind_shock(ratio: float) -> tuple[float, float, float]:
    """The density and velocity behind a shock of that pressure ratio, and its speed, in still air with ρ = p = 1."""
    density, speed = (6 * ratio + 1) / (ratio + 6), (1.2 * ratio + 0.2) ** 0.5
    return density, speed * (1 - 1 / density), speed


def ringing(ratio: float, degree: int, elements: int = 100) -> float:
    """The pressure's largest overshoot near a shock, as a share of its jump."""
    density, velocity, speed = behind_shock(ratio)
    left, right = (
        {"density": density, "velocity": velocity, "pressure": ratio},
        {"density": 1, "velocity": 0, "pressure": 1},
    )
    tube = config("euler", {"name": "riemann", "at": 0.1, "left": left, "right": right})
    solver, most = started(tube, {"mesh.elements": elements, "scheme.degree": degree}), 0.0
    for way in np.linspace(0.2, 0.8, 37):
        pressure = primitives(solver, way / speed)[-1][nodes(solver)[0] > way + 0.02]
        most = max(most, pressure.max() - ratio, 1 - pressure.min())
    return most / (ratio - 1)


def duct_velocity(degree: int, length: int = 200) -> float:
    """The largest across a duct, over that along it, behind a Mach 6 shock."""
    (_, velocity, speed), sides = behind_shock(ratio := 41.83), {"left": "outflow", "right": "outflow"}
    duct = config("euler", Duct(ratio), domain=[[0, length], [0, 5]])
    settings = {"mesh.elements": [length, 5], "boundaries": sides | {"bottom": "wall", "top": "wall"}}
    solver = started(duct, settings | {"scheme.degree": degree})
    return float(np.abs(primitives(solver, (length - 20) / speed)[2]).max() / velocity)


def standing_velocity(mach: float, at: float, degree: int) -> float:
    """The largest across a duct, over the inflow's, after ten times the time in which that would pass through."""
    speed = behind_shock(ratio := (7 * mach**2 - 1) / 6)[2]
    sides = {"left": "given", "right": "given", "bottom": "wall", "top": "wall"}
    duct = config("euler", Standing(ratio, at), domain=[[0, 2], [0, 1]])
    solver = started(duct, {"mesh.elements": [16, 8], "boundaries": sides, "scheme.degree": degree})
    return float(np.abs(primitives(solver, 20 / speed)[2]).max() / speed)


def bow_shock(elements: tuple[int, int]) -> tuple[float, float]:
    """At Mach 20: the pressure at the nose over Rayleigh's pitot pressure, and the pressure's asymmetry."""
    changes = {"problem.background.velocity": [20, 0], "mesh.domain": [[1, 2], [0.6 * pi, 1.4 * pi]]}
    pressure = primitives(started("cylinder", changes | {"mesh.elements": list(elements)}), 1.5)[-1]
    asymmetry = np.abs(pressure - pressure[::-1, :, ::-1]).max() / pressure.max()
    return float(pressure[elements[1] // 2, 0, 0, 0] / 515.48), float(asymmetry)


def compound_wave_error(degree: int, elements: int, equation: Equation | None = None) -> float:
    """The relative L1 error of u_t + (sin u)_x = 0 against Osher's formula for the entropy solution."""
    equation = equation or Rotating()
    left, right = (dict.fromkeys(equation.variables, value) for value in (LOW, HIGH))
    jump = {"name": "riemann", "at": 0, "left": left, "right": right}
    solver = started(config(equation, jump, domain=[[-2, 2]]), {"mesh.elements": elements, "scheme.degree": degree})
    u = np.linspace(LOW, HIGH, 4001)
    exact = u[np.argmin(np.sin(u) - nodes(solver)[0][..., None] * u, axis=-1)]
    return mean(solver, np.abs(primitives(solver, 1.0)[0] - exact)) / mean(solver, exact)


def rotating_wave_difference(degree: int, points: int) -> float:
    """The mean difference from the first-order scheme, which is monotone, on four times as many points an axis."""
    wave, elements = config(Rotating(), Disc(), domain=[[-2, 2], [-2.5, 1.5]]), points // (degree + 1)
    solver = started(wave, {"mesh.elements": elements, "scheme.degree": degree})
    monotone = march(started(wave, {"mesh.elements": 4 * points, "scheme.method": "fv"}), 1.0).reshape(4 * points, -1)
    x, y = (((each - lowest) * points).astype(int) for each, lowest in zip(nodes(solver), (-2, -2.5), strict=True))
    return mean(solver, np.abs(primitives(solver, 1.0)[0] - monotone[y, x])) / (HIGH - LOW)


def eddies_energy(degree: int, elements: int, end: float, **changes: Any) -> tuple[np.ndarray, bool]:
    """The inviscid Taylor-Green vortex's kinetic energy over its first, every quarter of a unit of time; and
    whether any element was scaled, of which a run without blending warns."""
    box = config("euler", {"name": "taylor-green", "mach": 0.2}, end, [[0, 2 * pi]] * 3)
    solver, energies = started(box, {"mesh.elements": elements, "scheme.degree": degree} | changes), []
    for time in np.arange(0, end + 0.1, 0.25):
        u = np.moveaxis(march(solver, time), -1, 0)
        energies.append(mean(solver, (u[1:4] ** 2).sum(axis=0) / u[0]))
    return np.array(energies) / energies[0], solver.account().share(Count.SCALED) > 0


def rise(energies: np.ndarray) -> float:
    """The most by which they exceed an earlier one."""
    return float((energies / np.minimum.accumulate(energies)).max() - 1)
