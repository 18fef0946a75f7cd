"""The keys for terms on a claim or on a total."""

import math
from collections.abc import Mapping
from dataclasses import replace
from decimal import Decimal
from typing import Annotated, Any, Literal, TypeAlias

from flint import fmpq
from pydantic import PlainValidator

from truedigits.algorithms.distributions.parameters import require, require_positive
from truedigits.algorithms.distributions.severities.composite import Mapped, Restricted, parts_of
from truedigits.algorithms.distributions.severities.law import Law
from truedigits.algorithms.distributions.terms import Programme, Terms, linear
from truedigits.algorithms.errors import InputError, located
from truedigits.algorithms.numbers.literals import spelled
from truedigits.algorithms.numbers.reals import ONE, ZERO, is_zero, roughly

from ..numbers import number
from ..schema import Number, Table, own_keys, validate


def is_unlimited(value: object) -> bool:
    if isinstance(value, str):
        return value.strip().lower() in ("inf", "infinity", "unlimited")
    return isinstance(value, float | Decimal) and value == math.inf


def _end(value: object) -> fmpq | None:
    return None if value is None or is_unlimited(value) else number(value)


End: TypeAlias = Annotated[fmpq | None, PlainValidator(_end)]
"""An amount that may be `inf`, which is read as None."""


class LayerKeys(Table):
    deductible: Number = ZERO
    limit: End = None
    share: Number = ONE


class TermKeys(LayerKeys):
    """Those that the total may have too."""

    side: Literal["ceded", "net"] = "ceded"
    ceded_to: Any = None
    net_of: Any = None

    def terms(self, *, franchise: bool = False) -> Terms:
        terms = Terms(self.deductible, self.limit, self.share, franchise, self.side == "net", self._programme())
        if terms.net and not self.model_fields_set & LayerKeys.model_fields.keys():
            raise InputError('side = "net" needs a deductible, a limit or a share to be net of. Add one.')
        return terms

    def _programme(self) -> Programme | None:
        if self.ceded_to is not None and self.net_of is not None:
            raise InputError("ceded_to and `net_of` are the two sides of a programme. Keep the one that you ask about.")
        key, given = ("ceded_to", self.ceded_to) if self.net_of is None else ("net_of", self.net_of)
        if given is None:
            return None
        tables = [given] if isinstance(given, Mapping) else given
        if not (isinstance(tables, list | tuple) and tables and all(isinstance(table, Mapping) for table in tables)):
            raise InputError(f"{key} must list one or more layers, such as {{deductible = 10, limit = 20}}.")
        layers = []
        for i, table in enumerate(tables):
            with located(f"{key}[{i}]."):
                keys = validate(LayerKeys, table)
                layers.append(Terms(keys.deductible, keys.limit, keys.share))
        programme = Programme(tuple(layers), net=key == "net_of")
        for stretch in programme.ceded:
            if stretch.slope > 1:
                raise InputError(
                    f"{key} cedes {spelled(100 * stretch.slope)}% of what lies just above {spelled(stretch.low)}. "
                    "Move the layers apart, or give them shares."
                )
        return programme


class _Terms(TermKeys):
    multiplier: Number = ONE
    shift: Number = ZERO
    above: Number | None = None
    below: End = None
    inflation: Number = ZERO
    franchise: bool = False
    per: Literal["loss", "payment"] = "loss"


TERM_KEYS = tuple(_Terms.model_fields)
PROGRAMME_KEYS = ("ceded_to", "net_of")


def given_between(law: Law, low: fmpq | None, high: fmpq | None, complaint: str) -> Law:
    if low is None and high is None:
        return law
    if (low is not None and high is not None and low >= high) or is_zero(
        roughly(lambda: parts_of(law).between(low, high).mass())
    ):
        raise InputError(f"{complaint}: none lies in that range. Change it.")
    return Restricted(law, low, high)


def with_terms(law: Law, data: Mapping[str, Any]) -> Law:
    keys = own_keys(_Terms, data)
    if keys.multiplier != 1:
        require_positive(multiplier=keys.multiplier)
        law = Mapped(law, linear(keys.multiplier), f"{spelled(keys.multiplier)} times {{}}")
    if keys.shift:
        segments, atoms = roughly(lambda: parts_of(law))
        least = min([*atoms.amounts[:1], *(segment.start for segment in segments)])
        require(keys.shift >= -least, "shift", keys.shift, f"at least {spelled(-least)}, so that no claim is negative")
        law = Mapped(law, linear(ONE, keys.shift), f"{{}} {'+' if keys.shift > 0 else '-'} {spelled(abs(keys.shift))}")
    named = " and ".join(key for key in ("above", "below") if key in data)
    law = given_between(law, keys.above, keys.below, f"{named} leaves no claim")
    if keys.inflation:
        require(keys.inflation > -1, "inflation", keys.inflation, "above -1")
        law = Mapped(law, linear(1 + keys.inflation), f"{{}} inflated by {spelled(100 * keys.inflation)}%")
    terms = keys.terms(franchise=keys.franchise)
    if terms == Terms(franchise=keys.franchise) and keys.per == "loss":
        return law
    _require_reached("deductible", keys.deductible, law)
    if keys.per == "payment":
        law = Restricted(law, keys.deductible, None)
    if terms.then is not None:
        lowest = min(layer.deductible for layer in terms.then.layers)
        key = "net_of" if terms.then.net else "ceded_to"
        _require_reached(f"{key}'s lowest deductible", lowest, Mapped(law, replace(terms, then=None).payment, ""))
    return Mapped(law, terms.payment, f"{{}}, {terms.describe(per_payment=keys.per == 'payment')}")


def _require_reached(key: str, deductible: fmpq, law: Law) -> None:
    if is_zero(roughly(lambda: law.tail(deductible))):
        top = "" if law.largest is None else f" The largest is {spelled(law.largest)}."
        raise InputError(f"{key} is {spelled(deductible)}, and no loss is above it.{top} Lower it.")
