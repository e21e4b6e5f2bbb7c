"""The coarser side of a face between two levels: a trace for each half of its step, and the mean of the two fluxes."""

from collections.abc import Callable
from functools import partial
from typing import Any

from lwmpi.codegen.memory import Buffer, Index, Stores
from lwmpi.codegen.routine import Routine
from lwmpi.math import where
from lwmpi.solver.routines.hooks import Hooks
from lwmpi.solver.routines.model import Model


class SplitFaces(Hooks):
    def __init__(self, model: Model) -> None:
        self.model = model

    def routines(self) -> list[tuple[str, int, Callable[..., Any]]]:
        return [
            ("copy_trace", 2, partial(_copy, self.model.trace.size)),
            ("copy_flux", 2, partial(_copy, self.model.face.size)),
            ("split_trace", 3, self._split),
            ("join_fluxes", 4, self._join),
        ]

    def _split(self, routine: Routine, whole: Buffer, first: Buffer, second: Buffer) -> None:
        """`first` comes from predicting half the step. The two halves' averages must add up to the whole's."""

        def stores(averaged: bool, start: int, i: Index) -> Stores:
            slot = start + i
            if averaged:
                return [(second[slot], whole[slot] + (whole[slot] - first[slot]))]
            return [(first[slot], whole[slot]), (second[slot], whole[slot])]

        for part in self.model.trace.shared_parts():
            routine.each(part.table.size, partial(stores, part.averaged, part.start))

    def _join(self, routine: Routine, first: Buffer, second: Buffer, is_finer: Buffer, result: Buffer) -> None:
        for hooks in self.model.hooks:
            hooks.complete_flux(routine, first)
            hooks.complete_flux(routine, second)
        routine.each(
            self.model.face.size,
            lambda slot: [(result[slot], where(is_finer[0] > 0, 0.5 * (first[slot] + second[slot]), result[slot]))],
        )


def _copy(size: int, routine: Routine, source: Buffer, target: Buffer) -> None:
    routine.each(size, lambda slot: [(target[slot], source[slot])], width=4)
