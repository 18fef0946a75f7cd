"""Any compound from non-negative terms alone, by reducing its count to simpler ones. Gerhold, Schmock and Warnung."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from math import isqrt
from typing import Any

from ..arithmetic import Arithmetic, Vector
from ..distributions.counts.base import Clusters, Count, Link, PanjerClass, Policies, Summands, Terms
from ..interfaces import Method, Rank
from ..kernels import add
from ..kernels.powers import convolution_power, convolve_all
from ..numbers.reals import ONE, ZERO, Constant, Real, enclose
from .claims import Claims
from .composition import composition, polynomial_of
from .model import Compound
from .panjer import beats_squaring, recurs_stably, underflows
from .scaling import compound_poisson, scaled_recursion
from .weighted import chain, weighted_convolution

_LONG_CHAIN = 64  # convolutions; past this, `composition` needs fewer


def aggregate(count: Count, claims: Claims, ar: Arithmetic[Any]) -> Vector:
    """Return the compound of any count on `claims.size` points. Nothing is subtracted, and no start underflows."""
    if enclose(claims.atom, 1)[1] == 0 and (claims.masses[1:] == 0).all():
        return ar.padded(ar.constants(lambda: [ONE]), claims.size)
    ratios = count.panjer_class
    match count.reduction:
        case Policies() as policies:
            return _policies(count, policies, claims, ar)
        case Clusters() as clusters:
            return _clusters(count, clusters, claims, ar)
        case Summands(counts):
            parts = (_part(f"count {i}", part, claims, ar) for i, part in enumerate(counts, 1))
            return convolve_all(parts, claims.size, claims.prefix, ar)
        case Terms() as terms:
            g = add([ar.zeros(claims.size), *_terms(terms, claims, ar)], ar)
        case None if ratios and ratios.a >= 0:
            return _panjer_class(count, ratios, claims, ar)
        case None if count.plain is not count:
            g = aggregate(count.plain, claims, ar) * ar.constants(lambda: [count.weight()])
        case _:
            return composition(count, claims, ar)
    g[:1] = ar.constants(lambda: count.thinned(*claims.atom(), 1))
    ar.observer.reached(f"{claims.prefix}weighted sum", g)
    return g


def reduces(count: Count) -> bool:
    """Whether `aggregate` has a better way for the count than the defining sum."""
    ratios = count.plain.panjer_class
    return count.plain.reduction is not None or (ratios is not None and ratios.a >= 0)


def chain_depth(ratios: PanjerClass) -> int:
    """Return the first derivative of the pgf that obeys its recursion from n = 2 with no negative coefficient."""
    return ratios.k - 1 if ratios.k and ratios.a * ratios.k + ratios.b >= 0 else ratios.k


def _panjer_class(count: Count, ratios: PanjerClass, claims: Claims, ar: Arithmetic[Any]) -> Vector:
    """Run the recursion for a derivative of the pgf, whose m-th has b + m a for b. Algorithms 5.3 and 5.6."""
    depth = chain_depth(ratios)
    a, total = ratios.a / ratios.scale, (ratios.a * (depth + 1) + ratios.b) / ratios.scale
    return chain(count, depth, partial(scaled_recursion, lambda: (a, total), ar=ar), claims, ar)


def _part(name: str, count: Count, claims: Claims, ar: Arithmetic[Any]) -> Vector:
    g = aggregate(count, claims.within(name), ar)
    ar.observer.reached(claims.prefix + name, g)
    return g


def _clusters(count: Count, clusters: Clusters, claims: Claims, ar: Arithmetic[Any]) -> Vector:
    """Take each cluster as one claim of a Poisson count, and integrate by weighted convolutions. Remark 5.11."""

    def base(start: Constant, _: Constant, claims: Claims) -> Vector:
        return compound_poisson(clusters.rate, clustered(clusters.cluster, claims.within("cluster"), ar), ar, start)

    g = chain(count, clusters.depth, base, claims, ar)
    if not clusters.depth:
        ar.observer.reached(f"{claims.prefix}recursion", g)
    return g


def clustered(count: Count, claims: Claims, ar: Arithmetic[Any]) -> Claims:
    """Return the sum of `count` claims as one claim."""
    return replace(claims, masses=aggregate(count, claims, ar), atom=lambda: atom_of_sum(count, *claims.atom()))


def atom_of_sum(count: Count, drop: Real, keep: Real) -> tuple[Real, Real]:
    """Return P(S = 0) and P(S > 0), from the same for one claim."""
    none = count.thinned(drop, keep, 1)[0]
    return none, 1 - none


def _policies(count: Count, policies: Policies, claims: Claims, ar: Arithmetic[Any]) -> Vector:
    """Return the n-fold convolution of one policy's claim. Remark 4.3."""
    n, p = policies
    if beats_squaring(count, claims.atom, claims.size):
        return chain(count, 0, partial(scaled_recursion, lambda: (-p, n * p), ar=ar, scale=1 - p), claims, ar)
    policy = claims.masses * ar.constants(lambda: [p])
    policy[:1] = ar.constants(lambda: [1 - p + p * claims.atom()[0]])
    g = convolution_power(policy, n, claims.size, ar) if n else ar.zeros(claims.size)
    g[:1] = ar.constants(lambda: count.thinned(*claims.atom(), 1))
    return g


def _terms(terms: Terms, claims: Claims, ar: Arithmetic[Any]) -> Iterator[Vector]:
    """Yield the terms of Theorem 4.5(b), of (4.10) or of (4.5), which hold from the point 1 on."""
    if terms.head:
        yield polynomial_of(ar.constants(lambda: [ZERO, *terms.head[1:]]), claims.masses, claims.size, ar)
    for name, weight, count in terms.shares:
        yield ar.constants(partial(list, [weight])) * _part(name, count, claims, ar)
    for link in terms.links:
        yield from _link_terms(link, terms.factor, claims, ar)


def _link_terms(link: Link, factor: Constant, claims: Claims, ar: Arithmetic[Any]) -> list[Vector]:
    """Split a + b j / (i n) of (4.5) into a (n - j) / n and (a + b / i) j / n, of which neither is negative."""
    size, (lag, alpha, beta, base) = claims.size, link
    factors = ar.constants(lambda: [c * weight for c in [factor()] for weight in (alpha, alpha + beta / lag)])
    # Without the first term, the last point of the linked compound is not read; as a moment it may be infinite.
    linked = _part(f"count {lag}", base, replace(claims, size=size if alpha else max(1, size - 1)), ar)
    batch = convolution_power(claims.masses, lag, min(size, lag * (len(claims.masses) - 1) + 1), ar)
    terms = [weighted_convolution(ar.integers(len(batch)) * batch, linked, factors[1:], size, ar)]
    if alpha:
        terms.append(weighted_convolution(ar.integers(size) * linked, batch, factors[:1], size, ar))
    return terms


def stable_compound(model: Compound, ar: Arithmetic[Any], prefix: str = "") -> Vector:
    """Return `aggregate` for a model. `prefix` starts the names of its stages."""
    return aggregate(model.count, Claims.of(model.severity, model.upto + 1, ar, prefix), ar)


def _weighted(model: Compound, ar: Arithmetic[Any]) -> Vector:
    if not model.count.size_biased or model.severity.largest == 0:
        return stable_compound(model, ar)
    return chain(model.count, _chain_length(model), None, Claims.of(model.severity, model.upto + 1, ar), ar)


def _chain_length(model: Compound) -> int:
    count = model.count
    if count.size_biased:
        return min(model.upto, count.largest or model.upto)
    return 0 if count.panjer_class is None else chain_depth(count.panjer_class)


def _rescaled_objection(model: Compound) -> str | None:
    ratios = model.count.panjer_class
    if ratios is None or ratios.k > 1 or not recurs_stably(model):
        return "it needs a Poisson, negative binomial or logarithmic count, or a binomial one of very many policies"
    return None


def _is_classical(model: Compound) -> bool:
    return model.count.plain.policies is not None or _rescaled_objection(model) is None


def _weighted_objection(model: Compound) -> str | None:
    if _is_classical(model):
        return "the count needs no reduction to another"
    if model.count.size_biased or reduces(model.count):
        return None
    return "the count has no known reduction to one with a stable recursion"


RESCALED = Method(
    name="rescaled",
    solves=Compound,
    algorithm=stable_compound,
    summary="Panjer's recursion with a carried exponent, for portfolios whose P(S = 0) underflows.",
    source="Panjer and Wang, (88)",
    objection=_rescaled_objection,
    rank_for=lambda model: None if underflows(model) else Rank.SLOW,
    serves_as_reference=lambda _: False,
)


COMPOSITION = Method(
    name="composition",
    solves=Compound,
    algorithm=lambda model, ar: composition(model.count, Claims.of(model.severity, model.upto + 1, ar), ar),
    summary="The defining sum in about 2 sqrt(n) convolutions, for any count. Subtracts nothing.",
    source="Panjer and Wang, (2)",
    rank=Rank.SLOW,
    passes=lambda model: 1 + 2 * isqrt(min(model.upto, model.count.largest or model.upto)),
    objection=lambda model: "the count has a faster method that subtracts nothing" if _is_classical(model) else None,
)


WEIGHTED_CONVOLUTION = Method(
    name="weighted-convolution",
    solves=Compound,
    algorithm=_weighted,
    summary="A stable recursion for a simpler count, then weighted convolutions. Subtracts nothing.",
    source="Gerhold, Schmock and Warnung, Theorem 4.5 and Algorithms 5.3, 5.6, 5.12 and 5.18",
    objection=_weighted_objection,
    passes=lambda model: 1 + min(model.upto / 3, _chain_length(model)),
    rank_for=lambda model: Rank.SLOW if _chain_length(model) > _LONG_CHAIN else None,
)
