"""The CFL numbers against Fourier analysis, and that analysis against limits known in closed form."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lwmpi.config import build_case, load_settings
from lwmpi.errors import InputError
from lwmpi.scheme.cfl import cfl_number
from lwmpi.scheme.options import Scheme
from lwmpi.solver.solver import Solver
from tools.checks.fourier import GROWTH, Mode, System, acoustics, advection, limit, modes
from tools.checks.stability import directions, rate


@pytest.mark.parametrize(("degree", "exact"), [(0, 1), (1, 1 / 3)])
def test_the_analysis_finds_the_classical_limits(degree, exact):
    assert limit(modes([advection(1)], degree, 8), degree + 1) == pytest.approx(exact, rel=GROWTH)


@pytest.mark.parametrize("degree", range(1, 9))
def test_a_standing_wave_with_dissipation_is_limited_by_the_lifting_of_its_jump(degree):
    unit = advection(1).jacobians[0]
    standing = System([0 * unit], [unit])
    assert limit(modes([standing], degree, 2), 3) == pytest.approx(2 / ((degree + 1) * (degree + 2)), rel=GROWTH)


@pytest.mark.parametrize("degree", range(1, 9))
@pytest.mark.parametrize("dimension", [1, 2])
def test_cfl_numbers_are_the_limits_for_every_time_order(dimension, degree):
    phases = 16 if dimension == 1 else 8 if degree <= 2 else 1
    samples = list(modes(directions(dimension), degree, phases))
    for order in sorted({2, 3, degree + 1, degree + 3}):
        share = cfl_number(Scheme(degree=degree, time_order=order), dimension) / limit(samples, order)
        assert share < 1.008
        # With time order 2 advection allows more than a system with Rusanov's flux would.
        assert share > (0.85 if order == 2 else 0.97)


@pytest.mark.parametrize("degree", range(1, 5))
def test_cfl_numbers_in_3_d_are_the_limits_along_the_diagonal(degree):
    samples = list(modes(directions(3)[:1], degree, 3 if degree <= 2 else 1))
    for order in sorted({2, 3, degree + 1}):
        used = cfl_number(Scheme(degree=degree, time_order=order), 3)
        assert 0.95 < used / limit(samples, order, 1.2 * used) < 1


@pytest.mark.parametrize("degree", range(9, 13))
def test_cfl_numbers_of_the_highest_degrees_are_just_under_the_limits(degree):
    samples = list(modes([advection(0.5, 0.5)], degree, 1))
    assert 0.96 < cfl_number(Scheme(degree=degree), 2) / limit(samples, 3) < 0.99


@pytest.mark.parametrize("dimension", [1, 2, 3])
def test_the_cfl_number_of_mdrk_is_its_limit(dimension):
    derived = limit(modes(directions(dimension), 3, 4 if dimension < 3 else 1), "mdrk")
    assert cfl_number(Scheme(method="mdrk"), dimension) == pytest.approx(derived, rel=3e-3)


@pytest.mark.parametrize("degree", [1, 3, 8])
def test_time_order_1_grows_at_any_step_and_is_refused(degree):
    phase, step = 0.02, 1e-3
    assert Mode.of(advection(1), degree, [phase]).growth(1, step) > 0.98 * (phase * step) ** 2 / 2
    with pytest.raises(InputError, match="time order 1 is unstable"):
        cfl_number(Scheme(degree=degree, time_order=1), 1)


@settings(max_examples=25, derandomize=True, deadline=None)
@given(
    mach=st.tuples(st.floats(-3, 3), st.floats(-3, 3)),
    aspect=st.floats(0.1, 10),
    flux=st.sampled_from(["hllc", "hll", "rusanov"]),
)
def test_the_directional_bound_is_safe_and_leaves_little(mach, aspect, flux):
    sizes = (1, aspect)
    directional = rate("directional", flux, mach, sizes)
    safety = limit(modes([acoustics(mach, sizes, flux, directional)], 3, 2), 3) / cfl_number(Scheme(), 2)
    assert (0.98 if flux == "hllc" else 0.96) < safety < 1.15
    assert directional <= rate("sum", flux, mach, sizes) * (1 + 1e-14)


def test_sound_in_a_gas_at_rest_needs_the_sum_of_both_directions():
    summed = acoustics((0, 0), (1, 1), "hllc", rate=2)
    assert limit(modes([summed], 3, 2), 3) < cfl_number(Scheme(), 2)


@pytest.mark.parametrize(("mach", "aspect"), [((0, 0), 1), ((0.3, -0.3), 1), ((-1, 1), 2.5), ((3, 0.5), 1)])
def test_the_kernels_are_stable_with_the_fast_settings_and_fail_where_the_analysis_says(world, mach, aspect):
    case = build_case(load_settings("vortex-fast", {"mesh": {"domain": [[0, 1], [0, aspect]], "elements": [4, 4]}}))
    system = acoustics(mach, (1, aspect), "hllc", rate("directional", "hllc", mach, (1, aspect)))
    largest = limit(modes([system], case.scheme.degree, 2), case.scheme.time_order)
    uniform = np.array(case.equation.from_primitives((1.4, *mach, 1.0)))

    def amplification(courant):
        solver = Solver(replace(case, courant=courant), world)
        noise = 1e-11 * np.random.default_rng(0).uniform(-1, 1, solver.spare().shape)
        solver.restore(uniform + noise, 0.0, 0, 0)
        # At first, noise in the conserved variables turns into waves of another size, with no instability.
        solver.advance(1e9, 100)
        settled = np.std(solver.state() - uniform)
        solver.advance(1e9, 400)
        return np.std(solver.state() - uniform) / settled

    assert case.courant < largest
    assert amplification(0.99 * largest) < 1.1
    assert amplification(1.01 * largest) > 30
