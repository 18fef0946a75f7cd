"""The [ruin] table."""

from collections.abc import Mapping
from typing import Any

from flint import arb, fmpq

from truedigits.algorithms.arithmetic.base import ball_to_decimal
from truedigits.algorithms.distributions.parameters import require, require_positive
from truedigits.algorithms.distributions.severities.base import Severity
from truedigits.algorithms.errors import InputError, located
from truedigits.algorithms.limits import POINTS
from truedigits.algorithms.numbers.flint_state import working_precision
from truedigits.algorithms.numbers.literals import spelled
from truedigits.algorithms.ruin.model import Bound, FiniteRuin, Ruin

from ..numbers import evaluated, nearest_rational
from ..schema import Context, Number, Table, Whole, validate
from .compound import check_upto
from .severity import build_severity, is_on_lattice

_DEFAULT_UPTO = 100


class _Ruin(Table):
    rho: Number | None = None
    loading: Number | None = None
    rate: Number | None = None
    premium: Number | None = None
    bound: Bound | None = None
    horizon: Whole | None = None


def build_ruin(
    data: Mapping[str, Any], severity: Mapping[str, Any], upto: int | None, survival: bool, context: Context
) -> Ruin | FiniteRuin:
    check_upto(upto)
    if upto is None:
        upto = _DEFAULT_UPTO
        if "step" in severity or not _in_money(severity):
            context.notes.append(f"upto is left out, so the initial capital runs to {upto} steps.")
    with located("severity."):
        # The unbiased lattice has the very ladder heights of the continuous claims, rounded down.
        claims, step = build_severity(severity, context, default_rule="unbiased")
    with located("ruin."):
        table = validate(_Ruin, data)
        timed = table.rate is not None or table.premium is not None
        rho = _rho_from_rates(table, claims, step) if timed else _rho(table)
    bound = table.bound or ("upper" if timed else None)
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
        return Ruin(claims=claims, rho=rho, upto=upto, step=step, survival=survival, bound=bound)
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


def _rho_from_rates(table: _Ruin, claims: Severity, step: fmpq) -> fmpq:
    """Claims arrive at a rate and the premium flows, so time is continuous."""
    if table.rate is None or table.premium is None:
        raise InputError("rate and `premium` go together: claims and money per unit of time. Give both, or `loading`.")
    if idle := [key for key in ("rho", "loading", "horizon") if key in table.model_fields_set]:
        raise InputError(f"{idle[0]} cannot stand beside `rate` and `premium`, which fix ruin in continuous time.")
    require_positive(rate=table.rate, premium=table.premium)
    _mean(claims)
    rate, premium, law = table.rate, table.premium, claims.in_money(step)
    (outgo,) = evaluated(lambda: [rate * law.mean()], "the expected claims")
    if not outgo < premium:
        raise InputError(
            f"premium must be above the expected claims of {float(outgo):.7g}, or ruin is certain. Raise it."
        )
    return nearest_rational(outgo, "rate * mean claim") / premium


def _mean(claims: Severity) -> arb:
    with working_precision(200):
        mean = claims.mean()
        if mean is None or mean == arb.pos_inf() or mean == 0:
            state = "unknown" if mean is None else "0" if mean == 0 else "infinite"
            raise InputError(
                f"severity has a mean that is {state}, so no premium can be set by rho. Give it a finite one."
            )
        return arb(mean)
