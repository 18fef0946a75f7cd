"""The ways in which reports arrange their figures, each brought to a plain table."""

import re
from itertools import pairwise

from ....inputs.tabular.cells import Grid, Row, cell_at, filled, named_rows
from ....inputs.tabular.headings import key
from ....inputs.tabular.layout import upright
from ....inputs.tabular.numerals import numeral
from .labels import WITH_LEVEL, Label, label_of

LABELS = ("measure", "statistic", "metric", "figure", "risk measure")
_BARE_MEASURES = [Label(measure, None) for measure in WITH_LEVEL]


def with_figures_apart(grid: Grid) -> tuple[Grid, list[Row]]:
    """Return the table, and the rows around it that hold one figure each. If all do, they are the table."""
    apart = [row for row in map(_lone_figure, grid.rows) if row]
    numbers = {row.number for row in apart}
    rest = [row for row in grid.rows if row.number not in numbers]
    if all(_is_labelled(row) or not any(map(numeral, row.cells)) for row in rest):
        return grid._replace(rows=sorted([*rest, *apart], key=lambda row: row.number)), []
    return grid._replace(rows=rest), apart


def without_range(grid: Grid) -> Grid:
    """Leave out the count and the two ends of a sample, which the summaries of R and pandas list."""
    names = {row.number: key(filled(row)[0]) for row in grid.rows}
    if not {"min", "mean", "max"} <= set(names.values()):
        return grid
    idle = [number for number, name in names.items() if name in ("count", "min", "max")]
    rows = [row for row in grid.rows if row.number not in idle]
    if grid.rows[0].number in idle and len(filled(grid.rows[0])) == 2:  # pandas prints a Series without a heading
        rows.insert(0, Row(grid.rows[0].number, ["level", "value"]))
    return grid._replace(rows=rows, left_out=(*grid.left_out, f"{named_rows(idle)}, the sample's size and ends"))


def with_groups(grid: Grid) -> Grid:
    """Join a row of merged cells, OEP over some columns and AEP over others, to the headings below it."""
    for i, (above, header) in enumerate(pairwise(grid.rows[:20])):
        if sorted(map(key, filled(above))) == ["aep", "oep"]:
            tops = [cell_at(above.cells, j) for j in range(len(header.cells))]
            groups = [next(filter(None, tops[j::-1]), "") for j in range(len(tops))]
            names = [f"{group} {name}".strip() for group, name in zip(groups, header.cells, strict=True)]
            return grid._replace(rows=[*grid.rows[:i], Row(header.number, names), *grid.rows[i + 2 :]])
    return grid


def with_levels_down(grid: Grid) -> Grid:
    """Turn a table that has a row for each measure under a row of bare levels."""
    first = next((i for i, row in enumerate(grid.rows) if label_of(filled(row)[0]) in _BARE_MEASURES), 0)
    if not first or not all(map(numeral, levels := filled(grid.rows[first - 1])[1 - len(filled(grid.rows[first])) :])):
        return grid
    top = grid.rows[first - 1]
    corner = "return period" if any(re.fullmatch(r"\d{3,}", level) for level in levels) else "level"
    corner = filled(top)[0] if len(filled(top)) > len(levels) and key(filled(top)[0]) not in LABELS else corner
    rows = [Row(row.number, filled(row)) for row in grid.rows]
    rows[first - 1] = Row(top.number, [corner, *levels])
    turned = upright(grid._replace(rows=rows))
    return grid if turned.rows is rows else turned


def _is_labelled(row: Row) -> bool:
    return len(filled(row)) == 2 and (label := label_of(filled(row)[0])) is not None and label.is_whole


def _lone_figure(row: Row) -> Row | None:
    """Return a row such as "Mean: 4250", which may stand above or below a table of levels, as two cells."""
    cells = filled(row)
    if is_text := len(cells) == 1 or (len(cells) > 2 and cells[-2].endswith((":", "="))):
        cells = re.split(r" *[:=] +| {2,}", " ".join(cells), maxsplit=1)
    if len(cells) == 2 and (label := label_of(cells[0])) and label.is_whole and numeral(cells[1]):
        return Row(row.number, cells) if label.level is None or is_text else None
    return None
