"""A traced function as plain data, which can be stored and called again without the code that it came from."""

from __future__ import annotations

import json
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from lwmpi.ad.graph import Node, Value, apply, evaluate, substitute, topological
from lwmpi.ad.operations import NUMERIC
from lwmpi.ad.roots import Residual, argument


@dataclass(frozen=True, eq=False)
class Recording:
    """A function of `inputs` numbers that returns a tuple."""

    inputs: int
    outputs: tuple[Value, ...]

    @classmethod
    def of(cls, function: Callable[..., Sequence[Value]], inputs: int) -> Recording:
        """Trace `function(a_0, a_1, …)`."""
        outputs = tuple(function(*(argument(i) for i in range(inputs))))
        numbers = {node: node.data[1] for node in topological(outputs) if node.op == "parameter"}
        return cls(inputs, tuple(substitute(outputs, numbers)))

    def __call__(self, *values: Value) -> tuple[Value, ...]:
        results = evaluate(self.outputs, dict(zip(map(argument, range(self.inputs)), values, strict=True)))
        shape = np.broadcast_shapes(*(value.shape for value in values if isinstance(value, np.ndarray)))
        return tuple(np.broadcast_to(result, shape) if np.shape(result) != shape else result for result in results)

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy of an input would be another symbol."""
        return Recording.from_json, (self.to_json(),)

    def to_json(self) -> str:
        """{"inputs": n, "steps": [[op, operand, …], …], "outputs": [operand, …]}.

        An operand is a whole number (an input, or the result of step number - n) or a constant written as a string.
        A "root" step has its residual, in this same form, before its operands.
        """
        return json.dumps(self._to_data())

    @classmethod
    def from_json(cls, text: str) -> Recording:
        try:
            return cls._from_data(json.loads(text))
        except (LookupError, TypeError, AttributeError, RecursionError) as error:
            raise ValueError(f"not a recorded function: {error}") from error

    def _to_data(self) -> dict[str, Any]:
        nodes = [node for node in topological(self.outputs) if node.args]
        number = {node: i for i, node in enumerate([*map(argument, range(self.inputs)), *nodes])}

        def operands(values: Sequence[Value]) -> list[int | str]:
            return [number[value] if isinstance(value, Node) else repr(float(value)) for value in values]

        def head(node: Node) -> list[Any]:
            if node.op != "root":
                return [node.op]
            return [node.op, Recording(len(node.data.arguments), (node.data.value,))._to_data()]

        steps = [head(node) + operands(node.args) for node in nodes]
        return {"inputs": self.inputs, "steps": steps, "outputs": operands(self.outputs)}

    @classmethod
    def _from_data(cls, data: dict[str, Any]) -> Recording:
        values: list[Value] = [argument(i) for i in range(data["inputs"])]

        def operands(written: Sequence[int | str]) -> list[Value]:
            return [float(item) if isinstance(item, str) else values[item] for item in written]

        for op, *rest in data["steps"]:
            if op not in NUMERIC:
                raise KeyError(op)
            residual = None
            if op == "root":
                inner = cls._from_data(rest.pop(0))
                residual = Residual.over(inner.outputs[0], inner.inputs)
            values.append(apply(op, *operands(rest), data=residual))
        return cls(data["inputs"], tuple(operands(data["outputs"])))
