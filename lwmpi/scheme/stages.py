"""Which time averages a step is made of."""

from dataclasses import dataclass

from lwmpi.scheme.options import Scheme


@dataclass(frozen=True)
class Term:
    """Σ weights[k] · (coefficient k) of the series that starts from a state, always formed with the full Δt.

    `state` is 0 for the step's start, and i for the result of stage i. That state is `offset` · Δt into the step.
    """

    state: int
    offset: float
    weights: tuple[float, ...]

    @property
    def diffusive_weights(self) -> tuple[float, ...]:
        """A diffusive flux does with a term less. Where it is not small, the step is of the order of Δx²."""
        return self.weights[: max(len(self.weights) - 1, 2)]


@dataclass(frozen=True)
class Stage:
    """An update from the step's start over `span` · Δt, with the sum of `terms` as its time average."""

    span: float
    terms: tuple[Term, ...]


def stages(scheme: Scheme) -> tuple[Stage, ...]:
    if scheme.method == "mdrk":
        return (
            Stage(0.5, (Term(0, 0.0, (1.0, 1 / 4)),)),
            Stage(1.0, (Term(0, 0.0, (1.0, 1 / 6)), Term(1, 0.5, (0.0, 1 / 3)))),
        )
    return (Stage(1.0, (Term(0, 0.0, tuple(1 / (k + 1) for k in range(scheme.time_order))),)),)
