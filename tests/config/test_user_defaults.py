"""A subclass's new default counts, however it is written."""

import inspect
from dataclasses import dataclass, field, replace

import pytest

import lwmpi
from lwmpi.config import build_case, load_settings
from lwmpi.equations import Euler
from lwmpi.problems import Riemann


@dataclass(frozen=True)
class Unannotated(Euler):
    gamma = 5 / 3


class Undecorated(Euler):
    gamma: float = 5 / 3


class WithField(Euler):
    gamma: float = field(default=5 / 3)


@dataclass(frozen=True)
class Grandchild(Undecorated):
    heat: float = 0.0


class Monatomic:
    gamma = 5 / 3


class Mixed(Monatomic, Euler):
    pass


@pytest.mark.parametrize("kind", [Unannotated, Undecorated, WithField, Grandchild, Mixed])
def test_the_new_default_is_used_and_recorded_unless_a_value_is_given(kind):
    config = {"problem": "shu-osher", "mesh": {"domain": [[-5, 5]], "elements": 4}, "time": {"end": 1}}
    for equation, gamma in [(kind, 5 / 3), (kind(), 5 / 3), ({"name": kind, "gamma": 1.4}, 1.4), (kind(1.4), 1.4)]:
        settings = load_settings(config | {"equation": equation})
        assert settings.equation.instance.gamma == settings.to_data()["equation"]["gamma"] == gamma
    assert replace(kind(), gamma=1.4).gamma == Euler().gamma == 1.4
    assert "gamma" in inspect.signature(kind).parameters


def test_the_nearest_class_wins():
    @dataclass(frozen=True)
    class Declared(Undecorated):
        gamma: float = 2.0

    class Again(Undecorated):
        gamma = 3.0

    assert [kind().gamma for kind in (Undecorated, Declared, Again)] == [5 / 3, 2.0, 3.0]


def test_a_required_parameter_may_get_a_default():
    class Tube(Riemann):
        left = right = {"density": 2, "velocity": 0, "pressure": 1}  # noqa: RUF012

    assert Tube().left["density"] == 2


def test_an_own_init_that_passes_over_the_default_gets_a_warning():
    class Own(Undecorated):
        def __init__(self):
            Euler.__init__(self)

    (warning,) = build_case(load_settings("sod", {"equation": Own()})).warnings
    assert "but its __init__ sets 1.4" in warning


def test_a_class_without_parameters_takes_none():
    with pytest.raises(TypeError, match="takes no arguments"):
        lwmpi.Boundary(height=2)
