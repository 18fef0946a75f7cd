"""Our own algorithms, held to their baselines by our own plugin."""

import pytest

from oracles import ROOT, binomial, model, poisson

NEGBIN = {"family": "negbin", "alpha": "2.5", "p": "0.2"}
MODELS = {
    "panjer": model(poisson(20), upto=400, method="panjer"),
    "rescaled": model(poisson(1000), [0, "0.7", "0.3"], upto=600, method="rescaled"),
    "squaring": model(binomial(30, "0.95"), upto=300, method="squaring"),
    "convolution": model(NEGBIN, upto=150, method="convolution"),
    "weighted": model({"family": "ext-negbin", "alpha": "-0.9999", "k": 1, "p": "0.1"}, upto=150),
    "bessel": ROOT / "examples" / "bessel-k.toml",
}


@pytest.mark.parametrize("name", MODELS)
def test_method(precision, name):
    assert precision.check(MODELS[name]).passed


def test_plain_panjer_loop(precision):
    assert precision.check(f"{ROOT}/examples/formulas.py:panjer", at=(20, 0.3, 60)).passed
