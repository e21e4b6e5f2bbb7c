"""Blending waits for a discontinuity, and then keeps it sharp and quiet."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import lwmpi
from lwmpi.math import cos, exp, log, maximum, minimum, pi, sin, sqrt, where
from tools.checks import limited_flows as flows
from tools.checks.defaults import Box, config, march, started

SAWTOOTH = 0.7365
"""The height that is left of a sine, at π times the time at which it breaks."""


def known(reason):
    return pytest.mark.xfail(strict=True, raises=AssertionError, reason=reason)


class Relaxed(lwmpi.Equation):
    """-φ'' = π² sin(πx), as the steady state of a hyperbolic system."""

    variables = ("phi", "q")

    def flux(self, u, axis):
        return -u[1], -4 * pi**2 * u[0]

    def max_speed(self, u, axis):
        return 2 * pi

    def source(self, u, x, t):
        return pi**2 * sin(pi * x[0]), -4 * pi**2 * u[1]


class Poisson(lwmpi.Problem):
    default_boundaries = "given"

    def initial(self, x):
        return x[0] ** 2 - x[0], 2 * x[0] - 1

    def exact(self, x, t):
        return sin(pi * x[0]), pi * cos(pi * x[0])


class Flushed(lwmpi.Problem):
    default_boundaries = "given"

    def initial(self, x):
        return (3.0,)

    def exact(self, x, t):
        return (2 + sin(2 * pi * (x[0] - t)),)


@pytest.mark.parametrize(
    ("equation", "problem", "degree", "elements"),
    [(Relaxed(), Poisson(), 4, 8), (Relaxed(), Poisson(), 2, 3), ("advection", Flushed(), 3, 2)],
)
def test_the_blending_of_a_rough_start_dies_away(result, equation, problem, degree, elements):
    changes = {"mesh.elements": elements, "scheme.degree": degree}
    run, bare = (result(config(equation, problem, 5), changes, {"scheme.blending": b}) for b in (None, "none"))
    assert run.blended_share > 0
    for name, error in run.errors.items():
        assert error.l2 < 1.2 * bare.errors[name].l2


@settings(max_examples=6)
@given(width=st.floats(0.16, 0.5), centre=st.floats(-0.2, 0.2), degree=st.sampled_from([2, 3, 5]))
def test_a_coarse_pulse_of_sound_is_never_blended(width, centre, degree):
    class Pulse(lwmpi.Problem):
        default_boundaries = "periodic"

        def initial(self, x):
            return [exp(-log(2) * ((x[0] - centre) / width) ** 2)] * 2

    solver = started(
        config("acoustics", Pulse(), domain=[[-5, 5]]), {"mesh.elements": 128 // (degree + 1), "scheme.degree": degree}
    )
    march(solver, 10)
    assert solver.account().share(0) == 0


def test_a_ring_of_sound_crosses_into_another_medium_unblended(result):
    class Ring(lwmpi.Problem):
        def fields(self, x):
            return {"density": np.where(x[0] < 0, 4.0, 1.0), "bulk_modulus": 4.0 + 0 * x[0]}

        def initial(self, x):
            r = sqrt((x[0] + 0.5) ** 2 + x[1] ** 2) - 0.25
            return {"pressure": where(abs(r) <= 0.1, 1 + cos(pi * r / 0.1), 0.0), "velocity": [0, 0]}

    sides = {"left": "wall", "bottom": "wall", "right": "outflow", "top": "outflow"}
    run = result(config("acoustics", Ring(), 0.6, [[-1, 1]] * 2), {"mesh.elements": 50, "boundaries": sides})
    assert run.blended_share == 0


def test_a_steady_subsonic_flow_ends_unblended_after_its_impulsive_start(solver):
    gas = {"problem.background.velocity": [0.3, 0], "mesh.domain": [[1, 6], [0, 2 * pi]], "mesh.elements": [5, 12]}
    sides = {"left": "wall", "right": "far-field", "bottom": "periodic", "top": "periodic"}
    made = solver("cylinder", gas, {"boundaries": sides}, until=15)
    assert made.account().share(0) > 0 == made.alpha().max()


@pytest.mark.parametrize(("ratio", "degree"), [(1.1, 1), (1.1, 3), (1.2, 2), (1.5, 5), (3, 3), (10, 3), (5, 7)])
def test_a_shock_rings_by_less_than_a_twentieth(ratio, degree):
    assert flows.ringing(ratio, degree) < 0.05


def test_a_users_gas_gets_its_weak_shock_limited_without_declaring_anything(solver):
    class Isothermal(lwmpi.Equation):
        variables = ("density", "momentum")

        def flux(self, u, axis):
            return u[1], u[1] ** 2 / u[0] + u[0]

        def max_speed(self, u, axis):
            return abs(u[1] / u[0]) + 1

        def constraints(self, u):
            return (u[0],)

    left, right = {"density": 1.1, "momentum": 0.1 * sqrt(1.1)}, {"density": 1, "momentum": 0}
    tube = config(Isothermal(), {"name": "riemann", "at": 0.1, "left": left, "right": right})
    assert np.abs(solver(tube, "mesh.elements=100", until=0.7).state()[..., 0] - 1.05).max() < 0.05 + 0.05 * 0.1


@pytest.mark.parametrize(("offset", "degree", "elements"), [(0, 2, 101), (10, 1, 50), (10, 3, 50), (50, 2, 50)])
def test_a_shock_that_forms_from_a_sine_does_not_overshoot(solver, offset, degree, elements):
    wave = config("burgers", {"name": "wave", "mean": {"u": offset}, "amplitude": 1})
    u = solver(wave, {"mesh.elements": elements, "scheme.degree": degree}, until=0.5).state()
    assert np.abs(u - offset).max() < 1.1 * SAWTOOTH


@pytest.mark.parametrize(
    ("mach", "degree"), [(3, 1), (6, 3), pytest.param(6, 1, marks=known("the shock is too wide to show a squeeze"))]
)
def test_nor_does_a_weak_one_in_a_supersonic_stream(mach, degree):
    class Sound(lwmpi.Problem):
        default_boundaries = "periodic"

        def initial(self, x):
            velocity = 0.06 * sin(2 * pi * x[0])
            return (1 + 0.2 * velocity) ** 5, mach + velocity, (1 + 0.2 * velocity) ** 7 / 1.4

    made = started(config("euler", Sound()), {"mesh.elements": 60, "scheme.degree": degree})
    assert np.abs(flows.primitives(made, 0.5 / (1.2 * 0.06))[1] - mach).max() < 1.1 * 0.06 * SAWTOOTH


def test_a_wave_that_is_too_faint_to_steepen_is_left_alone(solver):
    wave = config("burgers", {"name": "wave", "mean": {"u": 1}, "amplitude": 1e-4})
    assert solver(wave, {"mesh.elements": 4, "scheme.degree": 1}, until=1).account().share(0) == 0


def test_constraints_do_not_hide_a_weak_shock(solver):
    class Lagrangian(lwmpi.Equation):
        variables = ("volume", "velocity")

        def flux(self, u, axis):
            return -u[1], u[0] ** -1.4

        def max_speed(self, u, axis):
            return sqrt(1.4 * u[0] ** -2.4)

        def constraints(self, u):
            return (u[0],)

    jump = sqrt(0.1 * (1 - (volume := 1.1 ** (-1 / 1.4))))
    left, right = {"volume": volume, "velocity": jump}, {"volume": 1, "velocity": 0}
    tube = config(Lagrangian(), {"name": "riemann", "at": 0.103, "left": left, "right": right})
    velocity = solver(tube, {"mesh.elements": 100, "scheme.degree": 1}, until=0.55).state()[..., 1]
    assert np.abs(velocity / jump - 0.5).max() < 0.55


def test_a_low_bore_is_quiet_at_degree_one(solver):
    speed = sqrt((depth := sqrt(1.1)) * (depth + 1) / 2)
    left, right = {"depth": depth, "velocity": speed * (1 - 1 / depth)}, {"depth": 1, "velocity": 0}
    bore = config({"name": "shallow-water", "gravity": 1}, {"name": "riemann", "at": 0.1, "left": left, "right": right})
    found = solver(bore, {"mesh.elements": 100, "scheme.degree": 1}, until=0.7).state()[..., 0]
    assert np.abs((found - 1) / (depth - 1) - 0.5).max() < 0.55


def test_a_smeared_box_stays_quiet_on_a_finer_mesh(tmp_path):
    box = config("advection", Box(), 3) | {"scheme": {"degree": 1}}
    lwmpi.run(box, {"mesh.elements": 60, "output.directory": tmp_path / "coarse"})
    finer = {"mesh.elements": 120, "time.end": 6, "start_from": tmp_path / "coarse"}
    assert np.abs(lwmpi.run(box, finer | {"output.directory": tmp_path / "fine"}).solution["u"] - 0.5).max() < 0.55


@pytest.mark.parametrize(
    ("strength", "degree", "elements"),
    [(9, 3, 16), pytest.param(8, 2, 12, marks=known("its errors look like a squeeze"))],
)
def test_a_strong_vortex_is_left_alone(result, strength, degree, elements):
    vortex = config("euler", {"name": "vortex", "strength": strength}, 10, [[-7, 7]] * 2)
    changes = {"mesh.elements": elements, "scheme.degree": degree}
    run, bare = (result(vortex, changes, {"scheme.blending": b}).errors["density"].l2 for b in (None, "none"))
    assert run < 1.2 * bare


class Flooding(lwmpi.Equation):
    """Of Buckley and Leverett. Its waves stand still at 0 and at 1."""

    variables = ("u",)

    def flux(self, u, axis):
        return (u[0] ** 2 / (u[0] ** 2 + 0.25 * (1 - u[0]) ** 2),)

    def max_speed(self, u, axis):
        return abs(0.5 * u[0] * (1 - u[0]) / (u[0] ** 2 + 0.25 * (1 - u[0]) ** 2) ** 2)


def test_waves_between_two_states_at_rest_are_seen_or_warned_of(result, tmp_path):
    flood = config(Flooding(), {"name": "riemann", "at": 0.25, "left": {"u": 1}, "right": {"u": 0}}, 0.3)
    run = lwmpi.run(flood, {"mesh.elements": 40, "output.directory": tmp_path})
    assert np.abs(run.solution["u"] - 0.5).max() < 0.51
    assert np.mean(run.solution["u"] > 0.2) == pytest.approx(0.25 + 0.3 * (1 + sqrt(5)) / 2, abs=0.01)
    assert not run.warnings
    assert "between those states" in result(flood, {"scheme.method": "fv"}).warnings[0]


def test_gas_that_is_pulled_apart_opens_no_false_vacuum(result):
    run = result("near-vacuum", dict.fromkeys(["scheme.blending", "scheme.indicator", "scheme.flux", "time.safety"]))
    assert run.errors["density"].relative_l1 < 8e-3
    assert run.minima["density"] > 1e-3


def test_a_shock_in_a_duct_grows_no_carbuncle():
    assert flows.duct_velocity(3, 100) < 1e-3


@pytest.mark.parametrize(("mach", "at"), [(6, 1.0), (6, 1.05), (20, 1.02)])
def test_a_standing_shock_stays_plane(mach, at):
    assert flows.standing_velocity(mach, at, 3) < 1e-3


@pytest.mark.parametrize("degree", [1, 2, 3, 6])
def test_a_flux_that_is_not_convex_converges_to_the_entropy_solution(degree):
    assert flows.compound_wave_error(degree, 400) < flows.compound_wave_error(degree, 100) / 3 < 2e-3


class WithPassenger(flows.Rotating):
    variables = ("u", "passenger")

    def flux(self, u, axis):
        return sin(u[0]), 0.5 * u[1]


class WithEndSpeeds(flows.Rotating):
    def wave_speeds(self, left, right, axis):
        return minimum(cos(left[0]), cos(right[0])), maximum(cos(left[0]), cos(right[0]))


@pytest.mark.parametrize("equation", [WithPassenger(), WithEndSpeeds()], ids=["system", "speeds of the two states"])
def test_so_does_one_in_a_system_or_with_narrow_speeds(equation):
    assert flows.compound_wave_error(3, 400, equation) < flows.compound_wave_error(3, 100, equation) / 3 < 2e-3


def test_a_bottleneck_in_the_flux_lets_through_its_capacity(solver):
    class Road(lwmpi.Equation):
        variables = ("u",)

        def flux(self, u, axis, x, t):
            return (where(x[0] < 0, 1, 0.5) * u[0] * (1 - u[0]),)

        def max_speed(self, u, axis):
            return 3.0

    road = config(Road(), {"name": "regions", "background": {"u": 0.4}}, domain=[[-1, 1]])
    queue = solver(road, "mesh.elements=640", until=1).state()[256, 0, 0]
    assert queue * (1 - queue) == pytest.approx(0.125, rel=0.005)


def test_a_reaction_front_that_sticks_at_an_inlet_gets_a_warning(result):
    class Inlet(lwmpi.Problem):
        def initial(self, x):
            return (0.0,)

        def boundary(self, x, t):
            return (1.0,)

        def source(self, u, x, t):
            return (1e4 * u[0] * (1 - u[0]) * (u[0] - 0.5),)

    changes = {"mesh.elements": 50, "boundaries": {"left": "given", "right": "outflow"}}
    assert "wrong speed" in " ".join(result(config("advection", Inlet(), 0.2), changes).warnings)


@known("its error is too small for the warning")
def test_a_growing_front_is_in_its_place_or_gets_a_warning(tmp_path):
    class Growing(lwmpi.Problem):
        default_boundaries = "outflow"

        def initial(self, x):
            return (where(x[0] < 0.2, 1.0, 0.0),)

        def source(self, u, x, t):
            return (10 * u[0] * (1 - u[0]),)

    run = lwmpi.run(config("advection", Growing(), 1, [[0, 2]]), {"mesh.elements": 100, "output.directory": tmp_path})
    assert run.warnings or (run.solution["u"] * run.solution.weights).sum() == pytest.approx(1.2, abs=0.02)


@pytest.mark.xfail(strict=True, raises=lwmpi.RunError, reason="faces couple one's stiffness to the other's lightness")
def test_layers_without_a_jump_are_stable():
    class Rod(lwmpi.Equation):
        variables, fields = ("strain", "momentum"), ("a",)

        def flux(self, u, axis):
            return -u[1] / u[2], 1 - exp(u[2] * u[0])

        def max_speed(self, u, axis):
            return exp(u[2] * u[0] / 2)

    class Layers(lwmpi.Problem):
        default_boundaries = "periodic"

        def fields(self, x):
            return {"a": np.where(x[0] < 0.5, 1.0, 9.0)}

        def initial(self, x):
            return 0.0, 0.01 * sin(2 * pi * x[0])

    made = started(config(Rod(), Layers()), {"scheme.blending": "none"})
    made.advance(10, 2000)
    made.advance(10, 1)


def test_the_rotating_wave_is_that_of_a_monotone_scheme():
    assert flows.rotating_wave_difference(3, 120) < 0.02


def test_a_contact_at_rest_stays_sharp(solver):
    left, right = ({"density": density, "velocity": 0, "pressure": 1} for density in (10, 1))
    tube = config("euler", {"name": "riemann", "at": 0.5, "left": left, "right": right})
    density = solver(tube, "mesh.elements=10", until=1).state()[..., 0].ravel()
    assert density == pytest.approx([10] * 20 + [1] * 20, abs=1e-10)


@pytest.mark.parametrize("_", [None, pytest.param(None, marks=pytest.mark.mpi)], ids=["alone", "ranks"])
@pytest.mark.parametrize("boundaries", ["periodic", "given"])
def test_a_resumed_run_remembers_its_fronts(shared_path, boundaries, _):
    def run(name, **changes):
        changes = {"mesh.elements": 20, "boundaries": boundaries, "output.directory": shared_path / name} | changes
        return lwmpi.run(config("advection", Box(), 0.4), changes, resume=True)

    run("staged", **{"time.max_steps": 41})
    staged, whole = run("staged"), run("whole")
    assert whole.solution.alpha.max() > 0
    assert np.array_equal(staged.solution.conserved, whole.solution.conserved)
