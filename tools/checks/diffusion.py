"""Diffusion and open sides against what is known of them. The exit status is 1 if any check fails.

python -m tools.checks.diffusion orders              N = 1 to 5 on exact solutions, with default settings
python -m tools.checks.diffusion stability           noise at the default step, over Péclet numbers, meshes and sides
python -m tools.checks.diffusion open                uniform flows, a pulse of sound and an atmosphere
python -m tools.checks.diffusion cavity RUN CSV      a run against y,u_re100,u_re1000,x,v_re100,v_re1000 (Ghia et al.)
python -m tools.checks.diffusion taylor-green RUN CSV   a run against t,kinetic_energy,dissipation
python -m tools.checks.diffusion shock-tube RUN      a run against the wall density of Daru and Tenaud
"""

import argparse
import itertools
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

import lwmpi
from lwmpi.config import build_case, load_settings
from lwmpi.math import exp
from lwmpi.parallel.world import World
from lwmpi.simulation.loop import simulate
from lwmpi.solver.solver import Solver
from tools.checks import viscous_flows as flows
from tools.checks.findings import Findings, at_most, reaches_orders, report, rounds_to

UNLIMITED = {"scheme.blending": "none", "scheme.admissibility": False}
STILL = {"name": "regions", "background": {"density": 1, "velocity": 0, "pressure": 1}}
SIDES = {
    "scalar": [
        ["periodic"] * 4,
        ["given", "fixed-flux", "far-field", "given"],
        ["fixed-flux", "far-field", "outflow", "outflow"],
    ],
    "gas": [
        ["periodic"] * 4,
        ["given", "far-field", "no-slip", {"name": "no-slip", "temperature": 1.0}],
        ["far-field", {"name": "pressure-outlet", "pressure": 1.0}, "wall", "outflow"],
    ],
}
ORDERS = {
    "heat": "2.00 3.01 4.00 5.01 6.01",
    "advection-diffusion": "1.96 3.05 3.99 5.03 6.00",
    "Becker's shock": "1.96 2.80 3.97 4.77 6.31",
    "Couette": "1.90 2.79 3.88 4.82 5.78",
    "manufactured, 2-D": "2.01 2.96 4.16 4.88 6.07",
    "manufactured, 3-D": "2.03 2.91 4.16 4.93 6.15",
}
FULL_ORDERS = "1.70 2.70 3.70 4.70 5.70"
"""For a flow that the docs give no figures of."""
REFLECTED = {0: "1e-6", 0.5: "3e-4", -0.5: "1e-6"}
"""By Mach number, the share of a pulse that comes back."""
CAVITY = {1000: ("0.011", "0.013", "50.5"), 100: ("0.009", "0.009", "12.6")}
"""By Reynolds number: the velocities' error, that beside the right wall, and the time at which the flow is steady."""


def error(config: flows.Config, *overrides: Any) -> float:
    """The largest L2 error of the variables."""
    result = simulate(load_settings(config, list(overrides)), World.everyone(), write=False)
    return max(norms.l2 for norms in result.errors.values())


def order(config: flows.Config, counts: tuple[int, int], *overrides: Any) -> float:
    coarse, fine = (error(config, {"mesh.elements": count}, *overrides) for count in counts)
    return float(np.log(coarse / fine) / np.log(counts[1] / counts[0]))


def orders() -> Findings:
    """The pairs of meshes are by degree, from 1."""
    lines, squares = [(32, 64)] * 4 + [(16, 32)], [(24, 32)] * 2 + [(12, 16)] * 3
    cases = {
        "heat": (flows.wave(0, 0.1), lines),
        "advection-diffusion": (flows.wave(1, 0.1), lines),
        "Burgers' front": (flows.burgers(), lines),
        "Becker's shock": (flows.becker(), lines),
        "Couette": (flows.couette(), [(8, 16)] * 2 + [(4, 8)] * 3),
        "Couette, adiabatic": (flows.couette(adiabatic=True), [(8, 16)] * 2 + [(4, 8)] * 3),
        "manufactured, 2-D": (flows.manufactured(2, moving=True), squares),
        "manufactured, 3-D": (flows.manufactured(3), [(16, 20), (12, 16), (10, 12), (8, 10), (8, 10)]),
    }
    for name, (config, meshes) in cases.items():
        found = [order(config, counts, {"scheme.degree": degree}) for degree, counts in enumerate(meshes, 1)]
        yield reaches_orders(name, found, ORDERS.get(name, FULL_ORDERS))


def started(config: flows.Config, *overrides: Any) -> Solver:
    solver = Solver(build_case(load_settings(config, list(overrides))), World.everyone())
    solver.initialize()
    return solver


def growth(config: flows.Config, *overrides: Any, steps: int = 1500) -> float:
    """The factor by which small noise on a steady state grows, without limiters to hide it."""
    solver = started(config, UNLIMITED, *overrides)
    steady = solver.state().copy()
    noise = 1e-6 * np.random.default_rng(0).standard_normal(steady.shape)
    solver.restore(steady + noise, 0.0, 0, 0)
    try:
        while solver.step < steps:
            solver.advance(1e30, steps - solver.step)
    except lwmpi.RunError:
        return np.inf
    return float(np.std(solver.state() - steady) / np.std(noise))


def skewed(x: Any, y: Any, *z: Any) -> tuple[Any, ...]:
    """By 60°."""
    return x + 1.732 * y, y, *z


def at_rest(name: str, peclet: float, sides: Any, **mesh: Any) -> flows.Config:
    """A "scalar" or a "gas" on 4 × 4 elements of width one. `sides` are the left, right, bottom and top."""
    equation, problem = {"name": "navier-stokes", "viscosity": 1 / (peclet or 1e-4)}, STILL
    if name == "scalar":
        equation = {"name": "advection-diffusion", "velocity": float(peclet), "diffusivity": 1.0}
        problem = STILL | {"background": {"u": 1}}
    boundaries = dict(zip(("left", "right", "bottom", "top"), sides, strict=True))
    mesh = {"domain": [[0, 4], [0, 4]], "elements": 4} | mesh
    return {"equation": equation, "problem": problem, "mesh": mesh, "boundaries": boundaries, "time": {"end": 1}}


def stability() -> Findings:
    schemes = [{"scheme.degree": n} for n in (3, 1, 2, 5)]
    schemes += [{"scheme.time_order": 2}, {"scheme.method": "mdrk"}, {"scheme.method": "fv"}]
    meshes = [
        {},
        {"domain": [[0, 4], [0, 400]]},
        {"domain": [[0, 400], [0, 4]]},
        {"mapping": "wavy"},
        {"mapping": skewed},
    ]
    for scheme, (name, choices) in itertools.product(schemes, SIDES.items()):
        found = {
            f"{mesh}, {sides}, Péclet {peclet:g}": growth(at_rest(name, peclet, sides, **mesh), scheme)
            for mesh, sides, peclet in itertools.product(meshes, choices, (0, 3, 10, 30, 1e6))
        }
        worst = max(found, key=found.__getitem__)
        yield f"{name}, {scheme}: noise ends at most {found[worst]:.3g} times, on {worst}", found[worst] < 2


@dataclass(frozen=True)
class Pulse(lwmpi.Problem):
    """Of sound, which runs to the right through a gas of unit sound speed."""

    mach: float = 0.0
    size: float = 1e-3

    def initial(self, x: Any) -> Any:
        wave = self.size * exp(-(((x[0] - 0.5) / 0.08) ** 2))
        return 1 + wave, self.mach + wave, 1 / 1.4 + wave


@dataclass(frozen=True)
class Atmosphere(lwmpi.Problem):
    def initial(self, x: Any) -> Any:
        return exp(-x[0]), 0.0, exp(-x[0])


def reflection(mach: float, *overrides: Any) -> float:
    """What is left of the pulse's pressure once it has gone."""
    config = {"equation": "euler", "problem": Pulse(mach), "mesh": {"domain": [[0, 1]], "elements": 24}}
    solver = started(config | {"boundaries": "far-field", "time": {"end": 1}}, *overrides)
    while solver.time < 0.9 / (1 + mach):
        solver.advance(0.9 / (1 + mach), 1000)
    pressure = solver.case.equation.to_primitives(np.moveaxis(solver.state(), -1, 0))[-1]
    return float(np.abs(pressure - 1 / 1.4).max() / Pulse.size)


def drift(side: str, crossings: float, *overrides: Any, velocity: Any = (0.3, 0.2)) -> float:
    """Of a uniform flow, while its gas crosses the unit square so many times."""
    problem = STILL | {"background": {"density": 1, "velocity": list(velocity), "pressure": 1}}
    config = {"equation": "euler", "problem": problem, "mesh": {"domain": [[0, 1], [0, 1]], "elements": 8}}
    solver, end = started(config | {"boundaries": side, "time": {"end": 1}}, *overrides), crossings / velocity[0]
    uniform = solver.state().copy()
    while solver.time < end:
        solver.advance(end, 1000)
    return float(np.abs(solver.state() - uniform).max())


def atmosphere(top: str, end: float = 20) -> tuple[float, list[str]]:
    """The share by which its mass changes, and the run's warnings."""
    config = {"equation": "euler-gravity", "problem": Atmosphere(), "mesh": {"domain": [[0, 3]], "elements": 20}}
    config |= {"boundaries": {"left": "wall", "right": top}, "time": {"end": end}}
    result = simulate(load_settings(config), World.everyone(), write=False)
    return result.totals.final["density"] / result.totals.initial["density"] - 1, list(result.warnings)


def open_sides() -> Findings:
    fluxes, sides = ("rusanov", "hll", "hllc"), ("far-field", "outflow")
    for side, flux, limiters in itertools.product(sides, fluxes, ({}, UNLIMITED)):
        found = drift(side, 100, {"scheme.flux": flux}, limiters)
        yield f"{side}, {flux}, {'no ' * bool(limiters)}limiters: a uniform flow drifts by {found:.1e}", found < 1e-13
    for flux, mach in itertools.product(fluxes, REFLECTED):
        found = reflection(mach, {"scheme.flux": flux})
        yield f"{flux}, Mach {mach}: {found:.1e} of a pulse comes back", at_most(found, REFLECTED[mach])
    change, _ = atmosphere("far-field")
    yield f"an atmosphere's mass changes by {change:.1e} under far-field", at_most(abs(change), "3e-9")
    change, warnings = atmosphere("outflow")
    yield f"by {change:.1e} under outflow, with {warnings}", abs(change) < 1e-5 or "atmosphere" in str(warnings)


def table(path: Path) -> Any:
    return np.genfromtxt(path, delimiter=",", names=True)


def cavity(run: Path, csv: Path) -> Findings:
    solution, known = lwmpi.load(run), table(csv)[1:-1]
    reynolds = round(1 / solution.settings["equation"]["viscosity"])
    if reynolds not in CAVITY:
        yield f"there are figures for Re in {list(CAVITY)}, but not for {reynolds}", False
        return
    within, at_wall, steady = CAVITY[reynolds]
    along = np.abs(solution.at(0.5, known["y"])["velocity_x"] - known[f"u_re{reynolds}"])
    across = np.abs(solution.at(known["x"], 0.5)["velocity_y"] - known[f"v_re{reynolds}"])
    stopped = solution.time < solution.settings["time"]["end"]
    yield f"Re = {reynolds}: ended at t = {solution.time:.4g}", stopped and rounds_to(solution.time, steady)
    yield f"u is within {along.max():.4f}", along.max() <= float(within)
    for name, near, bound in (("away from", known["x"] < 0.9, within), ("beside", known["x"] >= 0.9, at_wall)):
        yield f"v is within {across[near].max():.4f} {name} the right wall", across[near].max() <= float(bound)


def taylor_green(run: Path, csv: Path) -> Findings:
    history, known = table(run / "history.csv"), table(csv)
    time, energy = history["time"], history["total_kinetic_energy"] / (2 * np.pi) ** 3
    early = known[known["t"] <= 5]
    miss = np.abs(np.interp(early["t"], time, energy) / early["kinetic_energy"] - 1).max()
    yield f"the kinetic energy is within {miss:.3%} to t = 5", miss < 0.012
    decay, peak = -np.gradient(energy, time), known[known["dissipation"].argmax()]
    height, when = decay.max() / peak["dissipation"], time[decay.argmax()]
    yield f"-dE/dt peaks at {decay.max():.4g}, against {peak['dissipation']:.4g}", abs(height - 1) < 0.12
    yield f"it does so at t = {when:.4g}, against {peak['t']:.4g}", abs(when / peak["t"] - 1) < 0.12
    yield f"it reached t = {time[-1]:g}, with {history['blended_share'].max():.1%} blended at most", time[-1] >= 11


def shock_tube(run: Path) -> Findings:
    solution, history = lwmpi.load(run), table(run / "history.csv")
    for place, wanted, figure, pick in (
        (0.658, 37.0, "37.1", np.argmin),
        (0.732, 108.4, "108.7", np.argmax),
        (0.862, 117.7, "117.3", np.argmax),
    ):
        x = place + np.linspace(-0.03, 0.03, 301)
        density = solution.at(x, 0.0)["density"]
        found = density[pick(density)]
        yield f"{found:.2f} at x = {x[pick(density)]:.3f}, against {wanted} at {place}", rounds_to(found, figure)
    least = min(history["min_density"].min(), history["min_pressure"].min())
    yield f"density and pressure stay above {least:.3g}", least > 0
    change = max(np.ptp(history[name]) / history[name][0] for name in ("total_density", "total_energy"))
    yield f"mass and energy change by {change:.1e}", at_most(change, "3e-14")


def main() -> int:
    checks: dict[str, Any] = {"orders": orders, "stability": stability, "open": open_sides, "cavity": cavity}
    checks |= {"taylor-green": taylor_green, "shock-tube": shock_tube}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("check", choices=checks)
    parser.add_argument("paths", nargs="*", type=Path)
    arguments = parser.parse_args()
    return report(checks[arguments.check](*arguments.paths))


if __name__ == "__main__":
    sys.exit(main())
