"""Rules for Python's builtins and standard library."""

import ast
import cmath
import functools
import math
import operator
import sys
from collections.abc import Iterator, MutableMapping
from typing import Any

import numpy as np
from flint import arb, fmpq

from ..arrays import Array, StandIn, as_array, as_arrays, data, floats_of, holds, is_floats, is_traced, listed, merge
from ..complexes import SCALARS, Complex, apply_complex, given_complex, lift_complex
from ..numbers import EXACT, NUMBERS, Traced, Unknown, apply, classify, given, lift, step
from ..sums import total
from ..trace import CURRENT, escape, followed, name_of
from ..truths import OPERATIONS, routine
from .forms import Rule, Rules, is_exact, meaning, on_exact, read, silent, unchanged, writes

ORIGINAL = "__truedigits_original__"
"""The attribute under which the copy of a class keeps the class itself."""


def _cast(kind: Any, value: Any = 0) -> Any:
    if isinstance(value, str | bytes):
        return read(kind, value)
    if not isinstance(value, SCALARS) and isinstance(value := as_arrays(value), np.ndarray | list | tuple):
        floats = kind(floats_of(value))
        return merge(as_array(value, floats.dtype) if np.ndim(floats) else listed(as_array(value))[0], floats)
    if not isinstance(value, SCALARS) and hasattr(getattr(type(value), "__float__", None), "__code__"):
        value = followed(value.__float__)()
    elif not isinstance(value, SCALARS):
        kind(value)  # which raises the TypeError that the user's code may expect
    return apply(OPERATIONS["positive"], kind, value.real if type(value) is Complex else lift(value))


def _complex(kind: Any, real: Any = 0, imag: Any = None) -> Any:
    if isinstance(real, str):
        return read(kind, real)
    number = real if imag is None else real + imag * given_complex(1j)
    return merge(number, kind(*floats_of((real,) if imag is None else (real, imag))))


def angle(z: Any) -> Any:
    z = lift_complex(z)
    return lift(0) if z.imag.true == 0 == z.real.true else apply(OPERATIONS["atan2"], math.atan2, z.imag, z.real)


def _total(items: Any) -> Any:
    cells = listed(list(items))
    return total(cells, np.float64(sum(float(cell.rounded) for cell in cells)))


def _fold(formula: Rule) -> Rule:
    """Return the rule for `sum` or `prod`, whose floats later Pythons find with more care than a plain loop."""

    def rule(function: Rule, items: Any, *start: Any, **options: Any) -> Any:
        items = list(items)
        traced = functools.reduce(followed(formula), items, *start or options.values() or [int(function is not sum)])
        if type(traced) is not Traced or not all(isinstance(item, NUMBERS) for item in items):
            return traced
        try:
            return merge(traced, function(floats_of(items), *floats_of(start), **floats_of(options)))
        except ArithmeticError:  # as the loop did, which has gone on with the true values
            return traced

    return rule


def _variance(lost: int, root: bool) -> Rule:
    def formula(items: Any) -> Any:
        mean = _total(items) / len(items)
        variance = _total((item - mean) ** 2 for item in items) / (len(items) - lost)
        return np.sqrt(variance) if root else variance

    return _statistic(formula)


def _statistic(formula: Rule) -> Rule:
    """Return the rule for a function of `statistics`, which gives an int or a fraction where that is exact."""

    def rule(function: Rule, items: Any, *rest: Any, **options: Any) -> Any:
        items = list(items)
        if not holds((items, rest, options), is_traced) and isinstance(exact := function(items, *rest), EXACT):
            return exact
        return meaning(formula)(function, items, *rest, **options)

    return rule


def _extreme(function: Rule, *arguments: Any, **options: Any) -> Any:
    items = list(arguments[0] if len(arguments) == 1 else arguments)
    if options.get("key") is not None:
        return function(items, **options | {"key": followed(options["key"])})
    if not any(type(item) is Traced for item in items) or not all(isinstance(item, NUMBERS) for item in items):
        return function(items, **options)
    if any(type(item) is Traced and type(item.true) is float and item.true != item.true for item in items):
        return function(items)  # which keeps or drops a NaN by its place
    operation = OPERATIONS[f"{name_of(function)}imum"]
    chosen = functools.reduce(lambda a, b: apply(operation, function, a, b), map(lift, items))
    return chosen.rounded if isinstance(chosen.rounded, EXACT) and chosen.is_exact else chosen


def seen(value: Any) -> Any:
    """Return something of the type that the user's run has in place of a value."""
    if type(value) is Traced or type(value) is Complex:
        return value.rounded
    if isinstance(value, Unknown):
        escape(value.reason)
    return np.asarray(value) if type(value) is Array else value.held if isinstance(value, StandIn) else value


def _type(function: Rule, value: Any, *rest: Any, **options: Any) -> Any:
    return function(seen(value), *rest, **options)


def _originals(kinds: Any) -> Any:
    if isinstance(kinds, tuple) or hasattr(kinds, "__args__"):
        return tuple(map(_originals, kinds if isinstance(kinds, tuple) else kinds.__args__))
    return vars(kinds).get(ORIGINAL, kinds) if isinstance(kinds, type) else kinds


def _is_a(function: Rule, value: Any, kinds: Any) -> bool:
    """Ask the copies of classes and then the classes themselves, with which others may have been registered."""
    value = seen(value)
    if function(value, kinds):
        return True
    if function is isinstance and _originals(type(value)) is type(value):
        return isinstance(value, _originals(kinds))
    try:
        return issubclass(_originals(type(value) if function is isinstance else value), _originals(kinds))
    except TypeError:  # a protocol with data, which only an instance can be asked about
        return False


def _getattr(_: Rule, owner: Any, name: str, *default: Any) -> Any:
    try:
        return CURRENT.get().hooks.attribute(owner, name)
    except AttributeError:
        if not default:
            raise
        return default[0]


def _isclose(_: Rule, a: Any, b: Any, *, rel_tol: Any = None, abs_tol: Any = 0) -> bool:
    a, b, tolerance = lift(a), lift(b), given(1e-9) if rel_tol is None else rel_tol
    if classify("isinf", a) or classify("isinf", b):
        return bool(a == b)
    gap = abs(a - b)
    return bool(gap <= abs(tolerance * a) or gap <= abs(tolerance * b) or gap <= abs_tol)


def _frexp(function: Rule, value: Any) -> Any:
    number = lift(value)
    exponent = function(number.rounded)[1]
    mantissa = apply(OPERATIONS["ldexp"], math.ldexp, number, lift(-exponent))
    if number and not 1 <= 2 * abs(mantissa) < 2:
        escape("calls `frexp` on a number whose true exponent is another")
    return mantissa, exponent


def _modf(function: Rule, value: Any) -> Any:
    whole = apply(OPERATIONS["trunc"], lambda z: function(z)[1], lift(value))
    return lift(value) - whole, whole


def neighbour(function: Rule, value: Any, *rest: Any) -> Any:
    """Return the next float, or the gap to it. From a rounded number, that is known to within a gap or two."""
    if is_exact((value, rest)):
        return data(on_exact(function, value, *rest))
    number = lift(value)
    gap = arb(0, abs(arb(number.true)).abs_upper() * 2.0 ** (1 - np.finfo(type(number.rounded)).nmant) + 1e-300)
    rounded = function(number.rounded, *floats_of(rest))
    return step(routine(name_of(function), "step"), rounded, gap + (number.true if rest else 0), (number,))


def memoized(function: Rule) -> Rule:
    """Return the rule for a cached function, with a cache that also tells numbers apart by their true values."""
    kept: dict[Any, Any] = {}

    def key(value: Any) -> Any:
        if type(value) is Traced:
            return Traced, value.rounded, value.true if isinstance(value.true, fmpq) else id(value.true)
        if type(value) is Complex:
            return key((value.real, value.imag))
        return tuple(map(key, value)) if type(value) is tuple else value

    @functools.wraps(function)
    def cached(*arguments: Any, **options: Any) -> Any:
        call = arguments, tuple(options.items())
        if (found := (key(call), CURRENT.get().faithful)) not in kept:
            kept[found] = followed(function)(*arguments, **options), call  # the call is kept so that no id is reused
        return kept[found][0]

    cached.__dict__["cache_clear"] = kept.clear
    return cached


def _cache(_: Rule, maxsize: Any = None, typed: bool = False) -> Any:
    return memoized(maxsize) if callable(maxsize) else memoized


def _open(function: Rule, file: Any, mode: str = "r", *arguments: Any, **options: Any) -> Any:
    return function(file, mode, *arguments, **options) if set(mode) <= set("rbt") else writes(function)


def runs_text(function: Rule, /, *arguments: Any, **options: Any) -> Any:
    escape(f"has `{name_of(function)}` run code from text, which is not followed")


def _exec(function: Rule, text: Any, *namespaces: Any) -> Any:
    """Let generated functions be defined. Whether they can be called is decided then."""
    if not (isinstance(text, str) and namespaces and all(type(s) is ast.FunctionDef for s in ast.parse(text).body)):
        runs_text(function)
    return function(text, *namespaces)


class _Globals(MutableMapping[str, Any]):
    """The globals of a copied module, with those that the run has not asked for yet."""

    def __init__(self, names: dict[str, Any]) -> None:
        self._names, self._module = names, names["__builtins__"]
        self._live: dict[str, Any] = self._module.live

    def __getitem__(self, name: str) -> Any:
        if name not in self._names and name not in self._live:
            raise KeyError(name)
        return self._names[name] if name in self._names else self._module[name]

    def __setitem__(self, name: str, value: Any) -> None:
        self._names[name] = value

    def __delitem__(self, name: str) -> None:
        escape("deletes a global")

    def __iter__(self) -> Iterator[str]:
        return iter(self._live)

    def __len__(self) -> int:
        return len(self._live)


def _attributes(_: Rule, *names: str) -> Rule:
    def getter(owner: Any) -> Any:
        found = [functools.reduce(CURRENT.get().hooks.attribute, name.split("."), owner) for name in names]
        return found[0] if len(found) == 1 else tuple(found)

    return getter


def _method(_: Rule, name: str, /, *arguments: Any, **options: Any) -> Rule:
    return lambda owner: followed(CURRENT.get().hooks.attribute(owner, name))(*arguments, **options)


def _signature(function: Rule, /, *arguments: Any, **options: Any) -> Any:
    """A library's function is copied only when it is called, so its defaults are still plain floats."""
    found, hooks = function(*arguments, **options), CURRENT.get().hooks
    parameters = [
        p.replace(default=hooks.constant(p.default, p.name)) if is_floats(p.default) else p
        for p in found.parameters.values()
    ]
    return found.replace(parameters=parameters)


def _first(_: Rule, iterable: Any, *arguments: Any, **options: Any) -> Any:
    return iterable


def _on_complex(function: Rule, z: Any) -> Any:
    return apply_complex(name_of(function), function, z)


RULES: Rules = {
    "builtins": {
        "float": _cast,
        "complex": _complex,
        "type callable dir": _type,
        "hasattr": lambda _, owner, name: hasattr(seen(owner), name),
        "isinstance issubclass": _is_a,
        "getattr": _getattr,
        "max min": _extreme,
        "sum": _fold(operator.add),
        "pow": lambda function, *arguments: (function if len(arguments) > 2 else followed(operator.pow))(*arguments),
        "open": _open,
        "print": silent,
        "exec": _exec,
        "eval": runs_text,
        "globals": lambda _: _Globals(sys._getframe(1).f_globals),
    },
    "numpy": {"float64 float32 float16 longdouble": _cast, "complex128 complex64": _complex},
    "math": {
        "prod": _fold(operator.mul),
        "fsum": lambda function, items: meaning(_total)(function, list(items)),
        "dist": meaning(lambda p, q: np.sqrt(_total((a - b) ** 2 for a, b in zip(p, q, strict=True)))),
        "sumprod": meaning(lambda p, q: _total(map(operator.mul, p, q))),
        "isnan isinf isfinite": lambda function, value: classify(name_of(function), lift(value)),
        "isclose": _isclose,
        "frexp": _frexp,
        "modf": _modf,
        "ulp nextafter": neighbour,
        "floor ceil trunc": unchanged,
    },
    cmath.__name__: {
        "exp log sqrt sin cos tan sinh cosh tanh": _on_complex,
        "phase": meaning(angle),
        "polar": meaning(lambda z: (abs(z), angle(z))),
        "rect": meaning(lambda size, turn: size * np.exp(turn * given_complex(1j))),
    },
    "statistics": {
        "mean": _statistic(lambda items: _total(items) / len(items)),
        "variance": _variance(1, False),
        "pvariance": _variance(0, False),
        "stdev": _variance(1, True),
        "pstdev": _variance(0, True),
        "_normal_dist_inv_cdf": meaning(
            lambda p, mu, sigma: mu + sigma * step(routine("inv_cdf"), 0.0, OPERATIONS["ndtri"].exact(p.true), (p,))
        ),
    },
    "inspect": {"signature": _signature},
    "operator": {"attrgetter": _attributes, "methodcaller": _method},
    "functools": {"lru_cache cache": _cache, "wraps update_wrapper partial": unchanged},
    "fractions": {"Fraction": on_exact},
    "datetime": {"timedelta": on_exact},
    "json": {"load loads": read},
    "tomllib": {"load loads": read},
    "time": {"time perf_counter monotonic process_time": read, "sleep": silent},
    "warnings": {"warn warn_explicit": silent},
    "pprint": {"pprint pp": silent},
    "tqdm": {"tqdm": _first},
}
