"""The benchmarks still run. What they measure is no business of a test."""

import os
import subprocess
import sys

import pytest

from oracles import ROOT


@pytest.mark.slow
def test_absent_peers_are_named_and_the_rest_is_measured(tmp_path):
    command = [
        sys.executable,
        ROOT / "benchmarks" / "run.py",
        "--quick",
        "--only",
        "targets",
        "--only",
        "further",
        "--portfolio",
        tmp_path / "none.csv",
        "--peers",
        tmp_path / "none",
    ]
    text = subprocess.check_output(command, env={**os.environ, "PATH": str(tmp_path)}, text=True)
    assert all(f"{peer} is absent: run `" in text for peer in ("actuar", "lossmodels", "gemact", "aggregate"))
    assert "none.csv is absent" in text
    assert all(f"| {row}" in text for row in ("Whole audit", "50-digit reference", "Proved reference", "`--help`"))
