"""Mean, VaR and TVaR from the run and from the reference. The sums add no error of their own."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from itertools import accumulate

from flint import arb, fmpq

from truedigits.algorithms.arithmetic.base import ball_to_decimal, dps_to_bits
from truedigits.algorithms.interfaces import Distribution, Problem
from truedigits.algorithms.numbers import reals
from truedigits.algorithms.numbers.flint_state import working_precision
from truedigits.algorithms.numbers.literals import as_decimal, decimal_context
from truedigits.algorithms.numbers.reals import Real
from truedigits.algorithms.quantities.risk import Quantile, partial_mean, tail_value_at_risk, value_at_risk

from .judge import UNLIMITED, judge
from .progress import Progress
from .reference import Demand, Reference, certified_digits, enclosures, rationals
from .run import Run


@dataclass(frozen=True)
class Measure:
    measure: str
    level: Decimal | None
    value: Decimal | None
    reference: Decimal | None
    digits: int | None
    status: str


@dataclass(frozen=True)
class _Figure:
    """An amount in lattice steps, or the reason why there is none."""

    amount: Real | None
    status: str = "ok"


def risk_measures(
    problem: Problem, run: Run | None, reference: Reference, levels: Sequence[fmpq], progress: Progress
) -> list[Measure]:
    """Return a distribution's rows. Without a run, they hold only the reference and its status."""
    if not isinstance(problem, Distribution):
        return []
    progress("risk measures", 0.0)
    demand, capacity = reference.demand, run.ar.capacity if run else 0
    mean = _Figure(None, "unresolved") if reference.opinion.conflict else _mean(problem, demand.bits)
    with working_precision(demand.bits):
        own = [run.ar.to_ball(value) for value in run.values] if run else []
        own_mean = mean
        if own and mean.status == "ok" and mean.amount is not None:
            own_mean = _Figure(mean.amount + (partial_mean(own) - partial_mean(reference.balls)))
        rows = [_row("mean", None, own_mean, mean, problem, capacity, demand)]
        own_cdf, true_cdf = list(accumulate(own)), list(accumulate(reference.balls))
        for level in levels:
            quantile = value_at_risk(own_cdf, level)
            if quantile and not quantile.certain:  # a tie in the run's own numbers, or else not a number
                quantile = Quantile(quantile.x, True) if own_cdf[quantile.x].is_finite() else None
            computed = _tail(own, quantile, level, mean)
            true = _true_tail(problem, reference, value_at_risk(true_cdf, level), level, mean, progress)
            names = ("VaR", "TVaR", "percentile") if problem.interpolates else ("VaR", "TVaR")
            for name, value, truth in zip(names, computed, true, strict=False):
                rows.append(_row(name, level, value, truth, problem, capacity, demand))
    return rows


def _mean(model: Distribution, bits: int) -> _Figure:
    with working_precision(bits + reals.GUARD_BITS):
        rough = model.mean()
    if rough is None:
        return _Figure(None, "unknown")
    if isinstance(rough, arb) and rough == arb.pos_inf():
        return _Figure(rough, "infinite")
    return _Figure(reals.enclose(lambda: [mean for mean in [model.mean()] if mean is not None], bits)[0])


def _tail(pmf: Sequence[Real], quantile: Quantile | None, level: fmpq, mean: _Figure) -> tuple[_Figure, ...]:
    """Return VaR, TVaR, and where the straight line up to the cdf at the VaR meets the level."""
    if quantile is None or not quantile.certain:
        missing = _Figure(None, "unresolved" if quantile else "not-reached")
        return missing, missing, missing
    x, tail = quantile.x, mean
    if mean.status == "ok" and mean.amount is not None:
        tail = _Figure(tail_value_at_risk(pmf, x, level, mean.amount))
    percentile = x - 1 + (level - sum(pmf[:x], reals.ZERO)) / pmf[x] if x else reals.ZERO
    return _Figure(fmpq(x)), tail, _Figure(percentile)


def _true_tail(
    model: Distribution, reference: Reference, quantile: Quantile | None, level: fmpq, mean: _Figure, progress: Progress
) -> tuple[_Figure, ...]:
    """Go back to the model if the reference is too coarse, as when the cdf meets the level exactly."""
    demand = reference.demand
    figures = _tail(reference.balls, quantile, level, mean)
    if reference.label == "unresolved" or all(_resolved(figure, demand) for figure in figures):
        return figures
    dps = min(demand.max_dps, 4 * demand.first_dps + level.height_bits())
    with working_precision(dps_to_bits(dps)):
        pmf: Sequence[Real] = enclosures(model, dps, progress)
        quantile = value_at_risk(accumulate(pmf), level)
        if quantile and not quantile.certain:
            exact = rationals(model.until(quantile.x), progress)
            if exact and value_at_risk(accumulate(exact), level):
                pmf, quantile = exact, Quantile(quantile.x, True)
        return _tail(pmf, quantile, level, _mean(model, dps_to_bits(dps)))


def _resolved(figure: _Figure, demand: Demand) -> bool:
    if figure.status == "ok" and isinstance(figure.amount, arb):
        return certified_digits(figure.amount, demand.first_dps) >= demand.digits
    return figure.status != "unresolved"


def _row(
    name: str, level: fmpq | None, computed: _Figure, true: _Figure, model: Distribution, capacity: int, demand: Demand
) -> Measure:
    if not _resolved(true, demand):
        true = _Figure(None, "unresolved")
    value, truth = (None if figure.amount is None else figure.amount * model.step for figure in (computed, true))
    digits = None
    if true.status == "ok" and truth is not None:
        digits = 0 if value is None else judge(arb(value), arb(truth), capacity, UNLIMITED).digits
    certified = certified_digits(truth, demand.first_dps) if isinstance(truth, arb) else demand.first_dps
    return Measure(
        measure=name,
        level=None if level is None else as_decimal(level, decimal_context(demand.first_dps + level.height_bits())),
        value=_decimal(value, max(17, capacity + 2)),
        reference=_decimal(truth, certified),
        digits=digits,
        status=true.status,
    )


def _decimal(amount: Real | None, dps: int) -> Decimal | None:
    if amount is None:
        return None
    return as_decimal(amount, decimal_context(dps)) if isinstance(amount, fmpq) else ball_to_decimal(amount, dps)
