"""Sundt's counts R_k[a; b]. Hürlimann, (26)."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

from flint import acb, acb_poly, arb, arb_poly, fmpq, fmpq_poly

from ...algebra.asymptotics import Growth, first_order_decay
from ...algebra.equations import Equation
from ...algebra.generating import equation_from, listed_pgf
from ...algebra.polynomials import Z
from ...errors import InputError
from ...kernels.series import padded, product
from ...numbers.flint_state import current_precision, working_precision
from ...numbers.literals import spelled
from ...numbers.reals import ONE, ZERO, Real, ball, compact
from .base import Count

CHECKED_TERMS = 2000


def recursion_weights(
    a: Sequence[fmpq], b: Sequence[fmpq], f: Sequence[Real], size: int
) -> tuple[list[Real], list[Real]]:
    """Return u and v with x g(x) = sum((u[j] + (x - j) v[j]) g(x - j)) for the compound with claim sizes f.

    u[j] + (x - j) v[j] is R_j^x of Hürlimann's (35), divided by 1 - R_0^x / x for a severity with mass at zero.
    """
    length = min(size, (len(f) - 1) * len(a) + 1)
    u: list[Real] = [ZERO] * length
    v: list[Real] = [ZERO] * length
    power: list[Real] = [ONE]
    for i, (a_i, b_i) in enumerate(zip(a, b, strict=True), 1):
        power = product(power, f, length)
        for j, mass in enumerate(power):
            u[j] += (a_i + b_i / i) * j * mass if a_i + b_i / i else 0
            v[j] += a_i * mass if a_i else 0
    scale = 1 - v[0]
    return [weight / scale for weight in u], [ZERO, *(weight / scale for weight in v[1:])]


def _roots(polynomial: fmpq_poly) -> list[acb]:
    """Return enclosures of the distinct roots. A real one has an imaginary part of exactly 0."""
    pairs: list[Any] = polynomial.complex_roots()
    return [root for root, _ in pairs]


@dataclass(frozen=True)
class Sundt(Count):
    """P(N = n) = sum((a[i] + b[i] / n) P(N = n - i) for i = 1..k). The pgf has the log-derivative top / bottom."""

    a: tuple[fmpq, ...]
    b: tuple[fmpq, ...]

    def __post_init__(self) -> None:
        if not self.a or len(self.a) != len(self.b):
            raise InputError(f"a and b must be lists of one length, not {len(self.a)} and {len(self.b)}. Pad with 0.")
        if self.largest is None:
            self._check_tail()
        if any(r.imag == 0 and r.real > 0 and not r.real > 1 for r in _roots(fmpq_poly([-ONE, *self.a]))):
            raise InputError("a has a factor that b cancels, and that the recursion would divide by. Divide it out.")

    def describe(self) -> str:
        a, b = (", ".join(map(spelled, vector)) for vector in (self.a, self.b))
        return f"R_{len(self.a)}[{a}; {b}]"

    @property
    def subtracts_nothing(self) -> bool:
        return all(a_i >= 0 and i * a_i + b_i >= 0 for i, (a_i, b_i) in enumerate(zip(self.a, self.b, strict=True), 1))

    @cached_property
    def _finite_weights(self) -> tuple[fmpq, ...] | None:
        """Return P(N = n) / P(N = 0) over a finite support, or None. On the way, refuse a negative one."""
        if self.subtracts_nothing:
            return (ONE,) if self.log_derivative[0].is_zero() else None
        weights, k = [ONE], len(self.a)
        for n in range(1, CHECKED_TERMS + k + 1):
            terms = zip(self.a, self.b, reversed(weights), strict=False)
            weights.append(sum(((a_i + b_i / n) * earlier for a_i, b_i, earlier in terms), ZERO))
            if weights[n] < 0:
                raise InputError(f"a and b give a negative P(N = {n}), so they define no distribution. Change them.")
            if not any(weights[-k:]):
                return tuple(weights[:-k])
        return None

    @property
    def largest(self) -> int | None:
        return None if self._finite_weights is None else len(self._finite_weights) - 1

    @property
    def log_derivative(self) -> tuple[fmpq_poly, fmpq_poly]:
        top = fmpq_poly([i * a_i + b_i for i, (a_i, b_i) in enumerate(zip(self.a, self.b, strict=True), 1)])
        bottom = fmpq_poly([ONE, *(-a_i for a_i in self.a)])
        common = top.gcd(bottom)
        return top // common, bottom // common

    def _singularities(self) -> list[acb]:
        """Return the poles of the log-derivative, less those that are mere zeros of the pgf."""
        top, bottom = self.log_derivative
        found = []
        for factor, multiplicity in bottom.factor()[1]:
            # At a zero of order m the residue top / bottom' is m.
            value, slope = top % factor, bottom.derivative() % factor
            order = value.leading_coefficient() / slope.leading_coefficient() if multiplicity == 1 else ZERO
            if not (order > 0 and order.q == 1 and value == order * slope):
                found += _roots(factor)
        return found

    def _check_tail(self) -> None:
        """Refuse a recursion whose probabilities would turn negative far out.

        By Pringsheim's theorem, non-negative coefficients put the nearest singularity on the positive axis.
        """
        with working_precision(200):
            singularities = self._singularities()
            if not all(abs(root) > 1 for root in singularities):
                raise InputError("a and b give probabilities that do not die away, so they cannot sum to 1. Lower a.")
            positive = [root.real for root in singularities if root.imag == 0 and root.real > 0]
            nearer = any(all(abs(root) < point for point in positive) for root in singularities)
        top, bottom = self.log_derivative
        if nearer or (not singularities and (top // bottom).leading_coefficient() < 0):
            raise InputError(f"a and b give negative probabilities beyond n = {CHECKED_TERMS}. Change them.")

    def pgf(self, z: Real) -> Real:
        """Return the pgf at z >= 0: nan from its first singularity on."""
        if self._finite_weights is not None:
            total: Real = ZERO
            for weight in reversed(self._finite_weights):
                total = compact(total * z + weight)
            return total / sum(self._finite_weights, ZERO)
        top, bottom = self.log_derivative
        end, whole = ball(z), (top // bottom).integral()
        logarithm = acb(arb_poly(whole)(end) - whole(1))
        for root, fractions in _partial_fractions(self, current_precision()):
            if root.imag == 0 and root.real > 0 and not root.real > z:
                return arb.nan()
            logarithm += fractions[0] * ((end - root) / (1 - root)).log()
            for j, fraction in enumerate(fractions[1:], 1):
                logarithm += fraction * ((1 - root) ** -j - (end - root) ** -j) / j
        return logarithm.real.exp()

    def thinned(self, drop: Real, keep: Real, size: int) -> list[Real]:
        return self._expansion(drop, keep, size)

    def binomial_moments(self, size: int) -> list[Real]:
        return [ONE, *self._expansion(ONE, ONE, size)[1:]]

    def _expansion(self, at: Real, scale: Real, size: int) -> list[Real]:
        """Return the coefficients of pgf(at + scale z)."""
        u, v = recursion_weights(self.a, self.b, [at, scale], size)
        pmf = [self.pgf(at)]
        for x in range(1, size if self.largest is None else min(size, self.largest + 1)):
            terms = ((u[j] + (x - j) * v[j]) * pmf[x - j] for j in range(1, min(x + 1, len(u))))
            pmf.append(compact(sum(terms, ZERO) / x))
        return padded(pmf, size)

    def mean(self) -> Real:
        top, bottom = self.log_derivative
        return top(1) / bottom(1)

    @property
    def sundt_class(self) -> tuple[Sequence[fmpq], Sequence[fmpq]]:
        return self.a, self.b

    @property
    def checked_terms(self) -> int | None:
        return None if self.subtracts_nothing or self.largest is not None else CHECKED_TERMS

    def pgf_ceiling(self, z: arb) -> arb:
        return arb(self.pgf(z))

    def equation(self) -> Equation:
        slopes = [i * a + b for i, (a, b) in enumerate(zip(self.a, self.b, strict=True), 1)]
        return equation_from(-listed_pgf(slopes), 1 - listed_pgf(self.a) * Z)

    def _decay(self) -> Growth | None:
        return first_order_decay(self.equation())


@lru_cache(maxsize=16)
def _partial_fractions(count: Sundt, prec: int) -> list[tuple[acb, list[acb]]]:
    """Return each pole r of the log-derivative, with the coefficients of 1 / (z - r), 1 / (z - r)^2 and so on."""
    top, bottom = count.log_derivative
    poles = []
    with working_precision(prec + 64):
        pairs: list[Any] = bottom.complex_roots()
        for root, order in pairs:
            upper, lower = (acb_poly(polynomial)(acb_poly([root, 1])) for polynomial in (top, bottom))
            quotient: list[acb] = []
            for n in range(order):
                known = sum((term * lower[order + n - j] for j, term in enumerate(quotient)), acb(0))
                quotient.append((upper[n] - known) / lower[order])
            poles.append((root, quotient[::-1]))
    return poles


def schroeter(a: fmpq, b: fmpq, c: fmpq) -> Count:
    """Return Schröter's count: P(N = n) = (a + b / n) P(N = n - 1) + c / n P(N = n - 2)."""
    return Sundt((a, ZERO), (b, c))
