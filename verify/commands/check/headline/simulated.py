"""A file of simulated annual totals, as the headline figures that follow from it."""

import re
from collections import defaultdict
from collections.abc import Sequence
from decimal import Decimal, localcontext

import numpy as np
from flint import fmpq

from truedigits.algorithms.errors import InputError, located, quoted, require_whole
from truedigits.algorithms.numbers.literals import as_decimal, decimal_context

from ....inputs.schema import whole_number
from ....inputs.tabular import Column, DataTable, SeriesOptions
from ....inputs.tabular.headings import X_NAMES, multiple_in, suggests_money
from ....inputs.tabular.masses import may_be_pandas_heading
from .figures import AMOUNTS, Figure, Quoted
from .labels import OCCURRENCE

YEARS = (
    "year",
    "simulation",
    "trial",
    "sim",
    "period",
    "iteration",
    "scenario",
    "run",
    "sim year",
    "year id",
    "sample",
)
_SUMS = ("s", "sum", "agg", "aggregate", "total claims", "aggregate claims")
_NO_TOTAL = re.compile(
    r"(?<![a-z])(?:n|no|num|number|count|freq|frequency|max|maximum|largest)(?![a-z])", re.IGNORECASE
)
_FEWEST = 10
_CONVINCING = 100
_SAMPLE = 2000
_DIGITS = decimal_context(12)


def read_simulations(simulations: object) -> int | None:
    if simulations is None:
        return None
    with located("simulations "):
        years = whole_number(simulations.replace(",", "") if isinstance(simulations, str) else simulations)
    require_whole("simulations", years, _FEWEST)
    if years > 10**12:
        raise InputError("simulations must be at most 1e12. Leave it out for figures that were not simulated.")
    return years


def read_totals(table: DataTable, options: SeriesOptions, levels: Sequence[fmpq], years: int | None) -> Quoted | None:
    """Return the figures of the simulated years, or None if the table holds the values at points."""
    numberings = [column for column in table.columns if column.answers_to(*YEARS)]
    year = max(numberings, key=lambda column: len(set(column.texts[:_SAMPLE])), default=None)
    column = _totals_column(table, options, year, asked=years is not None)
    if column is None or (years is None and not _looks_simulated(column, year)):
        return None
    table.applies_multiples = True
    totals = column.decimals()
    if (
        wrong := next((i for i, total in enumerate(totals) if not (total.is_finite() and total >= 0)), None)
    ) is not None:
        raise InputError(f"{column.place(wrong)} holds {quoted(column.texts[wrong])}. A total must be 0 or more.")
    if may_be_pandas_heading(column) and years == len(totals) - 1:
        del totals[0]
        table.warnings.append(f"Row {table.rows[0]} is taken as the heading that pandas writes.")
    if (
        len(totals) > _FEWEST
        and totals[-1]
        and abs(float(sum(totals[:-1], Decimal(0)) / totals[-1]) - 1) < 1e-6
        and not year
    ):
        del totals[-1]
        table.warnings.append(f"Row {table.rows[-1]} is the sum of the others, and is left out as their total.")
    half = Decimal(5).scaleb(min(0, *(int(total.as_tuple().exponent) for total in totals[:_SAMPLE])) - 1)
    with localcontext(decimal_context(60)):
        totals = _by_year(totals, year) if year else totals
        years = _number_of_years(table, len(totals), year, years)
        figures = _figures(sorted(totals), years, levels, half)
    for other in table.unread() if not options.column else ():
        if other.is_numeric and not (other is table.row_names or other.counts_rows or _is_no_total(other)):
            table.warnings.append(f"{other.label} is not judged. The totals are taken from {column.label}.")
    absent = f" The {years - len(totals):,} years that it leaves out have no loss." if len(totals) < years else ""
    table.figure = f"They are taken as the totals of {years:,} years, with a mean of {figures[0].value:,.7g}.{absent}"
    return Quoted([figure._replace(multiple=multiple_in(column.name)) for figure in figures], years, table)


def _totals_column(table: DataTable, options: SeriesOptions, year: Column | None, *, asked: bool) -> Column | None:
    if options.x_column not in (None, "none") or any(column.quantities for column in table.columns):
        return None
    if options.column:
        return table.column(options.column)
    numeric = [column for column in table.columns if column.is_numeric and column not in (table.row_names, year)]
    numeric = [c for c in numeric if len(numeric) == 1 or not (c.counts_rows or OCCURRENCE.search(c.name))]
    numeric = [c for c in numeric if not _is_no_total(c)] or numeric
    named = [c for c in numeric if c.answers_to(*AMOUNTS, *_SUMS)] or [c for c in numeric if suggests_money(c.name)]
    if len(choices := named or numeric) != 1 and asked:
        option = options.spelt("column", "NAME")
        raise InputError(f"has no one column of totals among {table.listed(table.columns)}. Give {option}.")
    return choices[0] if len(choices) == 1 else None


def _is_no_total(column: Column) -> bool:
    """Whether a column has the number of a year's claims, or the largest of them."""
    few = all(text.isdigit() and len(text) < 5 for text in column.texts[:_SAMPLE])
    return bool(_NO_TOTAL.search(column.name)) or (few and column.answers_to("claims", "losses", "events"))


def _looks_simulated(column: Column, year: Column | None) -> bool:
    """Whether the values are too large for probabilities, and either are said to be totals or are as rough as draws."""
    table = column.table
    try:
        values = np.array([float(column.decimal(i)) for i in range(min(len(table), _SAMPLE))])
    except InputError:
        return False
    if len(values) < _CONVINCING or (not year and len(set(np.diff(values).round(9))) == 1):  # as a column of x is
        return False
    if not ((values >= 0) & (values < 1e30)).all() or values.max() < 1.01:
        return False
    others = [each for each in table.columns if each not in (column, year, table.row_names)]
    if year or (not others and (column.answers_to(*AMOUNTS[:-1]) or suggests_money(column.name))):
        return True
    if any(each.answers_to(*X_NAMES) for each in others) or values.sum() < 101:
        return False
    ranks = np.searchsorted(np.sort(values), values).astype(float)
    return bool(ranks[1:].std() * ranks[:-1].std() and abs(np.corrcoef(ranks[1:], ranks[:-1])[0, 1]) < 0.3)


def _by_year(totals: list[Decimal], year: Column) -> list[Decimal]:
    year.table.use(year, dashes_are_plain=True)
    if len(set(year.texts)) == len(totals):
        return totals
    sums: dict[str, Decimal] = defaultdict(Decimal)
    for name, amount in zip(year.texts, totals, strict=True):
        sums[name] += amount
    year.table.warnings.append(f"{year.label} repeats years, so the rows are taken as events and added up by year.")
    return list(sums.values())


def _number_of_years(table: DataTable, listed: int, year: Column | None, years: int | None) -> int:
    if years is not None:
        if listed > years or (listed < years and not year):
            raise InputError(
                f"has {listed:,} totals, and simulations is {years:,}. Make them agree, or number the years."
            )
        return years
    numbers = year.whole_numbers() if year else None
    if year and numbers and max(numbers) - min(numbers) >= listed:
        raise InputError(f"{year.label} leaves years out. Give their whole number with `--simulations N`.")
    table.warnings.append(
        f"The values are taken as the totals of {listed:,} simulated years. To say so, give `--simulations {listed}`."
    )
    return listed


def _figures(ordered: list[Decimal], years: int, levels: Sequence[fmpq], half: Decimal) -> list[Figure]:
    """The years that are not among the `ordered` totals had no loss."""
    absent, mean = years - len(ordered), sum(ordered, Decimal(0)) / years
    figures = [Figure("mean", None, _DIGITS.plus(mean), half)]
    for level in levels:
        rank = int((level * years).ceil()) - absent
        var, above = (ordered[rank - 1], ordered[rank:]) if rank > 0 else (Decimal(0), ordered)
        tvar = var + (sum(above, Decimal(0)) - len(above) * var) / years / as_decimal(1 - level, decimal_context(60))
        figures += [Figure("VaR", level, var, half), Figure("TVaR", level, _DIGITS.plus(tvar), half)]
    variance = sum((total * total for total in ordered), Decimal(0)) / years - mean * mean
    return [*figures, Figure("sd", None, _DIGITS.sqrt(max(variance, Decimal(0))), half)]
