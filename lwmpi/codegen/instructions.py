"""The text of one LLVM function, instruction by instruction."""

from __future__ import annotations

import struct
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from lwmpi.codegen.memory import Buffer, Index, Integer
from lwmpi.codegen.target import Target

SCALARS = "%scalars"
"""Every routine's first argument: the program's table of scalars."""

_INTRINSICS = {"abs": "fabs", "sqrt": "sqrt", "floor": "floor", "rint": "rint"}
_COMPARISONS = {"lt": "olt", "le": "ole", "eq": "oeq"}


def declarations(lanes: int) -> list[str]:
    vector, suffix = f"<{lanes} x double>", f"v{lanes}f64"
    return [
        *(f"declare {vector} @llvm.{name}.{suffix}({vector})" for name in _INTRINSICS.values()),
        f"declare {vector} @llvm.fma.{suffix}({vector}, {vector}, {vector})",
        "declare void @llvm.prefetch.p0(ptr, i32, i32, i32)",
    ]


class Instructions:
    """No instruction carries a fast-math flag, so LLVM must give exactly the arithmetic that is written."""

    def __init__(self, target: Target) -> None:
        self.target, lanes = target, target.lanes
        self.vector, self.mask, self.bits = f"<{lanes} x double>", f"<{lanes} x i1>", f"<{lanes} x i64>"
        self.lines = ["entry:"]
        self.block = "entry"
        self._names = 0
        self._bases: dict[tuple[str, tuple[tuple[str, int], ...]], str] = {}

    def name(self, stem: str = "v") -> str:
        self._names += 1
        return f"{stem}{self._names}"

    def do(self, text: str) -> None:
        self.lines.append(text)

    def value(self, text: str) -> str:
        name = f"%{self.name()}"
        self.lines.append(f"{name} = {text}")
        return name

    def begin(self, block: str) -> None:
        self.block = block
        self._bases.clear()
        self.lines.append(f"{block}:")

    @contextmanager
    def inserted_after(self, line: int) -> Iterator[None]:
        """Instructions go after an earlier line, whose number and those of later lines stay as they are."""
        lines, self.lines = self.lines, [self.lines[line]]
        self._bases.clear()
        yield
        lines[line], self.lines = "\n".join(self.lines), lines
        self._bases.clear()

    def continue_at(self, block: str) -> None:
        self.do(f"br label %{block}")
        self.begin(block)

    def integer(self, index: Index) -> str:
        index = Integer.of(index)
        total = str(index.constant)
        for name, factor in index.terms:
            term = name if factor == 1 else self.value(f"mul nsw i64 {name}, {factor}")
            total = term if total == "0" else self.value(f"add nsw i64 {term}, {total}")
        return total

    def address(self, place: Buffer) -> str:
        """Places that differ by a constant share one base register."""
        base, key = place.pointer, (place.pointer, place.words.terms)
        if place.words.terms:
            if key not in self._bases:
                offset = self.integer(Integer(place.words.terms))
                self._bases[key] = self.value(f"getelementptr double, ptr {base}, i64 {offset}")
            base = self._bases[key]
        if not place.words.constant:
            return base
        return self.value(f"getelementptr double, ptr {base}, i64 {place.words.constant}")

    def load(self, place: Buffer) -> str:
        return self.value(f"load {self.vector}, ptr {self.address(place)}, align {8 * self.target.lanes}")

    def store(self, place: Buffer, value: str) -> None:
        self.do(f"store {self.vector} {value}, ptr {self.address(place)}, align {8 * self.target.lanes}")

    def broadcast(self, place: Buffer) -> str:
        scalar = self.value(f"load double, ptr {self.address(place)}, align 8")
        first = self.value(f"insertelement {self.vector} poison, double {scalar}, i32 0")
        zeros = f"<{self.target.lanes} x i32> zeroinitializer"
        return self.value(f"shufflevector {self.vector} {first}, {self.vector} poison, {zeros}")

    def store_word(self, place: Buffer, value: str) -> None:
        scalar = self.value(f"extractelement {self.vector} {value}, i32 0")
        self.do(f"store double {scalar}, ptr {self.address(place)}, align 8")

    def prefetch(self, place: Buffer) -> None:
        self.do(f"call void @llvm.prefetch.p0(ptr {self.address(place)}, i32 0, i32 2, i32 1)")

    def constant(self, number: float) -> str:
        return self._splat(f"double 0x{struct.pack('>d', number).hex()}")

    def as_number(self, mask: str) -> str:
        return self.select(mask, self.constant(1.0), self.constant(0.0))

    def as_condition(self, number: str) -> str:
        return self.value(f"fcmp une {self.vector} {number}, zeroinitializer")

    def select(self, mask: str, a: str, b: str) -> str:
        return self.value(f"select {self.mask} {mask}, {self.vector} {a}, {self.vector} {b}")

    def any_lane(self, mask: str) -> str:
        packed = self.value(f"bitcast {self.mask} {mask} to i{self.target.lanes}")
        return self.value(f"icmp ne i{self.target.lanes} {packed}, 0")

    def logic(self, op: str, masks: Sequence[str]) -> str:
        if op == "not":
            return self.value(f"xor {self.mask} {masks[0]}, {self._splat('i1 true')}")
        return self.value(f"{op} {self.mask} {masks[0]}, {masks[1]}")

    def arithmetic(self, op: str, *args: str) -> str:
        vector, lanes, a = self.vector, self.target.lanes, args[0]
        match op:
            case "add" | "sub" | "mul":
                return self.value(f"f{op} {vector} {a}, {args[1]}")
            case "neg":
                return self.value(f"fneg {vector} {a}")
            case "recip":
                return self.value(f"fdiv {vector} {self.constant(1.0)}, {a}")
            case "lt" | "le" | "eq":
                return self.value(f"fcmp {_COMPARISONS[op]} {vector} {a}, {args[1]}")
            case "fma" if not self.target.fuses:
                return self.arithmetic("add", self.arithmetic("mul", a, args[1]), args[2])
            case "two_to":
                return self._on_bits(self.arithmetic("add", a, self.constant(2.0**52 + 1023)), ("shl", 52))
            case "exponent":
                biased = self._on_bits(a, ("lshr", 52), ("or", 1075 << 52))
                return self.arithmetic("sub", biased, self.constant(2.0**52 + 1023))
            case "mantissa":
                return self._on_bits(a, ("and", (1 << 52) - 1), ("or", 1023 << 52))
        name = "fma" if op == "fma" else _INTRINSICS[op]
        return self.value(f"call {vector} @llvm.{name}.v{lanes}f64({', '.join(f'{vector} {a}' for a in args)})")

    def _on_bits(self, number: str, *steps: tuple[str, int]) -> str:
        bits = self.value(f"bitcast {self.vector} {number} to {self.bits}")
        for op, operand in steps:
            bits = self.value(f"{op} {self.bits} {bits}, {self._splat(f'i64 {operand}')}")
        return self.value(f"bitcast {self.bits} {bits} to {self.vector}")

    def _splat(self, item: str) -> str:
        return f"<{', '.join([item] * self.target.lanes)}>"
