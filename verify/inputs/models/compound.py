"""The [count] and [severity] tables."""

from collections.abc import Mapping
from typing import Any

from truedigits.algorithms.compound.model import Compound
from truedigits.algorithms.distributions.counts.base import Count
from truedigits.algorithms.distributions.counts.classical import Poisson
from truedigits.algorithms.distributions.parameters import require
from truedigits.algorithms.errors import InputError, located
from truedigits.algorithms.limits import POINTS

from ..schema import Context, validate
from .data import EventKeys, event_losses
from .families import build_count
from .severity import SHARED_KEYS, build_severity, on_lattice
from .terms import with_terms
from .typed import note_family


def build_compound(
    count: Mapping[str, Any], severity: Mapping[str, Any], upto: int | None, context: Context
) -> Compound:
    check_upto(upto)
    claims = count_of(count, context)
    note_family("count", count, claims, context, always="family" in severity)
    with located("severity."):
        sizes, step = build_severity(severity, context)
    return Compound(claims, sizes, upto or 0, step)


def count_of(data: Mapping[str, Any], context: Context) -> Count:
    with located("count."):
        count = build_count(data)
    if "p0" in data and "variance_ratio" in data:
        context.warnings.append(
            "variance_ratio is taken as that of the count before `p0` is set, as in the aggregate package. "
            "The modified count has another."
        )
    return count


def check_upto(upto: int | None) -> None:
    if upto is not None:
        require(upto >= 0, "upto", upto, "0 or more")
        POINTS.check(upto, f"upto = {upto}")


def build_events(data: Mapping[str, Any], upto: int | None, context: Context) -> Compound:
    """Return an event loss table as a Poisson number of its losses."""
    check_upto(upto)
    with located("events."):
        keys = validate(EventKeys, {key: value for key, value in data.items() if key not in SHARED_KEYS}, SHARED_KEYS)
        if data.get("per") == "payment":
            raise InputError('per must be "loss" here, since the rates are those of all events. Leave it out.')
        rate, losses = event_losses(keys, context)
        sizes, step = on_lattice(with_terms(losses, data), data, context)
    return Compound(Poisson(rate), sizes, upto or 0, step)
