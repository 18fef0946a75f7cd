import math


def test_model(precision):
    model = {"upto": 30, "count": {"family": "poisson", "lambda": 3}, "severity": {"pmf": [0, "1/3", "2/3"]}}
    precision.check(model, kernel="plain")


def test_function(precision):
    precision.check(lambda x: math.sqrt(x + 1) - math.sqrt(x), at=[2.0, 1e8])


def test_values(precision):
    precision.check([0.1 + 0.2, 1 / 3], reference=["0.3", "1/3"], name="sums")
