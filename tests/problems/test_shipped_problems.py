"""The shipped problems' data, without a solver."""

import numpy as np
import pytest

from lwmpi.ad.graph import evaluate, symbol
from lwmpi.ad.taylor import derivative
from lwmpi.equations.advection import Advection
from lwmpi.equations.burgers import Burgers
from lwmpi.equations.euler import Euler
from lwmpi.equations.euler_gravity import EulerGravity
from lwmpi.equations.isentropic_euler import IsentropicEuler
from lwmpi.equations.mhd import MHD
from lwmpi.equations.relativistic import Relativistic
from lwmpi.equations.rotating_advection import RotatingAdvection
from lwmpi.errors import InputError
from lwmpi.mesh.mesh import Mesh
from lwmpi.problems.instabilities import RayleighTaylor
from lwmpi.problems.jet import Jet
from lwmpi.problems.regions import Region, Regions
from lwmpi.problems.riemann import Riemann
from lwmpi.problems.rotating_hump import RotatingHump
from lwmpi.problems.shocks import DoubleMach, OrszagTang, Sedov, ShuOsher
from lwmpi.problems.smooth_waves import AlfvenWave, Wave, steepened_sine
from lwmpi.problems.vortex import Vortex

GAS = {"density": 1.0, "velocity": 0.0, "pressure": 1.0}


def bind(problem, equation, dimension=2, domain=((-1.0, 2.0), (-1.0, 1.0))):
    return problem.on(equation.in_dimension(dimension), Mesh(domain[:dimension], (4,) * dimension, (True,) * dimension))


def residual(problem, solution):
    """The largest |u_t + ∇·f - s| at random points, by differentiating the traced solution."""
    equation = problem.equation
    *x, t = inputs = [symbol(name) for name in "xy"[: equation.dimension] + "t"]
    u = equation.from_primitives(solution(x, t))
    place = (x, t) if isinstance(equation, RotatingAdvection) else ()
    terms = [[derivative(q, t) for q in u]]
    terms += [[derivative(f, x[axis]) for f in equation.flux(u, axis, *place)] for axis in range(len(x))]
    if hasattr(equation, "source"):
        terms.append([-s for s in equation.source(u, x, t)])
    points = np.random.default_rng(0).uniform(0, 1, (len(inputs), 50))
    sums = evaluate(map(sum, zip(*terms, strict=True)), dict(zip(inputs, points, strict=True)))
    return np.max([np.max(np.abs(value)) for value in sums])


@pytest.mark.parametrize(
    ("problem", "equation", "dimension"),
    [
        (Vortex(), Euler(), 2),
        (Vortex(3.0, (0.2, 0.1), (-1.0, 0.4)), IsentropicEuler(5 / 3), 2),
        (Wave(periods=(2, -1)), Advection((0.3, -2.0)), 2),
        (Wave(), Burgers(), 1),
        (Wave(periods=(-3, 1), amplitude=2.0), Burgers(), 2),
        (Wave(), Euler(), 2),
        (Wave(), Relativistic(), 2),
        (Wave(), MHD(), 1),
        (AlfvenWave(amplitude=0.7), MHD(), 1),
        (AlfvenWave(periods=(1, 2)), MHD(), 2),
        (RotatingHump(width=0.6), RotatingAdvection(-2.0), 2),
    ],
    ids=lambda value: value if isinstance(value, int) else type(value).__name__,
)
def test_exact_solutions_solve_their_equations(problem, equation, dimension):
    problem = bind(problem, equation, dimension)
    assert problem.has_exact
    assert residual(problem, problem.exact) < 1e-12


def test_rayleigh_taylor_starts_from_hydrostatic_balance():
    problem = bind(RayleighTaylor(), EulerGravity(5 / 3, (0.0, 1.0)))
    assert residual(problem, problem.boundary) < 1e-14
    assert [problem.boundary((0.0, y), 0.0) for y in (0.0, 1.0)] == [(2, 0, 0, 1), (1, 0, 0, 2.5)]


def test_the_vortex_comes_round_a_periodic_domain():
    problem = bind(Vortex(velocity=(1.0, -2.0)), Euler(), domain=((-10.0, 10.0), (-10.0, 10.0)))
    x = np.meshgrid(*[np.linspace(-9.9, 9.9, 31)] * 2)
    np.testing.assert_allclose(problem.exact(x, 20.0), problem.initial(x), atol=1e-13)


@pytest.mark.parametrize("time", [0.5, 1.0, 3.0, -3.0])
def test_the_steepened_sine_is_the_hopf_lax_solution(time):
    phase, feet = np.linspace(-7, 7, 40), np.linspace(-12, 12, 240001)
    sign = np.sign(time)
    best = [feet[np.argmin((a - feet) ** 2 / (2 * abs(time)) - sign * np.cos(feet))] for a in phase]
    np.testing.assert_allclose(steepened_sine(phase, time), np.sin(best), atol=1e-4)


def test_the_double_mach_shock_obeys_the_jump_conditions():
    problem = bind(DoubleMach(), Euler())
    front = 1 / 6 + 10 * 0.1 / np.cos(np.pi / 6)
    equation, normal = problem.equation, (np.cos(np.pi / 6), -np.sin(np.pi / 6))
    behind, ahead = (equation.from_primitives(problem.boundary((front + d, 0.0), 0.1)) for d in (-1e-9, 1e-9))
    jump = sum(
        n * np.subtract(equation.flux(behind, axis), equation.flux(ahead, axis)) for axis, n in enumerate(normal)
    )
    assert behind[0] > ahead[0]
    np.testing.assert_allclose(jump, 10 * np.subtract(behind, ahead), rtol=1e-13)


def test_later_regions_lie_over_earlier_ones():
    box, disc = Region({"u": 1.0}, box=((0.0, 1.0), (0.0, 0.5))), Region({"u": 2.0}, center=(1.0, 0.5), radius=0.25)
    problem = bind(Regions({"u": 0.0}, (box, disc)), Burgers())
    x, y = np.array([(0.5, 0.6), (0.5, 0.4), (0.9, 0.4), (1.1, 0.6), (1.2, 0.7)]).T
    assert list(problem.initial((x, y))[0]) == [0, 1, 2, 2, 0]


@pytest.mark.parametrize(
    ("problem", "equation", "dimension", "message", "key"),
    [
        (Riemann(GAS | {"density": -1.0}, GAS), Euler(), 1, "density must be positive, not -1", "left.density"),
        (Riemann(GAS, GAS | {"density": 0.0}), Euler(), 1, "density must be positive, not 0", "right.density"),
        (Riemann(GAS, GAS | {"pressure": -2.0}), Euler(), 2, "pressure must be positive, not -2", "right.pressure"),
        (Riemann(GAS, GAS | {"pressure": -0.5}), Relativistic(), 1, "must be positive", "right.pressure"),
        (Riemann(GAS | {"velocity": (0.8, 0.8)}, GAS), Relativistic(), 2, "below that of light", "left"),
        (Riemann(GAS | {"velocity": (1.0, 2.0)}, GAS), Euler(), 1, "1 component", "left.velocity"),
        (Riemann(GAS, GAS), IsentropicEuler(), 1, "not a primitive", "left.pressure"),
        (Riemann(GAS, {"density": 1.0}), Euler(), 1, "lacks velocity, pressure", "right"),
        (Riemann(GAS, GAS, axis="y"), Euler(), 1, "no axis y", "axis"),
        (Regions(GAS, (Region(GAS),)), Euler(), 1, "either a box", "regions.0"),
        (Regions(GAS, (Region(GAS, center=(0.0,)),)), Euler(), 1, "either a box", "regions.0"),
        (Regions(GAS, (Region(GAS, box=((1.0, 0.0),)),)), Euler(), 1, "empty", "regions.0.box"),
        (Regions(GAS, (Region(GAS, box=((0.0, 1.0),)),)), Euler(), 2, "1-D", "regions.0.box"),
        (Regions(GAS, (Region(GAS, center=(0.0,), radius=0.0),)), Euler(), 1, "positive", "regions.0.radius"),
        (Vortex(strength=20.0), Euler(), 2, "vacuum", "strength"),
        (Vortex(), Euler(), 1, "Euler in 1-D", None),
        (Vortex(), Relativistic(), 2, "Newtonian", None),
        (Wave(periods=(1, 1)), Burgers(), 1, "1 whole number", "periods"),
        (Wave(amplitude=-1.5), Euler(), 1, "density must be positive", "amplitude"),
        (AlfvenWave(), Euler(), 1, 'equation "mhd"', None),
        (OrszagTang(), MHD(), 1, "2-D", None),
        (Jet(), Euler(), 1, "2-D", None),
        (ShuOsher(), Euler(), 2, "Euler in 2-D", None),
        (Sedov(energy=0.0), Euler(), 2, "positive", "energy"),
    ],
)
def test_bad_settings_are_refused_with_their_key(problem, equation, dimension, message, key):
    with pytest.raises(InputError, match=message) as refusal:
        bind(problem, equation, dimension)
    assert refusal.value.key == key
