from dataclasses import dataclass

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lwmpi.ad.graph import evaluate, symbol
from lwmpi.equations.euler import Euler
from lwmpi.equations.mhd import MHD
from lwmpi.scheme.admissibility import limit, pull
from lwmpi.scheme.flux import Face, FaceSide
from lwmpi.scheme.fluxes import FLUXES
from lwmpi.scheme.physics import Direction, Physics, Place

GAS = Euler().in_dimension(2)
PHYSICS, PLACE = Physics(GAS, []), Place((), 0.0)
positive, speed = st.floats(0.1, 10), st.floats(-5, 5)
states = st.tuples(positive, speed, speed, positive).map(GAS.from_primitives)
vectors = st.tuples(st.floats(0, 6.3), positive).map(lambda p: p[1] * np.array([np.cos(p[0]), np.sin(p[0])]))
names = st.sampled_from(sorted(FLUXES))


def numerical(name, left, right, vector, physics=PHYSICS):
    sides, direction = [FaceSide(u, physics.flux(u, vector, PLACE), u) for u in (left, right)], Direction.of(vector)
    return np.array(FLUXES[name]()._through(physics, *sides, Face(direction, direction, PLACE, data=[1.5, 1.5])))


@given(names, states, vectors)
def test_equal_states_give_their_own_flux(name, u, vector):
    assert numerical(name, u, u, vector) == pytest.approx(PHYSICS.flux(u, vector, PLACE), rel=1e-11, abs=1e-10)


@given(names, states, states, vectors)
def test_a_face_looks_the_same_from_both_sides(name, left, right, vector):
    assert numerical(name, left, right, vector) == pytest.approx(-numerical(name, right, left, -vector), abs=1e-9)


@given(positive, positive, positive, speed, vectors)
def test_hllc_holds_a_contact_and_a_shear_layer_at_rest(rho_left, rho_right, pressure, slip, vector):
    left = GAS.from_primitives((rho_left, -slip * vector[1] / 10, slip * vector[0] / 10, pressure))
    right = GAS.from_primitives((rho_right, 0.0, 0.0, pressure))
    assert numerical("hllc", left, right, vector) == pytest.approx([0, *(pressure * vector), 0], abs=1e-10)


PLASMA = Physics(MHD(cleaning_speed=0.5).in_dimension(2), [])
field = st.floats(-2, 2)
plasmas = st.tuples(positive, *[field] * 3, positive, *[field] * 4).map(PLASMA.equation.from_primitives)


def hlld(left, right, vector=(1.0, 0.0)):
    with np.errstate(all="ignore"):
        return numerical("hlld", np.array(left), np.array(right), np.array(vector), PLASMA)


@given(plasmas, plasmas, vectors)
def test_hlld_is_consistent_and_the_same_from_both_sides(left, right, vector):
    assert hlld(left, left, vector) == pytest.approx(PLASMA.flux(left, vector, PLACE), abs=1e-8)
    assert hlld(left, right, vector) == pytest.approx(-hlld(right, left, -vector), abs=1e-7)


@given(positive, positive, st.floats(0.2, 2), st.floats(0, 6.3), st.floats(-0.9, 0.9))
def test_hlld_is_exact_for_a_lone_contact_or_alfven_wave(density, other, normal, angle, flow):
    def state(density, v, angle, sign):
        b = np.array([np.cos(angle), np.sin(angle)])
        return PLASMA.equation.from_primitives((density, v, *(sign * b / density**0.5), 1.0, normal, *b, 0.0))

    alfven = normal / density**0.5
    waves = [(state(density, flow, angle, 0), state(other, flow, angle, 0), flow)]
    waves += [(*(state(density, flow, a, sign) for a in (0, angle)), flow - sign * alfven) for sign in (-1, 1)]
    for left, right, speed in waves:
        assert hlld(left, right) == pytest.approx(PLASMA.flux(left if speed > 0 else right, (1, 0), PLACE), abs=1e-9)


@dataclass(frozen=True)
class CubedPressure(Euler):
    concave = False

    def constraints(self, u):
        return u[0], self.to_primitives(u)[-1] ** 3


@given(st.sampled_from([GAS, CubedPressure().in_dimension(2)]), states, st.tuples(*[st.floats(-100, 100)] * 4))
def test_limiters_keep_a_tenth_of_each_constraint_and_leave_safe_values_alone(gas, u, change):
    physics, u, change = Physics(gas, []), np.array(u), np.array(change)
    floors = 0.1 * np.array(gas.constraints(u))
    wanted = [symbol(f"change {v}") for v in range(4)]
    flux = limit(physics, [0.0] * 4, wanted, lambda f: [[a + b for a, b in zip(u.tolist(), f, strict=True)]])
    (pulled,) = pull(physics, u.tolist(), [[a + b for a, b in zip(u.tolist(), wanted, strict=True)]])
    flux, pulled = (evaluate(values, dict(zip(wanted, change, strict=True))) for values in (flux, pulled))
    with np.errstate(all="ignore"):
        safe = np.all(gas.constraints(u + change) >= floors)
    for state in (u + flux, pulled):
        assert np.all(gas.constraints(state) >= floors * (1 - 1e-9))
        assert np.array_equal(state, u + change) == safe


def test_a_flux_that_is_not_finite_gives_way_to_the_safe_one():
    u, safe = np.array(GAS.from_primitives((1.0, 0.0, 0.0, 1.0))), np.full(4, 0.1)
    with np.errstate(divide="ignore"):
        assert limit(PHYSICS, safe, np.array([0, np.nan, 0, 0]), lambda f: [u + np.array(f)]) == safe.tolist()
