"""Studies whose cases are the pairs of a degree and a mesh."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeVar

from lwmpi.config import build_case
from lwmpi.solver.case import Case
from lwmpi.studies.runs import Runs
from lwmpi.studies.study import Study

Result = TypeVar("Result")

VARIED = ("scheme.degree", "scheme.time_order", "time.cfl", "mesh.elements", "mesh.refine")
"""The settings that differ from case to case: the degree, the defaults that follow it, and the mesh."""


@dataclass(frozen=True)
class Resolution:
    degree: int
    elements: int
    """Along x, or along each edge of a mesh from a file."""

    @property
    def label(self) -> str:
        return f"degree{self.degree}-elements{self.elements}"


@dataclass(frozen=True)
class Refinement(Study[Resolution, Result]):
    """Without `degrees`: 1 to 4, or a method's only one. Without `meshes`: ½, 1, 2 and 4 times the configuration's."""

    runs: Runs
    degrees: Sequence[int] = ()
    meshes: Sequence[int] = ()

    def points(self) -> Sequence[Resolution]:
        scheme, elements = self.runs.base.scheme, self.runs.base.outline.elements[0]
        degrees = self.degrees or (range(1, 5) if scheme.method == "lwfr" else [scheme.degree])
        meshes = self.meshes or [max(1, elements * halves // 2) for halves in (1, 2, 4, 8)]
        if self.runs.base.mesh.file:
            meshes = self.meshes or [times << self.runs.base.mesh.refine for times in (1, 2, 4)]
        return [Resolution(degree, count) for degree in sorted(set(degrees)) for count in sorted(set(meshes))]

    def changes(self, point: Resolution) -> dict[str, Any]:
        return {
            "scheme.method": self.runs.base.scheme.method,  # so that a degree which it lacks is refused
            "scheme.degree": point.degree,
            **self.runs.mesh(point.elements),
        }

    def settings(self) -> Mapping[str, Any]:
        return self.runs.shared()

    def case_settings(self, point: Resolution) -> Mapping[str, Any]:
        data = self.runs.settings(self.changes(point)).to_data()
        return {
            key: data[section][name] for key in VARIED for section, name in [key.split(".")] if name in data[section]
        }

    @cached_property
    def case(self) -> Case:
        """The first case. The equation and the problem are those of all."""
        return build_case(self.runs.settings(self.changes(self.points()[0])))

    @property
    def first_variable(self) -> str:
        return str(self.case.equation.primitives[0])


def by_degree(results: Mapping[Resolution, Result]) -> dict[int, dict[int, Result]]:
    """The results by degree, and then by elements."""
    series: dict[int, dict[int, Result]] = {}
    for point, result in results.items():
        series.setdefault(point.degree, {})[point.elements] = result
    return series
