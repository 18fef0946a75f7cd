"""Whatever a severity says of itself must agree with its masses, or with its density."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias

from flint import arb, fmpq

from truedigits.algorithms.algebra import polynomials as ring
from truedigits.algorithms.compound.model import Compound
from truedigits.algorithms.distributions.severities.base import Severity
from truedigits.algorithms.distributions.severities.discretized import Discretized
from truedigits.algorithms.distributions.severities.law import Law
from truedigits.algorithms.errors import InputError
from truedigits.algorithms.kernels.series import padded
from truedigits.algorithms.numbers.flint_state import exclusive, working_precision
from truedigits.algorithms.numbers.mpf import Mpf, mpmath_context, to_mpf
from truedigits.algorithms.numbers.reals import Real, all_settled, enclose, is_infinite

from ...inputs.models import load_model
from ...inputs.models.severity import build_law, is_on_lattice
from ...inputs.schema import Context
from .agreement import SIZE, mp, numbers, require, require_equal, series

Density: TypeAlias = Callable[[Mpf], Any]
Integral: TypeAlias = Callable[[Density, Any, Any], Mpf]
"""Integrates a weight against the density, between two ends."""

RULES = {"rounding": 0.5, "lower": 0, "upper": 1, "unbiased": None}
"""With the end of the cell that goes to 0."""
_QUICK = mpmath_context(30)
_KNOTS = (1, 5, 12, 30)
_FAR = 2000


@exclusive
def check_severity(table: Mapping[str, Any], density: Density | None = None, breaks: Sequence[Any] = ()) -> None:
    """Check a severity on the lattice against its own masses, or a continuous one against its density.

    Args:
        table: A model's [severity] without a `step`, with a scale of a few units.
        density: For a continuous family, a function of an mpmath number that shares no code with the family.
        breaks: Where the density jumps or has a kink.
    """
    problem = load_model({"count": {"family": "poisson", "lambda": 1}, "severity": table, "upto": 1}).problem
    assert isinstance(problem, Compound)
    if is_on_lattice(table):
        check_masses(problem.severity)
        return
    if density is None:
        raise InputError("a continuous severity is checked against its density. Give that as `density`.")
    law = build_law(table, Context(Path()))
    check_law(law, density, breaks)
    for rule in RULES:
        check_lattice(law, density, rule, breaks)


def check_masses(severity: Severity) -> None:
    pmf = numbers(lambda: padded(severity.masses(SIZE), SIZE))
    require(min(pmf) >= 0, "A mass is negative.")
    require(sum(pmf) - 1 < 1e-50, "The masses sum to more than 1.")
    require(severity.largest is None or not any(pmf[severity.largest + 1 :]), "There is mass beyond `largest`.")
    (tail,) = numbers(lambda: [severity.survival(5)])
    if tail or abs(1 - sum(pmf[:6])) > 1e-50:
        require_equal(tail, 1 - sum(pmf[:6]), 45, "P(X > 5)")
    with suppress(InputError):
        parts = ring.coefficients(severity.curve(), ring.Y)
        by_y = [series([to_mpf(mp, c) for c in ring.univariate(part).coeffs()], 0.5) for part in parts]
        require(abs(series(by_y, series(pmf, 0.5))) < 1e-45, "The pgf does not lie on `curve` at z = 1/2.")
    sums = [mp.fsum(x**n * p for x, p in enumerate(pmf)) for n in range(3)]
    with working_precision(200):
        below = severity.pgf_ceiling(arb(1.125)) < float(series(pmf, 1.125)) * (1 - 1e-15)
        require(not below, "`pgf_ceiling` is below the pgf at z = 1.125.")
        if (mean := severity.mean()) is None or pmf[-1] > 1e-30:
            require(mean is None or is_infinite(mean) or to_mpf(mp, mean) >= sums[1], "The mean is too small.")
            return
        require_equal(to_mpf(mp, mean), sums[1], 25, "The mean")
        if severity.largest is not None or type(severity).moments is not Severity.moments:
            for n, (moment, truth) in enumerate(zip(severity.moments(3), sums, strict=True)):
                require_equal(to_mpf(mp, moment), truth, 25, f"The moment of order {n}")


def _integral(density: Density, breaks: Sequence[Any], weight: Density, low: Any, high: Any) -> Mpf:
    knots = [low, *sorted(x for x in {*_KNOTS, *breaks} if low < x < high), high]
    return _QUICK.quad(lambda x: weight(x) * density(mp.mpf(x)), knots) if low < high else 0


def reach(law: Law) -> int | None:
    """Return a number of points beyond which the tail is negligible, or None if it falls more slowly than x^-4."""
    for size, least in (12, 1e-40), (_FAR, 1e4 / _FAR**4):
        if numbers(lambda size=size: [law.survival(fmpq(size))], 8)[0] < least:  # type: ignore[misc]
            return size
    return None


def check_law(law: Law, density: Density, breaks: Sequence[Any] = ()) -> None:
    x, integral = fmpq(3, 2), partial(_integral, density, breaks)
    claims: dict[str, tuple[Callable[[], Real], int, Any, Any]] = {
        "`cdf` at 1.5": (lambda: law.cdf(x), 0, 0, 1.5),
        "`survival` at 1.5": (lambda: law.survival(x), 0, 1.5, mp.inf),
        "`mean_below` at 1.5": (lambda: law.mean_below(x), 1, 0, 1.5),
    }
    if law.has_mean:
        claims["`mean_above` at 1.5"] = lambda: law.mean_above(x), 1, 1.5, mp.inf
        claims["The mean"] = law.mean, 1, 0, mp.inf
    if reach(law):
        require(law.has_mean, "`has_mean` is false for a light tail.")
        claims["The second of `moments_above` at 1.5"] = lambda: law.moments_above(x, 3)[2], 2, 1.5, mp.inf
    for subject, (formula, n, low, high) in claims.items():
        enclosed = enclose(lambda formula=formula: [formula()], 100)  # type: ignore[misc]
        require(all_settled(enclosed, 100), f"{subject} has no tight enclosure.")
        value = to_mpf(mp, enclosed[0])
        require_equal(value, integral(partial(pow, exp=n), low, high), 14, subject)
        if (second := law.mpmath_moment(mp, n, mp.mpf(low), mp.mpf(high))) is not None:
            require_equal(second, value, 29, f"By `mpmath_moment`, {subject.lower()}")
    with working_precision(64):
        if (ceiling := law.mgf_ceiling(arb(0.125))).is_finite():
            holds = float(ceiling) > integral(lambda x: mp.exp(x / 8), 0, 400) * (1 - 1e-14)
            require(holds, "`mgf_ceiling` is below the mgf at 1/8.")


def check_lattice(law: Law, density: Density, rule: str, breaks: Sequence[Any] = ()) -> None:
    severity, edge, integral = Discretized(law, fmpq(1), rule), RULES[rule], partial(_integral, density, breaks)
    for j, mass in enumerate(numbers(lambda: severity.masses(6), 100)):
        if edge is None:
            truth = sum(integral(lambda x, j=j: 1 - abs(x - j), max(a, 0), a + 1) for a in (j - 1, j))  # type: ignore[misc]
        else:
            truth = integral(lambda _: 1, max(j - 1 + edge, 0), j + edge)
        require_equal(mass, truth, 20, f"By the rule `{rule}`, the mass at {j}")
        if (second := severity.mpmath_mass(mp, j)) is not None:
            require_equal(second, mass, 29, f"By the rule `{rule}`, `mpmath_mass` at {j}")
    if size := reach(law):  # so that the sums hold about six digits
        moments = enclose(lambda: severity.moments(3), 100)
        require(all_settled(moments, 100), f"By the rule `{rule}`, the moments have no tight enclosure.")
        with working_precision(100):
            pmf = [float(arb(mass)) for mass in severity.masses(size)]
        for n, digits in (1, 7), (2, 4):
            truth = sum(x**n * p for x, p in enumerate(pmf))
            require_equal(to_mpf(mp, moments[n]), truth, digits, f"By the rule `{rule}`, the moment of order {n}")
