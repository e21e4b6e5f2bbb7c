"""What must not change a solution: its units, an offset, a mirror, the order of the axes, and a second dimension."""

from dataclasses import dataclass

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lwmpi import Problem
from lwmpi.config import build_case, load_settings
from lwmpi.math import where
from lwmpi.parallel.world import World
from lwmpi.solver.solver import Solver

STEPS = 25
UNITS = {
    "density": (1, -3, 0),
    "depth": (0, 1, 0),
    "velocity": (0, 1, -1),
    "u": (0, 1, -1),
    "pressure": (1, -1, -2),
    "magnetic": (0.5, -0.5, -1),
    "psi": (0.5, -0.5, -1),
}
"""The powers of mass, length and time."""
FLUXES = {
    "burgers": ["rusanov"],
    "shallow-water": ["rusanov", "hll"],
    "euler": ["rusanov", "hll", "hllc"],
    "mhd": ["rusanov"],
}
DEGREES = st.integers(1, 5)
BLENDINGS = ["none", "first-order", "muscl-hancock"]


@dataclass(frozen=True)
class Painted(Problem):
    """`states` holds a function, which gives each primitive from its name and the place."""

    states: object = None

    def initial(self, x):
        return tuple(self.states(name, x) for name in self.equation.primitives)


def random_value(seed, name, region):
    """Jumps of up to a factor of ten, at about the speed of sound."""
    random = np.random.default_rng([seed, region, *name.encode()])
    if name in ("density", "depth", "pressure"):
        return 10 ** random.uniform(-1, 0)
    return 0.0 if name == "psi" else random.uniform(-0.7, 0.7)


def tube(seed, name, x):
    return where(x < 0.47, *(random_value(seed, name, 0 if name == "magnetic_x" else region) for region in (0, 1)))


def swapped(name):
    return name[:-1] + {"x": "y", "y": "x"}[name[-1]] if name[-2:] in ("_x", "_y") else name


def solved(equation, states, elements, scheme, length=1.0, boundaries="outflow"):
    """The time after some steps, and the primitives then, as [element y, element x, node y, node x]."""
    config = {
        "equation": equation,
        "problem": Painted(states),
        "mesh": {"domain": [[0, length]] * len(elements), "elements": elements},
        "boundaries": boundaries,
        "scheme": scheme,
        "time": {"end": 1e300},
    }
    solver = Solver(build_case(load_settings(config)), World.alone())
    solver.initialize()
    solver.advance(1e300, STEPS)
    assert solver.step == STEPS
    solved = solver.case.equation
    values = solved.to_primitives(tuple(np.moveaxis(solver.state().copy(), -1, 0)))
    return solver.time, dict(zip(solved.primitives, values, strict=True))


def schemes(name):
    choices = {"degree": DEGREES, "flux": st.sampled_from(FLUXES[name]), "blending": st.sampled_from(BLENDINGS[1:])}
    return st.fixed_dictionaries({**choices, "indicator": st.sampled_from(["jump", "jump", "modal"])})


@pytest.mark.parametrize("name", FLUXES)
@settings(max_examples=4)
@given(seed=st.integers(0, 2**32), data=st.data())
def test_other_units_give_the_scaled_solution_in_the_same_steps(name, seed, data):
    scheme = data.draw(schemes(name))

    def run(mass, length, time):
        def unit(variable):
            return 2.0 ** np.dot(UNITS[variable.split("_")[0]], (mass, length, time))

        gravity = {"gravity": 2.0 ** (length - 2 * time)} if name == "shallow-water" else {}
        end, values = solved(
            {"name": name, **gravity},
            lambda variable, x: unit(variable) * tube(seed, variable, x[0] / 2.0**length),
            [12],
            scheme,
            2.0**length,
        )
        return end / 2.0**time, np.array([values[variable] / unit(variable) for variable in values])

    end, values = run(0, 0, 0)
    for powers in np.diag(data.draw(st.tuples(*[st.sampled_from([-90, 90])] * 3))).tolist():
        scaled_end, scaled = run(*powers)
        assert scaled_end == pytest.approx(end, rel=1e-13)
        assert scaled == pytest.approx(values, abs=1e-12)


@settings(max_examples=8)
@given(seed=st.integers(0, 2**32), degree=DEGREES, offset=st.floats(-1000, 1000))
def test_a_constant_added_to_an_advected_scalar_changes_nothing_else(seed, degree, offset):
    def run(shift):
        def states(name, x):
            return shift + tube(seed, name, x[0]) + 0.3 * np.sin(2 * np.pi * x[0])

        return solved("advection", states, [12], {"degree": degree}, boundaries="periodic")

    (end, plain), (shifted_end, shifted) = run(0.0), run(offset)
    assert shifted_end == end
    # The indicator's allowance for rounding is a billionth of the values' size.
    assert shifted["u"] - offset == pytest.approx(plain["u"], abs=1e-13 + 1e-9 * abs(offset))


@pytest.mark.parametrize("name", FLUXES)
@settings(max_examples=4)
@given(seed=st.integers(0, 2**32), data=st.data())
def test_a_mirrored_problem_has_the_mirrored_solution(name, seed, data):
    scheme = data.draw(schemes(name))

    def sign(variable):
        return -1 if variable in ("u", "velocity", "velocity_x", "magnetic_x") else 1

    end, values = solved(name, lambda variable, x: tube(seed, variable, x[0]), [12], scheme)
    other_end, mirrored = solved(
        name, lambda variable, x: sign(variable) * tube(seed, variable, 1 - x[0]), [12], scheme
    )
    assert other_end == pytest.approx(end, rel=1e-11)
    for variable in values:
        assert sign(variable) * np.flip(mirrored[variable]) == pytest.approx(values[variable], abs=1e-11)


@pytest.mark.parametrize("name", FLUXES)
@settings(max_examples=2)
@given(seed=st.integers(0, 2**32), data=st.data())
def test_swapped_axes_give_the_swapped_solution(name, seed, data):
    scheme = data.draw(schemes(name))

    def disc(variable, x):
        inside = (x[0] - 0.4) ** 2 + (x[1] - 0.55) ** 2 < 0.07
        return where(inside, *(random_value(seed, variable, region) for region in (0, 1)))

    end, values = solved(name, disc, [6, 5], scheme)
    other_end, turned = solved(name, lambda variable, x: disc(swapped(variable), x[::-1]), [5, 6], scheme)
    assert other_end == pytest.approx(end, rel=1e-11)
    for variable in values:
        assert turned[swapped(variable)].transpose(1, 0, 3, 2) == pytest.approx(values[variable], abs=1e-11)


@pytest.mark.parametrize("blending", BLENDINGS)
@pytest.mark.parametrize(("name", "flux"), [*(("euler", flux) for flux in FLUXES["euler"]), ("mhd", "rusanov")])
@settings(max_examples=2)
@given(seed=st.integers(0, 2**32), degree=DEGREES)
def test_a_plane_flow_stays_plane(name, flux, blending, seed, degree):
    scheme = {"degree": degree, "flux": flux, "blending": blending}
    for axis, sides in enumerate([("bottom", "top"), ("left", "right")]):

        def states(variable, x, axis=axis):
            return tube(seed, swapped(variable) if axis else variable, x[axis])

        boundaries = dict.fromkeys(("left", "right", "bottom", "top"), "outflow") | dict.fromkeys(sides, "periodic")
        _, values = solved(name, states, [[12, 2], [2, 12]][axis], scheme, boundaries=boundaries)
        assert max(np.ptp(field, axis=(axis, axis + 2)).max() for field in values.values()) < 1e-12
