"""Output that survives a locked file, a narrow console, a spreadsheet's limits and another system's shell."""

import csv
import io
import os
import subprocess
import sys
from fractions import Fraction as F
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
from flint import fmpq

from oracles import ROOT, model
from truedigits.verify import audit
from truedigits.verify.reports import formats
from truedigits.verify.reports.provenance import command_line

MODEL = ROOT / "examples/ext-negbin.toml"


def test_a_save_that_fails_keeps_the_result(cli, tmp_path, monkeypatch):
    """Windows refuses to replace a workbook that is open in Excel."""
    (target := tmp_path / "report.xlsx").write_bytes(b"open in Excel")
    replace = Path.replace

    def locked(draft, other):
        if other == target:
            raise PermissionError(13, "Permission denied")
        return replace(draft, other)

    monkeypatch.setattr(Path, "replace", locked)
    result = cli("audit", MODEL, "--output", target)
    (kept,) = set(tmp_path.iterdir()) - {target}
    assert (result.exit_code, "PASSED" in result.stdout, str(kept) in result.stderr) == (2, True, True)
    assert (target.read_bytes(), "Points" in openpyxl.load_workbook(kept)) == (b"open in Excel", True)


@pytest.mark.parametrize("text", ["a\rb", "a\nb", "a\r\nb", 'a"b', "a,b", "ends\r"])
def test_a_cell_comes_back_from_csv_whole(text):
    written = formats.to_csv(pd.DataFrame({text: [text, "next"], "n": [1, 2]}))
    assert list(csv.reader(io.StringIO(written, newline=""))) == [[text, "n"], [text, "1"], ["next", "2"]]


@pytest.mark.parametrize(
    ("style", "encoding", "expected"), [("csv", "utf-8", "Łódź"), ("table", "cp1252", r"\u0141ód\u017a")]
)
def test_no_letter_is_lost_on_a_narrow_console(tmp_path, style, encoding, expected):
    (tmp_path / "f.py").write_text("def f():\n    return {'Łódź': 0.5}", encoding="utf-8")
    command = [sys.executable, "-m", "truedigits.verify", "function", f"{tmp_path / 'f.py'}:f", "--format", style]
    assert expected in subprocess.check_output(command, env={**os.environ, "PYTHONIOENCODING": "cp1252"}).decode(
        encoding
    )


@pytest.mark.parametrize(
    ("platform", "expected"),
    [
        ("linux", r"""truedigits audit 'C:\my models\a.toml' 'b\c' --levels 0.9,0.99 --sheet 'R&D\'"""),
        ("win32", r'''truedigits audit "C:\my models\a.toml" b\c --levels "0.9,0.99" --sheet "R&D\\"'''),
    ],
)
def test_the_recorded_command_is_quoted_for_the_systems_shell(monkeypatch, platform, expected):
    monkeypatch.setattr(sys, "platform", platform)
    assert command_line("audit", r"C:\my models\a.toml", r"b\c", levels=["0.9", "0.99"], sheet="R&D\\") == expected


def test_a_number_is_whole_in_a_workbook_or_not_there(tmp_path):
    p = F(1, 7**2000)
    audit(model({"family": "geometric", "p": p}, [0, 1], upto=11), arithmetic="exact").save(tmp_path / "a.xlsx")
    cells = [row[-1] for row in openpyxl.load_workbook(tmp_path / "a.xlsx")["Points"].values][1:]
    assert [cell.startswith("Too long") for cell in cells] == [False] * 10 + [True] * 2
    assert all(fmpq(cell) == fmpq(1, 7**2000) * (1 - fmpq(1, 7**2000)) ** x for x, cell in enumerate(cells[:10]))
