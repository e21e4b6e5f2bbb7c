"""Shipped numerics, written again through the public interface, and those of the docs."""

import re
from dataclasses import dataclass
from math import log
from pathlib import Path

from lwmpi import Flux, Indicator
from lwmpi.math import exp, maximum, where


@dataclass(frozen=True)
class Damped(Flux):
    """Rusanov's flux, with `factor` times its dissipation."""

    factor: float = 1.0

    def flux(self, left, right, axis):
        speed = self.factor * self.equation.speed_between(left.state, right.state, axis)
        terms = zip(left.flux, right.flux, left.solution, right.solution, strict=False)
        return [(f + g - speed * (v - u)) / 2 for f, g, u, v in terms]


class Modes(Indicator):
    """The modal indicator, from degree 2."""

    def measure(self, values, element):
        energies, degree = element.energies(values[0]), element.degree
        share = maximum(*(energies[top] / sum(energies[: top + 1]) for top in (degree, degree - 1)))
        alpha = 1 / (1 + exp(log(9999) * (1 - share / (0.5 * 10 ** (-1.8 * (degree + 1) ** 0.25)))))
        return (where(alpha < 0.001, 0.0, where(alpha > 0.999, 1.0, alpha)),)

    def alpha(self, element, neighbours):
        return maximum(element.measures[0], *(0.5 * other.measures[0] for other in neighbours))


def roe_source() -> str:
    page = (Path(__file__).parents[2] / "docs" / "numerics.md").read_text(encoding="utf-8")
    return re.findall(r"# file: roe.py.*?(?=```)", page, re.DOTALL)[0]
