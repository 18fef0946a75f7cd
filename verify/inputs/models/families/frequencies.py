"""Counts that are others under a name, or in the parameters that pricing actuaries use."""

from flint import fmpq

from truedigits.algorithms.compound.nested import Nested
from truedigits.algorithms.distributions.counts.base import Count
from truedigits.algorithms.distributions.counts.classical import Binomial, Poisson
from truedigits.algorithms.distributions.counts.combined import CountSum
from truedigits.algorithms.distributions.counts.listed import ListedCount
from truedigits.algorithms.distributions.counts.mixed_poisson import poisson_gamma, poisson_inverse_gaussian
from truedigits.algorithms.distributions.counts.sundt import schroeter
from truedigits.algorithms.distributions.parameters import require, require_positive
from truedigits.algorithms.errors import InputError
from truedigits.algorithms.limits import POINTS
from truedigits.algorithms.numbers.reals import ZERO

from ...numbers import whole_distribution


def listed(pmf: tuple[fmpq, ...]) -> Count:
    return ListedCount(whole_distribution("pmf", pmf))


def by_values(values: tuple[int, ...], probabilities: tuple[fmpq, ...] = ()) -> Count:
    """Without probabilities, the values are equally likely."""
    if not values or min(values) < 0:
        raise InputError("values must list one or more numbers of claims, each 0 or more.")
    if probabilities and len(probabilities) != len(values):
        raise InputError(f"probabilities lists {len(probabilities)} for {len(values)} values. Give one for each.")
    POINTS.check(max(values), f"a count of up to {max(values):,}")
    masses = [ZERO] * (max(values) + 1)
    chances = whole_distribution("probabilities", probabilities or [fmpq(1, len(values))] * len(values))
    for value, chance in zip(values, chances, strict=True):
        masses[value] += chance
    return ListedCount(tuple(masses))


def discrete_uniform(min: int, max: int, by: int = 1) -> Count:
    """Both ends are included."""
    require(min >= 0, "min", min, "0 or more")
    require(by > 0, "by", by, "1 or more")
    require(max >= min and (max - min) % by == 0, "max", max, "`min` plus a multiple of `by`, which is 1 if left out")
    POINTS.check(max, f"max = {max:,}")
    return by_values(tuple(range(min, max + 1, by)))


def bernoulli(p: fmpq) -> Count:
    return Binomial(1, p)


def neyman_a(mean: fmpq, cluster: fmpq) -> Count:
    """A Poisson number of clusters, each a Poisson number of claims with the mean `cluster`."""
    require_positive(mean=mean, cluster=cluster)
    return Nested(Poisson(mean / cluster), Poisson(cluster))


def delaporte(mean: fmpq, mixing_cv: fmpq, certain: fmpq) -> Count:
    """Poisson(mean G), where G has the mean 1 and is `certain` plus a gamma variable.

    With `certain` below 0 it is no mixture, but the pgf is still that of a count unless P(N = 1) is negative.
    """
    rest, shape = _uncertain(mean, mixing_cv, certain, may_be_negative=True)
    if certain < 0:
        q, fixed = rest / (shape + rest), mean - rest
        require(fixed + shape * q >= 0, "certain", certain, "nearer to 0, or P(N = 1) would be negative")
        return schroeter(q, fixed + (shape - 1) * q, -fixed * q)
    return CountSum((Poisson(mean - rest), poisson_gamma(shape, shape / rest)))


def poisson_shifted_inverse_gaussian(mean: fmpq, mixing_cv: fmpq, certain: fmpq) -> Count:
    rest, shape = _uncertain(mean, mixing_cv, certain)
    return CountSum((Poisson(mean - rest), poisson_inverse_gaussian(rest, rest * shape)))


def _uncertain(mean: fmpq, mixing_cv: fmpq, certain: fmpq, *, may_be_negative: bool = False) -> tuple[fmpq, fmpq]:
    """Return the mean of the mixed part, and one over the square of its own mixing cv."""
    require_positive(mean=mean, mixing_cv=mixing_cv)
    require(certain < 1 and (may_be_negative or certain >= 0), "certain", certain, "0 or more, and below 1")
    return mean * (1 - certain), ((1 - certain) / mixing_cv) ** 2
