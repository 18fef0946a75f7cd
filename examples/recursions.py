"""Algorithms to audit as methods: truedigits audit compound-binomial.toml --method recursions.py:textbook"""


def textbook(model, ar):
    """Panjer's recursion for a binomial count, as a textbook prints it."""
    n, p, f = model.count["n"], model.count["p"], model.severity
    a, b = -p / (1 - p), (n + 1) * p / (1 - p)
    g = [(1 - p) ** n]
    for x in range(1, model.upto + 1):
        g.append(sum((a + b * j / x) * f[j] * g[x - j] for j in range(1, min(x, len(f) - 1) + 1)))
    return g


def squaring(model, ar):
    """The same distribution as the n-th convolution power of one policy's. Nothing cancels."""
    n, p, size = model.count["n"], model.count["p"], model.upto + 1
    policy = [p * mass for mass in model.severity]
    policy[0] += 1 - p
    g = [1]
    for bit in f"{n:b}":
        g = ar.convolve(g, g, size)
        if bit == "1":
            g = ar.convolve(g, policy, size)
    return g + [0] * (size - len(g))


def integrals(n, ar):
    """The integrals of x^k exp(x - 1) over [0, 1] for k up to n, by parts. It needs no model."""
    values = [1 - ar.exp(-1)]
    for k in range(1, n + 1):
        values.append(1 - k * values[-1])
    return values
