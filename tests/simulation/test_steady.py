"""`time.stepping: steady`, against known steady states."""

import json
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pytest

import lwmpi
from lwmpi.cli.main import main
from lwmpi.math import pi, sin
from tools.checks import coast_cases
from tools.checks import graded_flows as flows
from tools.checks.balance import lost, run
from tools.checks.balance_laws import box

STEADY = {"time.stepping": "steady", "time.steady": 1e-10}
HEAT = {"name": "advection-diffusion", "velocity": 0, "diffusivity": 1}
GRADED = flows.graded([[0, 1]], flows.funnel(2, 3))


class Heated(lwmpi.Problem):
    def initial(self, x):
        return (0.0,)

    def source(self, u, x, t):
        return (pi**2 * sin(pi * x[0]),)

    def exact(self, x, t):
        return (sin(pi * x[0]),)


def test_it_finds_the_state_that_marching_does_in_a_tenth_of_the_steps():
    rod = box(HEAT, Heated(), [[0, 1]], 8, "given", 10)
    sought, marched = run(rod, GRADED, STEADY), run(rod, GRADED, STEADY, flows.GLOBAL)
    assert (sought.status, sought.time, sought.warnings) == ("finished", 0, [])
    assert sought.residual < 1e-10
    assert sought.steps < marched.steps / 10
    assert sought.errors["u"].l2 < 1.2 * marched.errors["u"].l2 < 1e-4


def test_a_nozzle_with_a_shock_chokes_at_the_right_flow(tmp_path):
    solution = lwmpi.run(flows.nozzle(0.75), {"output.directory": tmp_path}).solution
    flow = (solution.weights * solution["momentum_x"]).sum() / 0.04
    assert flow == pytest.approx(flows.nozzle_flow(0.75), rel=0.005)
    assert solution["mach"].max() > 1.3


def test_a_closed_box_keeps_its_mass():
    result = run(
        "cavity", STEADY, {"mesh.elements": 4, "equation.viscosity": 0.05}, flows.graded([[0, 1]], [1, 4, 4, 1])
    )
    assert result.residual < 1e-10
    assert lost(result, "density") < 1e-15


def test_species_that_turn_into_each_other_keep_their_sum():
    class Reacting(lwmpi.Equation):
        variables = ("a", "b")

        def flux(self, u, axis):
            return u

        def max_speed(self, u, axis):
            return 1.0

        def source(self, u, x, t):
            return 2 * u[1] - u[0], u[0] - 2 * u[1]

    class Start(lwmpi.Problem):
        def initial(self, x):
            return 3 + 2 * sin(2 * pi * x[0]), 0.0

    result = run(box(Reacting(), Start(), [[0, 1]], 8, "periodic", 1), GRADED, STEADY)
    whole = result.totals.initial["a"]
    assert list(result.totals.final.values()) == pytest.approx([2 * whole / 3, whole / 3], rel=1e-8)


@dataclass(frozen=True)
class Driven(lwmpi.Problem):
    start: float
    law: Callable

    def initial(self, x):
        return (self.start + 0.01 * sin(pi * x[0]),)

    def source(self, u, x, t):
        return (self.law(u[0]),)


@pytest.mark.parametrize("start", [0.3, 0.6])
def test_it_does_not_go_back_to_the_unstable_state_that_the_solution_leaves(start):
    rod = box(HEAT, Driven(start, lambda u: u * (1 - u**2)), [[0, 1]], 4, "fixed-flux", 1)
    assert run(rod, STEADY).totals.final["u"] == pytest.approx(1, abs=1e-9)


def test_a_solution_that_grows_for_ever_is_not_called_steady():
    rod = box(HEAT, Driven(1.0, lambda u: 1.0), [[0, 1]], 4, "fixed-flux", 1)
    with pytest.raises(lwmpi.RunError, match="has stalled"):
        run(rod, STEADY, {"time.steady": 1e-6})
    assert "hardly fallen" in run(rod, STEADY, {"time.steady": 0.1}).warnings[0]


def test_a_solution_that_decays_to_zero_is_steady():
    result = run(box(HEAT, Driven(1.0, lambda u: -u), [[0, 1]], 4, "fixed-flux", 1), STEADY)
    assert abs(result.totals.final["u"]) < 1e-18


def test_rain_on_dry_ground_runs_off_as_fast_as_it_falls(tmp_path):
    config = coast_cases.rain("outflow")
    sought, marched = (
        lwmpi.run(config, changes | {"output.directory": tmp_path / str(len(changes))}).solution
        for changes in (STEADY | {"time.steady": 1e-7}, {})
    )
    assert sought["discharge"] == pytest.approx(marched["discharge"], abs=0.01 * marched["discharge"].max())


def test_a_residual_that_stalls_ends_the_run_and_is_plotted(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    words = ["time.stepping=steady", "time.steady=1e-30", "mesh.elements=5", "output.history_steps=500"]
    assert main(["run", "advection", *words]) == 1
    assert "the residual has stalled" in (error := capsys.readouterr().err)
    summary = json.loads((tmp_path / "runs/advection/summary.json").read_text())
    assert f"stalled at {summary['residual']:.3g}" in error
    assert lwmpi.load("runs/advection").step == summary["steps"]
    history = np.genfromtxt("runs/advection/history.csv", delimiter=",", names=True)
    assert history["residual"][-1] < 1e-6 * history["residual"][1]
    assert main(["plot", "runs/advection", "--history"]) == 0


@pytest.mark.parametrize(
    ("changes", "complaint"),
    [({"time.steady": None}, "this needs time.steady"), ({"boundaries": "given"}, "depends on the time")],
)
def test_what_has_no_steady_state_to_seek_is_refused(changes, complaint):
    with pytest.raises(lwmpi.InputError, match=complaint):
        run("advection", STEADY, changes)
