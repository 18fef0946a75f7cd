"""One table in every format, in random combinations, and damaged."""

import contextlib
import gzip
import io
import json
import random
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from flint import fmpq
from hypothesis import given, settings
from hypothesis import strategies as st
from typer.testing import CliRunner

from oracles import model, poisson
from truedigits.verify import InputError
from truedigits.verify.cli import app
from truedigits.verify.commands.check.headline.figures import read_figures
from truedigits.verify.commands.check.headline.labels import label_of
from truedigits.verify.inputs.files import supplying
from truedigits.verify.inputs.models import load_model
from truedigits.verify.inputs.tabular import SeriesOptions, read_pmf
from truedigits.verify.inputs.tabular.grids import read_grid
from truedigits.verify.inputs.tabular.numerals import numeral

PATH = Path("table")
PMF = [fmpq(n, 10) for n in (0, 5, 3, 0, 0, 2)]
FRAME = pd.DataFrame({"amount": [1000, 2000, 5000], "probability": [0.5, 0.3, 0.2]})
VECTOR = np.array([0, 0.5, 0.3, 0, 0, 0.2])


def read(data, **keys):
    with supplying({PATH: data if isinstance(data, bytes) else data.encode()}):
        masses, series = read_pmf(PATH, SeriesOptions(**keys), fmpq(1000))
    return masses, series.values.table


def saved(write):
    write(buffer := io.BytesIO())
    return buffer.getvalue()


def zipped(parts):
    def write(buffer):
        with zipfile.ZipFile(buffer, "w") as archive:
            for name, text in parts.items():
                archive.writestr(name, text)

    return saved(write)


def xlsx(rows, change=lambda sheet: None):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(list(row))
    change(book.active)
    return saved(book.save)


def ods(rows, kinds=("float", "float", "float")):
    def cell(value, kind):
        if isinstance(value, str):
            return f'<table:table-cell office:value-type="string"><text:p>{value}</text:p></table:table-cell>'
        return f'<table:table-cell office:value-type="{kind}" office:value="{value}"></table:table-cell>'

    body = "".join(f"<table:table-row>{''.join(map(cell, row, kinds))}</table:table-row>" for row in rows)
    content = f'<office:spreadsheet><table:table table:name="S">{body}</table:table></office:spreadsheet>'
    mime = "application/vnd.oasis.opendocument.spreadsheet"
    return zipped({"mimetype": mime, "content.xml": content, "META-INF/manifest.xml": "<manifest/>"})


def styled_far_out(sheet):
    sheet.cell(500, 16384).number_format = "0%"


def noted_far_out(sheet):
    sheet.cell(200_000, 16384, "note")


def in_percent(sheet):
    sheet["B1"] = "probability (%)"
    for cell in sheet["B"]:
        cell.number_format = "0%"


ROWS = [list(FRAME.columns), *([int(x), p] for x, p in FRAME.to_numpy().tolist())]
SERIES = FRAME.set_index("amount")["probability"]
SAME = {
    **{f"JSON {way}": FRAME.to_json(orient=way) for way in ("records", "columns", "split", "table", "values")},
    "JSON lines": FRAME.to_json(orient="records", lines=True),
    "JSON series": SERIES.to_json(),
    "JSON list": json.dumps(VECTOR.tolist()),
    "JSON lists and more": json.dumps({"name": "fire", **FRAME.to_dict("list")}),
    "JSON under a key": json.dumps({"version": 2, "rows": FRAME.to_dict("records")}),
    "JSON fenced": f"```json\n{FRAME.to_json(orient='records')}\n```\n",
    "Parquet": saved(FRAME.to_parquet),
    "Parquet with an index": saved(SERIES.to_frame().to_parquet),
    "npy": saved(lambda file: np.save(file, VECTOR)),
    "npy in float32": saved(lambda file: np.save(file, VECTOR.astype(np.float32)[None])),
    "npy table": saved(lambda file: np.save(file, FRAME.to_numpy())),
    "npy records": saved(lambda file: np.save(file, FRAME.to_records(index=False))),
    "xls": (Path(__file__).parent / "sizes.xls").read_bytes(),
    "ods": ods(ROWS),
    "ods in percent": ods([["amount", "probability %"], *ROWS[1:]], ("float", "percentage")),
    "xlsx in percent": xlsx(ROWS, in_percent),
    "xlsx styled far out": xlsx(ROWS, styled_far_out),
    "xlsx with a note far out": xlsx(ROWS, noted_far_out),
    "xlsx on its side": xlsx(zip(*ROWS, strict=True)),
    "gzip": gzip.compress(FRAME.to_csv().encode()),
    "a row": "0 0.5 0.3 0 0 0.2",
    "a row under a title": "Sizes\n0;0,5;0,3;0;0;0,2",
    "R's t()": '"","V1","V2","V3","V4","V5","V6"\n"1",0,0.5,0.3,0,0,0.2',
    "R's vector": "> fx\n[1] 0.0 0.5 0.3 0.0\n[5] 0.0 0.2\n> ",
    "R's vector in knitr": "```r\nprint(fx)\n```\n## [1] 0.0 0.5 0.3 0.0 0.0 0.2",
    "R's named vector": "1000 2000 5000 \n 0.5  0.3  0.2 \n",
    "R's data frame": "> d\n     x   p\n1 1000 0.5\n2 2000 0.3\n3 5000 0.2",
    "R's matrix": "     [,1] [,2]\n[1,] 1000  0.5\n[2,] 2000  0.3\n[3,] 5000  0.2",
    "R's tibble": "# A tibble: 3 x 2\n      x     p\n  <dbl> <dbl>\n1  1000   0.5\n2  2000   0.3\n3  5000   0.2",
    "R's dput": "c(0, 0.5, 0.3, \n0, 0, 0.2)",
    "numpy's print": str(VECTOR),
    "numpy's repr": repr(VECTOR),
    "pandas' frame": str(FRAME),
    "pandas' series": str(SERIES.rename_axis(None)),
    "Markdown": "Sizes:\n\n| x | **p** |\n|--:|:-:|\n| 1000 | 0.5 |\n| 2000 | 0.3 |\n| 5000 | 0.2 |\n\nEnd.",
    "Markdown without borders": "x | p\n--- | ---\n1000 | 50%\n2000 | 30%\n5000 | 20%",
    "a grid": "+---+---+\n| x | p |\n+===+===+\n| 1000 | .5 |\n+---+---+\n| 2000 | .3 |\n| 5000 | .2 |\n+---+---+",
    "a comment like knitr's": "## sizes of 2024\nx;p;name\n1000;0.5;a\n2000;0.3;b\n5000;0.2;c",
    "a heading on two lines": '"Claim\nsize";"Share of\nall\nclaims"\n1000;0,5\n2000;0,3\n5000;0,2',
    "a title on two lines": '"Fire\nclaims",\n"x","p"\n1000,0.5\n2000,0.3\n5000,0.2',
    "psql": "  x   |  p\n------+-----\n 1000 | 0.5\n 2000 | 0.3\n 5000 | 0.2\n(3 rows)",
    "Fortran": " 0.1000D+04 0.50D+00\n 0.2000E+004 .3E+000\n 0.5000Q+04 2.0E-001",
}


@pytest.mark.parametrize("data", SAME.values(), ids=SAME)
def test_every_format_gives_the_same_numbers(data):
    masses, table = read(data)
    assert (masses, table.warnings) == (PMF, [])


@pytest.mark.parametrize(
    ("text", "spelling"),
    [("5.1482-131", "5.1482e-131"), ("-.25+100", "-.25e+100"), ("€(1.5m)", "-1.5e6"), ("R$ 2bn", "2e9")],
)
def test_exponents_without_a_letter_and_multiples(text, spelling):
    assert numeral(text).point == spelling


REFUSED = {
    "a PDF": b"%PDF-1.7\n",
    "an R data file": gzip.compress(b"X\n\0\0\0\3"),
    "a Python pickle": saved(FRAME.to_pickle),
    "an HTML": FRAME.to_html(),
    "an .npz": saved(lambda file: np.savez(file, VECTOR)),
    "a zip archive": zipped({"a.csv": "1"}),
    "a Word document": zipped({"word/document.xml": ""}),
    "damaged gzip": gzip.compress(b"0.5\n0.5")[:-6],
    "no saved values": xlsx([["x", "p"], [1, "=1/2"], [2, "=1/2"]]),
    "formulas with no saved": xlsx([["=1/2"], ["=1/2"]]),
    "holds '#DIV/0!'": xlsx([["p"], [0.5], ["#DIV/0!"], [0.5]]),
    "holds 'null'": "[0.5, null, 0.5]",
    "the key '1' twice": '{"1": 0.5, "1": 0.5}',
    "tables under the keys": '{"a": [[1, 1]], "b": [[2, 1]]}',
    "starts at entry 5": "[1] 0.1 0.2\n[5] 0.3 0.4",
    "rows were left out": "# A tibble: 9 x 1\n  p\n <dbl>\n1 0.5\n# i 8 more rows",
    "left out in printing": str(pd.Series(np.full(100, 0.01))),
    "entries were left out": str(np.full(2000, 0.0005)),
    "line 2 holds a NUL": "x,p,name\n1,1,a\0b" + " " * 99,
}


@pytest.mark.parametrize(("message", "data"), REFUSED.items(), ids=REFUSED)
def test_what_cannot_be_read_is_named(message, data):
    with pytest.raises(InputError, match=message):
        read(data)


def test_standard_input(model_file):
    source = model_file('[count]\nfamily = "poisson"\nlambda = 1\n[severity]\npmf = [0, 1]')
    piped = model_file('[count]\nfamily = "poisson"\nlambda = 1\n[severity]\nfile = "-"', "piped.toml")
    checked = CliRunner().invoke(app, ["check", str(source), "-"], input=gzip.compress(b"0.367879\n0.367879\n0.183940"))
    assert "standard input: Read as one column, from gzip" in checked.stdout
    computed = CliRunner().invoke(app, ["compute", str(piped), "--format", "json"], input="x,p\n2,0.5\n3,0.5")
    assert json.loads(computed.stdout)["risk"][0]["value"] == "2.5"


AMOUNTS = [str, "{:,}".format, "USD {}".format, "€{:,.2f}".format, lambda x: f"{x // 1000}k", lambda x: f"{x / 1e6}m"]
SHARES = [lambda n: f"{n / 100}", "{}%".format, lambda n: f"{n / 100:.3E}".replace("E", "D"), "{}/100".format]


def delimited(delimiter, marks=",."):
    def cell(value):
        text = value.translate(str.maketrans(",.", marks))
        return f'"{text}"' if delimiter in text else text

    return lambda rows: "\n".join(delimiter.join(map(cell, row)) for row in rows).encode()


def markdown(rows):
    lines = [f"| {' | '.join(row)} |" for row in rows]
    return "\n".join([lines[0], "|---|---|", *lines[1:]]).encode()


WRITERS = [*map(delimited, ",;\t "), delimited(";", ".,"), markdown, ods, lambda rows: json.dumps(rows).encode()]


@settings(max_examples=120)
@given(
    st.dictionaries(st.integers(1, 40), st.integers(1, 9), min_size=2, max_size=6),
    st.tuples(*map(st.sampled_from, (AMOUNTS, SHARES, WRITERS, ["x", "Loss amount", "Höhe"], ["p", "Probability"]))),
    st.sets(st.sampled_from(["title", "total", "footnote", "counter", "dash", "sideways", "gzip"])),
)
def test_a_known_table_in_any_form_is_the_same_or_warned_of_or_refused(weights, form, extras):
    amount, share, write, *header = form
    weights |= {41: 100 - sum(weights.values())} | ({42: 0} if "dash" in extras else {})
    rows = [header, *([amount(1000 * x), share(n) if n else "-"] for x, n in weights.items())]
    rows += [["Total", share(100)]] * ("total" in extras)
    rows = [[str(i or "Index"), *row] for i, row in enumerate(rows)] if "counter" in extras else rows
    rows = list(map(list, zip(*rows, strict=True))) if "sideways" in extras and write is not ods else rows
    data = write([["Fire claims"]] * ("title" in extras) + rows + [["Source: ledger"]] * ("footnote" in extras))
    try:
        masses, table = read(gzip.compress(data) if "gzip" in extras else data)
    except InputError as error:
        masses, refusal = None, str(error)
    if masses is None:
        assert "Give `" in refusal or "choose with `" in refusal
    else:
        found = {x: mass * 100 for x, mass in enumerate(masses) if mass}
        doubts = [warning for warning in table.warnings if "dash" not in warning]
        assert doubts or found == {x: n for x, n in weights.items() if n}


PIECES = [
    *'01,.;\t "%-/|[]{}():$#>*',
    "\n",
    "\n",
    "1e999",
    "0.5",
    "NA",
    "Total",
    "[1]",
    "null",
    "VaR",
    "1 in ",
    "k",
    "²",
]
TEXTS = [data for data in SAME.values() if isinstance(data, str)]
FIGURES = ["level,VaR,CTE\n0.9,5,6\n99%,7,8\nmean,2,", "Mean: 3\nRP 10 20\nVaR 4 5", " 90%  95% \n30.5 34.0 "]


def mutated(rng, text):
    for _ in range(rng.randint(1, 4)):
        start = rng.randrange(len(text) + 1)
        text = text[:start] + rng.choice(["", *PIECES]) + text[start + rng.choice([0, 0, 1, 2, 9]) :]
    return text


@pytest.mark.parametrize("trials", [500, pytest.param(40_000, marks=pytest.mark.slow)])
def test_damaged_text_gives_numbers_or_a_message(trials):
    rng, outcomes = random.Random(trials), set()
    for _ in range(trials):
        text = mutated(rng, rng.choice(TEXTS + 4 * FIGURES))
        label_of(text[:20])
        with contextlib.suppress(InputError), supplying({PATH: text.encode()}):
            read_figures(read_grid(PATH, SeriesOptions()), SeriesOptions(), "pmf", ["top"], None)
        try:
            outcomes.add(min(read(text)[0]) >= 0)
        except InputError:
            outcomes.add(None)
    assert outcomes == {True, None}


@pytest.mark.parametrize("trials", [150, pytest.param(10_000, marks=pytest.mark.slow)])
def test_a_damaged_table_of_a_model_gives_a_model_or_a_message(trials):
    rng, text = random.Random(trials), "Loan,EAD,LGD %,PD,A\nL1,1000,45,.02,1\nL2,2000,40,.01,1\nTotal,3000,,,"
    sources = [
        {"creditrisk": {"portfolio": str(PATH), "unit": 1000, "sectors": ["A"]}},
        {"individual": {"portfolio": str(PATH), "columns": {"q": "PD", "amount": "EAD"}}},
        model(poisson(1), {"claims": str(PATH), "column": "EAD", "step": 100}),
    ]
    built = 0
    for _ in range(trials):
        with contextlib.suppress(InputError), supplying({PATH: mutated(rng, text).encode()}):
            built += "Read as" in " ".join(load_model(rng.choice(sources)).notes)
    assert 0 < built < trials
