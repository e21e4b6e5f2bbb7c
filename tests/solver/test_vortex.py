"""The isentropic vortex. Published figures are from Babbar, Churavy and Ranocha, "2025_paper_lw_ad" (MIT licence)."""

from itertools import pairwise
from math import log

import numpy as np
import pytest

LIMITERS = ("scheme.blending=muscl-hancock", "scheme.admissibility=true")


def mesh(count):
    return f"mesh.elements=[{count},{count}]"


def order(result, coarse, fine, config, *overrides):
    errors = [result(config, mesh(count), *overrides).errors["density"].l2 for count in (coarse, fine)]
    return log(errors[0] / errors[1]) / log(fine / coarse)


@pytest.mark.parametrize(
    ("method", "predictor", "degree", "elements", "steps", "error", "tolerance"),
    [
        ("lwfr", "ad", 1, 160, 159, 7.810490658840e-05, 1e-9),
        ("lwfr", "ad", 2, 80, 121, 1.188382271282e-05, 1e-9),
        ("lwfr", "ad", 3, 40, 99, 7.537158303170e-06, 1e-9),
        ("lwfr", "ad", 4, 20, 70, 2.171285229187e-05, 1e-9),
        ("lwfr", "fd", 1, 20, 19, 4.707945824310e-03, 1e-4),
        ("lwfr", "fd", 4, 20, 70, 2.171283860779e-05, 1e-4),
        ("mdrk", "ad", 3, 40, 95, 7.526375292433e-06, 1e-8),
        ("mdrk", "fd", 3, 40, 95, 7.526375292433e-06, 1e-6),
    ],
)
def test_errors_and_steps_are_the_published_ones(result, method, predictor, degree, elements, steps, error, tolerance):
    scheme = {"scheme.method": method, "scheme.predictor": predictor, "scheme.degree": degree}
    run = result("vortex", mesh(elements), scheme)
    assert run.steps == steps
    assert run.errors["density"].l2 == pytest.approx(error, rel=tolerance)
    assert run.totals.final == pytest.approx(run.totals.initial, rel=1e-14)


@pytest.mark.parametrize("degree", [5, 6, *(pytest.param(n, marks=pytest.mark.long) for n in (7, 8))])
def test_high_degrees_reach_their_design_order(result, degree):
    assert order(result, 32, 48, "vortex", f"scheme.degree={degree}") > degree + 0.7


def test_the_highest_degrees_keep_converging_with_the_fast_settings(result):
    errors = [result("vortex-fast", mesh(12), f"scheme.degree={n}").errors["density"].l2 for n in range(9, 13)]
    assert errors[0] < 1e-6
    assert all(finer < coarser / 2 for coarser, finer in pairwise(errors))


@pytest.mark.parametrize("degree", range(9, 13))
def test_the_highest_degrees_run_with_default_settings(result, degree):
    assert result("advection", f"scheme.degree={degree}", "mesh.elements=8").errors["u"].l2 < 1e-12


@pytest.mark.parametrize("equation", ["advection", "burgers"])
def test_scalar_equations_converge_with_hll(result, equation):
    smooth = {"scheme.flux": "hll", "scheme.blending": "none", "time.end": 0.1}
    errors = [result(equation, smooth, f"mesh.elements={count}").errors["u"].l1 for count in (40, 80)]
    assert log(errors[0] / errors[1], 2) == pytest.approx(4, abs=0.3)


@pytest.mark.parametrize("degree", range(1, 9))
def test_the_two_schedules_of_automatic_differentiation_agree(solver, degree):
    states = [
        solver("vortex", mesh(10), f"scheme.degree={degree}", f"scheme.predictor={name}", steps=10).state()
        for name in ("ad", "ad-element")
    ]
    assert np.abs(states[0] - states[1]).max() < 1e-12


@pytest.mark.parametrize(
    ("flux", "faces", "degree"), [("rusanov", "evaluate", 3), ("hll", "evaluate", 4), ("hllc", "extrapolate", 4)]
)
def test_the_other_fluxes_and_faces_converge(result, flux, faces, degree):
    """Within half an order. Rusanov's flux loses more at even degrees, and `extrapolate` at odd ones."""
    scheme = {"scheme.degree": degree, "scheme.flux": flux, "scheme.faces": faces}
    assert order(result, 40, 80, "vortex", scheme) > degree + 0.5


def test_three_terms_in_time_change_the_error_by_under_a_percent(result):
    full, short = (result("vortex", mesh(20), "scheme.degree=5", f"scheme.time_order={m}") for m in (6, 3))
    assert short.errors["density"].l2 == pytest.approx(full.errors["density"].l2, rel=0.01)


def test_the_directional_bound_takes_fewer_steps_to_the_same_error(result):
    summed, directional = (result("vortex", mesh(40), f"time.bound={bound}") for bound in ("sum", "directional"))
    assert directional.steps < 0.9 * summed.steps
    assert directional.errors["density"].l2 == pytest.approx(summed.errors["density"].l2, rel=0.02)


def test_idle_limiters_change_nothing_but_rounding(solver):
    """Either limiter makes wave speeds come from the nodes, so each is compared with the other alone."""
    both, unblended, unscaled = (
        solver("vortex", mesh(96), *LIMITERS, *off, steps=20).state()
        for off in ([], ["scheme.blending=none"], ["scheme.admissibility=false"])
    )
    # Other multiplications are fused in their speeds.
    assert max(np.abs(unblended - both).max(), np.abs(unscaled - both).max()) < 2e-14


def test_first_order_finite_volumes_converge(result):
    assert order(result, 200, 400, "vortex", "scheme.method=fv") == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize("degree", range(1, 6))
def test_a_wavy_mesh_keeps_the_order(result, degree):
    assert order(result, 64, 96, "vortex-wavy", f"scheme.degree={degree}", "time.end=0.25") == pytest.approx(
        degree + 1, abs=0.3
    )
