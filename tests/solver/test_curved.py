from dataclasses import dataclass

import numpy as np
import pytest

from lwmpi import InputError, Problem
from lwmpi.math import pi, sin

LIMITERS = ("scheme.blending=muscl-hancock", "scheme.admissibility=true")


@dataclass(frozen=True)
class Stream(Problem):
    def exact(self, x, t):
        return 1.0, 0.3, -0.2, 0.7


@pytest.mark.parametrize("scheme", [(), LIMITERS, ("scheme.blending=first-order", "scheme.method=mdrk")])
def test_a_constant_state_stays_constant_whatever_alpha_is(solver, scheme):
    made = solver("vortex-wavy", "mesh.elements=[9,8]", {"problem": Stream()}, *scheme)
    start, random = made.state().copy(), np.random.default_rng(0)
    elements, summaries = made.layout.elements, made.block.chunks.summaries
    for _ in range(1000):
        summaries[: len(elements), made.model.summary.alpha.slots] = random.random(made.box.size)[elements][:, None]
        assert made.alpha().any() == bool(scheme)
        made.advance(1e9, 1)
    assert np.abs(made.state() - start).max() < 1e-12


@pytest.mark.parametrize("scheme", [(), LIMITERS])
def test_the_identity_mapping_gives_the_cartesian_result(solver, scheme):
    straight, mapped = (
        solver("vortex", "mesh.elements=[14,11]", "scheme.indicator=modal", *scheme, *mapping, until=0.5)
        for mapping in ((), ({"mesh.mapping": lambda x, y: (x, y)},))
    )
    assert straight.alpha().any() == bool(scheme)
    assert np.abs(straight.state() - mapped.state()).max() < 1e-12


@pytest.mark.parametrize("scheme", [LIMITERS, ("scheme.method=fv",)])
def test_totals_are_conserved(result, scheme):
    run = result("vortex-wavy", "mesh.elements=[12,12]", *scheme)
    assert run.totals.final == pytest.approx(run.totals.initial, rel=1e-14)


@pytest.mark.parametrize("flux", ["rusanov", "hll", "hllc"])
def test_curved_walls_let_no_mass_or_energy_through(result, flux):
    ring = {"mesh": {"domain": [[1, 2], [0, 2 * pi]], "elements": [4, 12], "mapping": {"name": "annulus"}}}
    walls = {"boundaries": {"left": "wall", "right": "wall", "bottom": "periodic", "top": "periodic"}}
    run = result("vortex", ring, walls, {"problem": Stream()}, f"scheme.flux={flux}", *LIMITERS)
    assert run.minima["pressure"] < 0.69
    for name in ("density", "energy"):
        assert run.totals.final[name] == pytest.approx(run.totals.initial[name], rel=1e-13)


def test_a_mirrored_mesh_gives_the_same_error(result):
    straight, mirrored = (
        result("vortex", "mesh.elements=[20,20]", {"mesh.mapping": mapping}).errors["density"].l2
        for mapping in (lambda x, y: (x, y), lambda x, y: (y, x))
    )
    assert mirrored == pytest.approx(straight, rel=1e-9)


@pytest.mark.parametrize(
    ("mapping", "message"),
    [
        (lambda x, y: (x + 4 * sin(pi * x / 10), y), r"folds or collapses in element \[0, 0\], at x = -10, y = -10"),
        (lambda x, y: (x * (1 + y / 100), y), r"periodic sides along x do not match: the point x = -9\.\d+, y = "),
    ],
)
def test_a_bad_mapping_is_refused_with_the_place(result, mapping, message):
    with pytest.raises(InputError, match=message):
        result("vortex", {"mesh.mapping": mapping})


def test_a_stretched_line_keeps_the_order_and_a_reversed_one_is_refused(result):
    stretched = {"mesh.mapping": {"name": "wavy"}, "scheme.blending": "none"}
    coarse, fine = (result("advection", stretched, f"mesh.elements={n}").errors["u"].l2 for n in (20, 40))
    assert np.log2(coarse / fine) == pytest.approx(4, abs=0.1)
    with pytest.raises(InputError, match="positive in 1-D"):
        result("advection", {"mesh.mapping": lambda x: (1 - x,)})
