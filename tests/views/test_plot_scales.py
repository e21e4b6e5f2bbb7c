"""A figure shows signals, however small their units, and does not show rounding."""

import io

import matplotlib.image
import numpy as np
import pytest

import lwmpi


@pytest.fixture
def gas(tmp_path):
    """Gas at rest in these units, with a ripple of this relative size in each primitive."""

    def solution(dimension, density, pressure, ripple):
        class Rippled(lwmpi.Problem):
            def initial(self, x):
                wave = ripple * np.sin(20 * x[0])
                return density * (1 + wave), *[np.sqrt(pressure / density) * wave] * dimension, pressure * (1 + wave)

        mesh = {"domain": [[0, 1]] * dimension, "elements": 6}
        scheme = {"degree": 1, "blending": "none", "admissibility": False}
        config = {"equation": "euler", "problem": Rippled, "mesh": mesh, "scheme": scheme, "time": {"end": 0}}
        return lwmpi.run(config, {"output.directory": tmp_path}).solution

    return solution


UNITS = pytest.mark.parametrize(("density", "pressure"), [(1, 1), (1e3, 1e9), (1e-24, 1e-12)])
RIPPLES = pytest.mark.parametrize(("ripple", "shows"), [(1e-14, False), (1e-10, True)])


@UNITS
@RIPPLES
def test_a_profile_fills_its_panel_unless_it_is_rounding(gas, density, pressure, ripple, shows):
    for axes in gas(1, density, pressure, ripple).plot(["density", "momentum", "velocity", "pressure"]).axes:
        share = np.ptp(axes.lines[0].get_ydata()) / np.ptp(axes.get_ylim())
        assert share > 0.8 if shows else share < 1e-6


@RIPPLES
def test_a_map_uses_its_colours_unless_it_is_rounding(gas, ripple, shows):
    solution = gas(2, 1, 1, ripple)
    for variable, options in [("velocity_y", {}), ("density", {"log": True}), ("density", {"schlieren": True})]:
        cells = solution.plot(variable, **options).axes[0].collections[0]
        share = np.ptp(cells.norm(cells.get_array().ravel()))
        assert share > 0.5 if shows else share < 1e-6


def test_limits_show_even_rounding(gas):
    assert gas(1, 1, 1, 1e-14).plot("velocity", limits=(-1e-14, 1e-14)).axes[0].get_ylim() == (-1e-14, 1e-14)


def test_a_figure_gives_a_notebook_its_picture(gas):
    picture = matplotlib.image.imread(io.BytesIO(gas(1, 1, 1, 0.1).plot("density")._repr_png_()))
    assert (np.abs(picture[..., :3] * 255 - (0x00, 0x72, 0xB2)).max(axis=-1) < 40).sum() > 200
