"""Wall-clock time of the three predictors, over degrees and meshes."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from lwmpi.errors import RunError
from lwmpi.studies.refinement import Refinement, Resolution, by_degree
from lwmpi.studies.runs import machine
from lwmpi.studies.table import Cell, Column, Table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from lwmpi.parallel.world import World

PREDICTORS = {"fd": "FD", "ad": "AD", "ad-element": "AD element"}


@dataclass(frozen=True)
class Timing:
    """One predictor's stepping seconds in each repeat, and its L2 error if there is an exact solution."""

    seconds: list[float]
    steps: int
    error: float | None


@dataclass(frozen=True)
class Timings:
    """By predictor, a timing or the reason why its run failed."""

    timings: dict[str, Timing]
    failures: dict[str, str]


@dataclass(frozen=True)
class WallClockStudy(Refinement[Timings]):
    """A case runs the predictors in turn, so that its ratios come from one machine under one load."""

    name = "wct"
    result_type = Timings

    repeats: int = 3

    def __post_init__(self) -> None:
        if self.runs.base.scheme.method == "fv":
            raise self.runs.base.error("scheme.method", "fv has no predictor to time. Choose lwfr or mdrk")

    def settings(self) -> Mapping[str, Any]:
        return {**super().settings(), "repeats": self.repeats}

    def conditions(self, world: World) -> Mapping[str, Any]:
        return machine(world)

    def measure(self, point: Resolution, world: World) -> Timings:
        timings: dict[str, Timing] = {}
        failures: dict[str, str] = {}
        for _ in range(self.repeats):
            for predictor in PREDICTORS:
                if predictor in failures:
                    continue
                try:
                    result = self.runs.simulate({**self.changes(point), "scheme.predictor": predictor}, world)
                except RunError as error:  # That FD fails where AD does not is a result.
                    failures[predictor] = str(error)
                    continue
                earlier = timings[predictor].seconds if predictor in timings else []
                l2 = result.errors[self.first_variable].l2 if result.errors else None
                timings[predictor] = Timing([*earlier, result.seconds.stepping], result.steps, l2)
        if not timings:
            raise RunError(f"every predictor failed: {failures['ad']}")
        return Timings(timings, failures)

    def table(self, results: Mapping[Resolution, Timings]) -> Table:
        keys = {predictor: predictor.replace("-", "_") for predictor in PREDICTORS}
        columns = [Column("degree", "N"), Column("elements", "elements")]
        columns += [Column(f"seconds_{keys[name]}", heading, "#.3g") for name, heading in PREDICTORS.items()]
        columns += [Column(f"fd_over_{keys[name]}", f"FD / {PREDICTORS[name]}", ".2f") for name in ("ad", "ad-element")]
        columns += [Column(f"l2_{keys[name]}", "L2 error, AD" if name == "ad" else None, ".3e") for name in PREDICTORS]
        columns += [Column(f"steps_{keys[name]}") for name in PREDICTORS]
        rows, notes = [], []
        for point, result in results.items():
            timings = [result.timings.get(name) for name in PREDICTORS]
            fd, *others = seconds = [min(timing.seconds) if timing else None for timing in timings]
            row: list[Cell] = [point.degree, point.elements, *seconds]
            row += [fd / other if fd and other else None for other in others]
            row += [timing.error if timing else None for timing in timings]
            rows.append(row + [timing.steps if timing else None for timing in timings])
            notes += [f"{PREDICTORS[name]} failed in {point.label}: {why}" for name, why in result.failures.items()]
        return Table(f"Seconds of time stepping, least of {self.repeats}", columns, rows, notes)

    def draw(self, figure: Figure, results: Mapping[Resolution, Timings]) -> None:
        from lwmpi.views.plots.style import DASHES, label_of, logarithmic_axes, series_style

        has_errors = any(timing.error for result in results.values() for timing in result.timings.values())
        figure.set_size_inches(10.5 if has_errors else 7.5, 3.4)
        times, ratios, *rest = figure.subplots(1, 3 if has_errors else 2)
        dashes = dict(zip(("ad", "ad-element", "fd"), DASHES, strict=False))
        for index, (degree, series) in enumerate(by_degree(results).items()):
            times.plot([], [], label=f"$N = {degree}$", linestyle="", **series_style(index))
            fd = {count: min(each.timings["fd"].seconds) for count, each in series.items() if "fd" in each.timings}
            for name, dash in dashes.items():
                style = {"linestyle": dash, **series_style(index)}
                timings = {count: each.timings[name] for count, each in series.items() if name in each.timings}
                seconds = {count: min(timing.seconds) for count, timing in timings.items()}
                times.plot(list(seconds), list(seconds.values()), **style)
                if name != "fd":
                    both = [count for count in seconds if count in fd]
                    ratios.plot(both, [fd[count] / seconds[count] for count in both], **style)
                for errors in rest:
                    errors.plot(list(seconds.values()), [timing.error for timing in timings.values()], **style)
        for name, dash in dashes.items():
            times.plot([], [], color="black", linestyle=dash, label=PREDICTORS[name])
        meshes = sorted({point.elements for point in results})
        logarithmic_axes(times, meshes)
        logarithmic_axes(ratios, meshes)
        times.set(xlabel="elements along $x$", ylabel="wall-clock time (s)")
        ratios.set(xlabel="elements along $x$", ylabel="time of FD / time of AD", yscale="linear")
        ratios.set_xlim(times.get_xlim())
        ratios.axhline(1, color="0.35", linewidth=0.7)
        for errors in rest:
            logarithmic_axes(errors)
            errors.set(xlabel="wall-clock time (s)", ylabel=f"$L^2$ error of {label_of(self.first_variable)}")
        figure.legend(loc="outside right upper")
