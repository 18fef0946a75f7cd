"""Compounds of continuous claims in closed form. Nothing here comes from the product."""

from decimal import Decimal

import numpy as np
from scipy import optimize, special

from oracles import mp


def panjer_pmf(first, a, b, size):
    """Return the probabilities in floats, by their ratios in mpmath."""
    pmf = [mp.mpf(first)]
    for n in range(1, size):
        pmf.append(pmf[-1] * (a + b / mp.mpf(n)))
    return np.array([float(mass) for mass in pmf])


def poisson_pmf(mean):
    return panjer_pmf(mp.exp(-mp.mpf(mean)), 0, mp.mpf(mean), int(float(mean) + 12 * float(mean) ** 0.5 + 40))


class GammaSum:
    """n gamma claims add up to a gamma variable of n times the shape."""

    def __init__(self, pmf, shape, scale):
        n = np.flatnonzero(pmf > 1e-25)
        self.nothing, self.scale = pmf[0], float(scale)
        self.pmf, self.shapes = pmf[n[n > 0]], n[n > 0] * float(shape)
        self.mean = self.scale * (self.pmf @ self.shapes)
        self.sd = self.scale * np.sqrt(
            self.pmf @ (self.shapes + (self.shapes - self.mean / self.scale) ** 2)
            + pmf[0] * (self.mean / self.scale) ** 2
        )

    def survival(self, x):
        return self.pmf @ special.gammaincc(self.shapes, x / self.scale)

    def cdf(self, x):
        return self.nothing + self.pmf @ special.gammainc(self.shapes, x / self.scale)

    def stop_loss(self, x):
        above = self.scale * (self.pmf * self.shapes) @ special.gammaincc(self.shapes + 1, x / self.scale)
        return above - x * self.survival(x)

    def var(self, level):
        if self.nothing >= level:
            return 0.0
        log = optimize.brentq(
            lambda t: self.survival(np.exp(t)) - (1 - level), -600, np.log(self.mean / (1 - level)), xtol=1e-15
        )
        return np.exp(log)

    def figure(self, measure, level):
        if level is None:
            return {"mean": self.mean, "sd": self.sd}[measure]
        var = self.var(float(level))
        beyond = {"VaR": np.inf, "TVaR": 1 - float(level), "CTE": self.survival(var)}[measure]
        return var + self.stop_loss(var) / beyond


def holds(lower, upper, truth, slack=1e-13):
    """Whether a bracket holds a truth that is itself good to about `slack`."""
    return float(lower) - slack * abs(truth) <= truth <= float(upper) + slack * abs(truth)


def row_holds(row, truth, slack=1e-13):
    assert isinstance(row.continuous_lower, Decimal)
    return holds(row.continuous_lower, row.continuous_upper, truth, slack)


def capped_cdf(mean, limit, x, shortfall=False):
    """Return P(S <= x) or E[max(x - S, 0)] for Poisson claims min(X, limit), by inclusion and exclusion."""

    def erlang(m, y):
        cdf = mp.gammainc(m, 0, y, regularized=True) if m else mp.one
        return y * cdf - m * mp.gammainc(m + 1, 0, y, regularized=True) if shortfall else cdf

    capped = mean * mp.exp(-limit)
    return mp.exp(-mean) * mp.fsum(
        capped**k / mp.factorial(k) * mean**m / mp.factorial(m) * (-1) ** j * mp.binomial(m, j)
        * mp.exp(-j * limit) * erlang(m, x - (k + j) * limit)
        for k in range(int(x / limit) + 1)
        for m in range(30)
        for j in range(min(m, int(x / limit) - k) + 1)
    )  # fmt: skip
