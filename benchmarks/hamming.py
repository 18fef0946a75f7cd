"""The 28 problems of chapter 3 of Hamming's Numerical Methods for Scientists and Engineers, as Herbie selects them.

Each is written as the book poses it, and `FAILURES` has arguments at which it loses most of its digits.
"""

from math import atan, cbrt, cos, exp, log, sin, sqrt, tan


def quadratic_plus(a, b, c):
    return (-b + sqrt(b * b - 4 * a * c)) / (2 * a)


def quadratic_minus(a, b, c):
    return (-b - sqrt(b * b - 4 * a * c)) / (2 * a)


def half_quadratic_plus(a, h, c):
    return (-h + sqrt(h * h - a * c)) / a


def half_quadratic_minus(a, h, c):
    return (-h - sqrt(h * h - a * c)) / a


def roots(x):
    return sqrt(x + 1) - sqrt(x)


def inverse_roots(x):
    return 1 / sqrt(x) - 1 / sqrt(x + 1)


def two_fractions(x):
    return 1 / (x + 1) - 1 / x


def three_fractions(x):
    return 1 / (x + 1) - 2 / x + 1 / (x - 1)


def cube_roots(x):
    return cbrt(x + 1) - cbrt(x)


def sines(x, eps):
    return sin(x + eps) - sin(x)


def cosines(x, eps):
    return cos(x + eps) - cos(x)


def tangents(x, eps):
    return tan(x + eps) - tan(x)


def arctangents(n):
    return atan(n + 1) - atan(n)


def logarithms(n):
    return log(n + 1) - log(n)


def second_difference(x):
    return exp(x) - 2 + exp(-x)


def half_tangent(x):
    return (1 - cos(x)) / sin(x)


def growth(x):
    return exp(x) - 1


def integral_of_log(n):
    return (n + 1) * log(n + 1) - n * log(n) - 1


def cotangent(x):
    return 1 / x - 1 / tan(x)


def ratio_of_logs(x):
    return log(1 - x) / log(1 + x)


def versine(x):
    return (1 - cos(x)) / (x * x)


def three_growths(a, b, eps):
    return eps * (exp((a + b) * eps) - 1) / ((exp(a * eps) - 1) * (exp(b * eps) - 1))


def log_of_ratio(eps):
    return log((1 - eps) / (1 + eps))


def sine_and_tangent(x):
    return (x - sin(x)) / (x - tan(x))


def root_of_growths(x):
    return sqrt((exp(2 * x) - 1) / (exp(x) - 1))


def nth_roots(x, n):
    return (x + 1) ** (1 / n) - x ** (1 / n)


def scaled_growth(a, x):
    return exp(a * x) - 1


def inverse_growth(x):
    return exp(x) / (exp(x) - 1)


FAILURES = {
    "quadratic_plus": (1.1, 3e7, 0.7),
    "quadratic_minus": (1.1, -3e7, 0.7),
    "half_quadratic_plus": (1.1, 3e7, 0.7),
    "half_quadratic_minus": (1.1, -3e7, 0.7),
    **dict.fromkeys(("roots", "inverse_roots", "two_fractions", "cube_roots", "logarithms"), (3e13,)),
    **dict.fromkeys(("three_fractions", "arctangents"), (3e7,)),
    **dict.fromkeys(("sines", "cosines", "tangents"), (0.7, 3e-13)),
    **dict.fromkeys(("second_difference", "half_tangent", "cotangent", "versine", "sine_and_tangent"), (7e-8,)),
    **dict.fromkeys(("growth", "log_of_ratio", "inverse_growth"), (3e-13,)),
    **dict.fromkeys(("ratio_of_logs", "root_of_growths"), (3.3e-14,)),
    "integral_of_log": (7e15,),
    "three_growths": (0.7, 1.9, 3e-13),
    "nth_roots": (3e13, 5.0),
    "scaled_growth": (0.7, 3e-13),
}
