import csv
import io
import json
from dataclasses import replace
from fractions import Fraction as F

import pytest

from oracles import agrees
from truedigits import reference
from truedigits.algorithms.compound import binomial
from truedigits.algorithms.kernels import plain
from truedigits.verify import tables
from truedigits.verify.commands import tables as papers


def statuses(table_id):
    return {(cell.row, cell.column): cell.status for cell in tables(table_id).cells.itertuples()}


@pytest.mark.parametrize("table_id", reference.table_ids())
def test_every_table_regenerates(table_id):
    result = tables(table_id)
    assert result.passed, result
    assert len(result.cells) == len(reference.load(table_id).cells) > 0


def test_fixtures_and_recipes_pair_up():
    assert set(papers.RECIPES) == set(reference.table_ids()) >= {f"panjer-wang-{n}" for n in range(1, 10)}


@pytest.mark.parametrize("number", [1, 2, 3])
def test_the_first_tables_reproduce_digit_for_digit(number):
    table = tables(f"panjer-wang-{number}").cells
    values = table[table["column"] == table["column"][0]]
    assert list(map(F, values["computed"])) == list(map(F, values["printed"]))


def test_a_corrupt_algorithm_fails_erratum_and_noise_cells_too(monkeypatch, cli):
    solve = plain.solve
    monkeypatch.setattr(plain, "solve", lambda system, ar: solve(system, ar) * 10**6)
    assert set(statuses("panjer-wang-7").values()) == {"mismatch"}
    assert cli("tables", "panjer-wang-example-2").exit_code == 1


def test_a_slightly_wrong_backward_recursion_is_caught(monkeypatch):
    power = binomial.power_recursion
    monkeypatch.setattr(binomial, "power_recursion", lambda p, n, *rest: power(p, n - 1, *rest))
    found = statuses("panjer-wang-7")
    assert (found["1000", "backward"], found["0", "forward"]) == ("mismatch", "match")


@pytest.mark.parametrize(
    ("place", "change"),
    [
        (("305", "forward"), {"printed": ".2472423465e-2"}),
        (("200", "forward"), {"exception": reference.Erratum(".1254727678e-13", "none")}),
        (("305", "forward"), {"exception": reference.Erratum(".2472423462e-2", "the print is right")}),
        (("600", "forward"), {"printed": ".2300721278e29"}),
    ],
)
def test_a_corrupt_fixture_is_caught(monkeypatch, place, change):
    table = reference.load("panjer-wang-7")
    changed = tuple(replace(cell, **change) if (cell.row, cell.column) == place else cell for cell in table.cells)
    monkeypatch.setattr(reference, "load", lambda _: replace(table, cells=changed))
    assert [key for key, status in statuses("panjer-wang-7").items() if status == "mismatch"] == [place]


def test_json_and_csv(cli):
    (table,) = json.loads(cli("tables", "panjer-wang-1", "--format", "json").stdout)["tables"]
    assert table["id"] == "panjer-wang-1"
    assert {"row": "0", "printed": "478.155", "computed": "478.155", "status": "match"}.items() <= table["cells"][
        8
    ].items()
    rows = list(csv.DictReader(io.StringIO(cli("tables", "panjer-wang-1", "--format", "csv").stdout)))
    assert [row["printed"] for row in rows] == [cell["printed"] for cell in table["cells"]]


@pytest.mark.parametrize(
    ("style", "suffix", "line"),
    [
        ("markdown", ".md", r"| independent value | (4): pi\_10 |"),
        ("latex", ".tex", r"independent value & (4): pi\_10 &"),
    ],
)
def test_markdown_and_latex(cli, tmp_path, style, suffix, line):
    path = tmp_path / f"table{suffix}"
    text = cli("tables", "hurlimann-identities", "--format", style, "--output", path).stdout
    assert line in text
    assert text == path.read_text(encoding="utf-8")


@pytest.mark.parametrize("table_id", [name for name in reference.table_ids() if name != "panjer-wang-9"])
def test_every_table_runs_on_todays_hardware(cli, table_id):
    assert cli("tables", table_id, "--arithmetic", "float64").exit_code == 0


def test_float64_rescues_table_1():
    assert agrees(
        tables("panjer-wang-1", arithmetic="float64").cells["computed"][3], "0.0325723", 4
    )  # printed: .027538


def test_an_unknown_id_gets_the_list(cli):
    result = cli("tables", "panjer-wang-10")
    assert result.exit_code == 2
    assert all(name in result.stderr for name in reference.table_ids())
