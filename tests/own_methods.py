"""Recursions as a user would type them, and a quick audit."""

from truedigits.verify import audit


def quick(source, method, **options):
    return audit(source, method=method, **{"advice": False, "brackets": False, **options})


def line_of(function, offset):
    """The FILE:LINE that lies so many lines below a function's `def`."""
    return f"{function.__code__.co_filename.rpartition('/')[2]}:{function.__code__.co_firstlineno + offset}"


def loop(a, b, start, model):
    f, g = model.severity, [start]
    for x in range(1, model.upto + 1):
        g.append(sum((a + b * j / x) * f[j] * g[x - j] for j in range(1, min(x, len(f) - 1) + 1)))
    return g


def textbook(model, ar):
    n, p = model.count["n"], model.count["p"]
    return loop(-p / (1 - p), (n + 1) * p / (1 - p), (1 - p) ** n, model)


def mistyped(model, ar):
    n, p = model.count["n"], model.count["p"]
    return loop(-p / (1 - p), n * p / (1 - p), (1 - p) ** n, model)


def for_poisson(model, ar):
    mean = model.count["lambda"]
    return loop(0, mean, ar.exp(-mean * (1 - model.severity[0])), model)


def defining_sum(model, ar):
    """For claims that are never 0."""
    size = model.upto + 1
    g, power = [0] * size, [1]
    for probability in model.count.pmf(size):
        for x, mass in enumerate(power):
            g[x] += probability * mass
        power = ar.convolve(power, model.severity, size)
    return g


def stepwise(model, ar):
    g = dict(model.initial)
    for x in model.walk[len(g) :]:
        terms = (a * g.get(x - j * model.walk.step, 0) for j, a in enumerate(model.coefficients(x), 1))
        g[x] = sum(terms) + model.source(x)
    return g
