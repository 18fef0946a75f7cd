"""Record what the installed release offers and stores: `python tests/released/record.py FOLDER`.

FOLDER must hold the inputs under `inputs/`. `test_released.py` holds every later release to what is written here.
"""

import dataclasses
import inspect
import json
import os
import sys
from pathlib import Path

import typer.main
from typer.testing import CliRunner

from truedigits import reference, verify
from truedigits.verify.cli import app

PLAIN = "--kernel plain"  # the same bits on every processor
COMMANDS = {
    "audit-failed": f"audit binomial.toml {PLAIN} --min-digits 6",
    "audit-decimal": f"audit binomial.toml {PLAIN} --arithmetic decimal:9 --rounding chop --upto 9 --levels 0.01",
    "audit-exact": "audit binomial.toml --arithmetic exact --upto 4 --no-advice",
    **{
        f"audit-{name}": f"audit {name}.toml {PLAIN}"
        for name in ("lognormal", "sum", "stop-loss", "moments", "density", "ruin", "creditrisk", "recurrence")
    },
    "check": "check binomial.toml values.csv",
    "compare": f"compare lognormal.toml {PLAIN}",
    "compute": "compute lognormal.toml --digits 20",
    "derive": "derive binomial.toml",
    "function": "function formulas.py:gap --at 1e15 --at 2.0",
    "methods": "methods binomial.toml",
    "sweep": f"sweep binomial.toml {PLAIN} --vary count.p=0.5,0.95,2 --no-checkpoint --workers 1",
    "tables": "tables panjer-wang-1",
}
RESULTS = {
    "audit": lambda: verify.audit("binomial.toml"),
    "audit_function": lambda: verify.audit_function("formulas.py:gap", at=[2.0]),
    "check": lambda: verify.check("binomial.toml", "values.csv"),
    "compare": lambda: verify.compare("lognormal.toml"),
    "compute": lambda: verify.compute("lognormal.toml"),
    "derive": lambda: verify.derive("binomial.toml"),
    "sweep": lambda: verify.sweep("binomial.toml", "upto=3", checkpoint=False),
    "tables": lambda: verify.tables("panjer-wang-1"),
}
SWEEP = {"vary": "count.p=0.5,0.95", "kernel": "plain", "workers": 1}


def output(command, style):
    result = CliRunner().invoke(app, [*command.split(), "--format", style], catch_exceptions=False)
    return result.exit_code, result.stdout


def parameters(function):
    listed = inspect.signature(function).parameters.values()
    return [[p.name, p.kind.name, None if p.default is p.empty else repr(p.default)] for p in listed]


def attributes(value):
    """The public attributes of a result, and of its summary and advice."""
    names = [name for name in dir(value) if not name.startswith("_")]
    parts = [name for name in ("summary", "advice") if dataclasses.is_dataclass(getattr(value, name, None))]
    return [*names, *(f"{part}.{name}" for part in parts for name in attributes(getattr(value, part)))]


def interface():
    offered = {f"{m.__name__}.{name}": getattr(m, name) for m in (verify, reference) for name in m.__all__}
    signed = {
        name: value for name, value in offered.items() if inspect.isfunction(value) or dataclasses.is_dataclass(value)
    }
    commands = typer.main.get_command(app).commands
    return {
        "names": sorted(offered),
        "signatures": {name: parameters(value) for name, value in signed.items()},
        "functions": dir(verify.functions),
        "flags": {
            name: [flag for p in c.params for flag in (*p.opts, *p.secondary_opts)] for name, c in commands.items()
        },
        "results": {name: attributes(make()) for name, make in RESULTS.items()},
    }


def record(folder):
    os.chdir(folder / "inputs")
    (folder / "outputs").mkdir()
    codes = {}
    for name, command in COMMANDS.items():
        for style in "json", "csv":
            codes[name], text = output(command, style)
            (folder / "outputs" / f"{name}.{style}").write_text(text, encoding="utf-8")
    (folder / "interface.json").write_text(json.dumps({**interface(), "exit_codes": codes}) + "\n")
    verify.sweep("binomial.toml", **SWEEP, checkpoint=folder / "checkpoint.cells")


if __name__ == "__main__":
    record(Path(sys.argv[1]).absolute())
