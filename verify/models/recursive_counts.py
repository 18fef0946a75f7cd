"""Counts that are defined by a recursion, a series or another count."""

from collections.abc import Callable

from ...algorithms.classical.nested import Nested
from ...algorithms.constants.reals import ONE
from ...algorithms.distributions import factorial, sundt
from ...algorithms.distributions.counts import Binomial, Count


def _fixed(n: int) -> Count:
    return Binomial(n, ONE)


COUNTS: dict[str, Callable[..., Count]] = {
    "fixed": _fixed,
    "compound": Nested,
    "sundt": sundt.Sundt,
    "schroeter": sundt.schroeter,
    "poisson-lognormal": factorial.PoissonLognormal,
    "euler": factorial.euler,
    "generalized-euler": factorial.GeneralizedEuler,
}
