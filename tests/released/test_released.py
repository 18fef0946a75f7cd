"""What a release offered keeps working, and what it stored still opens. Each folder here was written by one."""

import csv
import io
import json
import shutil
import subprocess
import sys
import zlib
from decimal import Decimal, InvalidOperation
from pathlib import Path

import pytest

from released import record
from truedigits.verify import sweep

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/interface.json"))

# Prose may be reworded and clocks differ. The reference may hold more digits, which `same` allows for.
FREE = {"text", "notes", "version", "seconds", "summary", "source", "reason", "diagnosis", "remark", "reference_digits"}
# These come from random error paths through BLAS, whose last bits depend on the processor.
ROUGH = {"predicted_digits": Decimal("0.11"), "growth": Decimal("0.01")}


@pytest.fixture(params=RELEASES, ids=lambda path: path.name)
def release(request, monkeypatch):
    monkeypatch.chdir(request.param / "inputs")
    return request.param


def same(old, new, key):
    if old == new or (key in FREE and type(old) is type(new)):
        return True
    try:
        old, new = Decimal(str(old)), Decimal(str(new))
    except InvalidOperation:
        return False
    if key in ROUGH:
        return abs(old - new) <= ROUGH[key] * (1 if key == "predicted_digits" else old)
    return abs(old - new) <= abs(old) * Decimal("1e-30")


def lost(old, new, place=()):
    """Yield what the new document lacks of the old one. It may have more keys, and more rows after the old ones."""
    if isinstance(old, dict) and isinstance(new, dict):
        by_fft = str(old.get("method")).startswith("fft")  # whose last bits depend on numpy's complex functions
        for key, part in ({"method": old["method"]} if by_fft else old).items():
            yield from lost(part, new.get(key, "missing"), (*place, key))
    elif isinstance(old, list) and isinstance(new, list) and len(new) >= len(old) and place[-1:] != ("notes",):
        for i, part in enumerate(old):
            yield from lost(part, new[i], (*place, i))
    elif not same(old, new, place[-1]):
        yield place, old, new


@pytest.mark.parametrize("name", record.COMMANDS)
def test_a_command_gives_the_same_json_csv_and_exit_code(release, name):
    stored = {style: (release / "outputs" / f"{name}.{style}").read_text(encoding="utf-8") for style in ("json", "csv")}
    code, text = record.output(record.COMMANDS[name], "json")
    assert code == json.loads((release / "interface.json").read_text())["exit_codes"][name]
    assert list(lost(json.loads(stored["json"]), json.loads(text))) == []
    old, new = (
        csv.DictReader(io.StringIO(text)) for text in (stored["csv"], record.output(record.COMMANDS[name], "csv")[1])
    )
    assert new.fieldnames[: len(old.fieldnames)] == old.fieldnames
    assert list(lost(list(old), list(new), ("rows",))) == []


def test_no_name_argument_flag_or_attribute_is_gone(release):
    old, new = json.loads((release / "interface.json").read_text()), record.interface()
    for part in "names", "functions":
        assert set(old[part]) <= set(new[part])
    for part in "flags", "results":
        assert {name: set(listed) - set(new[part][name]) for name, listed in old[part].items()} == {
            name: set() for name in old[part]
        }
    for name, before in old["signatures"].items():
        now = new["signatures"][name]
        positional = [parameter for parameter in before if parameter[1].startswith("POSITIONAL")]
        assert now[: len(positional)] == positional, name
        assert [parameter for parameter in before if parameter not in now] == [], name
        assert all(parameter in before or parameter[2] is not None for parameter in now), name


def test_baselines_still_pass_and_still_bite(release, tmp_path):
    shutil.copytree(release / "baselines.precision", tmp_path / "baselines.precision")
    source = (release / "baselines.py").read_text()

    def run(text):
        (tmp_path / "baselines.py").write_text(text)
        command = [sys.executable, "-B", "-m", "pytest", "-q", "-p", "no:cacheprovider", "baselines.py"]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True).stdout.splitlines()[-1]

    assert run(source).startswith("3 passed")
    worse = source.replace('kernel="plain"', 'arithmetic="float32"').replace("0.1 + 0.2", "0.3001")
    assert run(worse).startswith("2 failed, 1 passed")


def test_a_checkpoint_opens_and_keeps_every_cell(release, tmp_path):
    """A cell that other code computed is audited again, since that code may have been wrong."""
    stored = (release / "checkpoint.cells").read_bytes()
    (path := tmp_path / "checkpoint.cells").write_bytes(stored)
    result = sweep("binomial.toml", **record.SWEEP, checkpoint=path)
    assert path.read_bytes().startswith(stored)
    cells = [line.split(b" ", 2) for line in stored.splitlines()[1:]]
    assert [json.loads(cell[2])["fields"]["worst_digits"] for cell in cells] == list(result.cells["worst_digits"])

    # Under the keys of this release, the old records are resumed as they are.
    keys = [line.split(b" ")[0] for line in path.read_bytes()[len(stored) :].splitlines()]
    lines = [b"%s %08x %s\n" % (key, zlib.crc32(key + cell[2]), cell[2]) for key, cell in zip(keys, cells, strict=True)]
    path.write_bytes(stored + b"".join(lines))
    resumed = sweep("binomial.toml", **record.SWEEP, checkpoint=path)
    assert resumed.resumed == len(cells)
    assert list(lost(json.loads(resumed.to_json()), json.loads(result.to_json()))) == []
