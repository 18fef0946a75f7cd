"""Forms of a - b that stay accurate where a is near b.

Most take the difference of the operands first, as in Kahan and Fateman's divided differences: exp(u) - exp(v) is
exp(v) expm1(u - v), and u - v is then treated in the same way.
"""

import re
from collections.abc import Callable, Iterator
from functools import lru_cache, partial
from itertools import chain

from .algebra import cancels, factored, is_constant, tidied, whole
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
    total,
    without,
)

exp, expm1, log, log1p, sqrt = (partial(call, name) for name in ("exp", "expm1", "log", "log1p", "sqrt"))
sin, cos, sinh, cosh = (partial(call, name) for name in ("sin", "cos", "sinh", "cosh"))

SURVIVAL = "a survival function"
_ANGLES = "a difference of angles"

_PAIRS: dict[str, list[tuple[str, Callable[[Term, Term, Term], Term]]]] = {
    "cbrt": [("the conjugate", lambda u, v, d: d / _cube_conjugate(call("cbrt", u), call("cbrt", v)))],
    "exp": [("expm1", lambda u, v, d: exp(v) * expm1(d))],
    "expm1": [("expm1", lambda u, v, d: exp(v) * expm1(d))],
    "log": [("log1p", lambda u, v, d: log1p(d / v))],
    "log2": [("log1p", lambda u, v, d: log1p(d / v) / log(2))],
    "log10": [("log1p", lambda u, v, d: log1p(d / v) / log(10))],
    "log1p": [("log1p", lambda u, v, d: log1p(d / (1 + v)))],
    "sin": [
        (_ANGLES, lambda u, v, d: 2 * cos(v + d / 2) * sin(d / 2)),
        (_ANGLES, lambda u, v, d: cos(v) * sin(d) - 2 * sin(v) * sin(d / 2) ** 2),
    ],
    "cos": [
        (_ANGLES, lambda u, v, d: -2 * sin(v + d / 2) * sin(d / 2)),
        (_ANGLES, lambda u, v, d: -sin(v) * sin(d) - 2 * cos(v) * sin(d / 2) ** 2),
    ],
    "tan": [
        (_ANGLES, lambda u, v, d: sin(d) / (cos(u) * cos(v))),
        (_ANGLES, lambda u, v, d: sin(d) / cos(v) / (cos(v) * cos(d) - sin(v) * sin(d))),
    ],
    "atan": [(_ANGLES, lambda u, v, d: call("atan2", d, 1 + u * v))],
    "sinh": [(_ANGLES, lambda u, v, d: 2 * cosh(v + d / 2) * sinh(d / 2))],
    "cosh": [(_ANGLES, lambda u, v, d: 2 * sinh(v + d / 2) * sinh(d / 2))],
    "tanh": [(_ANGLES, lambda u, v, d: sinh(d) / cosh(u) / cosh(v))],
    "lgamma": [
        ("the beta function", lambda u, v, d: call("lgamma", d) - call("betaln", v, d)),
        ("the rising factorial", lambda u, v, d: log(call("poch", v, d))),
    ],
}
"""f(u) - f(v), given d = u - v."""

_FROM_ONE: dict[str, tuple[str, Callable[..., Term]]] = {
    "exp": ("expm1", lambda u: -expm1(u)),
    "cos": ("a half angle", lambda u: 2 * sin(tidied(u / 2)) ** 2),
    "cosh": ("a half angle", lambda u: -2 * sinh(tidied(u / 2)) ** 2),
    "sin": ("the conjugate", lambda u: cos(u) ** 2 / (1 + sin(u))),
    "tanh": ("exponentials", lambda u: 2 * exp(-2 * u) / (1 + exp(-2 * u))),
    "ndtr": (SURVIVAL, lambda u: call("ndtr", -u)),
    "expit": (SURVIVAL, lambda u: call("expit", -u)),
    **{
        first: (SURVIVAL, partial(call, second))
        for pair in ("erf erfc", "gammainc gammaincc", "betainc betaincc", "pdtr pdtrc", "chdtr chdtrc", "bdtr bdtrc")
        for first, second in (pair.split(), reversed(pair.split()))
    },
}
"""1 - f(u)."""

_COMPLEMENTS = {"cdf": "sf", "sf": "cdf"}
_LOGARITHMS = {name: f"log{name}" for name in ("pdf", "pmf", "cdf", "sf")}


def renamed(term: Term, names: dict[str, str]) -> Term | None:
    """Return the call of another method of the same object, as `law.sf(x)` for `law.cdf(x)`."""
    found = re.fullmatch(r"(.*\.)(\w+)", term.pieces[0], re.DOTALL) if term.op == "call" else None
    if not found or found[2] not in names:
        return None
    return Term("call", term.args, (found[1] + names[found[2]], *term.pieces[1:]))


def differences(a: Term, b: Term) -> Iterator[Rewrite]:
    if cancels(a, b):
        yield Rewrite(factored(a - b), "cancelling by algebra")
    yield from _ordered(a, b)
    yield from (Rewrite(-found.term, found.method, found.guards) for found in _ordered(b, a))
    yield from _products(a, b)


@lru_cache(maxsize=4096)
def gap(a: Term, b: Term) -> Term:
    """Return the likeliest accurate form of a - b, or else just that."""
    if a.is_negated and b.is_negated:
        return gap(-b, -a)
    return ZERO if a == b else next((found.term for found in differences(a, b)), a - b)


def logarithm(term: Term) -> Term:
    """Return log(term) without forming the term, which may be out of range or too near 1."""
    op, args = term.op, term.args
    if term == ONE:
        return ZERO
    if op == "exp":
        return args[0]
    if op == "sqrt":
        return logarithm(args[0]) / 2
    if op == "**":
        even = (whole(args[1]) or 1) % 2 == 0 and not cancels(args[0])
        return args[1] * logarithm(size(args[0]) if even else args[0])
    if op in ("*", "/") and not term.is_negated:
        above, below = factors(term)
        return total([*map(logarithm, above), *(-logarithm(factor) for factor in below)])
    if op == "prod":
        return call("sum", over(args[0], logarithm(element_of(args[0]))))
    if op in ("gamma", "factorial"):
        return call("lgamma", args[0] if op == "gamma" else tidied(args[0] + 1))
    if op == "comb":
        return -log1p(args[0]) - call("betaln", args[0] - args[1] + 1, args[1] + 1)
    if op in ("beta", "ndtr"):
        return call({"beta": "betaln", "ndtr": "log_ndtr"}[op], *args)
    if cancels(term) and not is_constant(term):
        return log1p(_less_one(term))
    return renamed(term, _LOGARITHMS) or log(term)


def domain(term: Term, given: Term | None = None) -> list[Term]:
    """Return the conditions under which a term's logarithms are defined, but for those that follow from `given`."""
    found = (
        []
        if term.op in ("each", "if", "sum", "max")
        else [condition for arg in term.args for condition in domain(arg, given)]
    )
    if term.op not in ("log", "log1p") or is_constant(operand := term.args[0]):
        return found
    if term.op == "log":
        return [*found, less(0, operand)]
    top, bottom = operand.args if operand.op == "/" else (operand, ONE)
    if given in (less(size(operand), 0.5), less(size(top), size(bottom) / 2)) or operand.op == "exp":
        return found
    return [*found, less(-operand, 1) if operand.is_negated else call(">", operand, -1)]


def _less_one(term: Term) -> Term:
    if term.op in ("+", "-") and term.args[0] == ONE:  # as the user wrote it
        return term.args[1] if term.op == "+" else -term.args[1]
    return gap(term, ONE)


def _ordered(a: Term, b: Term) -> Iterator[Rewrite]:
    """Yield the forms that come from seeing `a` as `b` with a small change."""
    if b == ONE:
        if a.op == "**":
            yield from _powers_from_one(a)
        elif a.op == "prod":
            furthest = call("max", over(a.args[0], size(gap(element_of(a.args[0]), ONE))))
            yield Rewrite(expm1(logarithm(a)), "log space", (less(furthest, 0.5),))
        elif found := _from_one(a):
            yield Rewrite(-found.term, found.method)
    if b == -ONE and a.op in ("erf", "tanh", "sin"):  # odd functions
        yield from filter(None, [_from_one(call(a.op, -a.args[0]))])
    if b == -ONE and a.op == "cos":
        yield Rewrite(2 * cos(tidied(a.args[0] / 2)) ** 2, "a half angle")
    if a.op == b.op and a.args and a != b:
        yield from _alike(a, b)
    if any(map(_is_root, factors(a)[0] + factors(a)[1])):
        squares = _square(a), _square(b)
        top = gap(*squares) if cancels(*squares) else squares[0] - squares[1]
        yield Rewrite(top / (a + b), "the conjugate", (less(0, -b if a.is_negated else b),))


def _from_one(term: Term) -> Rewrite | None:
    if term.op in _FROM_ONE:
        method, formula = _FROM_ONE[term.op]
        return Rewrite(formula(*term.args), method)
    other = renamed(term, _COMPLEMENTS)
    return Rewrite(other, SURVIVAL) if other else None


def _powers_from_one(power: Term) -> Iterator[Rewrite]:
    base, exponent = power.args
    if exponent == TWO and base.op in ("sin", "cos", "tanh"):
        other = {"sin": cos(*base.args), "cos": sin(*base.args), "tanh": 1 / cosh(*base.args)}[base.op]
        yield Rewrite(-(other**2), "a half angle")
    inner = exponent * logarithm(base)
    yield Rewrite(expm1(inner), "expm1", (less(size(inner), 1),))


def _alike(a: Term, b: Term) -> Iterator[Rewrite]:
    u, v = a.args[0], b.args[0]
    if a.op == "exp" and u == -v:
        yield Rewrite(2 * sinh(u), "sinh")
    for method, formula in _PAIRS.get(a.op, ()):
        d = gap(u, v)
        guards = less(size(d), 1), less(size(d), size(v) / 2)
        in_range = less(call("maximum", size(u), size(v)), 700)  # of cosh
        yield Rewrite(formula(u, v, d), method, (in_range,) if a.op == "tanh" else guards)
    tails = _from_one(a), _from_one(b)
    if tails[0] and tails[1] and tails[0].method == SURVIVAL:
        yield Rewrite(tails[1].term - tails[0].term, SURVIVAL, (less(0.5, b),))
    if a.op == "**" and a.args[1] == b.args[1] and not _is_root(a):
        d, power = gap(u, v), a.args[1]
        if power == TWO:
            yield Rewrite(d * (u + v), "a difference of squares")
        inner = power * log1p(d / v)
        yield Rewrite(b * expm1(inner), "expm1", (less(size(d), size(v) / 2), less(size(inner), 1)))
    if a.op == "**" and u == v:
        inner = gap(a.args[1], b.args[1]) * logarithm(u)
        yield Rewrite(b * expm1(inner), "expm1", (less(size(inner), 1),))
    if a.op in ("+", "-") and _gains(u, v) and _gains(a.args[1], b.args[1]):
        second = gap(a.args[1], b.args[1])
        yield Rewrite(gap(u, v) + (second if a.op == "+" else -second), "differences term by term")
    if a.op == "sum" and u.op == v.op == "each" and u.value == v.value:
        yield Rewrite(call("sum", over(u, gap(element_of(u), element_of(v)))), "differences term by term")


def _products(a: Term, b: Term) -> Iterator[Rewrite]:
    (a_above, a_below), (b_above, b_below) = factors(a), factors(b)
    above, below = _shared(a_above, b_above), _shared(a_below, b_below)
    if above or below:
        rest = [product(without(x, *above), without(y, *below)) for x, y in ((a_above, a_below), (b_above, b_below))]
        for found in chain(differences(rest[0], rest[1]), [Rewrite(rest[0] - rest[1], "a common factor")]):
            yield Rewrite(product([*above, found.term], below), found.method, found.guards)
        return
    if not a_above and not b_above and a_below and b_below:
        u, v = product(a_below), product(b_below)
        for found in chain(differences(v, u), [Rewrite(v - u, "a common denominator")]):
            yield Rewrite(found.term / u / v, found.method, found.guards)
    elif a_below or b_below:
        top = gap(product(a_above + b_below), product(b_above + a_below))
        yield Rewrite(product([top], a_below + b_below), "a common denominator")
    if len(a_above) == len(b_above) == 2 and not a_below and not b_below:
        for (p, q), (r, s) in ((a_above, b_above), (a_above, b_above[::-1]), (a_above[::-1], b_above[::-1])):
            if _gains(p, r) or _gains(q, s):
                yield Rewrite(gap(p, r) * q + r * gap(q, s), "differences factor by factor")
    every = a_above + a_below + b_above + b_below
    if len(every) > 1 and all(f.op in ("exp", "**") for f in every) and (a.op != b.op or len(every) > 2):
        inner = logarithm(a) - logarithm(b)
        yield Rewrite(b * expm1(inner), "expm1", (less(size(inner), 1),))


def _gains(a: Term, b: Term) -> bool:
    return gap(a, b) != a - b


def _shared(first: list[Term], second: list[Term]) -> list[Term]:
    return [factor for factor in dict.fromkeys(first) for _ in range(min(first.count(factor), second.count(factor)))]


def _is_root(term: Term) -> bool:
    return term.op in ("sqrt", "hypot") or (term.op == "**" and factored(term.args[1]) == ONE / 2)


def _square(term: Term) -> Term:
    def squared(factor: Term) -> Term:
        if factor.op == "hypot":
            return total(side**2 for side in factor.args)
        return factor.args[0] if _is_root(factor) else tidied(factor**2)

    above, below = factors(term)
    return product(map(squared, above), map(squared, below))


def _cube_conjugate(u: Term, v: Term) -> Term:
    return u**2 + u * v + v**2
