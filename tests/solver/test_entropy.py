"""The entropy correction, which keeps eddies that the mesh does not resolve from gaining energy."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import lwmpi
from lwmpi.ad.graph import evaluate, symbol
from lwmpi.ad.taylor import derivative
from lwmpi.config import build_case, load_settings
from lwmpi.equations import MHD, Euler, IsentropicEuler, Relativistic, ShallowWater
from lwmpi.math import log, pi, sin
from lwmpi.scheme.entropy import damping
from lwmpi.scheme.operators import Element
from tools.checks import limited_flows as flows
from tools.checks.defaults import config


class Unguarded(Euler):
    """A class that changes the waves does not inherit the entropy."""

    dimensions = (1, 2, 3)

    def flux(self, u, axis):
        return super().flux(u, axis)


class Guarded(Unguarded):
    def entropy_pair(self, u, axis):
        entropy = -u[0] * log(self.to_primitives(u)[-1] / u[0] ** self.gamma)
        return entropy, entropy * u[1 + axis] / u[0]


@pytest.mark.parametrize("equation", [Euler(), IsentropicEuler(), ShallowWater(), Relativistic(), MHD()], ids=repr)
@settings(max_examples=20)
@given(seed=st.integers(0, 2**32 - 1))
def test_a_shipped_entropy_is_convex_and_has_its_flux(equation, seed):
    equation, random = equation.in_dimension(2), np.random.default_rng(seed)
    w = [random.uniform(0.1, 0.6) * (name != "psi") for name in equation.primitives]
    u = [symbol(name) for name in equation.variables]
    (entropy, flux), known = equation.entropy_pair(u, 1), dict(zip(u, equation.from_primitives(w), strict=True))

    def jacobian(values):
        return np.array([evaluate([derivative(value, q) for q in u], known) for value in values], dtype=float)

    hessian = jacobian([derivative(entropy, q) for q in u])
    assert np.linalg.eigvalsh(hessian).min() > 0
    # Along an axis the normal field is constant, and cleaning is no part of the physics.
    kept = [i for i, name in enumerate(equation.variables) if name not in ("magnetic_y", "psi")]
    chained = jacobian([entropy]) @ jacobian(equation.flux(u, 1))
    assert chained[0, kept] == pytest.approx(jacobian([flux])[0, kept], rel=1e-8, abs=1e-10)


@given(st.integers(1, 12))
def test_the_filter_keeps_the_mean_and_takes_the_highest_mode_whole(degree):
    element = Element(degree, 1)
    highest = np.polynomial.Legendre.basis(degree, [0, 1])(element.points)
    assert element.weights @ damping(element) == pytest.approx(0, abs=1e-14)
    assert damping(element) @ highest == pytest.approx(highest, abs=1e-13)


@pytest.mark.parametrize("changes", [{}, {"equation": Guarded(), "scheme": {"flux": "hllc", "blending": "none"}}])
def test_unresolved_eddies_keep_their_energy_at_first_and_never_gain_any(changes):
    energies, _ = flows.eddies_energy(5, 4, 6.25, **changes)
    assert energies[16] > 0.99
    assert flows.rise(energies) < 0.002


def test_without_an_entropy_or_blending_the_run_says_that_it_went_wrong(result):
    box = config(Unguarded(), {"name": "taylor-green", "mach": 0.2}, 6.2, [[0, 2 * pi]] * 3)
    (warning,) = result(box, {"scheme": {"degree": 5, "flux": "hllc", "blending": "none"}}).warnings
    assert "without blending" in warning


def test_the_filter_conserves_on_a_curved_mesh(result):
    class Swirl(lwmpi.Problem):
        default_boundaries = "periodic"

        def initial(self, x):
            return 1.0, 0.1 + 0.3 * sin(4 * pi * x[1]), 0.1 + 0.3 * sin(2 * pi * x[0]), 1.0

    changes = {"mesh.mapping": "wavy", "scheme.flux": "hllc"}
    filtered, plain = (result(config(gas, Swirl(), 1.0, [[0, 1]] * 2), changes) for gas in (Guarded(), Unguarded()))
    assert filtered.totals.final == pytest.approx(filtered.totals.initial, rel=1e-13)
    assert abs(filtered.minima["pressure"] - plain.minima["pressure"]) > 1e-5


@pytest.mark.parametrize(
    ("pair", "complaint"),
    [
        (lambda self, u, axis: [-each for each in Guarded.entropy_pair(self, u, axis)], "is not convex"),
        (lambda self, u, axis: u[0], "must return a tuple of 2 (entropy, flux)"),
    ],
)
def test_a_wrong_entropy_is_warned_of(pair, complaint):
    gas = type("Mistaken", (Euler,), {"entropy_pair": pair, "__module__": __name__})()
    (warning,) = build_case(load_settings("sod", {"equation": gas})).warnings
    assert complaint in warning
    assert build_case(load_settings("sod", {"equation": Guarded()})).warnings == ()
