"""Counts made of several others: sums, mixtures, and the combinations of Gerhold, Schmock and Warnung."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import reduce
from math import prod

from flint import arb, fmpq

from ...algebra import closure
from ...algebra.asymptotics import Growth
from ...algebra.equations import Equation
from ...algebra.generating import CONSTANT
from ...errors import InputError, located
from ...kernels.series import product, recentred
from ...numbers.literals import spelled
from ...numbers.mpf import Mpf, Mpmath, to_mpf
from ...numbers.reals import ONE, ZERO, Real
from ..parameters import require, require_probabilities
from .base import Count, Link, Share, Summands, Terms
from .expansion import Expanded
from .reciprocals import pgf_integral


def _described(counts: Iterable[Count]) -> str:
    return ", ".join(count.describe() for count in counts)


def _require_counts(counts: Sequence[Count], **lists: Sequence[fmpq]) -> None:
    if not counts:
        raise InputError('counts is empty. List at least one, such as {family = "poisson", lambda = 2}.')
    for name, values in lists.items():
        if len(values) != len(counts):
            raise InputError(f"{name} has {len(values)} entries. Give one for each of the {len(counts)} counts.")


def _ends(counts: Iterable[Count]) -> list[int] | None:
    ends = [count.largest for count in counts]
    return None if None in ends else [end or 0 for end in ends]


def _nearest_radius(counts: Iterable[Count]) -> Growth:
    radii = [decay.radius if (decay := count.decay()) else arb(1) for count in counts]
    return Growth(min(radii, key=arb.mid), radius_only=True)


def _summed(series: Iterable[Sequence[Real]]) -> list[Real]:
    """Add series as far as all of them are finite."""
    return [sum(terms, ZERO) for terms in zip(*series, strict=False)]


@dataclass(frozen=True)
class CountSum(Expanded):
    """The sum of independent counts. Section 5.4."""

    counts: tuple[Count, ...]

    def __post_init__(self) -> None:
        _require_counts(self.counts)

    def describe(self) -> str:
        return f"Sum({_described(self.counts)})"

    def taylor(self, drop: Real, keep: Real, size: int) -> list[Real]:
        total, *others = (count.taylor(drop, keep, size) for count in self.counts)
        for terms in others:
            total = product(total, terms, min(len(total), len(terms)))
        return total

    def mean(self) -> Real:
        return sum((count.mean() for count in self.counts), ZERO)

    @property
    def largest(self) -> int | None:
        ends = _ends(self.counts)
        return sum(ends) if ends else None

    @property
    def can_be_zero(self) -> bool:
        return all(count.can_be_zero for count in self.counts)

    @property
    def reduction(self) -> Summands:
        return Summands(self.counts)

    def pgf_ceiling(self, z: arb) -> arb:
        return prod((count.pgf_ceiling(z) for count in self.counts), start=arb(1))

    def mpmath_pgf(self, mp: Mpmath, z: Mpf) -> Mpf | None:
        parts = [count.mpmath_pgf(mp, z) for count in self.counts]
        return None if any(part is None for part in parts) else mp.fprod(parts)

    def equation(self) -> Equation:
        return reduce(closure.multiply, (count.equation() for count in self.counts))

    def _decay(self) -> Growth:
        return _nearest_radius(self.counts)


@dataclass(frozen=True)
class Mixture(Expanded):
    """Each count is drawn with its weight, and what is left of 1 means no claim. Theorem 4.5(b)."""

    weights: tuple[fmpq, ...]
    counts: tuple[Count, ...]

    def __post_init__(self) -> None:
        _require_counts(self.counts, weights=self.weights)
        require_probabilities("weights", self.weights)

    def describe(self) -> str:
        return f"Mixture({', '.join(f'{spelled(weight)} {count.describe()}' for weight, count in self.parts)})"

    @property
    def parts(self) -> list[tuple[fmpq, Count]]:
        return [(weight, count) for weight, count in zip(self.weights, self.counts, strict=True) if weight]

    def taylor(self, drop: Real, keep: Real, size: int) -> list[Real]:
        nothing = [1 - sum(self.weights, ZERO), *[ZERO] * (size - 1)]
        parts = ([weight * term for term in count.taylor(drop, keep, size)] for weight, count in self.parts)
        return _summed([nothing, *parts])

    def mean(self) -> Real:
        return sum((weight * count.mean() for weight, count in self.parts), ZERO)

    @property
    def largest(self) -> int | None:
        ends = _ends(count for _, count in self.parts)
        return None if ends is None else max(ends, default=0)

    @property
    def can_be_zero(self) -> bool:
        return sum(self.weights, ZERO) < 1 or any(count.can_be_zero for _, count in self.parts)

    @property
    def reduction(self) -> Terms:
        pairs = enumerate(zip(self.weights, self.counts, strict=True), 1)
        return Terms(shares=[Share(f"count {i}", weight, count) for i, (weight, count) in pairs if weight])

    def pgf_ceiling(self, z: arb) -> arb:
        return sum((weight * count.pgf_ceiling(z) for weight, count in self.parts), arb(1 - sum(self.weights, ZERO)))

    def mpmath_pgf(self, mp: Mpmath, z: Mpf) -> Mpf | None:
        parts = [(to_mpf(mp, weight), count.mpmath_pgf(mp, z)) for weight, count in self.parts]
        return (
            None if any(part is None for _, part in parts) else to_mpf(mp, 1 - sum(self.weights, ZERO)) + mp.fdot(parts)
        )

    def equation(self) -> Equation:
        equations = [count.equation() for _, count in self.parts]
        return reduce(closure.add, equations if sum(self.weights) == 1 else [*equations, CONSTANT])

    def _decay(self) -> Growth:
        return _nearest_radius(self.counts)


@dataclass(frozen=True)
class Combination(Expanded):
    """P(N = n) is `head`, and from there on c times the sum of the links. Theorem 6.1, with k + l = len(head)."""

    head: tuple[fmpq, ...]
    alpha: tuple[fmpq, ...]
    beta: tuple[fmpq, ...]
    counts: tuple[Count, ...]

    def __post_init__(self) -> None:
        _require_counts(self.counts, alpha=self.alpha, beta=self.beta)
        require_probabilities("head", self.head)
        if len(self.head) < len(self.counts):
            raise InputError(f"head must list P(N = 0) to P(N = k + l - 1): at least {len(self.counts)} of them.")
        for i, (alpha, beta, count) in enumerate(zip(self.alpha, self.beta, self.counts, strict=True)):
            require(alpha >= 0, f"alpha[{i}]", alpha, "0 or more")
            require(beta >= -(i + 1) * alpha, f"beta[{i}]", beta, f"at least -{i + 1} alpha[{i}]")
            least = len(self.head) - i - 1
            if least and not all(mass == 0 for mass in count.pmf(least)):
                raise InputError(f"counts[{i}] must never be below {least}. Give it `truncate = {least}`.")
        if all(link.base.mean() == 0 and link.lag * link.alpha + link.beta == 0 for link in self._weighted):
            raise InputError("alpha and beta give no weight to any number of claims. Raise one of them.")
        self.constant()

    def describe(self) -> str:
        return f"Combination({_described(self.counts)})"

    @property
    def _weighted(self) -> list[Link]:
        rows = enumerate(zip(self.alpha, self.beta, self.counts, strict=True), 1)
        return [Link(lag, alpha, beta, count) for lag, (alpha, beta, count) in rows if alpha or beta]

    @property
    def links(self) -> list[Link]:
        """The terms that have any weight."""
        return [] if sum(self.head, ZERO) == 1 else self._weighted

    def constant(self) -> Real:
        """Return c of (6.2)."""
        return (1 - sum(self.head, ZERO)) / self._linked_pgf(ONE, ZERO) if self.links else ZERO

    def _linked_pgf(self, drop: Real, keep: Real) -> Real:
        total: Real = ZERO
        for lag, alpha, beta, count in self.links:
            total += alpha * drop**lag * count.thinned(drop, keep, 1)[0] if alpha else ZERO
            with located(f"counts[{lag - 1}]: "):
                total += beta * pgf_integral(count, lag, drop, keep) if beta else ZERO
        return total

    def taylor(self, drop: Real, keep: Real, size: int) -> list[Real]:
        """Integrate (7.1). At 1 this gives (7.2), (7.3) and every higher moment."""
        slopes: list[list[Real]] = [[ZERO] * (size - 1)]
        for lag, alpha, beta, count in self.links if size > 1 else ():
            terms = count.taylor(drop, keep, size if alpha else size - 1)
            if alpha:
                derivative = [n * term for n, term in enumerate(terms)][1:]
                slopes.append(_times_monomial(derivative, alpha, lag, drop))
            slopes.append(_times_monomial(terms, lag * alpha + beta, lag - 1, drop))
        linked = [self._linked_pgf(drop, keep), *(term / n for n, term in enumerate(_summed(slopes), 1))]
        c = self.constant()
        return _summed([recentred(self.head, drop, size), [c * term for term in linked]])

    @property
    def largest(self) -> int | None:
        ends = _ends(link.base for link in self.links)
        if ends is None:
            return None
        return max(
            [
                max((n for n, mass in enumerate(self.head) if mass), default=0),
                *(end + link.lag for end, link in zip(ends, self.links, strict=True)),
            ]
        )

    @property
    def can_be_zero(self) -> bool:
        return self.head[0] > 0

    @property
    def reduction(self) -> Terms:
        return Terms(self.head, links=self.links, factor=self.constant)


def _times_monomial(terms: Sequence[Real], factor: fmpq, degree: int, at: Real) -> list[Real]:
    return product(terms, recentred([*[ZERO] * degree, factor], at, degree + 1), len(terms))
