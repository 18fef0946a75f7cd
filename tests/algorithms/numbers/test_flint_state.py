"""Threads get the results of serial runs."""

import sys
from concurrent.futures import ThreadPoolExecutor

import flint

from oracles import model, poisson
from truedigits.verify import audit, audit_function, compute, derive


def continuous(family, **keys):
    return model(poisson(5), {"family": family, "step": "0.25", **keys}, upto=1200)


JOBS = [
    lambda: audit(continuous("lognormal", mu=0, sigma=1)),
    lambda: audit(continuous("gamma", shape=2, scale=9), arithmetic="ball:12"),
    lambda: compute(continuous("weibull", shape="0.5", scale=2), 90),
    lambda: audit(model(poisson(2), upto=50), arithmetic="ball:8"),
    lambda: derive(model(poisson(2), {"family": "geometric", "p": "0.5"}, upto=200)),
    lambda: audit_function(lambda x: (x + 1) ** 0.5 - x**0.5, at=[1e9, 1e15]),
]


def test_concurrent_calls_give_the_serial_results():
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    try:
        with ThreadPoolExecutor(len(JOBS)) as threads:
            together = list(threads.map(lambda job: job().to_json(), JOBS))
    finally:
        sys.setswitchinterval(interval)
    assert together == [job().to_json() for job in JOBS]


def test_the_callers_own_settings_are_neither_read_nor_changed(monkeypatch):
    expected, settings = JOBS[0]().to_json(), flint.ctx
    monkeypatch.setattr(settings, "prec", 11)
    monkeypatch.setattr(settings, "cap", 3)
    assert (JOBS[0]().to_json(), settings.prec, settings.cap) == (expected, 11, 3)
