"""The user's function: finding it, calling it as it is, and reading what it returns."""

import copy
import dataclasses
import datetime
import importlib.util
import inspect
import os
import sys
import traceback
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial, reduce
from importlib.machinery import SourceFileLoader
from pathlib import Path
from types import ModuleType
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from truedigits.algorithms.errors import InputError, quoted, suggestion
from truedigits.algorithms.limits import FILE_SIZE, POINTS
from truedigits.algorithms.text import counted

from .shadow.arrays import Array, floats_of
from .shadow.libraries import is_installed
from .shadow.numbers import EXACT, FLOATS
from .shadow.tables import Table
from .shadow.trace import Event, Site, name_of

FunctionSource: TypeAlias = Callable[..., Any] | str
Arguments: TypeAlias = tuple[Any, ...]

_OWN_FOLDER = str(Path(__file__).parent)
_MOST_WARNINGS = 5
_ABOUT_THE_CODE = (DeprecationWarning, PendingDeprecationWarning, FutureWarning, ImportWarning, ResourceWarning)
_LONGEST_LABEL = 100
_NO_NUMBERS = (str, datetime.date, datetime.timedelta, pd.Period, pd.Interval, type(pd.NA), type(None))


class RaisedError(InputError):
    """The user's code raised an exception, which is the `__cause__`."""

    event: Event
    """The last line of theirs that it passed, and what was raised."""


@dataclass(frozen=True)
class Target:
    function: Callable[..., Any]
    name: str
    home: Site
    module: ModuleType | None = None
    """Where `name` is to be looked up, if it was given as FILE.py:NAME."""
    snapshot: tuple[Any, Any] = (None, None)
    """The function as it was given, and a copy of it and its object from before any call of ours."""

    @property
    def untouched(self) -> Any:
        """The function, without what our own calls have left in its object."""
        function, (given, copied) = self.function, self.snapshot
        if type(function) is partial and function.func is given:
            return partial(copied, *function.args, **function.keywords)
        return copied if function is given else function

    @property
    def package(self) -> str:
        """The top-level package of the function, or nothing if it is compiled."""
        return str(getattr(_innermost(self.function), "__globals__", {}).get("__name__", "")).partition(".")[0]

    @property
    def spelling(self) -> str:
        return f"{shortened(str(self.module.__file__) if self.module else self.home[0])}:{self.name}"

    def call(self, arguments: Arguments, said: set[str] | None = None) -> dict[str, Any]:
        """Return the numbers that the untouched function gives, and add its first few warnings to `said`."""
        with self.blamed(arguments), warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            values = elements(self.function(*copy.deepcopy(arguments)))
        for warning in caught:
            text = " ".join(str(warning.message).split())[:200].rstrip(".")
            # An overflow is a finding of the audit's own.
            idle = issubclass(warning.category, _ABOUT_THE_CODE) or " encountered in " in text
            if said is not None and not idle and len(said) < _MOST_WARNINGS:
                said.add(f"The call itself gives a {warning.category.__name__}: {text}.")
        for value in values.values():
            if not isinstance(value, EXACT + FLOATS):
                raise InputError(
                    f"{place(self.home)}: {self.called(arguments)} returns a value of type {type(value).__name__}. "
                    "It must return a real number, or a sequence of them."
                )
        if not values:
            raise InputError(f"{place(self.home)}: {self.called(arguments)} returns no number.")
        return values

    def check(self, arguments: Arguments) -> None:
        try:
            signature = inspect.signature(self.function, follow_wrapped=False)
        except ValueError:  # compiled
            return
        try:
            signature.bind(*arguments)
        except TypeError:
            raise InputError(
                f"{place(self.home)}: {self.name}({', '.join(signature.parameters)}) cannot be called with "
                f"{counted(len(arguments), 'argument')}. Give one for each parameter, as in --at 1.5,2."
            ) from None

    def called(self, arguments: Arguments) -> str:
        return f"{self.name}({label(arguments)})"

    @contextmanager
    def blamed(self, arguments: Arguments) -> Iterator[None]:
        try:
            yield
        except (Exception, SystemExit) as error:
            raise _raised(error, self.called(arguments), self.home) from error


def label(arguments: Arguments) -> str:
    """Return the arguments as text that is the same in every process and release of numpy."""

    def spelt(value: Any) -> str:
        if isinstance(value, np.ndarray | np.generic | pd.Series | pd.Index):
            return spelt(value.tolist())
        if isinstance(value, pd.DataFrame):
            return "{" + ", ".join(f"{key!r}: {spelt(column)}" for key, column in value.items()) + "}"
        if isinstance(value, list | tuple):
            ends = (
                value
                if len(value) <= _LONGEST_LABEL
                else [*value[: _LONGEST_LABEL // 2], *value[-_LONGEST_LABEL // 2 :]]
            )
            return f"[{', '.join(map(spelt, ends))}]"  # the middle of a long one would be cut out
        return name_of(value) if callable(value) or " at 0x" in repr(value) else repr(value)

    text = ", ".join(map(spelt, arguments))
    if len(text) <= _LONGEST_LABEL:
        return text
    return f"{text[: _LONGEST_LABEL - 30]} ... {text[-25:]}"


def elements(result: Any, key: str = "") -> dict[str, Any]:
    """Return the numbers in a result by their indices or keys, joined with commas. A lone number has the key "".

    A table's go by column and position. Its text and dates are left out, and so are those of a dict.
    """
    kind = type(result.held if type(result) is Table else result)
    if issubclass(kind, pd.DataFrame):
        names = [*map(floats_of, result.columns)]
        names = names if len(set(names)) == len(names) else range(len(names))  # type: ignore[assignment]
        result = {name: result.iloc[:, i] for i, name in enumerate(names)}
    elif issubclass(kind, pd.Series | pd.Index):
        result = dict(enumerate(result)) if _is_numeric(result) else {}
    elif isinstance(result, np.ndarray):
        if (result.precision if type(result) is Array else result.dtype).kind == "c":
            return elements({"real": result.real, "imag": result.imag}, key)
        if result.ndim == 1 and result.size <= POINTS.value and (type(result) is Array or result.dtype != object):
            return {f"{key},{i}".removeprefix(","): item for i, item in enumerate(result.flat)}
        result = result[()] if result.ndim == 0 else result
    elif dataclasses.is_dataclass(result):
        result = {field.name: getattr(result, field.name) for field in dataclasses.fields(result)}
    if not isinstance(result, Iterable) or isinstance(result, str | bytes | set | frozenset):
        return {key: result}
    found: dict[str, Any] = {}
    most = POINTS.value if not key else sys.maxsize
    for index, item in result.items() if isinstance(result, Mapping) else enumerate(result):
        if not (isinstance(result, Mapping) and isinstance(item, _NO_NUMBERS)):
            found.update(elements(item, f"{key},{floats_of(index)}".removeprefix(",")))
        if len(found) > most:
            raise POINTS.refusal("the result")
    return found


def _is_numeric(column: Any) -> bool:
    """Whether a column may hold numbers. One of text has NaNs where text is missing."""
    return column.dtype.kind in "biuf" or (
        column.dtype == object and not all(isinstance(z, str) for z in column.dropna())
    )


def place(site: Site) -> str:
    return f"{shortened(site[0])}:{site[1]}" if site[1] else shortened(site[0])


def shortened(filename: str) -> str:
    path = Path(filename)
    return str(path.relative_to(Path.cwd())) if path.is_relative_to(Path.cwd()) else filename


def _raised(error: BaseException, subject: str, home: Site) -> RaisedError:
    """Return the user's exception as one line, at the last line of theirs that it passed."""
    frames = [(frame.filename, frame.lineno or 0) for frame in traceback.extract_tb(error.__traceback__)]
    theirs = [s for s in frames if s[0] == home[0] or not (is_installed(s[0]) or s[0].startswith(_OWN_FOLDER))]
    site, text = theirs[-1] if theirs else home, str(error)
    if isinstance(error, SyntaxError) and error.filename:
        site, text = (error.filename, error.lineno or 0), error.msg
    what = type(error).__name__ + (f": {text[:300]}" if text else "")
    raised = RaisedError(f"{place(site)}: {subject} raised {what}")
    raised.event = Event(site, f"raises {what}")
    return raised


def _innermost(function: Any) -> Any:
    while isinstance(function, partial):
        function = function.func
    function = inspect.unwrap(function)
    return function if inspect.isroutine(function) else inspect.getattr_static(function, "__call__", function)


def _target(function: Any, name: str, fallback: str, module: ModuleType | None = None) -> Target:
    code = getattr(_innermost(function), "__code__", None)
    home, copied = (code.co_filename, code.co_firstlineno) if code else (fallback, 0), function
    if module is None and not type(function).__module__.startswith("numba."):
        with suppress(Exception):  # an object may refuse to be copied in any way it likes
            copied = copy.deepcopy(function)
    return Target(function, name, home, module, (function, copied))


@contextmanager
def opened(source: FunctionSource) -> Iterator[Target]:
    """Find a function. One given as FILE.py:NAME is imported for the time being, with its folder on the path."""
    if callable(source):
        yield _target(source, name_of(getattr(source, "func", source)), name_of(source))
        return
    file, _, name = str(source).rpartition(":")
    if not file or not all(part.isidentifier() for part in name.split(".")):
        raise InputError(f"{quoted(source)} does not name a function. Write FILE.py:NAME, as in model.py:price.")
    if not os.path.isfile(file):
        raise InputError(
            f"{file} is a folder. Name a Python file." if os.path.isdir(file) else f"{file}: no such file."
        )
    FILE_SIZE.check(os.path.getsize(file), file)
    with _imported(Path(os.path.abspath(file))) as module:
        try:
            function: Any = reduce(getattr, name.split("."), module)
        except AttributeError:
            names = [key for key, value in vars(module).items() if callable(value)]
            mend = suggestion(name, names) if names else "It defines none."
            raise InputError(f"{file} has no function `{name}`. {mend}") from None
        if not callable(function):
            raise InputError(f"{file}: `{name}` is a value of type {type(function).__name__}, not a function.")
        yield _target(function, name, file, module)


class _Loader(SourceFileLoader):
    def get_code(self, fullname: str) -> Any:
        """Read the source itself: cached bytecode can be a second behind it, and would litter the user's folder."""
        return self.source_to_code(self.get_data(self.path), self.path)


@contextmanager
def _imported(path: Path) -> Iterator[ModuleType]:
    root, parts = path.parent, [path.stem]
    while (root / "__init__.py").is_file() and root.name.isidentifier():
        root, parts = root.parent, [root.name, *parts]
    name = ".".join(parts).removesuffix(".__init__")
    while name in sys.modules or name in sys.stdlib_module_names:
        name += "_"
    spec = importlib.util.spec_from_file_location(name, path, loader=_Loader(name, str(path)))
    assert spec is not None
    assert spec.loader is not None
    module = importlib.util.module_from_spec(spec)
    search_path, loaded, bytecode = sys.path[:], set(sys.modules), sys.dont_write_bytecode
    sys.path[:0] = dict.fromkeys([str(root), str(path.parent)])
    sys.modules[name], sys.dont_write_bytecode = module, True
    importlib.invalidate_caches()
    try:
        try:
            spec.loader.exec_module(module)
        except (Exception, SystemExit) as error:
            raise _raised(error, "importing it", (str(path), 0)) from error
        yield module
    finally:
        for key in set(sys.modules) - loaded:
            file = str(vars(sys.modules[key]).get("__file__")) if hasattr(sys.modules[key], "__dict__") else ""
            local = file.startswith(f"{root}{os.sep}") and file.endswith(".py") and not is_installed(file)
            if key == name or (local and not key.startswith("truedigits.")):
                del sys.modules[key]
        sys.path[:], sys.dont_write_bytecode = search_path, bytecode
