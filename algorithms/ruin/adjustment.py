"""The adjustment coefficient: the R > 0 at which rho E[exp(R H)] = 1, for a ladder height H.

The left side is rho < 1 at 0 and rises. So R lies between a point where it is proved below 1, and one where it is
proved finite and above 1.
"""

from collections.abc import Callable
from functools import partial
from math import factorial
from typing import TypeAlias

from flint import arb, arb_poly, fmpq

from ..distributions.severities.law import Law
from ..distributions.severities.phases import phase_type
from ..errors import InputError
from ..numbers.flint_state import working_precision
from ..numbers.precision import until_enough
from ..numbers.reals import ball, enclose

Transform: TypeAlias = Callable[[arb], arb]
"""Encloses a moment generating function, in a ball that is not finite where the function may not be."""

_BITS = 256
_HALVINGS = 80
_MOST_MOMENTS = 1024
_WANTED_BITS, _LEAST_BITS = 56, 14
_REACHES = (16, 4, 2, 1.5, 1.25, 1.1, 1.05, 1.02)


def adjustment_coefficient(rho: fmpq, law: Law, *, is_ladder_height: bool = False) -> arb:
    """Enclose R for claims of this law that arrive as a Poisson process, or else for ladder heights of it."""
    with working_precision(_BITS):
        mean = ball(enclose(lambda: [law.mean()], _BITS)[0])
        if not law.mgf_ceiling(arb(2) ** -100 / mean).is_finite():
            raise InputError(
                "adjustment needs claims with an exponential moment, and these have none that is known. "
                "Give them a `limit`, or leave it out."
            )

        def solved(mgf: Transform) -> arb:
            def heights(t: arb) -> arb:
                return mgf(t) if is_ladder_height else (mgf(t) - 1) / (t * mean)

            # A height's mean is at least half a claim's, so by Jensen's inequality R lies below this.
            return _root(lambda t: rho * heights(t) - 1, (-4 * arb(rho).log() / mean).upper())

        if law.phases is not None:
            found = solved(phase_type(*law.phases).mgf)
        else:
            found = until_enough(
                lambda terms: solved(partial(_series, law, _taylor(law, terms), terms)),
                lambda root: root.rel_accuracy_bits() >= _WANTED_BITS,
                start=32,
                ceiling=_MOST_MOMENTS,
            )
    if found.rel_accuracy_bits() < _LEAST_BITS:
        raise InputError(
            "adjustment cannot be proved to exist: the claims' exponential moment may turn infinite before it. "
            "Lower the premium, or leave it out."
        )
    return found


def _taylor(law: Law, terms: int) -> arb_poly:
    moments = enclose(lambda: law.moments(terms), 2 * _WANTED_BITS)
    return arb_poly([ball(moment) / factorial(n) for n, moment in enumerate(moments)])


def _series(law: Law, taylor: arb_poly, terms: int, t: arb) -> arb:
    """The terms from the n-th on sum to at most E[exp(c t X)] / c^n, for any c > 1."""
    rests = [law.mgf_ceiling(reach * t) / arb(reach) ** terms for reach in _REACHES]
    rest = min((rest.upper() for rest in rests if rest.is_finite()), default=arb.nan())
    least = taylor(t)
    return least.union(least + rest)


def _root(excess: Transform, highest: arb) -> arb:
    low, high = arb(0), highest
    for _ in range(_HALVINGS):
        middle = ((low + high) / 2).mid()
        low, high = (middle, high) if excess(middle) < 0 else (low, middle)
    for bits in range(_HALVINGS - 16, 0, -2):
        if low > 0 and (above := excess(high := (low * (1 + arb(2) ** -bits)).upper())).is_finite() and above > 0:
            return low.union(high)
    return arb.nan()
