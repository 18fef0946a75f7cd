"""One severity, saved in every way that users save it."""

import contextlib
from decimal import Decimal

import openpyxl
import pytest
from flint import fmpq
from hypothesis import given, settings
from hypothesis import strategies as st

from oracles import model, poisson
from truedigits.verify import InputError
from truedigits.verify.inputs.models import load_model
from truedigits.verify.inputs.tabular import ReadOptions, SeriesOptions, read_pmf, read_table

PMF = [fmpq(0), fmpq(15, 100), fmpq(0), fmpq(85, 100)]
CLEAN = "x,p\n0,0\n1,0.15\n2,0\n3,0.85\n"
SAME = {
    "clean": CLEAN,
    "bare": "0\n0.15\n0\n0.85",
    "bare with commas": "0\n0,15\n0\n0,85",
    "bare under a title": "Claim sizes, 2024\n\nprob\n0,00\n0,15\n0,00\n0,85",
    "bare and double-spaced": "pmf\n\n0\n\n0.15\n\n0\n\n0.85\n\n",
    "bare after empty rows": "\n\n0\n0.15\n0\n0.85",
    "no header": "0,0\n1,0.15\n2,0\n3,0.85",
    "a whole number in the last row alone": "x,p\n1,0.15\n3,0.85\n2,0",
    "tabs": CLEAN.replace(",", "\t"),
    "pipes": CLEAN.replace(",", " | "),
    "aligned": "  x      p\n  1   0.15\n  3   0.85\n",
    "semicolons": CLEAN.replace(",", ";").replace(".", ","),
    "quoted commas": 'x,p\n1,"0,15"\n3,"0,85"',
    "declared": "sep=;\nx;p\n1;0.15\n3;0.85",
    "percent": "x;p\n1;15 %\n3;85,0%",
    "percent in the heading": "x,Probability (%)\n1,15\n3,85",
    "exponents and fractions": "x,p\n1,1.5D-01\n3,17/20",
    "any case and order": " PMF , X \n0.85,3\n0.15,1",
    "other headings": "Schaden;Anteil\n1;0,15\n3;0,85",
    "R's write.csv": '"","x","p"\n"1",1,0.15\n"2",3,0.85',
    "R's second round": '"","X","x","p"\n"1",1,1,0.15\n"2",2,3,0.85',
    "R's vector": '"","x"\n"1",0\n"2",0.15\n"3",0\n"4",0.85',
    "R's write.table": '"x" "p"\n"1" 1 0.15\n"2" 3 0.85',
    "R's write.table of a vector": '"x"\n"1" 0\n"2" 0.15\n"3" 0\n"4" 0.85',
    "pandas' series": ",0\n0,0.0\n1,0.15\n2,0.0\n3,0.85",
    "titles and empty rows": "Fire, by size,\nYear,2024\n,\n\nx,p\n\n1,0.15\n,\n3,0.85\n,\n",
    "empty columns": ",,\n,x,p,\n,1,0.15,\n,3,0.85,",
    "comments": "# made on 2024-01-01\n1 0.15\n3 0.85",
    "further columns": "x,label,cdf,pmf\n1,small,0.15,0.15\n3,large; rare,1,0.85",
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "unmarked UTF-16": CLEAN.encode("utf-16-be"),
    "cp1252": "Größe;Häufigkeit\r1;15\xa0%\r3;85\xa0%".encode("cp1252"),
    "Shift JIS": "金額,確率\n1,0.15\n3,0.85".encode("shift_jis"),
}


@pytest.fixture
def pmf(model_file):
    return lambda content, step=1, **keys: read_pmf(model_file(content, "t.csv"), SeriesOptions(**keys), fmpq(step))[0]


@pytest.mark.parametrize("content", SAME.values(), ids=SAME)
def test_every_spelling_gives_the_clean_files_numbers(pmf, content):
    assert pmf(content) == PMF


@pytest.mark.parametrize(
    ("content", "step"),
    [
        ("x,p\n1000,0.15\n3000,0.85", 1000),
        ("x,p\n1,0.15\n3,0.85", 1000),
        ('x,p\n"$1,000",0.15\n"$3,000.00",0.85', 1000),
        ("x;p\n1.000;0,15\n3.000;0,85", 1000),
        ("x;p\n1 000 000 €;0,15\n3'000'000;0,85", 10**6),
        ("x,p\n0.1,0.15\n0.30000000000000004,0.85", fmpq(1, 10)),
        ("loss,p\n2,0.15\n6,0.85", 2),
    ],
)
def test_x_in_money(pmf, content, step):
    assert pmf(content, step) == PMF


@pytest.mark.parametrize(
    ("content", "step", "option", "settled"),
    [
        ("x;p\n1.000;15%\n3.000;85%", 1000, '`decimal = ","`', {"decimal": ","}),
        ("x,p\n2,0.15\n6,0.85", 2, '`x_unit = "money"`', {"x_unit": "money"}),
        ("1,15%\n3,85%", 1, '`delimiter = ","`', {"delimiter": ","}),
        ("x,old,new\n1,0.5,0.15\n3,0.5,0.85", 1, '`column = "NAME"`', {"column": "NEW"}),
        ("a,b,p\n7,1,0.15\n8,3,0.85", 1, "`x_column = ", {"x_column": 2}),
        ("0\n0.15\n\n0\n0.85", 1, '`x_column = "none"`', {"x_column": "none"}),
        ("id,p\n1,0\n2,0.15\n3,0\n4,0.85", 1, '`x_column = "none"`', {"x_column": "none"}),
        ('"","x"\n"1",0.15\n"3",0.85', 1, '`x_column = "1"`', {"x_column": 1}),
    ],
)
def test_an_ambiguous_file_names_the_option_that_settles_it(pmf, content, step, option, settled):
    with pytest.raises(InputError) as refusal:
        pmf(content, step)
    assert option in str(refusal.value)
    assert pmf(content, step, **settled) == PMF


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("x,p\n\n1,0.5\n1,0.5", "row 4 has x = 1, which repeats row 3"),
        ("x,p\n0,abc\n1,0.5\n2,0.5", "row 2, column 'p' holds 'abc'"),
        ("a,b\nzero,0\n1,0.5\n2,0.5", "row 2, column 'a' holds 'zero'"),
        ("0,abc\n1,0.5\n2,0.5", "row 1, column 2 holds 'abc'"),
        ("NA\n0.5\n0.5", "row 1 holds 'NA'"),
        ("zero\n0.5\n0.5", "row 1 holds 'zero'"),
        ("< 1e-9\n0.5\n0.5", "row 1 holds '< 1e-9'"),
        ("\n0.5\n0.5", "row 1 is empty"),
        ('pmf\n""\n0.5\n0.5', "row 2 is empty"),
        ("0.5\n\n0.5", "row 2 is empty"),
        ("0.1O\n0.5\n0.5", "row 1 holds '0.1O'"),
        ("pmf\nabc\n0.5\n0.5", "row 2 holds 'abc'"),
        ("x,p\n0,0.5\n1,\n2,0.5", "row 3, column 'p' is empty"),
        ("x,p\n0,0.5\n1,0,25\n2,0.25", "row 3 has 3 cells"),
        ("x,p\n0,0,5\n1,0,25\n2,0,25", "row 2 has 3 cells"),
        ("x;p\n0;0,5\n1;0.25\n2;0,25", "row 3, column 'p' holds '0.25', but the decimal mark"),
        ("x,p\n0,0.5\n1.5,0.5", "row 3, column 'x' has x = '1.5'"),
        ("x,p\n-1,0.5\n1,0.5", "row 2 has x = -1, which is negative"),
        ("x,p\n0,1.5\n1,(0.5)", "row 3, column 'p' is negative"),
        ("x,p\n0,0.5\n1,NaN", "row 3, column 'p' must be a finite number"),
        ("x,p\n0,0.5\n1e12,0.5", "TRUEDIGITS_MAX_POINTS"),
        ("x,p\n0,0.5\n1,10²", "row 3"),
        ("\n \n", "is empty"),
        (b"\x89PNG\r\n\x1a\n\0\0", "is an image"),
        (b"PK\x03\x04 damaged", "not a sound .xlsx"),
        (b"\xd0\xcf\x11\xe0", "not a sound .xls"),
    ],
)
def test_a_fault_names_its_row(pmf, content, message):
    with pytest.raises(InputError) as refusal:
        pmf(content)
    assert message in str(refusal.value)


def test_a_report_says_how_the_file_was_read(model_file):
    def notes(text, step=1):
        return load_model(model(poisson(1), {"file": str(model_file(text, "t.csv")), "step": step})).notes

    assert notes("oops\n0.5\n0.5") == (
        "t.csv: Read as one column: 2 rows, from 2 to 3, in column 'oops'. The values are in column 'oops', and row 2 "
        "is taken as x = 0. The mean claim is 0.5 before any terms.",
    )
    assert "x is in column 'x', in money. The mean claim is 15 " in notes("x,p\n10,0.5\n20,0.5", 10)[0]
    assert "Left out: the comments in row 1." in notes("# sizes\n\n0.5\n0.5")[0]


def test_workbooks(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "t.xlsx"
    book.active.append(["Read me"])
    sheet = book.create_sheet("Fire")
    for row in (["Claim sizes"], [], [None, "X", "P"], [None, 3, "0,85"], [None, 1, 0.15]):
        sheet.append(row)
    sheet["C5"].number_format = "0%"
    book.save(path)
    assert read_pmf(path, SeriesOptions(), fmpq(1))[0] == PMF
    book.create_sheet("Motor").append([1, "=1+1"])
    book.save(path)
    with pytest.raises(InputError, match='Choose one with `sheet = "Fire"`'):
        read_pmf(path, SeriesOptions(), fmpq(1))
    assert (
        read_pmf(path, SeriesOptions(sheet="fire"), fmpq(1))[0]
        == read_pmf(path, SeriesOptions(sheet=2), fmpq(1))[0]
        == PMF
    )


def test_a_portfolio_keeps_its_text_and_names_the_encoding(model_file):
    path = model_file("Név;Kitettség (Ft);Tőke\nŐz Kft.;1.234,5;2\n".encode("cp1250"), "t.csv")
    with pytest.raises(InputError, match="encoding"):
        read_table(path, ReadOptions()).column("tőke")
    table = read_table(path, ReadOptions(encoding="cp1250"))
    assert (table.column("NÉV").texts, table.column("kitettség").numbers()) == (["Őz Kft."], [fmpq(2469, 2)])


@pytest.fixture(scope="module")
def scratch(tmp_path_factory):
    return tmp_path_factory.mktemp("tables") / "t.csv"


@given(st.lists(st.decimals(-(10**9), 10**9, places=25), min_size=2, max_size=5), st.sampled_from([",.", ".,", " ,"]))
def test_no_digit_passes_through_a_float(scratch, numbers, marks):
    cells = (format(number, ",.25f").translate(str.maketrans(",.", marks)) for number in numbers)
    scratch.write_text("x;value\n" + "".join(f"{x};{cell}\n" for x, cell in enumerate(cells)))
    assert read_table(scratch, ReadOptions()).column("value").decimals() == [Decimal(number) for number in numbers]


@settings(max_examples=300)
@given(st.lists(st.sampled_from([*'01,.;\t "%-/xpe', "\n", "\n", "0.5", "NA", "inf"]), max_size=25))
def test_any_text_gives_numbers_or_a_message(scratch, pieces):
    scratch.write_text("".join(pieces))
    with contextlib.suppress(InputError):
        assert all(mass >= 0 for mass in read_pmf(scratch, SeriesOptions(), fmpq(1))[0])
