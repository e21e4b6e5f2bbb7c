"""Import the Python files that a configuration names as `file.py:Name`."""

import importlib.util
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from types import ModuleType
from typing import Any

from lwmpi.config.entry import advice, match
from lwmpi.errors import InputError
from lwmpi.user_errors import user_errors


class _RunReached(BaseException):
    """Ends the import of a script at the line where it would start a run of its own."""


class UserFiles:
    """The files of one configuration. They may import their neighbours, and each is executed once."""

    def __init__(self) -> None:
        self.modules: dict[Path, ModuleType] = {}
        self.search_path = list(sys.path)
        self.hidden: dict[str, ModuleType] = {}
        self.before = set(sys.modules)
        self.reached_run = False

    def find(self, reference: str, directories: tuple[Path, ...]) -> tuple[str, Any]:
        """The reference with its path made absolute, and what it names."""
        file, _, written = reference.rpartition(":")
        paths = [Path(os.path.realpath(directory / os.path.expanduser(file))) for directory in directories]
        path = next((path for path in paths if os.path.isfile(path)), None)
        if path is None:
            raise InputError(f'there is no file {paths[-1]}. A path such as "{file}" is relative to the configuration')
        if path not in self.modules:
            self.modules[path] = self._imported(path)
        module = self.modules[path]
        own = [name for name, value in vars(module).items() if getattr(value, "__module__", "") == module.__name__]
        name = written if written in vars(module) else match(written, own)
        if name is None:
            hint = advice(written, own) if own else ""
            if self.reached_run:
                hint = 'It was read up to its first run: put its runs under `if __name__ == "__main__":`.'
            raise InputError(f'{path} defines no "{written}". {hint}')
        return f"{path}:{name}", getattr(module, name)

    def forget(self) -> None:
        """Leave no trace in the import system, so that the next configuration reads its files afresh."""
        own = {module.__name__ for module in self.modules.values()}
        new = set(sys.modules) - self.before
        own |= {name for name in new if "." not in name and self._is_neighbour(sys.modules[name])}
        for name in new:
            if name.partition(".")[0] in own:
                del sys.modules[name]
        sys.modules.update(self.hidden)
        directories = {str(path.parent) for path in self.modules}
        sys.path[:] = self.search_path + [entry for entry in sys.path if entry not in {*self.search_path, *directories}]

    def _is_neighbour(self, module: ModuleType) -> bool:
        return any(file.parent in _homes(module) for file in self.modules)

    def _look_beside(self, directory: Path) -> None:
        """Neighbours come after libraries, but before the files beside the running script, or in its directory."""
        script = Path(os.path.realpath(os.path.dirname(getattr(sys.modules["__main__"], "__file__", None) or "")))
        local = {script, Path(os.path.realpath(""))} - {directory}
        later = [entry for entry in sys.path if Path(os.path.realpath(entry)) in local]
        sys.path[:] = [*(entry for entry in sys.path if entry not in later), str(directory), *later]
        for name in self.before - {"__main__"}:
            if local & _homes(sys.modules.get(name)) and os.path.isfile(directory / f"{name}.py"):
                self.hidden[name] = sys.modules.pop(name)
        self.before -= set(self.hidden)

    def _imported(self, path: Path) -> ModuleType:
        self._look_beside(path.parent)
        importlib.invalidate_caches()
        name = path.stem
        if name not in self.before and getattr(sys.modules.get(name), "__file__", None) == str(path):
            return sys.modules[name]
        # Under its own name a neighbour's import finds this same module, but that name must not hide a library.
        spec = importlib.util.find_spec(name) if name.isidentifier() and name not in sys.modules else None
        if spec is None or spec.origin != str(path):
            name = f"_lwmpi_file_{len(self.modules)}"
        module = self.modules[path] = sys.modules[name] = ModuleType(name)
        module.__file__ = str(path)
        try:
            source = path.read_bytes()
        except OSError as error:
            raise InputError(f"{path} cannot be read: {error.strerror}") from error
        # Bytecode files go by a time in whole seconds, and would serve an edit made within the second stale.
        previous, sys.dont_write_bytecode = sys.dont_write_bytecode, True
        token, self.reached_run = _IMPORTING.set(self), False
        try:
            with user_errors():
                exec(compile(source, str(path), "exec", dont_inherit=True), vars(module))
        except BaseException:
            if not self.reached_run:
                raise
        finally:
            _IMPORTING.reset(token)
            sys.dont_write_bytecode = previous
        return module


def _homes(module: ModuleType | None) -> set[Path]:
    """The directories that a top-level module of Python source is found in. A folder without __init__.py counts."""
    attributes = getattr(module, "__dict__", {})
    if "." in attributes.get("__name__", "."):
        return set()
    file = attributes.get("__file__") or ""
    places = attributes.get("__path__") or [file] * file.endswith(".py")
    return {Path(os.path.abspath(place)).parent for place in places}


_IMPORTING: ContextVar[UserFiles | None] = ContextVar("importing", default=None)


@contextmanager
def user_files() -> Iterator[UserFiles]:
    """The scope in which one configuration is loaded.

    The config.yaml of a run from a script names classes in that script. Importing it must not run it again.
    """
    if (outer := _IMPORTING.get()) is not None:
        outer.reached_run = True
        raise _RunReached
    files = UserFiles()
    try:
        yield files
    finally:
        files.forget()
