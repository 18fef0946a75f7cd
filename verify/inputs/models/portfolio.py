"""A portfolio file as obligors. `docs/reference/creditrisk.md` lists the columns."""

import re
from collections.abc import Mapping, Sequence
from itertools import chain
from typing import Annotated, TypeAlias

from flint import fmpq
from pydantic import BeforeValidator

from truedigits.algorithms.creditrisk.banding import Obligor
from truedigits.algorithms.errors import InputError, quoted, suggestion
from truedigits.algorithms.numbers.literals import spelled
from truedigits.algorithms.numbers.reals import ONE, ZERO

from ..numbers import ROUNDING_SLACK
from ..schema import Context, Table
from ..tabular import Column, DataTable
from .data import bounded, role_columns, warn_unmodelled, whole_counts
from .entries import summed
from .unread import doubt_shares

Outcomes: TypeAlias = Sequence[tuple[fmpq, fmpq]]
"""Pairs of a multiple of the exposure that a default may cost, and its probability."""
Ratings: TypeAlias = Mapping[str, tuple[fmpq, fmpq | None]]
"""Each rating's PD, and its standard deviation if that is given."""

_HEADINGS = {
    "exposure": ("exposure", "ead", "exposure at default", "net exposure"),
    "lgd": ("lgd", "loss given default"),
    "pd": ("pd", "probability of default", "default probability", "mean default rate"),
    "pd_sd": ("pd_sd", "pd_std", "pd_stdev", "pd_sigma", "pd_vol", "pd_volatility"),
    "loss_class": ("loss_class", "seniority"),
    "rating": ("rating", "grade", "rating class", "rating grade"),
}
_POOL_SIZES = ("count", "number", "n", "obligors", "number of obligors", "loans", "number of loans", "pool size")
_UNMODELLED = {
    "a horizon other than the PD's": ("maturity", "tenor", "term", "remaining term", "horizon"),
    "correlations of assets": ("correlation", "asset correlation", "rho", "r2", "rsq"),
    "a random LGD, for which there is `losses`": ("lgd_sd", "lgd_std", "lgd_vol", "lgd_variance", "recovery_sd"),
    "recoveries or security": ("recovery", "recovery rate", "rr", "collateral", "guarantee", "guarantor"),
    "a conversion of undrawn amounts": ("ccf", "credit conversion factor", "undrawn"),
    "joint defaults within a group": ("group", "parent", "borrower group", "counterparty group"),
    "migration between ratings": ("spread", "transition", "migration"),
}
_LIKE = {
    "lgd": re.compile(r"lgd|loss.given|severity", re.IGNORECASE),
    "pd_sd": re.compile(r"^pd.*(?:sd|std|dev|vol|sigma)|^(?:sd|std|vol|sigma).*pd", re.IGNORECASE),
}
_HIGH_PD = fmpq(1, 10)
HEADINGS = tuple(heading for headings in _HEADINGS.values() for heading in headings)


class ColumnNames(Table):
    """The file's own headings, where they would not be recognised. With `lgd = false` that column is not read."""

    exposure: str | None = None
    lgd: Annotated[str, BeforeValidator(lambda name: "" if name is False else name)] | None = None
    pd: str | None = None
    pd_sd: str | None = None
    loss_class: str | None = None
    rating: str | None = None
    count: str | None = None


class Portfolio:
    """Reads a table's columns by their role, and keeps note of what it took them for."""

    def __init__(
        self, table: DataTable, names: ColumnNames, ratings: Ratings | None, context: Context, *, pooled: bool
    ) -> None:
        self._table, self._names, self._ratings, self._context, self._pooled = table, names, ratings, context, pooled
        self.size = len(table)
        """The number of obligors."""
        self._roles: dict[Column, str] = {}
        self.notes = context.notes

    def has(self, role: str) -> bool:
        if self._ratings and role == "pd_sd":
            return all(deviation is not None for _, deviation in self._ratings.values())
        return self._find(role) is not None

    def obligors(
        self, sectors: Sequence[str], specific: str | None, losses: Outcomes | Mapping[str, Outcomes] | None, sd: bool
    ) -> list[Obligor]:
        """Return a row's obligor for each row. `sd` says whether PD volatilities are wanted."""
        amounts = self._amounts(stochastic=losses is not None)
        pds, deviations = self._default_rates(sd)
        if self._names.count:
            sizes = whole_counts(self._claim(self._table.column(self._names.count), "`count`"))
            pds, deviations = (
                [n * value for n, value in zip(sizes, column, strict=True)] for column in (pds, deviations)
            )
            self.size = sum(sizes)
        rows = zip(amounts, self._outcomes(losses), pds, deviations, self._weights(sectors, specific), strict=True)
        obligors = [
            Obligor(tuple((amount * share, probability) for share, probability in outcomes), pd, deviation, weights)
            for amount, outcomes, pd, deviation, weights in rows
        ]
        self._doubt_the_unread()
        pools = {'pools of obligors, for which there is `columns.count = "NAME"`': _POOL_SIZES}
        warn_unmodelled(
            self._table, {**_UNMODELLED, **({} if self._pooled else pools)}, list(self._roles), self._context
        )
        return obligors

    def _doubt_the_unread(self) -> None:
        """Warn of a column that may be the LGD, or another of a role that is filled."""
        for column in self._table.unread():
            role = next((role for role, words in _LIKE.items() if words.search(column.name)), None)
            known = any(column.answers_to(*names) for names in _UNMODELLED.values())
            if role is None or known or not column.is_numeric or getattr(self._names, role) is not None:
                continue
            if role == "lgd" and not self.has(role):
                effect = ", so a default costs the whole exposure"
            elif role == "lgd" or not column.answers_to(*HEADINGS):
                effect = ""
            else:
                continue
            self._table.warnings.append(
                f"{column.label} is not read{effect}. If it is the `{role}` you mean, "
                f'set `columns.{role} = "{column.name}"`.'
            )
        alike = [column.name for column in self._table.unread() if any(w.search(column.name) for w in _LIKE.values())]
        doubt_shares(self._table, chain(HEADINGS, alike, *_UNMODELLED.values()))

    def _default_rates(self, sd: bool) -> tuple[list[fmpq], list[fmpq]]:
        """Return each row's PD, and its standard deviation if that is wanted."""
        if self._ratings is None:
            mend = "If the row is a pool and this its expected number of defaults, set `pooled = true`."
            pds = bounded(self._take("pd"), "A PD", None if self._pooled else ONE, mend=mend)
            self._doubt_bare_percentages(pds)
            return pds, bounded(self._take("pd_sd"), "A standard deviation") if sd else [ZERO] * len(pds)
        if own := self._find("pd"):
            raise InputError(f"has {own.label}, and the model has `ratings` too. Keep one of the two.")
        column, found = self._take("rating"), []
        for index, name in enumerate(column.texts):
            if name not in self._ratings:
                known = ", ".join(map(quoted, list(self._ratings)[:30]))
                raise InputError(f"{column.place(index)} holds {quoted(name)}, which is not among the ratings {known}.")
            found.append(self._ratings[name])
        return [pd for pd, _ in found], [(deviation or ZERO) if sd else ZERO for _, deviation in found]

    def _doubt_bare_percentages(self, pds: Sequence[fmpq]) -> None:
        pd, lgd = self._find("pd"), self._find("lgd")
        high = not self._pooled and 2 * sum(value >= _HIGH_PD for value in pds) > len(pds)
        if high and pd and lgd and lgd.in_percent and not pd.in_percent:
            self._table.warnings.append(
                f"{pd.label} is taken as fractions, though {lgd.label} is in percent. If it is too, head it `PD %`."
            )

    def _find(self, role: str) -> Column | None:
        name = getattr(self._names, role)
        if name is not None:
            return self._table.column(name) if name else None
        found = list(dict.fromkeys(filter(None, map(self._table.find, _HEADINGS[role]))))
        if len(found) > 1:
            mend = f'Choose with `columns.{role} = "{found[0].name}"`'
            mend += ", and set `columns.lgd = false` if that is net of recoveries" if role == "exposure" else ""
            raise InputError(f"has the columns {self._table.listed(found)}, and each could be `{role}`. {mend}.")
        return found[0] if found else None

    def _take(self, role: str) -> Column:
        if column := self._find(role):
            return self._claim(column, f"`{role}`")
        wanted = "'exposure', or 'EAD' and 'LGD'" if role == "exposure" else quoted(role)
        raise InputError(
            f"has no column {wanted}. Its columns are {self._table.listed(self._table.columns)}. "
            f'Add it, or name it with `columns.{role} = "NAME"`.'
        )

    def _claim(self, column: Column, role: str) -> Column:
        if column in self._roles:
            raise InputError(f"{column.label} is taken for {self._roles[column]} and again for {role}. Name it once.")
        self._roles[column] = role
        if role in ("`rating`", "`loss_class`"):
            self._table.use(column, dashes_are_plain=True)
        return column

    def _amounts(self, *, stochastic: bool) -> list[fmpq]:
        exposure = self._take("exposure")
        amounts = summed(bounded(exposure, "An exposure"), exposure)
        if self.has("lgd"):
            lgd = self._take("lgd")
            further = ", times a multiple drawn from `losses`" if stochastic else ""
            self.notes.append(f"A default costs {exposure.label} times {lgd.label}{further}.")
            return [amount * share for amount, share in zip(amounts, bounded(lgd, "An LGD", ONE), strict=True)]
        gross = exposure.answers_to("ead") or exposure.answers_to("exposure at default")
        if gross and not stochastic and self._names.lgd is None:
            raise InputError(
                f"has {exposure.label} but no column 'LGD'. Add it, name it with `columns.lgd = \"NAME\"`, "
                "or set `columns.lgd = false` if a default costs the whole exposure."
            )
        return amounts

    def _outcomes(self, losses: Outcomes | Mapping[str, Outcomes] | None) -> list[Outcomes]:
        if not isinstance(losses, Mapping):
            return [losses or [(ONE, ONE)]] * len(self._table)
        column = self._take("loss_class")
        for index, name in enumerate(column.texts):
            if name not in losses:
                raise InputError(
                    f"{column.place(index)} holds {quoted(name)}, which is not in `losses`. {suggestion(name, losses)}"
                )
        return [losses[name] for name in column.texts]

    def _weights(self, sectors: Sequence[str], specific: str | None) -> list[tuple[fmpq, ...]]:
        """Return each row's weights on the sectors. An empty cell is 0."""
        names = [*sectors, *([] if specific is None else [specific])]
        columns = [self._claim(self._table.column(name), "a sector's weights") for name in names]
        values = [bounded(column, "A weight", blank=ZERO) for column in columns]
        weights, short = [], []
        for index, row in enumerate(self._table.rows):
            own = [column[index] for column in values]
            total = sum(own, ZERO)
            if total > 1 + ROUNDING_SLACK:
                raise InputError(
                    f"row {row} has weights that sum to {spelled(total)} over {self._table.listed(columns)}. "
                    "They must sum to at most 1."
                )
            if total < 1 - ROUNDING_SLACK:
                short.append(row)
            weights.append(tuple(weight / max(total, ONE) for weight in own[: len(sectors)]))
        if short and columns:
            self.notes.append(
                f"The weights sum to less than 1 in {len(short):,} of the rows, from row {short[0]}. "
                "The rest went to the specific sector."
            )
        return weights


def read_ratings(table: DataTable) -> Ratings:
    columns = role_columns(
        table, {role: _HEADINGS[role] for role in ("rating", "pd", "pd_sd")}, None, optional=["pd_sd"]
    )
    table.use(columns["rating"], dashes_are_plain=True)
    names, pds = columns["rating"].texts, bounded(columns["pd"], "A PD", ONE)
    deviations = bounded(columns["pd_sd"], "A standard deviation") if "pd_sd" in columns else [None] * len(pds)
    for index, name in enumerate(names):
        if name in names[:index]:
            raise InputError(f"{columns['rating'].place(index)} repeats the rating {quoted(name)}. Keep one row.")
    table.figure = f"The PDs run from {spelled(min(pds))} to {spelled(max(pds))}."
    return dict(zip(names, zip(pds, deviations, strict=True), strict=True))
