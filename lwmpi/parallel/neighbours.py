"""Ask the elements beyond some faces for values, whichever rank has them. This is for checks, not for steps."""

from collections.abc import Callable

import numpy as np

from lwmpi.mesh.basis import Array
from lwmpi.mesh.orientations import ROTATED, beyond_face
from lwmpi.parallel.subdomain import Subdomain
from lwmpi.parallel.world import World


def from_beyond(
    world: World,
    subdomain: Subdomain,
    numbers: Array,
    face: int,
    values: Callable[[Array, Array], Array],
    unless_rotated: bool = False,
) -> Array:
    """[element, …]: `values(positions, faces)` of the elements beyond that face, or NaN at a side. Collective."""
    theirs, orientations = subdomain.mesh.neighbours(numbers, face)
    (inner,) = np.nonzero((theirs >= 0) & ~(unless_rotated & (orientations >= ROTATED)))
    owners = subdomain.owners(theirs[inner])
    rows = [inner[owners == rank] for rank in range(world.size)]
    asked = world.comm.alltoall([(theirs[each], beyond_face(orientations[each])) for each in rows])
    answers = world.comm.alltoall([values(subdomain.positions(elements), faces) for elements, faces in asked])
    found = np.full((len(numbers), *answers[0].shape[1:]), np.nan)
    found[np.concatenate(rows)] = np.concatenate(answers)
    return found
