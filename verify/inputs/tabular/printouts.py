"""Text that was printed to be looked at: Markdown tables, and the consoles of R, Python and MATLAB."""

import re
from collections.abc import Sequence
from itertools import chain, pairwise

from truedigits.algorithms.errors import InputError

from .cells import Grid, Row, grid_of, named_rows
from .headings import HEADINGS, X_NAMES, key
from .numerals import numeral

_RULE = re.compile(r"(?=.*[|+])(?=.*[-=])[-:=|+ ]{3,}")
_PROMPT = re.compile(r"(?:>|>>>|R>)(?: +[^\d\s.].*)?|```.*")
_KNITR = re.compile(r"^(?:##|#>)(?: |$)")
_R_LINE = re.compile(r" *\[(\d{1,9})\] +(\S.*)")
_R_ROW = re.compile(r" *\[\d+,\] | *(?:<\w+> *)+$|# A tibble")
_R_COLUMN = re.compile(r"\[,(\d+)\]")
_MATLAB = re.compile(r" *Columns? (\d{1,9})(?: (?:through|and) \d+)?:? *")
_ARRAY = re.compile(r"(?:\w+ *(?:<-|=) *)?(?:c\(|(?:np\.)?array\(\[|\[)([^\[\]()]+)(?:\)|\](?:, dtype=\w+)?\)?);?")
_SHORTENED = re.compile(r"max\.print|^# .{0,12}\d more rows|^ *(?:\.{2,3} +)+\.{2,3} *$|^ *--- *$|^ {5,}\.\.\. *$")
_MEASURE = re.compile(r"\b(?:TVaR|CTE|VaR)\b")
_FIGURE_NAME = re.compile(r"\b(?:mean|sd)\b|\b(?:TVaR|CTE|VaR)\. *\d[\d.]*%")
_PLAIN = re.compile(r"-?\d+(?:\.\d+)?(?:e[-+]\d+)?")
_COMMENTED = re.compile(r"[^\W\d][\w()]*(?:[,;\t ][^\W\d][\w()]*)+")
_SUMMARY = ("Min.", "1st Qu.", "Median", "Mean", "3rd Qu.", "Max.")
_PEEK = 400  # lines
_ENTRIES = ", whose entries count as rows"


def without_console(lines: list[str]) -> tuple[list[str], list[int]]:
    """Return the lines with prompts blanked and knitr's marks taken off, and the numbers of those blanked."""
    head = [line for line in lines[:_PEEK] if line.strip()]
    marked = [_KNITR.match(line) is not None for line in head]
    knitted = any(marked) and {mark for mark, line in zip(marked, head, strict=True) if _is_numeric(line)} == {True}
    if knitted:
        lines = [_KNITR.sub("", line) if _KNITR.match(line) else "> code" if line.strip() else "" for line in lines]
    if len(head) > 1 and any(map(_SHORTENED.search, [*lines[2:_PEEK], *lines[-5:]])):
        number = next(number for number, line in enumerate(lines, 1) if _SHORTENED.search(line))
        if lines[number - 1].strip() != "---" or ":" in lines[number - 2]:
            raise InputError(f"line {number} shows that rows were left out in printing. Save the table as CSV.")
    ends = {*range(min(len(lines), _PEEK)), *range(max(0, len(lines) - 5), len(lines))}
    prompts = sorted(i for i in ends if _PROMPT.fullmatch(lines[i].strip()))
    if prompts:
        lines = ["" if i in ends and i in prompts else line for i, line in enumerate(lines)]
    return lines, [i + 1 for i in prompts]


def _is_numeric(line: str) -> bool:
    """Whether a line holds data, and is no code."""
    return not re.search(r"<-|\w\(", line) and any(map(numeral, re.split(r"[\s,;|]+", line)))


def printed_grid(lines: Sequence[str], written: Sequence[str]) -> Grid | None:
    """Return the cells, or None if the text is delimited. `written` still has the prompts."""
    head = lines[:_PEEK]
    if any(_RULE.fullmatch(line.strip()) for line in head) and any("|" in line for line in head):
        return _markdown(lines)
    if any((found := _R_LINE.fullmatch(line)) and found[1] == "1" for line in head):
        return _vector(_r_entries(lines), "a vector as R prints it")
    if any(map(_MATLAB.fullmatch, head)):
        return _vector(_matlab_entries(lines), "a vector as MATLAB prints it")
    if any(map(_R_ROW.match, head)):
        return _r_table(lines)
    if any(line.startswith("structure(") for line in head[:3]):
        raise InputError("is R's code for an object, as `dput` writes it. Save the object with `write.csv`.")
    start = next((line.strip() for line in head if line.strip()), "")
    if re.search(r"^\[|c\(|array\(", start) and (array := _ARRAY.fullmatch(" ".join(lines).strip())):
        if "..." in array[1]:
            raise InputError("shows with `...` that entries were left out in printing. Save the array as CSV or .npy.")
        return _vector(re.split(r"[\s,;]+", array[1].strip(" ,")), "a printed array")
    return _named_vector(lines, written) if len(lines) < 20 * _PEEK else None


def wrapped_vector(lines: Sequence[str]) -> Grid | None:
    """R's `write` puts five values on a line, and `cat(fill = TRUE)` as many as fit."""
    head = [line.split() for line in lines[:_PEEK] if line.strip()]
    if len(head) < 2 or min(map(len, head[:-1])) < 4 or not all(map(_PLAIN.fullmatch, chain(*head))):
        return None
    firsts = [float(row[0]) for row in head]
    has_x = len(head) > 2 and len({round(b - a, 9) for a, b in pairwise(firsts)}) == 1 and firsts[0] < firsts[1]
    entries, width = " ".join(lines).split(), len(head[0])
    is_table = {len(row) for row in head} == {width} and len(entries) % width == 0
    if has_x or (is_table and (width != 5 or len(head) == 2)):
        return None
    warning = "Its lines are taken as one vector that R has wrapped. If they are the rows of a table, add headings."
    return _vector(entries, "a wrapped vector")._replace(warnings=(warning,))


def with_plain_header(lines: list[str]) -> list[str]:
    """Return the lines with a header that numpy has made a comment, or that pandas has put on two lines, made plain."""
    top = next((i for i, line in enumerate(lines[:_PEEK]) if not line.startswith("# ")), 0)
    if top and _COMMENTED.fullmatch(header := lines[top - 1][2:].strip()):
        names, cells = (re.split(r"[ \t]*[,;][ \t]*|\s+", line.strip()) for line in (header, lines[top]))
        known = any(key(name) in map(key, HEADINGS) for name in names[1:]) and key(names[0]) in map(key, X_NAMES)
        if len(names) == len(cells) and all(map(numeral, cells)) and (known or "," in header):
            return [*lines[: top - 1], header, *lines[top:]]
    if len(lines) > 2 and lines[0].startswith(" ") and len(lines[0]) == len(lines[1]) and (name := lines[1].rstrip()):
        beside = not lines[0][: len(name) + 1].strip() and not name.startswith(" ")
        if beside and not any(map(numeral, name.split())):
            return ["", f"{name}  {lines[0].strip()}", *lines[2:]]
    return lines


def _vector(entries: Sequence[str], kind: str) -> Grid:
    return Grid(
        [Row(number, [entry or "NA"]) for number, entry in enumerate(entries, 1)], kind + _ENTRIES, mark=".", typed=True
    )


def _markdown(lines: Sequence[str]) -> Grid:
    numbered = [(number, line.strip()) for number, line in enumerate(lines, 1) if line.strip()]
    if sum(line.startswith("|") and bool(_RULE.fullmatch(line)) and "+" not in line for _, line in numbered) > 1:
        raise InputError("has several Markdown tables. Keep one.")
    rows, around = [], []
    for number, line in numbered:
        if "|" not in line:
            around += [] if _RULE.fullmatch(line) else [number]
        elif not _RULE.fullmatch(line):
            cells = re.split(r"(?<!\\)\|", line.removeprefix("|").removesuffix("|"))
            rows.append(Row(number, [cell.strip(" \t*`").replace("\\", "") for cell in cells]))
    if rows and (inside := [number for number in around if rows[0].number < number < rows[-1].number]):
        raise InputError(f"line {inside[0]} is no row of the Markdown table around it. Correct it, or keep one table.")
    remarks = tuple(lines[number - 1] for number in around[:_PEEK])
    left_out = (f"{named_rows(around)}, outside the table",) if around else ()
    return Grid([row for row in rows if any(row.cells)], "a Markdown table", "|", left_out=left_out, remarks=remarks)


def _r_entries(lines: Sequence[str]) -> list[str]:
    """Each line starts with the position of its first entry, which shows a line that is lost or repeated."""
    entries: list[str] = []
    for number, line in enumerate(lines, 1):
        if found := _R_LINE.fullmatch(line):
            if int(found[1]) != len(entries) + 1:
                raise InputError(f"line {number} starts at entry {found[1]}, not {len(entries) + 1}. Give one vector.")
            entries += [entry.strip('"') for entry in found[2].split()]
        elif line.strip() and (entries or any(map(numeral, line.split()))):
            raise InputError(f"line {number} is no part of the vector that R printed. Delete it.")
    return entries


def _matlab_entries(lines: Sequence[str]) -> list[str]:
    """Each line of values follows one that gives the position of its first."""
    entries, announced = list[str](), False
    for number, line in enumerate(lines, 1):
        if (found := _MATLAB.fullmatch(line)) and int(found[1]) == len(entries) + 1:
            announced = True
        elif announced and line.strip():
            entries, announced = [*entries, *line.split()], False
        elif line.strip() and not line.rstrip().endswith("="):
            raise InputError(f"line {number} is no part of one plain row as MATLAB prints it. Use `writematrix`.")
    return entries


def _r_table(lines: Sequence[str]) -> Grid:
    """Return a matrix, a tibble or a data.table without the column in which R counts the rows."""
    numbered = [Row(n, line.split()) for n, line in enumerate(lines, 1) if line.strip() and not line.startswith("# ")]
    rows = [row for row in numbered if not all(re.fullmatch(r"<\w+>", cell) for cell in row.cells)]
    for count, row in enumerate(rows[1:], 1):
        if row.cells[0].strip("[,]:") != str(count) or len(row.cells) != len(rows[0].cells) + 1:
            raise InputError(f"line {row.number} is not row {count} of the table that R printed. Save it as CSV.")
    header = [Row(row.number, [_R_COLUMN.sub(r"V\1", cell) for cell in row.cells]) for row in rows[:1]]
    return Grid([*header, *(Row(row.number, row.cells[1:]) for row in rows[1:])], "a table as R prints it", mark=".")


def _named_vector(lines: Sequence[str], written: Sequence[str]) -> Grid | None:
    """R prints a line of names over each line of values, both flush right and with a space at the end."""
    shown = [line for line in lines if line.strip() and not line.startswith("Aggregate Claim Amount Empirical CDF")]
    if not shown or len(shown) % 2 or any(re.search(r"[,;\t|]", line) for line in shown):
        return None
    if " ".join(shown[0].split()) == " ".join(_SUMMARY) and len(shown) == 2 and len(shown[1].split()) == len(_SUMMARY):
        pairs = [("measure", "value"), *zip(_SUMMARY, shown[1].split(), strict=True)]
        return Grid(grid_of(pairs, 0), f"a summary as R prints it{_ENTRIES}", mark=".")
    figures = [_FIGURE_NAME.findall(line) for line in shown[::2] if not _FIGURE_NAME.sub("", line).strip()]
    if [len(names) for names in figures] == [len(line.split()) for line in shown[1::2]] and "%" in "".join(shown[::2]):
        labels = (re.sub(r"(?<=[A-Z])\. *", " ", name) for name in chain(*figures))
        pairs = [("measure", "value"), *zip(labels, " ".join(shown[1::2]).split(), strict=True)]
        return Grid(grid_of(pairs, 0), f"a named vector as R prints it{_ENTRIES}", mark=".")
    ends = [[word.end() for word in re.finditer(r"\S+", line)] for line in shown]
    names, values = ([word for line in shown[start::2] for word in line.split()] for start in (0, 1))
    levels = all(name.endswith("%") for name in names) and not any("%" in value for value in values)
    padded = all(line.endswith(" ") for line in shown) or len(ends[0]) > 3
    if ends[::2] != ends[1::2] or not all(map(numeral, [*names, *values])) or not (levels or padded):
        return None
    sizes = [float(name) for name in names if re.fullmatch(r"\d+\.?\d*(?:e[-+]\d+)?", name)]
    if not levels and (len(sizes) < max(3, len(names)) or sizes != sorted(set(sizes)) or len(ends[0]) < 3):
        return None
    measure = _MEASURE.findall(" ".join(written))
    header = ["level", measure[-1] if measure else "VaR"] if levels else ["x", "value"]
    rows = [Row(number, list(pair)) for number, pair in enumerate(zip(names, values, strict=True), 1)]
    return Grid([Row(0, header), *rows], f"a named vector as R prints it{_ENTRIES}", mark=".")
