import csv
import io
import json
import os
import pickle
import subprocess
import sys
from importlib.metadata import version

import pytest

from oracles import EXAMPLE_8, ROOT, model, poisson
from truedigits.verify import InputError, audit
from truedigits.verify.cli import terminal

EXAMPLE = ROOT / "examples/compound-binomial.toml"


def test_the_demo_fits_one_screen_and_says_what_matters(cli):
    result = cli("audit", EXAMPLE)
    assert (result.exit_code, result.stderr) == (0, "")
    lines = result.stdout.splitlines()
    assert len(lines) <= 42
    assert max(map(len, lines)) <= 80
    text = " ".join(result.stdout.split())
    for phrase in (
        "float64 is unstable",
        "below 6 digits at x = 3",
        "Cancellation",
        "VaR 0.999",
        "TVaR",
        "428",
        "Proved",
    ):
        assert phrase in text


def test_json(cli):
    document = json.loads(cli("audit", EXAMPLE, "--format", "json").stdout, parse_constant=pytest.fail)
    assert document["schema"] == 1
    expected = {"method": "panjer", "passed": False, "stability": "unstable", "worst_digits": 0, "reference": "proved"}
    assert expected.items() <= document["summary"].items()
    assert {"measure": "VaR", "level": "0.999", "reference": "428"}.items() <= document["risk"][5].items()
    first = document["points"][0]
    assert {"x": 0, "digits": 15, "inflation": "1", "estimated_digits": 15, "status": "ok"}.items() <= first.items()
    assert first["reference"].startswith("7.888609052210118054117285652827862296732")
    assert float(first["value"]) == 1 / 20**100


def test_csv_holds_what_json_holds(cli):
    arguments = "audit", ROOT / "examples/poisson-underflow.toml", "--upto", 300, "--format"
    points = json.loads(cli(*arguments, "json").stdout)["points"]
    rows = list(csv.DictReader(io.StringIO(cli(*arguments, "csv").stdout)))
    assert rows == [{key: str(value) for key, value in point.items()} for point in points]
    assert rows[0]["reference"].endswith("e-435")


@pytest.mark.parametrize(
    ("options", "code"),
    [
        (["--min-digits", 6], 1),
        (["--min-digits", 6, "--method", "squaring"], 0),
        (["--min-digits", 6, "--arithmetic", "decimal:40", "--rounding", "half-up", "--upto", 450], 0),
        (["--max-digits", 20], 1),
        (["--min-digits", -1], 2),
        (["--levels", "0.9,x"], 2),
        (["--kernel", "fft"], 2),
        (["--rounding", "chop"], 2),
        (["--format", "xml"], 2),
    ],
)
def test_exit_codes(cli, options, code):
    assert cli("audit", EXAMPLE, *options).exit_code == code


def test_exact_refuses_an_irrational_model(cli):
    result = cli("audit", ROOT / "examples/bessel-k.toml", "--arithmetic", "exact")
    assert (result.exit_code, "irrational" in result.stderr) == (2, True)


def test_levels(cli):
    risk = json.loads(cli("audit", EXAMPLE, "--levels", "0.5,0.9", "--level", "0.95", "--format", "json").stdout)[
        "risk"
    ]
    assert [row["level"] for row in risk if row["measure"] == "VaR"] == ["0.5", "0.9", "0.95"]


@pytest.mark.parametrize(("suffix", "style"), [(".json", "json"), (".CSV", "csv"), (".txt", "table")])
def test_output_takes_its_format_from_the_suffix(cli, tmp_path, suffix, style):
    path = tmp_path / f"result{suffix}"
    assert cli("audit", EXAMPLE, "--upto", 30, "--format", style, "--output", path).stdout == path.read_text()
    assert os.listdir(tmp_path) == [path.name]


@pytest.mark.parametrize("name", ["result.doc", "missing/result.json"])
def test_a_bad_output_path(cli, tmp_path, name):
    assert cli("audit", EXAMPLE, "--output", tmp_path / name).exit_code == 2
    assert not os.listdir(tmp_path)


def test_an_input_is_never_overwritten(cli, model_file):
    sizes = model_file("0\n1\n", "sizes.csv")
    path = model_file('[count]\nfamily = "poisson"\nlambda = 1\n[severity]\nfile = "sizes.csv"')
    assert cli("audit", path, "--output", sizes).exit_code == 2
    assert sizes.read_text() == "0\n1\n"


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    def full_disk(_):
        raise OSError(28, "No space left on device")

    path = tmp_path / "result.json"
    path.write_text("old")
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(InputError, match="No space"):
        audit(EXAMPLE_8, upto=5).save(path)
    assert (path.read_text(), os.listdir(tmp_path)) == ("old", ["result.json"])


def test_a_title_stays_text():
    text = str(audit(model(poisson(1), title="[bold]=1+1[/] \x1b[2J")))
    assert text.startswith("[bold]=1+1[/]  [2J\n")


def test_a_result_survives_pickling_with_every_digit():
    result = audit(EXAMPLE_8, upto=20)
    assert pickle.loads(pickle.dumps(result)).to_json() == result.to_json()


def test_methods(cli):
    listed = json.loads(cli("methods", "--format", "json").stdout)["methods"]
    assert {"panjer", "convolution", "recurrence"} <= {method["name"] for method in listed}
    text, keys = cli("methods").stdout, [(method["model"], method["name"]) for method in listed]
    assert keys == sorted(keys)
    assert all(name in text and text.count(f"Model: {kind}\n") == 1 for kind, name in keys)
    usable = [row["name"] for row in csv.DictReader(io.StringIO(cli("methods", EXAMPLE, "--format", "csv").stdout))]
    assert (usable[0], "recurrence" in usable) == ("squaring", False)


def test_version(cli):
    assert cli("--version").stdout == f"truedigits {version('truedigits')}\n"


def test_help_imports_no_numerical_library():
    command = [sys.executable, "-X", "importtime", "-m", "truedigits.verify", "audit", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"numpy", "scipy", "pandas", "mpmath", "flint", "gmpy2"}


def test_progress_goes_to_standard_error(cli, monkeypatch):
    monkeypatch.setattr(terminal, "_QUIET_SECONDS", 0)
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    result = cli("audit", EXAMPLE, "--upto", 50, "--format", "json")
    assert "metrics" in result.stderr
    assert json.loads(result.stdout)["summary"]["passed"]


@pytest.mark.parametrize(
    "words", ["audit", "check", "check model.toml", "compute", "compare", "derive", "function", "sweep"]
)
def test_a_missing_argument_is_named(cli, words):
    result = cli(*words.split())
    assert (result.exit_code, "Missing argument" in result.stderr) == (2, True)
