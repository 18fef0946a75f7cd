"""The cells of a sweep: every combination of its axes' values, with the last axis changing fastest."""

import hashlib
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import combinations, islice, product
from pathlib import Path
from typing import Any

import numpy as np

from truedigits.algorithms.arithmetic import DecimalFloat, named_arithmetic
from truedigits.algorithms.catalogue import REGISTRY
from truedigits.algorithms.errors import InputError, located, quoted, suggestion
from truedigits.algorithms.limits import current_limits
from truedigits.algorithms.numbers.flint_state import exclusive

from ...inputs.files import read_bytes
from ...inputs.models import Model, build_model
from ..choice import choosing, is_code
from .axes import CELLS, OPTIONS, Axis, assigned, steps
from .jobs import Job, OpaqueError, file_names, fingerprint, software
from .shipping import Shipped, shipped

_MOST_TRIED = 50


class CellGrid:
    """Checks all that can be checked before the work starts, and reads each of the model's files once."""

    @exclusive
    def __init__(
        self, data: Mapping[str, Any], path: Path | None, axes: Sequence[Axis], options: Mapping[str, Any]
    ) -> None:
        self._data, self._path, self._options, self._limits = data, path, options, current_limits()
        self._folder = path.parent if path else Path()
        self._files: dict[str, tuple[bytes, str]] = {}
        self.axes = list(axes)
        self._sources: list[Path] = []
        self._check_axes()
        models = self._valid_models()
        self.example = next(models, None)
        self.axes = [self._known_methods(axis, models) if axis.key == "method" else axis for axis in axes]
        self._check_axes()
        self.cells = list(product(*(range(len(axis.values)) for axis in self.axes)))
        """The position on each axis."""
        self._check_arithmetics()
        try:
            self.identity: str | None = fingerprint([software(), self._limits, data])
            """Names the model and the software. None if the model holds Python objects that cannot be compared."""
            varied = (axis for axis in self.axes if axis.key not in OPTIONS)
            self._prints = {axis.key: [fingerprint([axis.key, value]) for value in axis.values] for axis in varied}
        except OpaqueError:
            self.identity = None
        functions = [value for axis in self.axes for value in axis.values if isinstance(value, Shipped)]
        self.portable = self.identity is not None and all(function.portable for function in functions)
        """Whether another process can audit the cells."""
        if functions:  # what they import or read may change unseen
            self.identity = None

    @property
    def inputs(self) -> tuple[Path, ...]:
        paths = [*([self._path] if self._path else []), *(self._folder / name for name in self._files), *self._sources]
        return tuple(path.absolute() for path in paths)

    def job(self, number: int) -> Job:
        """Raises `InputError` if one of the cell's files cannot be read."""
        model, options = self._data, dict(self._options)
        for axis, position in zip(self.axes, self.cells[number], strict=True):
            if axis.key in OPTIONS:
                options[axis.key] = axis.values[position]
            else:
                model = assigned(model, axis.key, axis.values[position])
        if not isinstance(named_arithmetic(options["arithmetic"]), DecimalFloat):
            options["rounding"] = None
        names = list(file_names(model))
        for name in names:
            if name not in self._files:
                with located(f"{self._folder / name}: "):
                    content = read_bytes(self._folder / name)
                self._files[name] = content, hashlib.sha256(content).hexdigest()
        return Job(model, options, {name: self._files[name][0] for name in names}, self._limits)

    def key(self, number: int, job: Job) -> str:
        """Return a digest of all that a cell's outcome depends on. It does not depend on the rest of the grid."""
        cell = zip(self.axes, self.cells[number], strict=True)
        settings = sorted(self._prints[axis.key][position] for axis, position in cell if axis.key not in OPTIONS)
        return fingerprint([self.identity, settings, job.options, {name: self._files[name][1] for name in job.files}])

    def _check_axes(self) -> None:
        for one, other in combinations(self.axes, 2):
            if all(a == b for a, b in zip(steps(one.key), steps(other.key), strict=False)):
                raise InputError(f"vary: {one.key} and {other.key} set the same thing. Give all its values at once.")
        if self._options["upto"] is not None and any(axis.key == "upto" for axis in self.axes):
            raise InputError("upto is both set and varied. Leave one out.")
        size = math.prod(len(axis.values) for axis in self.axes)
        CELLS.check(size, f"a grid of {size:,} cells")

    def _valid_models(self) -> Iterator[Model]:
        """Build models from across the grid. If all fail alike, the fault is the sweep's and not a cell's."""
        axes = [axis for axis in self.axes if axis.key not in OPTIONS]
        settings = list(product(*(axis.values for axis in axes)))
        tried = np.linspace(0, len(settings) - 1, min(len(settings), _MOST_TRIED)).round().astype(int).tolist()
        errors: list[InputError] = []
        for number in tried:
            data = self._data
            with located(f"{self._path}: " if self._path else ""):
                for axis, value in zip(axes, settings[number], strict=True):
                    data = assigned(data, axis.key, value)
            try:
                yield build_model(data, self._path, upto=self._options["upto"])
            except InputError as error:
                errors.append(error)
        if len(errors) == len(tried) and (len(tried) == len(settings) or len(set(map(str, errors))) == 1):
            raise errors[0]

    def _known_methods(self, axis: Axis, models: Iterator[Model]) -> Axis:
        """Spell out "all" as the methods that apply to any of the first few models, and pack the user's functions."""
        code = [value for value in axis.values if is_code(value)]
        with choosing(code) as choices:
            packed = iter([shipped(source, choice) for source, choice in zip(code, choices, strict=True)])
            self._sources = [path for choice in choices for path in choice.inputs]
        names = list(dict.fromkeys(method.name for method in REGISTRY.methods))
        chosen: list[str | Shipped] = []
        for name in axis.values:
            if is_code(name):
                chosen.append(next(packed))
            elif name == "all" and self.example:
                problems = [model.problem for model in (self.example, *islice(models, 2))]
                chosen += [method.name for problem in problems for method in REGISTRY.applicable(problem)]
            elif name in names:
                chosen.append(name)
            else:
                raise InputError(f"method {quoted(name)} is unknown. {suggestion(str(name), names)}")
        return replace(axis, values=tuple(dict.fromkeys(chosen)))

    def _check_arithmetics(self) -> None:
        """Refuse a rounding rule if the grid has no decimal arithmetic for it to apply to."""
        choices = {key: (self._options[key],) for key in OPTIONS} | {axis.key: axis.values for axis in self.axes}
        decimal = [name for name in choices["arithmetic"] if isinstance(named_arithmetic(name), DecimalFloat)]
        for rounding, kernel in product(choices["rounding"], choices["kernel"]):
            named_arithmetic((decimal or choices["arithmetic"])[0], rounding=rounding, kernel=kernel)
