"""Risk measures from the run and from the reference. The sums add no error of their own."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from itertools import accumulate

from flint import arb, arb_poly, fmpq

from truedigits.algorithms.arithmetic.base import ball_to_decimal, dps_to_bits
from truedigits.algorithms.distributions.moments import standard_deviation
from truedigits.algorithms.interfaces import Distribution, Figure, Problem
from truedigits.algorithms.numbers import reals
from truedigits.algorithms.numbers.flint_state import working_precision
from truedigits.algorithms.numbers.literals import as_decimal, decimal_context
from truedigits.algorithms.numbers.reals import Real
from truedigits.algorithms.quantities.risk import (
    Quantile,
    conditional_tail_expectation,
    tail_value_at_risk,
    value_at_risk,
)

from .deadline import OutOfTime, within
from .judge import UNLIMITED, judge
from .progress import Progress
from .reference import Demand, Reference, certified_digits, enclosures, rationals
from .run import Run

_VARIANCE_SECONDS = 10


@dataclass(frozen=True)
class Measure:
    measure: str
    level: Decimal | None
    value: Decimal | None
    reference: Decimal | None
    digits: int | None
    status: str
    continuous_lower: Decimal | None = None
    continuous_upper: Decimal | None = None
    continuous_estimate: Decimal | None = None
    lattice_error: Decimal | None = None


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
    mean = variance = _Figure(None, "unresolved")
    if not reference.opinion.conflict:
        mean, variance = _moment(problem.mean, demand.bits), _variance(problem, demand.bits, progress)
    with working_precision(demand.bits):
        own = list(map(run.ar.to_ball, run.values.tolist())) if run else []
        own_mean, errors = mean, arb_poly(own) - arb_poly(reference.balls) if own else None
        if errors is not None and mean.status == "ok" and mean.amount is not None:
            own_mean = _Figure(mean.amount + errors.derivative()(1))
        rows = [_row("mean", None, own_mean, mean, problem, capacity, demand)]
        later = [_added_row("sd", None, *_deviations(errors, mean, variance), rows[0], problem, capacity, demand)]
        own_cdf, true_cdf = list(accumulate(own)), list(accumulate(reference.balls))
        for level in levels:
            quantile = value_at_risk(own_cdf, level)
            if quantile and not quantile.certain:  # a tie in the run's own numbers, or else not a number
                quantile = Quantile(quantile.x, True) if own_cdf[quantile.x].is_finite() else None
            computed = _tail(own, own_cdf, quantile, level, mean)
            true = _true_tail(problem, reference, true_cdf, level, mean, progress)
            names = ("VaR", "TVaR", "percentile") if problem.interpolates else ("VaR", "TVaR")
            new = [_row(name, level, computed[i], true[i], problem, capacity, demand) for i, name in enumerate(names)]
            at_end = true[0].amount == problem.largest is not None
            ctes = (_Figure(None, "undefined"),) * 2 if at_end else (computed[3], true[3])
            rows += new
            later.append(_added_row("CTE", level, ctes[0], ctes[1], new[1], problem, capacity, demand))
        later += _further_rows(problem, own, reference, capacity)
    return rows + later


def _further_rows(model: Distribution, own: Sequence[arb], reference: Reference, capacity: int) -> Iterator[Measure]:
    def error_in(function: Callable[[int], fmpq]) -> Real:
        return sum((function(x) * (value - reference.balls[x]) for x, value in enumerate(own)), arb(0))

    for name, value in model.further(error_in).items():
        true = _moment(lambda name=name: model.further()[name], reference.demand.bits)  # type: ignore[misc]
        true = _Figure(None, "unresolved") if reference.opinion.conflict else true
        yield _row(name, None, _Figure(value), true, model, capacity, reference.demand)


def _moment(formula: Callable[[], Real | None], bits: int) -> _Figure:
    with working_precision(bits + reals.GUARD_BITS):
        rough = formula()
    if rough is None:
        return _Figure(None, "unknown")
    if isinstance(rough, arb) and rough == arb.pos_inf():
        return _Figure(rough, "infinite")
    if reals.settled(rough, bits):
        return _Figure(rough)
    return _Figure(reals.enclose(lambda: [value for value in [formula()] if value is not None], bits)[0])


def _variance(model: Distribution, bits: int, progress: Progress) -> _Figure:
    """Return the variance, unless it takes long, as for a heavy tail that is known only by its survival function."""
    try:
        return within(_VARIANCE_SECONDS + len(model.points) / 5000, lambda _: _moment(model.variance, bits), progress)
    except OutOfTime:
        return _Figure(None, "unknown")


def _deviations(errors: arb_poly | None, mean: _Figure, variance: _Figure) -> tuple[_Figure, _Figure]:
    """Return the run's standard deviation and the true one. The run takes the true tail beyond its points."""
    true = _Figure(standard_deviation(variance.amount), variance.status)
    if errors is None or variance.status != "ok" or variance.amount is None or mean.amount is None:
        return true, true
    for _ in range(2):  # z d/dz multiplies the error at x by x
        errors = errors.derivative().left_shift(1) - errors * arb(mean.amount)
    moved = variance.amount + errors(1)
    return _Figure(arb.nan() if moved < 0 else standard_deviation(moved)), true


def _tail(
    pmf: Sequence[Real], cdf: Sequence[Real], quantile: Quantile | None, level: fmpq, mean: _Figure
) -> tuple[_Figure, ...]:
    """Return VaR, TVaR, where the straight line up to the cdf at the VaR meets the level, and CTE."""
    if quantile is None or not quantile.certain:
        missing = _Figure(None, "unresolved" if quantile else "not-reached")
        return (missing,) * 4
    x, tail = quantile.x, mean
    before, cte = cdf[x - 1] if x else reals.ZERO, mean
    if mean.status == "ok" and mean.amount is not None:
        value, beyond = tail_value_at_risk(cdf, x, level, mean.amount), 1 - before - pmf[x]
        tail = _Figure(value)
        cte = _Figure(conditional_tail_expectation(x, value, level, beyond)) if beyond > 0 else _Figure(None, "unknown")
    percentile = x - 1 + (level - before) / pmf[x] if x else reals.ZERO
    return _Figure(fmpq(x)), tail, _Figure(percentile), cte


def _true_tail(
    model: Distribution, reference: Reference, cdf: Sequence[Real], level: fmpq, mean: _Figure, progress: Progress
) -> tuple[_Figure, ...]:
    """Go back to the model if the reference is too coarse, as when the cdf meets the level exactly."""
    demand = reference.demand
    figures = _tail(reference.balls, cdf, value_at_risk(cdf, level), level, mean)
    if reference.label == "unresolved" or all(_resolved(figure, demand) for figure in figures[:3]):
        return figures
    dps = min(demand.max_dps, 4 * demand.first_dps + level.height_bits())
    with working_precision(dps_to_bits(dps)):
        pmf: Sequence[Real] = enclosures(model, dps, progress)
        quantile = value_at_risk(accumulate(pmf), level)
        if quantile and not quantile.certain:
            exact = rationals(model.until(quantile.x), progress)
            if exact and value_at_risk(accumulate(exact), level):
                pmf, quantile = exact, Quantile(quantile.x, True)
        return _tail(pmf, list(accumulate(pmf)), quantile, level, _moment(model.mean, dps_to_bits(dps)))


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
        level=level_label(level),
        value=_decimal(value, max(17, capacity + 2)),
        reference=_decimal(truth, certified),
        digits=digits,
        status=true.status,
    )


def _added_row(
    name: str,
    level: fmpq | None,
    computed: _Figure,
    true: _Figure,
    base: Measure,
    model: Distribution,
    capacity: int,
    demand: Demand,
) -> Measure:
    """Return a row that follows from the row `base`. If it alone lacks digits, it is unknown and fails nothing."""
    row = _row(name, level, computed, true, model, capacity, demand)
    return replace(row, status="unknown") if row.status == "unresolved" != base.status else row


def level_label(level: fmpq | None) -> Decimal | None:
    return None if level is None else as_decimal(level, decimal_context(50 + level.height_bits()))


def _decimal(amount: Real | None, dps: int) -> Decimal | None:
    if amount is None:
        return None
    return as_decimal(amount, decimal_context(dps)) if isinstance(amount, fmpq) else ball_to_decimal(amount, dps)


def figures_of(pmf: Sequence[Real], model: Distribution, levels: Sequence[fmpq]) -> dict[Figure, Real | None]:
    """Return the risk measures of a pmf that is taken as it is, in steps."""
    mean, cdf = _moment(model.mean, 53), list(accumulate(pmf))
    figures: dict[Figure, Real | None] = {
        ("mean", None): mean.amount,
        ("sd", None): standard_deviation(_moment(model.variance, 53).amount),
    }
    figures |= {(name, None): value for name, value in model.further().items()}
    for level in levels:
        var, tvar, _, cte = _tail(pmf, cdf, value_at_risk(cdf, level), level, mean)
        figures |= {("VaR", level): var.amount, ("TVaR", level): tvar.amount, ("CTE", level): cte.amount}
    return figures
