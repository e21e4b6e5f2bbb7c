"""The 1-D examples, each against an exact solution or figures from elsewhere."""

import numpy as np
import pytest

from lwmpi import RunError
from lwmpi.config import build_case, load_settings


def nodal_error(result, config, overrides=None):
    """∫|ρ - exact| / ∫exact by the nodes' own quadrature."""
    solution = result.solution
    exact = build_case(load_settings(config, overrides)).problem.exact(solution.coordinates, solution.time)[0]
    return np.sum(solution.weights * abs(solution["density"] - exact)) / np.sum(solution.weights * exact)


def mean_density(solution, lower, upper):
    return solution.at(np.linspace(lower, upper, 2001))["density"].mean()


FASTER = {"problem.left.velocity": -10, "problem.right.velocity": 10, "time.end": 0.04}


# These errors are those of a separate implementation of the same method.
@pytest.mark.parametrize(
    ("example", "overrides", "error"),
    [
        ("double-rarefaction", {}, 3.37e-3),
        ("double-rarefaction", FASTER, 6.96e-3),
        ("near-vacuum", {}, 2.14e-2),
        ("relativistic-riemann", {}, 7.07e-3),
    ],
)
def test_rarefactions_and_the_relativistic_blast_have_the_known_errors(run, example, overrides, error):
    assert nodal_error(run(example, **overrides), example, overrides) == pytest.approx(error, rel=0.05)


def test_finite_differences_survive_the_mild_rarefaction(run):
    result = run("double-rarefaction", **{"scheme.predictor": "fd"})
    assert nodal_error(result, "double-rarefaction") == pytest.approx(3.37e-3, rel=0.05)


@pytest.mark.parametrize(("example", "overrides"), [("double-rarefaction", FASTER), ("relativistic-riemann", {})])
def test_finite_differences_stop_at_an_inadmissible_state_and_name_the_remedy(run, example, overrides):
    with pytest.raises(RunError, match="predictor: ad"):
        run(example, **overrides, **{"scheme.predictor": "fd"})


def test_the_first_order_reference_converges_to_the_exact_solution(run):
    coarse, fine = (run("relativistic-riemann-fv", [n]).errors["density"].relative_l1 for n in (500, 2000))
    assert fine < coarse / 2 < 0.025


@pytest.mark.parametrize(
    ("example", "elements", "variable", "bound"),
    [
        ("sod", 100, "density", 5e-3),
        ("le-blanc", 800, "density", 1.1e-3),
        ("dam-break", 100, "depth", 3e-3),
        ("burgers", 100, "u", 3.5e-3),
        ("advection", 20, "u", 3e-6),
    ],
)
def test_examples_are_close_to_their_exact_solutions(run, example, elements, variable, bound):
    assert run(example, [elements]).errors[variable].relative_l1 < bound


# The figures in the next two tests are from the fine-grid profiles of Tenkai.jl, by Babbar, Chandrashekar and
# Kenettinkara.
def test_shu_osher_has_its_shock_and_mean_densities_in_place(run):
    solution = run("shu-osher").solution
    assert solution.x[solution["density"] > 2].max() == pytest.approx(2.396, abs=0.02)
    assert [mean_density(solution, *window) for window in ((-2, 0), (0, 2))] == pytest.approx(
        [3.8536, 3.8653], rel=2e-3
    )


def test_the_blast_conserves_and_muscl_hancock_is_nearer_its_peak(run):
    result = run("blast", [200])
    for name in ("density", "energy"):
        assert result.totals.final[name] == pytest.approx(result.totals.initial[name], rel=1e-12)
    assert [mean_density(result.solution, *window) for window in ((0.6, 0.7), (0.7, 0.8))] == pytest.approx(
        [3.479, 4.415], rel=0.03
    )
    first_order = run("blast", [200], **{"scheme.blending": "first-order"}).solution
    assert first_order["density"].max() < result.solution["density"].max() < 6.437


def test_buckley_leverett_has_the_front_that_the_tangent_construction_gives(run):
    solution, a = run("buckley-leverett").solution, 0.25
    saturation = np.linspace(1, np.sqrt(a / (1 + a)), 1000)
    places = solution.time * 2 * a * saturation * (1 - saturation) / (saturation**2 + a * (1 - saturation) ** 2) ** 2
    exact = np.interp(solution.x, places, saturation, right=0)
    assert solution.x[solution["saturation"] > 0.2].max() == pytest.approx(places[-1], abs=0.005)  # half an element
    assert np.sum(solution.weights * abs(solution["saturation"] - exact)) < 3e-3


def test_brio_wu_keeps_its_normal_field_and_gains_the_momentum_that_its_ends_exert(run):
    result = run("brio-wu", [100])
    np.testing.assert_allclose(result.solution["magnetic_x"], 0.75, rtol=1e-12)
    assert result.totals.final["momentum_x"] == pytest.approx(0.1 * (1 - 0.1), rel=1e-9)
    assert result.totals.final["momentum_y"] == pytest.approx(0.1 * -2 * 0.75, rel=1e-9)
