"""The top level of a model, and which kind of problem its tables define."""

from typing import Any, Literal

from truedigits.algorithms.errors import InputError
from truedigits.algorithms.interfaces import Distribution, Problem
from truedigits.algorithms.numbers.literals import spelled
from truedigits.algorithms.quantities.tails.model import Quantity, Transform

from ..schema import Context, Number, Table, Whole
from .compound import build_compound, build_events
from .creditrisk import build_creditrisk
from .density import build_density
from .exposure import exposed
from .individual import build_individual
from .moments import build_event_moments, build_moments, build_summed_moments
from .recurrence import build_recurrence
from .ruin import build_ruin
from .sums import build_sums
from .treaties import build_cover


class Document(Table):
    title: str | None = None
    upto: Whole | None = None
    upto_amount: Number | None = None
    method: str | None = None
    quantity: Literal["pmf", "moments", "density", Quantity] = "pmf"
    levels: Any = None
    count: dict[str, Any] | None = None
    severity: dict[str, Any] | None = None
    exposure: list[dict[str, Any]] | dict[str, Any] | None = None
    recurrence: dict[str, Any] | None = None
    compound: list[dict[str, Any]] | None = None
    ruin: dict[str, Any] | None = None
    creditrisk: dict[str, Any] | None = None
    events: dict[str, Any] | None = None
    individual: dict[str, Any] | None = None
    aggregate: dict[str, Any] | None = None


_KINDS = ("recurrence", "ruin", "creditrisk", "events", "individual", "compound", "count")


def build_problem(document: Document, context: Context) -> Problem:
    if document.upto_amount is not None and document.upto_amount < 0:
        raise InputError(f"upto_amount must be 0 or more, not {spelled(document.upto_amount)}.")
    kinds = [kind for kind in _KINDS if getattr(document, kind) is not None]
    if len(kinds) > 1 or (kinds and kinds[0] not in ("count", "ruin") and document.severity is not None):
        other = kinds[1] if len(kinds) > 1 else "severity"
        raise InputError(f"has both a [{kinds[0]}] and a [{other}]. Give each a model of its own.")
    if document.exposure is not None:
        if document.count is None or document.severity is None:
            raise InputError("exposure needs a [count] and a [severity]. In a sum, give each [[compound]] its own.")
        count, severity = exposed(document.count, document.severity, document.exposure, context)
        document = document.model_copy(update={"count": count, "severity": severity})
    plain = document.quantity not in ("moments", "density") and document.recurrence is None and document.ruin is None
    if document.aggregate is not None and not plain:
        raise InputError("aggregate terms need a distribution, its cdf or its tails. Leave [aggregate] out here.")
    if document.quantity == "moments" and document.events is not None:
        return build_event_moments(document.events, document.upto, context)
    if document.recurrence is not None:
        if document.quantity != "pmf":
            raise InputError("quantity has no meaning for a [recurrence]. Leave it out.")
        return build_recurrence(document.recurrence, document.upto, context)
    if document.ruin is not None:
        if document.severity is None:
            raise InputError("the table [severity] is missing. A [ruin] model needs the claim size.")
        if document.quantity not in ("pmf", "survival"):
            raise InputError('quantity can only be "survival" for a [ruin] model. Leave it out for ruin probabilities.')
        return build_ruin(document.ruin, document.severity, document.upto, document.quantity == "survival", context)
    if document.quantity == "moments" and document.compound is not None:
        return build_summed_moments(document.compound, document.upto, context)
    if document.quantity in ("moments", "density"):
        if document.count is None or document.severity is None:
            raise InputError(f"quantity `{document.quantity}` needs a [count] and a [severity].")
        build = build_moments if document.quantity == "moments" else build_density
        return build(document.count, document.severity, document.upto, context)
    distribution = _distribution(document, context)
    if document.aggregate is not None:
        claims = [
            document.severity,
            document.events,
            document.individual,
            *(p["severity"] for p in document.compound or ()),
        ]
        distribution = build_cover(distribution, document.aggregate, [t for t in claims if t is not None])
    if document.quantity == "pmf":
        return distribution
    return Transform(distribution, document.quantity)


def _distribution(document: Document, context: Context) -> Distribution:
    if document.creditrisk is not None:
        return build_creditrisk(document.creditrisk, document.upto, context)
    if document.events is not None:
        return build_events(document.events, document.upto, context)
    if document.individual is not None:
        return build_individual(document.individual, document.upto, context)
    if document.compound is not None:
        return build_sums(document.compound, document.upto, context)
    if document.count is not None and document.severity is not None:
        return build_compound(document.count, document.severity, document.upto, context)
    if document.count is None and document.severity is None:
        raise InputError(
            "defines no model. Give a [count] and a [severity], a [recurrence], a [ruin], a [creditrisk], [events] or "
            "[individual]."
        )
    raise InputError(f"the table [{'count' if document.count is None else 'severity'}] is missing. Add it.")
