"""Input past a limit is refused before the work starts, with the way to raise the limit."""

import pytest

from oracles import EXAMPLE_8, model, poisson, recurrence
from truedigits.verify import InputError, audit

DENSE = model(poisson(100), {"family": "lognormal", "mu": 0, "sigma": 2, "step": "0.5"})


@pytest.mark.parametrize(
    ("source", "options", "variable"),
    [
        (EXAMPLE_8, {"upto": 10**12}, "POINTS"),
        (EXAMPLE_8, {"arithmetic": "mp:1000000000"}, "DIGITS"),
        (EXAMPLE_8, {"min_digits": 10**9}, "DIGITS"),
        (EXAMPLE_8, {"arithmetic": "mp:1000", "upto": 10**6}, "STORED_DIGITS"),
        (model(poisson("1e999999999")), {}, "LITERAL"),
        (recurrence(["9**9**9"], {0: 1}, 5), {}, "POWER"),
        ({"upto": 10**5, "recurrence": {"coefficient": "1 / (j + x)", "initial": {0: 1}}}, {}, "SECONDS"),
        ({"ruin": {"rho": "0.5", "horizon": 10**6}, "severity": {"pmf": [0, 0, 1]}}, {}, "SECONDS"),
        (DENSE, {"upto": 10**6, "arithmetic": "decimal:20"}, "SECONDS"),
        (DENSE, {"upto": 10**6, "method": "convolution"}, "SECONDS"),
    ],
)
def test_the_refusal_names_the_limit(source, options, variable):
    with pytest.raises(InputError, match=f"past the limit of .* Set TRUEDIGITS_MAX_{variable} to raise it"):
        audit(source, **options)


def test_a_limit_can_be_moved(monkeypatch):
    monkeypatch.setenv("TRUEDIGITS_MAX_POINTS", "20")
    assert audit(EXAMPLE_8, upto=20).passed
    with pytest.raises(InputError, match="limit of 20 points"):
        audit(EXAMPLE_8, upto=21)


def test_a_file_past_the_limit_is_not_read(monkeypatch, model_file):
    monkeypatch.setenv("TRUEDIGITS_MAX_FILE_BYTES", "10")
    with pytest.raises(InputError, match="TRUEDIGITS_MAX_FILE_BYTES"):
        audit(model_file("# nothing but a comment"))


def test_nesting_can_be_raised_as_far_as_python_allows(monkeypatch):
    def nested(depth):
        return recurrence(["(" * depth + "2" + ")" * depth], {0: 1}, 3)

    with pytest.raises(InputError, match="TRUEDIGITS_MAX_DEPTH"):
        audit(nested(110))
    monkeypatch.setenv("TRUEDIGITS_MAX_DEPTH", "100000")
    assert audit(nested(110)).points["reference"][3] == 8
    with pytest.raises(InputError, match="too deeply for Python"):
        audit(nested(10_000))
