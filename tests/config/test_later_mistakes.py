"""Mistakes that the first states do not show."""

import pytest

import lwmpi
from lwmpi.math import sqrt, where


class Water(lwmpi.Equation):
    variables = ("depth", "discharge")

    def flux(self, u, axis):
        return u[1], u[1] ** 2 / u[0] + u[0] ** 2 / 2

    def max_speed(self, u, axis):
        return abs(u[1] / u[0]) + sqrt(u[0])

    def constraints(self, u):
        return (u[0],)


class Signed(Water):
    def max_speed(self, u, axis):
        return u[1] / u[0] + sqrt(u[0])


def dam_break(equation, directory, end=0.3, **scheme):
    dam = {"name": "riemann", "left": {"depth": 0.05, "discharge": 0}, "right": {"depth": 1, "discharge": 0}}
    mesh = {"domain": [[0, 1]], "elements": 50}
    config = {"equation": equation, "problem": dam, "mesh": mesh, "time": {"end": end}, "scheme": scheme}
    return lwmpi.run(config, {"output.directory": directory}, overwrite=True)


@pytest.mark.parametrize("_", [None, pytest.param(None, marks=pytest.mark.mpi)], ids=["alone", "ranks"])
def test_a_speed_that_is_right_only_at_rest_is_warned_of_at_its_line(shared_path, _):
    assert dam_break(Water(), shared_path).warnings == []
    (warning,) = dam_break(Signed(), shared_path, 0.02).warnings
    assert f"{__file__}:{Signed.max_speed.__code__.co_firstlineno}: Signed.max_speed gives -" in warning


def test_a_run_that_fails_of_such_a_speed_names_it(tmp_path, caplog):
    with pytest.raises(lwmpi.RunError):
        dam_break(Signed(), tmp_path, blending="none")
    assert "Signed.max_speed gives -" in caplog.text


@pytest.mark.parametrize(("pressure", "count"), [(0.5, 0), (-0.5, 1)])
def test_boundary_data_that_turn_inadmissible_are_warned_of(tmp_path, pressure, count):
    class Piston(lwmpi.Problem):
        def initial(self, x):
            return 1.0, 0.0, 1.0

        def boundary(self, x, t):
            return 1.0, 0.0, where(t > 0.1, pressure, 1.0)

    changes = {"problem": Piston(), "boundaries": "given", "time.max_steps": 1, "output.directory": tmp_path}
    warnings = lwmpi.run("sod", changes).warnings
    assert ["left side: pressure is -0.5 at x = 0, t = 0.1" in text for text in warnings] == [True] * count
