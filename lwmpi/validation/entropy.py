"""Whether a user's entropy is convex, on a sample of states."""

from collections.abc import Iterator, Sequence

import numpy as np

from lwmpi.ad.graph import Value
from lwmpi.equations.base import State, flat
from lwmpi.equations.optional import has_entropy
from lwmpi.scheme.entropy import Entropy
from lwmpi.solver.case import Case
from lwmpi.user_errors import Member
from lwmpi.validation.sample import States, on_arrays


def check_entropy(case: Case, sample: Sequence[States]) -> Iterator[str]:
    """Its Hessian, scaled to a diagonal of ±1, must have no negative eigenvalue."""
    member, count = Member(case.equation, "entropy_pair"), case.physics.count
    if not member.is_users or not has_entropy(case.equation):
        return
    entropy, units = Entropy(case.physics), np.eye(count)

    def squares(u: State) -> list[Value]:
        return flat([[entropy.square(u, (a + b).tolist()) for b in units] for a in units])

    for states in sample:
        sums = on_arrays(squares, states.u[:, states.sound(case)]).T.reshape(-1, count, count)
        own = np.diagonal(sums, axis1=1, axis2=2) / 4
        sizes = np.sqrt(np.where(own == 0, 1.0, np.abs(own)))
        hessians = (sums - own[:, None] - own[..., None]) / (2 * sizes[:, None] * sizes[..., None])
        if (np.linalg.eigvalsh(hessians[np.isfinite(hessians).all(axis=(1, 2))]) < -1e-6).any():
            yield str(
                member.error(
                    "gives an entropy that is not convex at the start, so it cannot guard against aliasing. It must "
                    "fall in a shock: for a gas, that is -ρs"
                )
            )
            return
