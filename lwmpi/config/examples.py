"""The shipped configurations: inside the package in a wheel, and beside it in a checkout."""

import os
from pathlib import Path

from lwmpi.config.entry import advice, match
from lwmpi.errors import InputError


def examples_directory() -> Path:
    package = Path(__file__).resolve().parents[1]
    return package / "examples" if (package / "examples").is_dir() else package.parent / "configs"


def examples() -> dict[str, Path]:
    """Each example's file, by name."""
    return {path.stem: path for path in sorted(examples_directory().glob("*.yaml"), key=lambda path: path.stem)}


def example(name: str) -> Path:
    """The file of the example that is called `name`."""
    shipped = examples()
    found = match(name.removesuffix(".yaml"), shipped)
    if found is None:
        raise InputError(f'there is no example "{name}". {advice(name, list(shipped))}')
    return shipped[found]


def description(path: Path) -> str:
    """What an example is, from the comment on its first line."""
    first = path.read_text(encoding="utf-8").partition("\n")[0]
    return first.removeprefix("#").strip() if first.startswith("#") else ""


def find_config(config: str | Path) -> Path:
    """The file that CONFIG means: a path, the config.yaml of a run's directory, or an example's name."""
    path = Path(os.path.expanduser(config))
    shipped = examples()
    name = match(str(config), shipped)
    try:
        if path.exists() and not path.is_dir():
            return path
        if name is not None:
            return shipped[name]
        if (path / "config.yaml").is_file():
            return path / "config.yaml"
    except (OSError, ValueError) as error:
        raise InputError(f"{str(config)[:200]}: cannot be read: {getattr(error, 'strerror', error)}") from error
    if path.is_dir():
        raise InputError(f'"{config}" is a directory without a config.yaml. Give a YAML file or an example\'s name.')
    neighbours = [str(path.with_name(other.name)) for other in sorted(path.parent.glob("*.y*ml"))]
    hint = advice(str(config), [*neighbours, *shipped])
    hint = hint if hint.startswith("Did") else "`lwmpi examples` lists the examples."
    raise InputError(f'there is no file or example "{config}". {hint}')
