"""Mistakes about diffusion and its boundaries get one message, and older classes keep their own names."""

from dataclasses import dataclass

import pytest

import lwmpi
from lwmpi.config import build_case, load_settings
from lwmpi.equations import Advection, Euler


class Unbounded(Advection):
    def diffusive_flux(self, u, gradient, axis):
        return (0.1 * gradient[axis][0],)


class Uphill(Unbounded):
    def diffusive_flux(self, u, gradient, axis):
        return (-0.1 * gradient[axis][0],)

    def max_diffusivity(self, u):
        return 0.1


class Short(Unbounded):
    def max_diffusivity(self, u):
        return 0.01


class NoAxis(Short):
    def diffusive_flux(self, u, gradient):
        return (gradient[0][0],)


class Listed(Advection):
    def derived(self, u, gradient):
        return (u[0],)


class Misnamed(Advection):
    def viscous_flux(self, u, gradient, axis):
        return (gradient[axis][0],)


class Blind(lwmpi.Boundary):
    def state(self, x, t, inside):
        return inside


class Kindless(lwmpi.Boundary):
    def surface(self, x, t):
        return {"velocity": 1.0}


class Turning(lwmpi.Equation):
    variables = ("re", "im")

    def flux(self, u, axis):
        return 0.0, 0.0

    def max_speed(self, u, axis):
        return 0.0

    def diffusive_flux(self, u, gradient, axis):
        return gradient[0][0] - 2 * gradient[0][1], 2 * gradient[0][0] + gradient[0][1]

    def max_diffusivity(self, u):
        return 5**0.5


@dataclass(frozen=True)
class Older(Euler):
    temperature: float = 3.0

    def derived(self, u):
        return u[0]

    def diffusive_flux(self, u):
        return u


def case(config, overrides):
    return build_case(load_settings(config, overrides), warn=False)


@pytest.mark.parametrize(
    ("config", "overrides", "message"),
    [
        ("cavity", {"equation.viscosity": -1}, "viscosity must not be negative"),
        ("cavity", {"equation.prandtl": 0}, "prandtl must be positive"),
        ("cavity", {"equation.viscosity": 0}, "no-slip needs viscosity"),
        ("cavity", {"equation.name": "euler"}, "no-slip needs viscosity, and Euler has none"),
        ("sod", {"equation.name": "navier-stokes"}, "viscosity"),
        ("cavity", {"boundaries.top.velocity": [0, 1]}, "only slide along itself"),
        ("cavity", {"boundaries.top.velocity": [1, 0, 0]}, "3 components"),
        ("cavity", {"boundaries.top.temperature": 0}, "temperature must be positive"),
        ("cavity", {"boundaries.top": {"name": "fixed-value", "value": 1}}, "a value for each of density"),
        ("cavity", {"boundaries.top.heat_flux": 1}, "not both"),
        ("cavity", {"output.forces": ["lid"]}, '"lid" is unknown'),
        ("cavity", {"output.integrals": ["enstropy"]}, 'Did you mean "enstrophy"'),
        ("vortex", {"output.forces": ["top"]}, "is periodic"),
        ("advection", {"output.forces": ["left"]}, "needs a momentum"),
        ("advection", {"boundaries": "fixed-flux"}, "needs diffusion"),
        ("advection", {"boundaries": Blind()}, r"must take \(self, x, t\) or \(self, x, t, inside, normal\)"),
        ("advection", {"equation": Short(), "boundaries": "no-slip"}, "Use fixed-value"),
        ("dam-break", {"boundaries": {"name": "pressure-outlet", "pressure": 1}}, "use far-field"),
        ("advection", {"equation": Unbounded()}, "needs max_diffusivity"),
        ("advection", {"equation": Uphill()}, "coefficient -0.1 .* must not be negative"),
        ("advection", {"equation": NoAxis()}, r"must take \(self, u, gradient, axis\)"),
        ("advection", {"equation": Listed()}, "must return a dict"),
        ("taylor-green", {"mesh.domain": [[0, 1]] * 3}, "period 2π"),
    ],
)
def test_a_mistake_is_refused(config, overrides, message):
    with pytest.raises(lwmpi.InputError, match=message):
        case(config, overrides)


@pytest.mark.parametrize(
    ("config", "overrides", "message"),
    [
        ("advection", {"equation": Short()}, "gives 0.01 at"),
        ("advection", {"equation": Misnamed()}, 'Did you mean "diffusive_flux"'),
        ("advection", {"equation": Turning(), "problem.mean": None}, "coefficient 5. It must bound"),
        ("cavity", {"boundaries.top": Kindless()}, "surface is never used"),
        ("cavity", {"scheme.method": "fv"}, "lacks the slopes along the face"),
    ],
)
def test_a_doubt_is_warned_of(config, overrides, message):
    (warning,) = case(config, overrides).warnings
    assert message in warning


def test_an_older_class_keeps_the_names_for_itself(tmp_path):
    results = [
        lwmpi.run("sod", {"equation": gas, "mesh.elements": 10, "output.directory": tmp_path / str(i)})
        for i, gas in enumerate((Older(), Euler()))
    ]
    assert (results[0].solution.conserved == results[1].solution.conserved).all()
    assert results[0].solution.derived == ()
    assert "diffusive_flux is not used" in results[0].warnings[0]


@pytest.mark.parametrize("config", ["sod", "vortex"])
def test_an_inviscid_solution_is_not_taken_for_the_exact_one(config):
    assert not case(config, {"equation": {"name": "navier-stokes", "viscosity": 0.1}}).problem.has_exact
