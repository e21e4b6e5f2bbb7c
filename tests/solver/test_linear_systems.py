"""Systems of many variables, most of which a flow leaves at zero."""

import numpy as np
import pytest

from lwmpi import Equation, Problem
from lwmpi.math import pi, sin, where


class Maxwell(Equation):
    dimensions = (1, 2, 3)
    variables = ("Ex", "Ey", "Ez", "Bx", "By", "Bz")
    vectors = ((0, 1, 2), (3, 4, 5))

    def flux(self, u, axis):
        f, j, k = [0.0] * 6, (axis + 1) % 3, (axis + 2) % 3
        f[j], f[k], f[3 + j], f[3 + k] = u[3 + k], -u[3 + j], -u[k], u[j]
        return f

    def max_speed(self, u, axis):
        return 1.0


class Light(Problem):
    dimensions = (1, 2, 3)
    default_boundaries = "periodic"

    def exact(self, x, t):
        wave = sin(2 * pi * (x[0] - t))
        return 0.0, wave, 0.0, 0.0, 0.0, wave


class Flash(Light):
    """With a weaker, square pulse of the other polarisation."""

    def exact(self, x, t):
        _, wave, *_ = super().exact(x, t)
        pulse = where(abs(x[0] - t - 0.4) < 0.2, 0.1, 0.0)
        return 0.0, wave, pulse, 0.0, -pulse, wave


def light(elements, problem=Light):
    mesh = {"domain": [[0, 1]] * len(elements), "elements": elements}
    return {"equation": Maxwell(), "problem": problem(), "mesh": mesh, "time": {"end": 0.2}}


@pytest.mark.parametrize("changes", [{}, {"mesh": {"elements": 7, "mapping": {"name": "wavy", "amplitude": 0.04}}}])
def test_the_errors_in_a_component_that_stays_zero_are_not_taken_for_jumps(result, changes):
    run = result(light([8, 2, 2]), changes)
    assert run.blended_share == 0
    assert run.errors["Ey"].l2 < 1e-3


def test_a_weak_jump_beside_a_strong_wave_is_still_caught(solver):
    pulse = solver(light([40], Flash), until=0.2).state()[..., 2]
    assert np.abs(pulse - 0.05).max() < 0.05 + 0.05 * 0.1


def test_a_wall_that_is_no_mirror_of_the_equation_is_warned_of(result):
    (warning,) = result(light([8]), {"boundaries": "wall", "scheme.blending": "none", "time.end": 0.01}).warnings
    assert "Maxwell.vectors are mirrored at walls, but the flux of Ey is not the same in a mirror" in warning


@pytest.mark.parametrize(("field", "warns"), [([1, 0, 0], True), ([0, 1, 1], False)])
def test_a_magnetic_field_that_threads_a_wall_is_warned_of(result, field, warns):
    rest = {"name": "regions", "background": {"density": 1, "velocity": 0, "pressure": 1, "magnetic": field}}
    run = result("brio-wu", {"problem": rest, "boundaries": "wall", "mesh.elements": 10, "time.end": 0.01})
    assert any("threads the wall at the left" in warning for warning in run.warnings) == warns
    assert (run.minima["density"] < 1 - 1e-9) == warns
