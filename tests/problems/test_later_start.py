"""Initial and boundary data belong to the same time, whenever a run starts."""

import numpy as np
import pytest

from lwmpi.config import build_case, load_settings
from lwmpi.equations.return_checks import conserved
from lwmpi.mesh.basis import gauss
from lwmpi.user_errors import Member


@pytest.mark.parametrize(
    "name", ["double-mach", "advection", "burgers", "vortex", "alfven-wave", "rotating-hump", "shu-osher", "quadrants"]
)
def test_the_initial_state_is_the_boundarys_at_the_start(name):
    case = build_case(load_settings(name, {"time.start": 0.05, "mesh.elements": 16}))
    x, _ = case.mesh.points(case.mesh.box, 3, gauss(4)[0])
    outside = conserved(case.equation, case.problem.boundary(x, 0.05), Member(case.problem, "boundary"), x[0].shape)
    for inner, outer in zip(case.initial(x), outside, strict=True):
        np.testing.assert_allclose(inner, outer, atol=1e-14)
