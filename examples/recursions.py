"""Algorithms to audit as methods: truedigits audit compound-binomial.toml --method recursions.py:textbook"""


def textbook(model, ar):
    """Panjer's recursion for a binomial count, as a textbook prints it."""
    n, p, f = model.count["n"], model.count["p"], model.severity
    a, b = -p / (1 - p), (n + 1) * p / (1 - p)
    g = [(1 - p) ** n]
    for x in range(1, model.upto + 1):
        g.append(sum((a + b * j / x) * f[j] * g[x - j] for j in range(1, min(x, len(f) - 1) + 1)))
    return g
