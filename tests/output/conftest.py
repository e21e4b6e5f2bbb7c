import itertools
from dataclasses import replace

import numpy as np
import pytest

from lwmpi.ad.recording import Recording
from lwmpi.equations.euler import Euler
from lwmpi.mesh.basis import gauss
from lwmpi.output.header import Header
from lwmpi.output.snapshot import write_snapshot
from lwmpi.parallel.world import World


@pytest.fixture
def snapshot(tmp_path):
    """Writes a snapshot of a gas without running a solver. `function(*x)` gives its conserved variables."""
    steps = itertools.count()

    def write(function, mesh, degree):
        gas = Euler().in_dimension(mesh.dimension)
        header = Header(
            time=0.25,
            step=next(steps),
            redone_steps=0,
            mesh=replace(mesh, mapping=mesh.mapping and Recording.of(mesh.mapping, mesh.dimension)),
            degree=degree,
            variables=gas.variables,
            primitives=gas.primitives,
            to_primitives=Recording.of(lambda *u: gas.to_primitives(u), len(gas.variables)),
            physics={},
            initial_totals=(1.0,) * len(gas.variables),
            settings={"equation": {"name": "euler", "gamma": 1.4}},
        )
        x, _ = mesh.points(mesh.box, degree, gauss(degree + 1)[0])
        conserved = np.stack(np.broadcast_arrays(x[0], *function(*x))[1:], axis=-1).astype(float)
        path = tmp_path / f"snapshot_{header.step:09d}.h5"
        write_snapshot(World.alone(), path, header, mesh.box, conserved, np.full(mesh.elements[::-1], 0.5))
        return path

    return write
