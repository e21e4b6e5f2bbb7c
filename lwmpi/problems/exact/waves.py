"""A Riemann problem's solution, from the two waves that run into its left and right states."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lwmpi.problems.exact.bisection import Array, bisect

# A shock's mass flux is 0/0 as it vanishes. One this weak is isentropic to the cube of its strength.
WEAKEST_SHOCK = 1e-6


class Flow(NamedTuple):
    """A gas's state. A relativistic gas has the rapidity artanh v as its `motion`, which adds as velocities do."""

    density: Array
    motion: Array
    transverse: Array
    pressure: Array

    def mirrored(self) -> "Flow":
        return self._replace(motion=-self.motion)


@dataclass(frozen=True)
class WaveCurve(ABC):
    """The states that a wave running to the right can leave behind it."""

    ahead: Flow

    @abstractmethod
    def shocked(self, pressure: Array) -> tuple[Flow, Array]:
        """The state behind a shock up to `pressure`, and the shock's motion."""

    @abstractmethod
    def expanded(self, cooling: Array) -> tuple[Flow, Array]:
        """The state in a fan where p/ρ is `cooling` times that ahead, and the motion of its characteristic."""

    @abstractmethod
    def cooling(self, pressure: Array) -> Array:
        """The `cooling` at which a fan has fallen to `pressure`."""

    def behind(self, pressure: Array) -> tuple[Flow, Array]:
        """The state behind the wave that ends at `pressure`, and the motion of its back."""
        if self.ahead.density == 0:  # dry land, which is all that lies beyond the other side's fan
            return self.ahead._replace(motion=np.array(np.inf)), np.array(np.inf)
        if pressure > self.ahead.pressure * (1 + WEAKEST_SHOCK):
            return self.shocked(pressure)
        return self.expanded(self.cooling(pressure))

    def sample(self, pressure: Array, rays: Array) -> Array:
        """[field of Flow, ray] on rays x/t to the right of the contact."""
        if self.ahead.density == 0:
            return np.zeros((len(self.ahead), len(rays)))
        behind, back = self.behind(pressure)
        flow = np.where(rays < back, np.array(behind)[:, None], np.array(self.ahead)[:, None])
        in_fan = (rays >= back) & (rays < self.expanded(np.ones(()))[1])
        if in_fan.any():
            cooling = bisect(lambda cooling: self.expanded(cooling)[1] - rays[in_fan], 0.0, 1.0)
            flow[:, in_fan] = np.broadcast_arrays(*self.expanded(cooling)[0])
        if pressure == 0:
            flow[1] = np.where(rays < back, rays, flow[1])
        return flow


@dataclass(frozen=True)
class RiemannSolution:
    """Two waves, the left one seen in a mirror, and the pressure between them: zero if they leave a vacuum."""

    left: WaveCurve
    right: WaveCurve
    pressure: Array

    @classmethod
    def of(cls, wave: Callable[[Flow], WaveCurve], left: Flow, right: Flow) -> "RiemannSolution":
        waves = wave(left.mirrored()), wave(right)

        def parting(pressure: Array) -> Array:
            return waves[0].behind(pressure)[0].motion + waves[1].behind(pressure)[0].motion

        if parting(np.zeros(())) >= 0:
            return cls(*waves, np.zeros(()))
        upper = np.maximum(left.pressure, right.pressure)
        while parting(upper) < 0:
            upper = 100 * upper
        return cls(*waves, bisect(parting, 1e-200 * upper, upper))

    def sample(self, rays: Array) -> Flow:
        """The state on rays x/t, an array of any shape. In a vacuum the motion is the ray's."""
        # Every row of a mesh repeats the same rays.
        distinct, places = np.unique(rays, return_inverse=True)
        right, left = (wave.behind(self.pressure)[0].motion for wave in (self.right, self.left))
        contact = -left if np.isinf(right) else right if np.isinf(left) else (right - left) / 2
        lower = Flow(*self.left.sample(self.pressure, -distinct[distinct < contact])).mirrored()
        upper = self.right.sample(self.pressure, distinct[distinct >= contact])
        return Flow(*np.concatenate([lower, upper], axis=1)[:, places.reshape(np.shape(rays))])
