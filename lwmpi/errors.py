"""The errors that lwmpi reports to its users, each with a message that stands without a traceback."""


class InputError(Exception):
    """Settings, files or user code that cannot be run. `key` names the setting at fault, where one is."""

    def __init__(self, message: str, key: str | None = None) -> None:
        super().__init__(message)
        self.key = key


class TraceError(InputError):
    """A function that cannot be called on symbols."""


class RunError(Exception):
    """A run that started and could not go on."""
