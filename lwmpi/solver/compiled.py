"""A case's machine code, which is made once, and serves any partition and any like mesh of its domain."""

import time
from functools import partial

from lwmpi.codegen.target import Target
from lwmpi.mesh.base import AnyMesh
from lwmpi.parallel.native import share_code
from lwmpi.parallel.world import World
from lwmpi.solver.case import Case
from lwmpi.solver.kernels import machine_code
from lwmpi.solver.routines.build import build
from lwmpi.solver.timeline import windows
from lwmpi.user_errors import user_errors


class Compiled:
    def __init__(self, case: Case, world: World) -> None:
        """Collective."""
        began = time.perf_counter()
        with world.together(), user_errors():
            (self.model, self.program), self.windows = build(case, Target.host()), windows(case)
        self.library = self.program.compile(partial(share_code, world))
        machine_code.load(partial(share_code, world))
        self.seconds = time.perf_counter() - began

    def check(self, mesh: AnyMesh) -> None:
        """The code holds the domain, whether elements are curved, and a routine for each face that a side has."""
        own = self.model.case.mesh
        kinds = [(type(each), each.domain, each.curved, each.side_names) for each in (own, mesh)]
        if kinds[0] != kinds[1] or not set(mesh.sides) <= set(own.sides):
            raise ValueError("these routines were compiled for another kind of mesh, another domain or other sides")
