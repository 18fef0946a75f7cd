"""The [aggregate] table, and several layers in one model."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from flint import fmpq

from truedigits.algorithms import catalogue
from truedigits.algorithms.distributions.parameters import require
from truedigits.algorithms.distributions.terms import Terms, most_paid, paid
from truedigits.algorithms.errors import InputError, located, quoted, suggestion
from truedigits.algorithms.interfaces import Distribution
from truedigits.algorithms.numbers.literals import spelled
from truedigits.algorithms.numbers.reals import roughly
from truedigits.algorithms.treaties.cover import Cover
from truedigits.algorithms.treaties.model import Covered

from ..numbers import number
from ..schema import own_keys, validate, whole_number
from .terms import PROGRAMME_KEYS, TERM_KEYS, LayerKeys, TermKeys, is_unlimited

_MOST_REINSTATEMENTS = 10_000
_CLAIM_TABLES = ("severity", "events", "individual")


class _Aggregate(TermKeys):
    title: str | None = None
    reinstatements: Any = None
    reinstatement_rate: Any = None


class Layer(NamedTuple):
    title: str
    data: Mapping[str, Any]
    """The model of this layer alone."""


def build_cover(gross: Distribution, data: Mapping[str, Any], claims: Sequence[Mapping[str, Any]]) -> Covered:
    """`claims` are the tables that hold the terms on each claim."""
    with located("aggregate."):
        keys = validate(_Aggregate, data)
        if keys.reinstatements is None and keys.reinstatement_rate is not None:
            raise InputError("reinstatement_rate needs `reinstatements`. Add their number.")
        cover = Cover(keys.terms()) if keys.reinstatements is None else _reinstated(keys, _limit_of_a_claim(claims))
        terms = cover.terms
        top = None if gross.largest is None or roughly(gross.mean) is None else gross.largest * gross.step
        if top is not None and terms.deductible and terms.deductible >= top:
            raise InputError(f"deductible is {spelled(terms.deductible)}, and no total is above it. Lower it.")
        if (
            top is not None
            and terms.then
            and not paid(replace(terms, then=replace(terms.then, net=False)).payment, top)
        ):
            raise InputError(f"{'net_of' if terms.then.net else 'ceded_to'} has no layer that a total reaches.")
    return Covered.of(gross, cover, gross.upto, catalogue.solve)


def _reinstated(keys: _Aggregate, each: fmpq) -> Cover:
    if keys.ceded_to is not None or keys.net_of is not None:
        raise InputError(
            "reinstatements belong to one layer. Give each its own [[layer]], without `ceded_to` or `net_of`."
        )
    count, limit = None, None
    if not is_unlimited(keys.reinstatements):
        with located("reinstatements "):
            count = whole_number(keys.reinstatements)
        require(0 <= count <= _MOST_REINSTATEMENTS, "reinstatements", count, f"between 0 and {_MOST_REINSTATEMENTS:,}")
        limit = (count + 1) * each
    if "limit" in keys.model_fields_set and keys.limit != limit:
        size = "unlimited" if limit is None else spelled(limit)
        raise InputError(f"limit contradicts the reinstatements, which make it {size}. Leave it out.")
    terms, rates = keys.model_copy(update={"limit": limit}).terms(), _rates(keys.reinstatement_rate, count)
    if terms.net and rates is not None:
        raise InputError('reinstatement_rate prices the ceded side. Leave it out, or `side = "net"`.')
    return Cover(terms, "unlimited" if count is None else count, rates, each)


def _limit_of_a_claim(claims: Sequence[Mapping[str, Any]]) -> fmpq:
    limits = {_ceded_limit(own_keys(TermKeys, table).terms()) for table in claims}
    if len(limits) != 1 or (limit := limits.pop()) is None:
        raise InputError(
            "reinstatements renew the limit of one layer on each claim. Give the claims one ceded `limit`, the same in "
            "every part, or give each layer its own [[layer]]."
        )
    return limit


def _ceded_limit(terms: Terms) -> fmpq | None:
    """Under a programme it is that of its one layer, even if the policy's own limit keeps a claim from using it up."""
    if terms.then is not None:
        return None if terms.then.net or len(terms.then.layers) > 1 else most_paid(terms.then.ceded)
    return None if terms.net else most_paid(terms.payment)


def _rates(given: object, count: int | None) -> tuple[fmpq, ...] | None:
    if given is None:
        return None
    if count is None and isinstance(given, list | tuple):
        raise InputError("reinstatement_rate must be one number, since the reinstatements are unlimited.")
    count = 1 if count is None else count
    with located("reinstatement_rate "):
        rates = [number(rate) for rate in given] if isinstance(given, list | tuple) else [number(given)] * count
    if len(rates) != count:
        raise InputError(
            f"reinstatement_rate lists {len(rates)} for {count} reinstatements. Give one for each, or for all."
        )
    require(min(rates, default=0) >= 0, "reinstatement_rate", min(rates, default=0), "0 or more")
    return tuple(rates)


def layers_of(data: Mapping[str, Any]) -> list[Layer]:
    """Return a model for each [[layer]] or [[aggregate]], or none if there is neither."""
    several = isinstance(data.get("aggregate"), list | tuple)
    if "layer" in data and several:
        raise InputError("has both [[layer]] and [[aggregate]]. Give each layer its own `aggregate`.")
    key = "aggregate" if several else "layer"
    if key not in data:
        return []
    if not (isinstance(tables := data[key], list | tuple) and tables and all(isinstance(t, Mapping) for t in tables)):
        raise InputError(f"{key} must be one or more tables, each headed [[{key}]].")
    rest, layers = {name: value for name, value in data.items() if name != key}, []
    for i, table in enumerate(tables, 1):
        with located(f"{key} {i}: "):
            own = {**rest, "aggregate": table} if several else _with_layer(rest, table)
        layers.append(Layer(str(table.get("title", f"layer {i}")), own))
    return layers


def _with_layer(data: Mapping[str, Any], layer: Mapping[str, Any]) -> Mapping[str, Any]:
    known = ["title", "aggregate", "step", *TERM_KEYS]
    if unknown := [key for key in layer if key not in known]:
        raise InputError(f"{quoted(unknown[0])[1:-1]} is an unknown key. {suggestion(str(unknown[0]), known)}")
    terms = {key: value for key, value in layer.items() if key not in ("title", "aggregate")}

    def merged(table: object, exposed: bool) -> object:
        if not isinstance(table, Mapping):
            return table
        own = _as_programme(terms) if exposed or table.keys() & LayerKeys.model_fields.keys() else terms
        if table.keys() & PROGRAMME_KEYS and terms.keys() - {"step"}:
            raise InputError("the claim size already has `ceded_to` or `net_of`. Give its layers in one place.")
        if twice := [key for key in own if key in table and key != "step"]:
            raise InputError(f"{twice[0]} is also a key of the claim size. Give it in one place.")
        return {**table, **own}

    if "aggregate" in layer and "aggregate" in data:
        raise InputError("aggregate is also a table of the model. Give it in one place.")
    if terms and not any(name in data for name in (*_CLAIM_TABLES, "compound")):
        raise InputError("needs a claim size for its terms to apply to. Put terms on the total in [[aggregate]].")
    own = {name: merged(table, "exposure" in data) if name in _CLAIM_TABLES else table for name, table in data.items()}
    if isinstance(parts := data.get("compound"), list | tuple):
        own["compound"] = [
            {**p, "severity": merged(p.get("severity"), "exposure" in p)} if isinstance(p, Mapping) else p
            for p in parts
        ]
    return {**own, **{key: layer[key] for key in ["aggregate"] if key in layer}}


def _as_programme(terms: Mapping[str, Any]) -> dict[str, Any]:
    """Return a layer's keys so that they apply to what the policy pays, and do not join the policy's own."""
    if early := [key for key in terms if key not in (*TermKeys.model_fields, "step")]:
        raise InputError(f"{early[0]} would act before the policy's own terms. Give it in the claim size instead.")
    kept = {key: terms[key] for key in ("step", *PROGRAMME_KEYS) if key in terms}
    if len(kept) == len(terms):
        return kept
    if kept.keys() & PROGRAMME_KEYS:
        raise InputError("has terms of its own beside `ceded_to` or `net_of`. List them there as one more layer.")
    key = "net_of" if own_keys(TermKeys, terms).terms().net else "ceded_to"
    return {**kept, key: [{name: terms[name] for name in LayerKeys.model_fields if name in terms}]}
