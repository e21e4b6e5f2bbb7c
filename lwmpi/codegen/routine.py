"""The statements that a routine is written in: stores, loops, branches and calls."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

from lwmpi.ad.graph import Node, Value, frontier, substitute, topological
from lwmpi.codegen.instructions import SCALARS, Instructions
from lwmpi.codegen.memory import ALIGNMENT, Buffer, Index, Integer, Stores
from lwmpi.codegen.straight_line import ROOTS_AT_ONCE, Lookup, StraightLine
from lwmpi.codegen.target import Target

LINE_WORDS = ALIGNMENT // 8


class _Loop(NamedTuple):
    counter: str
    passes: int


class _Site(NamedTuple):
    """A `store` of `size` instructions that ends on `line` and runs `passes` times; `current` counts them."""

    line: int
    size: int
    passes: int
    current: Integer


class Routine:
    """Each call appends code. Python's own loops and branches run while building, so they unroll and specialise."""

    def __init__(self, target: Target, lookup: Lookup, table: Callable[[Sequence[Value]], Buffer]) -> None:
        self.code, self.lanes = Instructions(target), target.lanes
        self.table = table
        """Puts constants or uniform expressions side by side, to be read with a run-time index."""
        self._lookup = lookup
        self._loops: list[_Loop] = []
        self._sites: list[_Site] = []

    def store(self, stores: Stores) -> None:
        """Assign all at once: every load sees memory as it was before. Different buffers must not overlap."""
        pairs = [(place, value) for place, value in stores if place is not value]
        block, first = StraightLine(self.code, [value for _, value in pairs], self._lookup), len(self.code.lines)
        for (place, _), value in zip(pairs, block.outputs, strict=True):
            result = block.number(value)
            if block.reads(place):
                block.number(place)
            (self.code.store if place.op == "load" else self.code.store_word)(place.data, result)
        if pairs:
            passes, current = 1, Integer()
            for loop in self._loops:
                passes, current = passes * loop.passes, current * loop.passes + Integer.of(loop.counter)
            self._sites.append(_Site(len(self.code.lines) - 1, len(self.code.lines) - first, passes, current))

    def prefetch(self, regions: Sequence[tuple[Buffer, int]]) -> None:
        """Bring regions, each of so many slots, into cache during the stores so far. Any address is harmless.

        A core waits for only so many cache lines at once, so the requests are spread evenly over the work.
        """
        todo = [(buffer, -(-slots * self.lanes // LINE_WORDS)) for buffer, slots in regions]
        rate = 1.1 * sum(lines for _, lines in todo) / sum(site.size * site.passes for site in self._sites)
        owed = 0.0
        for site in self._sites:
            owed += rate * site.size * site.passes
            with self.code.inserted_after(site.line):
                while todo and owed > 0:
                    buffer, lines = todo.pop(0)
                    self.code.prefetch(buffer.after(site.current * LINE_WORDS))
                    owed -= site.passes
                    if lines > site.passes:
                        todo.insert(0, (buffer.after(site.passes * LINE_WORDS), lines - site.passes))

    def hold(self, values: Sequence[Value]) -> list[Value]:
        """Compute values now, for use by later statements at this depth or deeper."""
        block = StraightLine(self.code, values, self._lookup)
        return [block.held(value) for value in block.outputs]

    def hoisted(self, values: list[Value], varies: Callable[[Node], bool]) -> list[Value]:
        """The values for a loop that follows, with what reads no leaf that `varies` computed now."""
        constant = [node for node in frontier(values, varies) if node.args and not node.uniform]
        return substitute(values, dict(zip(constant, self.hold(constant), strict=True))) if constant else values

    def each(self, count: int, body: Callable[[Index], Stores], width: int = 1) -> None:
        """A loop over one `store`. What is the same in every pass is computed before it.

        `width` passes are merged into one, which pays where a pass is one long chain of operations.
        """
        counter = f"%{self.code.name('i')}"
        pairs = list(body(Integer.of(counter) if count > 1 else 0))
        if count > 1 and any(node.op == "root" for node in topological(value for _, value in pairs)):
            width = ROOTS_AT_ONCE  # their roots are then found side by side
        if (width := min(count, width)) > 1:
            count, rest = divmod(count, width)
            self.store(_merged(body(count * width + i) for i in range(rest)))
            pairs = _merged(body(Integer.of(counter) * width + i if count > 1 else i) for i in range(width))
        if count == 1:
            self.store(pairs)
            return
        stored, values = {place for place, _ in pairs}, [value for _, value in pairs]

        def varies(node: Node) -> bool:
            return node in stored or (isinstance(node.data, Buffer) and counter in dict(node.data.words.terms))

        values = self.hoisted(values, varies)
        with self._counted(counter, count):
            self.store(zip((place for place, _ in pairs), values, strict=True))

    @contextmanager
    def loop(self, count: int) -> Iterator[Index]:
        if count == 1:
            yield 0
            return
        counter = f"%{self.code.name('i')}"
        with self._counted(counter, count):
            yield Integer.of(counter)

    @contextmanager
    def repeat(self, condition: Value, most: int) -> Iterator[None]:
        """Run the body, and again while the condition holds in any lane."""
        code, after = self.code, self.code.name("left")
        with self.loop(most):
            sites = len(self._sites)
            yield
            del self._sites[sites:]  # no prefetch can count on these passes
            block, again = StraightLine(code, [condition], self._lookup), code.name("again")
            code.do(f"br i1 {code.any_lane(block.condition(block.outputs[0]))}, label %{again}, label %{after}")
            code.begin(again)
        code.continue_at(after)

    @contextmanager
    def _counted(self, counter: str, count: int) -> Iterator[None]:
        code, end = self.code, self.code.integer(count)
        before, head, latch, after = code.block, code.name("loop"), code.name("next"), code.name("done")
        code.do(f"br i1 {code.value(f'icmp sgt i64 {end}, 0')}, label %{head}, label %{after}")
        code.begin(head)
        code.do(f"{counter} = phi i64 [0, %{before}], [{counter}.next, %{latch}]")
        self._loops.append(_Loop(counter, count))
        yield
        self._loops.pop()
        code.continue_at(latch)
        code.do(f"{counter}.next = add nuw nsw i64 {counter}, 1")
        code.do(f"br i1 {code.value(f'icmp eq i64 {counter}.next, {end}')}, label %{after}, label %{head}")
        code.begin(after)

    @contextmanager
    def when(self, condition: Value) -> Iterator[None]:
        """Run the body if the condition holds in any lane."""
        code, block = self.code, StraightLine(self.code, [condition], self._lookup)
        test = code.any_lane(block.condition(block.outputs[0]))
        body, after = code.name("then"), code.name("after")
        code.do(f"br i1 {test}, label %{body}, label %{after}")
        code.begin(body)
        yield
        code.continue_at(after)

    def local(self, slots: int) -> Buffer:
        """A little memory on the stack."""
        name = f"%{self.code.name('local')}"
        self.code.lines[0] += f"\n{name} = alloca {self.code.vector}, i64 {max(slots, 1)}, align {ALIGNMENT}"
        return Buffer(name, self.lanes)

    def locals(self, slots: int) -> list[Node]:
        """The same, slot by slot."""
        return list(map(self.local(slots).__getitem__, range(slots)))

    def call(self, name: str, *buffers: Buffer) -> None:
        pointers = "".join(f", ptr {self.code.address(buffer)}" for buffer in buffers)
        self.code.do(f"call void @{name}(ptr {SCALARS}{pointers})")


def _merged(passes: Iterable[Stores]) -> list[tuple[Node, Value]]:
    """One set of stores that does what these do in turn."""
    merged: dict[Node, Value] = {}
    for stores in map(dict, passes):
        merged.update(zip(stores, substitute(stores.values(), merged), strict=True))
    return list(merged.items())
