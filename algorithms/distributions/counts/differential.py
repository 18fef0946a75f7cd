"""A claim count that a user defines by a differential equation for its generating function."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import lru_cache, partial
from math import comb

from flint import acb, acb_poly, arb, fmpq

from ...algebra import polynomials as ring
from ...algebra.asymptotics import Growth, first_order_decay
from ...algebra.equations import Equation, Relation, to_recurrence
from ...algebra.limits import DEGREE, ORDER
from ...algebra.parsing import parse_ratio
from ...algebra.polynomials import UNIT, Poly, Z
from ...algebra.ratios import Ratio, numerators
from ...algebra.series import solution, tail_bound
from ...errors import InputError, located
from ...kernels.series import padded, recentred
from ...limits import POINTS
from ...numbers.expressions import Expression
from ...numbers.flint_state import current_precision, working_precision
from ...numbers.reals import ONE, UNKNOWN, ZERO, Memo, Real, ball, is_zero, powers, settled
from ..equations import CHECK_BITS, evaluated, require_pmf, taken_on_trust
from .base import Count

_CHECKED = 512
_FARTHEST_SUM = 2**16
_FARTHEST_WITHOUT_A_BOUND = 2**12


@dataclass(frozen=True)
class DFinite(Count):
    """sum(coefficients[i](z) * the i-th derivative of the pgf) = 0, and the probabilities start with `initial`."""

    coefficients: tuple[str, ...]
    initial: tuple[Expression, ...]
    parameters: tuple[tuple[str, fmpq], ...] = ()
    normalize: bool = False
    _memo: Memo = field(default_factory=Memo, init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        with working_precision(CHECK_BITS):
            self._check_initial()
            _check_first_order(_numeric(self))
            sums = self._sums()
            if self.normalize and not (sums and sums[0] > 0):
                raise InputError("remainder cannot normalise, since no positive sum can be proved. Scale `initial`.")
            if sums and not self.normalize and (sums[0] < 1 or sums[0] > 1):
                total = arb(sums[0])
                shown = f"1 {float(total - 1):+.3g}" if abs(total - 1) < 1e-9 else total.str(12, radius=False)
                raise InputError(
                    f"initial gives probabilities that sum to {shown}, not 1. Write the values exactly, as in "
                    '"exp(-2)", or set `remainder = "normalize"`.'
                )
            self.pmf(_CHECKED if sums else _FARTHEST_WITHOUT_A_BOUND)

    def describe(self) -> str:
        return f"D-finite(order {len(self.coefficients) - 1})"

    def equation(self) -> Equation:
        return _equation(self.coefficients, self.parameters)

    def thinned(self, drop: Real, keep: Real, size: int) -> list[Real]:
        if drop == 0:
            return list(self._probabilities(size))
        if keep == 0:
            return padded([ONE], size)
        relation = _relation(self)
        terms = 64 + 2 * max(size, relation.given, relation.order)
        while True:
            pmf = self._probabilities(terms)
            values = [term * scale for term, scale in zip(recentred(pmf, drop, size), powers(keep, size), strict=True)]
            beyond = tail_bound(relation, pmf, 0)
            if beyond == 0:
                return values
            mass = arb(1) if beyond is None else beyond.min(arb(1))
            pairs = list(
                zip(values, (mass * rest for rest in _remainders(ball(drop), ball(keep), terms, size)), strict=True)
            )
            if all(rest * 2 ** current_precision() < abs(arb(value)).upper() for value, rest in pairs):
                return [value + arb(0, rest.upper()) for value, rest in pairs]
            terms *= 2
            POINTS.check(8 * terms, "the series that thins the count by the claims of size zero")

    def binomial_moments(self, size: int) -> list[Real]:
        sums = self._sums(size) if size > 1 else [ONE]
        if not sums:
            raise InputError(f"the moments of {self.describe()} are not known, since its tail cannot be bounded.")
        return [ONE, *(part / sums[0] for part in sums[1:])]

    def mean(self) -> Real:
        first, *others = (ring.univariate(q)(ONE) for q in _numeric(self).coefficients)
        if len(others) == 1:
            return -first / others[0]
        sums = self._sums()
        return sums[1] / sums[0] if sums else UNKNOWN

    @property
    def premise(self) -> str:
        with working_precision(CHECK_BITS):
            sums = self._sums()
        return taken_on_trust(self.describe(), sums_to_one=bool(sums) and settled(sums[0], CHECK_BITS // 2))

    def _values(self, size: int) -> Sequence[Real]:
        def initial() -> list[Real]:
            return [evaluated(f"initial[{x}]", value) for x, value in enumerate(self.initial)]

        return self._memo(size, partial(solution, _relation(self), initial, size))

    def _probabilities(self, size: int) -> Sequence[Real]:
        values = self._values(size)
        if self.normalize:
            total = self._sums()[0]
            values = [value if value == 0 else value / total for value in values]
        require_pmf("coefficients", values)
        return values

    def _sums(self, count: int = 2) -> Sequence[Real]:
        """Return the sums of binomial(n, k) a(n) for k < count, or nothing if their tails cannot be bounded."""

        def sums() -> list[Real]:
            relation, equation = _relation(self), _numeric(self)
            size = 64 + 2 * (relation.given + relation.order)
            while True:
                values = self._values(size)
                rest = tail_bound(relation, values, count - 1)
                if rest is not None:
                    parts = [sum((comb(n, k) * a for n, a in enumerate(values)), ZERO) for k in range(count)]
                    if rest == 0:
                        return parts
                    if size >= _FARTHEST_SUM or all(rest * 2 ** current_precision() < abs(arb(part)) for part in parts):
                        return [ball(part) + arb(0, rest.upper()) for part in parts]
                if size >= _FARTHEST_WITHOUT_A_BOUND and equation.order == 1:
                    return _first_order_sums(equation, values, count)
                if size >= _FARTHEST_WITHOUT_A_BOUND and rest is None:
                    return []
                size *= 2

        return self._memo(("sums", count), sums)

    def _check_initial(self) -> None:
        """Refuse initial values that omit one which the equation leaves free, or contradict one which it fixes."""
        relation = to_recurrence(_numeric(self))
        free = [n + relation.order for n in relation.stalls()]
        if not free:
            raise InputError("coefficients allow no power series but zero. List them for f, f', f'' and so on.")
        if len(self.initial) <= free[-1]:
            raise InputError(f"initial must list P(0..{free[-1]}), since the equation leaves P({free[-1]}) free.")
        values = [*[ZERO] * relation.order, *self._values(len(self.initial))]
        for x in range(len(self.initial)):
            terms = (
                ring.univariate(r)(x - relation.order) * values[x + k] for k, r in enumerate(relation.coefficients)
            )
            if not arb(sum(terms, ZERO)).contains(0):
                raise InputError(
                    f"initial contradicts the equation at P({x}). Write exact values, and none past P({free[-1]})."
                )

    def _decay(self) -> Growth | None:
        return first_order_decay(self.equation())


def _check_first_order(equation: Equation) -> None:
    """Refuse an equation whose factor of f' vanishes between 0 and 1.

    Where the factor of f' vanishes, f is 0 or infinite. A generating function is neither, between 0 and 1.
    """
    if equation.order == 1:
        for z in ring.real_roots(equation.coefficients[1]):
            if z > 0 and not z > 1:
                raise InputError(f"coefficients make f zero or infinite at z = {float(z):.10g}. No pgf is. Mend them.")


def _first_order_sums(equation: Equation, values: Sequence[Real], count: int) -> list[Real]:
    """Return f's Taylor coefficients at 1. If f starts with a z^k, log(f(1) / a) is the integral of f'/f - k / z."""
    k, first = next(((k, a) for k, a in enumerate(values) if not is_zero(a)), (0, ZERO))
    lower, leading = equation.coefficients
    slope = -Ratio(lower, leading) - Ratio(UNIT * k, Z)
    top, bottom = (acb_poly(ring.univariate(p)) for p in (slope.top, slope.bottom))
    integral = acb.integral(lambda z, _: top(z) / bottom(z), 0, 1).real
    shifted = to_recurrence(Equation(tuple(ring.substituted(q, Z, Z + 1) for q in equation.coefficients)))
    total = first * ball(integral).exp()
    return [total * term for term in solution(shifted, lambda: [ONE], count)] if total.is_finite() else []


def _remainders(drop: arb, keep: arb, terms: int, size: int) -> list[arb]:
    """Bound binomial(n, k) drop^(n - k) keep^k over n >= terms. It falls once n keep passes k."""
    bounds, first = [], drop**terms
    for k in range(size):
        bounds.append(first if terms * keep > k else arb(1))
        first *= keep / drop * fmpq(terms - k, k + 1)
    return bounds


def _equation(texts: Sequence[str], parameters: Sequence[tuple[str, fmpq]]) -> Equation:
    names: dict[str, Poly | fmpq] = {**dict(parameters), "z": Z}
    DEGREE.check(len(texts) - 1, f"coefficients, for an order of {len(texts) - 1},")
    ratios = []
    for i, text in enumerate(texts):
        with located(f"coefficients[{i}] "):
            ratios.append(parse_ratio(text, names))
    if len(ratios) < 2 or not ratios[-1]:
        raise InputError("coefficients must list the factors of f, f', f'' and so on: two or more, and not end in 0.")
    polynomials = ring.primitive(numerators(ratios))
    ORDER.check(max(ring.degree(q, Z) for q in polynomials), "coefficients have a degree that")
    return Equation(polynomials)


def _numeric(count: DFinite) -> Equation:
    return _equation(count.coefficients, [(name, fmpq(value)) for name, value in count.parameters])


@lru_cache(maxsize=16)
def _relation(count: DFinite) -> Relation:
    relation = to_recurrence(_numeric(count))
    return Relation(relation.coefficients, len(count.initial) - relation.order)
