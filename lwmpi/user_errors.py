"""Report a mistake in a user's equation, problem, mapping or boundary at the user's own line."""

import dataclasses
import difflib
import functools
import inspect
import linecache
import re
import sysconfig
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from types import CodeType
from typing import Any, Self

from lwmpi.errors import InputError, RunError


@contextmanager
def user_errors() -> Iterator[None]:
    """Turn an exception that came through a user's code into an InputError that shows the innermost such line."""
    try:
        yield
    except (RunError, MemoryError):
        raise
    except (Exception, SystemExit) as error:
        frames = [frame for frame in traceback.extract_tb(error.__traceback__) if _is_users(frame.filename)]
        if isinstance(error, SyntaxError) and error.filename and _is_users(error.filename):
            frames.append(traceback.FrameSummary(error.filename, error.lineno, ""))
        if not frames or any(f"{frame.filename}:{frame.lineno}:" in str(error) for frame in frames):
            raise
        frame = frames[-1]
        line = f"\n    {frame.line}" if frame.line else ""
        key = error.key if isinstance(error, InputError) else None
        raise InputError(f"{frame.filename}:{frame.lineno}: {_summary(error)}{line}", key) from error


class Located:
    """A base class whose subclasses know their file and line, which `inspect` cannot find once a module is gone.

    They also take `new_defaults`.
    """

    _defined_at: tuple[str, int]
    _defaults: dict[str, Any]

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        # A dataclass with slots is made a second time, from the first one's attributes.
        if "_defined_at" not in vars(cls):
            hooks = ("__init_subclass__", "__new__")
            frames = traceback.walk_stack(inspect.currentframe())
            cls._defined_at = next((f.f_code.co_filename, line) for f, line in frames if f.f_code.co_name not in hooks)

    def __new__(cls, *arguments: Any, **keywords: Any) -> Self:
        if (arguments or keywords) and cls.__init__ is object.__init__:
            raise TypeError(f"{cls.__name__}() takes no arguments")
        # This is the first hook that runs after a class's decorator, if it has one.
        if "_defaults" not in vars(cls):
            cls._defaults = new_defaults(cls)
            if cls._defaults and has_generated_init(cls):
                cls.__init__ = _with_defaults(cls.__init__, cls._defaults)  # type: ignore[method-assign]
        return super().__new__(cls)


def new_defaults(kind: type) -> dict[str, Any]:
    """What subclasses assign to inherited fields without both an annotation and @dataclass, which would ignore it."""
    found = {}
    for field in dataclasses.fields(kind) if dataclasses.is_dataclass(kind) else ():
        for owner in kind.__mro__ if field.init else ():
            if "__dataclass_fields__" in vars(owner) and field.name in inspect.get_annotations(owner):
                break
            if field.name in vars(owner):
                value = vars(owner)[field.name]
                if isinstance(value, dataclasses.Field):
                    value = value.default_factory() if callable(value.default_factory) else value.default
                if value is not dataclasses.MISSING and not hasattr(value, "__get__"):
                    found[field.name] = value
                break
    return found


def has_generated_init(kind: Any) -> bool:
    return getattr(getattr(inspect.unwrap(kind.__init__), "__code__", None), "co_filename", "") == "<string>"


def _with_defaults(initialize: Callable[..., None], defaults: dict[str, Any]) -> Any:
    signature = inspect.signature(initialize)

    @functools.wraps(initialize)
    def __init__(*arguments: Any, **keywords: Any) -> None:
        left_out = signature.parameters.keys() - signature.bind_partial(*arguments, **keywords).arguments.keys()
        initialize(*arguments, **keywords, **{name: defaults[name] for name in left_out & defaults.keys()})

    return __init__


def is_users_class(kind: type) -> bool:
    return kind.__module__.partition(".")[0] not in ("lwmpi", "builtins", "abc", "typing")


@dataclass(frozen=True)
class Member:
    """A method or an attribute of an object or a class. Without a name, it is the function `owner` itself."""

    owner: Any
    name: str = ""

    @classmethod
    def of(cls, function: Callable[..., Any]) -> Self:
        if inspect.ismethod(function):
            return cls(function.__self__, function.__name__)
        return cls(function) if inspect.isroutine(_inner(function)) else cls(function, "__call__")

    @property
    def exists(self) -> bool:
        """Unlike `hasattr`, this does not take a property that fails for one that is absent."""
        return self._definer is not None or hasattr(self.owner, self.name)

    @property
    def is_users(self) -> bool:
        return self._definer is not None and is_users_class(self._definer)

    @property
    def value(self) -> Any:
        if not self.name:
            return self.owner
        if not self.exists:
            raise self.missing(f"lacks `{self.name}`")
        with self.located():
            return getattr(self.owner, self.name)

    @property
    def method(self) -> Any:
        if not callable(method := self.value):
            raise self.error(f"must be a method, not {method!r}")
        return method

    def __call__(self, **arguments: Any) -> Any:
        """Call it. The arguments are passed in order, and their names are for the message."""
        method = self.method
        if not accepts(method, len(arguments)):
            wanted = ["self"] * inspect.ismethod(method) + list(arguments)
            raise self.error(f"must take ({', '.join(wanted)})")
        with self.located():
            return method(*arguments.values())

    @contextmanager
    def located(self) -> Iterator[None]:
        """An exception that passed no line of the user's, as from a method that their class inherits, is put here."""
        try:
            yield
        except (InputError, RunError, MemoryError):
            raise
        except Exception as error:
            files = [frame.f_code.co_filename for frame, _ in traceback.walk_tb(error.__traceback__)]
            if any(map(_is_users, files)) or not is_users_class(self._class):
                raise
            raise self.error(f"failed: {_summary(error)}") from error

    def error(self, complaint: str) -> InputError:
        label = f"{self._class.__name__}.{self.name}" if self.name else _inner(self.owner).__name__
        if self._definer and is_users_class(self._class) and not self.is_users:
            label += f", which it inherits from {self._definer.__name__},"
        return InputError(f"{self.place}: {label} {complaint}")

    def missing(self, complaint: str) -> InputError:
        own = [name for kind in self._class.__mro__ if is_users_class(kind) for name in vars(kind)]
        close = difflib.get_close_matches(self.name, own, n=1, cutoff=0.7)
        hint = f'. Should "{close[0]}" be "{self.name}"?' if close else ""
        return InputError(f"{self.place}: {self._class.__name__} {complaint}{hint}")

    @property
    def place(self) -> str:
        """`file:line` of its definition, or of the user's class if that only inherits it."""
        kind = self._definer if self._definer and self.is_users else self._class
        code = getattr(_inner(vars(kind).get(self.name) if self.name else self.owner), "__code__", None)
        if code and not code.co_filename.startswith("<string>"):
            return f"{code.co_filename}:{code.co_firstlineno}"
        located = getattr(kind, "_defined_at", None) or getattr(self._class, "_defined_at", None)
        if located is None:
            return kind.__module__
        file, first = located
        linecache.checkcache(file)
        body = enumerate(linecache.getlines(file)[first:], first + 1) if self.name in vars(kind) else ()
        return f"{file}:{next((n for n, text in body if re.match(rf' +{self.name} *[:=]', text.expandtabs())), first)}"

    @property
    def _class(self) -> type:
        return self.owner if isinstance(self.owner, type) else type(self.owner)

    @property
    def _definer(self) -> type | None:
        return next((kind for kind in self._class.__mro__ if self.name in vars(kind)), None)


def accepts(function: Callable[..., Any], count: int) -> bool:
    """Whether it can be called with this many arguments. A decorator may have changed that."""
    try:
        inspect.signature(function, follow_wrapped=False).bind(*range(count))
    except TypeError:
        return False
    except ValueError:  # compiled functions need not say
        pass
    return True


def names_in(member: Any) -> Iterator[str]:
    """The attributes and globals that a method or a property mentions."""
    if isinstance(member, CodeType):
        yield from member.co_names
        for constant in member.co_consts:
            yield from names_in(constant)
    else:
        function = getattr(member, "fget", None) or getattr(member, "func", member)
        if isinstance(function, staticmethod | classmethod) or inspect.isfunction(function):
            yield from names_in(getattr(inspect.unwrap(function), "__code__", None))  # type: ignore[arg-type]


def _inner(member: Any) -> Any:
    """The function inside a property, a partial or a decorator."""
    if isinstance(member, functools.partial | functools.cached_property):
        return _inner(member.func)
    return _inner(member.fget) if isinstance(member, property) else inspect.unwrap(member)


def _summary(error: BaseException) -> str:
    if isinstance(error, InputError):
        return str(error)
    text = error.msg if isinstance(error, SyntaxError) else str(error)
    if isinstance(error, AttributeError) and type(error.obj).__module__.startswith("lwmpi.ad."):
        return f"this code is traced on symbols, which have no `{error.name}`. Use arithmetic and lwmpi.math"
    return f"{type(error).__name__}: {text}" if text else type(error).__name__


def _is_users(filename: str) -> bool:
    if filename.startswith(("<frozen", "<string>")):
        return False
    path = Path(filename)
    libraries = [str(Path(__file__).parent), *(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib"))]
    installed = not {"site-packages", "dist-packages"}.isdisjoint(path.parts)
    # Compiled extensions give their frames the relative names of their sources.
    return not (installed or path.suffix in (".pyx", ".pxi") or any(map(path.is_relative_to, libraries)))
