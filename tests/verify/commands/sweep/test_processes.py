"""Real workers, real signals, and a Dask cluster of the test's own on the loopback interface."""

import json
import signal
import socket
import subprocess
import sys
import time
from contextlib import ExitStack

import pytest

from truedigits.verify import InputError, sweep
from truedigits.verify.commands.sweep import cluster
from truedigits.verify.harness import workers as pool

TEXT = """upto = 300
method = "panjer"
[count]
family = "binomial"
n = 100
p = 0.95
[severity]
file = "claims.csv"
"""
VARY = ["count.p=0.1:1.1:11", "arithmetic=float64,mp:60"]

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")


@pytest.fixture
def model(model_file):
    model_file("0\n1/3\n1/2\n1/6\n", "claims.csv")
    return model_file(TEXT)


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.005)
    return found


def started(stack, *arguments, **options):
    process = stack.enter_context(subprocess.Popen([sys.executable, *map(str, arguments)], text=True, **options))
    stack.callback(process.kill)
    return process


@pytest.mark.slow
def test_a_script_is_not_imported_again(model, model_file):
    lines = "from truedigits.verify import sweep", "print('top')", f"print(sweep({str(model)!r}, 'upto=5,9').passed)"
    script = model_file("\n".join(lines), "unguarded.py")
    assert subprocess.run([sys.executable, script], capture_output=True, text=True, check=True).stdout == "top\nTrue\n"


@pytest.mark.parametrize("stop", ["SIGINT", "SIGKILL"])
def test_the_same_command_resumes(stop, model, cache, cli, audited, tmp_path, monkeypatch):
    """The last cell is far too long to finish, so the signal always finds the sweep at work."""
    (scratch := tmp_path / "scratch").mkdir()
    monkeypatch.setenv("TMPDIR", str(scratch))
    command = "sweep", model, "--method", "convolution", "--kernel", "plain", "--workers", 1, "--vary"
    with ExitStack() as stack:
        arguments = "-m", "truedigits.verify", *command, "upto=5,9,1000000"
        process = started(stack, *arguments, stderr=subprocess.PIPE, preexec_fn=default_interrupt)
        wait_for(lambda: [path for path in cache.glob("*") if path.read_bytes().count(b"\n") == 3])
        process.send_signal(getattr(signal, stop))
        message = process.communicate()[1]
    if stop == "SIGINT":
        assert (process.returncode, message) == (
            130,
            "Stopped. Finished cells are saved, and the same command resumes.\n",
        )
    wait_for(lambda: not list(scratch.iterdir()))  # the worker has gone, and its copies of the files with it
    assert "2 of 3 cells were already saved" in cli(*command, "upto=5,9,12").stderr
    assert [model["upto"] for model in audited] == [12]


def default_interrupt():
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # a shell's background job inherits it ignored


def test_a_cell_outlives_one_lost_worker_but_not_two(model, monkeypatch):
    ask, deaths = pool._Worker.ask, iter([True, True, True])

    def dying(worker, *job):
        if next(deaths, False):
            worker.process.kill()
        return ask(worker, *job)

    monkeypatch.setattr(pool._Worker, "ask", dying)
    result = sweep(model, "upto=5,9", workers=1, timeout=600)
    assert (list(result.cells["status"]), result.resolved) == (["error", "passed"], False)
    assert "died twice" in result.cells["error"][0]


def test_a_cell_that_takes_too_long_is_given_up(model):
    cells = sweep(model, "upto=1000000", method="convolution", timeout=0.05).cells
    assert "longer than the timeout of 0.05 seconds" in cells["error"][0]


@pytest.mark.slow
def test_a_dask_cluster_gives_the_same_digits_and_may_lose_a_worker(model, tmp_path):
    distributed = pytest.importorskip("distributed")
    expected = sweep(model, VARY, checkpoint=False)
    assert min(len(str(value)) for value in expected.risk.query("measure == 'TVaR'")["reference"]) > 30
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    loopback = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"
    card = tmp_path / "scheduler.json"
    with ExitStack() as stack:
        scheduler = started(stack, "-m", "dask", "scheduler", *loopback, "--port", 0, "--scheduler-file", card, **quiet)
        address = wait_for(lambda: card.exists() and card.read_text().endswith("}") and json.loads(card.read_text()))
        address = address["address"]
        options = *loopback, "--no-nanny", "--nthreads", 1, "--local-directory", tmp_path / "dask"
        workers = [started(stack, "-m", "dask", "worker", address, *options, **quiet) for _ in range(2)]
        with distributed.Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)

        def lose_a_worker(stage, fraction):
            if fraction > 0.3:
                workers[0].kill()

        result = sweep(model, VARY, scheduler=address, progress=lose_a_worker)
        assert (result.to_json(), result.resumed) == (expected.to_json(), 0)
        assert result.cells.equals(expected.cells)
        assert workers[0].wait() == -signal.SIGKILL

        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(cluster, "software", lambda: "another release")
            with pytest.raises(InputError, match="Install the same on both"):
                sweep(model, "upto=5", scheduler=address)
        with pytest.raises(InputError, match="scheduler went away"):
            sweep(model, "upto=1:200:200", scheduler=address, progress=lambda _, done: done and scheduler.kill())
    assert sweep(model, VARY).resumed == (expected.cells["status"] != "error").sum()


def test_a_scheduler_that_does_not_answer(model, cli, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        result = cli("sweep", model, "--vary", "upto=5", "--scheduler", f"tcp://127.0.0.1:{deaf.getsockname()[1]}")
    assert (result.exit_code, result.stderr.count("\n"), "no Dask scheduler answers" in result.stderr) == (2, 1, True)


def test_a_scheduler_needs_the_extra(model, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match=r"dask\[distributed\]"):
        sweep(model, "upto=5", scheduler=object())
