"""The choices that make up a scheme."""

from dataclasses import dataclass
from typing import Literal

MAX_DEGREE = 12
"""The highest whose CFL number has been derived."""


@dataclass(frozen=True)
class Scheme:
    """`time_order` is the number of terms of the time series, and 0 stands for degree + 1."""

    method: Literal["lwfr", "mdrk", "fv"] = "lwfr"
    degree: int = 3
    time_order: int = 0
    predictor: Literal["ad", "ad-element", "fd"] = "ad"
    faces: Literal["evaluate", "extrapolate"] = "evaluate"
    blending: Literal["none", "first-order", "muscl-hancock"] = "muscl-hancock"
    admissibility: bool = True

    def __post_init__(self) -> None:
        if self.method == "fv":
            object.__setattr__(self, "degree", 0)
            object.__setattr__(self, "blending", "none")
        if not self.time_order or self.method != "lwfr":
            object.__setattr__(self, "time_order", self.degree + 1)

    @property
    def blends(self) -> bool:
        return self.blending != "none"

    @property
    def reconstructs(self) -> bool:
        """Whether the subcells have slopes. Without them the limiters are those of the paper."""
        return self.blending == "muscl-hancock"

    @property
    def nodal(self) -> bool:
        """Whether wave speeds come from the nodes, as the limiters' bound on the step asks, and not from the means."""
        return (self.blends or self.admissibility) and self.degree > 0
