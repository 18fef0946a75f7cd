"""The verdict: a recurrence is stable if no other solution grows faster than the wanted one."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal, NamedTuple, TypeAlias

from flint import acb, arb, fmpq

from ...algebra import polynomials as ring
from ...algebra.asymptotics import Growth
from ...algebra.equations import Relation
from ...algebra.polynomials import N
from ...algebra.singularities import Singularity, singularities
from ...distributions.counts.base import Count
from ...distributions.severities.base import Severity
from ...numbers.flint_state import working_precision
from ...numbers.literals import spelled
from ..model import Compound
from .derivation import derived
from .growth import growth

Verdict: TypeAlias = Literal["stable", "unstable", "undecided"]
_Finding: TypeAlias = tuple[Verdict, str]

_MOST_BITS = 2**14


class Point(NamedTuple):
    z: acb
    singularity: Singularity


@dataclass(frozen=True)
class Analysis:
    verdict: Verdict
    reason: str
    points: list[Point]
    """The singular points other than 0, nearest first."""
    dominant: list[Point]
    wanted: Growth


def analysis(model: Compound) -> Analysis:
    return _analysis(model.count, model.severity)


@lru_cache(maxsize=8)
def _analysis(count: Count, severity: Severity) -> Analysis:
    model = Compound(count, severity, 0)
    curve, _, relation = derived(model)
    groups = singularities(relation)
    # Distinct points may be as close as the coefficients are long. Those that agree beyond that count as equally far.
    height = max((c.height_bits() for group in groups for c in group.factor.coeffs()), default=0)
    with working_precision(min(192 + 4 * height, _MOST_BITS)):
        points = [Point(root, group) for group in groups for root in ring.complex_roots(group.factor)]
        points.sort(key=lambda point: abs(point.z).mid())
        dominant = [point for point in points if not abs(point.z) > abs(points[0].z)]
        dominant.sort(key=lambda point: -point.z.real.mid())
        points[: len(dominant)] = dominant
        positive = [point.z.real for point in points if point.z.imag == 0 and point.z.real > 0]
        wanted = growth(model, curve, positive)
        return Analysis(*_judged(relation, dominant, wanted), points, dominant, wanted)


def _judged(relation: Relation, dominant: list[Point], wanted: Growth) -> _Finding:
    lags = [relation.order - k for k, r in enumerate(relation.coefficients[:-1]) if r]
    if len(lags) < 2:
        return "stable", "Each value is a multiple of one earlier value, so there is no other solution to follow."
    if _subtracts_nothing(relation):
        return "stable", "No step subtracts, so no solution outgrows a positive one."
    if any(ring.degree(r, N) > ring.degree(relation.coefficients[-1], N) for r in relation.coefficients):
        return "unstable", "The wanted solution is subordinate: z = 0 is irregular, so another grows factorially."
    if not dominant:
        return "undecided", "There is no singular point but 0: every solution decays factorially."
    nearest = abs(dominant[0].z)
    if nearest < wanted.radius:
        return "unstable", _outrun(nearest, wanted)
    if wanted.radius_only:
        return "undecided", "It is not known how the pgf itself behaves at the dominant singularity."
    # Where all lags share a factor, points that differ by a root of unity give the same solution on its multiples.
    span = math.gcd(*lags)
    own_point = dominant[0]
    rivals = [point for point in dominant[1:] if not (point.z**span).overlaps(own_point.z**span)]
    findings = [_compared(point, wanted, own=point is own_point) for point in (own_point, *rivals)]
    return min(findings, key=lambda finding: ("unstable", "undecided", "stable").index(finding[0]))


def _outrun(nearest: arb, wanted: Growth) -> str:
    text = f"The wanted solution is subordinate: another's generating function is singular at |z| = {_short(nearest)}"
    if not wanted.radius.is_finite():
        return f"{text}, and its own nowhere."
    loss = (wanted.radius / nearest).log_base(10).str(3, radius=False)
    cost = f"at least {loss}" if wanted.radius_only else loss
    return f"{text}, and its own not before {_short(wanted.radius)}. Each step costs {cost} digits."


def _subtracts_nothing(relation: Relation) -> bool:
    """Return whether the recurrence is proved to have no negative term.

    It is enough if, in powers of n - start, the leading coefficient has positive terms and the rest negative.
    """
    *lower, leading = (ring.substituted(r, N, N + relation.start).coeffs() for r in relation.coefficients)
    return all(c > 0 for c in leading) and all(c < 0 for r in lower for c in r)


def _compared(point: Point, wanted: Growth, *, own: bool) -> _Finding:
    """Compare the wanted solution with those of a point at the same distance, or of its own."""
    if point.singularity.regular:
        if wanted.stretch:
            return ("undecided" if own else "stable"), "The pgf's singularity does not fit the equation's."
        return _by_exponents(point, wanted, own=own)
    stretch, rates = point.singularity.stretch, point.singularity.rates(point.z)
    if rates is None:
        return "undecided", "The dominant singularity is irregular, and its exponential factors coincide."
    level = wanted.rate if stretch == wanted.stretch else 0
    if stretch >= wanted.stretch and any(rate.real > level for rate in rates):
        return "unstable", f"The wanted solution is subordinate: another outgrows it by a factor exp(c n^({stretch}))."
    equals = [rate for rate in rates if not rate.real < level]
    if (stretch == wanted.stretch and len(equals) == own) or (stretch < wanted.stretch and not own):
        return "stable", (
            f"The dominant singularity is irregular. Its solutions carry factors exp(c n^({stretch})), "
            f"and the wanted one alone has the largest real part of c, {_short(arb(wanted.rate))}."
        )
    return "undecided", "The dominant singularity is irregular, and its leading terms do not rank the solutions."


def _by_exponents(point: Point, wanted: Growth, *, own: bool) -> _Finding:
    mine, exponents = -wanted.power - 1, point.singularity.exponents(point.z)
    if exponents is None or (own and mine not in exponents):
        return "undecided", "The exponents at the dominant singularity cannot be matched with the pgf's."
    parts = [w if isinstance(w, fmpq) else w.real for w in exponents]
    if lower := [w for w in parts if w < mine]:
        gap = mine - min(lower, key=float)
        power = spelled(gap) if isinstance(gap, fmpq) else _short(gap)
        return "unstable", f"The wanted solution is subordinate: another outgrows it by a factor n^({power})."
    if parts.count(mine) > 1 or not all(w >= mine for w in parts):
        return "undecided", f"The exponent {mine} is repeated, so another solution may be larger by a logarithm."
    return "stable", f"The wanted solution dominates: it has the least exponent, {mine}, at the dominant singularity."


def _short(value: arb) -> str:
    return value.str(10, radius=False)
