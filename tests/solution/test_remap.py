from functools import reduce

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lwmpi.equations.euler import Euler
from lwmpi.mesh.basis import gauss
from lwmpi.mesh.mappings import Annulus, Wavy
from lwmpi.mesh.mesh import Mesh
from lwmpi.parallel.partition import Partition
from lwmpi.parallel.world import World
from lwmpi.scheme.physics import Physics
from lwmpi.solution.remap import Space, remap


def space(elements, degree, mapping=None):
    dimension = len(elements)
    return Space(Mesh(((1.0, 2.0), (0.0, 1.5))[:dimension], tuple(elements), (False,) * dimension, mapping), degree)


def nodes(space):
    points, weights = gauss(space.degree + 1)
    x, jacobian = space.mesh.points(space.mesh.box, space.degree, points)
    return x, (jacobian * reduce(np.multiply.outer, [weights] * len(x)))[..., None]


def sampled(space, function):
    x, _ = nodes(space)
    return np.stack([function(x[0], x[-1]) * factor for factor in (1, *[0.1] * len(x), 3)], axis=-1)


def remapped(old, state, new, box=None, alpha=0.0):
    box = box or new.mesh.box
    result = np.empty((*box.shape[::-1], *[new.degree + 1] * len(box.shape), state.shape[-1]))
    physics = Physics(Euler().in_dimension(len(box.shape)), [])
    alpha = np.broadcast_to(alpha, old.mesh.elements[::-1])
    remap(World.alone(), physics, old, lambda piece: (state[piece.slices], alpha[piece.slices]), new, box, result, None)
    return result


def totals(space, state):
    return (nodes(space)[1] * state).reshape(-1, state.shape[-1]).sum(axis=0)


sizes = st.tuples(st.integers(1, 12), st.integers(1, 12))
degrees = st.integers(0, 5)


@settings(derandomize=True, deadline=None, max_examples=40)
@given(sizes, degrees, sizes, degrees, st.sampled_from([(1, None), (2, None), (2, Wavy()), (2, Annulus())]))
def test_rough_gas_keeps_its_totals_and_every_mean_is_admissible(before, old_degree, after, new_degree, kind):
    dimension, mapping = kind
    old, new = space(before[:dimension], old_degree, mapping), space(after[:dimension], new_degree, mapping)
    gas, shape = Euler().in_dimension(dimension), nodes(old)[0][0].shape
    random = np.random.default_rng(before)
    rho, p = 10 ** random.uniform(-6, 2, (2, *shape))
    state = np.stack(gas.from_primitives([rho, *random.uniform(1, 9, (dimension, *shape)), p]), axis=-1)
    result = remapped(old, state, new, alpha=random.uniform(-1, 2, shape[:dimension]).clip(0, 1))
    np.testing.assert_allclose(totals(new, result), totals(old, state), rtol=1e-13)
    amounts = (nodes(new)[1] * result).sum(axis=tuple(range(dimension, 2 * dimension)))
    assert (np.array(gas.constraints(np.moveaxis(amounts, -1, 0))) > 0).all()


@settings(derandomize=True, deadline=None, max_examples=25)
@given(sizes, degrees, sizes, degrees)
def test_a_polynomial_of_both_degrees_is_carried_over_exactly(before, old_degree, after, new_degree):
    def polynomial(x, y):
        return 2 + (x * y / 3) ** min(old_degree, new_degree)

    old, new = space(before, old_degree), space(after, new_degree)
    np.testing.assert_allclose(remapped(old, sampled(old, polynomial), new), sampled(new, polynomial), rtol=1e-13)


@pytest.mark.parametrize("mapping", [None, Wavy(), Annulus()])
@pytest.mark.parametrize("degree", [1, 2, 3])
def test_a_smooth_field_is_carried_over_at_the_design_order(degree, mapping):
    def wave(x, y):
        return 2 + np.sin(2 * x + y)

    def error(n):
        old, new = space((3 * n, 2 * n), degree, mapping), space((2 * n, 5 * n), degree, mapping)
        return np.sqrt(totals(new, (remapped(old, sampled(old, wave), new) - sampled(new, wave)) ** 2)[0])

    assert np.log2(error(6) / error(12)) == pytest.approx(degree + 1, abs=0.15)


@pytest.mark.parametrize(("before", "after"), [((50, 37), (7, 9)), ((5, 4), (41, 30)), ((31, 30), (33, 29))])
def test_the_bits_do_not_depend_on_the_partition(before, after):
    old, new = space(before, 3), space(after, 2)
    state = sampled(old, lambda x, y: np.where(x + y < 2.2, 1.0, 1e-4))
    alpha = np.clip(np.ptp(state[..., 0], axis=(2, 3)), 0, 0.7)
    whole, partition = remapped(old, state, new, alpha=alpha), Partition.of(after, (False, False), 6)
    for box in map(partition.box, range(6)):
        assert remapped(old, state, new, box, alpha).tobytes() == whole[box.slices].tobytes()


@pytest.mark.parametrize("alpha", [0.0, 1.0, np.linspace(0, 1, 20).reshape(4, 5)])
def test_a_constant_state_stays_constant_on_a_wavy_mesh(alpha):
    old, new = space((5, 4), 1, Wavy()), space((7, 9), 3, Wavy())
    state = sampled(old, np.hypot) * 0 + [1, 2, -3, 9]
    np.testing.assert_allclose(remapped(old, state, new, alpha=alpha) - [1, 2, -3, 9], 0, atol=1e-13)


@settings(max_examples=20)
@given(sizes, degrees, sizes, degrees)
def test_blended_elements_get_no_new_extrema(before, old_degree, after, new_degree):
    old, new = space(before, old_degree), space(after, new_degree)
    density = remapped(old, sampled(old, lambda x, y: np.where(x + y < 2.2, 3.0, 1.0)), new, alpha=1.0)[..., 0]
    assert abs(density - 2).max() < 1 + 1e-12
