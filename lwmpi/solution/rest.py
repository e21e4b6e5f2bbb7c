"""States that are at rest over changing fields, as a lake is over its bed: those between which `jump` is zero."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from lwmpi.ad.graph import Value
from lwmpi.ad.recording import Recording
from lwmpi.ad.taylor import derivative
from lwmpi.files.admissible_set import AdmissibleSet, evaluated
from lwmpi.scheme.physics import Physics, Place

_ITERATIONS = 30


@dataclass(frozen=True)
class Levels:
    """A state's *level* is the state at rest with it that has the `reference` fields. For water that is its surface,
    above the reference bed. A state at rest has the same level everywhere, whatever its fields do."""

    newton: Recording
    """Of two states: the jumps of the variables `moved`, then their derivatives by the second state's."""
    moved: list[int]
    """All variables but the amounts that a fluid carries, which keep their fractions."""
    reference: np.ndarray
    speed: Recording
    """A state's wave speed, beside which its own may be rounding."""

    @classmethod
    def of(cls, physics: Physics, admissible: AdmissibleSet, reference: np.ndarray) -> Levels:
        carried = {v for group in admissible.groups if group.carrier is not None for v in group.moved}
        moved, width = [v for v in range(physics.count) if v not in carried], physics.width
        # Of a vector, only the component across a face may be continuous.
        axes = {v: axis for vector in physics.vectors for axis, v in enumerate(vector)}

        def newton(*u: Value) -> list[Value]:
            jumps = [physics.equation.jump(u[:width], u[width:], axes.get(v, 0))[v] for v in moved]
            return [*jumps, *(derivative(jump, u[width + v]) for jump, v in zip(jumps, moved, strict=True))]

        origin = Place([0.0] * physics.dimension, 0.0)
        speed = Recording.of(lambda *u: [physics.max_speed(u, physics.axes[0], origin)], width)
        return cls(Recording.of(newton, 2 * width), moved, reference, speed)

    def levels(self, states: np.ndarray) -> np.ndarray:
        """The variables, from variables and fields."""
        return self._across(states, self.reference)

    def variables(self, levels: np.ndarray, fields: np.ndarray) -> np.ndarray:
        reference = np.broadcast_to(self.reference, fields.shape)
        return self._across(np.concatenate([levels, reference], axis=-1), fields)

    def _across(self, states: np.ndarray, fields: np.ndarray) -> np.ndarray:
        """The variables that are at rest with these states under other fields, or NaN where none are found.

        Where Newton's method fails, as it may across a strong contrast, the fields change in several steps.
        """
        count = states.shape[-1] - len(self.reference)
        start = states.reshape(-1, states.shape[-1])
        wanted = np.broadcast_to(fields, (*states.shape[:-1], len(self.reference))).reshape(-1, len(self.reference))
        found, unsolved = np.full((len(start), count), np.nan), np.isfinite(start).all(axis=1)
        for steps in (1, 8, 64):
            if not unsolved.any():
                break
            state, first, last = start[unsolved], start[unsolved, count:], wanted[unsolved]
            for left in range(steps - 1, -1, -1):
                # Materials differ by factors, so positive fields go by equal ratios.
                with np.errstate(all="ignore"):
                    between = np.where(first * last > 0, last * (first / last) ** (left / steps), last)
                state = self._solved(state, np.concatenate([state[:, :count], between], axis=1))
            found[unsolved] = state[:, :count]
            unsolved[unsolved] = np.isnan(state).any(axis=1)
        return found.reshape(*states.shape[:-1], count)

    def _solved(self, left: np.ndarray, right: np.ndarray) -> np.ndarray:
        """Each jump is taken to depend mostly on its own variable. No state's bits depend on the others'."""
        active, largest = np.arange(len(left)), np.zeros((len(left), len(self.moved)))
        for _ in range(_ITERATIONS):
            jumps, slopes = np.split(evaluated(self.newton, np.hstack([left[active], right[active]])), 2, axis=1)
            with np.errstate(all="ignore"):
                change = np.where(jumps == 0, 0.0, jumps / slopes)
                right[active[:, None], self.moved] -= change
            values = np.abs(right[active[:, None], self.moved])
            largest[active] = np.maximum(np.abs(left[active[:, None], self.moved]), values)
            active = active[~((np.abs(change) <= 1e-13 * largest[active]) & np.isfinite(values)).all(axis=1)]
            if not len(active):
                break
        right[active] = np.nan
        return right
