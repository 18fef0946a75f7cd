"""Answers from Python's own rationals and from mpmath's own functions, sharing no code with the product."""

from fractions import Fraction as F
from math import comb
from pathlib import Path

import mpmath
import pytest

ROOT = Path(__file__).parent.parent
SEVERITY_A = [F(n, 1000) for n in (0, 150, 200, 250, 125, 75, 50, 50, 50, 25, 25)]

mp = mpmath.MPContext()
mp.dps = 120


def real(value):
    """Any of the product's numbers, or a Fraction, in mpmath."""
    if isinstance(value, F):
        return mp.mpf(value.numerator) / value.denominator
    return mp.mpf(str(value))


def agrees(value, truth, digits):
    value, truth = real(value), real(truth)
    return abs(value - truth) <= abs(truth) * mp.mpf(10) ** -digits


def convolve(first, second, size):
    result = [0] * min(size, len(first) + len(second) - 1)
    for i, a in enumerate(first[:size]):
        if a:
            for j, b in enumerate(second[: size - i]):
                result[i + j] += a * b
    return result


def compound(count_pmf, severity, size):
    """The defining sum, over as many claims as `count_pmf` lists."""
    total, power = [0] * size, [1]
    for probability in count_pmf:
        for x, mass in enumerate(power):
            total[x] += probability * mass
        power = convolve(power, severity, size)
    return total


def binomial_pmf(n, p):
    return [comb(n, k) * p**k * (1 - p) ** (n - k) for k in range(n + 1)]


def compound_binomial(n, p, severity):
    """The whole distribution, from one power of a huge integer."""
    policy = [1 - p + p * severity[0], *(p * mass for mass in severity[1:])]
    scale = 1
    for mass in policy:
        scale *= (mass * scale).denominator
    width = (scale**n).bit_length() + 1
    packed = sum(int(mass * scale) << (width * j) for j, mass in enumerate(policy)) ** n
    return [F((packed >> (width * x)) % (1 << width), scale**n) for x in range(n * (len(policy) - 1) + 1)]


def count_pmf(table, size):
    """The textbook pmf of a model's [count] table."""
    v = {key: real(F(value)) for key, value in table.items() if key != "family"}
    mass = {
        "poisson": lambda n: mp.exp(-v["lambda"]) * v["lambda"] ** n / mp.factorial(n),
        "binomial": lambda n: mp.binomial(v["n"], n) * v["p"] ** n * (1 - v["p"]) ** (v["n"] - n) if n <= v["n"] else 0,
        "negbin": lambda n: mp.binomial(v["alpha"] + n - 1, n) * v["p"] ** v["alpha"] * (1 - v["p"]) ** n,
        "geometric": lambda n: v["p"] * (1 - v["p"]) ** n,
        "logarithmic": lambda n: -(v["q"] ** n) / n / mp.log(1 - v["q"]) if n else 0,
    }[table["family"]]
    pmf = [mp.mpf(mass(n)) for n in range(size)]
    return [v["p0"], *(p * (1 - v["p0"]) / (1 - pmf[0]) for p in pmf[1:])] if "p0" in v else pmf


def model(count, severity=SEVERITY_A, **keys):
    return {"count": count, "severity": severity if isinstance(severity, dict) else {"pmf": severity}, **keys}


def poisson(mean):
    return {"family": "poisson", "lambda": mean}


def binomial(n, p):
    return {"family": "binomial", "n": n, "p": p}


def recurrence(coefficients, initial, upto, **keys):
    return {"upto": upto, "recurrence": {"coefficients": coefficients, "initial": initial, **keys}}


EXAMPLE_8 = model(binomial(100, "0.95"), upto=1000, method="panjer")


def sampled(cases, every):
    """All the cases, of which one in `every` is left to the quick run."""
    return [pytest.param(case, marks=[pytest.mark.slow] * bool(i % every)) for i, case in enumerate(cases)]
