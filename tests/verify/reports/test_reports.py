"""Pages, workbooks and pictures."""

import base64
import hashlib
import html
import json
import os
import re
import shutil
import subprocess
from decimal import Decimal
from xml.etree import ElementTree

import numpy as np
import openpyxl
import pandas as pd
import pytest

from foreign_systems import binomial_panjer, printed
from oracles import ROOT, model, poisson
from truedigits.verify import audit, check, compare, compute

EXAMPLE = ROOT / "examples/compound-binomial.toml"
HOSTILE = '=1+1</title><script>document.title="ran"</script><img src=x> $\\frac$ {{7*7}} [b]\x07'


@pytest.fixture(scope="module")
def failed():
    return audit(EXAMPLE, upto=600)


@pytest.fixture(scope="module")
def page(failed):
    return failed.to_html()


def words(page):
    return " ".join(html.unescape(re.sub(r"<style>.*?</style>|<[^>]*>", " ", page, flags=re.DOTALL)).split())


def test_the_page_tells_its_story_in_order_and_needs_nothing_else(page):
    text, digest = words(page), hashlib.sha256(EXAMPLE.read_bytes()).hexdigest()
    parts = [
        "FAILED",
        "Plots",
        "Risk measures",
        "Advice",
        "To repeat this",
        "--upto 600",
        digest,
        "mpmath 1.",
        "n = 100",
    ]
    places = [text.rindex(part) for part in parts]
    assert places == sorted(places)
    assert set(re.findall(r'(?:src|href)="(\w+):', page)) == {"data"}
    assert "<script" not in page


def test_the_command_on_the_page_repeats_the_result(cli, failed):
    assert cli(*failed.provenance.command.split()[1:], "--format", "json").stdout == failed.to_json()


def lines(axes):
    return {line.get_label(): line for line in axes.get_lines()}


def test_the_plots_mark_negative_values(failed):
    values, digits, inflation = failed.plot().axes
    negative, marked = list(failed.points.query("value < 0")["x"]), set(lines(values)["negative"].get_xdata())
    assert {negative[0], negative[-1]} < marked <= set(negative)
    assert {"true", "predicted", "estimated"} <= set(lines(digits))
    assert inflation.get_title("left").startswith("Inflation")


def test_values_far_outside_a_doubles_range_are_plotted():
    axes = audit(model(poisson(100_000), upto=50), method="panjer", advice=False).plot().axes[0]
    assert lines(axes)["reference"].get_ydata()[0] == pytest.approx(-100_000 / np.log(10))
    assert axes.get_ylim()[0] < -43_429 < axes.get_ylim()[1] < -43_000


def test_a_report_on_65536_points_is_small_and_shows_the_worst(failed):
    """The points are made up, since only their drawing is under test."""
    size, worst, random = 65_536, 40_001, np.random.default_rng(0)
    noise = [Decimal(f"{value:.3e}") for value in random.normal(size=size).tolist()]
    columns = {"x": range(size), "value": noise, "reference": noise, "relative_error": Decimal("1e-14")}
    columns |= {"digits": random.integers(9, 16, size), "inflation": noise, "estimated_digits": 12}
    points = pd.DataFrame(columns | {"predicted_digits": random.uniform(9, 16, size), "status": "ok"})
    points.loc[worst, ["value", "relative_error", "digits"]] = Decimal("-7e40"), Decimal("7e40"), 0
    large = type(failed)(**vars(failed) | {"points": points})
    page, (values, digits, _) = large.to_html(), large.plot().axes
    assert len(page.encode()) < 2_000_000
    assert f"{worst} -7e+40" in words(page)
    assert worst in lines(values)["negative"].get_xdata()
    assert worst in lines(digits)["true"].get_xdata()


@pytest.fixture(scope="module")
def hostile(tmp_path_factory):
    path = tmp_path_factory.mktemp("hostile") / "=<b>.csv"
    path.write_text(printed(binomial_panjer(100, 0.95, 20)).replace("pmf", "=SUM(A1)<script>"))
    source = model(poisson(1), title=HOSTILE, upto=8)
    return {
        "check": check(source, path),
        "audit": audit(source),
        "compare": compare(source, time_limit=0.1),
        "compute": compute(source),
    }


@pytest.mark.parametrize("name", ["check", "audit", "compare", "compute"])
def test_users_text_stays_text_in_every_format(hostile, tmp_path, name):
    for suffix in "html", "xlsx":
        hostile[name].save(tmp_path / f"report.{suffix}")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert not re.search("<script|<img src=x|<b>", page)
    assert HOSTILE[:-1] in words(page)
    (picture,) = re.findall('base64,([^"]+)', page)
    assert ElementTree.fromstring(base64.b64decode(picture)).tag.endswith("svg")
    book = openpyxl.load_workbook(tmp_path / "report.xlsx")
    assert book["Summary"]["B1"].value.strip() == HOSTILE[:-1]
    assert not [cell for sheet in book for row in sheet for cell in row if cell.data_type == "f"]


def test_a_workbook_loses_no_digit(tmp_path):
    result = audit(model(poisson(1000), upto=3), method="panjer", arithmetic="binary:53")
    result.save(tmp_path / "report.xlsx")
    header, *rows = openpyxl.load_workbook(tmp_path / "report.xlsx")["Points"].values
    assert header == tuple(result.points.columns)
    assert [(x, Decimal(value), Decimal(true)) for x, value, true, *_ in rows] == [
        tuple(row) for row in result.points[["x", "value", "reference"]].to_numpy()
    ]


def test_pictures_and_the_notebook(cli, tmp_path, hostile):
    for name, start in ("a.png", b"\x89PNG"), ("a.svg", b"<?xml"):
        assert cli("audit", EXAMPLE, "--upto", 9, "--output", tmp_path / name).exit_code == 0
        assert (tmp_path / name).read_bytes().startswith(start)
    cell = hostile["audit"]._repr_html_()
    assert ("PASSED" in cell, "<html" in cell, "<script" in cell) == (True, False, False)


BROWSER = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
OFFLINE = "--disable-quic --no-first-run --disable-background-networking --disable-component-update --disable-sync"
PROBE = """<iframe src="report.html" style="width: 900px; height: 600px"></iframe><script>onload = () => {
  const page = frames[0].document, verdict = page.querySelector(".verdict");
  document.body.textContent = JSON.stringify({
    title: page.title, scripts: page.scripts.length, verdict: verdict.innerText.split("\\n")[0],
    first: verdict.getBoundingClientRect().bottom < 400, tone: getComputedStyle(verdict).borderLeftWidth,
    drawn: [...page.images].map(image => image.naturalWidth > 0 && image.height > 300),
    fits: page.documentElement.scrollWidth <= 900, fetched: frames[0].performance.getEntriesByType("resource").length});
}</script>"""


@pytest.mark.skipif(not BROWSER, reason="no Chromium on PATH")
def test_in_a_browser(hostile, tmp_path):
    hostile["check"].save(tmp_path / "report.html")
    (tmp_path / "probe.html").write_text(PROBE)
    command = [BROWSER, "--headless", "--disable-gpu", *OFFLINE.split(), f"--user-data-dir={tmp_path / 'profile'}"]
    command += ["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []
    command += ["--allow-file-access-from-files", "--dump-dom", (tmp_path / "probe.html").as_uri()]
    dom = subprocess.run(command, capture_output=True, text=True, timeout=120, check=True).stdout
    seen = json.loads(html.unescape(dom.partition("<body>")[2].partition("</body>")[0]))
    expected = {"scripts": 0, "verdict": "FAILED", "first": True, "tone": "6px", "drawn": [True], "fits": True}
    assert seen == {**expected, "title": HOSTILE[:-1], "fetched": 0}


def test_doubles_stay_numbers_in_a_workbook(tmp_path):
    result = audit(model(poisson(3), upto=30))
    result.save(tmp_path / "report.xlsx")
    _, *rows = openpyxl.load_workbook(tmp_path / "report.xlsx")["Points"].values
    assert [row[1] for row in rows] == list(map(float, result.points["value"]))
