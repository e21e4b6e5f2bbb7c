"""A resumed run keeps the defaults that it was started with.

A file has every setting, but does not say which of them the user gave. One that was a release's default is taken for a
default. Any other was the user's choice, so leaving it out now is a change.
"""

from collections.abc import Mapping
from typing import Any

from lwmpi.config import sections
from lwmpi.config.entry import Entry, Origin
from lwmpi.config.settings import SchemeSettings, Section, TimeSettings

RELEASED: Mapping[str, Mapping[str, tuple[Any, ...]]] = {
    "none": {
        "scheme.predictor": ("ad",),
        "scheme.flux": ("rusanov",),
        "scheme.faces": ("evaluate",),
        "scheme.blending": ("muscl-hancock",),
        "scheme.indicator": ("jump",),
        "scheme.admissibility": (True,),
        "time.safety": (0.8,),
        "time.bound": ("sum",),
    },
    "fast": {},
}
"""By preset and key, the values that releases have filled in. Before a default changes, its value must be here."""
IMPLIED = {"time.stepping": "global"}
"""What a file that lacks a key was run with."""

_SECTIONS: Mapping[str, type[Section]] = {"scheme": SchemeSettings, "time": TimeSettings}


def with_former_defaults(document: Entry, saved: Mapping[str, Any]) -> Entry:
    """The document, with those of the `saved` settings that it leaves out and that were defaults."""
    asked, before = sections.scheme_settings(document), saved.get("scheme", {})
    # Defaults follow these two. If one has changed, the run is refused for that.
    if (asked.preset, asked.method) != (before.get("preset", "none"), before.get("method")):
        return document
    for key in [*RELEASED[asked.preset], *IMPLIED]:
        section, name = key.split(".")
        value, defaults = (
            saved[section].get(name, IMPLIED.get(key)),
            RELEASED[asked.preset].get(key, [IMPLIED.get(key)]),
        )
        given = sections.given_in(document, section, _SECTIONS[section])
        if name not in given and value in defaults:
            entries = given | {name: Entry.of(value, Origin("the saved run"))}
            document = document.holding(
                document.value | {section: sections.section_of(document, section).holding(entries)}
            )
    return document
