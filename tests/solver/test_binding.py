"""One compilation serves other meshes and partitions, and a plan's step is the solver's."""

from dataclasses import replace

import numpy as np
import pytest

from lwmpi.config import build_case, load_settings
from lwmpi.parallel.world import World
from lwmpi.scheme.fluxes import FLUXES
from lwmpi.simulation.first_step import first_step


def stepped(solver):
    solver.initialize()
    solver.advance(1e9, 6)
    return solver.state()


def without_tracing(monkeypatch):
    def fail(*_):
        raise AssertionError("traced again")

    monkeypatch.setattr("lwmpi.codegen.program.Program.routine", fail)


@pytest.mark.parametrize(
    ("name", "first", "second"),
    [
        ("double-mach", "mesh.elements=[8,3]", "mesh.elements=[13,5]"),
        ("cylinder", "mesh.elements=[4,7]", "mesh.elements=[5,12]"),
        ("cylinder-wake", "mesh.refine=0", "mesh.refine=1"),
    ],
)
def test_a_solver_that_is_bound_to_another_mesh_has_the_bits_of_a_new_one(
    solver, world, monkeypatch, name, first, second
):
    old, new = (solver(name, "scheme.degree=2", mesh) for mesh in (first, second))
    without_tracing(monkeypatch)
    assert np.array_equal(stepped(old.bound_to(new.case.mesh, world)), stepped(new))
    again = stepped(old.bound_to(old.case.mesh, world))
    assert np.array_equal(stepped(old), again)


@pytest.mark.mpi
def test_a_solver_is_bound_to_another_partition(solver, world, monkeypatch):
    shared = solver("quadrants", "mesh.elements=[9,8]", "scheme.degree=2")
    without_tracing(monkeypatch)
    whole = stepped(shared.bound_to(shared.case.mesh, World.alone()))
    state = stepped(shared)
    with world.together():
        assert np.array_equal(state, whole[shared.box.slices])


def test_a_mesh_that_needs_other_code_is_refused(solver, world):
    box = solver("vortex", "mesh.elements=4")
    curved = build_case(load_settings("vortex-wavy", ["mesh.elements=4"])).mesh
    for mesh in (curved, replace(box.case.mesh, domain=((0.0, 1.0), (0.0, 1.0)))):
        with pytest.raises(ValueError, match="another kind of mesh"):
            box.bound_to(mesh, world)


@pytest.mark.parametrize("flux", [name for name in FLUXES if name != "hlld"])
@pytest.mark.parametrize("others", ["vortex", "vortex time.bound=directional", "vortex-wavy", "cylinder"])
def test_a_plan_has_the_solvers_first_step(solver, flux, others):
    made = solver(*others.split(), f"scheme.flux={flux}", "mesh.elements=[12,7]", "scheme.degree=2")
    assert first_step(made.case) == pytest.approx(made.next_dt, rel=1e-6)
