"""The errors that lwmpi reports to its users, each with a message that stands without a traceback."""

import re

_QUOTED, _LINE = 300, 2000
"""The most characters of a quotation and of a line. Any name or path that somebody meant to write is shorter."""


class InputError(Exception):
    """Settings, files or user code that cannot be run. `key` names the setting at fault, where one is."""

    def __init__(self, message: str, key: str | None = None) -> None:
        super().__init__(_abridged(message))
        self.key = key


class TraceError(InputError):
    """A function that cannot be called on symbols."""


class RunError(Exception):
    """A run that started and could not go on."""


def _abridged(message: str) -> str:
    """Text from the input may be a megabyte long. Its start tells which it is."""
    message = re.sub(
        r'"[^"]*"', lambda m: f'{m[0][:58]}..."' if len(m[0]) > _QUOTED and "\n" not in m[0] else m[0], message
    )
    message = re.sub(rf"\S{{{_LINE // 2},}}", lambda m: f"{m[0][:100]}...{m[0][-20:]}", message)
    lines = [line if len(line) <= _LINE else f"{line[:500]} ... {line[-300:]}" for line in message.split("\n")]
    return "\n".join(lines if len(lines) <= 200 else [*lines[:20], "...", *lines[-20:]])
