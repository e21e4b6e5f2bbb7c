import itertools
from dataclasses import dataclass

import numpy as np
import pytest

from lwmpi import Equation, Problem, RunError
from lwmpi.equations.euler import Euler


@dataclass(frozen=True)
class CubedPressure(Euler):
    concave = False

    def constraints(self, u):
        return u[0], self.to_primitives(u)[-1] ** 3

    def indicator(self, u):
        return u[0] * self.to_primitives(u)[-1]


@pytest.mark.parametrize("blending", ["none", "muscl-hancock"])
def test_a_constraint_that_is_not_concave_is_kept_positive(result, blending):
    settings = {"mesh.elements": 60, "scheme.blending": blending}
    concave, searched = (result("blast", settings, {"equation": gas}) for gas in (Euler(), CubedPressure()))
    assert min(searched.minima.values()) > 0
    assert searched.steps < 1.5 * concave.steps
    for name in ("density", "energy"):
        assert searched.totals.final[name] == pytest.approx(searched.totals.initial[name], rel=1e-12)


@pytest.mark.parametrize(
    ("method", "predictor", "blending"),
    list(itertools.product(["lwfr", "mdrk"], ["ad", "ad-element", "fd"], ["first-order", "muscl-hancock"])),
)
def test_every_scheme_captures_a_dam_break(result, method, predictor, blending):
    scheme = {"scheme.method": method, "scheme.predictor": predictor, "scheme.blending": blending}
    coarse, fine = (result("dam-break", scheme, f"mesh.elements={n}").errors["depth"].l1 for n in (40, 160))
    assert fine < coarse / 3


@pytest.mark.parametrize("method", ["lwfr", "mdrk"])
def test_finite_differences_that_stray_say_where(result, method):
    with pytest.raises(RunError, match=r"is not finite, near x = 0\.[45]\d+\. Use `predictor: ad`"):
        result("relativistic-riemann", "mesh.elements=40", "scheme.predictor=fd", f"scheme.method={method}")


@pytest.mark.parametrize("config", ["sod", "shu-osher"])
def test_finite_differences_run_wherever_the_flux_stays_finite(solver, config):
    differences, exact = (solver(config, "mesh.elements=100", f"scheme.predictor={p}", until=0.2) for p in ("fd", "ad"))
    assert np.abs(differences.state() - exact.state())[..., 0].mean() < 2e-3


def test_a_source_is_limited_toward_its_value_at_the_start(solver):
    class Still(Equation):
        variables = ("amount",)

        def flux(self, u, axis):
            return (0.0,)

        def max_speed(self, u, axis):
            return 1.0

        def constraints(self, u):
            return u

    class Drain(Problem):
        def initial(self, x):
            return (1.0,)

        def source(self, u, x, t):
            return (-1e6 * t,)

    mesh = {"domain": [[0, 1]], "elements": [4]}
    made = solver({"equation": Still(), "problem": Drain(), "mesh": mesh, "time": {"end": 1}}, steps=1)
    # Twice the step may take nine tenths, so the step takes half of that.
    assert made.redone_steps == 0
    assert made.state() == pytest.approx(np.full((4, 4, 1), 0.55), abs=1e-14)


@pytest.mark.parametrize("scheme", [{}, {"preset": "fast"}, {"degree": 2}], ids=str)
@pytest.mark.parametrize("density", [1e-2, 1e-5])
@pytest.mark.parametrize("velocity", [0.0, 0.5])
def test_a_strong_contact_does_not_amplify_a_faint_sound(solver, scheme, density, velocity):
    class Bubble(Problem):
        def initial(self, x):
            return np.where(abs(x[0] - 0.5) < 0.25, density, 1.0), velocity, 1 + 1e-8 * np.cos(2 * np.pi * x[0])

    config = {"equation": "euler", "problem": Bubble(), "mesh": {"domain": [[0, 1]], "elements": 48}}
    run = solver(config | {"boundaries": "periodic", "scheme": scheme, "time": {"end": 1}})
    for _ in range(40):
        run.advance(1e9, 25)
        assert np.abs(run.state()[..., 1] / run.state()[..., 0] - velocity).max() < 1e-8 / density**0.5
