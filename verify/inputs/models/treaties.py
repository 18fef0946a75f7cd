"""The [aggregate] table, and several layers in one model."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from flint import fmpq

from truedigits.algorithms import catalogue
from truedigits.algorithms.distributions.parameters import require
from truedigits.algorithms.errors import InputError, located, quoted, suggestion
from truedigits.algorithms.interfaces import Distribution
from truedigits.algorithms.numbers.literals import spelled
from truedigits.algorithms.numbers.reals import roughly
from truedigits.algorithms.treaties.cover import Cover
from truedigits.algorithms.treaties.model import Covered

from ..numbers import number
from ..schema import Whole, own_keys, validate
from .severity import TERM_KEYS, TermKeys

_MOST_REINSTATEMENTS = 10_000
_CLAIM_TABLES = ("severity", "events", "individual")


class _Aggregate(TermKeys):
    title: str | None = None
    reinstatements: Whole | None = None
    reinstatement_rate: Any = None


class Layer(NamedTuple):
    title: str
    data: Mapping[str, Any]
    """The model of this layer alone."""


def build_cover(gross: Distribution, data: Mapping[str, Any], claims: Sequence[Mapping[str, Any]]) -> Covered:
    """`claims` are the tables that hold the terms on each claim."""
    with located("aggregate."):
        keys = validate(_Aggregate, data)
        terms, rates = keys.terms(), None
        if keys.reinstatements is not None:
            count = keys.reinstatements
            require(
                0 <= count <= _MOST_REINSTATEMENTS, "reinstatements", count, f"between 0 and {_MOST_REINSTATEMENTS:,}"
            )
            limit = (count + 1) * _limit_of_a_claim(claims)
            if keys.limit not in (None, limit):
                raise InputError(f"limit contradicts the reinstatements, which make it {spelled(limit)}. Leave it out.")
            terms, rates = replace(terms, limit=limit), _rates(keys.reinstatement_rate, count)
        elif keys.reinstatement_rate is not None:
            raise InputError("reinstatement_rate needs `reinstatements`. Add their number.")
        if terms.net and rates is not None:
            raise InputError('reinstatement_rate prices the ceded side. Leave it out, or `side = "net"`.')
        if terms.net and terms.limit is None and not terms.deductible and terms.share == 1:
            raise InputError('side = "net" needs a deductible, a limit or a share to be net of. Add one.')
        top = None if gross.largest is None or roughly(gross.mean) is None else gross.largest * gross.step
        if top is not None and terms.deductible and terms.deductible >= top:
            raise InputError(f"deductible is {spelled(terms.deductible)}, and no total is above it. Lower it.")
    return Covered.of(gross, Cover(terms, keys.reinstatements, rates), gross.upto, catalogue.solve)


def _limit_of_a_claim(claims: Sequence[Mapping[str, Any]]) -> fmpq:
    each = [own_keys(TermKeys, table) for table in claims]
    limits = {None if keys.limit is None or keys.side == "net" else keys.limit * keys.share for keys in each}
    if len(limits) != 1 or (limit := limits.pop()) is None:
        raise InputError(
            "reinstatements renew the limit on each claim, so every claim size needs the same ceded `limit`."
        )
    return limit


def _rates(given: object, count: int) -> tuple[fmpq, ...] | None:
    if given is None:
        return None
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

    def merged(table: object) -> object:
        if not isinstance(table, Mapping):
            return table
        if twice := [key for key in terms if key in table and key != "step"]:
            raise InputError(f"{twice[0]} is also a key of the claim size. Give it in one place.")
        return {**table, **terms}

    if "aggregate" in layer and "aggregate" in data:
        raise InputError("aggregate is also a table of the model. Give it in one place.")
    if terms and not any(name in data for name in (*_CLAIM_TABLES, "compound")):
        raise InputError("needs a claim size for its terms to apply to. Put terms on the total in [[aggregate]].")
    own = {name: merged(table) if name in _CLAIM_TABLES else table for name, table in data.items()}
    if isinstance(parts := data.get("compound"), list | tuple):
        own["compound"] = [{**p, "severity": merged(p.get("severity"))} if isinstance(p, Mapping) else p for p in parts]
    return {**own, **{key: layer[key] for key in ["aggregate"] if key in layer}}
