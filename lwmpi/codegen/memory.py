"""Addresses, as a routine under construction sees them. A slot is one vector of lanes; a word is eight bytes."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from lwmpi.ad.graph import Node, Value, leaf

ALIGNMENT = 64


@dataclass(frozen=True)
class Integer:
    """A run-time whole number: `constant` plus a sum of registers times factors."""

    terms: tuple[tuple[str, int], ...] = ()
    constant: int = 0

    @classmethod
    def of(cls, value: Index | str) -> Integer:
        if isinstance(value, str):
            return cls(((value, 1),))
        return value if isinstance(value, Integer) else cls((), int(value))

    def __add__(self, other: Index) -> Integer:
        if not isinstance(other, Integer):
            return Integer(self.terms, self.constant + int(other))
        terms = dict(self.terms)
        for register, factor in other.terms:
            terms[register] = terms.get(register, 0) + factor
        return Integer(tuple(sorted(term for term in terms.items() if term[1])), self.constant + other.constant)

    def __mul__(self, factor: int) -> Integer:
        terms = tuple((register, own * factor) for register, own in self.terms if factor)
        return Integer(terms, self.constant * factor)

    def __sub__(self, other: Index) -> Integer:
        return self + other * -1

    __radd__, __rmul__ = __add__, __mul__


Index: TypeAlias = Integer | int
Stores: TypeAlias = Iterable[tuple[Node, Value]]
"""Pairs of a place in memory, named by the node that loads it, and its new value."""


@dataclass(frozen=True)
class Buffer:
    """Memory, `words` on from the pointer in a register. Indexing gives the node that loads a slot."""

    pointer: str
    lanes: int
    words: Integer = Integer()

    def __add__(self, slots: Index) -> Buffer:
        return self.after(slots * self.lanes)

    def after(self, words: Index) -> Buffer:
        return Buffer(self.pointer, self.lanes, self.words + words)

    def __getitem__(self, slot: Index) -> Node:
        return _access("load", self + slot)

    def word(self, index: Index) -> Node:
        """One number, the same in every lane."""
        return _access("broadcast", self.after(index))


def _access(op: str, place: Buffer) -> Node:
    # The label orders operands, and so decides what is fused. It must not change with the number of lanes.
    number = place.words.constant // (place.lanes if op == "load" else 1)
    return leaf(op, place, label=f"{place.pointer} {number}")


def register(name: str, is_condition: bool = False) -> Node:
    """A vector that has been computed already."""
    return leaf("register", (name, is_condition), label=name)


def aligned_slots(count: int, lanes: int) -> NDArray[Any]:
    """[slot, lane] zeros that start on a cache line, as compiled code expects."""
    raw = np.zeros(count * lanes + ALIGNMENT // 8)
    skip = -raw.ctypes.data % ALIGNMENT // 8
    return raw[skip : skip + count * lanes].reshape(count, lanes)
