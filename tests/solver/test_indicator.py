"""The default indicator, on a sample of tools/checks/defaults.py and on flows that are smooth in parts."""

import numpy as np
import pytest

from lwmpi import Problem
from lwmpi.math import where
from tools.checks.defaults import JUMPS, MOST_RATIO, error, overshoot, smooth_ratios


@pytest.mark.parametrize(
    ("name", "degree"),
    [
        ("sine", 2),
        ("sine", 8),
        ("gaussian", 1),
        ("gaussian", 3),
        ("sound-pulse", 3),
        ("standing-wave", 5),
        ("density-wave", 2),
        ("dense-blob", 4),
        ("atmosphere", 3),
    ],
)
def test_a_smooth_flow_keeps_its_accuracy_on_coarse_meshes(name, degree):
    assert max(ratio for _, ratio in smooth_ratios(name, degree)) <= MOST_RATIO


def test_the_vortex_is_not_blended_where_the_modal_indicator_spoils_it():
    bare = error("vortex", 3, 40, blending="none")
    assert error("vortex", 3, 40) == pytest.approx(bare, rel=1e-10)  # a step's size may differ in its last bit
    assert error("vortex", 3, 40, indicator="modal") > 10 * bare


@pytest.mark.parametrize("degree", [1, 2, 3, 6])
@pytest.mark.parametrize("name", JUMPS)
def test_a_jump_hardly_overshoots(name, degree):
    assert overshoot(name, degree, 40) <= JUMPS[name][2]


def test_a_light_bubble_survives_a_shock(solver):
    class Bubble(Problem):
        """A sphere, in the coordinates (z, r). The modal indicator smears it to a least density of 0.7."""

        def initial(self, x):
            shocked, inside = x[0] < 0.2, (x[0] - 0.5) ** 2 + x[1] ** 2 < 0.04
            density = where(shocked, 31 / 11, where(inside, 0.1, 1.0))
            return density, where(shocked, 1.6064386578049978, 0.0), 0.0, where(shocked, 5.0, 1.0)

        def source(self, u, x, t):
            rate = -u[2] / u[0] / x[1]
            return rate * u[0], rate * u[1], rate * u[2], rate * (u[3] + self.equation.to_primitives(u)[3])

    config = {
        "equation": "euler",
        "problem": Bubble(),
        "mesh": {"domain": [[0, 2], [0, 0.5]], "elements": [40, 10]},
        "boundaries": {"left": "given", "bottom": "wall", "right": "outflow", "top": "outflow"},
        "time": {"end": 0.2},
    }
    assert 0.1 < np.min(solver(config, until=0.2).state()[..., 0]) < 0.35
