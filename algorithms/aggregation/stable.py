"""Any compound from non-negative terms alone, by reducing its count to simpler ones. Gerhold, Schmock and Warnung."""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from typing import Any

from flint import fmpq

from ..arithmetic import Arithmetic, Vector
from ..compound.powers import convolution_power
from ..constants.reals import ONE, ZERO, Real, enclose
from ..distributions.counts import Binomial, Count, PanjerClass, ZeroModified
from ..distributions.generalized.combined import Combination, CountSum, Link, Mixture
from ..distributions.generalized.tempered import PoissonTemperedStable
from ..distributions.generalized.truncated import Modified
from ..distributions.mixed_poisson import PoissonGIG
from ..kernels import add, convolve
from .claims import Claims, Constant
from .composition import composition, polynomial_of
from .rescaled import compound_poisson, recursion
from .weighted import chain, weighted_convolution


def aggregate(count: Count, claims: Claims, ar: Arithmetic[Any]) -> Vector:
    """Return the compound of any count on `claims.size` points. Nothing is subtracted, and no start underflows."""
    if enclose(claims.atom, 1)[1] == 0 and (claims.masses[1:] == 0).all():
        return ar.padded(ar.constants(lambda: [ONE]), claims.size)
    ratios = count.panjer_class
    if isinstance(count, PoissonGIG) and (reduced := count.reduced()):
        return aggregate(reduced, claims, ar)
    if isinstance(count, PoissonTemperedStable):
        return _tempered_stable(count, claims, ar)
    if isinstance(count, CountSum):
        parts = (_part(f"count {i}", part, claims, ar) for i, part in enumerate(count.counts, 1))
        return convolve_all(parts, claims.size, claims.prefix, ar)
    if isinstance(count, Binomial):
        return _binomial(count, claims, ar)
    if isinstance(count, Mixture | Combination | Modified):
        g = add([ar.zeros(claims.size), *_terms(count, claims, ar)], ar)
    elif ratios and ratios.a >= 0:
        return _panjer_class(count, ratios, claims, ar)
    elif isinstance(count, ZeroModified):
        g = aggregate(count.base, claims, ar) * ar.constants(lambda: [count.weight()])
    else:
        return composition(count, claims, ar)
    g[:1] = ar.constants(lambda: count.thinned(*claims.atom(), 1))
    ar.observer.reached(f"{claims.prefix}weighted sum", g)
    return g


def reduces(count: Count) -> bool:
    """Whether `aggregate` has a better way for the count than the defining sum."""
    if isinstance(count, PoissonGIG):
        return count.reduced() is not None
    if isinstance(count, ZeroModified):
        return reduces(count.base)
    ratios = count.panjer_class
    known = PoissonTemperedStable | CountSum | Binomial | Mixture | Combination | Modified
    return isinstance(count, known) or (ratios is not None and ratios.a >= 0)


def chain_depth(ratios: PanjerClass) -> int:
    """Return the first derivative of the pgf that obeys its recursion from n = 2 with no negative coefficient."""
    return ratios.k - 1 if ratios.k and ratios.a * ratios.k + ratios.b >= 0 else ratios.k


def _panjer_class(count: Count, ratios: PanjerClass, claims: Claims, ar: Arithmetic[Any]) -> Vector:
    """Algorithms 5.3 and 5.6, for every truncation too: the m-th derivative of the pgf has b + m a in place of b."""
    depth = chain_depth(ratios)
    a, total = ratios.a / ratios.scale, (ratios.a * (depth + 1) + ratios.b) / ratios.scale
    return chain(count, depth, partial(recursion, lambda: (a, total), ar=ar), claims, ar)


def _tempered_stable(count: PoissonTemperedStable, claims: Claims, ar: Arithmetic[Any]) -> Vector:
    """Algorithm 5.12, a Poisson number of clusters, and then the m weighted convolutions of Algorithm 5.18."""

    def base(start: Constant, _: Constant, claims: Claims) -> Vector:
        return compound_poisson(count.cluster_rate, clustered(count.cluster, claims.within("cluster"), ar), ar, start)

    g = chain(count, count.m, base, claims, ar)
    if not count.m:
        ar.observer.reached(f"{claims.prefix}recursion", g)
    return g


def clustered(count: Count, claims: Claims, ar: Arithmetic[Any]) -> Claims:
    """Return the sum of `count` claims as one claim. Remark 5.11."""

    def atom() -> tuple[Real, Real]:
        nothing = count.thinned(*claims.atom(), 1)[0]
        return nothing, 1 - nothing

    return replace(claims, masses=aggregate(count, claims, ar), atom=atom)


def _binomial(count: Binomial, claims: Claims, ar: Arithmetic[Any]) -> Vector:
    """Remark 4.3."""
    policy = claims.masses * ar.constants(lambda: [count.p])
    policy[:1] = ar.constants(lambda: [1 - count.p + count.p * claims.atom()[0]])
    g = convolution_power(policy, count.n, claims.size, ar) if count.n else ar.zeros(claims.size)
    g[:1] = ar.constants(lambda: count.thinned(*claims.atom(), 1))
    return g


def convolve_all(parts: Iterable[Vector], size: int, prefix: str, ar: Arithmetic[Any]) -> Vector:
    """Return the pmf of a sum of independent parts. Remark 5.23."""
    remaining = iter(parts)
    total = next(remaining)
    for done, part in enumerate(remaining, 1):
        total = convolve(total, part, size, ar)
        ar.observer.reached(f"{prefix}convolution {done}", total)
    return ar.padded(total, size)


def _part(name: str, count: Count, claims: Claims, ar: Arithmetic[Any]) -> Vector:
    g = aggregate(count, claims.within(name), ar)
    ar.observer.reached(claims.prefix + name, g)
    return g


def _terms(count: Mixture | Combination | Modified, claims: Claims, ar: Arithmetic[Any]) -> list[Vector]:
    """Return the terms of Theorem 4.5(b), of (4.10) or of (4.5), which hold from the point 1 on."""

    def share(weight: fmpq, name: str, part: Count) -> Vector:
        shared: Vector = ar.constants(lambda: [weight]) * _part(name, part, claims, ar)
        return shared

    if isinstance(count, Mixture):
        pairs = enumerate(zip(count.weights, count.counts, strict=True), 1)
        return [share(weight, f"count {i}", part) for i, (weight, part) in pairs if weight]
    head = polynomial_of(ar.constants(lambda: [ZERO, *count.head[1:]]), claims.masses, claims.size, ar)
    if isinstance(count, Modified):
        return [head, share(count.weight, "truncated count", count.tail)] if count.weight else [head]
    return [head, *(term for link in count.links for term in _link_terms(count, link, claims, ar))]


def _link_terms(count: Combination, link: Link, claims: Claims, ar: Arithmetic[Any]) -> list[Vector]:
    """Split a + b j / (i n) of (4.5) into a (n - j) / n and (a + b / i) j / n, of which neither is negative."""
    size, (lag, alpha, beta, base) = claims.size, link
    factors = ar.constants(lambda: [c * weight for c in [count.constant()] for weight in (alpha, alpha + beta / lag)])
    # Without the first term, the last point of the linked compound is not read; as a moment it may be infinite.
    linked = _part(f"count {lag}", base, replace(claims, size=size if alpha else max(1, size - 1)), ar)
    batch = convolution_power(claims.masses, lag, min(size, lag * (len(claims.masses) - 1) + 1), ar)
    terms = [weighted_convolution(ar.integers(len(batch)) * batch, linked, factors[1:], size, ar)]
    if alpha:
        terms.append(weighted_convolution(ar.integers(size) * linked, batch, factors[:1], size, ar))
    return terms
