"""The top level of a model, and which kind of problem its tables define."""

from typing import Any, Literal

from truedigits.algorithms.errors import InputError
from truedigits.algorithms.interfaces import Distribution, Problem
from truedigits.algorithms.numbers.literals import spelled
from truedigits.algorithms.quantities.moments.model import Moments
from truedigits.algorithms.quantities.tails.model import Quantity, Transform
from truedigits.algorithms.treaties.model import Covered

from ..schema import Context, Number, Table, Whole
from .compound import build_compound, build_events
from .creditrisk import build_creditrisk
from .density import build_density
from .exposure import exposed
from .families import install_families
from .individual import build_individual
from .moments import build_cover_moments, build_event_moments, build_moments, build_policy_moments, build_summed_moments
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
    install_families()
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
    plain = document.quantity != "density" and document.recurrence is None and document.ruin is None
    if document.aggregate is not None and not plain:
        raise InputError("aggregate terms need a distribution, its tails or its moments. Leave [aggregate] out here.")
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
    if document.quantity == "density":
        if document.count is None or document.severity is None:
            raise InputError("quantity `density` needs a [count] and a [severity].")
        return build_density(document.count, document.severity, document.upto, context)
    if document.quantity == "moments":
        if document.aggregate is None:
            return _moments(document, context)
        covered = _covered(document.model_copy(update={"upto": 0}), context)
        again = Context(context.folder, lattice=context.lattice)  # the model's notes are already taken
        return build_cover_moments(covered, lambda: _moments(document, again), document.upto, context)
    distribution = _distribution(document, context) if document.aggregate is None else _covered(document, context)
    return distribution if document.quantity == "pmf" else Transform(distribution, document.quantity)


def _moments(document: Document, context: Context) -> Moments:
    if document.events is not None:
        return build_event_moments(document.events, document.upto, context)
    if document.individual is not None:
        return build_policy_moments(document.individual, document.upto, context)
    if document.compound is not None:
        return build_summed_moments(document.compound, document.upto, context)
    if document.count is None or document.severity is None:
        raise InputError("quantity `moments` needs a [count] and a [severity].")
    return build_moments(document.count, document.severity, document.upto, context)


def _covered(document: Document, context: Context) -> Covered:
    gross = _distribution(document, context)
    claims = [
        document.severity,
        document.events,
        document.individual,
        *(p["severity"] for p in document.compound or ()),
    ]
    return build_cover(gross, document.aggregate or {}, [table for table in claims if table is not None])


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
