"""A long run shows its progress on a terminal, and Ctrl-C leaves nothing behind."""

import os
import signal
import subprocess
import sys
import time
from contextlib import suppress

import pytest

from truedigits.verify.cli import terminal

LONG = """
upto = 1000000
count = { family = "poisson", lambda = 100 }
severity = { family = "lognormal", mu = 0, sigma = 2, step = 0.5 }
"""
COLOUR = {"FORCE_COLOR": "1", "TERM": "xterm", "COLUMNS": "100"}


@pytest.mark.skipif(sys.platform != "linux", reason="finds the worker in /proc")
def test_ctrl_c_stops_an_audit_and_its_worker(model_file, tmp_path):
    (kept := tmp_path / "result.json").write_text("earlier")
    command = [sys.executable, "-m", "truedigits.verify", "audit", model_file(LONG), "--parallel", "--output", kept]
    before, pipes = set(tmp_path.iterdir()), {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(
        command, env=os.environ | COLOUR, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL), **pipes
    ) as process:
        try:
            shown = b""
            while b"panjer in float64" not in shown or not (workers := children(process.pid)):
                more = process.stderr.read1()
                assert more, shown
                shown += more
            process.send_signal(signal.SIGINT)
            output, rest = process.communicate(timeout=60)
        finally:
            process.kill()
    assert (process.returncode, output, rest.endswith(b"Stopped.\n"), b"Traceback" in rest) == (130, b"", True, False)
    assert b"\x1b[?25h" in rest  # the cursor is back
    assert not any(os.path.exists(f"/proc/{worker}") for worker in workers)
    assert (set(tmp_path.iterdir()), kept.read_text()) == (before, "earlier")


def children(pid):
    found = []
    for thread in os.listdir(f"/proc/{pid}/task"):
        with suppress(OSError), open(f"/proc/{pid}/task/{thread}/children") as file:
            found += file.read().split()
    return found


def test_work_that_reports_nothing_still_shows_the_bar(monkeypatch, capsys):
    for name, value in COLOUR.items():
        monkeypatch.setenv(name, value)
    monkeypatch.setattr(terminal, "_QUIET_SECONDS", 0.01)
    with terminal.progress_bar():
        assert any("preparing" in capsys.readouterr().err or time.sleep(0.01) for _ in range(3000))
