"""Variances and covariances in two passes.

With W = sum(w), sum(w p q) = sum(w (p - sum(w p) / W) (q - sum(w q) / W)) + sum(w p) sum(w q) / W. That is put in for
each sum of products, and kept if its last term then cancels. Probabilities in floats add up to 1 only nearly, so
where the formula takes W for 1, what they lack is kept too.
"""

from collections.abc import Iterator
from itertools import combinations, permutations

from .algebra import Algebra, Intractable, whole
from .terms import ONE, Rewrite, Term, call, element_of, factors, less, over, product, size, without


def two_pass(term: Term) -> Iterator[Rewrite]:
    algebra = Algebra()
    try:
        algebra.ratio(term)
        variables = list(algebra.variables)
        for second in (v for v in variables if v.op in ("sum", "mean")):
            others = without(variables, second)
            for weights, p, q in _splits(element_of(second.args[0])):
                for first in _first_moments(others, p, q):
                    for weight in (ONE, *(v for v in others if v not in first)):
                        yield from _centred(term, second, weights, (p, q), first, weight)
    except Intractable:
        return


def _splits(element: Term) -> Iterator[tuple[Term, Term, Term]]:
    """Yield each way to see a product as w p q."""
    above, below = factors(element)
    spread = [x for f in above for x in ([f.args[0]] * 2 if f.op == "**" and whole(f.args[1]) == 2 else [f])]
    for p, q in dict.fromkeys(combinations(spread, 2)):
        yield product(without(spread, p, q), below), p, q


def _first_moments(variables: list[Term], p: Term, q: Term) -> Iterator[tuple[Term, Term]]:
    """Yield the pairs that may be sum(w p) and sum(w q). A trial decides, since names tell little."""
    sums = [v for v in variables if v.op in ("sum", "mean")]
    yield from ((s, s) for s in sums) if p == q else permutations(sums, 2)


def _centred(
    term: Term, second: Term, weights: Term, pair: tuple[Term, Term], first: tuple[Term, Term], weight: Term
) -> Iterator[Rewrite]:
    means = [moment if moment.op == "mean" and second.op == "sum" else moment / weight for moment in first]
    p, q = (x - Term("once", (mean,), "mean") for x, mean in zip(pair, means, strict=True))
    central = call(second.op, over(second.args[0], weights * (p**2 if p == q else p * q)))
    algebra, removed = Algebra(), means[0] * means[1] * weight
    ratio = algebra.ratio(term.replaced({second: central + removed}))
    degrees = ratio.top.degrees()
    if not ratio or any(degrees[algebra.variables.index(moment)] for moment in first):
        return
    guards = []
    if weight == ONE and second.op == "sum" and first[0].op == "sum":
        shortfall = call("fsum", Term("text", (over(second.args[0], -weights),), ("[1, *", "]")))
        ratio = algebra.ratio(term.replaced({second: central + removed + removed * shortfall}))
        guards.append(less(size(shortfall), 0.001))
    yield Rewrite(algebra.term(ratio), "two passes", tuple(guards))
