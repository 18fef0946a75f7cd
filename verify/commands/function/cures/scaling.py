"""Forms of products and logarithms whose parts stay within the range of a float."""

from collections.abc import Iterator
from itertools import combinations
from itertools import product as pairs

from .algebra import factored, is_constant, tidied
from .differences import exp, gap, log, log1p, logarithm, sqrt
from .terms import (
    ONE,
    TWO,
    ZERO,
    Rewrite,
    Term,
    call,
    element_of,
    factors,
    less,
    over,
    product,
    size,
    summands,
    total,
    without,
)

_LOG_SPACE, _SHIFT = "log space", "taking out the largest exponent"
_STEEP = ("exp", "**", "gamma", "factorial", "comb", "prod", "beta")
LOG_RANGE = 708  # The logarithm of a normal float lies within this.
_LARGEST_ROOT = 1e154
_SUM_RANGE = 700  # with room for a sum


def products(term: Term) -> Iterator[Rewrite]:
    above, below = ([factor ** side.count(factor) for factor in dict.fromkeys(side)] for side in factors(term))
    steep_above, steep_below = ([f for f in side if f.op in _STEEP] for side in (above, below))
    logarithms = [*map(logarithm, steep_above), *(-logarithm(factor) for factor in steep_below)]
    sizes = list(map(size, logarithms))
    far = tuple(
        less(LOG_RANGE, worst) for worst in ([call("maximum", *sizes), total(sizes)] if len(sizes) > 1 else sizes)
    )
    yield from (Rewrite(found, "combining powers", far) for found in _joined_powers(above, below))
    if len(logarithms) > 1:
        inside = exp(total(logarithms))
        yield Rewrite(product([*without(above, *steep_above), inside], without(below, *steep_below)), _LOG_SPACE, far)
    if logarithms and len(above + below) > len(logarithms) and not term.is_negated:
        yield Rewrite(exp(logarithm(term)), _LOG_SPACE, far)
    for top, bottom in pairs(above or [ONE], below):
        rest = without(above or [ONE], top), without(below, bottom)
        for found in _quotients(top, bottom):
            yield Rewrite(product([*rest[0], found.term], rest[1]), found.method, found.guards)
    if len(above) > 1 and below and not term.is_negated:
        for order in below, below[::-1]:
            ratios = [top / bottom for top, bottom in zip(above[::-1], order[::-1], strict=False)]
            paired = [*above[: -len(ratios)], *ratios[::-1]]
            yield Rewrite(product(paired, order[: -len(ratios)]), "dividing first")


def _joined_powers(above: list[Term], below: list[Term]) -> Iterator[Term]:
    """Yield the product with two powers made one, if they share a base or their exponents differ by a constant."""
    powers = [(factor, sign) for side, sign in ((above, 1), (below, -1)) for factor in side if factor.op == "**"]
    for (first, first_sign), (second, second_sign) in combinations(powers, 2):
        (a, p), (b, q) = first.args, second.args
        p, q = first_sign * p, second_sign * q
        rest = [
            without(side, *(f for f, s in ((first, first_sign), (second, second_sign)) if s == sign))
            for side, sign in ((above, 1), (below, -1))
        ]
        if a == b:
            yield product([*rest[0], a ** tidied(p + q)], rest[1])
        for base, extra in (a / b, factored(q + p)), (a * b, factored(q - p)):
            if extra == ZERO or (is_constant(extra) and not is_constant(p)):
                yield product([*rest[0], ONE if extra == ZERO else b**extra, base**p], rest[1])


def _quotients(top: Term, bottom: Term) -> Iterator[Rewrite]:
    if top.op == bottom.op == "gamma":
        yield Rewrite(call("poch", bottom.args[0], gap(top.args[0], bottom.args[0])), "the rising factorial")
    if bottom.op == "sin" and top == 1 - call("cos", bottom.args[0]):
        yield Rewrite(call("tan", tidied(bottom.args[0] / 2)), "a half angle")
    if top.op == "exp" and bottom.op == "expm1" and top.args == bottom.args:
        yield Rewrite(-1 / call("expm1", -top.args[0]), "expm1", (less(0, top.args[0]),))
    if top.op == "exp" and bottom.op == "sum" and element_of(bottom.args[0]).op == "exp":
        largest, shifted = _shifted(bottom.args[0])
        yield Rewrite(exp(top.args[0] - largest) / shifted, _SHIFT, (less(_SUM_RANGE, size(largest)),))
    for steep in dict.fromkeys(f for part in summands(bottom) for f in factors(part)[0] if f.op in ("exp", "**")):
        if len(summands(bottom)) > 1 and (steep in top.parts() or not top.args):
            scaled = [total(_divided(part, steep) for part in summands(side)) for side in (top, bottom)]
            large = less(0, steep.args[0]) if steep.op == "exp" else less(0, logarithm(steep))
            yield Rewrite(scaled[0] / scaled[1], "dividing by the largest term", (large,))


def _divided(term: Term, steep: Term) -> Term:
    above, below = factors(term)
    if steep in above:
        return product(without(above, steep), below)
    other = next((factor for factor in above if factor.op == steep.op == "exp"), None)
    if other:
        return product([*without(above, other), exp(tidied(other.args[0] - steep.args[0]))], below)
    return term * (exp(-steep.args[0]) if steep.op == "exp" else steep.args[0] ** -steep.args[1])


def _shifted(exponentials: Term) -> tuple[Term, Term]:
    """Return the largest exponent m of a collection of exp(x), and the sum of exp(x - m)."""
    exponent = element_of(exponentials).args[0]
    largest = Term("once", (call("max", over(exponentials, exponent)),), "largest")
    return largest, call("sum", over(exponentials, exp(exponent - largest)))


def logarithms(operand: Term) -> Iterator[Rewrite]:
    """Yield forms of log(operand)."""
    if (found := logarithm(operand)) != log(operand):
        method = "log1p" if any(part.op == "log1p" for part in found.parts()) else _LOG_SPACE
        guards = [less(size(found.args[0]), 0.5)] if found.op == "log1p" else []
        yield Rewrite(found, method, (*guards, less(LOG_RANGE, size(found)), less(size(operand - 1), 0.5)))
    if (small := gap(operand, ONE)) != operand - 1:
        yield Rewrite(log1p(small), "log1p", (less(size(small), 0.5),))
    if operand.op == "sum" and element_of(operand.args[0]).op == "exp":
        largest, shifted = _shifted(operand.args[0])
        yield Rewrite(largest + log(shifted), _SHIFT, (less(_SUM_RANGE, size(largest)),))
    if operand.op == "cosh":
        far = size(operand.args[0])
        yield Rewrite(far + log1p(exp(-2 * far)) - log(2), _LOG_SPACE, (less(20, far),))
    if operand.op == "expm1":
        yield Rewrite(operand.args[0] + log1p(-exp(-operand.args[0])), _LOG_SPACE, (less(1, operand.args[0]),))
    if operand.op == "+" and all(any(f.op in _STEEP for f in factors(a)[0]) or a == ONE for a in operand.args):
        yield Rewrite(call("logaddexp", *map(logarithm, operand.args)), _LOG_SPACE)
    for x, root in (operand.args, operand.args[::-1]) if operand.op == "+" else ():
        for name, constant in ("asinh", ONE), ("acosh", -ONE):
            if root.op == "sqrt" and factored(root.args[0] - x**2) == constant:
                yield Rewrite(call(name, x), name)


def roots(operand: Term) -> Iterator[Rewrite]:
    """Yield forms of sqrt(operand)."""
    sides = [_side(part) for part in summands(operand)]
    if len(sides) > 1 and all(sides):
        yield Rewrite(call("hypot", *filter(None, sides)), "hypot")
    for square, side in zip(summands(operand), sides, strict=True):
        if side and side != ONE and len(sides) > 1 and not all(sides):
            rest = total(without(summands(operand), square)) / side / side
            yield Rewrite(size(side) * sqrt(1 + rest), "taking out a square", (less(_LARGEST_ROOT, size(side)),))
    if operand.op == "sum" and (side := _side(element_of(operand.args[0]))):
        yield Rewrite(call("norm", over(operand.args[0], side)), "hypot")
    if operand.op in ("*", "/") and not operand.is_negated:
        yield Rewrite(Term(operand.op, tuple(map(sqrt, operand.args))), "a root of each factor")


def _side(square: Term) -> Term | None:
    """Return what a term is the square of."""
    if square == ONE:
        return ONE
    if square.op == "**" and square.args[1] == TWO:
        return square.args[0]
    return square.args[0] if square.op == "*" and square.args[0] == square.args[1] else None
