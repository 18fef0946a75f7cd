"""Every known rewrite of a term, at its outermost operation."""

from collections.abc import Iterator
from functools import lru_cache
from itertools import combinations

from .algebra import Intractable, cancels, factored, is_constant
from .differences import SURVIVAL, cosh, differences, exp, gap, log, logarithm, renamed, sqrt
from .moments import two_pass
from .scaling import LOG_RANGE, logarithms, products, roots
from .terms import ARITHMETIC, ONE, Rewrite, Term, call, element_of, less, listed, size, summands, total, without

_MOST_SUMMANDS = 8
_QUANTILES = {"ppf": "isf", "isf": "ppf"}
_PLAIN = ("expm1", "log1p", "a half angle", SURVIVAL)


@lru_cache(maxsize=4096)
def rewrites(term: Term) -> tuple[Rewrite, ...]:
    found: dict[Term, Rewrite] = {}
    try:
        for rewrite in () if is_constant(term) and term.size < 4 else _rewrites(term):
            if rewrite.term != term:
                found.setdefault(rewrite.term, rewrite)
    except (Intractable, RecursionError):
        pass
    return tuple(found.values())


def everywhere(term: Term) -> tuple[Term, list[Rewrite]]:
    """Return a term with the plainest rewrites made throughout, and those rewrites.

    Where several parts each lose every digit, no single rewrite shows a gain.
    """
    if term.op == "if":
        return term, []
    inner = [everywhere(arg) for arg in term.args]
    term, made = term.with_args(*(arg for arg, _ in inner)), [rewrite for _, some in inner for rewrite in some]
    plain = next((rewrite for rewrite in rewrites(term) if rewrite.method in _PLAIN), None)
    return (plain.term, [*made, plain]) if plain else (term, made)


def _rewrites(term: Term) -> Iterator[Rewrite]:
    op, args = term.op, term.args
    if op in ("+", "-"):
        yield from _sums(term)
    if op in ("*", "/"):
        yield from products(term)
    if op in ARITHMETIC:
        yield from two_pass(term)
        if (shorter := factored(term)).size < term.size:
            yield Rewrite(shorter, "cancelling by algebra")
    if op in ("log", "log2", "log10"):
        base = ONE if op == "log" else log(int(op[3:]))
        yield from (Rewrite(found.term / base, found.method, found.guards) for found in logarithms(args[0]))
    if op == "log1p" and args[0].op == "exp":
        yield from logarithms(1 + args[0])
    if op == "sqrt" or (op == "**" and factored(args[1]) == ONE / 2):
        yield from roots(args[0])
    elif op == "**" and cancels(args[0]) and not is_constant(args[0]):
        yield Rewrite(exp(logarithm(term)), "log1p", (less(size(gap(args[0], ONE)), 0.5),))
    if op in ("**", "sqrt") and args[0].op in ("prod", "exp", "gamma", "factorial"):
        yield Rewrite(exp(logarithm(term)), "log space", (less(LOG_RANGE, size(logarithm(args[0]))),))
    if op == "acos" and (versine := gap(ONE, args[0])) != 1 - args[0]:
        yield Rewrite(2 * call("asin", sqrt(versine / 2)), "a half angle")
    if op in ("sum", "mean"):
        count = ONE if op == "sum" else call("len", args[0])
        yield Rewrite(call("fsum", args[0]) / count, "fsum")
    if op == "prod" and element_of(args[0]).op != "number":
        yield Rewrite(exp(logarithm(term)), "log space")
    if op == "diff" and gap(ONE, args[0]) != 1 - args[0]:
        starts = Term("text", args, ("", "[..., :-1]"))
        yield Rewrite(-call("diff", _complement(args[0])), SURVIVAL, (less(0.5, starts),))
    if op == "ndtri" and cancels(args[0]):
        yield Rewrite(-call("ndtri", gap(ONE, args[0])), SURVIVAL)
    if (other := renamed(term, _QUANTILES)) and args and cancels(args[0]):
        yield Rewrite(Term("call", (gap(ONE, args[0]), *args[1:]), other.value), SURVIVAL)


def _complement(term: Term) -> Term:
    return everywhere(gap(ONE, term))[0]


def _sums(term: Term) -> Iterator[Rewrite]:
    parts = summands(term)
    splits = [(term.args[0], term.args[1] if term.op == "+" else -term.args[1], list[Term]())]
    if 2 < len(parts) <= _MOST_SUMMANDS:
        splits += [(a, b, without(parts, a, b)) for a, b in combinations(parts, 2)]
        splits += [(a, total(without(parts, a)), []) for a in parts]
    for first, second, rest in splits:
        a, b, sign = _as_difference(first, second)
        near = less(size(a - b), size(a if a.size < b.size else b) / 2)
        for found in differences(a, b):
            yield Rewrite(total([sign * found.term, *rest]), found.method, (*found.guards, near))
        if first.op == second.op == "exp" and first.args[0] == -second.args[0]:
            yield Rewrite(total([2 * cosh(first.args[0]), *rest]), "cosh")
    yield Rewrite(factored(term), "factoring")
    if len(parts) > 2:
        yield Rewrite(call("fsum", listed(parts)), "fsum")


def _as_difference(first: Term, second: Term) -> tuple[Term, Term, int]:
    """Return a, b and s for which first + second is s (a - b), with as few signs in a and b as may be."""
    if not first.is_negated:
        return first, -second, 1
    return (-first, second, -1) if second.is_negated else (second, -first, 1)
