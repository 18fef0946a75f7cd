"""E[x^(N + i) / (N + i)], which at x = 1 normalises a combination. Gerhold, Schmock and Warnung, Lemmas 6.3 to 6.6."""

from math import comb

from flint import ctx, fmpq

from ...constants.reals import ONE, ZERO, Real, ball, log, power, settled
from ...errors import InputError
from ..counts import Count, PanjerClass, powers
from .expansion import running_product

_MOST_TERMS = 2**16
_TOLERATED_BITS = 40


def pgf_integral(count: Count, i: int, x: Real, rest: Real) -> Real:
    """Return the integral of t^(i - 1) pgf(t) from 0 to x, for i >= 1. `rest` is 1 - x.

    The closed forms cancel when the series falls fast, so one of the two always serves a Panjer class.
    """
    if x == 0:
        return ZERO
    ratios = count.panjer_class
    closed = None if ratios is None or count.largest is not None else _closed_form(count, ratios, i, x, rest)
    if closed is not None and settled(closed, ctx.prec - _TOLERATED_BITS):
        return closed
    size = 64 if count.largest is None else count.largest + 1
    while True:
        pmf, scales = count.pmf(size), powers(x, size + i + 1)
        total = sum((mass * scales[n + i] / (n + i) for n, mass in enumerate(pmf)), ZERO)
        if count.largest is not None:
            return total
        beyond = ball((1 - sum(pmf, ZERO)) * scales[-1] / (size + i))
        total += beyond.union(ball(0))
        if settled(total, ctx.prec - _TOLERATED_BITS) or (not beyond > 0 and total > 0):
            return total
        if closed is not None and size > 4 * ctx.prec:
            return closed
        if size >= _MOST_TERMS:
            raise InputError(f"E[1 / ({i} + N)] converges too slowly for {count.describe()}. Set its beta to 0.")
        size *= 4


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
    """Lemma 6.4(b), relative to P(N = k). A whole alpha brings in a logarithm."""
    rest = 1 - q * x
    d = (-log(rest) if n + 1 == alpha else (1 - power(rest, n + 1 - alpha)) / (n + 1 - alpha) for n in range(i))
    whole = sum(((-1) ** n * comb(i - 1, n) * term for n, term in enumerate(d)), ZERO) / q**i
    *head, first = running_product(ONE, lambda n: q * (alpha + n - 1) / n, k + 1)
    return (whole - sum((mass * x ** (n + i) / (n + i) for n, mass in enumerate(head)), ZERO)) / first
