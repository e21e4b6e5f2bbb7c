"""What the fluids share."""

from lwmpi.equations.tracers import Carrier


class Fluid(Carrier):
    """The variables start with a density and its momentum. States are given by density, velocity and pressure."""

    dimensions: tuple[int, ...] = (1, 2, 3)

    @property
    def primitives(self) -> tuple[str, ...]:
        return ("density", *self.components("velocity"), "pressure", *self._tracers)

    @property
    def vectors(self) -> tuple[tuple[int, ...], ...]:
        return (tuple(range(1, 1 + self.dimension)),)
