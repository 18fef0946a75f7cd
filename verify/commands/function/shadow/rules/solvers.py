"""Root finders and quadrature. The truth is the root or the integral, so a solver's tolerance counts as error."""

from collections.abc import Callable
from typing import Any

import numpy as np
from flint import arb, fmpq

from truedigits.algorithms.numbers.reals import ball

from ..arrays import data, floats_of, listed
from ..numbers import Traced, step
from ..quadrature import integral
from ..roots import sign_change
from ..trace import CURRENT, Stop, escape, followed, name_of
from ..truths import exactly, order, routine
from .forms import Rule, Rules, as_the_user_calls, in_truth, on_floats, unfollowed

_INTEGRAL = (
    "The truth of `quad` is the integral, on which ever finer rules agree. That is no proof: all of them may miss a "
    "narrow peak. `quad`'s estimate of its error is taken as it is."
)


def extra(args: Any) -> tuple[Any, ...]:
    return args if isinstance(args, tuple) else (args,)


def plain_function(f: Rule, args: Any) -> Rule:
    return as_the_user_calls(lambda x: followed(f)(x, *extra(args)))


def _true(f: Rule, args: Any) -> Callable[[Any], Any]:
    """Return a function of one number as a function of its truth. The float that goes with it cannot raise."""

    def value(x: Any) -> Any:
        trace = CURRENT.get()
        remembers, trace.remembers = trace.remembers, False
        try:
            return listed(followed(f)(Traced(np.float64(float(ball(x))), x), *extra(args)))[0].true
        finally:
            trace.remembers = remembers

    return value


def _unless_too_close(function: Callable[[Any], Any]) -> Callable[[Any], Any]:
    """Return a function that gives an unknown value where a branch inside it cannot be decided."""

    def value(x: Any) -> Any:
        trace = CURRENT.get()
        doubt = trace.doubt
        try:
            return function(x)
        except Stop:
            if trace.escape:
                raise
            trace.doubt = doubt
            return arb.nan()

    return value


def _bracketed(function: Rule, f: Rule, a: Any, b: Any, args: Any = (), *rest: Any, **options: Any) -> Any:
    """Enclose the change of sign that is nearest to the solver's answer, within its bracket."""
    name, ends = name_of(function), [listed(end)[0] for end in (a, b)]
    plain = plain_function(f, args)
    if plain(floats_of(a)) * plain(floats_of(b)) > 0:
        with in_truth(name):
            first, second = (order(_true(f, args)(end.true), fmpq(0)) for end in ends)
        if first == second and first:
            function(plain, *floats_of((a, b)))  # which raises, as it would with true values
    floats = on_floats(function, plain, a, b, (), *rest, **options)
    rounded, report = floats if isinstance(floats, tuple) else (floats, None)
    with in_truth(name):
        low, high = sorted(ball(end.true).mid().fmpq() for end in ends)
        guess, value = min(max(exactly(rounded), low), high), _unless_too_close(_true(f, args))
        root = sign_change(value, guess, low, high, abs(guess) or min(high - low, fmpq(1)))  # type: ignore[arg-type]
        if not ball(root).is_finite():
            escape(f"calls `{name}` on a function whose true values were not seen to change sign")
        if not isinstance(at_root := value(root), float) and not ball(at_root).is_finite():
            root = arb.nan()  # it may be a pole
    found = step(routine(name), rounded, root, ends)
    if report is None:
        return found
    report = CURRENT.get().hooks.adopt(report)
    report.root = found
    return found, report


def _quad(
    function: Rule, func: Rule, a: Any, b: Any, args: Any = (), full_output: Any = 0, *rest: Any, **options: Any
) -> Any:
    if len(rest) > 4 or options.get("weight") or options.get("complex_func"):
        unfollowed("quad", "a weight or complex values")
    rounded, *report = on_floats(function, plain_function(func, args), a, b, (), full_output, *rest, **options)
    points = rest[3] if len(rest) > 3 else options.get("points")
    ends, trace = [listed(end)[0] for end in (a, b)], CURRENT.get()
    with in_truth("quad"):
        low, high = ends if (rising := ends[0] <= ends[1]) else ends[::-1]
        inner = sorted(
            {point for point in listed([] if points is None else points) if point.is_exact and low < point < high}
        )
        true = integral(_true(func, args), [point.true for point in (low, *inner, high)])
    if not ball(true).is_finite():
        escape("calls `quad` on an integral for which finer rules do not come to agree")
    trace.agreed = True
    trace.hooks.findings.notes.add(_INTEGRAL)
    return step(routine("quad"), rounded, true if rising else -true, ends), *data(report)


RULES: Rules = {
    "scipy.optimize": {"brentq brenth bisect ridder": _bracketed},
    "scipy.integrate": {"quad": _quad},
}
