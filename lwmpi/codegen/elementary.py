"""Elementary functions as plain arithmetic, so that they run on whole vectors. LLVM would call libm once a lane.

Each reduces its argument and sums a Taylor series to below rounding. Beside the graph's own operations they use
`fma`, `rint`, `two_to` (2^n for a whole n that gives a normal number), and `exponent` and `mantissa` (of a normal,
positive number: 2^e m with 1 <= m < 2).
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from fractions import Fraction
from math import factorial, inf, nan, pi, sqrt
from types import MappingProxyType

from lwmpi.ad.graph import Node, Value, apply, is_number, topological
from lwmpi.math import floor, log, maximum, minimum, where

LOG_TWO = Fraction("0.693147180559945309417232121458176568075500134360255")
HALF_PI = Fraction("1.570796326794896619231321691639751442098584699687553")
LARGEST_ANGLE = 1e15


def _split(number: Fraction, parts: int) -> list[float]:
    """Floats that sum to `number`; all but the last are short, so that their small multiples are exact."""
    pieces: list[Fraction] = []
    for i in range(1, parts):
        pieces.append(Fraction(round((number - sum(pieces)) * 2 ** (30 * i)), 2 ** (30 * i)))
    return [*map(float, pieces), float(number - sum(pieces))]


def _reduce(x: Value, period: Fraction, parts: int) -> tuple[Value, Value]:
    """n and r with x = n · period + r."""
    n = apply("rint", x * float(1 / period))
    for piece in _split(period, parts):
        x = apply("fma", n, -piece, x)
    return n, x


def _polynomial(x: Value, coefficients: Sequence[float]) -> Value:
    total: Value = coefficients[-1]
    for coefficient in coefficients[-2::-1]:
        total = total * x + coefficient
    return total


def _exp_parts(x: Value) -> tuple[Value, Value]:
    """n and q with exp x = 2^n (1 + q)."""
    n, r = _reduce(x, LOG_TWO, 2)
    return n, r + r * r * _polynomial(r, [1 / factorial(k) for k in range(2, 14)])


def _exp(x: Value) -> Value:
    n, q = _exp_parts(minimum(maximum(x, -750.0), 710.0))
    half = floor(0.5 * n)  # two factors reach infinity and the subnormal numbers
    return (1 + q) * apply("two_to", half) * apply("two_to", n - half)


def _log(x: Value) -> Value:
    subnormal = x < 2.0**-1022
    normal = where(subnormal, x * 2.0**54, x)
    m = apply("mantissa", normal)
    high = m > sqrt(2)
    n = apply("exponent", normal) + where(subnormal, -54.0, 0.0) + where(high, 1.0, 0.0)
    f = where(high, 0.5 * m, m) - 1
    s = f / (2 + f)
    tail = s * s * _polynomial(s * s, [2 / (2 * k + 1) for k in range(1, 11)])
    first, second = _split(LOG_TWO, 2)
    value = n * first + (f - s * (f - tail) + n * second)
    return where(x > 0, where(x < inf, value, inf), where(x == 0, -inf, nan))


def _pow(base: Value, exponent: Value) -> Value:
    """The rounding of exponent · log(base) becomes a relative error, which is the price of two short series."""
    logarithm = _log(abs(base)) if isinstance(base, Node) else log(abs(base)) if base else -inf
    size = 1.0 if is_number(logarithm, 0) else _exp(exponent * logarithm)
    odd = _remainder(exponent, 2)
    sign = where(odd == 1, -1.0, where(odd > 0, nan, 1.0))
    return where(exponent == 0, 1.0, size * where(base < 0, sign, 1.0))


def _remainder(x: Value, power_of_two: int) -> Value:
    return x - power_of_two * floor(x / power_of_two)


def _sine(x: Value, quarter_turns: int) -> Value:
    n, r = _reduce(x, HALF_PI, 3)
    sine = r + r * (r * r) * _polynomial(r * r, [(-1) ** k / factorial(2 * k + 1) for k in range(1, 9)])
    cosine = _polynomial(r * r, [(-1) ** k / factorial(2 * k) for k in range(9)])
    quadrant = _remainder(n + quarter_turns, 4)
    value = where(_remainder(quadrant, 2) == 0, sine, cosine)
    # Further out the reduction fails, and would give numbers of any size.
    return where(abs(x) <= LARGEST_ANGLE, where(quadrant < 2, value, -value), nan)


def _tanh(x: Value) -> Value:
    n, q = _exp_parts(2 * minimum(abs(x), 20.0))
    grown = apply("two_to", n) * q + (apply("two_to", n) - 1)
    value = where(abs(x) > 19.1, 1.0, grown / (grown + 2))
    return where(x < 0, -value, value)


def _atan(x: Value) -> Value:
    steep = abs(x) > 1
    a = where(steep, 1 / abs(x), abs(x))
    wide = a > sqrt(2) - 1
    r = where(wide, (a - 1) / (a + 1), a)
    angle = r + r * (r * r) * _polynomial(r * r, [(-1) ** k / (2 * k + 1) for k in range(1, 21)])
    angle = angle + where(wide, pi / 4, 0.0)
    angle = where(steep, pi / 2 - angle, angle)
    return where(x < 0, -angle, angle)


FORMULAS: Mapping[str, Callable[..., Value]] = MappingProxyType(
    {
        "exp": _exp,
        "log": _log,
        "pow": _pow,
        "sin": lambda x: _sine(x, 0),
        "cos": lambda x: _sine(x, 1),
        "tanh": _tanh,
        "atan": _atan,
    }
)


def lower(outputs: Iterable[Value], stop: Callable[[Node], bool]) -> list[Value]:
    """The outputs with every elementary function written out, down to the nodes that `stop` picks."""
    outputs = list(outputs)
    changed: dict[Node, Value] = {}

    def of(value: Value) -> Value:
        return changed.get(value, value) if isinstance(value, Node) else value

    for node in topological(outputs, stop):
        if stop(node):
            continue
        if node.op in FORMULAS:
            changed[node] = FORMULAS[node.op](*map(of, node.args))
        elif changed and any(isinstance(a, Node) and a in changed for a in node.args):
            changed[node] = apply(node.op, *map(of, node.args), data=node.data)
    return [of(value) for value in outputs]
