"""Fields, products, bounds, stiff sources and equilibria against exact solutions and conservation."""

from dataclasses import dataclass

import numpy as np
import pytest
from hypothesis import Phase, example, given, settings
from hypothesis import strategies as st

from lwmpi import Equation, InputError, Problem
from lwmpi.equations import Advection, ShallowWater
from lwmpi.math import exp, maximum, sin, where
from lwmpi.problems import Riemann
from tools.checks import balance_laws as laws
from tools.checks.balance import WAVY, drift, lost, order, overstep, ripple_error, run, run_up, states


@pytest.mark.parametrize("bed", ["smooth", "step", "island", "ragged"])
def test_a_lake_stays_at_rest_and_carries_a_small_ripple(bed):
    assert drift(laws.lake(bed)) < 1e-14
    assert drift(laws.lake(bed, 2), WAVY, {"time.end": 0.3}) < 1e-13
    assert ripple_error(bed, 1) < 1.1e-4


@pytest.mark.parametrize(
    "scheme",
    [{"method": "mdrk"}, {"method": "fv"}, {"predictor": "fd", "flux": "hll", "blending": "none", "degree": 2}],
    ids=str,
)
def test_other_schemes_keep_the_lake_and_the_atmosphere_too(scheme):
    assert drift(laws.lake("island"), {"scheme": scheme, "time.end": 1}) < 1e-13
    assert drift(laws.atmosphere(), {"scheme": scheme, "time.end": 1}) < 1e-13


ERRATIC = pytest.mark.xfail(reason="the receding film's error varies by a tenth with the rounding, around this ratio")


@pytest.mark.parametrize(
    ("config", "counts", "error"),
    [
        (laws.ritter(), (50, 400), 5e-4),
        pytest.param(laws.bowl(), (40, 320), 7e-4, marks=ERRATIC),
        (laws.bowl(), (40, 640), 7e-4),
    ],
)
def test_shores_converge_and_keep_their_water(config, counts, error):
    coarse, fine = (run(config, {"mesh.elements": n}) for n in counts)
    assert fine.errors["depth"].l1 < min(error, 0.3 * coarse.errors["depth"].l1)
    assert lost(fine, "depth") < 1e-14
    assert fine.minima["depth"] >= 0


def test_the_wave_on_the_beach_runs_up_as_far_as_synolakis_found():
    assert run_up() == pytest.approx(2.831 * 19.85**0.5 * 0.019**1.25, rel=0.012)


@dataclass(frozen=True)
class Terraces(Problem):
    beds: tuple
    levels: tuple

    def fields(self, x):
        return {"bed": np.array(self.beds)[(x[0] * 7).astype(int)]}

    def initial(self, x):
        return maximum(np.array(self.levels)[(x[0] * 3).astype(int)] - self.fields(x)["bed"], 0.0), 0.0


@settings(max_examples=15, phases=[Phase.explicit, Phase.generate])
@example((0,) * 6 + (6.2e-152,), (0, 0.75, 0))
@given(st.tuples(*[st.floats(0, 1)] * 7), st.tuples(*[st.floats(0, 1.5)] * 3))
def test_water_that_falls_over_any_terraces_is_kept_and_gains_no_energy(beds, levels):
    first, *_, last = states(laws.box("shallow-water", Terraces(beds, levels), [[0, 1]], 20, "wall", 0.5))
    weights = np.polynomial.legendre.leggauss(4)[1]

    def energy(h, q, bed):
        return (weights * (q * q / np.maximum(2 * h, 1e-10) + laws.GRAVITY * h * (h / 2 + bed))).sum()

    assert last[0].min() >= 0
    assert (weights * last[0]).sum() == pytest.approx((weights * first[0]).sum(), rel=1e-13, abs=1e-13)
    assert energy(*last) <= energy(*first) * (1 + 1e-9) + 1e-9


def test_a_level_bed_gives_the_dam_break_of_no_bed():
    class OnABed(Riemann):
        def fields(self, x):
            return {"bed": 7.0}

        def exact(self, x, t):
            return Riemann(**dam).on(ShallowWater(), self.mesh).exact(x, t)

    dam = {"left": {"depth": 2, "velocity": 0}, "right": {"depth": 0.2, "velocity": 0}, "at": 0}
    flat, raised = (
        run(laws.box("shallow-water", kind(**dam), [[-5, 5]], 100, "wall", 0.6)).errors["depth"].l1
        for kind in (Riemann, OnABed)
    )
    assert raised < 1.3 * flat < 5e-3


@pytest.mark.parametrize(("dimension", "sides"), [(1, "wall"), (1, "given"), (1, "far-field"), (3, "wall")])
def test_an_atmosphere_stays_at_rest(dimension, sides):
    cube = WAVY | {"scheme.degree": 1, "scheme.flux": "hllc"} if dimension == 3 else {}
    assert drift(laws.atmosphere(dimension, sides), cube) < 1e-13


def test_an_equilibrium_leaves_the_equation_as_it_is():
    @dataclass(frozen=True)
    class Plain(Problem):
        def initial(self, x):
            return laws.Atmosphere(0.05).initial(x)

    config, changes = laws.atmosphere(bump=0.05), {"mesh.elements": 96, "time.end": 0.8}
    (first, *_, balanced), (*_, plain) = (states(config, changes, more) for more in ({}, {"problem": Plain()}))
    assert np.abs(balanced[:3] - plain).max() < 1e-6 < 0.01 < np.abs(balanced - first).max()


@pytest.mark.parametrize(
    ("config", "name", "counts", "degree", "least"),
    [
        (laws.interface(), "pressure", (80, 160), 3, 3.99),
        (laws.interface(1, 0.004, 0.001), "velocity", (160, 320), 3, 3.97),
        (laws.manufactured(), "a", (24, 48), 2, 2.97),
        (laws.manufactured(), "b", (24, 48), 3, 3.8),
        (laws.manufactured(2), "a", (16, 24), 2, 2.93),
        (laws.dyed_wave(), "dye", (32, 64), 3, 3.99),
    ],
)
def test_the_order_is_full(config, name, counts, degree, least):
    assert order(config, name, counts, {"scheme.degree": degree}) > least


def test_a_material_that_jumps_inside_an_element_still_converges():
    assert order(laws.interface(), "pressure", (41, 161), norm="l1") > 0.8


@pytest.mark.parametrize("contrast", [4.0, 1000.0])
def test_layers_keep_their_energy_at_the_default_step_without_blending(contrast):
    first, *_, last = states(laws.layers(contrast), {"scheme.blending": "none", "time.end": 20})
    assert 0.99 < laws.elastic_energy(last) / laws.elastic_energy(first) <= 1


@dataclass(frozen=True)
class Noise(Problem):
    seed: int

    def fields(self, x):
        media = 10 ** np.random.default_rng(self.seed).uniform(-2, 2, (2, 12))
        return dict(zip(("density", "bulk_modulus"), media[:, (12 * x[0]).astype(int)], strict=True))

    def initial(self, x):
        return np.sin(1e4 * x[0] ** 2), 0.0


@settings(max_examples=10)
@given(st.integers(0, 10**6))
def test_sound_gains_no_energy_in_random_media(seed):
    config = laws.box("acoustics", Noise(seed), [[0, 1]], 12, "periodic", 1)
    weights = np.polynomial.legendre.leggauss(4)[1]
    first, *_, last = (
        (weights * (u[3] * u[0] ** 2 + u[1] ** 2 / u[2])).sum() for u in states(config, {"scheme.blending": "none"})
    )
    assert last < first


@pytest.mark.parametrize(
    ("dimension", "pressure", "changes"), [(1, 1e5, {}), (2, 100.0, WAVY | {"scheme.flux": "hllc", "scheme.degree": 2})]
)
def test_a_dye_stays_within_its_bounds_through_shocks_and_is_conserved(dimension, pressure, changes):
    assert max(overstep(laws.dyed_blast(dimension, pressure), changes)) < 1e-13


def test_a_dye_leaves_the_flow_alone():
    dyed, plain = ([*states("sod", more)][-1] for more in ({"equation.tracers": ["dye"], "problem.left.dye": 1}, {}))
    assert np.abs(dyed[:3] - plain).max() < 1e-10


def test_a_bound_that_the_equation_breaks_gets_a_warning():
    class Draining(Advection):
        def bounds(self, u):
            return (u[0],)

        def source(self, u, x, t):
            return (-3.0,)

    result = run(laws.box(Draining(), "wave", [[0, 1]], 10, "periodic", 1))
    assert "beyond that bound" in " ".join(result.warnings)


def test_relaxation_takes_the_same_steps_at_any_rate():
    results = [run(laws.relaxation(rate), {"mesh.elements": 40}) for rate in 10.0 ** np.arange(0, 13, 2)]
    assert len({(result.steps, result.redone_steps) for result in results}) == 1
    assert max(result.errors["u"].l2 for result in results) < 5e-5
    assert min(order(laws.relaxation(rate), "u", (80, 160)) for rate in (1.0, 1e12)) > 1.9


@dataclass(frozen=True)
class Reacting(Equation):
    rate: float
    variables = ("a", "b")

    def flux(self, u, axis):
        return u

    def max_speed(self, u, axis):
        return 1.0

    def stiff_source(self, u, x, t):
        return -2 * self.rate * u[0] ** 2, self.rate * u[0] ** 2


@pytest.mark.parametrize("rate", [1.0, 1e3, 1e12])
def test_a_nonlinear_reaction_keeps_its_invariant_and_its_sign(rate):
    uniform = {"name": "regions", "background": {"a": 1, "b": 0}}
    *_, (a, b) = states(laws.box(Reacting(rate), uniform, [[0, 1]], 10, "periodic", 1))
    assert np.abs(a + 2 * b - 1).max() < 1e-9
    assert 0 <= a.min() <= a.max() == pytest.approx(1 / (1 + 2 * rate), rel=5e-3, abs=1e-11)


@pytest.mark.parametrize("film", [1e-6, 0.0])
def test_friction_holds_back_a_dam_break(film):
    """Without friction, the depth 0.01 would be at x = 26.6. Explicit friction on a film of 1e-3 has it near 16."""
    *_, last = states(laws.friction(film))
    assert -50 + 0.5 * np.flatnonzero(last[0].ravel() > 0.01)[-1] == pytest.approx(16, abs=1.5)


@dataclass(frozen=True)
class River(Problem):
    """It has Manning's normal depth."""

    depth: float
    slope: float

    def fields(self, x):
        return {"bed": -self.slope * x[0]}

    def initial(self, x):
        return self.depth, self.depth ** (2 / 3) * self.slope**0.5 / 0.05


@pytest.mark.parametrize(("depth", "slope"), [(0.5, 0.01), (0.01, 0.05)])
def test_a_river_and_a_film_far_thinner_than_their_beds_fall_flow_steadily(depth, slope):
    config = laws.box({"name": "shallow-water", "manning": 0.05}, River(depth, slope), [[0, 100]], 20, "given", 200)
    assert drift(config) < 1e-9 * depth
    for side in ("outflow", "far-field", {"name": "water-level", "surface": depth - 100 * slope}):
        assert drift(config, {"boundaries": {"left": "given", "right": side}}) < 1e-9 * depth
    assert "will be dammed" in run(config, {"boundaries": "outflow", "time.end": 1, "scheme.method": "fv"}).warnings[0]


def test_a_uniform_tracer_stays_uniform_at_a_moving_shore():
    class Dyed(laws.Bowl):
        def exact(self, x, t):
            return *super().exact(x, t), 0.7

    *_, u = states(laws.bowl(), {"problem": Dyed(), "equation": {"name": "shallow-water", "tracers": ["dye"]}})
    assert np.abs(u[2] - 0.7 * u[0]).max() < 1e-13


@pytest.mark.parametrize("rate", [1e2, 1e5, 1e12])
def test_competing_reactions_that_end_within_a_step_have_the_right_yield(rate):
    class Branching(Reacting):
        def stiff_source(self, u, x, t):
            return -self.rate * (u[0] + 100 * u[0] ** 2), self.rate * u[0]

    uniform = {"name": "regions", "background": {"a": 1, "b": 0}}
    result = run(laws.box(Branching(rate), uniform, [[0, 1]], 10, "periodic", 0.3))
    assert result.totals.final["b"] == pytest.approx(np.log(101) / 100, rel=3e-3)
    assert not result.redone_steps
    assert not result.warnings


@pytest.mark.parametrize("member", ["stiff_source", "source"])
@pytest.mark.parametrize("switches", [False, True])
@pytest.mark.parametrize("rate", [3.0, 10.0, 30.0, 60.0, 1e3])
def test_a_reaction_front_is_right_or_gets_a_warning(rate, switches, member):
    @dataclass(frozen=True)
    class Front(Problem):
        rate: float

        def initial(self, x):
            return (where(x[0] < 0.3, 1.0, 0.0),)

    def reaction(self, u, x, t):
        (q,) = u
        return (self.rate * (where(q > 0.3, 1 - q, 0.0) if switches else q * (1 - q) * (q - 0.5)),)

    setattr(Front, member, reaction)
    result = run(laws.box("advection", Front(rate), [[0, 1]], 50, "given", 0.3))
    warned = "wrong speed" in " ".join(result.warnings)
    assert warned or result.totals.final["u"] == pytest.approx(0.6, abs=0.02)
    assert rate > 10 or not warned


def test_heat_crosses_materials_as_it_should():
    class Heat(Equation):
        variables, fields = ("temperature",), ("conductivity",)

        def flux(self, u, axis):
            return (0.0,)

        def max_speed(self, u, axis):
            return 0.0

        def diffusive_flux(self, u, gradient, axis):
            return (u[1] * gradient[axis][0],)

        def max_diffusivity(self, u):
            return u[1]

    class Wall(Problem):
        def fields(self, x):
            return {"conductivity": where(x[0] < 0, 1.0, 9.0)}

        def exact(self, x, t):
            return (exp(-9 * t) * where(x[0] < 0, sin(3 * x[0]), sin(x[0]) / 3),)

    assert order(laws.box(Heat(), Wall(), [[-1, 1]], 8, "given", 0.05), "temperature", (8, 16)) > 3.7


def test_a_negative_material_is_named_with_its_place():
    class Soft(laws.Layers):
        def fields(self, x):
            return super().fields(x) | {"modulus": np.where(abs(x[0] - 13) < 0.2, -1.0, 1.0)}

    with pytest.raises(InputError, match=r"modulus is -1 at x = 12\.8"):
        run(laws.layers() | {"problem": Soft()})
    with pytest.raises(InputError, match=r"positive density, not -1 at x = "):
        run(laws.interface(1, -1.0))
