"""3-D against 2-D, exact waves and its own symmetries. `tools/checks/three_dimensions.py` has the full campaigns."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lwmpi.config import build_case, load_settings
from lwmpi.scheme.physics import frame
from lwmpi.solver.solver import Solver
from tools.checks.three_dimensions import CHOICES, CUBE, EQUATIONS, EXTRUDED, drift, extrusion_error, order_of, twisted

STREAM = {"density": 1.0, "velocity": [0.3, -0.2, 0.4], "pressure": 0.7}
GAS = CUBE | {"equation": "euler", "problem": {"name": "regions", "background": STREAM}, "boundaries": "periodic"}


@pytest.mark.parametrize(("number", "axis"), [(0, 0), (0, 1), (0, 2), (6, 1), (8, 2), (9, 0)])
def test_an_extruded_problem_gives_the_plane_solution(number, axis):
    error, blended = extrusion_error(EXTRUDED[number], axis, steps=20)
    assert error < 1e-14
    assert blended == (number > 0)


@pytest.mark.parametrize(
    ("wave", "degree", "counts", "curved"),
    [("wave", 1, (18, 22), False), ("wave", 2, (9, 12), True), ("alfven-wave", 3, (5, 7), False)],
)
def test_oblique_waves_converge_at_the_full_order(wave, degree, counts, curved):
    assert order_of(wave, degree, counts, curved) == pytest.approx(degree + 1, abs=0.3)


@pytest.mark.parametrize("scheme", [{"degree": 3}, {"degree": 1, "flux": "hllc"}, {"method": "fv"}])
def test_on_a_curved_mesh_a_constant_state_stays_whatever_alpha_is(solver, scheme):
    made = solver(GAS, {"mesh.elements": [3, 4, 2], "mesh.mapping": twisted, "scheme": scheme})
    start, random = made.state().copy(), np.random.default_rng(0)
    elements, summaries = made.layout.elements, made.block.chunks.summaries
    for _ in range(500):
        summaries[: len(elements), made.model.summary.alpha.slots] = random.random(made.box.size)[elements][:, None]
        assert made.alpha().any() == ("degree" in scheme)
        made.advance(1e9, 1)
    assert np.abs(made.state() - start).max() < 1e-12


@pytest.mark.parametrize(("equation", "choice"), [(1, 5), (2, 0), (3, 4), (5, 1), (6, 2), (7, 3)])
def test_other_equations_and_schemes_conserve_in_a_closed_curved_box(equation, choice):
    assert drift(EQUATIONS[equation], CHOICES[choice]) < 1e-13


@given(st.tuples(*[st.floats(-1, 1)] * 3).filter(lambda vector: np.linalg.norm(vector) > 0.1))
def test_a_faces_frame_is_a_rotation_with_the_normal_first(vector):
    normal = np.array(vector) / np.linalg.norm(vector)
    rows = np.array(frame(list(normal)), dtype=float)
    np.testing.assert_allclose(rows @ rows.T, np.eye(3), atol=1e-14)
    np.testing.assert_allclose(rows @ normal, [1, 0, 0], atol=1e-14)
    assert np.linalg.det(rows) > 0


@pytest.mark.parametrize("mirror", [1, -1])
def test_a_turned_or_mirrored_box_gives_the_turned_solution(solver, mirror):
    """Without limiters, which treat a vector component by component."""
    turn = np.linalg.qr(np.random.default_rng(1).normal(size=(3, 3)))[0]
    turn *= mirror * np.linalg.det(turn)

    def blast(matrix):
        hot = {"center": (matrix @ [0.3, 0.4, 0.6]).tolist(), "radius": 0.3, "state": STREAM | {"pressure": 2.0}}
        velocity = {"velocity": (matrix @ STREAM["velocity"]).tolist()}
        problem = {"background": STREAM | velocity, "regions": [hot | {"state": hot["state"] | velocity}]}
        mapping = (
            None
            if matrix is not turn
            else lambda *x: [sum(a * b for a, b in zip(row, x, strict=True)) for row in turn.tolist()]
        )
        scheme = {"degree": 1, "flux": "hllc", "blending": "none", "admissibility": False}
        changes = {"mesh.mapping": mapping, "boundaries": "wall", "scheme": scheme, "problem": problem}
        return solver(GAS, changes, steps=10).state()

    straight, turned = blast(np.eye(3)), blast(turn)
    turned[..., 1:4] = turned[..., 1:4] @ turn
    assert np.abs(turned - straight).max() < 1e-12


@settings(max_examples=5)
@given(
    order=st.permutations(range(3)),
    flips=st.tuples(*[st.booleans()] * 3),
    centre=st.tuples(*[st.floats(0.21, 0.79)] * 3),
    pressure=st.floats(2, 100),
)
def test_swapping_and_mirroring_axes_swaps_and_mirrors_the_solution(world, order, flips, centre, pressure):
    def blast(order, flips):
        def moved(items, mirrored):
            return [mirrored(items[i]) if flips[i] else items[i] for i in order]

        stream = STREAM | {"velocity": moved(STREAM["velocity"], lambda v: -v)}
        ball = {"center": moved(centre, lambda x: 1 - x), "radius": 0.3141, "state": stream | {"pressure": pressure}}
        changes = {"mesh.elements": [(4, 3, 2)[i] for i in order], "scheme.degree": 1, "boundaries": "wall"}
        made = Solver(
            build_case(load_settings(GAS, [changes, {"problem": {"background": stream, "regions": [ball]}}])), world
        )
        made.initialize()
        made.advance(1e9, 10)
        return made.state()[..., 0]

    expected = np.flip(blast(range(3), [False] * 3), [k - i for i in range(3) if flips[i] for k in (2, 5)])
    axes = [2 - i for i in order[::-1]]
    np.testing.assert_allclose(blast(order, flips), expected.transpose(*axes, *(3 + i for i in axes)), atol=1e-10)


@pytest.mark.parametrize("axis", "xyz")
def test_a_split_side_changes_kind_along_x_or_else_y(result, axis):
    side, along = {"x": ("left", 1), "y": ("bottom", 0), "z": ("back", 0)}[axis]
    inflow = STREAM | {"velocity": [3.0 * (name == axis) for name in "xyz"]}
    domain = [[0, 2.0 if i == along else 1.0] for i in range(3)]
    sides = {"name": "wall", side: {"name": "split", "at": 0.5, "before": "given", "after": "wall"}}
    changes = {"problem.background": inflow, "mesh.domain": domain, "scheme.method": "fv", "time.end": 1e-3}
    totals = result(GAS, changes, {"boundaries": sides}).totals
    assert totals.final["density"] - totals.initial["density"] == pytest.approx(3 * 0.5 * 1e-3, rel=1e-9)
