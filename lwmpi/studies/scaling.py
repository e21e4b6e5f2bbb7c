"""Strong and weak scaling: the time of a step over rank counts."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import prod
from typing import TYPE_CHECKING, Any

from lwmpi.errors import InputError
from lwmpi.parallel.partition import Partition, factorizations
from lwmpi.parallel.world import World
from lwmpi.studies.runs import Runs, machine
from lwmpi.studies.study import Study
from lwmpi.studies.table import Cell, Column, Table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

STEPS = 200
"""How many steps are timed, unless the run ends sooner or sets `time.max_steps`."""


@dataclass(frozen=True)
class Ranks:
    count: int

    @property
    def label(self) -> str:
        return f"ranks-{self.count}"


@dataclass(frozen=True)
class StepTiming:
    """Seconds a step: of the slowest rank, then its parts as means over the ranks. Traffic is the busiest rank's."""

    elements: list[int]
    points: int
    steps: int
    seconds: float
    compute: float
    halo_wait: float
    reduction: float
    slowest_compute: float
    messages: float
    bytes: float


def doubling(ranks: int) -> list[int]:
    """1, 2, 4, ... and `ranks` itself."""
    return sorted({ranks, *(2**power for power in range(ranks.bit_length()))})


def grown(elements: Sequence[int], ranks: int) -> list[int]:
    """`ranks` copies of a mesh, laid out as nearly square as they can be."""
    copies = min(factorizations(ranks, len(elements)), key=max)
    return [count * times for count, times in zip(elements, copies, strict=True)]


def efficiencies(results: Mapping[Ranks, StepTiming]) -> list[float]:
    """Points a second and rank, over those of the fewest ranks. That is strong and weak efficiency alike."""
    rates = [timing.points / (timing.seconds * ranks.count) for ranks, timing in results.items()]
    return [rate / rates[0] for rate in rates]


@dataclass(frozen=True)
class ScalingStudy(Study[Ranks, StepTiming]):
    """A case runs on the first ranks of those launched, while the others sleep. If `weak`, the mesh is one rank's."""

    name = "scaling"
    result_type = StepTiming

    runs: Runs
    ranks: Sequence[int]
    weak: bool = False
    repeats: int = 3

    def points(self) -> Sequence[Ranks]:
        points = [Ranks(count) for count in sorted(set(self.ranks))]
        for point in points:  # Refuse a count that does not fit before any case has run or been queued.
            elements = tuple(self._elements(point))
            Partition.of(elements, (False,) * len(elements), point.count)
        return points

    def settings(self) -> Mapping[str, Any]:
        return {**self.runs.shared(), "weak": self.weak, "steps": self._steps, "repeats": self.repeats}

    def conditions(self, world: World) -> Mapping[str, Any]:
        return {name: fact for name, fact in machine(world).items() if name != "ranks"}

    def measure(self, point: Ranks, world: World) -> StepTiming:
        if point.count > world.size:
            raise InputError(
                f"the case {point.label} needs {point.count} ranks, and this launch has {world.size}. "
                f"Start the study with: mpiexec -n {max(self.ranks)} lwmpi study scaling ..."
            )
        works = world.rank < point.count
        timing = None
        with world.split(works) as team, world.together():
            if works:
                timing = min((self._time(point, team) for _ in range(self.repeats)), key=lambda each: each.seconds)
        return world.comm.bcast(timing)

    def table(self, results: Mapping[Ranks, StepTiming]) -> Table:
        columns = [
            Column("ranks", "ranks"),
            Column("elements", "elements"),
            Column("points_per_rank", "points a rank", ".0f"),
            Column("steps"),
            Column("seconds_per_step", "s a step", ".3e"),
            Column("speedup", "speed-up", ".2f"),
            Column("efficiency", "efficiency", ".0%"),
            Column("compute_share", "compute", ".0%"),
            Column("halo_wait_share", "halo wait", ".0%"),
            Column("reduction_share", "reduction", ".0%"),
            Column("imbalance", "imbalance", ".2f"),
            Column("messages_per_step"),
            Column("bytes_per_step"),
        ]
        fewest = next(iter(results)).count
        rows: list[Sequence[Cell]] = [
            (
                ranks.count,
                " x ".join(map(str, timing.elements)),
                timing.points / ranks.count,
                timing.steps,
                timing.seconds,
                efficiency * ranks.count / fewest,
                efficiency,
                *(part / timing.seconds for part in (timing.compute, timing.halo_wait, timing.reduction)),
                timing.slowest_compute / timing.compute,
                timing.messages,
                timing.bytes,
            )
            for (ranks, timing), efficiency in zip(results.items(), efficiencies(results), strict=True)
        ]
        title = f"{'Weak' if self.weak else 'Strong'} scaling, fastest of {self.repeats}"
        return Table(title, columns, rows, ["Imbalance is the slowest rank's compute time over the mean."])

    def draw(self, figure: Figure, results: Mapping[Ranks, StepTiming]) -> None:
        from lwmpi.views.plots.style import logarithmic_axes

        figure.set_size_inches(8.0, 3.4)
        speed, split = figure.subplots(1, 2)
        counts = [ranks.count for ranks in results]
        ideal = [count / counts[0] for count in counts]
        speed.plot(counts, ideal, color="0.35", linestyle="--", label="ideal")
        measured = [share * most for share, most in zip(efficiencies(results), ideal, strict=True)]
        speed.plot(counts, measured, marker="o", label="measured")
        logarithmic_axes(speed, counts)
        speed.set(xlabel="ranks", ylabel="scaled speed-up" if self.weak else "speed-up")
        speed.legend()

        # Rank-seconds a point, in units of the first case's: a bar's height is 1 / efficiency.
        costs = [
            1 / (share * each.seconds) for share, each in zip(efficiencies(results), results.values(), strict=True)
        ]
        tops = [0.0] * len(counts)
        for part in ("compute", "halo_wait", "reduction"):
            heights = [cost * getattr(each, part) for cost, each in zip(costs, results.values(), strict=True)]
            split.bar(list(map(str, counts)), heights, bottom=tops, label=part.replace("_", " "))
            tops = [top + height for top, height in zip(tops, heights, strict=True)]
        split.set(xlabel="ranks", ylabel="cost of a point (1 / efficiency)", ylim=(0, 1.25 * max(tops)))
        split.legend(ncols=3, loc="upper center", columnspacing=1)

    @property
    def _steps(self) -> int:
        return self.runs.base.time.max_steps or STEPS

    def _elements(self, point: Ranks) -> list[int]:
        if self.weak and self.runs.base.mesh.file:
            raise InputError("weak scaling needs a box, which can grow with the ranks. This mesh is from a file.")
        return grown(self.runs.base.outline.elements, point.count if self.weak else 1)

    def _time(self, point: Ranks, team: World) -> StepTiming:
        elements = self._elements(point)
        mesh: dict[str, Any] = {} if self.runs.base.mesh.file else {"mesh.elements": elements, "mesh.refine": 0}
        result = self.runs.simulate(mesh | {"time.max_steps": self._steps}, team)
        split, steps = result.split, result.steps
        if not steps:
            raise InputError("the run takes no step, so there is nothing to time.")
        return StepTiming(
            elements=elements,
            points=prod(elements) * (self.runs.base.scheme.degree + 1) ** self.runs.base.outline.dimension,
            steps=steps,
            seconds=result.seconds.stepping / steps,
            compute=split.compute.mean / steps,
            halo_wait=split.halo_wait.mean / steps,
            reduction=split.reduction.mean / steps,
            slowest_compute=split.compute.max / steps,
            messages=result.traffic.largest_rank_messages_per_step,
            bytes=result.traffic.largest_rank_bytes_per_step,
        )
