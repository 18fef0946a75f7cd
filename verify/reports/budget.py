"""What a report says of its error budget."""

from collections.abc import Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal
from functools import partial
from typing import TYPE_CHECKING, Any

import pandas as pd

from truedigits.algorithms.numbers.literals import decimal_context
from truedigits.algorithms.text import counted, percent

from ..harness.budget import WARNING_ABOVE, Budget
from ..harness.gaps import Gap
from .layout import MISSING, short
from .page import Grid, Listing, Picture, Section, Verdict
from .wording import measure_name

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SHOWN_POINTS = 6
METHOD = (
    "The bounds come from closed forms or the model's Laplace transform, and cover all discretisation, truncation and "
    "rounding. They assume stated bounds on the errors of the FFT, exp and log of float64. An estimate is not proved."
)


def summary_fields(budget: Budget | None, limit: Decimal | None) -> dict[str, Any]:
    if budget is None:
        return {"max_lattice_error": limit, "lattice_passed": None if limit is None else True}
    return {
        "lattice_error": budget.error,
        "lattice_error_bound": budget.bound,
        "truncation_error": budget.truncation,
        "rounding_error": budget.rounding,
        "max_lattice_error": limit,
        "lattice_passed": budget.within_limit,
    }


def name_of(gap: Gap) -> str:
    if gap.x is not None:
        return f"the value at x = {gap.x}"
    return f"the {gap.measure}" if gap.level is None else measure_name(gap.measure, gap.level)


def qualified(verdict: Verdict, budget: Budget) -> Verdict:
    """Return the verdict with the three errors, the largest first."""
    good = None if verdict.good and warnings(budget) else verdict.good
    good = False if budget.within_limit is False else good
    if budget.error is None:
        return Verdict(verdict.word, f"{verdict.text} That is on the lattice, whose own error is not known.", good)
    parts = {"the lattice": budget.error, "truncation": budget.truncation, "rounding": budget.rounding}
    ranked = sorted(((name, size) for name, size in parts.items() if size is not None), key=lambda p: -_size(p[1]))
    (first, size), *others = ranked
    rest = " and ".join(f"{name} {percent(part) if part else 'nothing'}" for name, part in others)
    rest = rest.replace(f"{others[0][0]} ", f"{others[0][0]} costs ", 1)
    if first == "the lattice" and size:
        text = (
            f"The lattice is the largest error: it puts {_moves(budget)}, while {rest}. On the lattice: {verdict.text}"
        )
    elif first == "truncation":
        text = f"Truncation is the largest error, at {percent(size)}, while {rest}. As far as they go: {verdict.text}"
    else:
        text = f"{verdict.text} " + (
            f"Rounding is the largest error, at {percent(size)}, while {rest}." if size else ""
        )
    return Verdict(verdict.word, text.rstrip(), good)


def _size(error: Decimal) -> float:
    return float("inf") if error.is_nan() else abs(float(error))


def _moves(budget: Budget) -> str:
    """Name the figure that is furthest off, and the VaR that is."""
    named = dict.fromkeys(gap for gap in (_headline(budget), budget.worst) if gap and gap.error)
    return " and ".join(
        f"{name_of(gap)} {_direction(gap)}" for gap in sorted(named, key=lambda gap: gap is not budget.worst)
    )


def _headline(budget: Budget) -> Gap | None:
    """Return the VaR that a reader would quote: at 0.995 if it is there, and otherwise the one furthest off."""
    quantiles = [gap for gap in budget.gaps if gap.measure == "VaR" and gap.error]
    return max(quantiles, key=lambda gap: (gap.level == Decimal("0.995"), gap.size), default=budget.worst)


def _direction(gap: Gap) -> str:
    assert gap.error is not None
    if gap.error.is_infinite():
        return "above its true value of 0"
    proved = gap.least >= gap.error.copy_abs() / 2
    hedge = "an estimated " if not proved else "" if gap.x is None else "about "
    return f"{hedge}{percent(gap.error)} too {'low' if gap.error < 0 else 'high'}"


def warnings(budget: Budget) -> list[str]:
    said = []
    if budget.coarse:
        headline = _headline(budget)
        gap = headline if headline and headline.size > WARNING_ABOVE else budget.worst
        assert gap is not None
        truth = f"an estimated {short(gap.estimate, 4)}" if gap.lower is None else _between(gap)
        said.append(
            f"The lattice error is above 0.5%, so these are not the model's figures. Without the lattice, "
            f"{name_of(gap)} is {truth}; on it, {short(gap.reference)}."
        )
    elif all(gap.lower is None and gap.estimate is None for gap in budget.gaps):
        said.append("The claims were discretised, and what that costs this model has no bound. Try a shorter step.")
    elif wide := _too_wide(budget):
        which = name_of(wide[0]) + (f" and {counted(len(wide) - 1, 'other')}" if len(wide) > 1 else "")
        said.append(
            f"The bracket is too wide to judge the lattice, for {which}. Its error may be above 0.5% there. "
            "--max-lattice-error spends more time on it."
        )
    if budget.limit is not None and not budget.within_limit:
        fault = (
            "is above" if any(gap.least > budget.limit for gap in budget.gaps) else "could not be proved to be within"
        )
        said.append(f"The lattice error {fault} the {percent(budget.limit)} that is allowed.")
    return said


def _too_wide(budget: Budget) -> list[Gap]:
    """Return the figures whose bracket leaves 0.5% open, but for points that lie between two that are judged."""
    tried = [gap for gap in budget.gaps if gap.counts and (gap.lower is not None or gap.x is None)]
    last = max((gap.x for gap in tried if gap.x is not None and gap.error is not None), default=-1)
    first = min((gap.x for gap in tried if gap.x is not None and gap.error is not None), default=0)
    skipped = {gap for gap in tried if gap.x is not None and gap.error is None and gap.lower and first < gap.x < last}
    return [gap for gap in tried if gap not in skipped and gap.most > WARNING_ABOVE]


def _between(gap: Gap) -> str:
    lower, upper = ends(gap.lower, gap.upper, 8)
    return lower if lower == upper else f"between {lower} and {upper}"


def ends(lower: Decimal | None, upper: Decimal | None, digits: int = 10) -> tuple[str, str]:
    """Return a bracket's ends, rounded outwards."""

    def end(value: Decimal | None, rounding: str) -> str:
        context = decimal_context(digits)
        context.rounding = rounding
        return MISSING if value is None else short(context.plus(value), digits)

    return end(lower, ROUND_FLOOR), end(upper, ROUND_CEILING)


def sections(budget: Budget | None) -> list[Section]:
    if budget is None or not (
        gaps := [gap for gap in budget.gaps if gap.lower is not None or gap.estimate is not None]
    ):
        return []
    if gaps[0].x is not None:
        known = [gap for gap in gaps if gap.error is not None] or gaps
        spread = {known[round(i * (len(known) - 1) / (_SHOWN_POINTS - 1))] for i in range(_SHOWN_POINTS)}
        shown = sorted(spread | {budget.worst or known[0]}, key=lambda gap: gap.x or 0)
    else:
        shown = gaps
    cells = pd.DataFrame(list(map(_cells, shown)), columns=["", "lattice", "model, from", "to", "lattice error"])
    table = pd.DataFrame(
        [{"figure": _label(gap), "reference": gap.reference, **gap.columns} for gap in shown], dtype=object
    )
    proved = gaps[0].lower is not None
    caption = METHOD if proved else "Nothing is proved of the model without its lattice. The errors are estimates."
    flagged = [gap.size > WARNING_ABOVE for gap in shown]
    above = "Without the lattice, " + ("proved bounds:" if proved else "estimates alone:")
    return [
        Listing("Without the lattice", table, caption, cells, flagged, [Grid(cells, left=1, width=100, above=above)]),
        Picture("Error budget", partial(_draw, budget, gaps), "A bar spans what is proved of a lattice error."),
    ]


def _label(gap: Gap) -> str:
    return measure_name(gap.measure, gap.level) if gap.x is None else f"x = {gap.x}"


def _cells(gap: Gap) -> list[str]:
    error = gap.error
    signed = MISSING if error is None else ("-" if error < 0 else "+" if error else "") + percent(error)
    return [_label(gap), short(gap.reference), *ends(gap.lower, gap.upper), signed]


def _draw(budget: Budget, gaps: Sequence[Gap], figure: "Figure") -> None:
    from .media import budget_plot

    parts = {"lattice": budget.error, "truncation": budget.truncation, "rounding": budget.rounding}
    budget_plot.draw(figure, parts, [gap for gap in gaps if gap.counts], _label)
