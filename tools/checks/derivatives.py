"""Check Taylor coefficients of seeded random expressions against mpmath, in lwmpi.ad and in compiled kernels.

    tools/env --with test python -m tools.checks.derivatives --expressions 500

mpmath takes finite differences at several hundred bits, so it shares no rule with the code that it checks.
"""

import argparse
import random
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import factorial
from types import SimpleNamespace
from typing import Any

import mpmath
import numpy as np

import lwmpi.math
from lwmpi.ad import derivative_bundle
from lwmpi.ad.graph import symbol
from lwmpi.ad.taylor import Taylor
from lwmpi.codegen.memory import aligned_slots
from lwmpi.codegen.program import Program
from lwmpi.codegen.target import Target
from tools.checks.findings import Findings, at_most, report

ORDER = 10
DUAL_ORDER = 5
INPUTS = 2
POINTS = 2
EXPRESSIONS = 500
WORST = {"taylor": "3.2e-15", "dual": "9.9e-16", "kernel": "2.4e-15"}
"""The errors that the docs give for that many expressions. Further ones must be within TOLERANCE."""
TOLERANCE = 1e-12

PRECISE = SimpleNamespace(
    **{name: getattr(mpmath, name) for name in ("atan", "cos", "exp", "floor", "log", "pi", "sin", "sqrt", "tanh")},
    maximum=max,
    minimum=min,
    root=lambda function, guess: mpmath.findroot(function, guess, solver="newton", maxsteps=100),
    where=lambda condition, a, b: a if condition else b,
)

# Each rule is defined for all real a and b, and keeps them of moderate size. `m` is lwmpi.math or its precise twin.
RULES: dict[str, Callable[[Any, Any, Any], Any]] = {
    "add": lambda m, a, b: a + b,
    "subtract": lambda m, a, b: 0.75 - a - (-b) / 4,
    "multiply": lambda m, a, b: a * b,
    "divide": lambda m, a, b: a / (1.5 + b * b),
    "whole power": lambda m, a, b: (a / 2) ** 3 + (2 + b**2) ** -2,
    "real power": lambda m, a, b: (1.25 + a * a) ** -0.7 + (1 + abs(b)) ** 1.4,
    "variable power": lambda m, a, b: (1.5 + a * a) ** m.sin(b) - 1.5**a,
    "abs": lambda m, a, b: abs(a - 0.1),
    "atan": lambda m, a, b: m.atan(a),
    "cos": lambda m, a, b: m.cos(a),
    "exp": lambda m, a, b: m.exp(a / (1 + abs(a) / 2)),
    "floor": lambda m, a, b: m.floor(3 * a + 0.123) * b / 3,
    "log": lambda m, a, b: m.log(1.25 + a * a),
    "maximum": lambda m, a, b: m.maximum(a, 0.3 - b, -0.4),
    "minimum": lambda m, a, b: m.minimum(a, 0.3 - b, 0.4),
    "pi": lambda m, a, b: a / m.pi,
    "root": lambda m, a, b: m.root(lambda y: y**3 / 4 + (2 + b * b) * y + m.sin(y) - a, 0.0),
    "sin": lambda m, a, b: m.sin(a),
    "sqrt": lambda m, a, b: m.sqrt(1.25 + a * a),
    "tanh": lambda m, a, b: m.tanh(a),
    "where": lambda m, a, b: m.where((a > 0.2) | ((b < 0.1) & (a >= -0.5)), a * b, a - b),
}

Tree = int | tuple[str, "Tree", "Tree"]
"""An input's index, or a rule and its operands."""


@dataclass(frozen=True)
class Sample:
    """An expression, and its inputs' Taylor coefficients as [order, input, point]."""

    tree: Tree
    series: np.ndarray

    @classmethod
    def drawn(cls, seed: int) -> "Sample":
        """The outermost rule goes through all of them in turn."""
        chance = random.Random(seed)

        def grown(depth: int) -> Tree:
            if depth == 0 or chance.random() < 0.1:
                return chance.randrange(INPUTS)
            return chance.choice(list(RULES)), grown(depth - 1), grown(depth - 1)

        series = np.random.default_rng(seed).uniform(-1, 1, (ORDER + 1, INPUTS, POINTS))
        return cls((list(RULES)[seed % len(RULES)], grown(2), grown(1)), series)

    def __call__(self, u: Sequence[Any], functions: Any = lwmpi.math) -> Any:
        def value(tree: Tree) -> Any:
            return u[tree] if isinstance(tree, int) else RULES[tree[0]](functions, value(tree[1]), value(tree[2]))

        return value(self.tree)


def by_mpmath(sample: Sample) -> np.ndarray:
    """[order, point]"""

    def at(point: int) -> list[float]:
        curves = sample.series[:, :, point].T.tolist()

        def along(s: Any) -> Any:
            # A constant branch gives a float, whose differences would be taken in double precision.
            return mpmath.mpf(sample([sum(c * s**k for k, c in enumerate(curve)) for curve in curves], PRECISE))

        return [float(c) for c in mpmath.taylor(along, mpmath.mpf(0), ORDER, chop=False)]

    with mpmath.workdps(20):
        return np.array([at(point) for point in range(POINTS)]).T


def by_module(sample: Sample, method: Any, order: int) -> np.ndarray:
    bundle = [list(coefficient * factorial(k)) for k, coefficient in enumerate(sample.series)]
    return np.array(
        [derivative_bundle(sample, bundle[: k + 1], method=method) / factorial(k) for k in range(order + 1)]
    )


def by_kernel(sample: Sample) -> np.ndarray:
    target = Target.host()
    program, u = Program(target), [symbol(f"u{i}") for i in range(INPUTS)]

    def body(kernel: Any, given: Any, found: Any) -> None:
        taylor = Taylor({u[i]: [given[k * INPUTS + i] for k in range(ORDER + 1)] for i in range(INPUTS)})
        kernel.store((found[k], taylor.coefficients([sample(u)], k)[0]) for k in range(ORDER + 1))

    program.routine("series", 2, body)
    given, found = aligned_slots((ORDER + 1) * INPUTS, target.lanes), aligned_slots(ORDER + 1, target.lanes)
    given[:] = np.tile(sample.series.reshape(-1, POINTS), target.lanes // POINTS)
    program.compile().bind("series", given, found)()
    return found[:, -POINTS:]


def errors(seed: int) -> dict[str, float]:
    """Each way's worst error, relative to the largest exact coefficient up to that order, or to 1."""
    sample = Sample.drawn(seed)
    exact = by_mpmath(sample)
    scale = np.maximum.accumulate(np.maximum(np.abs(exact), 1))
    found = {
        "taylor": by_module(sample, "taylor", ORDER),
        "dual": by_module(sample, "dual", DUAL_ORDER),
        "kernel": by_kernel(sample),
    }
    return {way: float((np.abs(c - exact[: len(c)]) / scale[: len(c)]).max()) for way, c in found.items()}


def findings(count: int) -> Findings:
    results = [errors(seed) for seed in range(count)]
    for way, figure in WORST.items():
        found = np.array([result[way] for result in results])
        passed = at_most(found[:EXPRESSIONS].max(), figure) and found.max() <= TOLERANCE
        yield f"{way:7} worst error {found.max():.1e}, at seed {found.argmax()}", passed


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--expressions", type=int, default=EXPRESSIONS)
    return report(findings(parser.parse_args().expressions))


if __name__ == "__main__":
    raise SystemExit(main())
