"""The vector forms of the elementary functions, against mpmath and the C library."""

import mpmath
import numpy as np
import pytest

import lwmpi.math
from lwmpi.codegen.memory import aligned_slots
from lwmpi.codegen.program import Program
from lwmpi.codegen.target import Target

COUNT = 1000
SPECIAL = [0.0, -0.0, 1, -1, 2, -2, 0.5, -0.5, 3, -3, 5e-324, 1e-310, 709.78, 710, -746, 1.7e308, -1.7e308]
NOT_FINITE = [np.inf, -np.inf, np.nan]


def compiled(function, *arrays):
    target, size = Target.host(), len(arrays[0])
    program, slots = Program(target), -(-size // target.lanes)

    def body(kernel, result, *given):
        kernel.each(slots, lambda i: [(result[i], function(*(buffer[i] for buffer in given)))])

    program.routine("function", 1 + len(arrays), body)
    result, *given = (aligned_slots(slots, target.lanes) for _ in range(1 + len(arrays)))
    for buffer, array in zip(given, arrays, strict=True):
        buffer.flat[:size] = array
    program.compile().bind("function", result, *given)()
    return result.ravel()[:size]


def ulps(found, precise, *arrays):
    with mpmath.workdps(40):
        exact = [precise(*map(mpmath.mpf, point)) for point in zip(*(array.tolist() for array in arrays), strict=True)]
        pairs = zip(found.tolist(), exact, strict=True)
        return np.array([float(abs(value - truth) / float(np.spacing(abs(float(truth))))) for value, truth in pairs])


def spread(lowest, highest, seed=0):
    """Evenly over the decades from 10^lowest to 10^highest."""
    return 10 ** np.random.default_rng(seed).uniform(lowest, highest, COUNT)


def signed(lowest, highest):
    return np.concatenate([spread(lowest, highest), -spread(lowest, highest, seed=1)])


@pytest.mark.parametrize(
    ("name", "bound", "x"),
    [
        ("exp", 1.5, np.concatenate([signed(-3, 2.85), -spread(2.85, 2.872)])),
        ("log", 1.5, np.concatenate([spread(-323, 308), spread(-0.4, 0.4), 1 + signed(-15, -2)])),
        ("sin", 3, np.concatenate([signed(-20, 15), signed(-1, 2)])),
        ("cos", 3, np.concatenate([signed(-20, 15), signed(-1, 2)])),
        ("tanh", 3, np.concatenate([signed(-300, 300), signed(-2, 1.5)])),
        ("atan", 3, np.concatenate([signed(-300, 300), signed(-2, 2)])),
        ("sqrt", 0.5, spread(-323, 308)),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_error_is_a_few_units_in_the_last_place(name, bound, x):
    assert ulps(compiled(getattr(lwmpi.math, name), x), getattr(mpmath, name), x).max() <= bound


@pytest.mark.parametrize("name", ["sin", "cos"])
def test_relative_accuracy_holds_next_to_the_zeros_of_sine_and_cosine(name):
    x = np.arange(1, COUNT) * np.pi / 2
    assert ulps(compiled(getattr(lwmpi.math, name), x), getattr(mpmath, name), x).max() <= 3


def test_error_of_a_power_grows_with_the_logarithm_of_its_value():
    base = np.concatenate([spread(-1, 1), spread(-100, 100)])
    exponent = np.random.default_rng(2).uniform(-3, 3, len(base))
    error = ulps(compiled(pow, base, exponent), pow, base, exponent)
    assert (error <= 2 + 3 * np.abs(exponent * np.log(base))).all()


@pytest.mark.parametrize("name", ["exp", "log", "sin", "cos", "tanh", "atan", "sqrt", "floor"])
def test_special_values_are_those_of_the_c_library_but_for_huge_angles(name):
    x = np.array(SPECIAL + NOT_FINITE)
    with np.errstate(all="ignore"):
        expected = getattr(np, name)(x)
    if name in ("sin", "cos"):
        expected[np.abs(x) > 1e15] = np.nan
    np.testing.assert_allclose(compiled(getattr(lwmpi.math, name), x), expected, rtol=1e-15)


def test_special_powers_are_those_of_the_c_library():
    bases = [number for number in SPECIAL if str(number) != "-0.0"] + [np.inf, np.nan]
    base, exponent = (grid.ravel() for grid in np.meshgrid(bases, SPECIAL))
    with np.errstate(all="ignore"):
        np.testing.assert_allclose(compiled(pow, base, exponent), base**exponent, rtol=1e-12)


@pytest.mark.parametrize("base", [0.0, 1.0, -1.0, 2.0, -2.0])
def test_a_constant_can_be_raised_to_a_symbol(base):
    exponent = np.array(SPECIAL + NOT_FINITE[:2])
    with np.errstate(all="ignore"):
        np.testing.assert_allclose(compiled(lambda y: base**y, exponent), np.power(base, exponent), rtol=1e-12)
