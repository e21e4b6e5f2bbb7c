"""What keeping a tracer within its bounds costs, and how it is counted."""

import json
from dataclasses import dataclass

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import lwmpi
from lwmpi.cli.report import summary
from lwmpi.equations import Advection
from lwmpi.math import pi, sin
from lwmpi.solver.account import completed
from tools.checks import balance_laws as laws
from tools.checks.balance import WAVY, lost, run

GAS, WATER = ({"name": name, "tracers": ["dye"]} for name in ("euler", "shallow-water"))
DYED_SOD = {"equation.tracers": ["dye"], "problem.left.dye": 1, "mesh.elements": 40}


class Fraction(Advection):
    def bounds(self, u):
        return u[0], 1 - u[0]


class Product(Advection):
    def bounds(self, u):
        return (u[0] * (1 - u[0]),)


class Mixture(lwmpi.Equation):
    variables = ("a", "b")

    def flux(self, u, axis):
        return u

    def max_speed(self, u, axis):
        return 1.0

    def bounds(self, u):
        return u[0], u[1], 1 - u[0] - u[1]


@dataclass(frozen=True)
class Touching(lwmpi.Problem):
    """The fraction touches 1, and is flat where it touches 0."""

    def exact(self, x, t):
        phase, velocity = 2 * pi * (sum(x) - len(x) * t), [1.0] * len(x)
        dye, names = (0.5 + 0.5 * sin(phase)) ** 2, self.equation.variables
        if "density" in names:
            return {"density": 1 + 0.5 * sin(phase + 1), "velocity": velocity, "pressure": 1.0, "dye": dye}
        if "depth" in names:
            return {"depth": 1.0, "velocity": velocity, "dye": dye}
        return (0.5 * dye, 0.25 + 0.1 * sin(phase)) if "b" in names else (dye,)


def cost(config, name, *overrides):
    limited, free = (run(config, *overrides, {"scheme.admissibility": on}) for on in (True, False))
    assert min(limited.minima.values()) > -1e-15
    assert lost(limited, name) < 1e-13
    assert free.bounded_share == 0
    return limited.errors[name].l2 / free.errors[name].l2, limited.bounded_share


@pytest.mark.parametrize(
    ("equation", "name", "dimension", "degree", "changes"),
    [
        (GAS, "dye_density", 1, 3, {}),
        (WATER, "dye_depth", 1, 2, {}),
        (Fraction(), "u", 1, 1, {}),
        (Fraction(), "u", 1, 5, {}),
        (Product(), "u", 1, 3, {}),
        (Mixture(), "b", 1, 1, {}),
        (Fraction(), "u", 2, 2, WAVY),
    ],
)
def test_a_smooth_tracer_keeps_its_accuracy(equation, name, dimension, degree, changes):
    for count in (4, 16):
        config = laws.box(equation, Touching(), [[0, 1]] * dimension, count, "periodic", 0.5)
        ratio, share = cost(config, name, changes, {"scheme": {"degree": degree, "blending": "none"}})
        assert ratio < 1.5
        assert share > 0


def test_a_thin_gas_does_not_spoil_its_dye():
    class Thin(lwmpi.Problem):
        def exact(self, x, t):
            density, dye = (1 + 0.98 * sin(2 * pi * (x[0] + x[1] + shift - 0.3 * t)) for shift in (0, 0.2))
            return {"density": density, "velocity": [0.1, 0.2], "pressure": 20.0, "dye": dye / 2}

    result = run(laws.box(GAS, Thin(), [[0, 1]] * 2, 2, "periodic", 2), {"scheme.degree": 5})
    assert result.errors["dye_density"].l2 < 1.5 * 0.006  # that without limiters


@settings(max_examples=10)
@given(seed=st.integers(0, 1000))
def test_rough_fractions_stay_within_their_bounds_and_are_conserved(seed):
    class Rough(lwmpi.Problem):
        def initial(self, x):
            a, b = np.clip(np.random.default_rng(seed).uniform(-1, 2, (2, *x[0].shape)), 0, 1)
            return a, b * (1 - a) * (1 - 1e-15)

    result = run(laws.box(Mixture(), Rough(), [[0, 1]], 9, "periodic", 0.05), {"scheme.blending": "none"})
    assert min(result.minima.values()) > -1e-15
    assert max(lost(result, "a"), lost(result, "b")) < 1e-14


def test_a_dye_front_is_counted_apart_and_is_within_bounds_between_the_nodes(tmp_path):
    probes = {"output.directory": tmp_path, "output.probes": [[x] for x in np.linspace(0.5, 0.75, 11)]}
    dyed, plain = lwmpi.run("sod", DYED_SOD | probes), run("sod", {"mesh.elements": 40})
    assert (dyed.warnings, dyed.scaled_share, plain.bounded_share) == ([], plain.scaled_share, 0)
    assert json.loads((tmp_path / "summary.json").read_text())["bounded_share"] == dyed.bounded_share > 0
    assert "kept within bounds" in summary(dyed)
    assert "kept within bounds" not in summary(plain)
    probed = np.genfromtxt(tmp_path / "probes.csv", delimiter=",", names=True)["dye"]
    for values in (probed, dyed.solution.at(np.linspace(0, 1, 2001))["dye"]):
        assert abs(values - 0.5).max() < 0.5 + 1e-12


def test_the_count_goes_on_after_a_stop(tmp_path):
    lwmpi.run("sod", DYED_SOD | {"output.directory": tmp_path, "time.max_steps": 30})
    resumed = lwmpi.run("sod", DYED_SOD | {"output.directory": tmp_path}, resume=True)
    assert resumed.bounded_share == run("sod", DYED_SOD).bounded_share


def test_the_accounts_of_older_files_are_completed():
    assert completed([]) == [0] * 11
    assert completed([1, 2, 3, 4, 5, 6, 7, 80, 90]) == [1, 2, 3, 4, 5, 6, 7, 0, 80, 90, 0]
    assert completed([1, 2, 3, 4, 5, 6, 7, 8, 80, 90]) == [1, 2, 3, 4, 5, 6, 7, 8, 80, 90, 0]
