"""Models whose quantity is `moments`: `upto` is the highest order."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from truedigits.algorithms.distributions.counts.classical import Binomial
from truedigits.algorithms.distributions.parameters import require
from truedigits.algorithms.distributions.severities.composite import Tabulated
from truedigits.algorithms.distributions.severities.discretized import Discretized
from truedigits.algorithms.errors import InputError, located
from truedigits.algorithms.interfaces import Problem
from truedigits.algorithms.limits import STORED_DIGITS
from truedigits.algorithms.numbers.reals import ONE
from truedigits.algorithms.quantities.moments.model import Moments, Risk
from truedigits.algorithms.treaties.model import Covered
from truedigits.algorithms.treaties.moments import CoverMoments

from ..schema import Context
from .compound import build_events, count_of
from .individual import build_individual
from .severity import build_law, build_severity, is_on_lattice
from .sums import read_parts

_DEFAULT_ORDER = 4


def build_moments(count: Mapping[str, Any], severity: Mapping[str, Any], upto: int | None, context: Context) -> Moments:
    return _moments([_risk(count, severity, context)], upto)


def build_summed_moments(parts: Sequence[Mapping[str, Any]], upto: int | None, context: Context) -> Moments:
    risks = []
    for i, table in enumerate(read_parts(parts, context), 1):
        with located(f"compound {i}: "):
            risks.append(_risk(table.count, table.severity, context))
    return _moments(risks, upto)


def build_event_moments(events: Mapping[str, Any], upto: int | None, context: Context) -> Moments:
    model = build_events(events, 0, context)
    stepless, context.stepless = context.stepless, False
    return _moments(
        [
            Risk(model.count, model.severity.in_money(model.step))
            if stepless
            else Risk(model.count, model.severity, model.step)
        ],
        upto,
    )


def build_policy_moments(individual: Mapping[str, Any], upto: int | None, context: Context) -> Moments:
    """Each group of like policies is a binomial number of one amount. Without a step, no amount is moved."""
    model = build_individual(individual, 0, context)
    stepless, context.stepless, policies = context.stepless, False, model.policies
    risks = []
    for q, amount, size in policies.groups:
        law, count = Tabulated([amount], [ONE]), Binomial(size, q)
        moved = policies.moved and not stepless
        risks.append(
            Risk(count, Discretized(law, model.step, policies.rule), model.step) if moved else Risk(count, law)
        )
    summary = model.describe()
    return replace(_moments(risks, upto), summary=summary[0].lower() + summary[1:])


def build_cover_moments(covered: Covered, gross: Callable[[], Moments], upto: int | None, context: Context) -> Problem:
    if context.stepless:
        raise InputError(
            "step is missing, and the moments of an [aggregate] are summed on a lattice. Add one, or leave `quantity` "
            "out for the mean and sd of the model itself."
        )
    return CoverMoments(covered, _moments([], upto).upto, gross() if covered.cover.payment[-1].slope else None)


def _risk(count: Mapping[str, Any], severity: Mapping[str, Any], context: Context) -> Risk:
    """Return the count and claim size. A continuous one is put on a lattice only if its table asks for that."""
    claims = count_of(count, context)
    with located("severity."):
        if "step" not in severity and not is_on_lattice(severity):
            if idle := [key for key in ("discretize", "to", "remainder") if key in severity]:
                raise InputError(
                    f"{idle[0]} needs a `step`. Add one, or leave it out for the moments of the claims as they are."
                )
            return Risk(claims, build_law(severity, context))
        return Risk(claims, *build_severity(severity, context))


def _moments(risks: Sequence[Risk], upto: int | None) -> Moments:
    order = _DEFAULT_ORDER if upto is None else upto
    require(order >= 0, "upto", order, "0 or more")
    STORED_DIGITS.check(order**3, f"upto = {order}, which for moments is the highest order,")
    return Moments(tuple(risks), order)
