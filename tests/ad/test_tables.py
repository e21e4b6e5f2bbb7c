"""`numpy.interp` on symbols, against NumPy's own on numbers."""

from dataclasses import dataclass

import numpy as np
import pytest

import lwmpi
from lwmpi.ad import derivative_bundle
from lwmpi.ad.graph import Node, evaluate, symbol, topological
from lwmpi.ad.tables import MAX_ROWS

XP, FP = [-1.0, 0.0, 0.5, 2.0], [3.0, 1.0, 2.0, -1.0]


@pytest.mark.parametrize("options", [{}, {"left": 7.0, "right": -7.0}, {"period": 3.5}])
@pytest.mark.parametrize(("xp", "fp"), [(XP, FP), ([1], [2]), ([0, 1, 1, 2], [0, 1, 5, 3]), (np.arange(3), (4, 4, 4))])
def test_a_traced_table_gives_numpys_values(xp, fp, options):
    x, points = symbol("x"), np.arange(-40, 41) / 8
    (values,) = evaluate([np.interp(x, xp, fp, **options)], {x: points})
    np.testing.assert_allclose(values, np.interp(points, xp, fp, **options), rtol=0, atol=1e-14)


@pytest.mark.parametrize("method", ["taylor", "dual"])
def test_the_derivatives_are_those_of_the_piece_that_starts_at_or_below_the_point(method):
    x, slopes = np.array([-2, -0.5, 0, 0.25, 1, 2, 3]), np.array([0, -2, 2, 2, -2, 0, 0])
    second = derivative_bundle(lambda x: np.interp(x, XP, FP) ** 2, (x, 1, 3), method=method)
    np.testing.assert_allclose(second, 2 * slopes**2 + 6 * np.interp(x, XP, FP) * slopes, atol=1e-14)


def test_the_search_is_a_shallow_tree_that_compares_the_argument_with_each_row():
    x, knots = symbol("x"), np.arange(256.0)
    nodes, depth = topological([np.interp(x, knots, knots**2)]), {}
    for node in nodes:
        depth[node] = (node.op == "where") + max((depth[a] for a in node.args if isinstance(a, Node)), default=0)
    assert max(depth.values()) == 8 + 2
    compared = [node.args[0].args for node in nodes if node.op == "where"]
    assert {b if a is x else a for a, b in compared} == set(knots.tolist())


@pytest.mark.parametrize(
    ("xp", "fp", "message"),
    [
        ([0, 2, 1], [0, 0, 0], "2 is followed by 1"),
        ([0, 1], [0], "2 xp and 1 fp"),
        ([0, 1], [0, np.nan], "holds nan"),
        ([0, 1], [0, symbol("u")], "Only its first argument"),
        ([[0, 1]], [[0, 1]], "flat list"),
        (range(MAX_ROWS + 1), range(MAX_ROWS + 1), "too long"),
    ],
)
def test_a_bad_table_is_refused_at_the_callers_line(xp, fp, message):
    with pytest.raises(lwmpi.InputError, match=rf"(?s)test_tables.py:\d+: .*{message}"):
        np.interp(symbol("x"), xp, fp)


@dataclass(frozen=True)
class Measured(lwmpi.Problem):
    """The source 1 + x and the inflow t, as tables. One of them is a parameter."""

    inflow: tuple[float, ...] = (0.0, 0.25, 1.0)

    def exact(self, x, t):
        return (t + x[0] ** 2 / 2,)

    def boundary(self, x, t):
        return (np.interp(t, (0, 0.25, 1), self.inflow),)

    def source(self, u, x, t):
        return (np.interp(x[0], [0, 0.3, 1], [1, 1.3, 2]),)


def test_tables_serve_as_a_source_and_as_boundary_data(tmp_path):
    changes = {"problem": Measured(), "boundaries": {"left": "given", "right": "outflow"}, "time.end": 0.5}
    mesh = {"domain": [[0, 1]], "elements": 8}
    result = lwmpi.run("advection", changes | {"mesh": mesh, "scheme.blending": "none", "output.directory": tmp_path})
    assert result.errors["u"].linf < 1e-13
