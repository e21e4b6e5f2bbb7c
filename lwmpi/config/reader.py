"""YAML to entries: scalars as in YAML 1.2, no duplicate keys, and bounds on size, depth and aliases."""

import json
import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import yaml

from lwmpi.config.entry import MAX_DEPTH, Entry, Origin
from lwmpi.errors import InputError

MAX_BYTES = 2**20
MAX_VALUES = 100_000

# PyYAML's own rules are those of YAML 1.1, in which 1e-6 is a string, 010 is 8, 1:30 is 90 and "no" is false.
_WORDS = {"": None, "~": None, "null": None, "true": True, "false": False}
_INTEGER = re.compile(r"[-+]?[0-9]{1,30}")
_FLOAT = re.compile(r"[-+]?([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][-+]?[0-9]+)?|[-+]?\.(inf|nan)", re.IGNORECASE)
_CORE_TAGS = {f"tag:yaml.org,2002:{name}" for name in ("str", "int", "float", "bool", "null", "seq", "map")}
_CONTROL = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x84\x86-\x9f\ufffe\uffff]")
# Text that was copied from a web page or a PDF may have no-break spaces where YAML needs plain ones.
_PASTED_SPACE = re.compile(r"(?:^|(?<=[:,-]))[ \xa0]+", re.MULTILINE)
_UNDECODED = "\ufffd"


def read_file(path: Path, label: str) -> Entry:
    """The entries of a YAML file, which messages call `label`."""
    try:
        with path.open("rb") as file:
            content = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"{label}: cannot be read: {error.strerror}") from error
    if len(content) > MAX_BYTES:
        raise InputError(f"{label}: larger than 1 MiB, which is too much for a configuration. Is it the right file?")
    # JSON and YAML mark their encodings alike. Bytes of a legacy code page do no harm while they are in comments.
    encoding = json.detect_encoding(content)
    text = content.decode(encoding, errors="replace")
    # A run's own config.yaml may hold U+FFFD itself, in the name of a side.
    is_intact = text == content.decode(encoding, errors="ignore")
    directories = (path.absolute().parent,)
    return read_text(text, lambda line: Origin(f"{label}:{line}", directories), is_intact)


def read_text(text: str, origin: Callable[[int], Origin], is_intact: bool = True) -> Entry:
    """The entries of one YAML document. `origin` says where a line number is.

    Unless the text `is_intact`, U+FFFD stands for bytes that could not be decoded.
    """
    if control := _CONTROL.search(text):
        place = origin(text.count("\n", 0, control.start()) + 1).place
        raise InputError(f"{place}: control character U+{ord(control.group()):04X}. Is this a YAML text file?")
    text = _PASTED_SPACE.sub(lambda spaces: " " * len(spaces[0]), text)
    try:
        return _Builder(yaml.parse(text, getattr(yaml, "CSafeLoader", yaml.SafeLoader)), origin, is_intact).document()
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line if error.problem_mark else 0
        message = f"not valid YAML: {error.problem}"
        if error.context and error.context_mark and error.context_mark.line != line:
            message += f" ({error.context} that starts on line {error.context_mark.line + 1})"
        source = "".join(text.splitlines()[line : line + 1])
        if re.match(r" *\t", source):
            message += ". Indent with spaces, not tabs"
        elif source.startswith("```"):
            message += ". Remove the Markdown fence"
        shown = f"\n    {source.strip()[:100]}".rstrip()
        raise InputError(f"{origin(line + 1).place}: {message}{shown}") from error
    except (yaml.YAMLError, UnicodeError) as error:
        raise InputError(f"{origin(1).place}: not valid YAML: {error}") from error


def _scalar(text: str) -> Any:
    if text.lower() in _WORDS:
        return _WORDS[text.lower()]
    number = text.replace("\N{MINUS SIGN}", "-")
    if _INTEGER.fullmatch(number):
        return int(number)
    if _FLOAT.fullmatch(number):
        return float(number.replace(".", "") if number[-1].isalpha() else number)
    return text


class _Builder:
    """Builds entries from the parser's events, and counts each alias at the size that it expands to."""

    def __init__(self, events: Iterator[Any], origin: Callable[[int], Origin], is_intact: bool) -> None:
        self.events = events
        self.origin = origin
        self.is_intact = is_intact
        self.anchors: dict[str, tuple[Entry, int, int, int]] = {}
        self.values = 0
        self.characters = 0
        self.deepest = 0

    def document(self) -> Entry:
        document = Entry(None, self.origin(1), "")
        for event in self.events:
            if isinstance(event, yaml.NodeEvent):
                entry = self.entry(event, 0)
                if document.value is not None and entry.value is not None:
                    raise entry.error((), 'a second YAML document starts here. Remove the "---" above it')
                document = document if entry.value is None else entry
        return document

    def entry(self, event: Any, depth: int) -> Entry:
        here = Entry(None, self.origin(event.start_mark.line + 1))
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self.anchors:
                raise here.error((), f'the alias "*{event.anchor}" comes before the end of an anchor of that name')
            entry, values, characters, height = self.anchors[event.anchor]
            self.count(here, values, characters, depth + height)
            return entry
        if event.tag is not None and event.tag not in _CORE_TAGS:
            raise here.error((), f'the YAML tag "{event.tag}" is not supported. Write a plain value')
        values, characters, deepest_before, self.deepest = self.values, self.characters, self.deepest, depth
        self.count(here, 1, len(event.value) if isinstance(event, yaml.ScalarEvent) else 0, depth)
        if isinstance(event, yaml.ScalarEvent):
            entry = self.scalar(event, here)
        elif isinstance(event, yaml.SequenceStartEvent):
            entry = here.holding(list(self.items(depth)))
        else:
            entry = here.holding(self.mapping(depth))
        if event.anchor is not None:
            self.anchors[event.anchor] = entry, self.values - values, self.characters - characters, self.deepest - depth
        self.deepest = max(self.deepest, deepest_before)
        return entry

    def count(self, here: Entry, values: int, characters: int, depth: int) -> None:
        self.values += values
        self.characters += characters
        self.deepest = max(self.deepest, depth)
        if depth > MAX_DEPTH:
            raise here.error((), f"values are nested more than {MAX_DEPTH} deep")
        if self.values > MAX_VALUES:
            raise here.error((), f"more than {MAX_VALUES:,} values, with aliases expanded")
        if self.characters > MAX_BYTES:
            raise here.error((), "more than 1 MiB of text, with aliases expanded")

    def scalar(self, event: Any, here: Entry) -> Entry:
        if _UNDECODED in event.value and not self.is_intact:
            raise here.error((), f'"{event.value[:60]}" is not UTF-8 or UTF-16 text. Save the file as UTF-8')
        is_text = event.tag.endswith(":str") if event.tag else bool(event.style)
        return Entry(event.value if is_text else _scalar(event.value), here.origin, event.value)

    def items(self, depth: int) -> Iterator[Entry]:
        for event in self.events:
            if isinstance(event, yaml.CollectionEndEvent):
                return
            yield self.entry(event, depth + 1)

    def mapping(self, depth: int) -> dict[str, Entry]:
        inherited: dict[str, Entry] = {}
        entries: dict[str, Entry] = {}
        items = self.items(depth)
        for key in items:
            # A value is reported at its key's line, also when it starts on the next or comes from an alias.
            entry = replace(next(items), origin=key.origin)
            if key.text is None:
                raise key.error((), f"a key must be a name, not {key.shown()}")
            if key.text in entries:
                raise key.error((), f'duplicate key "{key.text}", first at {entries[key.text].origin.place}')
            if key.text != "<<":
                entries[key.text] = entry
                continue
            for parent in entry.value if isinstance(entry.value, list) else [entry]:
                if not isinstance(parent.value, dict):
                    raise key.error((), f'"<<" merges mappings, not {parent.shown()}')
                inherited = parent.value | inherited
        return inherited | entries
