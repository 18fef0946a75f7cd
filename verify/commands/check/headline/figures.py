"""Headline figures as a vendor's table gives them."""

import re
from collections.abc import Iterator, Sequence
from decimal import Decimal
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

from flint import fmpq

from truedigits.algorithms.errors import InputError, quoted

from ....inputs.tabular import Column, DataTable, SeriesOptions
from ....inputs.tabular.cells import Grid, Row, named_rows
from ....inputs.tabular.headings import INDEX, key, multiple_in, without_unit
from ....inputs.tabular.layout import upright
from ....inputs.tabular.numerals import numeral
from ..printing import printing_of
from .arrangement import LABELS, with_figures_apart, with_groups, with_levels_down, without_range
from .labels import NAMES, OCCURRENCE, WITH_LEVEL, Label, label_of, measures_in
from .levels import KEYS, figures_in, gives_again, is_given, levels_in, restates, significant, unrounded

_LAYERS = ("layer", "treaty", "cover")
AMOUNTS = ("loss", "amount", "aep", "aep loss", "aggregate loss", "annual loss", "total", "total loss", "value")
_NEGATION = re.compile(r"\b(?:no|not|without|except|excl\w*|see|separate\w*|other)\b", re.IGNORECASE)
_HEADINGS = (*(name for names in KEYS.values() for name in names), *LABELS, *_LAYERS, *AMOUNTS, *NAMES)
_LONGEST = 2000  # rows


class Figure(NamedTuple):
    measure: str
    level: fmpq | None
    value: Decimal
    allowance: Decimal
    """Half a unit in its last printed place."""
    layer: int | None = None
    multiple: int = 0
    """The power of ten that its heading names. The model may be in that unit or not."""


class Quoted(NamedTuple):
    figures: list[Figure]
    simulations: int | None
    table: DataTable


def read_figures(
    grid: Grid, options: SeriesOptions, quantity: str, layers: Sequence[str], simulations: int | None
) -> Quoted | None:
    """Return the figures, or None if the table holds the values at points. `layers` are the model's titles."""
    if len(grid.rows) > _LONGEST or options.x_column or options.x_unit:
        return None
    grid = grid._replace(mark=None if grid.delimiter == ";" else ".")  # the wrong mark could not let a figure pass
    rest, apart = with_figures_apart(without_range(with_groups(grid)))
    unplaced = bare = None
    for candidate in (with_levels_down(rest), upright(rest)):
        try:
            table = DataTable(candidate, options, _HEADINGS, totals=False)
        except InputError:
            continue
        if (reader := _Reader(table, options, layers)).holds_figures(quantity):
            figures = reader.figures()
            figures += _beside(table, apart, figures)
            return Quoted(_distinct(figures, options), simulations, table) if figures else None
        unplaced, bare = unplaced or reader.without_levels(), bare or reader.without_figures()
    if unplaced:
        raise InputError(f"has no level for {unplaced.label}. Add a column `level` or `return period`.")
    if bare:
        raise InputError(f"has no figures beside the levels in {bare.label}. Add a column such as `VaR`.")
    return None


def _beside(table: DataTable, rows: list[Row], others: Sequence[Figure]) -> list[Figure]:
    """Return the figures on rows of their own. One with no unit has the table's, unless it dwarfs the `others`."""
    if not rows:
        return []
    small = DataTable(table.grid._replace(rows=[Row(0, ["figure", "value"]), *rows]), table.options, totals=False)
    table.figure += f"Further figures are in {named_rows(small.rows)}."
    found = _Reader(small, SeriesOptions(), ()).figures()
    if any(without_unit(row.cells[0]) != row.cells[0] for row in rows):  # they name their own unit
        return found
    multiple = max(figure.multiple for figure in others)
    most = 10 * max(figure.value for figure in others if figure.multiple == multiple)
    return [figure._replace(multiple=multiple if figure.value <= most else 0) for figure in found]


def _distinct(figures: list[Figure], options: SeriesOptions) -> list[Figure]:
    found: dict[object, Figure] = {}
    for figure in figures:
        first = found.setdefault((figure.measure, figure.level, figure.layer), figure)
        if first.value != figure.value:
            raise InputError(
                f"gives both {first.value} and {figure.value} for one {figure.measure}. Keep one, choose with "
                f"{options.spelt('column', 'NAME')}, or add a column `layer` if the model has layers."
            )
    return list(found.values())


class _Reader:
    """A figure's measure, level and layer may each come from its row or from its column."""

    def __init__(self, table: DataTable, options: SeriesOptions, layers: Sequence[str]) -> None:
        self._table, self._options, self._titles = table, options, list(layers)
        table.applies_multiples = True
        keyed = ((kind, c) for kind, names in KEYS.items() for c in table.columns if c.answers_to(*names))
        self._keys: Column | None
        self._kind, self._keys = next(keyed, ("", None))
        self._layers = next((column for column in table.columns if column.answers_to(*_LAYERS)), None)
        others = [column for column in table.columns if column not in (self._keys, self._layers)]
        self._labels = next((column for column in others if 2 * _named_share(column) >= 1), None)
        others = [column for column in others if column not in (self._labels, table.row_names)]
        self._others = [column for column in others if any(map(numeral, column.texts))]
        self._blank = [c for c in others if c not in self._others and (label := label_of(c.name)) and label.measure]
        """Those that are headed as figures, and have no number."""
        self._named = {c: label for c in self._others if (label := label_of(c.name)) and not OCCURRENCE.search(c.name)}
        self._again = [c for c in self._others if self._keys and gives_again(c, self._keys, self._kind)]
        self._named = {column: label for column, label in self._named.items() if column not in self._again}
        names = table.row_names
        if not (self._keys or self._labels) and names and not names.counts_rows and all(map(numeral, names.texts)):
            quantiles = all(text.startswith("0.") for text in names.texts) and table.find(*AMOUNTS[:-1])
            if quantiles or self.without_levels():
                self._kind, self._keys = "names", names

    def without_levels(self) -> Column | None:
        """Return a column such as `TVaR` in a table that has no values at points."""
        if any(column.quantities for column in self._table.columns) or self._options.column:
            return None
        return next((column for column, label in self._named.items() if label.measure in WITH_LEVEL), None)

    def without_figures(self) -> Column | None:
        """Return a column of levels or return periods that has no numbers beside it."""
        alone = self._kind in ("level", "period") and not self._others and not self._options.column
        return self._keys if alone else None

    def holds_figures(self, quantity: str) -> bool:
        rows = [label_of(text) for column in (self._labels, self._keys) if column for text in column.texts]
        measures = {label.measure for label in (*self._named.values(), *rows) if label}
        if self._others and measures & set(WITH_LEVEL):
            return bool(self._keys or self._labels or any(label.level for label in self._named.values()))
        if self._kind == "cumulative":
            return self._is_by_level()
        own = [column for column in self._table.columns if quantity in column.quantities]
        has_x = any(column.answers_to("x", *INDEX) for column in self._others)
        if own and (has_x or self._kind != "period" or not own[0].answers_to(*KEYS["probability"])):
            return False
        if self._kind == "exceedance" or (self._keys and self._keys.answers_to("aep")):
            assert self._keys is not None
            self._kind = "exceedance"  # a curve at round chances, and not a survival function at round amounts
            return all(figures_in(text) <= 3 for text in self._keys.texts)
        if self._kind == "percentile" and self._keys and self._keys.position > 1 and not self._again:
            return bool(self._others) and all(figures_in(text) <= 4 for text in self._keys.texts)  # or else a cdf
        if self._kind in ("level", "period", "percentile", "names"):
            return bool(self._others)
        if self._labels and len(self._others) == 1 and all(label and label.level for label in rows):
            return self._labels is self._table.row_names or not self._labels.is_numeric
        return bool(self._others and measures - {None, "premium"} and (self._labels or len(self._table) == 1))

    def _is_by_level(self) -> bool:
        """Whether round probabilities come first, with uneven amounts beside them. No cdf is listed so."""
        if self._keys is not self._table.columns[0] or len(self._others) != 1 or len(self._table) < 3:
            return False
        try:
            amounts = [self._others[0].number(i) for i in range(len(self._table))]
        except InputError:
            return False
        even = len({after - before for before, after in pairwise(amounts)}) == 1
        return not even and all(re.fullmatch(r"9*(?:[1-8]5?)?", significant(text)) for text in self._keys.texts)

    def figures(self) -> list[Figure]:
        table, rows = self._table, self._row_labels()
        layers = (
            [self._layer(text, self._layers, i) for i, text in enumerate(self._layers.texts)] if self._layers else None
        )
        occurrences = {i for column in table.columns for i, text in enumerate(column.texts) if OCCURRENCE.search(text)}
        words = [cell for row in table.grid.rows for cell in row.cells]
        if any(map(OCCURRENCE.search, table.prose)) and not re.search(r"(?i)\baep|aggregate", " ".join(words)):
            raise InputError(
                "says that it is an OEP, which is about a year's largest loss. Give the AEP, of its total."
            )
        if any(map(OCCURRENCE.search, words)):
            table.warnings.append(
                "An OEP is about a year's largest loss, not its total. What is marked so is not judged."
            )
        figures = []
        for column in self._columns():
            table.use(column, dashes_are_plain=True)
            own = self._layer(column.name)
            cells = [i for i, text in enumerate(column.texts) if is_given(text) and i not in occurrences]
            if empty := [table.rows[i] for i, text in enumerate(column.texts) if not is_given(text)]:
                table.figure += f"There is no figure in {column.label} of {named_rows(empty)}. "
            if (label := self._named.get(column)) and label.measure in WITH_LEVEL:
                pairs = zip(table.rows, rows, column.texts, strict=True)
                if gaps := [number for number, row, text in pairs if row and row.level and not is_given(text)]:
                    table.warnings.append(f"{column.label} has no figure to judge in {named_rows(gaps)}.")
            found = list(self._column_figures(column, cells, rows))
            figures += [figure._replace(layer=layers[i] if layers else own) for i, figure in found]
        if not figures:
            raise InputError("has no figure of the year's total that could be judged. Give its VaR, TVaR, CTE or mean.")
        table.warnings += self._unjudged(rows)
        return self._as_levels(figures)

    def _unjudged(self, rows: Sequence[Label | None]) -> Iterator[str]:
        """Yield a warning for each other column of numbers, unless it gives the same levels again."""
        for column in self._table.unread():
            if column not in self._others or OCCURRENCE.search(column.name) or column.counts_rows:
                continue
            if not any(column.answers_to(*names) for names in KEYS.values()):
                yield from [f"{column.label} is no known figure, and is not judged."] * (not self._options.column)
            elif not restates(column, rows):
                yield f"{column.label} contradicts the levels that were read, and is left aside."
        for column in () if self._options.column else self._blank:
            found = next((f"holds {quoted(text)}" for text in column.texts if text), "is empty")
            yield f"{column.label} is not judged, since it has no plain number: it {found}."
        yield from self._table.units_beside()
        for text in self._table.prose:
            lone = (name := re.match(r"\s*(\D+?)\W*\d[\d\W]*$", text)) and label_of(name[1])
            if (lone and lone.is_whole) or (measures_in(text) and re.search(r"(?:\bis|[:=]) \W?\d", text)):
                yield f"A figure in the text around the table is not judged: {quoted(text)}."

    def _columns(self) -> list[Column]:
        table, options = self._table, self._options
        if options.column:
            return [table.column(options.column)]
        aggregate = [c for c in self._others if not OCCURRENCE.search(c.name) and c not in self._again]
        aggregate = [c for c in aggregate if not any(c.answers_to(*names) for names in list(KEYS.values())[:3])]
        amounts = [column for column in aggregate if column not in self._named and column.answers_to(*AMOUNTS, "q")]
        has_var = any(label.measure == "VaR" for label in self._named.values())
        layered = [column for column in aggregate if self._layer(column.name) is not None]
        if named := [*self._named, *(amounts if self._named and not has_var and self._keys else ()), *layered]:
            return sorted(set(named), key=lambda column: column.position)
        if len(choices := amounts or [c for c in aggregate if not c.answers_to(*KEYS["probability"])]) > 1:
            raise InputError(
                f"has several columns that could hold the figures, among {table.listed(choices)}. "
                f"Choose with {options.spelt('column', 'NAME')}."
            )
        return choices

    def _layer(self, text: str, column: Column | None = None, index: int = 0) -> int | None:
        """Return the position of the layer that a heading names, or that a cell of the `column` must name."""
        titles = [key(title) for title in self._titles]
        numbered = [(f"layer{n}", *([str(n)] if column else [])) for n in range(1, len(titles) + 1)]
        found = [i for i, title in enumerate(titles) if key(text) == title]
        found = found or [i for i, names in enumerate(numbered) if key(text) in names]
        if column and not found and (titles or len(set(column.texts)) > 1):
            known = ", ".join(map(quoted, self._titles)) or "it has none"
            raise InputError(f"{column.place(index)} holds {quoted(text)}, which is no layer of the model: {known}.")
        return found[0] if found else None

    def _row_labels(self) -> list[Label | None]:
        """Return what each row says of its figures, or None if its name is that of no known figure."""
        for column in filter(None, (self._keys, self._labels, self._layers)):
            self._table.use(column, dashes_are_plain=True)
        keyed: list[Label | None] = [Label(None, None)] * len(self._table)
        if self._keys:
            keyed = unrounded(levels_in(self._keys, self._kind), [self._keys, *self._again])
            fractional = any(row and row.level and (1 / (1 - row.level)).q > 1 for row in keyed)
            if self._kind == "period" and self._keys.position > 1 and fractional and not self._again:
                self._table.warnings.append("The return periods are taken as exact, but may be rounded results.")
        if self._kind == "names":
            self._table.warnings.append("The row names are taken as levels or return periods. To settle it, head them.")
        texts, rows = self._labels.texts if self._labels else [""] * len(keyed), list[Label | None]()
        for row, text, by_key in zip(self._table.rows, texts, keyed, strict=True):
            label = label_of(text) if text else Label(None, None)
            rows.append(label and by_key and Label(label.measure or by_key.measure, label.level or by_key.level))
            if rows[-1] is None:
                name = text if label is None or self._keys is None else self._keys.texts[len(rows) - 1]
                self._table.warnings.append(f"Row {row}, {quoted(name)}, is no known figure, and is not judged.")
        return rows

    def _column_figures(
        self, column: Column, cells: Sequence[int], rows: Sequence[Label | None]
    ) -> Iterator[tuple[int, Figure]]:
        """A row's own measure comes before the column's. Each measure may be printed in its own way."""
        heading, named = label_of(column.name) or Label(None, None), dict[str, list[tuple[int, fmpq | None]]]()
        within = measures_in(column.name) & set(WITH_LEVEL)
        mentioned = within.pop() if len(within) == 1 else None
        for i in cells:
            if (row := rows[i]) is None:
                continue
            measure = row.measure or heading.measure or mentioned or self._titled
            level = (heading.level or row.level) if measure in WITH_LEVEL else None
            if not column.decimal(i).is_finite() or not Label(measure, level).is_whole:
                raise InputError(f"{column.place(i)} needs a finite {measure} and its level. Correct or delete it.")
            named.setdefault(measure, []).append((i, level))
        for measure, own in named.items():
            values, texts = [column.decimal(i) for i, _ in own], [column.texts[i] for i, _ in own]
            for (i, level), value, place in zip(own, values, _last_places(values, texts), strict=True):
                multiple = multiple_in(column.name) or (multiple_in(self._labels.texts[i]) if self._labels else 0)
                yield i, Figure(measure, level, value, Decimal(5).scaleb(place - 1), multiple=multiple)

    @cached_property
    def _titled(self) -> str:
        """The measure of amounts that have none in their heading or their row. Only a plain title can set it."""
        table = self._table
        titled, mentioned = (
            set().union(*map(measures_in, texts)) & set(WITH_LEVEL)
            for texts in ([text for text in table.titles if not _NEGATION.search(text)], table.prose)
        )
        measure = titled.pop() if len(titled) == 1 else "VaR"
        if others := " and ".join(sorted(mentioned - {"VaR"})):
            table.warnings.append(
                f"The text mentions {others}, and the amounts are taken as {measure}. To settle it, name the measure "
                "in their heading."
            )
        return measure

    def _as_levels(self, figures: list[Figure]) -> list[Figure]:
        """Figures that fall as their level rises are at the chances of being exceeded. So is a lone one at 1%."""
        first = next((figure for figure in figures if figure.level), None)
        if first is None or self._kind in ("period", "exceedance"):
            return figures
        alike = sorted(
            (f.level, f.value) for f in figures if f.level and (f.measure, f.layer) == (first.measure, first.layer)
        )
        falling = all(a[1] >= b[1] for a, b in pairwise(alike)) and alike[0][1] > alike[-1][1]
        if not (falling or len(alike) == 1) or alike[0][0] > fmpq(1, 10):
            return figures
        self._table.warnings.append("The levels are taken as chances of being exceeded, so that 0.01 means 0.99.")
        return [figure._replace(level=figure.level and 1 - figure.level) for figure in figures]


def _named_share(column: Column) -> float:
    if column.is_numeric and column.position > 1:
        return 0.0
    named = sum(label_of(text) is not None for text in column.texts)
    return 1.0 if named and column.answers_to(*LABELS) else named / len(column.texts)


def _last_places(values: Sequence[Decimal], texts: Sequence[str]) -> Iterator[int]:
    """34 beside 30.5 has lost a zero. 30.3 beside 40.8123 was rounded more coarsely, and so was 1.2m.

    R writes a round number in full as 2e+05, or as 1.5e+07 among others that have no exponent.
    """
    some_plain = any(text.isdigit() for text in texts)
    for value, text, place in zip(values, texts, printing_of(values, texts).last_place.tolist(), strict=True):
        own = int(value.as_tuple().exponent)
        shortened = own > 0 or re.search(r"\d ?[kmb]", text, re.IGNORECASE)
        if own > 0 and re.fullmatch(r"\d(?:\.\d*[1-9])?e\+\d\d" if some_plain else r"\de\+\d\d", text):
            yield 0
        else:
            yield own if place < -1e9 or shortened or place + 2 <= own < 0 else int(place)
