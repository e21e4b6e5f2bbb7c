"""What can be written in a traced function, and what is said about the rest."""

import inspect
import math

import mpmath
import numpy as np
import pytest

from lwmpi.ad import derivative_bundle
from lwmpi.ad.graph import KNOWN, evaluate, symbol
from lwmpi.errors import TraceError

UFUNCS = [function for name in KNOWN if isinstance(function := getattr(np, name), np.ufunc)]
LOGICAL = [np.bitwise_and, np.bitwise_or, np.invert]
POINTS = np.array([-49, -3, -1, -0.7, -1e-12, 0, 1e-12, 0.3, 1, 2.5, 49])


@pytest.mark.parametrize("ufunc", [ufunc for ufunc in UFUNCS if ufunc not in LOGICAL], ids=lambda ufunc: ufunc.__name__)
def test_a_traced_numpy_function_has_numpys_values(ufunc):
    points = POINTS[np.abs(POINTS) % 0.5 == 0] if ufunc in (np.remainder, np.floor_divide) else POINTS
    arrays = [grid.ravel() for grid in np.meshgrid(*[points] * ufunc.nin)]
    symbols = [symbol("x") for _ in arrays]
    (found,) = evaluate([ufunc(*symbols)], dict(zip(symbols, arrays, strict=True)))
    with np.errstate(all="ignore"):
        np.testing.assert_allclose(found * 1.0, ufunc(*arrays) * 1.0, rtol=1e-14)


@pytest.mark.parametrize(
    "name", ["asin", "acos", "asinh", "acosh", "atanh", "cbrt", "cosh", "sinh", "tan", "expm1", "log1p", "log10"]
)
def test_a_composite_numpy_function_has_the_right_derivatives(name):
    for x in (1.3, 4.0) if name == "acosh" else (0.3, 0.8) if name in ("cbrt", "log10") else (-0.6, 0.0, 0.3):
        with mpmath.workdps(30):
            expected = [float(each) for each in mpmath.diffs(getattr(mpmath, name), x, 5)]
        found = [derivative_bundle(getattr(np, name), (x, 1, 0, 0, 0, 0)[: k + 1]) for k in range(6)]
        assert found == pytest.approx(expected, rel=1e-12, abs=1e-13)


@pytest.mark.parametrize(
    ("function", "slope"),
    [
        (lambda x: np.where(x > 1, x * x, x), 4),
        (lambda x: np.clip(x * x, 0, 5) + np.clip(x, None, 1), 4),
        (lambda x: np.select([x < 0, x < 3, x < 4], [x, 2 * x, 3 * x]), 2),
        (lambda x: np.sqrt(np.array([x, 8 * x]))[1], 1),
        (lambda x: np.linalg.norm([3 * x, 4 * x]), 5),
        (lambda x: np.dot([x, 1], [x, x]), 5),
        (lambda x: np.sum(np.stack([x, x * x]) * x), 16),
        (lambda x: np.maximum((x, 3 * x), 2 * x)[1], 3),
        (lambda x: np.float64(3) * x + np.int64(2) ** 2 * x, 7),
        (lambda x: 7 % (x + 1) + x // 3, -2),
    ],
)
def test_numpy_idioms_can_be_differentiated(function, slope):
    assert derivative_bundle(function, (2, 1)) == pytest.approx(slope, rel=1e-15)


def branches(x):
    return x if x > 0 else -x


def takes_the_builtin_maximum(x):
    return max(x, 0)


def chains_comparisons(x):
    return 0 < x < 1


def uses_the_math_module(x):
    return math.sqrt(x)


def rounds(x):
    return round(x, 2)


def makes_an_array_of_floats(x):
    return np.array([x, x], dtype=float)


def searches(x):
    return np.searchsorted([0, 1], x)


@pytest.mark.parametrize("u", [2.0, np.array([1.0, 2.0])], ids=["float", "array"])
@pytest.mark.parametrize(
    ("function", "advice"),
    [
        (branches, "where(condition, a, b)"),
        (takes_the_builtin_maximum, "maximum(a, b)"),
        (chains_comparisons, "join conditions with &"),
        (uses_the_math_module, "lwmpi.math.sqrt for math.sqrt"),
        (rounds, "lwmpi.math"),
        (makes_an_array_of_floats, "return a tuple"),
        (searches, "numpy.searchsorted cannot be traced"),
    ],
)
def test_code_that_cannot_be_traced_is_shown_with_what_to_write_instead(function, advice, u):
    (_, line), first = inspect.getsourcelines(function)
    with pytest.raises(TraceError) as raised:
        derivative_bundle(function, (u, 1))
    assert str(raised.value).startswith(f"{__file__}:{first + 1}: ")
    assert line.strip() in str(raised.value)
    assert advice in str(raised.value)
