"""Whatever is advised passes when it is followed."""

import itertools
import json
import signal
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from oracles import EXAMPLE_8, ROOT, binomial, model, poisson, recurrence
from truedigits.algorithms.numbers.flint_state import current_precision, working_precision
from truedigits.verify import audit
from truedigits.verify.harness import advice
from truedigits.verify.harness.deadline import OutOfTime, within
from truedigits.verify.harness.progress import silent

FAILURES = {
    "cancellation": (EXAMPLE_8, {"upto": 500}),
    "underflow": (model(poisson(800), [0, 1], upto=60, method="panjer"), {}),
    "decimal": (EXAMPLE_8, {"upto": 400, "arithmetic": "decimal:10", "rounding": "chop"}),
    "single": (model(binomial(10, "0.95"), upto=90, method="panjer"), {"arithmetic": "float32"}),
    "more than the reference holds": (model(poisson(2), upto=20), {"min_digits": 70}),
    "recurrence": (recurrence(["10/3", -1], {0: 1, 1: "1/3"}, 40), {"arithmetic": "mp:15"}),
}


@pytest.mark.parametrize(("source", "options"), FAILURES.values(), ids=FAILURES)
def test_the_advice_passes_and_one_unit_less_does_not(source, options):
    def passes(**changes):
        return audit(source, **options | changes, advice=False).passed

    cure = audit(source, **options).advice
    family, size = cure.arithmetic.split(":")
    assert (int(size), "precision" in cure.unfinished) == (cure.precision, False)
    assert (passes(arithmetic=cure.arithmetic), passes(arithmetic=f"{family}:{int(size) - 1}")) == (True, False)
    assert cure.method is None or passes(method=cure.method)


def test_the_screen_ends_with_it(cli):
    example = ROOT / "examples/compound-binomial.toml"
    assert "Use method `squaring`" in cli("audit", example).stdout.split("\nAdvice")[1]
    assert json.loads(cli("audit", example, "--no-advice", "--upto", 450, "--format", "json").stdout)["advice"] is None
    assert audit(model(poisson(2))).advice is None


def test_no_precision_is_promised_for_a_true_zero():
    cure = audit(model(binomial(5, "0.3"), [0, "0.3", 0, 0, 0, 0, 0, "0.7"], upto=35), method="panjer").advice
    assert (cure.method, cure.arithmetic) == ("squaring", None)


def test_work_that_was_stopped_is_owned_up_to(monkeypatch):
    monkeypatch.setattr(advice, "within", lambda _, work, progress: within(-1, work, progress))
    cure = audit(EXAMPLE_8, upto=450).advice
    assert (cure.method, cure.arithmetic, {"squaring", "precision"} <= set(cure.unfinished)) == (None, None, True)
    assert "too slow to try" in cure.text
    assert "confirmed" not in cure.text


@pytest.mark.parametrize("own_clock", [True, False], ids=["a thread's clock", "as on Windows"])
@pytest.mark.parametrize("in_a_thread", [False, True])
def test_work_that_never_reports_is_stopped_and_leaves_nothing_behind(monkeypatch, own_clock, in_a_thread):
    monkeypatch.delattr(signal, "setitimer", raising=False)
    if not own_clock:
        monkeypatch.delattr(time, "pthread_getcpuclockid", raising=False)

    def endless(_):
        with working_precision(999):
            any(number < 0 for number in itertools.count())

    def stopped():
        with pytest.raises(OutOfTime):
            within(0.01, endless, silent)
        time.sleep(0.25)  # a second strike would land here
        return current_precision()

    with ThreadPoolExecutor(1) as thread:
        assert (thread.submit(stopped).result(60) if in_a_thread else stopped()) == 53
        assert thread.submit(within, 60, lambda _: "free", silent).result(60) == "free"


@pytest.mark.filterwarnings("error")
def test_a_deadline_that_strikes_in_a_finalizer_strikes_again():
    def spin():
        while True:
            pass

    class Slow:
        def __del__(self):
            spin()

    def work():
        Slow()
        spin()

    with pytest.raises(OutOfTime):
        within(0.01, lambda _: work(), silent)
