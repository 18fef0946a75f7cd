"""The user's code: which lines are theirs, and what is said when one of them raises."""

import dis
import inspect
import linecache
import os
import sys
import traceback
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from types import CodeType, FrameType, FunctionType

import numpy as np

from truedigits.algorithms.errors import InputError

from ....harness.run import MethodError
from ..shadow.copier import is_installed
from ..shadow.trace import Site
from ..targets import Target, place

_OURS = tuple(f"{Path(__file__).parents[4] / folder}{os.sep}" for folder in ("algorithms", "verify"))
_HINTS = {
    "'complex'": "The numbers are real: write a complex one as two.",
    "not supported for the input types": "numpy has that function for floats alone. Use operators and those of `ar`.",
    "Cannot cast ufunc": "Make the array with `ar.zeros` or `ar.array`.",
}


class NotOfferedError(KeyError, AttributeError):
    """The function asked the model for what it does not have."""

    def __str__(self) -> str:
        return str(self.args[0])


class Code:
    def __init__(self, target: Target, name: str | None = None, *, strict: bool = False) -> None:
        """`strict` is for a function that is its own reference, so that no float but a literal may be believed."""
        self.strict = strict
        self.target, self.name, self.home = target, name or target.name, target.home
        self.is_theirs = cache(self._is_theirs)
        self._literals: dict[int, float] = {}
        """By identity, which tells the 0.0 in the source from one that `math.exp` returned."""
        self._read: dict[int, object] = {}

    def _is_theirs(self, file: str) -> bool:
        """An installed package's own files count, if the function is one of its."""
        if file == self.home[0]:
            return True
        if file.startswith((*_OURS, "<frozen", "<string>")):  # the last is what dataclasses write
            return False
        package = self.target.package
        return not is_installed(file) or bool(package and package in Path(file).parts)

    def site(self) -> Site:
        """Return the user's line that is running."""
        frame: FrameType | None = sys._getframe(1)
        while frame is not None:
            if self.is_theirs(frame.f_code.co_filename):
                return frame.f_code.co_filename, frame.f_lineno
            frame = frame.f_back
        return self.home

    def is_literal(self, value: object) -> bool:
        """Whether this very float stands in the user's source, or in a global of theirs."""
        if id(value) not in self._literals:
            self._collect(self.target.function)
            frame: FrameType | None = sys._getframe(1)
            while frame is not None:
                self._collect(frame.f_code)
                frame = frame.f_back
        return id(value) in self._literals

    def _collect(self, part: object) -> None:
        if type(part) is float:
            self._literals[id(part)] = part
        elif isinstance(part, tuple | CodeType | FunctionType) and id(part) not in self._read:
            self._read[id(part)] = part
            if isinstance(part, tuple):
                inner: Iterable[object] = part
            elif isinstance(part, CodeType):
                inner = part.co_consts if self.is_theirs(part.co_filename) else ()
            else:
                theirs = self.is_theirs(part.__code__.co_filename)
                inner = (part.__code__, part.__defaults__, *part.__globals__.values()) if theirs else ()
            for each in inner:
                self._collect(each)

    @contextmanager
    def blamed(self, arithmetic: str) -> Iterator[None]:
        """Turn an exception into one line. It is a `MethodError` unless the function declined the model."""
        try:
            with np.errstate(all="ignore"):  # an overflow is a finding, not a failure
                yield
        except (Exception, SystemExit) as error:
            frames = [(frame.f_code.co_filename, line) for frame, line in traceback.walk_tb(error.__traceback__)]
            site = next((site for site in reversed(frames) if self.is_theirs(site[0])), self.home)
            subject, text = f"{place(site)}: `{self.name}`", str(error)[:400].rstrip(".")
            end = "" if text.endswith(("?", "!")) else "."
            if isinstance(error, NotImplementedError | NotOfferedError):
                raise InputError(f"{subject} does not apply: {text or 'it raised NotImplementedError'}{end}") from error
            if isinstance(error, InputError):
                raise InputError(f"{subject} {text}{end}") from error
            raised = f"{subject} raised {type(error).__name__} in {arithmetic}"
            end += next((f" {hint}" for words, hint in _HINTS.items() if words in text), "")
            raise MethodError(f"{raised}: {text}{end}" if text else f"{raised}.") from error

    def bad_result(self, fault: str) -> MethodError:
        """Return the complaint at the function's first line. It names the `return` too, if there is only one."""
        code = getattr(inspect.unwrap(self.target.function), "__code__", None)
        lines = {line for _, line in dis.findlinestarts(code) if line} if code else set()
        returns = [line for line in lines if linecache.getline(self.home[0], line).lstrip().startswith("return ")]
        where = f" It returns at {place((self.home[0], returns[0]))}." if len(returns) == 1 else ""
        return MethodError(f"{place(self.home)}: `{self.name}` {fault}{where}")
