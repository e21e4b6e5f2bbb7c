"""What a case will need, worked out without compiling or allocating anything."""

from dataclasses import dataclass
from math import prod

from lwmpi.codegen.target import Target
from lwmpi.parallel.cuts import cuts
from lwmpi.parallel.partition import Partition
from lwmpi.parallel.tiling import tile_shape
from lwmpi.scheme.stages import stages
from lwmpi.solver.anderson import COPIES
from lwmpi.solver.case import Case
from lwmpi.solver.kernels.arrays import TASK
from lwmpi.solver.routines.build import assemble


@dataclass(frozen=True)
class Estimate:
    """`bytes_per_rank` is the largest block's arrays. Messages and bytes a step are summed over all ranks."""

    grid: tuple[int, ...]
    largest_block: tuple[int, ...]
    bytes_per_rank: int
    messages_per_step: int
    bytes_per_step: int


def estimate(case: Case, ranks: int, traffic: bool = True) -> Estimate:
    """The `traffic` of a mesh from a file needs all of it."""
    mesh, model, lanes = case.mesh, assemble(case)[0], Target.host().lanes
    partition, stage_count = Partition.of(mesh.elements, mesh.periodic, ranks), len(stages(case.scheme))
    block, is_grid = partition.box(0).shape, len(partition.grid) == mesh.dimension
    _, tile = tile_shape(block, lanes, partition.grid)
    chunks, rim = prod(tile), sum(2 * prod(tile) // count for count in tile)
    slots = chunks * ((1 + stage_count) * model.state_size + model.summary.size + model.metrics.size + 3)
    # Chunks wait at the tile's rim, at the sweep's front, and above all where they touch another rank.
    remote = sum(2 * chunks // count for count, blocks in zip(tile, partition.grid, strict=True) if blocks > 1)
    slots += (rim // 2 + 3 * remote) * (model.trace.size + mesh.dimension * model.face.size // 2)
    if not is_grid:
        # Any face may be on the rim, and about a layer round each lane's patch waits.
        rim, layer = 2 * mesh.dimension * chunks, min(chunks, int(10 * chunks ** (1 - 1 / mesh.dimension)))
        slots += 2 * mesh.dimension * layer * (model.trace.size + model.face.size) + 6 * rim
    slots += rim * model.summary.size * model.looks_around
    slots += chunks * model.state_size * 2 * COPIES * model.has_own_steps  # a checkpoint copies them once more
    tables = chunks * ((2 + mesh.dimension) * TASK.itemsize + 40 * mesh.dimension)

    messages, faces = cuts(mesh, ranks) if traffic and not is_grid else (0, 0)
    for count, blocks, periodic in zip(mesh.elements, partition.grid, mesh.periodic, strict=True) if is_grid else ():
        planes = blocks - 1 + (periodic and blocks > 1)
        messages += 2 * (1 if blocks == 2 else planes) * (ranks // blocks)
        faces += 2 * planes * (prod(mesh.elements) // count)
    return Estimate(
        grid=partition.grid,
        largest_block=block,
        bytes_per_rank=8 * slots * lanes + tables,
        messages_per_step=stage_count * messages * (1 + model.looks_around),
        bytes_per_step=stage_count * faces * 8 * (model.trace.size + model.summary.shared),
    )
