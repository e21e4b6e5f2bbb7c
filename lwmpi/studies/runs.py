"""Runs that differ from one configuration in a few settings, and write no files."""

import hashlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from modulefinder import ModuleFinder
from pathlib import Path
from typing import Any, Self

from lwmpi.codegen.target import Target
from lwmpi.config import Config, Overrides, Settings, load_settings
from lwmpi.errors import InputError
from lwmpi.files.listing import snapshots
from lwmpi.parallel.world import World
from lwmpi.simulation.result import Result

# Snapshot times would cut steps, probes would cost time, and a limit would leave a case unfinished for ever.
_UNUSED: Mapping[str, Any] = {
    "output.every": None,
    "output.probes": [],
    "time.max_steps": None,
    "time.wall_limit": None,
}


@dataclass(frozen=True)
class Runs:
    """`base` is the configuration with the user's overrides. `varied` are the dotted keys that a study sets."""

    base: Settings
    overrides: Overrides
    varied: Sequence[str]
    sources: Mapping[str, str]

    @classmethod
    def of(cls, config: Config, overrides: Overrides = None, varied: Sequence[str] = ()) -> Self:
        base = load_settings(config, overrides)
        return cls(base, overrides, varied, _digests(base))

    def settings(self, changes: Mapping[str, Any], world: World | None = None) -> Settings:
        # Given again, an override keeps its value even if that is the default for the configuration's own degree.
        return load_settings(self.base, [self.overrides, _UNUSED, changes], world)

    def shared(self) -> dict[str, Any]:
        """What shapes the results of all the runs: their common settings, and the files that those name."""
        data = self.base.to_data()
        for key in (*_UNUSED, *self.varied):
            section, name = key.split(".")
            data[section].pop(name, None)
        del data["output"]
        # Cases that were stored before these settings existed had these values.
        for section, name, implied in (("time", "start", 0.0), ("scheme", "indicator", "modal")):
            if data[section][name] == implied:
                del data[section][name]
        return {**data, "digest": self.sources}

    def mesh(self, along_x: int) -> dict[str, Any]:
        """The changes for a box of the configuration's proportions, or for so many elements along a file's edges."""
        if self.base.mesh.file is None:
            counts = self.base.mesh.elements
            return {"mesh.elements": [max(1, round(count * along_x / counts[0])) for count in counts], "mesh.refine": 0}
        if along_x < 1 or along_x & (along_x - 1):
            raise InputError(
                f"with a mesh from a file, --elements counts along each of its edges: 1, 2, 4, …, not {along_x}."
            )
        return {"mesh.refine": along_x.bit_length() - 1}

    def simulate(self, changes: Mapping[str, Any], world: World) -> Result:
        """Collective. The run goes to its end time, unless `changes` sets a limit."""
        from lwmpi.simulation.loop import simulate

        settings = self.settings(changes, world)
        with world.together():
            # Each run reads the user's Python files afresh.
            if _digests(settings) != self.sources:
                raise InputError("a file that the configuration names was changed while the study ran.")
        return simulate(settings, world, write=False)


def machine(world: World) -> dict[str, Any]:
    """What timings must have in common to be compared."""
    target = Target.host()
    return {"ranks": world.size, "cpu": target.cpu, "lanes": target.lanes}


def _digests(settings: Settings) -> dict[str, str]:
    """A hash of each of the user's Python files, of what they import, of a mesh, and of a starting snapshot."""
    files = {snapshots(settings.start_from)[-1]} if settings.start_from else set()
    files |= {settings.mesh.file} if settings.mesh.file else set()
    for script in set(_scripts(settings.to_data())):
        finder = ModuleFinder([str(script.parent)])
        finder.run_script(str(script))
        files |= {Path(file) for module in finder.modules.values() if (file := vars(module)["__file__"])}
    digests = {}
    for path in sorted(files):
        with path.open("rb") as file:
            digests[str(path)] = hashlib.file_digest(file, "sha256").hexdigest()[:16]
    return digests


def _scripts(data: Any) -> Iterator[Path]:
    if isinstance(data, str) and (file := data.rpartition(":")[0]).endswith(".py") and Path(file).is_file():
        yield Path(file)
    elif isinstance(data, dict | list):
        for item in data.values() if isinstance(data, dict) else data:
            yield from _scripts(item)
