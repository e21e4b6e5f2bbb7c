"""The typed settings of a run. The descriptions here are the text of docs/configuration.md."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import timedelta
from pathlib import Path
from typing import Annotated, Any, Literal

import yaml
from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainSerializer,
    PrivateAttr,
    model_serializer,
)

from lwmpi.config.entry import Entry, Origin, undotted
from lwmpi.errors import InputError
from lwmpi.mesh.base import AnyMesh
from lwmpi.scheme.fluxes import FLUXES
from lwmpi.scheme.indicators import INDICATORS
from lwmpi.scheme.options import MAX_DEGREE

PERIODIC = "periodic"


@dataclass(frozen=True)
class Component:
    """An equation, problem, boundary or the like: its name and parameters as YAML holds them, and the object."""

    name: str
    parameters: dict[str, Any] = field(default_factory=dict)
    instance: Any = field(default=None, compare=False, repr=False)

    def to_data(self) -> dict[str, Any] | str:
        return {"name": self.name, **self.parameters}

    def to_short_data(self) -> dict[str, Any] | str:
        return self.to_data() if self.parameters else self.name


def _seconds(value: Any) -> Any:
    if isinstance(value, timedelta):
        return value.total_seconds()
    if not isinstance(value, str) or ":" not in value:
        return value
    # Two fields are not accepted: 1:30 is minutes and seconds to SLURM, and hours and minutes to most people.
    clock = re.fullmatch(r"(?:(\d{1,6})-)?(\d{1,6}):([0-5]?\d):([0-5]?\d(?:\.\d+)?)", value.strip())
    if clock is None:
        raise ValueError(f'expected seconds or HH:MM:SS, not "{value}"')
    return sum(float(part or 0) * unit for part, unit in zip(clock.groups(), (86400, 3600, 60, 1), strict=True))


def _interval(ends: tuple[float, float]) -> tuple[float, float]:
    lower, upper = ends
    if not lower < upper:
        raise ValueError(f"the interval [{lower:g}, {upper:g}] is empty. Give [lower, upper] with lower < upper")
    if not 1e-100 <= upper - lower <= 1e100:
        raise ValueError(f"the interval [{lower:g}, {upper:g}] must be between 1e-100 and 1e100 long. Use other units")
    return ends


def _path(path: Path) -> Path:
    if "\0" in str(path):
        raise ValueError("a path cannot hold a NUL character")
    try:
        return path.expanduser()
    except RuntimeError as error:
        raise ValueError(f'there is no home directory "{path.parts[0]}"') from error


Positive = Annotated[float, Field(gt=0)]
Count = Annotated[int, Field(ge=1, lt=2**62)]
Duration = Annotated[float, BeforeValidator(_seconds), Field(gt=0)]
Interval = Annotated[tuple[float, float], AfterValidator(_interval)]
Location = Annotated[Path, AfterValidator(_path)]
Named = Annotated[Component, PlainSerializer(Component.to_data)]
ShortNamed = Annotated[Component, PlainSerializer(Component.to_short_data)]


class Section(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)


def _derived(description: str, default: str) -> Any:
    """A setting whose default depends on others, in the way that `default` says. Loading fills it in."""
    return Field(default=None, description=description, json_schema_extra={"default_rule": default})


def _numerics(shipped: Mapping[str, type], description: str, rule: str = "") -> Any:
    """A flux or an indicator. The first that ships is the default, unless loading fills one in by the `rule`."""
    (name, kind), *_ = shipped.items()
    text = ", ".join(f"`{name}`" for name in shipped) + f". {description}"
    return Field(
        default=Component(name, {}, kind()), description=text, json_schema_extra={"default_rule": rule or f"`{name}`"}
    )


class MeshSettings(Section):
    """A box of equal elements, which a mapping may bend; or a Gmsh file."""

    domain: Annotated[tuple[Interval, ...], Field(min_length=1, max_length=3)] = _derived(
        "An interval for each of one to three directions: `[[0, 4], [0, 1]]`.", "required for a box"
    )
    elements: tuple[Annotated[int, Field(ge=1, lt=2**31)], ...] = _derived(
        "Elements in each direction, as in `[40, 20]`. A single number stands for every direction.",
        "required for a box",
    )
    mapping: Named | None = Field(default=None, description="A smooth map that bends the box into a curved domain.")
    file: Location | None = Field(
        default=None, description="A `.msh` file, relative to the configuration, in place of a box."
    )
    refine: Annotated[int, Field(ge=0, le=12)] = Field(default=0, description="How many times every element is halved.")
    periodic: tuple[tuple[str, str], ...] = Field(
        default=(),
        description="Pairs of a file's sides to join, as in `[[inlet, outlet]]`, beside those that it declares.",
    )

    @model_serializer(mode="wrap")
    def _own_keys(self, handler: Callable[[Any], dict[str, Any]]) -> dict[str, Any]:
        unused = (
            ("domain", "elements", "mapping") if self.file else ("file", "periodic", *["refine"] * (not self.refine))
        )
        return {key: value for key, value in handler(self).items() if key not in unused}


class SchemeSettings(Section):
    """The numerical method. The defaults survive shocks."""

    preset: Literal["none", "fast"] = Field(
        default="none",
        description="`fast` chooses the fastest stable `flux`, `time_order`, `time.safety` and `time.bound` for the "
        "equation and the mesh, where those are not set.",
    )
    method: Literal["lwfr", "mdrk", "fv"] = Field(
        default="lwfr",
        description="Lax-Wendroff flux reconstruction, multi-derivative Runge-Kutta, or first-order finite volumes.",
    )
    degree: Annotated[int, Field(ge=0, le=MAX_DEGREE)] = _derived(
        "Polynomial degree N: 1 to 12 for `lwfr`, 3 for `mdrk`, 0 for `fv`.", "3; 0 for `fv`"
    )
    time_order: Annotated[int, Field(ge=1, le=MAX_DEGREE + 1)] = _derived(
        "Terms in the series in time, which is the order in time.", "`degree` + 1"
    )
    predictor: Literal["ad", "ad-element", "fd"] = Field(
        default="ad",
        description="How the flux is differentiated in time: point-wise AD, element-wise AD, or finite differences.",
    )
    flux: ShortNamed = _numerics(
        FLUXES,
        "The numerical flux at faces, or [your own](numerics.md#a-flux). Every equation has `rusanov`.",
        "[the sharpest](method.md#the-default-flux) that the equation has",
    )
    faces: Literal["evaluate", "extrapolate"] = Field(
        default="evaluate",
        description="Evaluate the time-averaged flux at faces, or extrapolate it, which is cheaper and less accurate.",
    )
    blending: Literal["none", "first-order", "muscl-hancock"] = _derived(
        "The subcell scheme that is blended in where the solution is not smooth.", "`muscl-hancock`; `none` for `fv`"
    )
    indicator: ShortNamed = _numerics(
        INDICATORS,
        "What finds the elements to blend: jumps between elements, the paper's highest modes, or "
        "[your own](numerics.md#an-indicator).",
    )
    admissibility: bool = Field(
        default=True,
        description="Keep the equation's constraints positive by limiting fluxes, scaling, and redoing a bad step.",
    )


class TimeSettings(Section):
    """How far to go, and in what steps."""

    start: float = Field(default=0.0, description="The simulated time of the initial state.")
    end: float = Field(description="The simulated time at which the run ends. `stepping: steady` does without.")
    stepping: Literal["auto", "global", "local", "steady"] = Field(
        default="auto",
        description="`global` gives all elements the shortest step. With [`local`](stepping.md#local-steps) each takes "
        "about its own, and `auto` does so where that pays. [`steady`](stepping.md#steady-states) seeks a steady "
        "state, and does not follow the time.",
    )
    safety: Positive = Field(default=0.8, description="The step as a fraction of the one that `cfl` allows.")
    cfl: Positive = _derived("The CFL number.", "the largest stable one of the scheme")
    bound: Literal["sum", "directional"] = Field(
        default="sum",
        description="How the directions' wave speeds bound the step. `directional` allows longer steps in a "
        "moving gas with `hll` or `hllc`.",
    )
    max_dt: Positive | None = Field(
        default=None, description="The longest step, for a pulse in a source or boundary whose time depends on x or u."
    )
    steady: Positive | None = Field(
        default=None, description="Finish before `end`, once the L2 norm of ∂u/∂t over that of u is below this."
    )
    max_steps: Annotated[int, Field(ge=0, lt=2**62)] | None = Field(
        default=None, description="Stop, ready to resume, once the run has made this many steps in all."
    )
    wall_limit: Duration | None = Field(
        default=None, description="Stop, ready to resume, within this wall-clock time: seconds or `HH:MM:SS`."
    )


class OutputSettings(Section):
    """What is written, and where. The last state is always saved."""

    directory: Location = _derived(
        "The run's directory, relative to the working directory.", "`runs/` and the configuration's name"
    )
    every: Positive | None = Field(
        default=None, description="Snapshots are written at the start, and at whole multiples of this time."
    )
    probes: tuple[tuple[float, ...], ...] = Field(
        default=(), description="Points at which the solution is recorded over time, as in `[[0.5, 0.1], [2, 0]]`."
    )
    integrals: tuple[str, ...] = Field(
        default=(), description="Quantities whose integrals the history gets, as in `[kinetic_energy, enstrophy]`."
    )
    forces: tuple[str, ...] = Field(
        default=(), description="Sides on which the history gets the fluid's force, as in `[bottom]`."
    )
    history_steps: Count = _derived("Steps between rows of the history and the probes.", "10; 1 with probes")
    checkpoint_interval: Duration = Field(
        default=1800.0, description="Wall-clock time between checkpoints: seconds or `HH:MM:SS`."
    )
    keep_checkpoints: Count = Field(default=2, description="How many of the newest checkpoints are kept.")


class Settings(Section):
    """Everything that a run is made from, with the defaults filled in."""

    equation: Named = Field(description="The conservation law: a name and its parameters.")
    problem: Named = Field(description="The initial state, with any boundary data, source and exact solution.")
    mesh: MeshSettings = Field(description="The domain and its elements.")
    boundaries: dict[str, ShortNamed] = _derived(
        "One boundary for all sides, or one each for `left`, `right`, `bottom`, `top`, `back` and `front`, or for a "
        "file's physical groups.",
        "the problem's own",
    )
    scheme: SchemeSettings = Field(default_factory=SchemeSettings, description="The numerical method.")
    time: TimeSettings = Field(description="The first and last times, and the step.")
    output: OutputSettings = Field(default_factory=OutputSettings, description="The files of the run.")
    start_from: Location | None = Field(
        default=None,
        description="A snapshot or a run to start from in place of the initial state, at any degree and resolution.",
    )

    _given: Entry = PrivateAttr(default=Entry(None, Origin("settings")))
    _outline: Any = PrivateAttr(default=None)

    @property
    def outline(self) -> AnyMesh:
        """The mesh. Of one from a file, only a sample of the elements is held."""
        mesh: AnyMesh = self._outline
        return mesh

    def error(self, key: str, message: str) -> InputError:
        """The error to raise about the setting at the dotted `key`. It says where that was written."""
        parts = undotted(key)
        return self._given.nearest(parts).error(parts, message)

    def to_data(self) -> dict[str, Any]:
        """The settings as dicts, lists, strings and numbers."""
        return self.model_dump(mode="json")

    def to_yaml(self) -> str:
        """The settings as a configuration that gives the same run."""
        return yaml.dump(self.to_data(), Dumper=_Dumper, sort_keys=False, allow_unicode=True, width=120)


class _Dumper(yaml.SafeDumper):
    """Writes lists on one line, and quotes text that would be read back as a number."""

    def ignore_aliases(self, data: Any) -> bool:
        return True

    def represent_sequence(self, tag: str, sequence: Any, flow_style: bool | None = None) -> yaml.SequenceNode:
        return super().represent_sequence(tag, sequence, not any(isinstance(item, dict) for item in sequence))


_Dumper.add_implicit_resolver("tag:yaml.org,2002:float", re.compile(r"^[-+]?[0-9.]+([eE][-+]?[0-9]+)?$"), None)
