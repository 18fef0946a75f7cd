"""What other systems do, written the way they write it, in plain floats and numpy."""

import math

import numpy as np

from oracles import SEVERITY_A

SIZES = [float(mass) for mass in SEVERITY_A]


def panjer(a, b, start, size, severity=SIZES, number=float):
    g = [number(start)]
    for x in range(1, size):
        terms = (number((a + b * j / x) * severity[j]) * g[x - j] for j in range(1, min(x + 1, len(severity))))
        g.append(sum(terms, number(0)))
    return np.array(g)


def poisson_panjer(mean, size, **options):
    return panjer(0, mean, math.exp(-mean), size, **options)


def binomial_panjer(n, p, size):
    return panjer(-p / (1 - p), (n + 1) * p / (1 - p), (1 - p) ** n, size)


def poisson_fft(mean, size, damping=0, severity=SIZES):
    tilt = np.exp(-damping * np.arange(size) / size)
    padded = np.pad(severity[:size], (0, max(0, size - len(severity))))
    return np.fft.ifft(np.exp(mean * (np.fft.fft(padded * tilt) - 1))).real / tilt


def printed(values, style=".17g", first=0):
    return "x,pmf\n" + "".join(f"{x},{value:{style}}\n" for x, value in enumerate(values, first))
