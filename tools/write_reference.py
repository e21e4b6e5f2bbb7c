"""Rewrite the tables of docs/configuration.md from the settings' own descriptions.

tools/env python -m tools.write_reference
"""

import inspect
import re
from pathlib import Path
from typing import Literal, get_args, get_origin

import yaml

from lwmpi.config.conversion import REQUIRED, parameters_of
from lwmpi.config.settings import Section, Settings
from lwmpi.mesh.mappings import MAPPINGS
from lwmpi.problems.sides import BOUNDARIES

PAGE = Path(__file__).resolve().parents[1] / "docs" / "configuration.md"
GENERATED = re.compile(r"(<!-- table: (\w+) -->\n).*?(<!-- end -->)", re.DOTALL)
SHIPPED = {"mappings": MAPPINGS, "boundaries": BOUNDARIES}


def as_yaml(value):
    text = yaml.safe_dump([value], default_flow_style=True).strip()[1:-1]
    return f"`{text.removesuffix('.0')}`"


def choices(annotation):
    return ", ".join(f"`{choice}`" for choice in get_args(annotation)) if get_origin(annotation) is Literal else ""


def default_of(field):
    if field.is_required():
        return "required"
    if field.json_schema_extra:
        return field.json_schema_extra["default_rule"]
    if isinstance(field.annotation, type) and issubclass(field.annotation, Section):
        return "see below"
    return "none" if field.default in (None, ()) else as_yaml(field.default)


def settings_rows(model):
    yield "Key", "Default", "Meaning"
    for name, field in model.model_fields.items():
        listed = choices(field.annotation)
        yield f"`{name}`", default_of(field), (f"{listed}. " if listed else "") + field.description


def shipped_rows(shipped):
    yield "Name", "Parameters", "Meaning"
    for name, kind in shipped.items():
        parameters = []
        for word, parameter in parameters_of(kind).items():
            note = choices(parameter.annotation) if parameter.default is REQUIRED else as_yaml(parameter.default)
            parameters.append(f"`{word}` ({note})" if note else f"`{word}`")
        yield f"`{name}`", "; ".join(parameters), " ".join(inspect.getdoc(kind).split("\n\n")[0].split())


def table(name):
    if name in SHIPPED:
        heading, *rows = shipped_rows(SHIPPED[name])
    else:
        heading, *rows = settings_rows(Settings if name == "top" else Settings.model_fields[name].annotation)
    return "".join(f"| {' | '.join(row)} |\n" for row in [heading, ["---"] * len(heading), *rows])


def current(text):
    """The page with each marked table as the code has it now."""
    return GENERATED.sub(lambda found: found[1] + table(found[2]) + found[3], text)


if __name__ == "__main__":
    PAGE.write_text(current(PAGE.read_text(encoding="utf-8")), encoding="utf-8")
