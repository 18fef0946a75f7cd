import csv
import io
import json
import os
import tomllib
from decimal import Decimal
from fractions import Fraction as F

import pytest

from oracles import ROOT
from truedigits.verify import InputError, audit, sweep
from truedigits.verify.commands.sweep import grid, jobs
from truedigits.verify.inputs.models import load_model

TEXT = """title = "$_$ <b>"
upto = 60
method = "panjer"
[count]
family = "binomial"
n = 20
p = 0.95
[severity]
pmf = [0, 0.5, 0.25, 0.25]
"""
MODEL = tomllib.loads(TEXT, parse_float=Decimal)
FROM_FILE = TEXT.replace("pmf = [0, 0.5, 0.25, 0.25]", 'file = "claims.csv"')


def with_count(**keys):
    return {**MODEL, "count": {**MODEL["count"], **keys}}


def test_each_cell_is_the_audit_of_its_model(audited):
    result = sweep(MODEL, {"count.p": "1/3,0.9"}, method="panjer,squaring", arithmetic=["float64", "decimal:40"])
    assert list(result.axes) == ["count.p", "method", "arithmetic"]
    assert set(result.cells["status"]) == {"passed", "failed"}
    for number, cell in result.cells.iterrows():
        alone = audit(with_count(p=cell["count.p"]), method=cell["method"], arithmetic=cell["arithmetic"], advice=False)
        assert {name: None if cell.isna()[name] else cell[name] for name in jobs.SUMMARY_FIELDS} == {
            name: getattr(alone.summary, name) for name in jobs.SUMMARY_FIELDS
        }
        risk = result.risk[result.risk["cell"] == number]
        assert list(map(str, risk["reference"])) == list(map(str, alone.risk["reference"]))
        assert abs(F(risk["reference"].iloc[0]) - 20 * F(cell["count.p"]) * F(7, 4)) < F(1, 10**45)


def test_all_methods_and_a_rounding_rule_for_the_decimal_cells(audited):
    assert {"panjer", "squaring"} < set(sweep({**MODEL, "upto": 5}, method="all").cells["method"])
    cells = sweep(MODEL, arithmetic="float64,decimal:8", rounding="chop").cells
    assert cells["index"][1] == audit(MODEL, arithmetic="decimal:8", rounding="chop", advice=False).summary.index


def test_a_cell_that_fails_is_recorded_and_the_rest_go_on(audited, monkeypatch):
    real = jobs.audit
    monkeypatch.setattr(jobs, "audit", lambda model, **k: 1 / 0 if model["count"]["p"] == 0 else real(model, **k))
    result = sweep(MODEL, {"count.p": "2,0,0.1"})
    assert list(result.cells["status"] == "error") == [True, True, False]
    assert "count.p must be between 0 and 1" in result.cells["error"][0]
    assert "ZeroDivisionError" in result.cells["error"][1]
    assert (result.passed, result.resolved) == (False, False)
    monkeypatch.setattr(jobs, "audit", real)
    again = sweep(MODEL, {"count.p": "2,0,0.1"})
    assert (again.resumed, again.resolved) == (1, True)


def test_saved_cells_serve_any_grid_that_holds_them(audited):
    first = sweep(MODEL, {"count.p": "0.2,0.8", "count.n": [20]})
    assert sweep(MODEL, {"count.p": "0.2,0.8", "count.n": [20]}).to_json() == first.to_json()
    assert len(audited) == 2
    assert sweep(MODEL, {"count.n": [20], "count.p": "0.2:0.8:3"}).resumed == 2
    assert sweep(MODEL, {"count.n": [20], "count.p": "0.2"}, fresh=True).resumed == 0
    assert len(audited) == 4


@pytest.mark.parametrize(
    "change",
    [
        {"min_digits": 7},
        {"arithmetic": "float32"},
        {"method": "squaring"},
        {"upto": 50},
        {"levels": ["0.9"]},
        {"kernel": "plain"},
        {"reference_digits": 60},
        {"max_digits": 500},
        {"vary": {"count.p": [0.1]}},
        "model",
        "file",
        "limit",
        "software",
    ],
    ids=str,
)
def test_nothing_is_reused_after_a_change(change, audited, model_file, tmp_path, monkeypatch):
    claims, model = model_file("0\n0.5\n0.5\n", "claims.csv"), model_file(FROM_FILE)
    arguments = {"vary": {"count.p": "0.1"}, "checkpoint": tmp_path / "cells"}
    sweep(model, **arguments)
    assert sweep(model, **arguments).resumed == 1
    if change == "model":
        model_file(FROM_FILE.replace("n = 20", "n = 21"))
    elif change == "file":
        before = claims.stat()
        claims.write_text("0\n0.4\n0.6\n")
        os.utime(claims, ns=(before.st_atime_ns, before.st_mtime_ns))
    elif change == "limit":
        monkeypatch.setenv("TRUEDIGITS_MAX_DIGITS", "999")
    elif change == "software":
        monkeypatch.setattr(grid, "software", lambda: "another release")
    else:
        arguments |= change
    assert (sweep(model, **arguments).resumed, len(audited)) == (0, 2)


def test_files_are_read_once_at_the_start(audited, model_file):
    claims = model_file("0\n0.5\n0.5\n", "claims.csv")
    model_file("0\n0.5\n0.4\n", "short.csv")
    vary = {"severity.file": "claims.csv,short.csv,absent.csv"}
    result = sweep(model_file(FROM_FILE), vary, progress=lambda *_: claims.write_text("1\n"))
    assert result.risk["reference"][0] == Decimal("28.5")
    assert "sums to 0.9" in result.cells["error"][1]
    assert "absent.csv: there is no such file" in result.cells["error"][2]
    with pytest.raises(InputError, match="is an input"):
        result.save(claims)


@pytest.mark.parametrize("path", sorted((ROOT / "examples").glob("*.toml")), ids=lambda path: path.stem)
def test_every_file_of_a_model_is_known(path):
    names = jobs.file_names(tomllib.loads(path.read_text(encoding="utf-8")))
    assert {path, *(path.parent / name for name in names)} == set(load_model(path).inputs)


def test_a_checkpoint_survives_being_cut_or_damaged(audited, tmp_path):
    path, vary = tmp_path / "cells", {"count.p": "0.2,0.8"}
    expected = sweep(MODEL, vary, checkpoint=path).to_json()
    whole = path.read_bytes()
    damaged = whole.replace(b'"last_point": 60', b'"last_point": 61', 1)
    for content, kept in (whole[:-1], 2), (whole[:-200], 1), (damaged, 1), (whole + b"\0" * 99, 2), (whole[:9], 0):
        path.write_bytes(content)
        resumed = sweep(MODEL, vary, checkpoint=path)
        assert (resumed.resumed, resumed.to_json()) == (kept, expected)
        assert sweep(MODEL, vary, checkpoint=path).resumed == 2


def test_the_cache_is_optional_and_clears_itself(audited, cache, tmp_path, monkeypatch):
    sweep(MODEL, {"count.p": "0.1"}, checkpoint=False)
    assert not cache.exists()
    sweep(MODEL, {"count.p": "0.1"})
    (old,) = cache.iterdir()
    os.utime(old, (0, 0))
    sweep(with_count(n=3), {"count.p": "0.1"})
    (new,) = cache.iterdir()
    assert new != old
    monkeypatch.setenv("XDG_CACHE_HOME", str(new))
    assert "No cell was saved" in sweep(MODEL, {"count.p": "0.1"}).notes[0]


def test_a_model_with_functions_runs_here_and_is_never_saved(cache, tmp_path):
    model = {"recurrence": {"coefficients": [lambda x: x], "initial": {0: 1}}}
    assert list(sweep(model, {"upto": [5, 9]}).cells["last_point"]) == [5, 9]
    assert not cache.exists()
    with pytest.raises(InputError, match="no checkpoint"):
        sweep(model, {"upto": [5]}, checkpoint=tmp_path / "cells")


def test_the_map_puts_each_cell_in_its_place(audited):
    vary = {"count.p": "0.1,0.9,2", "count.n": "19,20"}
    result = sweep(MODEL, vary, method="panjer,squaring", map="first-failure")
    cells = result.cells.set_index(["method", "count.n", "count.p"])
    failures = cells["first_failure"].astype(str).where(cells["status"] == "failed", "-")
    assert failures["panjer", 19, Decimal("0.9")] not in ("-", failures["panjer", 20, Decimal("0.9")])
    lines = [line.split() for line in result.to_text().splitlines()]
    for method, axes in zip(("panjer", "squaring"), result.plot().axes, strict=False):
        drawn = {text.get_position(): text.get_text() for text in axes.texts}
        assert axes.get_title("left") == f"method = {method}"
        for row, n in enumerate((19, 20)):
            expected = [failures[method, n, Decimal("0.1")], failures[method, n, Decimal("0.9")], "!"]
            assert [drawn[column, row] for column in range(3)] == expected
            assert lines[lines.index(["method", "=", method]) + 2 + row] == [str(n), *expected]
    colours = [axes.images[0].get_array() for axes in result.plot("digits").axes[:2]]
    assert colours[0][1, 1, 0] > colours[0][1, 1, 2]  # red where it fails
    assert colours[1][1, 1, 0] < colours[1][1, 1, 2]


def test_command_line_formats_and_exit_codes(audited, cli, model_file, tmp_path):
    command = "sweep", model_file(TEXT), "--vary", "count.p=0.5:0.9:2"
    plain = cli(*command, "--format", "json", "--output", tmp_path / "map.html")
    assert plain.exit_code == 0
    assert [cell["count.p"] for cell in json.loads(plain.stdout)["cells"]] == ["0.5", "0.9"]
    page = (tmp_path / "map.html").read_text(encoding="utf-8")
    assert ("&lt;b&gt;" in page, "<b>" in page.replace("<b>FAILED", ""), "count.p=0.5:0.9:2" in page) == (
        True,
        False,
        True,
    )
    strict = cli(*command, "--min-digits", 6, "--format", "csv", "--output", tmp_path / "cells.xlsx")
    assert (strict.exit_code, "2 of 2 cells" in strict.stderr) == (1, True)
    assert next(csv.DictReader(io.StringIO(strict.stdout)))["stability"] == "unstable"
    assert cli(*command, "--min-digits", 6, "--method", "squaring").exit_code == 0
    assert cli(*command, "--max-digits", 10).exit_code == 1


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("", "nothing to vary"),
        ("--vary count.p", "KEY=VALUES"),
        ("--vary =1", "is not a key"),
        ("--vary count.pp=0.1,0.2", "count.pp is an unknown key"),
        ("--vary cont.p=0.1", "Did you mean `count`"),
        ("--vary count.p=2,3", "between 0 and 1"),
        ("--vary count.p=0.1 --vary count.p=0.2", "the same thing"),
        ("--vary upto=5,6 --upto 7", "both set and varied"),
        ("--vary count.p=0:1:1000 --vary count.n=1:1000:1000", "TRUEDIGITS_MAX_CELLS"),
        ("--method panjr", "Did you mean `panjer`"),
        ("--vary count.p=1 --method panjer", "does not apply"),
        ("--arithmetic float64,float65", "float65"),
        ("--method panjer --rounding chop", "only for decimal"),
        ("--method panjer --map digts", "Did you mean `digits`"),
        ("--method panjer --workers 0", "from 1 up"),
        ("--method panjer --timeout nan", "above 0"),
        ("--method panjer --output map.gif", "suffix"),
        ("--method panjer --checkpoint model.toml", "left as it is"),
        ("--method panjer --checkpoint .", "not a file"),
        ("--method panjer --checkpoint absent/cells", "cannot be the checkpoint"),
        ("--method panjer --checkpoint a.csv --output a.csv", "both the checkpoint and the output"),
    ],
)
def test_bad_input(arguments, message, audited, cli, model_file, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    model = model_file(TEXT)
    result = cli("sweep", model, *arguments.split())
    assert (result.exit_code, result.stdout, result.stderr.count("\n")) == (2, "", 1)
    assert message in result.stderr
    assert model.read_text() == TEXT
