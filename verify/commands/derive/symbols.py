"""Models whose parameters may be symbols, such as p = "p" or pmf = [0, "a", "1 - a"]."""

import random
import re
from collections.abc import Callable, Mapping, Sequence
from decimal import Decimal, InvalidOperation
from pathlib import Path
from typing import Any, NamedTuple

from flint import fmpq

from truedigits.algorithms.algebra.parsing import parse_ratio
from truedigits.algorithms.algebra.polynomials import SYMBOLS, number, specialised
from truedigits.algorithms.algebra.ratios import Symbolic
from truedigits.algorithms.compound.dfinite.derivation import Sample
from truedigits.algorithms.compound.model import Compound
from truedigits.algorithms.errors import InputError, located

from ...inputs.models import Model, build_model

_NAME = re.compile(r"(?<![\w.])[A-Za-z_]\w*\b(?!\s*\()", re.ASCII)
_TEXT_KEYS = {
    "family",
    "file",
    "remainder",
    "discretize",
    "equation",
    "branch",
    "coefficients",
    "side",
    "per",
    "claims",
    "survival",
    "negative",
}
_NUMBER_KEYS = {"n", "k", "m", "M", "shift", "capital", "truncate", "step"}
_RESERVED = ("n", "w", "y", "z")
_DRAWS = 60
_DENOMINATOR = 1009


class Parametric(NamedTuple):
    model: Model
    problem: Compound
    """With `Symbolic` parameters, if there are symbols."""
    symbols: tuple[str, ...]
    samples: list[Sample]


def read_parametric(data: Mapping[str, Any], path: Path | None, upto: int | None) -> Parametric:
    """Build a model in its symbols, and twice with numbers for them that its families accept."""
    names: dict[str, None] = {}
    prefix = f"{path}: " if path else ""

    def collect(text: str) -> str:
        names.update(dict.fromkeys(_NAME.findall(text)))
        if taken := next((name for name in names if name in _RESERVED), None):
            raise InputError(f"cannot have the symbol {taken}: {', '.join(_RESERVED)} are taken. Rename it.")
        if len(names) > len(SYMBOLS):
            raise InputError(f"is past the limit of {len(SYMBOLS)} symbols. Give some of them numbers.")
        parse_ratio(text, dict(zip(names, SYMBOLS, strict=False)))
        return text

    def built(values: Sequence[fmpq], *, traced: bool) -> tuple[Model, Compound]:
        def value_of(text: str) -> fmpq:
            formula = parse_ratio(text, dict(zip(names, SYMBOLS, strict=False)))
            value = number(specialised(formula.top, values)) / number(specialised(formula.bottom, values))
            return Symbolic(value, formula) if traced else value

        with located(prefix):
            replaced = _with_symbols(data, value_of)
        model = build_model(replaced, path, upto=upto)
        if not isinstance(model.problem, Compound):
            raise InputError(f"{prefix}`derive` needs a [count] and a [severity], and no `quantity` but the pmf.")
        return model, model.problem

    with located(prefix):
        _with_symbols(data, collect)
    if not names:
        model, problem = built((), traced=False)
        return Parametric(model, problem, (), [Sample(problem)])
    samples, complaints, draws = [], [], random.Random(0)
    for _ in range(_DRAWS):
        top = draws.choice((_DENOMINATOR // len(names), _DENOMINATOR))
        values = tuple(fmpq(k, _DENOMINATOR) for k in draws.sample(range(1, top), len(names)))
        try:
            samples.append(Sample(built(values, traced=False)[1], values))
        except InputError as error:
            complaints.append(str(error))
        except ZeroDivisionError:
            continue
        if len(samples) == 2:
            return Parametric(*built(samples[0].values, traced=True), tuple(names), samples)
    raise InputError(f"{complaints[0]} No values between 0 and 1 that were tried for {', '.join(names)} avoid that.")


def _with_symbols(data: Mapping[str, Any], replace: Callable[[str], object]) -> dict[str, Any]:
    """Return a model with each parameter that has a name in it replaced."""

    def walk(place: str, key: object, value: Any) -> Any:
        if isinstance(value, Mapping):
            own = place.endswith(".parameters")
            texts = () if own else _TEXT_KEYS | ({"initial"} if "coefficients" in value else set())
            return {k: v if k in texts else walk(f"{place}.{k}", None if own else k, v) for k, v in value.items()}
        if isinstance(value, list | tuple):
            return [walk(f"{place}[{i}]", key, entry) for i, entry in enumerate(value)]
        if not (isinstance(value, str) and _NAME.search(value)) or _is_literal(value):
            return value
        with located(f"{place} "):
            if key in _NUMBER_KEYS:
                raise InputError("must be a number, not a symbol.")
            return replace(value)

    return {key: walk(key, key, value) if key in ("count", "severity") else value for key, value in data.items()}


def _is_literal(text: str) -> bool:
    """Whether a text such as "nan" is meant as a number."""
    try:
        Decimal(text)
    except InvalidOperation:
        return False
    return True
