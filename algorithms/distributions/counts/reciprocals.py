"""E[x^(N + i) / (N + i)], which at x = 1 normalises a combination. Gerhold, Schmock and Warnung, Lemmas 6.3 to 6.6."""

from functools import lru_cache
from math import comb

from flint import arb, arb_poly, fmpq

from ...errors import InputError
from ...numbers.flint_state import current_precision
from ...numbers.reals import ONE, ZERO, Real, ball, log, power, powers, running_product, settled
from .base import Count, PanjerClass

_MOST_TERMS = 2**16
_TERMS_BEFORE_PIECES = 2**10
_MOST_BITS_BY_PIECES = 1200
_TOLERATED_BITS = 40


def pgf_integral(count: Count, i: int, x: Real, rest: Real) -> Real:
    """Return the integral of t^(i - 1) pgf(t) from 0 to x, for i >= 1. `rest` is 1 - x.

    The closed forms cancel when the series falls fast, so one of the two always serves a Panjer class.
    """
    if x == 0:
        return ZERO
    ratios = count.panjer_class
    closed = None if ratios is None or count.largest is not None else _closed_form(count, ratios, i, x, rest)
    if closed is not None and settled(closed, current_precision() - _TOLERATED_BITS):
        return closed
    size = 64 if count.largest is None else count.largest + 1
    while True:
        pmf, scales = count.pmf(size), powers(x, size + i + 1)
        total = sum((mass * scales[n + i] / (n + i) for n, mass in enumerate(pmf)), ZERO)
        if count.largest is not None:
            return total
        beyond = ball((1 - sum(pmf, ZERO)) * scales[-1] / (size + i))
        total += beyond.union(ball(0))
        if settled(total, current_precision() - _TOLERATED_BITS) or (not beyond > 0 and total > 0):
            return total
        if closed is not None and size > 4 * current_precision():
            return closed
        if size >= _TERMS_BEFORE_PIECES and current_precision() <= _MOST_BITS_BY_PIECES:
            return _by_pieces(count, i, x, current_precision() - _TOLERATED_BITS // 2)
        if size >= _MOST_TERMS:
            raise InputError(
                f"E[1 / ({i} + N)] converges too slowly for {count.describe()} at this precision. "
                "Ask for fewer digits, or set its beta to 0."
            )
        size *= 4


def _by_pieces(count: Count, i: int, x: Real, bits: int) -> Real:
    """Integrate the pgf's Taylor series halfway to 1, again and again, for a tail too heavy to sum."""
    total, keep = arb(0), ONE
    for size in range(bits, 0, -1):
        if not x > 1 - keep / 2:
            return total + _piece(count, i, keep, (x - 1 + keep) / keep, size)
        total, keep = total + _half_piece(count, i, keep, size, current_precision()), keep / 2
    return total + arb(keep).union(arb(0))


def _piece(count: Count, i: int, keep: fmpq, share: Real, size: int) -> arb:
    """Integrate from 1 - keep over a share of the way to 1. In that share the pgf's coefficients are a pmf."""
    pgf = arb_poly(list(map(ball, count.thinned(1 - keep, keep, size))))
    integral = (pgf * arb_poly([1 - keep, keep]) ** (i - 1)).integral()(ball(share))
    return keep * (integral + (ball(share) ** size).union(arb(0)))


@lru_cache(maxsize=8 * _MOST_BITS_BY_PIECES)
def _half_piece(count: Count, i: int, keep: fmpq, size: int, _prec: int) -> arb:
    return _piece(count, i, keep, ONE / 2, size)


def _closed_form(count: Count, ratios: PanjerClass, i: int, x: Real, rest: Real) -> Real:
    """Sum over n < k directly, and over the rest by parts, as the proofs of the lemmas do."""
    a, b, k = ratios.a / ratios.scale, ratios.b / ratios.scale, ratios.k
    *head, first = count.pmf(k + 1)
    below = [mass * scale for mass, scale in zip(head, powers(x, k), strict=True)]
    total = sum((term * x**i / (n + i) for n, term in enumerate(below)), ZERO)
    if a == b == 0:
        return total + first * x ** (k + i) / (k + i)
    if a > 0 and a + b > 0:
        return total + first * _negative_binomial_part(a, 1 + b / a, k, i, x)
    tail = count.thinned(x, rest, 1)[0] - sum(below, ZERO)
    integral: Real = ZERO
    for j in range(i):
        edge = first * x ** (k + j) * (fmpq(k, k + j) if j else ONE)
        integral = (x**j * (1 - a * x) * tail - j * integral - edge) / (b - a * j)
    return total + integral


def _negative_binomial_part(q: fmpq, alpha: fmpq, k: int, i: int, x: Real) -> Real:
    """Return the closed form of Gerhold, Schmock and Warnung's Lemma 6.4(b), over P(N = k).

    A whole alpha adds a log.
    """
    rest = 1 - q * x
    d = (-log(rest) if n + 1 == alpha else (1 - power(rest, n + 1 - alpha)) / (n + 1 - alpha) for n in range(i))
    whole = sum(((-1) ** n * comb(i - 1, n) * term for n, term in enumerate(d)), ZERO) / q**i
    *head, first = running_product(ONE, lambda n: q * (alpha + n - 1) / n, k + 1)
    return (whole - sum((mass * x ** (n + i) / (n + i) for n, mass in enumerate(head)), ZERO)) / first
