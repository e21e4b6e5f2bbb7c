"""The shipped equations and problems as base classes."""

from dataclasses import dataclass

import numpy as np
import pytest

import lwmpi
from lwmpi.config import build_case, load_settings
from lwmpi.equations import Euler
from lwmpi.equations.registry import EQUATIONS
from lwmpi.problems import Riemann, Wave
from lwmpi.problems.registry import PROBLEMS


@pytest.mark.parametrize(("module", "shipped"), [(lwmpi.equations, EQUATIONS), (lwmpi.problems, PROBLEMS)])
def test_all_that_ships_can_be_imported(module, shipped):
    assert set(shipped.values()) <= {getattr(module, name) for name in module.__all__}


@dataclass(frozen=True)
class Monatomic(Euler):
    gamma: float = 5 / 3

    def indicator(self, u):
        return u[0]


class Cooled(Euler):
    def source(self, u, x, t):
        return 0.0, 0.0, -u[2]


class Stiffened(Euler):
    def to_primitives(self, u):
        *others, pressure = super().to_primitives(u)
        return *others, pressure + 1


@pytest.mark.parametrize("problem", [{}, {"problem": "wave", "boundaries": "periodic"}], ids=["riemann", "wave"])
@pytest.mark.parametrize(("gas", "known"), [(Monatomic, True), (Cooled, False), (Stiffened, False)])
def test_an_exact_solution_holds_for_a_subclass_with_the_same_law(problem, gas, known):
    assert build_case(load_settings("sod", {"equation": gas} | problem)).problem.has_exact == known


@pytest.mark.parametrize("base", [Riemann, Wave])
def test_a_problem_that_adds_a_source_needs_its_own_exact_solution(base):
    class Forced(base):
        source = Cooled.source

    class Solved(Forced):
        def exact(self, x, t):
            return 1.0, 0.0, np.exp(-t)

    known = [build_case(load_settings("sod", {"problem.name": kind})).problem.has_exact for kind in (Forced, Solved)]
    assert known == [False, True]


def test_a_wave_carries_a_subclass_profile_from_the_start(tmp_path):
    class Cosine(Wave):
        def initial(self, x):
            return (np.cos(self.wavenumber[0] * x[0]),)

    changes = {"problem": Cosine, "time.start": 0.3, "time.end": 0.4, "output.directory": tmp_path}
    assert lwmpi.run("advection", changes).errors["u"].linf < 1e-3


def test_the_speed_at_a_face_follows_a_subclass_max_speed():
    class Fast(Euler):
        def max_speed(self, u, axis):
            return 100.0

    assert Fast().speed_between((1.0, 0.0, 1.0), (1.0, 0.0, 2.0), 0) == 100
