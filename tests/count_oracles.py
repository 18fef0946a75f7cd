"""The counts of Gerhold, Schmock and Warnung from their definitions, in mpmath. No code is shared with the product."""

from fractions import Fraction as F
from functools import cache

import mpmath

import oracles
from oracles import poisson

mp = mpmath.MPContext()
mp.dps = 45


def number(value):
    value = F(value)
    return mp.mpf(value.numerator) / value.denominator


def ext_negbin(alpha, k, p):
    return {"family": "ext-negbin", "alpha": alpha, "k": k, "p": p}


def ext_log(k, q):
    return {"family": "ext-log", "k": k, "q": q}


def negbin(alpha, p):
    return {"family": "negbin", "alpha": alpha, "p": p}


def tempered(alpha, tau, m):
    return {"family": "poisson-tempered-stable", "lambda": 2, "alpha": alpha, "sigma": "1.5", "tau": tau, "m": m}


def gig(theta):
    return {"family": "poisson-gig", "psi": "1.5", "chi": 2, "theta": theta}


def combination(head, alpha, beta, *counts):
    return {"family": "combination", "head": head, "alpha": alpha, "beta": beta, "counts": list(counts)}


COUNTS = {
    "etnb": {"family": "etnb", "alpha": "-0.3", "p": "0.4", "p0": "0.2"},
    "ext-negbin": ext_negbin("-2.5", 3, "0.7"),
    "ext-negbin p=0 k=1": ext_negbin("-0.5", 1, 0),
    "ext-negbin p=0": ext_negbin("-3.25", 4, 0),
    "ext-negbin p0": {**ext_negbin("-1.5", 2, "0.1"), "p0": "0.3"},
    "ext-negbin truncated": {**ext_negbin("-1.5", 2, 0), "truncate": 4},
    "ext-log": ext_log(3, "0.6"),
    "ext-log q=1 k=2": ext_log(2, 1),
    "ext-log q=1": ext_log(5, 1),
    "ext-log modified": {**ext_log(2, "0.3"), "modify": ["0.1", "0.2", "0.3"]},
    "poisson truncated": {**poisson(3), "truncate": 3},
    "poisson modified": {**poisson(3), "modify": ["0.5", "0.25"]},
    "negbin truncated": {**negbin("0.5", "0.6"), "truncate": 2, "p0": "0.1"},
    "binomial truncated": {**oracles.binomial(9, "0.3"), "truncate": 2},
    "binomial modified": {**oracles.binomial(9, "0.3"), "modify": [0, "0.5"]},
    "tempered": tempered("0.7", "0.7", 0),
    "tempered m=2": tempered("0.7", "0.7", 2),
    "stable": tempered("1/3", 0, 0),
    "stable m=3": tempered("0.5", 0, 3),
    "tempered p0": {**tempered("0.5", 1, 1), "p0": "0.4"},
    "tempered truncated": {**tempered("0.5", 1, 0), "truncate": 2},
    "gig": gig("2/3"),
    "gig negative": gig(-3),
    "gig half": gig("-5/2"),
    "gig reciprocal": gig("3/2"),
    "poisson-beta": {"family": "poisson-beta", "lambda": "1.5", "alpha": 2, "beta": "0.3"},
    "negbin-beta": {"family": "negbin-beta", "r": "2.5", "p": "0.7", "alpha": "0.5", "beta": 3},
    "negbin-gamma": {"family": "negbin-gamma", "r": 2, "p": "0.8", "alpha": "1.5", "beta": 4},
    "negative-hypergeometric": {"family": "negative-hypergeometric", "alpha": 2, "beta": "0.5", "m": 7},
    "laplace-haag": {"family": "laplace-haag", "lambda": "1.25", "m": 6, "M": 8},
    "sum": {"family": "sum", "counts": [ext_log(2, "0.5"), oracles.binomial(3, "0.5"), poisson(1)]},
    "mixture": {"family": "mixture", "weights": ["0.5", "0.3"], "counts": [ext_log(2, "0.5"), negbin(2, "0.7")]},
    "combination": combination(
        ["0.1", "0.2", "0.1"], [1, "0.5"], [-1, 2], {**poisson(2), "truncate": 2}, {"family": "logarithmic", "q": "0.3"}
    ),
}


def pmf(table, size):
    """P(N = 0), ..., P(N = size - 1) for a model's [count] table."""
    table = dict(table)
    p0, head, k = table.pop("p0", None), table.pop("modify", None), table.pop("truncate", 0)
    masses = _plain(table, size)
    for first in ([0] * k, head or [], [] if p0 is None else [p0]):
        first = [number(mass) for mass in first]
        weight = (1 - sum(first)) / (1 - sum(masses[: len(first)]))
        masses = first + [weight * mass for mass in masses[len(first) :]]
    return masses


def _plain(table, size):
    family = table["family"]
    if family == "sum":
        total = [1]
        for count in table["counts"]:
            total = oracles.convolve(total, pmf(count, size), size)
        return total
    if family == "mixture":
        weights, parts = [number(w) for w in table["weights"]], [pmf(count, size) for count in table["counts"]]
        return [mp.fdot(weights, [part[n] for part in parts]) + (n == 0) * (1 - sum(weights)) for n in range(size)]
    if family == "combination":
        return _combination(table, size)
    if family in _FORMULAS:
        values = tuple(number(value) for key, value in table.items() if key != "family")
        return list(_listed(family, values, size))
    return [mp.mpf(mass) for mass in oracles.count_pmf(table, size)]


def _combination(table, size):
    """(6.1), normalised by summing it: the tails must be light."""
    head, far = [number(mass) for mass in table["head"]], 250
    links = list(enumerate(zip(table["alpha"], table["beta"], [pmf(c, far) for c in table["counts"]], strict=True), 1))
    rest = [sum((number(a) + number(b) / n) * q[n - i] for i, (a, b, q) in links) for n in range(len(head), far)]
    c = (1 - sum(head)) / sum(rest)
    return (head + [c * mass for mass in rest])[:size]


@cache
def _listed(family, values, size):
    return tuple(map(_FORMULAS[family](*values), range(size)))


def _ext_negbin(alpha, k, p):
    def term(n):
        return mp.binomial(alpha + n - 1, n) * (1 - p) ** n

    with mp.workdps(150):
        total = p**-alpha - sum(map(term, range(int(k))))
    return lambda n: term(n) / total if n >= k else mp.zero


def _ext_log(k, q):
    total = k / (k - 1) if q == 1 else sum(q**n / mp.binomial(n, k) for n in range(int(k), 250))
    return lambda n: q**n / mp.binomial(n, k) / total if n >= k else mp.zero


def _tempered(rate, alpha, sigma, tau, m):
    """(5.37), with quadrature of (5.31) and the series of (5.32) from powers of its exponent."""
    gamma = sigma**alpha / mp.cos(alpha * mp.pi / 2)
    s, far = rate + tau, 64
    exponent = [0, *(-gamma * s ** (alpha - j) * mp.binomial(alpha, j) * (-1) ** j for j in range(1, far))]
    series = oracles.compound([1 / mp.factorial(n) for n in range(far)], exponent, far)

    def integral(j, s):
        if j <= 0:
            return mp.exp(-gamma * s**alpha) * mp.factorial(-j) * series[int(-j)]
        low = gamma * s**alpha
        body = mp.quad(lambda u: (((low + u) / gamma) ** (1 / alpha) - s) ** j * mp.exp(-u), [0, 10, 40, 200])
        return mp.exp(-low) * body / mp.factorial(j)

    total = integral(m, tau)
    return lambda n: rate**n / mp.factorial(n) * integral(m - n, s) / total


def _gig(psi, chi, theta):
    def integral(order, w):
        z = mp.sqrt(chi * w)  # the trapezoidal rule is spectrally accurate for this integral of Bessel's K
        return (chi / w) ** (order / 2) * mp.fsum(mp.exp(order * t - z * cosh) for t, cosh in grid)

    grid = [(t, mp.cosh(t)) for t in mp.linspace(-6, 6, 201)]
    total = integral(theta, psi)
    return lambda n: integral(theta + n, psi + 2) / total / mp.factorial(n)


def _poisson_beta(rate, a, b):
    return lambda n: rate**n / mp.factorial(n) * mp.rf(a, n) / mp.rf(a + b, n) * mp.hyp1f1(a + n, a + b + n, -rate)


def _negbin_beta(r, p, a, b):
    odds = (1 - p) / p
    return lambda n: (
        mp.binomial(n + r - 1, n) * odds**n * mp.rf(a, n) / mp.rf(a + b, n) * mp.hyp2f1(r + n, a + n, a + b + n, -odds)
    )


def _negbin_gamma(r, p, a, b):
    w = b * p / (1 - p)
    return lambda n: mp.binomial(n + r - 1, n) * mp.rf(a, n) * w**a * mp.hyperu(a + n, a - r + 1, w)


def _hypergeometric(a, b, m):
    return lambda n: mp.binomial(m, n) * mp.beta(a + n, b + m - n) / mp.beta(a, b) if n <= m else mp.zero


def _laplace_haag(rate, m, big):
    def term(n, k):
        return (-rate) ** k / mp.factorial(k) * mp.ff(m, n + k) / mp.ff(big, n + k)

    return lambda n: rate**n / mp.factorial(n) * mp.fsum(term(n, k) for k in range(int(m) - n + 1))


_FORMULAS = {
    "etnb": lambda alpha, p: _ext_negbin(alpha, 1, p),
    "ext-negbin": _ext_negbin,
    "ext-log": _ext_log,
    "poisson-tempered-stable": _tempered,
    "poisson-gig": _gig,
    "poisson-beta": _poisson_beta,
    "negbin-beta": _negbin_beta,
    "negbin-gamma": _negbin_gamma,
    "negative-hypergeometric": _hypergeometric,
    "laplace-haag": _laplace_haag,
}
