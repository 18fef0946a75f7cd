"""Both uses of a worker, in interpreters that misbehave."""

import os
import pickle
import sys

import pytest

from oracles import EXAMPLE_8
from truedigits.verify import audit, sweep
from truedigits.verify.harness.workers import Pool, WorkerError

NOISY = """
import atexit, os, sys
print("a banner without a line end", end="")
os.write(1, b"\\x80\\x04 bytes\\n" * 20000)
print("a warning", file=sys.stderr)
atexit.register(print, "goodbye")
"""


def test_what_an_interpreter_prints_as_it_starts_is_passed_over(tmp_path, monkeypatch):
    (tmp_path / "sitecustomize.py").write_text(NOISY)
    monkeypatch.setattr(sys, "path", [str(tmp_path), *sys.path])
    assert audit(EXAMPLE_8, upto=50, parallel=True).summary.processes == 2
    assert sweep(EXAMPLE_8, "upto=5,9", checkpoint=False, workers=1).passed


def test_without_a_second_process_the_first_does_the_work(monkeypatch):
    monkeypatch.setattr(sys, "executable", os.devnull)
    summary = audit(EXAMPLE_8, upto=50, parallel=True).summary
    assert (summary.processes, summary.reference) == (1, "proved")


JOBS = """
import sys, threading, traceback

def others(progress):
    print("noise")
    progress("looking", 0.5)
    frames = [f for ident, f in sys._current_frames().items() if ident != threading.get_ident()]
    return [traceback.extract_stack(frame)[-1].name for frame in frames], sys.stdin.read()

def broken(progress):
    raise KeyError("lost")
"""


def test_no_thread_waits_on_a_pipe_while_a_job_imports_its_libraries(tmp_path, monkeypatch):
    """On Windows that would hang."""
    (tmp_path / "some_jobs.py").write_text(JOBS)
    monkeypatch.syspath_prepend(tmp_path)
    jobs, reports = __import__("some_jobs"), []
    with Pool() as pool:
        with pytest.raises(WorkerError, match="KeyError"):
            pool.run(pickle.dumps(jobs.broken))
        assert pool.run(pickle.dumps(jobs.others), progress=lambda *report: reports.append(report)) == (["_watch"], "")
    assert reports == [("looking", 0.5)]
