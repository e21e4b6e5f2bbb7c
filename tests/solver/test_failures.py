from dataclasses import dataclass

import numpy as np
import pytest

from lwmpi import Equation, InputError, Problem, RunError
from lwmpi.math import sqrt, where


@dataclass(frozen=True)
class Drift(Equation):
    speed: float = 1.0
    variables = ("tracer",)

    def flux(self, u, axis):
        return (self.speed * u[0],)

    def max_speed(self, u, axis):
        return abs(self.speed)


@dataclass(frozen=True)
class Bump(Problem):
    default_boundaries = "periodic"

    def initial(self, x):
        return (2 + np.sin(2 * np.pi * x[0]),)


@dataclass(frozen=True)
class Poisoned(Bump):
    def source(self, u, x, t):
        return (sqrt(where((t > 0.1) & (abs(x[0] - 0.65) < 0.05), -1.0, 0.0)),)


def config(equation=None, problem=None):
    mesh = {"domain": [[0, 1]], "elements": [10]}
    return {"equation": equation or Drift(), "problem": problem or Bump(), "mesh": mesh, "time": {"end": 0.5}}


@pytest.mark.parametrize(("admissibility", "advice"), [(False, "smaller time.safety"), (True, "Halving the step")])
def test_a_nan_is_reported_with_step_time_place_and_variable(solver, admissibility, advice):
    made = solver(config(problem=Poisoned()), {"scheme.admissibility": admissibility}, steps=13)
    before = made.state().copy()
    with pytest.raises(RunError, match=rf"step 14, from time 0\.1: tracer is NaN at x = 0\.[56]\d+\. .*{advice}"):
        made.advance(0.5, 100)
    assert np.array_equal(made.state(), before)


def test_a_step_that_is_too_long_is_redone_and_conserves(result):
    run = result("blast", "mesh.elements=[40]", "time.safety=12")
    assert run.redone_steps > 10
    assert min(run.minima.values()) > 0
    for name in ("density", "energy"):
        assert run.totals.final[name] == pytest.approx(run.totals.initial[name], rel=1e-12)


def test_given_boundary_states_count_in_the_first_step(solver):
    made, inflow = solver("jet", "mesh.elements=[20,20]"), 800 + 2 * (5 / 3 * 0.4127 / 5) ** 0.5
    assert made.next_dt == pytest.approx(made.case.courant / (20 * inflow), rel=1e-12)


def test_an_equation_may_branch_on_its_parameters(solver):
    class Branching(Drift):
        def max_speed(self, u, axis):
            return self.speed if self.speed > 0 else -self.speed

    plain, branching = (solver(config(kind(-0.5)), steps=20).state() for kind in (Drift, Branching))
    assert plain == pytest.approx(branching, abs=1e-13)


def test_a_wrong_number_of_components_names_the_line(solver):
    class TooMany(Drift):
        def flux(self, u, axis):
            return u[0], u[0]

    line = TooMany.flux.__code__.co_firstlineno
    with pytest.raises(InputError, match=rf"test_failures.py:{line}: .*flux returns 2 component.*1 \(tracer\)"):
        solver(config(TooMany()))


def test_an_inadmissible_initial_state_names_the_place(solver):
    class Hollow(Problem):
        def initial(self, x):
            return 1.0, 0.0, where(x[0] > 0.5, -2.0, 1.0)

    with pytest.raises(InputError, match=r"pressure is -2 at x = 0\.50"):
        solver(config({"name": "euler"}, Hollow()))
