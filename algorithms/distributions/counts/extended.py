"""The extended negative binomial and logarithmic counts. Gerhold, Schmock and Warnung, section 2.

Both have the pgf H_k(q s) / H_k(q), where H_k is the k-fold integral from 0 of (1 - x)^-e. For the first e is
alpha + k, and for the second 1.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass

from flint import fmpq

from ...limits import POINTS
from ...numbers.mpf import Mpf, Mpmath, to_mpf
from ...numbers.reals import ONE, ZERO, Real, ball, compact, log, power, running_product
from ..parameters import require
from .base import Count, PanjerClass
from .classical import Logarithmic
from .expansion import Expanded

_MOST_CHECKED_ORDER = 100


class _Extended(Expanded, ABC):
    @property
    @abstractmethod
    def panjer_class(self) -> PanjerClass: ...

    def taylor(self, drop: Real, keep: Real, size: int) -> list[Real]:
        q, b, k, _ = self.panjer_class
        e, rest = b / q + 1 + k, 1 - q + q * keep
        total = _integrals(e, k, q, 1 - q)[0]
        derivatives = _integrals(e, k, q * drop, rest)[:size]
        scales = running_product(1 / total, lambda n: q / n, len(derivatives))
        terms = [scale * derivative for scale, derivative in zip(scales, derivatives, strict=True)]
        if rest == 0 or size <= k + 1:
            return terms
        return terms[:k] + running_product(terms[k], lambda n: q / rest * (e + n - 1) / (k + n), size - k)

    def mpmath_pgf(self, mp: Mpmath, z: Mpf) -> Mpf | None:
        """Return the pgf as Gauss's hypergeometric series: the ratio of two probabilities is rational in n."""
        q, b, k, _ = self.panjer_class
        if k > _MOST_CHECKED_ORDER:
            return None
        e, ratio = to_mpf(mp, b / q + 1 + k), to_mpf(mp, q)
        return z**k * mp.hyp2f1(e, 1, k + 1, ratio * z) / mp.hyp2f1(e, 1, k + 1, ratio)


def _integrals(e: fmpq, k: int, x: Real, rest: Real) -> list[Real]:
    """Return H_k(x), ..., H_0(x), less those that are infinite. `rest` is 1 - x.

    (j - e) H_j + (1 - x) H_(j-1) = x^(j-1) / (j-1)! is run in the direction in which it is stable. For small x,
    where (2.2) and (2.5) cancel, that is down from the defining series.
    """
    if x == 0:
        return [*[ZERO] * k, ONE]
    monomials = running_product(ONE, lambda j: x / j, k + 1)
    if rest == 0:
        return [monomials[j - 1] / (j - e) for j in range(k, 0, -1) if j > e]
    values = [power(rest, -e)]
    if x < fmpq(1, 2) and (e == 1 or not isinstance(values[0], fmpq)):
        values = [monomials[k] * ball(x).hypgeom([ball(e), ball(1)], [ball(k + 1)])]
        for j in range(k, 0, -1):
            values.append((monomials[j - 1] - (j - e) * values[-1]) / rest)
        return values
    for j in range(1, k + 1):
        values.append(-log(rest) if j == e else compact((monomials[j - 1] - rest * values[-1]) / (j - e)))
    return values[::-1]


def _require_order(k: int) -> None:
    require(k >= 1, "k", k, "1 or more")
    POINTS.check(k, f"k = {k}")


@dataclass(frozen=True)
class ExtNegBin(_Extended):
    """P(N = n) is proportional to binomial(alpha + n - 1, n) (1 - p)^n for n >= k. (2.1)."""

    title = "ExtNegBin"
    alpha: fmpq
    k: int
    p: fmpq

    def __post_init__(self) -> None:
        _require_order(self.k)
        span = f"strictly between -k and 1 - k, here {-self.k} and {1 - self.k}"
        require(-self.k < self.alpha < 1 - self.k, "alpha", self.alpha, span)
        require(0 <= self.p < 1, "p", self.p, "0 or more and less than 1")

    @property
    def panjer_class(self) -> PanjerClass:
        return PanjerClass(1 - self.p, (self.alpha - 1) * (1 - self.p), self.k)


@dataclass(frozen=True)
class ExtLog(_Extended):
    """P(N = n) is proportional to q^n / binomial(n, k) for n >= k. (2.4)."""

    title = "ExtLog"
    k: int
    q: fmpq

    def __post_init__(self) -> None:
        _require_order(self.k)
        require(0 < self.q <= 1, "q", self.q, "greater than 0 and at most 1")

    @property
    def panjer_class(self) -> PanjerClass:
        return PanjerClass(self.q, -self.k * self.q, self.k)


def ext_log(k: int, q: fmpq) -> Count:
    return Logarithmic(q) if k == 1 else ExtLog(k, q)


def etnb(alpha: fmpq, p: fmpq) -> Count:
    """Return the extended truncated negative binomial."""
    require(-1 < alpha < 0, "alpha", alpha, "strictly between -1 and 0 (above 0, use `negbin` with `p0`)")
    return ExtNegBin(alpha, 1, p)
