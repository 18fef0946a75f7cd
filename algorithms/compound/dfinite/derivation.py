"""From a compound distribution to a recurrence of finite order. Gerhold and Warnung, Corollary 2.3."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import lru_cache, partial
from typing import NamedTuple

from flint import arb, fmpq

from ...algebra.closure import compose
from ...algebra.equations import Equation, Relation, to_recurrence
from ...algebra.generating import CONSTANT, up_to_a_constant
from ...algebra.limits import DEGREE, INITIAL, ORDER
from ...algebra.polynomials import Poly, Y, Z, degree, factors, specialised, univariate
from ...algebra.series import may_solve
from ...algebra.work import TooMuchWorkError, metered
from ...distributions.counts.base import Count
from ...distributions.severities.base import Severity
from ...errors import InputError
from ...kernels.series import formula_arithmetic
from ...numbers.precision import with_enough_bits
from ...numbers.reals import ZERO, Real
from ...registry import Registry
from ..claims import Claims
from ..composition import composition
from ..model import Compound

_BITS_FOR_A_GLANCE = 2_000_000
_CHECKED_STEPS = 24
_rising = partial(with_enough_bits, start=256, ceiling=4096, growth=4)
_AGREEING_BITS = 170


class Derived(NamedTuple):
    curve: Poly
    """The irreducible equation of the severity's generating function."""
    equation: Equation
    relation: Relation


class Sample(NamedTuple):
    """A model with numbers in place of its symbols."""

    model: Compound
    values: tuple[fmpq, ...] = ()


def objection(model: Compound) -> str | None:
    """Give the reasons that can be seen at a glance. Every audit asks, whichever method it runs."""
    try:
        with metered(_BITS_FOR_A_GLANCE):
            _ingredients(model.count, model.severity)
    except TooMuchWorkError:
        return None
    except InputError as error:
        return str(error).removesuffix(".")
    return None


@contextmanager
def offering_another_method(registry: Registry, model: Compound) -> Iterator[None]:
    """End a refusal to derive with a method that applies."""
    try:
        yield
    except InputError as error:
        other = next(method.name for method in registry.applicable(model) if method.name != "d-finite")
        raise InputError(f"no recurrence is derived: {error} The method `{other}` applies.") from None


def derived(model: Compound) -> Derived:
    return _derived(model.count, model.severity)


@lru_cache(maxsize=8)
def _derived(count: Count, severity: Severity) -> Derived:
    model = Compound(count, severity, 0)
    return derived_in_symbols(model, [Sample(model)])


@metered()
def derived_in_symbols(model: Compound, samples: Sequence[Sample]) -> Derived:
    """Derive the recurrence of a model whose parameters may be `Symbolic`, and check it at each sample."""
    outer, curve = _ingredients(model.count, model.severity)
    curve = _own_factor(curve, samples[0])
    if degree(curve, Z) == 0 or samples[0].model.count.mean() == 0:
        equation = CONSTANT
    elif model.count.plain is not model.count:
        equation = up_to_a_constant(compose(outer, curve))
    else:
        equation = compose(outer, curve)
    relation = to_recurrence(equation)
    ORDER.check(relation.order, f"the recurrence, of order {relation.order},")
    relation = relation.reduced()
    INITIAL.check(relation.given, f"the recurrence, which takes over at x = {relation.given},")
    for sample in samples:
        check(relation, sample)
    return Derived(curve, equation, relation)


def _ingredients(count: Count, severity: Severity) -> tuple[Equation, Poly]:
    """Return the count's differential equation and the severity's curve.

    P(N = 0) only adds a constant to the generating function, so it is left out here.
    """
    curve = severity.curve()
    outer = count.plain.equation()
    sheets = max(degree(factor, Y) for factor, _ in factors(curve, Y))
    order = outer.order if sheets == 1 else (outer.order + outer.slack) * sheets
    DEGREE.check(order, f"a differential equation of order {order}")
    ORDER.check(degree(curve, Z), f"the severity's equation, of degree {degree(curve, Z)} in z,")
    return outer, curve


def _own_factor(curve: Poly, sample: Sample) -> Poly:
    """Return the factor that the severity's series solves. Another fails within their resultant's degree."""
    candidates = [factor for factor, _ in factors(curve, Y)]
    size = 2 * degree(curve, Y) * degree(curve, Z) + 2

    def solved() -> list[Poly]:
        masses = sample.model.severity.masses(size)
        return [factor for factor in candidates if may_solve(specialised(factor, sample.values), masses, size)]

    if len(candidates) > 1:
        candidates = _rising(solved, lambda left: len(left) <= 1)
    if len(candidates) != 1:
        raise InputError("the severity's equation has factors that cannot be told apart.")
    return candidates[0]


def first_values(model: Compound, size: int) -> list[Real]:
    """Return the first probabilities as constants, from the defining sum, which owes nothing to any equation."""
    ar = formula_arithmetic()
    with ar.active():
        values = composition(model.count, Claims.of(model.severity, size, ar), ar)
    return [ZERO if value == 0 else value for value in values]


def check(relation: Relation, sample: Sample) -> None:
    """Refuse a recurrence unless the defining sum satisfies it to 50 digits, over its first steps."""
    polynomials = [univariate(specialised(r, sample.values)) for r in relation.coefficients]
    steps = range(relation.start, relation.start + relation.order + _CHECKED_STEPS)

    def satisfied() -> bool | None:
        values = first_values(sample.model, steps.stop + relation.order)
        rows = [[arb(r(n) * values[n + k]) for k, r in enumerate(polynomials)] for n in steps]
        sums = [(sum(row, arb(0)), sum(map(abs, row), ZERO)) for row in rows]
        if not all(net.contains(0) for net, _ in sums):
            return False
        return all(net.rad() * 2**_AGREEING_BITS <= gross for net, gross in sums) or None

    if _rising(satisfied, lambda answer: answer is not None):
        return
    reason = "a symbol stands where only a number can" if sample.values else "this is a fault in truedigits"
    raise InputError(f"the derived recurrence failed its check against the defining sum: {reason}.")
