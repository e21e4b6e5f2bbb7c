"""Which states an equation allows, as data that a snapshot keeps."""

from __future__ import annotations

import json
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from lwmpi.ad.graph import Node, Value, topological
from lwmpi.ad.recording import Recording
from lwmpi.ad.roots import argument

if TYPE_CHECKING:
    from lwmpi.scheme.physics import Physics


class BoundGroup(NamedTuple):
    """A `Group` of scheme/structure.py, as a snapshot keeps it. Loading one imports no equations, and so no scheme."""

    bounds: tuple[int, ...]
    moved: tuple[int, ...]
    carrier: int | None


@dataclass(frozen=True)
class AdmissibleSet:
    """`constraints` are positive, or zero where they `may_vanish`, and `bounds` are not negative.

    Both are functions of the variables and the fields. States are [..., component], and may have more components.
    """

    constraints: Recording
    may_vanish: tuple[bool, ...]
    bounds: Recording
    groups: tuple[BoundGroup, ...]

    @classmethod
    def of(cls, physics: Physics) -> AdmissibleSet:
        return cls(
            Recording.of(lambda *u: physics.constraints(u), physics.width),
            tuple(physics.structure.may_vanish),
            Recording.of(lambda *u: physics.bounds(u), physics.width),
            tuple(BoundGroup(each.bounds, each.moved, each.carrier) for each in physics.structure.groups),
        )

    @classmethod
    def inferred(
        cls, variables: Sequence[str], primitives: Sequence[str], to_primitives: Recording, laws: Recording | None
    ) -> AdmissibleSet:
        """For a snapshot that does not have one, from the formulas and names that it has.

        A variable that the fluxes or the primitives divide by is a density. Where they divide at all, so is a depth or
        a density by name, and a pressure is positive. Linear equations, whose pressure has either sign, do not divide.
        """
        u = [argument(i) for i in range(len(variables))]
        steps = topological([*to_primitives.outputs, *(laws.outputs if laws else ())])
        divisors = [node.args[0] for node in steps if node.op == "recip"]
        named = dict(zip(primitives, to_primitives.outputs, strict=True))
        constraints: list[Value] = [q for q in u if any(q is divisor for divisor in divisors)]
        if not set(u).isdisjoint(topological(divisors)):
            first = [named[name] for name in ("depth", "density") if name in named][:1] or constraints[:1]
            constraints = [*first, *constraints, *([named["pressure"]] if first and "pressure" in named else [])]
        constraints = list(dict.fromkeys(each for each in constraints if isinstance(each, Node)))
        amounts = [variables.index(amount) for name in named if (amount := f"{name}_{variables[0]}") in variables]
        return cls(
            Recording(to_primitives.inputs, tuple(constraints)),
            tuple(each is named.get("depth") for each in constraints),
            Recording(to_primitives.inputs, tuple(bound for v in amounts for bound in (u[v], u[0] - u[v]))),
            tuple(BoundGroup((2 * i, 2 * i + 1), (v,), 0) for i, v in enumerate(amounts)),
        )

    def to_json(self) -> str:
        graphs = {name: json.loads(getattr(self, name).to_json()) for name in ("constraints", "bounds")}
        return json.dumps(graphs | {"may_vanish": self.may_vanish, "groups": [each._asdict() for each in self.groups]})

    @classmethod
    def from_json(cls, text: str) -> AdmissibleSet:
        data = json.loads(text)
        constraints, bounds = (Recording.from_json(json.dumps(data[name])) for name in ("constraints", "bounds"))
        groups = [BoundGroup(tuple(each["bounds"]), tuple(each["moved"]), each["carrier"]) for each in data["groups"]]
        return cls(constraints, tuple(data["may_vanish"]), bounds, tuple(groups))

    @cached_property
    def depth(self) -> int | None:
        """The variable that is zero on dry land or in a vacuum, if the equation allows that."""
        pairs = zip(self.constraints.outputs, self.may_vanish, strict=True)
        inputs = [argument(v) for v in range(self.constraints.inputs)]
        return next((v for value, zero in pairs for v, q in enumerate(inputs) if zero and value is q), None)

    def constraints_at(self, states: np.ndarray) -> np.ndarray:
        """[..., constraint]"""
        return evaluated(self.constraints, states)

    def bounds_at(self, states: np.ndarray, numbers: Sequence[int]) -> np.ndarray:
        """[..., number]"""
        return evaluated(Recording(self.bounds.inputs, tuple(self.bounds.outputs[i] for i in numbers)), states)

    def meets_constraints(self, states: np.ndarray) -> np.ndarray:
        values = self.constraints_at(states)
        return np.asarray(np.where(self.may_vanish, values >= 0, values > 0).all(axis=-1))


def evaluated(function: Recording, states: np.ndarray) -> np.ndarray:
    """[..., output]. A state that is not admissible may give NaN."""
    results = np.empty((*states.shape[:-1], len(function.outputs)))
    with np.errstate(all="ignore"):
        for index, values in enumerate(function(*np.moveaxis(states[..., : function.inputs], -1, 0))):
            results[..., index] = values
    return results
