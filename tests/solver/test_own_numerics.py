"""A user's flux and indicator: the answers of the shipped ones that they copy, and one message for each mistake."""

import inspect
from dataclasses import dataclass

import numpy as np
import pytest

import lwmpi
from lwmpi import Flux, Indicator, InputError
from lwmpi.config import build_case, load_settings
from lwmpi.math import maximum, sqrt, where
from lwmpi.scheme import fluxes
from tools.checks import balance_laws as laws
from tools.checks.own_numerics import Damped, Modes, roe_source

CASES = {
    "box": ("quadrants", {"mesh.elements": 8, "scheme.degree": 2}),
    "curved, with walls": ("cylinder", {"mesh.elements": [5, 9], "scheme.degree": 2}),
    "file, viscous": ("cylinder-wake", {"scheme.degree": 1}),
    "three dimensions": ("sedov-3d", {"mesh.elements": 3, "scheme.degree": 1}),
    "two stages, no limiters": ("vortex", {"mesh.elements": 12, "scheme.method": "mdrk"}),
    "shore": (laws.bowl(), {"mesh.elements": 21}),
    "media": (laws.interface(), {"mesh.elements": 20}),
    "equilibrium": (laws.atmosphere(1, "far-field", 0.5), {}),
}


@pytest.mark.parametrize("name", CASES)
def test_a_copy_of_rusanovs_flux_gives_its_answer(solver, name):
    own, shipped = (solver(*CASES[name], {"scheme.flux": flux}, steps=8).state() for flux in (Damped(), "rusanov"))
    assert own == pytest.approx(shipped, abs=1e-10 * np.abs(shipped).max())


def test_a_flux_is_split_by_axes_for_an_equation_that_cannot_be_rotated(result):
    mesh = {"domain": [[0, 1], [0, 1]], "mapping": "wavy"}
    case = {"equation": {"name": "advection", "velocity": [1, -0.6]}, "scheme.flux": Damped(), "time.end": 0.2}
    coarse, fine = (result("advection", case, {"mesh": mesh | {"elements": n}}) for n in (12, 24))
    assert np.log2(coarse.errors["u"].l2 / fine.errors["u"].l2) > 3.7
    assert fine.totals.final["u"] == pytest.approx(fine.totals.initial["u"], abs=1e-13)


@pytest.fixture
def roe(tmp_path):
    (tmp_path / "roe.py").write_text(roe_source())
    return f"{tmp_path}/roe.py:Roe"


def test_roes_flux_has_the_full_order_on_a_curved_mesh_and_holds_a_contact(result, solver, roe):
    errors = [result("vortex-wavy", {"scheme.flux": roe, "mesh.elements": n}).errors["density"].l2 for n in (40, 80)]
    assert np.log2(errors[0] / errors[1]) > 3.7
    contact = {"problem.right": {"density": 0.125, "velocity": 0, "pressure": 1}, "scheme.method": "fv"}
    before, after = (solver("sod", contact, {"scheme.flux": roe}, steps=n).state() for n in (0, 50))
    assert after == pytest.approx(before, abs=1e-13)


class Heavy(Damped):
    def max_speed(self, u, axis):
        return self.factor * self.equation.max_speed(u, axis)


def test_a_fluxs_own_speed_sets_the_step(solver, result):
    heavy, plain = (solver("advection", {"scheme.flux": flux}) for flux in (Heavy(3.0), "rusanov"))
    assert heavy.next_dt == pytest.approx(plain.next_dt / 3)
    assert result("advection", {"scheme.flux": Heavy(3.0), "mesh.elements": 20}).errors["u"].l2 < 1e-4


def test_a_fluxs_parameter_is_no_part_of_the_code(solver):
    one, other = (solver("sod", {"scheme.flux": Damped(factor)}, steps=3) for factor in (1.0, 0.9))
    assert one.compiled.program.text() == other.compiled.program.text()
    assert not np.array_equal(one.state(), other.state())


def test_a_shipped_flux_needs_only_its_entry_in_the_list(monkeypatch, solver):
    class Blunt(fluxes.HLL):
        _needs = ("wave_speeds", "acoustics")

    listed = {**fluxes.FLUXES, "blunt": Blunt}
    for module in ("scheme.fluxes", "config.loading"):
        monkeypatch.setattr(f"lwmpi.{module}.FLUXES", listed)
    new, old = (solver("sod", {"scheme.flux": name}, steps=5).state() for name in ("blunt", "hll"))
    assert np.array_equal(new, old)
    with pytest.raises(InputError, match="burgers has no blunt flux"):
        solver("burgers", {"scheme.flux": "blunt"})


@pytest.mark.parametrize("name", ["box", "curved, with walls"])
def test_a_copy_of_the_modal_indicator_gives_its_answer(solver, name):
    own, shipped = (solver(*CASES[name], {"scheme.indicator": each}, steps=8) for each in (Modes(), "modal"))
    assert shipped.alpha().max() > 0.5
    assert own.alpha() == pytest.approx(shipped.alpha(), abs=1e-8)
    assert own.state() == pytest.approx(shipped.state(), rel=1e-8, abs=1e-8)


class Telling(Indicator):
    """Its α shows what it was told."""

    def watch(self, u):
        return (u[0],)

    def measure(self, values, element):
        return (element.average(values[0]),)

    def alpha(self, element, neighbours):
        below, above = neighbours
        return 0.1 * below.measures[0] + 0.01 * above.measures[0] + 0.5 * above.jumps[0] + element.width / 1000


def test_an_indicator_is_told_its_neighbours_measures_and_jumps(solver):
    alpha = solver("sod", {"scheme.indicator": Telling(), "mesh.elements": 4}).alpha()
    assert alpha - 0.25 / 1000 == pytest.approx([0.11, 0.1 + 0.00125 + 0.5 * 0.875, 0.1 + 0.00125, 0.01375])


def central(left, right, damping):
    return [(f + g - d) / 2 for f, g, d in zip(left.flux, right.flux, damping, strict=True)]


class Inconsistent(Flux):
    def flux(self, left, right, axis):
        return [
            f + g - (v - u) for f, g, u, v in zip(left.flux, right.flux, left.solution, right.solution, strict=True)
        ]


class Instantaneous(Damped):
    def flux(self, left, right, axis):
        sides = (side._replace(flux=self.equation.flux(side.solution, axis)) for side in (left, right))
        return super().flux(*sides, axis)


class OnStates(Damped):
    def flux(self, left, right, axis):
        return super().flux(*(side._replace(solution=side.state) for side in (left, right)), axis)


class AlongX(Damped):
    def flux(self, left, right, axis):
        return super().flux(left, right, 0)


class FromTheLeft(Flux):
    def flux(self, left, right, axis):
        return left.flux


class LeftSpeed(Flux):
    def flux(self, left, right, axis):
        speed = self.equation.max_speed(left.state, axis)
        return central(left, right, [speed * (v - u) for u, v in zip(left.solution, right.solution, strict=True)])


class Secant(Flux):
    def flux(self, left, right, axis):
        jump = right.solution[0] - left.solution[0]
        return central(left, right, [abs((right.flux[0] - left.flux[0]) / jump) * jump])


class Short(Flux):
    def flux(self, left, right, axis):
        return left.flux[:2]


class Branching(Flux):
    def flux(self, left, right, axis):
        return left.flux if left.state[1] > 0 else right.flux


class NoAxis(Flux):
    def flux(self, left, right):
        return left.flux


class Rooted(Indicator):
    def alpha(self, element, neighbours):
        return sqrt(-1 - neighbours[0].jumps[0])


class Listing(Indicator):
    def alpha(self, element, neighbours):
        return [maximum(*other.jumps, 0.0) for other in neighbours]


BACKWARD = "advection", {"equation.velocity": -1}


@pytest.mark.parametrize(
    ("case", "mistake", "text"),
    [
        (("sod",), Inconsistent(), "is not consistent"),
        (("sod",), Instantaneous(), "Start from left.flux and right.flux"),
        (("advection",), OnStates(), "Damp the jump of `solution`"),
        (("vortex",), AlongX(), "along y"),
        (("sod",), FromTheLeft(), "one-sided"),
        (("sod",), LeftSpeed(), "one-sided"),
        (BACKWARD, FromTheLeft(), "takes a wave from downwind"),
        (("sod",), Damped(-1.0), "wrong sign"),
        (("sod",), Damped(3.0), "Give that speed by a method max_speed"),
        (("burgers",), Secant(), "is not finite"),
        (("sod",), Short(), "3"),
        (("sod",), Branching(), "where"),
        (("sod",), NoAxis(), "axis"),
        (("sod",), Rooted(), "gives NaN"),
        (("sod",), Listing(), "one number"),
    ],
    ids=lambda value: type(value).__name__ if isinstance(value, Flux | Indicator) else "",
)
def test_a_mistake_gets_one_message_with_its_line(case, mistake, text):
    key, member = ("flux", "flux") if isinstance(mistake, Flux) else ("indicator", "alpha")
    lines, first = inspect.getsourcelines(getattr(mistake, member))
    with pytest.raises(InputError) as caught:
        build_case(load_settings(case[0], [*case[1:], {f"scheme.{key}": mistake}]))
    message = str(caught.value)
    assert text in message
    assert any(f".py:{line}:" in message for line in range(first, first + len(lines))), message


def test_finite_volumes_may_take_the_states_for_the_solutions(solver):
    own, shipped = (solver("sod", {"scheme": {"method": "fv", "flux": f}}, steps=9) for f in (OnStates(), "rusanov"))
    assert own.state() == pytest.approx(shipped.state(), abs=1e-13)


def test_a_speed_that_is_no_speed_is_refused():
    with pytest.raises(InputError, match=r"Heavy\.max_speed must be finite and not negative"):
        build_case(load_settings("sod", {"scheme.flux": Heavy(-1.0)}))


@pytest.mark.parametrize(
    ("config", "numerics", "text"),
    [
        ("advection", {"flux": Damped(0.0)}, "at most 0, but waves run at 1"),
        ("dam-break", {"flux": Damped(0.3)}, "The step is made for upwind fluxes"),
        ("advection", {"indicator": Modes()}, "Modes.alpha is never used"),
        (laws.lake("smooth"), {"flux": Damped()}, ""),
        (laws.interface(), {"flux": Damped()}, ""),
    ],
)
def test_doubtful_numerics_get_a_warning(config, numerics, text):
    warnings = build_case(load_settings(config, {"scheme": numerics})).warnings
    assert [text in warning for warning in warnings] == [True] * bool(text)


def test_roes_flux_leaves_a_gas_alone_under_a_tracer(solver, roe):
    dyed = {"equation.tracers": ["dye"], "problem.left.dye": 0.5, "problem.right.dye": 0.5}
    plain, found = (solver("sod", {"scheme.flux": roe}, each, steps=30).state() for each in ({}, dyed))
    assert found == pytest.approx(np.dstack([plain, plain[..., 0] / 2]), abs=1e-11)


def test_a_one_sided_flux_is_right_where_all_waves_come_from_that_side(solver):
    own, shipped = (solver("advection", {"scheme.flux": flux}, steps=9).state() for flux in (FromTheLeft(), "rusanov"))
    assert own == pytest.approx(shipped, abs=1e-14)


class Turning(lwmpi.Equation):
    variables = ("u",)

    def flux(self, u, axis, x, t):
        return (where(t < 1, 1.0, -1.0) * u[0],)

    def max_speed(self, u, axis):
        return 1.0


@dataclass(frozen=True)
class Leaning(Flux):
    def flux(self, left, right, axis):
        return [0.55 * left.flux[0] + 0.45 * right.flux[0]]


def test_a_flux_that_goes_wrong_only_later_gets_a_warning(result):
    found = result("advection", {"equation": Turning(), "scheme.flux": Leaning(), "time.end": 1.05})
    assert any("Leaning.flux amplifies a jump" in warning for warning in found.warnings)


def test_a_run_resumes_with_the_same_flux_only(tmp_path, roe):
    def run(steps, directory, **options):
        overrides = {"scheme.flux": roe, "time.max_steps": steps, "output.directory": tmp_path / directory}
        return lwmpi.run("sod", overrides, **options).solution.conserved

    run(5, "stages")
    assert np.array_equal(run(10, "stages", resume=True), run(10, "whole"))
    (tmp_path / "roe.py").write_text(
        roe_source().replace("[abs(v[axis]) * d for", "[(abs(v[axis]) + 0.01 * c) * d for")
    )
    with pytest.raises(InputError, match=r"scheme: cannot resume .* your flux or your indicator gave other values"):
        run(15, "stages", resume=True)
