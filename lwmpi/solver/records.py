"""What is stored for a chunk or a face, slot by slot. Routines reach slots through the parts' names only."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from enum import Enum
from typing import Any, NamedTuple

import numpy as np

from lwmpi.ad.graph import Node, Value
from lwmpi.codegen.memory import Buffer, Index
from lwmpi.mesh.basis import Array
from lwmpi.scheme.operators import Element


class At(Enum):
    """Where a part that neighbours see has its items."""

    ELEMENT = "one for the element"
    FACE = "one at each point of the face"
    ALL_FACES = "one at each point of each face"


class Item(NamedTuple):
    """What the slots of a part's item are to a neighbour that has another frame. Those not listed are scalars."""

    width: int
    vectors: Sequence[Sequence[int]] = ()
    """For each vector, its components."""
    odd: Sequence[int] = ()
    """These change sign with the face's normal."""
    is_position: bool = False


@dataclass
class Part:
    """`count` items. One that a case does not need has width 0, and is false."""

    name: str
    count: int
    item: Item
    at: At | None
    inside: Callable[[Any], Sequence[Value]] | None
    """A trace's item from a `FacePoint`, unless its owner writes it. What nothing writes stays zero."""
    beyond: Callable[..., Sequence[Value]] | None
    """A ghost's item beyond a side: from a `SidePoint`, or for the element from the inner and the outer trace. By
    default it is a copy of the inner one."""
    averaged: bool = False
    """Whether it is an average over the step. Any other part serves for both halves of the step as it is."""
    start: int = 0

    def __bool__(self) -> bool:
        return self.item.width > 0

    def __call__(self, buffer: Buffer, item: Index = 0) -> list[Node]:
        return [self.one(buffer, item, component) for component in range(self.item.width)]

    def one(self, buffer: Buffer, item: Index = 0, component: Index = 0) -> Node:
        return buffer[self.start + item * self.item.width + component]

    @property
    def slots(self) -> slice:
        return slice(self.start, self.start + self.count * self.item.width)

    @property
    def table(self) -> Array:
        """[item, component]: the slot."""
        return np.arange(self.slots.start, self.slots.stop).reshape(self.count, self.item.width)


class Record:
    """Its parts are its attributes. Neighbours see the first `shared` of its `size` slots."""

    def __init__(self, element: Element) -> None:
        self.element, points = element, element.face_points
        self._counts = {At.ELEMENT: 1, At.FACE: points, At.ALL_FACES: 2 * element.dimension * points}
        self._parts: list[Part] = []
        self.size = self.shared = 0

    def __getattr__(self, name: str) -> Part:
        raise AttributeError(f"no part has been declared as {name}")

    def shared_parts(self, at: At | None = None) -> Iterator[Part]:
        return (part for part in self._parts if part and part.at and at in (None, part.at))

    def add(
        self,
        name: str,
        at: At | int,
        item: Item | int = 1,
        when: object = True,
        *,
        inside: Callable[[Any], Sequence[Value]] | None = None,
        beyond: Callable[..., Sequence[Value]] | None = None,
        after: str = "",
        averaged: bool = False,
    ) -> None:
        """Declare a part. With a number of items for `at` it is private, and a number for `item` is one of scalars.

        It comes last, or `after` another. Slots' numbers order the operands of sums, so moving a part changes bits.
        """
        item = Item(0) if not when else item if isinstance(item, Item) else Item(int(item))
        count, where = (self._counts[at], at) if isinstance(at, At) else (int(at), None)
        setattr(self, name, Part(name, count, item, where, inside, beyond, averaged))
        names = [part.name for part in self._parts]
        self._parts.insert(names.index(after) + 1 if after else len(names), getattr(self, name))
        self.size = 0
        for part in sorted(self._parts, key=lambda part: part.at is None):
            part.start = self.size
            self.size = part.slots.stop
            self.shared = self.size if part.at else self.shared
