"""Physics written as a user would, proved by its order of convergence."""

from dataclasses import dataclass

import numpy as np
import pytest

import lwmpi
from lwmpi import Equation, Problem
from lwmpi.equations.burgers import Burgers
from lwmpi.equations.shallow_water import ShallowWater
from lwmpi.math import cos, pi, sin
from lwmpi.mesh.mesh import Mesh
from lwmpi.problems.riemann import Riemann


@dataclass(frozen=True)
class Forced(Problem):
    """Burgers' equation with a source in u, x and t, made for a wave that runs against the flow."""

    default_boundaries = "periodic"

    def exact(self, x, t):
        return (2 + 0.5 * sin(2 * pi * (x[0] + t)),)

    def source(self, u, x, t):
        return (pi * cos(2 * pi * (x[0] + t)) * (1 + u[0]) + self.exact(x, t)[0] ** 2 - u[0] ** 2,)


@dataclass(frozen=True)
class Breathing(Equation):
    """Advection at the speed (1 + cos(3t)/2) / (1 + cos(2πx)/4)."""

    variables = ("u",)

    def max_speed(self, u, axis, x, t):
        return (1 + cos(3 * t) / 2) / (1 + cos(2 * pi * x[0]) / 4)

    def flux(self, u, axis, x, t):
        return (self.max_speed(u, axis, x, t) * u[0],)


@dataclass(frozen=True)
class Carried(Problem):
    """With X and T the integrals of the speed's denominator and numerator, u = X' g(X - T) solves `Breathing`."""

    default_boundaries = "periodic"

    def exact(self, x, t):
        phase = x[0] + sin(2 * pi * x[0]) / (8 * pi) - t - sin(3 * t) / 6
        return ((1 + cos(2 * pi * x[0]) / 4) * sin(2 * pi * phase),)


# The equation, the problem, the boundaries, and the variable to measure.
SMOOTH = {
    "source": (Burgers(), Forced(), "periodic", "u"),
    "flux-in-x-and-t": (Breathing(), Carried(), "periodic", "u"),
    "boundary-data": ({"name": "euler"}, {"name": "wave"}, "given", "density"),
    "relativistic-wave": ({"name": "relativistic"}, {"name": "wave"}, "periodic", "density"),
    "alfven-wave": ({"name": "mhd"}, {"name": "alfven-wave"}, "periodic", "magnetic_y"),
}
SCHEMES = {"N=2": {"degree": 2}, "N=3": {"degree": 3}, "mdrk": {"method": "mdrk", "degree": 3}}


def order(run, name, scheme, elements=24):
    equation, problem, boundaries, variable = SMOOTH[name]
    config = {
        "equation": equation,
        "problem": problem,
        "mesh": {"domain": [[0, 1]], "elements": [1]},
        "boundaries": boundaries,
        "scheme": {"blending": "none", "admissibility": False, **scheme},
        "time": {"end": 0.5},
    }
    coarse, fine = (run(config, [n]).errors[variable].l2 for n in (elements, 2 * elements))
    return np.log2(coarse / fine)


@pytest.mark.parametrize("scheme", SCHEMES.values(), ids=SCHEMES)
@pytest.mark.parametrize("name", SMOOTH)
def test_smooth_solutions_converge_at_the_design_order(run, name, scheme):
    assert order(run, name, scheme) == pytest.approx(scheme["degree"] + 1, abs=0.3)


USER_FILE = """
from dataclasses import dataclass
from lwmpi import Equation
from lwmpi.math import sqrt

@dataclass(frozen=True)
class ShallowWater(Equation):
    gravity: float = 9.81
    variables = ("depth", "discharge")

    def flux(self, u, axis):
        h, q = u
        return q, q * q / h + self.gravity * h**2 / 2

    def max_speed(self, u, axis):
        return abs(u[1] / u[0]) + sqrt(self.gravity * u[0])

    def constraints(self, u):
        return (u[0],)
"""
USER_CONFIG = """
equation: {name: "water.py:ShallowWater"}
problem: {name: riemann, at: 0, left: {depth: 2, discharge: 0}, right: {depth: 0.5, discharge: 0}}
mesh: {domain: [[-10, 10]], elements: [100]}
time: {end: 1.5}
"""


def test_a_users_shallow_water_solves_a_dam_break_on_two_ranks(command, tmp_path):
    (tmp_path / "water.py").write_text(USER_FILE)
    (tmp_path / "dam.yaml").write_text(USER_CONFIG)
    finished = command("run", "dam.yaml", ranks=2)
    assert finished.returncode == 0, finished.stderr
    solution = lwmpi.load(tmp_path / "runs" / "dam")
    dam = Riemann({"depth": 2, "velocity": 0}, {"depth": 0.5, "velocity": 0}, at=0)
    depth, _ = dam.on(ShallowWater(), Mesh(((-10, 10),), (1,), (False,))).exact(solution.coordinates, 1.5)
    assert np.average(abs(solution["depth"] - depth), weights=solution.weights) < 3e-3


def test_a_dam_break_onto_a_nearly_dry_bed_keeps_its_velocity_bounded(run):
    result = run("dam-break", **{"problem.right.depth": 1e-9, "time.end": 0.8})
    assert result.errors["depth"].relative_l1 < 0.005
    assert result.solution["velocity"].max() < 1.5 * 2 * np.sqrt(9.81 * 2)  # the front runs at twice the sound speed
