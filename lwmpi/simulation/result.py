"""What a run reports: the fields of `summary.json`."""

import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, fields, is_dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, Literal

from lwmpi.errors import InputError
from lwmpi.solver.geometry import ThinnestElement
from lwmpi.views.solution import SavedState, Solution

Status = Literal["finished", "stopped", "failed"]


@dataclass(frozen=True)
class Norms:
    """Norms of one variable's error. `relative_l1` is None where the exact solution is zero everywhere."""

    l1: float
    l2: float
    linf: float
    relative_l1: float | None


@dataclass(frozen=True)
class Seconds:
    """Wall-clock seconds of the slowest rank. `stepping` is all of the time loop but `output`."""

    compile: float
    stepping: float
    output: float
    total: float


@dataclass(frozen=True)
class Spread:
    """Seconds, over the ranks."""

    min: float
    mean: float
    max: float


@dataclass(frozen=True)
class TimeSplit:
    """Where the time loop's seconds went."""

    compute: Spread
    halo_wait: Spread
    reduction: Spread
    output: Spread


@dataclass(frozen=True)
class Traffic:
    """Messages between neighbours, counted as they were sent: by all ranks together, and by the busiest one."""

    messages_per_step: float
    bytes_per_step: float
    largest_rank_messages_per_step: float
    largest_rank_bytes_per_step: float


@dataclass(frozen=True)
class Totals:
    """The integral of each conserved variable over the domain."""

    initial: Mapping[str, float]
    final: Mapping[str, float]


@dataclass(frozen=True)
class Result:
    """How a run ended. Counts and totals cover the whole run; seconds and traffic, its steps since `resumed_from`."""

    status: Status
    reason: str | None
    time: float
    steps: int
    redone_steps: int
    resumed_from: int | None
    ranks: int
    seconds: Seconds
    ns_per_point_step: float
    split: TimeSplit
    traffic: Traffic
    errors: Mapping[str, Norms] | None
    totals: Totals
    minima: Mapping[str, float]
    blended_share: float
    scaled_share: float
    bounded_share: float
    steps_set_by: Mapping[str, int]
    warnings: Sequence[str]
    directory: Path | None = None
    last_file: Path | None = field(default=None, repr=False)
    _last_state: SavedState | None = field(default=None, repr=False)
    levels: Sequence[int] = ()
    work_saved: float = 1.0
    thinnest: ThinnestElement | None = None
    residual: float | None = None

    @cached_property
    def solution(self) -> Solution:
        """The last state, loaded from its snapshot on first use. Raises InputError if that has been replaced."""
        if self._last_state is None:
            raise InputError("this run wrote no files, so it has no solution to load")
        return self._last_state.load()

    def to_data(self) -> dict[str, Any]:
        """The content of `summary.json`, where a number that is not finite is null."""
        left_out = {"directory", "last_file", "_last_state", *(["errors"] if self.errors is None else [])}
        return {item.name: _plain(getattr(self, item.name)) for item in fields(self) if item.name not in left_out}

    def to_json(self) -> str:
        return json.dumps(self.to_data(), indent=2) + "\n"


def _plain(value: Any) -> Any:
    if is_dataclass(value) and not isinstance(value, type):
        value = asdict(value)
    if isinstance(value, Mapping):
        return {name: _plain(item) for name, item in value.items()}
    return None if isinstance(value, float) and not math.isfinite(value) else value
