"""The time that one derivative takes against its order, by Taylor arithmetic and by nested dual numbers."""

from __future__ import annotations

import platform
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import zip_longest
from math import factorial
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from lwmpi.ad import derivative_bundle
from lwmpi.equations.euler import Euler
from lwmpi.math import sin
from lwmpi.studies.study import Study
from lwmpi.studies.table import Cell, Column, Table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from lwmpi.parallel.world import World

Method = Literal["taylor", "dual"]

FUNCTIONS = {"sin": r"$\sin u$", "euler": "Euler flux, 2-D"}
METHODS: Mapping[Method, str] = {"taylor": "Taylor arithmetic", "dual": "nested dual numbers"}
POINTS = 100
REPEATS = 3
GROWTH = 3
"""What the next order of nested duals is expected to cost: a product of two takes 3ⁿ multiplications."""


@dataclass(frozen=True)
class TimedFunction:
    function: str
    method: Method

    @property
    def label(self) -> str:
        return f"{self.function}-{self.method}"


@dataclass(frozen=True)
class Times:
    """From order 1 up: the seconds of one call, and its result's relative distance from that of Taylor arithmetic."""

    seconds: list[float]
    differences: list[float]


@dataclass(frozen=True)
class DerivativesStudy(Study[TimedFunction, Times]):
    """Nested duals stop before the order at which one call is expected to take more than `budget` seconds."""

    name = "derivatives"
    result_type = Times

    max_order: int = 20
    budget: float = 1.0

    def points(self) -> Sequence[TimedFunction]:
        return [TimedFunction(function, method) for function in FUNCTIONS for method in METHODS]

    def settings(self) -> Mapping[str, Any]:
        return {"max_order": self.max_order, "budget": self.budget}

    def conditions(self, world: World) -> Mapping[str, Any]:
        from lwmpi.codegen.target import Target

        return {"cpu": Target.host().cpu, "python": platform.python_version(), "numpy": np.__version__}

    def measure(self, point: TimedFunction, world: World) -> Times:
        function, bundle = _problem(point.function, self.max_order)
        times = Times([], [])
        for order in range(1, self.max_order + 1):
            if point.method == "dual" and times.seconds and GROWTH * times.seconds[-1] > self.budget:
                break
            seconds = []
            for _ in range(REPEATS):
                began = time.perf_counter()
                found = derivative_bundle(function, bundle[: order + 1], method=point.method)
                seconds.append(time.perf_counter() - began)
            reference = np.array(derivative_bundle(function, bundle[: order + 1]))
            times.seconds.append(min(seconds))
            times.differences.append(float(np.abs(found - reference).max() / np.abs(reference).max()))
        return times

    def table(self, results: Mapping[TimedFunction, Times]) -> Table:
        columns = [
            Column("function", "function"),
            Column("order", "order"),
            Column("seconds_taylor", "Taylor", ".2e"),
            Column("seconds_dual", "nested duals", ".2e"),
            Column("dual_over_taylor", "duals / Taylor", ".1f"),
            Column("relative_difference", "difference", ".0e"),
        ]
        rows: list[list[Cell]] = []
        for function in FUNCTIONS:
            taylor, dual = (results.get(TimedFunction(function, method), Times([], [])) for method in METHODS)
            for order, (a, b, gap) in enumerate(zip_longest(taylor.seconds, dual.seconds, dual.differences), 1):
                rows.append([function, order, a, b, b / a if a and b else None, gap])
        return Table(f"Seconds for one derivative at {POINTS} points, least of {REPEATS}", columns, rows)

    def draw(self, figure: Figure, results: Mapping[TimedFunction, Times]) -> None:
        from matplotlib.ticker import MaxNLocator

        from lwmpi.views.plots.style import series_style

        figure.set_size_inches(7.5, 3.3)
        panels = dict(zip(FUNCTIONS, figure.subplots(1, len(FUNCTIONS), sharex=True, sharey=True), strict=True))
        for point, times in results.items():
            style = series_style(list(METHODS).index(point.method))
            orders = range(1, len(times.seconds) + 1)
            panels[point.function].semilogy(orders, times.seconds, label=METHODS[point.method], **style)
        for function, axes in panels.items():
            axes.set(title=FUNCTIONS[function], xlabel="order of the derivative", ylabel="time (s)")
            axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
            axes.grid(linewidth=0.4, color="0.88")
            axes.label_outer()
        panels[next(iter(results)).function].legend()


def _problem(name: str, order: int) -> tuple[Callable[[Any], Any], list[Any]]:
    """A function, and the derivatives of a seeded curve whose Taylor coefficients are all of one size."""
    noise = np.random.default_rng(0).uniform(-0.2, 0.2, (order + 1, 4, POINTS))
    curve = [float(factorial(k)) * coefficients for k, coefficients in enumerate(noise)]
    curve[0] += np.array([[1.0], [0.5], [-0.25], [3.0]])
    if name == "sin":
        return sin, [derivative[0] for derivative in curve]
    gas = Euler().in_dimension(2)
    return lambda u: gas.flux(u, 0), [tuple(derivative) for derivative in curve]
