"""What a run's steps did: what set them, and how many elements they limited."""

from collections.abc import Sequence
from dataclasses import dataclass

from lwmpi.solver.kernels.arrays import Count, Limit


@dataclass(frozen=True)
class Account:
    """`numbers` has the steps that each Limit set, and then for each Count the elements, summed over those steps."""

    numbers: tuple[int, ...]
    elements: int

    @property
    def steps_set_by(self) -> dict[str, int]:
        return {limit.name.lower(): self.numbers[limit] for limit in Limit}

    @property
    def steps(self) -> int:
        return sum(self.numbers[: len(Limit)])

    def share(self, count: Count) -> float:
        return self.numbers[len(Limit) + count] / (self.elements * max(self.steps, 1))


def completed(saved: Sequence[int]) -> list[int]:
    """An account's numbers from a file's. Older files have none, or two counts after perhaps fewer limits."""
    if len(saved) == len(Limit) + len(Count):
        return list(saved)
    limits, counts = saved[:-2], saved[-2:]
    return [*limits, *[0] * (len(Limit) - len(limits)), *counts, *[0] * (len(Count) - len(counts))]
