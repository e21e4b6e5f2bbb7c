"""3-D runs against what is known of them. The exit status is 1 if any check fails.

python -m tools.checks.three_dimensions extrusion    2-D examples, extruded along each axis, against their 2-D runs
python -m tools.checks.three_dimensions orders       oblique waves for N = 1 to 5, on straight and curved meshes
python -m tools.checks.three_dimensions choices      every equation with every choice of the scheme
python -m tools.checks.three_dimensions sedov        the example at its full size; may follow mpiexec
"""

import argparse
import itertools
import sys
import tempfile
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

import lwmpi
from lwmpi.config import build_case, load_settings
from lwmpi.math import pi, sin
from lwmpi.mesh.mesh import SIDES, Mesh
from lwmpi.parallel.world import World
from lwmpi.simulation.loop import simulate
from lwmpi.solver.case import Case
from lwmpi.solver.solver import Solver
from tools.checks.findings import Findings, at_least, at_most, report

CUBE = {"mesh": {"domain": [[0, 1]] * 3, "elements": 4}, "time": {"end": 0.05}}
UNLIMITED = "scheme.admissibility=false"
"""Flux limiting gives each axis a share of the step, so where it acts, 3-D differs from 2-D. So does hllc-wide."""
EXTRUDED = [
    "vortex mesh.elements=[6,5]",
    "vortex mesh.elements=[6,5] scheme.method=mdrk scheme.faces=extrapolate",
    "vortex mesh.elements=[6,5] scheme.predictor=fd scheme.degree=2",
    "vortex mesh.elements=[6,5] scheme.method=fv",
    "vortex-wavy mesh.elements=[6,5] scheme.predictor=ad-element",
    "kelvin-helmholtz mesh.elements=[5,8] scheme.flux=hllc",
    "quadrants mesh.elements=[7,6] scheme.flux=hllc",
    f"quadrants mesh.elements=[7,6] scheme.indicator=modal scheme.blending=first-order scheme.flux=hllc {UNLIMITED}",
    "double-mach mesh.elements=[12,4] scheme.degree=2 scheme.blending=first-order scheme.flux=rusanov "
    f"{UNLIMITED} time.safety=0.2",
    f"cylinder mesh.elements=[5,8] scheme.flux=hll {UNLIMITED}",
    "orszag-tang mesh.elements=[5,4] equation.cleaning_speed=2 equation.damping=3",
]


def turned(items: Any, axis: int) -> list[Any]:
    """What was along x, y and z, in a frame that has z along `axis`."""
    return [items[(i - axis - 1) % 3] for i in range(3)]


def in_plane(x: Any, axis: int) -> tuple[Any, Any]:
    return x[(axis + 1) % 3], x[(axis + 2) % 3]


def turned_name(name: str, axis: int) -> str:
    return name[:-1] + "xyz"[("xyz".index(name[-1]) + axis + 1) % 3] if name[-2:] in ("_x", "_y", "_z") else name


@dataclass(frozen=True)
class ExtrudedProblem(lwmpi.Problem):
    flat: Any
    axis: int
    dimensions = (3,)

    def lifted(self, state: Any) -> tuple[Any, ...]:
        named = {turned_name(name, self.axis): w for name, w in zip(self.flat.equation.primitives, state, strict=True)}
        return tuple(named.get(name, 0.0) for name in self.equation.primitives)

    def initial(self, x: Any) -> Any:
        return self.lifted(self.flat.initial(in_plane(x, self.axis)))


@dataclass(frozen=True)
class ExtrudedBoundary(lwmpi.Boundary):
    flat: Any

    def kind(self, x: Any, t: Any) -> Any:
        return self.flat.kind(in_plane(x, self.problem.axis), t)

    def state(self, x: Any, t: Any) -> Any:
        return self.problem.lifted(self.flat.state(in_plane(x, self.problem.axis), t))


def extruded(flat: Case, axis: int) -> Case:
    """Two periodic layers, so thick that they hardly shorten the step."""

    def mapping(*x: Any) -> list[Any]:
        return turned([*flat.mesh.move(*in_plane(x, axis)), x[axis]], axis)

    domain, elements, periodic = (
        tuple(turned([*along, more], axis))
        for along, more in ((flat.mesh.domain, (0.0, 64.0)), (flat.mesh.elements, 2), (flat.mesh.periodic, True))
    )
    mesh, equation = Mesh(domain, elements, periodic, flat.mesh.mapping and mapping), flat.equation.in_dimension(3)
    names = in_plane(SIDES, axis)
    sides = {names[side.axis][side.end]: ExtrudedBoundary(boundary) for side, boundary in flat.sides.items()}
    problem = ExtrudedProblem(flat.problem, axis).on(equation, mesh)
    return replace(flat, equation=equation, problem=problem, mesh=mesh, boundaries=sides)


def extrusion_error(arguments: str, axis: int, steps: int = 40) -> tuple[float, bool]:
    """The largest difference over the largest value, after equal steps; and whether elements were blended."""

    def stepped(case: Case, count: int) -> Solver:
        solver = Solver(case, World.alone())
        solver.initialize()
        solver.advance(1e9, count)
        return solver

    name, *overrides = arguments.split()
    case = build_case(load_settings(name, overrides))
    case = replace(case, max_dt=0.4 * stepped(case, 0).next_dt, end_time=np.inf)
    flat, deep = stepped(case, steps), stepped(extruded(case, axis), steps)
    assert flat.time == deep.time
    order = [2 - (axis + i) % 3 for i in (0, 2, 1)]
    found = deep.state().transpose(6, order[0], order[0] + 3, *order[1:], *(3 + i for i in order[1:]))
    expected = {turned_name(name, axis): flat.state()[..., i] for i, name in enumerate(case.equation.variables)}
    gaps = [
        np.abs(u - expected.get(name, 0.0)).max() for name, u in zip(deep.case.equation.variables, found, strict=True)
    ]
    return float(max(gaps) / np.abs(flat.state()).max()), bool(deep.alpha().any())


def extrusion() -> Findings:
    for arguments in EXTRUDED:
        errors, blended = zip(*(extrusion_error(arguments, axis) for axis in range(3)), strict=True)
        yield f"{max(errors):.1e}{', blended' * all(blended):10} {arguments}", max(errors) < 1e-14


def twisted(x: Any, y: Any, z: Any) -> tuple[Any, ...]:
    """A periodic mapping that moves each coordinate in a way of its own."""
    a, b, c = (sin(2 * pi * each) for each in (x, y, z))
    return x + 0.03 * b * c, y + 0.02 * a * sin(2 * pi * z + 1), z + 0.025 * sin(2 * pi * (x + y))


def order_of(wave: str, degree: int, counts: tuple[int, int], curved: bool, end: float = 0.1) -> float:
    """Of an oblique wave's L2 error. The density wave has the upwind flux, as Rusanov's loses order at even degrees."""
    equation, flux, variable = ("euler", "hllc", "density") if wave == "wave" else ("mhd", "rusanov", "magnetic_z")
    config = {**CUBE, "equation": equation, "problem": wave, "scheme": {"degree": degree, "flux": flux}}
    changes = {"time.end": end, "mesh.mapping": twisted if curved else None}
    coarse, fine = (
        simulate(load_settings(config, [changes, {"mesh.elements": n}]), World.alone(), write=False).errors[variable].l2
        for n in counts
    )
    return float(np.log(coarse / fine) / np.log(counts[1] / counts[0]))


def orders() -> Findings:
    for wave, curved, degree in itertools.product(("wave", "alfven-wave"), (False, True), range(1, 6)):
        order = order_of(wave, degree, {1: (32, 40), 2: (16, 20), 3: (20, 24)}.get(degree, (9, 12)), curved)
        yield f"{order:.2f} {wave}, {'curved' if curved else 'straight'}, N = {degree}", abs(order - degree - 1) < 0.3


EQUATIONS = [
    {"name": "advection", "velocity": [1, -0.5, 0.7]},
    {"name": "rotating-advection"},
    {"name": "burgers"},
    {"name": "buckley-leverett"},
    {"name": "euler"},
    {"name": "euler-gravity"},
    {"name": "isentropic-euler"},
    {"name": "relativistic", "eos": "ryu"},
    {"name": "relativistic", "eos": "ideal"},
    {"name": "mhd"},
]
CHOICES = [
    {"scheme.flux": "hll", "scheme.degree": 1},
    {"scheme.flux": "hllc", "scheme.degree": 2, "scheme.indicator": "modal"},
    {"scheme.method": "mdrk", "scheme.blending": "first-order"},
    {"scheme.method": "fv"},
    {"scheme.predictor": "fd", "scheme.degree": 2, "scheme.faces": "extrapolate"},
    {"scheme.predictor": "ad-element", "scheme.degree": 2},
]


def drift(equation: dict[str, Any], choice: dict[str, Any]) -> float | None:
    """Of the first variable's total, with a ball in a closed, curved box. None if the equation lacks the flux."""
    config = {**CUBE, "equation": equation, "problem": {"name": "wave", "amplitude": 0}}
    plain = build_case(load_settings(config))
    if choice.get("scheme.flux", "rusanov") not in plain.equation.fluxes:
        return None
    state = dict(zip(plain.equation.primitives, plain.problem.initial((0.0,) * 3), strict=True))
    ball = {"center": [0.4, 0.5, 0.6], "radius": 0.3, "state": {name: 0.7 * value for name, value in state.items()}}
    config["problem"] = {"name": "regions", "background": state, "regions": [ball]}
    closed = {"boundaries": "wall" if plain.equation.vectors else "periodic", "mesh.mapping": twisted}
    if equation["name"] == "rotating-advection":  # its flux is not periodic, so the ball stays away from the sides
        config["problem"] = {"name": "regions", "background": {"u": 0}, "regions": [ball | {"radius": 0.1}]}
        closed |= {"mesh.elements": 12, "time.end": 1e-3, "boundaries": "given"}
    totals = simulate(load_settings(config, [closed, choice]), World.alone(), write=False).totals
    first = plain.equation.variables[0]
    return abs(totals.final[first] / totals.initial[first] - 1)


def choices() -> Findings:
    for equation, choice in itertools.product(EQUATIONS, CHOICES):
        if (found := drift(equation, choice)) is not None:
            yield f"{found:.1e} {equation} {choice}", found < 1e-13


def blast(result: Any) -> tuple[list[float], float, float]:
    """Of Sedov's: where the density falls to half its peak's height along an axis, a side's diagonal and the cube's;
    the largest asymmetry; and the change of mass or energy."""
    solution, radii, fronts = result.solution, np.linspace(0.5, 1.1, 1201), []
    for ray in np.tril(np.ones((3, 3))):
        density = solution.at(*np.outer(ray / np.linalg.norm(ray), radii))["density"]
        fronts.append(float(radii[density > (1 + density.max()) / 2].max()))
    swaps = [(*order, *(3 + i for i in order)) for order in itertools.permutations(range(3))]
    fields = [solution[name] / solution[name].max() for name in ("density", "energy")]
    asymmetry = max(np.abs(values - values.transpose(swap)).max() for values in fields for swap in swaps)
    changes = [abs(result.totals.final[name] / result.totals.initial[name] - 1) for name in ("density", "energy")]
    return fronts, float(asymmetry), max(changes)


def sedov() -> Findings:
    world = World.everyone()
    with tempfile.TemporaryDirectory() as folder:
        result = lwmpi.run("sedov-3d", {"output.directory": world.comm.bcast(folder)})
        if world.rank == 0:
            fronts, asymmetry, change = blast(result)
            placed = at_least(min(fronts), "1.015") and at_most(max(fronts), "1.017")
            yield f"{result.steps} steps; the front at {np.round(fronts, 4)}", placed
            yield f"asymmetry {asymmetry:.1e}", at_most(asymmetry, "3e-14")
            yield f"change of mass or energy {change:.1e}", at_most(change, "1e-14")


def main() -> int:
    checks = {check.__name__: check for check in (extrusion, orders, choices, sedov)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("check", choices=checks)
    return report(checks[parser.parse_args().check]())


if __name__ == "__main__":
    sys.exit(main())
