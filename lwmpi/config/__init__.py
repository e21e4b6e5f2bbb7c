"""From YAML, overrides and Python objects to typed settings, and from settings to a case that can be solved."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from lwmpi.config.building import build_case
    from lwmpi.config.loading import Config, load_settings
    from lwmpi.config.overrides import Overrides
    from lwmpi.config.settings import Settings

__all__ = ["Config", "Overrides", "Settings", "build_case", "load_settings"]

_HOMES = {
    "Config": "loading",
    "Overrides": "overrides",
    "Settings": "settings",
    "build_case": "building",
    "load_settings": "loading",
}


def __getattr__(name: str) -> Any:
    """Import on first use, so that listing the examples does not load the solver."""
    from importlib import import_module

    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
