"""Functions that lose digits. Try `truedigits function examples/formulas.py:root_gap --at 1e15`."""

import math


def root_gap(x):
    upper = math.sqrt(x + 1)
    lower = math.sqrt(x)
    return upper - lower


def versine_ratio(x):
    return (1 - math.cos(x)) / x**2


def growth(x):
    return math.exp(x) - 1


def rump(a, b):
    return 333.75 * b**6 + a**2 * (11 * a**2 * b**2 - b**6 - 121 * b**4 - 2) + 5.5 * b**8 + a / (2 * b)


def muller(previous, u, n=100):
    for _ in range(n - 1):
        previous, u = u, 111 - 1130 / u + 3000 / (u * previous)
    return u


def poisson_log_pmf(k, mu):
    return k * math.log(mu) - mu - math.lgamma(k + 1)


SEVERITY = [0, 0.15, 0.2, 0.25, 0.125, 0.075, 0.05, 0.05, 0.05, 0.025, 0.025]


def panjer(n, p, upto):
    """A compound binomial. Panjer and Wang's Example 8 is n = 100, p = 0.95."""
    a = -p / (1 - p)
    b = (n + 1) * p / (1 - p)
    g = [(1 - p) ** n]
    for x in range(1, upto + 1):
        total = 0.0
        for j in range(1, min(x, len(SEVERITY) - 1) + 1):
            total += (a + b * j / x) * SEVERITY[j] * g[x - j]
        g.append(total)
    return g
