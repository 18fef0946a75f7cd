"""The [individual] table."""

from collections import Counter
from collections.abc import Mapping
from typing import Any, Literal

from flint import fmpq

from truedigits.algorithms.continuous.policies import Group
from truedigits.algorithms.distributions.parameters import require_positive
from truedigits.algorithms.distributions.terms import paid
from truedigits.algorithms.errors import InputError, located
from truedigits.algorithms.individual.model import Individual, Policies
from truedigits.algorithms.numbers.literals import common_measure, spelled
from truedigits.algorithms.numbers.reals import ONE, ZERO

from ..schema import Context, Number, validate
from ..tabular import ReadOptions
from ..tabular.masses import float_of
from ..tabular.options import Label
from .compound import check_upto
from .data import bounded, opened, role_columns, whole_counts
from .entries import doubt_the_counts, summed
from .terms import TermKeys
from .unread import doubt_a_count, doubt_shares

_ROLES = {
    "q": ("q", "qx", "probability", "prob", "claim probability", "mortality", "mortality rate"),
    "amount": ("amount", "sum insured", "sum assured", "sum at risk", "amount at risk", "benefit", "face amount"),
    "count": (
        *("count", "n", "policies", "number of policies", "no of policies", "policy count"),
        *("lives", "number of lives", "no of lives", "headcount", "members"),
    ),
}
_OWN_LATTICE = 4096  # points


class _Individual(ReadOptions, TermKeys):
    portfolio: str
    step: Number | None = None
    discretize: Literal["rounding", "lower", "upper"] = "rounding"
    columns: dict[str, Label] | None = None


def build_individual(data: Mapping[str, Any], upto: int | None, context: Context) -> Individual:
    check_upto(upto)
    with located("individual."):
        keys = validate(_Individual, data)
        payment, written = keys.terms().payment, keys.step
        if written is not None:
            require_positive(step=written)
        with opened(
            "portfolio", keys.portfolio, keys, [name for names in _ROLES.values() for name in names], context
        ) as table:
            columns = role_columns(table, _ROLES, keys.columns, optional=["count"])
            chances = bounded(columns["q"], "A probability", ONE)
            amounts = summed(bounded(columns["amount"], "An amount"), columns["amount"])
            sizes = whole_counts(columns["count"]) if "count" in columns else [1] * len(table)
            if "count" in columns:
                doubt_the_counts(columns["count"], columns["amount"])
            else:
                doubt_a_count(table)
            doubt_shares(table, ())
            insured = sum((size * amount for size, amount in zip(sizes, amounts, strict=True)), ZERO)
            table.figure = f"The {sum(sizes):,} policies insure {float_of(insured):,.12g} in all."
        tally: Counter[tuple[fmpq, fmpq]] = Counter()
        for q, amount, size in zip(chances, amounts, sizes, strict=True):
            tally[q, paid(payment, amount)] += size
        groups = [Group(q, amount, size) for (q, amount), size in tally.items() if q and amount and size]
        if not groups and keys.deductible:
            raise InputError(f"deductible is {spelled(keys.deductible)}, and no policy is above it. Lower it.")
    used = ", ".join(f"{role} in {column.label}" for role, column in columns.items())
    idle = sum(sizes) - sum(group.size for group in groups)
    context.notes.append(
        f"The portfolio has {used}." + (f" Left out are {idle:,} policies that cannot claim." if idle else "")
    )
    grain = common_measure(group.amount for group in groups) or ONE
    if written is None and max((group.amount for group in groups), default=ZERO) <= _OWN_LATTICE * grain:
        written = grain
    step = context.step(written)
    rule = "rounding" if context.lattice and context.lattice.forced else keys.discretize
    return Individual(Policies(groups, step, rule), upto or 0, step, written is None and context.lattice is None)
