"""Whatever is advised passes when it is followed."""

import itertools
import json
import signal

import pytest

from oracles import EXAMPLE_8, ROOT, binomial, model, poisson, recurrence
from truedigits.verify import advice, audit
from truedigits.verify.deadline import OutOfTime, limited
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
    monkeypatch.setattr(advice, "limited", lambda progress, _: limited(progress, -1))
    cure = audit(EXAMPLE_8, upto=450).advice
    assert (cure.method, cure.arithmetic, {"squaring", "precision"} <= set(cure.unfinished)) == (None, None, True)
    assert "too slow to try" in cure.text
    assert "confirmed" not in cure.text


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="no timer on this platform")
def test_work_that_never_reports_is_stopped_and_the_timer_is_put_back():
    with pytest.raises(OutOfTime), limited(silent, 0.01):
        any(number < 0 for number in itertools.count())
    assert (signal.getsignal(signal.SIGVTALRM), signal.getitimer(signal.ITIMER_VIRTUAL)) == (signal.SIG_DFL, (0, 0))


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="no timer on this platform")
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

    with pytest.raises(OutOfTime), limited(silent, 0.01):
        work()
