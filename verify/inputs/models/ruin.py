"""The [ruin] table."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from flint import arb, fmpq

from truedigits.algorithms.arithmetic.base import ball_to_decimal
from truedigits.algorithms.distributions.parameters import require, require_positive
from truedigits.algorithms.distributions.severities.base import Severity
from truedigits.algorithms.distributions.severities.law import Law
from truedigits.algorithms.distributions.severities.phases import phase_type
from truedigits.algorithms.errors import InputError, located
from truedigits.algorithms.limits import POINTS
from truedigits.algorithms.numbers.flint_state import working_precision
from truedigits.algorithms.numbers.literals import spelled
from truedigits.algorithms.numbers.reals import ZERO, Real
from truedigits.algorithms.ruin.adjustment import adjustment_coefficient
from truedigits.algorithms.ruin.model import Bound, FiniteRuin, Renewal, Ruin
from truedigits.algorithms.ruin.waiting import ladder_start

from ..numbers import evaluated, nearest_rational
from ..schema import Context, Number, Table, Whole, validate
from .compound import check_upto
from .severity import LATTICE_KEYS, build_law, build_severity, is_on_lattice
from .terms import TermKeys

_DEFAULT_UPTO = 100
_PHASE_TYPE = "exponential, gamma with a whole shape, phase-type, or a mixture of those, in rational numbers"


class _Ruin(Table):
    rho: Number | None = None
    loading: Number | None = None
    reinsurance_loading: Number | None = None
    rate: Number | None = None
    premium: Number | None = None
    wait: dict[str, Any] | None = None
    bound: Bound | None = None
    horizon: Whole | None = None
    adjustment: bool = False


def build_ruin(
    data: Mapping[str, Any], severity: Mapping[str, Any], upto: int | None, survival: bool, context: Context
) -> Ruin | FiniteRuin:
    check_upto(upto)
    with located("severity."):
        # The unbiased lattice has the very ladder heights of the continuous claims, rounded down.
        claims, step = build_severity(severity, context, default_rule="unbiased")
    if upto is None:
        upto = _DEFAULT_UPTO
        if not context.stepless:
            context.notes.append(f"upto is left out, so the initial capital runs to {upto} steps.")
    with located("ruin."):
        table = validate(_Ruin, data)
        if table.reinsurance_loading is not None:
            table = table.model_copy(update={"loading": _loading_left(table, severity, context)})
        timed = bool(table.model_fields_set & {"rate", "premium", "wait"})
        rho, renewal = _arrivals(table, claims, step, context) if timed else (_rho(table), None)
        if table.adjustment and table.horizon is not None:
            raise InputError("adjustment is for continuous time, and `horizon` for discrete time. Give only one.")
    bound = table.bound or ("upper" if timed or table.adjustment else None)
    if context.stepless and table.horizon is not None:
        raise InputError("severity.step is missing. With a `horizon` it is the premium of a period, so add it.")
    if context.stepless or (_in_money(severity) and "discretize" not in severity):
        bound = bound or (None if table.horizon is not None else "upper")
    mean = _mean(claims)
    if table.horizon is None:
        if rho >= 1:
            raise InputError(
                f"ruin.rho must be less than 1, not {spelled(rho)}: once the expected claims reach the premium, "
                "ruin is certain. Lower it, or set a `horizon`."
            )
        ruin = Ruin(claims=claims, rho=rho, upto=upto, step=step, survival=survival, bound=bound, renewal=renewal)
        return _with_adjustment(ruin) if table.adjustment else ruin
    require(table.horizon >= 0, "ruin.horizon", table.horizon, "0 or more")
    POINTS.check(table.horizon + upto, f"ruin.horizon = {table.horizon}")
    if bound is not None:
        raise InputError("ruin.bound is for continuous time, and `horizon` for discrete time. Give only one.")
    if mean < rho:
        raise InputError(
            f"ruin.rho is above the mean claim of {ball_to_decimal(mean, 6):g} steps, which would take more than one "
            "claim a period. Lower it, or use a finer lattice."
        )
    return FiniteRuin(claims=claims, rho=rho, upto=upto, step=step, survival=survival, horizon=table.horizon)


def _loading_left(table: _Ruin, severity: Mapping[str, Any], context: Context) -> fmpq:
    """Return the loading on the claims that are kept, once the reinsurer is paid for the rest."""
    own, theirs = table.loading, table.reinsurance_loading or ZERO
    if own is None or table.model_fields_set & {"rho", "premium"}:
        raise InputError("reinsurance_loading needs the insurer's own `loading`, and no `rho` or `premium`.")
    require(theirs >= -1, "reinsurance_loading", theirs, "-1 or more")
    ceding = {"net_of"} if "net_of" in severity else {*TermKeys.model_fields, "franchise"}
    if not severity.keys() & ceding or "ceded_to" in severity or ("net_of" not in severity and "per" in severity):
        raise InputError("reinsurance_loading needs a cession on every loss. Give the [severity] a `net_of`.")
    gross, kept = (
        build_law({key: value for key, value in severity.items() if key not in skipped}, Context(context.folder))
        for skipped in (ceding, set())
    )
    if not gross.has_mean:
        raise InputError("reinsurance_loading needs gross claims with a finite mean. Give them one.")
    whole, net = evaluated(lambda: [gross.mean(), kept.mean()], "the mean claims")
    if not (net > 0 and (1 + own) * whole - (1 + theirs) * (whole - net) > net):
        raise InputError("reinsurance_loading leaves no premium above the claims that are kept. Cede less.")
    (left,) = evaluated(lambda: [theirs - (theirs - own) * gross.mean() / kept.mean()], "the loading that is left")
    context.notes.append(
        f"Of a mean claim of {float(whole):.7g}, {float(net):.7g} is kept. "
        f"Once the reinsurer is paid, the loading on that is {float(left):.7g}."
    )
    return nearest_rational(left, "the loading after reinsurance")


def _with_adjustment(ruin: Ruin) -> Ruin:
    law = ruin.renewal.heights if ruin.renewal else ruin.claims.in_money(ruin.step)
    with located("ruin."):
        return replace(ruin, adjustment=adjustment_coefficient(ruin.rho, law, is_ladder_height=bool(ruin.renewal)))


def _in_money(severity: Mapping[str, Any]) -> bool:
    with located("severity."):
        return not is_on_lattice(severity)


def _rho(table: _Ruin) -> fmpq:
    """Return the expected claims over the premium."""
    if table.rho is not None and table.loading is not None and table.rho * (1 + table.loading) != 1:
        raise InputError("rho and `loading` contradict each other: rho is 1 / (1 + loading). Give only one.")
    if table.loading is not None:
        least = 0 if table.horizon is None else -1
        require(table.loading > least, "loading", table.loading, f"greater than {least}")
        return 1 / (1 + table.loading)
    if table.rho is None:
        raise InputError("rho is missing. Add it, or the premium's `loading`, or the claims' `rate` and the `premium`.")
    require_positive(rho=table.rho)
    return table.rho


def _arrivals(table: _Ruin, claims: Severity, step: fmpq, context: Context) -> tuple[fmpq, Renewal | None]:
    """Return rho for claims that arrive in continuous time, and the ladder heights unless they are Poisson."""
    if (table.rate is None) == (table.wait is None) or (table.premium is None) == (table.loading is None):
        raise InputError(
            "rate or `wait` says how claims arrive, and `premium` or `loading` what is paid. Give one of each."
        )
    if idle := [key for key in ("rho", "horizon") if key in table.model_fields_set]:
        raise InputError(f"{idle[0]} cannot stand beside `rate` or `wait`, which fix ruin in continuous time.")
    require_positive(**{key: value for key, value in dict(table).items() if isinstance(value, fmpq)})
    _mean(claims)
    if table.premium is not None and not claims.keeps_limited_means:
        raise InputError(
            "premium is set against the mean claim, which `discretize` or `to` would change. Leave those out; "
            "the columns `lower` and `upper` bound the probability without them."
        )
    law, wait = claims.in_money(step), None if table.wait is None else _wait(table.wait, context)

    def outgo() -> list[Real]:
        return [law.mean() * (table.rate or 1) / (wait.mean() if wait else 1)]

    (expected,) = evaluated(outgo, "the expected claims")
    if table.premium is not None and not expected < table.premium:
        raise InputError(f"premium must be above the expected claims of {float(expected):.7g}, or ruin is certain.")
    if wait is None or wait.phases is None or len(wait.phases.initial) == 1:
        if table.premium is None:
            return _rho(table), None
        return nearest_rational(expected, "rate * mean claim") / table.premium, None
    if law.phases is None or not claims.keeps_limited_means:
        raise InputError(
            f"wait is not exponential, so the claims must be {_PHASE_TYPE}, with no `discretize`, and no terms "
            "but `multiplier`, `inflation` and `share`."
        )
    premium = table.premium or nearest_rational(expected, "mean claim / mean wait") / _rho(table)
    start = [
        nearest_rational(chance, "the ladder heights") for chance in ladder_start(law.phases, wait.phases, premium)
    ]
    rho = sum(start, ZERO)
    heights = phase_type([chance / rho for chance in start], law.phases.rates)
    return rho, Renewal(heights, f"premium {spelled(premium)} against waits {wait.describe()}")


def _wait(data: Mapping[str, Any], context: Context) -> Law:
    with located("wait."):
        if idle := [key for key in LATTICE_KEYS if key in data]:
            raise InputError(f"{idle[0]} has no meaning for a time. Leave it out.")
        law = build_law(data, Context(context.folder))
    if law.phases is None:
        raise InputError(f"wait must be {_PHASE_TYPE}.")
    return law


def _mean(claims: Severity) -> arb:
    with working_precision(200):
        mean = claims.mean()
        if mean is None or mean == arb.pos_inf() or mean == 0:
            state = "unknown" if mean is None else "0" if mean == 0 else "infinite"
            raise InputError(
                f"severity has a mean that is {state}, so no premium can be set by rho. Give it a finite one."
            )
        return arb(mean)
