"""Library functions that need a rule of their own. Each rule gets the real function first, and then its arguments."""

import builtins
import functools
import itertools
import json
import math
import operator
import statistics
import sys
import time
from collections import defaultdict
from collections.abc import Callable, Iterable
from fractions import Fraction
from typing import Any

import numpy as np
from flint import arb, fmpq

from .arrays import Array, as_array, call_ufunc, floats_of, given_array, holds, is_floats, is_traced, merge
from .numbers import EXACT, NUMBERS, Traced, apply, classify, given, lift, rerounded
from .trace import CURRENT, Declined, escape, name_of
from .truths import OPERATIONS

Rule = Callable[..., Any]

CONSTANTS: dict[str, Callable[[], arb]] = {
    "pi": arb.pi,
    "tau": lambda: 2 * arb.pi(),
    "e": arb.const_e,
    "euler_gamma": arb.const_euler,
}
TAKE_FUNCTIONS = {
    map,
    filter,
    functools.reduce,
    functools.partial,
    itertools.starmap,
    itertools.accumulate,
    defaultdict,
}
DRAWS = {"random", "rand", "uniform", "normal", "standard_normal", "randn", "gauss", "exponential", "lognormal"}


def data(value: Any) -> Any:
    """Return what was read or drawn, and not computed, as exact numbers."""
    if is_floats(value):
        return given_array(value) if isinstance(value, np.ndarray) else given(value)
    if type(value) is dict:
        return {key: data(item) for key, item in value.items()}
    return type(value)(map(data, value)) if type(value) in (list, tuple) else value


def read(function: Rule, *arguments: Any, **options: Any) -> Any:
    _refuse_quoted(function)
    return data(_on_exact(function, *arguments, **options))


def _refuse_quoted(function: Rule) -> None:
    if CURRENT.get().quoted and function in (float, np.float64, np.float32, json.loads, np.loadtxt, np.genfromtxt):
        escape("reads a number from text, which may be that of an exception about a rounded number")


def _on_exact(function: Rule, *arguments: Any, **options: Any) -> Any:
    """Call a function that rounds nothing, if nothing was rounded on the way to it."""
    if holds((arguments, options), lambda v: is_traced(v) and not all(cell.is_exact for cell in np.asarray(v).flat)):
        escape(f"hands a rounded number to `{name_of(function)}`")
    return _on_floats(function, *arguments, **options)


def _on_floats(function: Rule, *arguments: Any, **options: Any) -> Any:
    """Ask a question about types or shapes."""
    return function(*floats_of(arguments), **floats_of(options))


def _created(function: Rule, *arguments: Any, **options: Any) -> Any:
    filled = getattr(np, name_of(function).replace("empty", "zeros"))
    return data(_on_floats(filled, *arguments, **options))


def _cast(kind: Any, value: Any = 0) -> Any:
    if isinstance(value, str):
        _refuse_quoted(kind)
        return given(kind(value))
    if isinstance(value, np.ndarray | list | tuple):
        return merge(value.item() if kind is float else value, kind(floats_of(value)))  # type: ignore[union-attr]
    if not isinstance(value, NUMBERS) and hasattr(type(value).__dict__.get("__float__"), "__code__"):
        value = value.__float__()
    return apply(OPERATIONS["positive"], kind, lift(value))


def _composed(formula: Rule) -> Rule:
    """Take the truth of a function of sequences from a formula, and the float from the function itself."""

    def rule(function: Rule, *arguments: Any, **options: Any) -> Any:
        listed = [list(a) if isinstance(a, Iterable) and position == 0 else a for position, a in enumerate(arguments)]
        traced = formula(*listed, **options)
        if type(traced) is not Traced:
            return traced
        try:
            return rerounded(traced, _on_floats(function, *listed, **options))
        except (ArithmeticError, ValueError):
            escape(f"`{name_of(function)}` raises an error in floats")

    return rule


def _total(items: Iterable[Any]) -> Any:
    return sum(map(lift, items), given(0.0))


def _variance(lost: int, root: bool) -> Rule:
    def formula(items: list[Any]) -> Any:
        mean = _total(items) / len(items)
        variance = _total((item - mean) ** 2 for item in items) / (len(items) - lost)
        return variance.sqrt() if root else variance

    return _composed(formula)


def _extreme(function: Rule, *arguments: Any, **options: Any) -> Any:
    items = list(arguments[0] if len(arguments) == 1 else arguments)
    if "key" in options or not any(type(item) is Traced for item in items):
        return function(items, **options)
    if not all(isinstance(item, NUMBERS) for item in items):
        return function(items)
    operation = OPERATIONS[f"{name_of(function)}imum"]
    chosen = functools.reduce(lambda a, b: apply(operation, function, a, b), map(lift, items))
    return chosen.rounded if isinstance(chosen.rounded, EXACT) and chosen.is_exact else chosen


def _type(function: Rule, *arguments: Any) -> Any:
    value = arguments[0]
    seen = value.rounded if type(value) is Traced else np.asarray(value) if type(value) is Array else value
    return function(seen, *arguments[1:])


def _isclose(_: Rule, a: Any, b: Any, *, rel_tol: Any = None, abs_tol: Any = 0) -> bool:
    a, b, tolerance = lift(a), lift(b), given(1e-9) if rel_tol is None else rel_tol
    if classify("isinf", a) or classify("isinf", b):
        return bool(a == b)
    gap = abs(a - b)
    return bool(gap <= abs(tolerance * a) or gap <= abs(tolerance * b) or gap <= abs_tol)


def _close(function: Rule, a: Any, b: Any, rtol: Any = None, atol: Any = None) -> Any:
    a, b = as_array(a), as_array(b)
    if not (np.isfinite(a).all() and np.isfinite(b).all()):
        escape(f"calls `{name_of(function)}` on a number that is not finite")
    close = abs(a - b) <= (given(1e-8) if atol is None else atol) + (given(1e-5) if rtol is None else rtol) * abs(b)
    return close if function is np.isclose else bool(close.all())


def _arange(function: Rule, *arguments: Any, **options: Any) -> Any:
    floats = _on_floats(function, *arguments, **options)
    if not is_floats(floats) and not holds((arguments, options), is_traced):
        return floats
    start, stop, *rest = (0, *arguments) if len(arguments) == 1 else arguments
    step = rest[0] if rest else options.get("step", 1)
    length = math.ceil((lift(stop) - start) / step)
    return merge(np.array([start + i * step for i in range(length)], object), floats)


def _linspace(function: Rule, start: Any, stop: Any, num: int = 50, endpoint: bool = True, **options: Any) -> Any:
    floats = _on_floats(function, start, stop, num, endpoint, **options)
    step = (lift(stop) - start) / max(1, num - 1 if endpoint else num)
    points = np.array([start + i * step for i in range(num)], object)
    return merge((points, step) if options.get("retstep") else points, floats)


def _logspace(function: Rule, start: Any, stop: Any, num: int = 50, endpoint: bool = True, base: Any = 10) -> Any:
    floats = _on_floats(function, start, stop, num, endpoint, base)
    return merge(lift(base) ** _linspace(np.linspace, start, stop, num, endpoint), floats)


def _trapezoid(function: Rule, y: Any, x: Any = None, dx: Any = 1) -> Any:
    heights, widths = as_array(y), dx if x is None else np.diff(as_array(x))
    return merge((widths * (heights[..., 1:] + heights[..., :-1]) / 2).sum(-1), _on_floats(function, y, x, dx))


def _round(function: Rule, values: Any, decimals: int = 0) -> Any:
    floats = function(floats_of(values), decimals)
    if not is_floats(floats):
        return floats
    return merge(np.frompyfunc(lambda cell: round(lift(cell), decimals), 1, 1)(np.asarray(values, object)), floats)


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


def _memoized(function: Rule) -> Rule:
    """Return the rule for a cached function, with a cache that also tells numbers apart by their true values."""
    kept: dict[Any, Any] = {}

    def key(value: Any) -> Any:
        if type(value) is Traced:
            return Traced, value.rounded, value.true if isinstance(value.true, fmpq) else id(value.true)
        return tuple(map(key, value)) if type(value) is tuple else value

    @functools.wraps(function)
    def cached(*arguments: Any, **options: Any) -> Any:
        call = arguments, tuple(options.items())
        if (found := key(call)) not in kept:
            kept[found] = function(*arguments, **options), call  # the call is kept so that no id is used again
        return kept[found][0]

    cached.__dict__["cache_clear"] = kept.clear
    return cached


def _cache(_: Rule, maxsize: Any = None, typed: bool = False) -> Any:
    return _memoized(maxsize) if callable(maxsize) else _memoized


def vectorized(function: Rule, otypes: Any = None) -> Rule:
    def spread(*arguments: Any) -> Any:
        cells = np.asarray(np.frompyfunc(function, len(arguments), 1)(*(np.asarray(a, object) for a in arguments)))
        kind = otypes[0] if otypes else np.asarray(floats_of(cells.flat[0])).dtype
        return merge(cells, floats_of(cells).astype(kind))

    return spread


def _open(function: Rule, file: Any, mode: str = "r", *arguments: Any, **options: Any) -> Any:
    return function(file, mode, *arguments, **options) if set(mode) <= set("rbt") else writes(function)


def writes(function: Rule, *arguments: Any, **options: Any) -> Any:
    escape(f"calls `{name_of(function)}`, and the reference must not write over the real run's files", stop=Declined)


def _silent(function: Rule, *arguments: Any, **options: Any) -> None:
    """Do nothing in place of printing or logging, which the plain run has already done."""


def _comb(function: Rule, n: Any, k: Any, **options: Any) -> Any:
    if options.get("exact"):
        return _on_exact(function, n, k, **options)
    if options.get("repetition"):
        escape("calls `comb` with repetition")
    n, k = as_array(n), as_array(k)
    inside = (k <= n) & (n >= 0) & (k >= 0)
    traced = np.where(inside, sys.modules["scipy.special"].binom(n, k), 0)
    return merge(traced, function(floats_of(n)[()], floats_of(k)[()]))


def _factorial(function: Rule, n: Any, exact: bool = False) -> Any:
    if exact:
        return _on_exact(function, n, exact=True)
    counts = as_array(n)
    traced = np.where(counts >= 0, sys.modules["scipy.special"].gamma(np.maximum(counts, 0) + 1), 0)
    return merge(traced, function(floats_of(n)))


def _logsumexp(function: Rule, a: Any, axis: Any = None, *, keepdims: bool = False) -> Any:
    traced = call_ufunc(np.logaddexp, "reduce", as_array(a), axis=axis, keepdims=keepdims)
    return merge(traced, function(floats_of(a), axis=axis, keepdims=keepdims))


SPECIAL: dict[str, Rule] = {"comb": _comb, "factorial": _factorial, "logsumexp": _logsumexp}
"""Functions of `scipy.special` that are not ufuncs. By name, so that scipy is imported only if the user does."""

_GROUPS: list[tuple[Rule, list[Any]]] = [
    (_cast, [float, np.float64, np.float32, np.float16, np.longdouble]),
    (_type, [isinstance, type]),
    (_extreme, [max, min]),
    (_composed(sum), [sum]),
    (_composed(math.prod), [math.prod]),
    (_composed(_total), [math.fsum]),
    (_composed(lambda items: _total(items) / len(items)), [statistics.mean, statistics.fmean]),
    (_variance(1, False), [statistics.variance]),
    (_variance(0, False), [statistics.pvariance]),
    (_variance(1, True), [statistics.stdev]),
    (_variance(0, True), [statistics.pstdev]),
    (_composed(lambda p, q: _total((a - b) ** 2 for a, b in zip(p, q, strict=True)).sqrt()), [math.dist]),
    (_composed(lambda p, q: _total(map(operator.mul, p, q))), [getattr(math, "sumprod", None)]),
    (lambda function, value: classify(name_of(function), lift(value)), [math.isnan, math.isinf, math.isfinite]),
    (_isclose, [math.isclose]),
    (_frexp, [math.frexp]),
    (_modf, [math.modf]),
    (_on_exact, [Fraction]),
    (read, [np.load, np.loadtxt, np.genfromtxt, json.load, json.loads, math.ulp, math.nextafter, float.fromhex]),
    (read, [time.time, time.perf_counter, time.monotonic, time.process_time]),
    (_on_floats, [np.isscalar, np.ndim, np.shape, np.size, np.iscomplexobj, np.isrealobj, np.result_type, np.finfo]),
    (_created, [np.zeros, np.ones, np.empty, np.zeros_like, np.ones_like, np.empty_like, np.eye, np.identity, np.tri]),
    (_close, [np.isclose, np.allclose]),
    (_arange, [np.arange]),
    (_linspace, [np.linspace]),
    (_logspace, [np.logspace]),
    (_trapezoid, [getattr(np, "trapezoid", None) or np.__dict__["trapz"]]),
    (_round, [np.round, np.around, np.ndarray.round]),
    (_cache, [functools.lru_cache, functools.cache]),
    (_open, [builtins.open]),
    (writes, [np.save, np.savez, np.savez_compressed, np.savetxt, np.ndarray.tofile, np.ndarray.dump]),
    (_silent, [print]),
]
RULES: dict[Any, Rule] = {function: rule for rule, group in _GROUPS for function in group if function is not None}
