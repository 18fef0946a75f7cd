"""A continuous tail at many evenly spaced points, from one Taylor polynomial for each stretch of them.

A polynomial costs a fraction of an incomplete gamma function or of `erfc`. Its top coefficient is an enclosure over
the whole stretch, so it holds Lagrange's remainder, and every value is as rigorous as a direct one.
"""

from collections.abc import Callable, Sequence
from typing import TypeAlias

from flint import arb, arb_poly, arb_series, fmpq, fmpz, fmpz_poly

from ...numbers.flint_state import current_precision, series_terms, working_precision
from ...numbers.precision import with_enough_bits
from ...numbers.reals import Real, ball, settled

_SHORTEST_REACH = 16
_LONGEST_REACH = 1024
_MOST_BITS = 1500
_SPARED_BITS = 32  # of the guard bits that a formula is given


LogDensity: TypeAlias = Callable[[arb_series], arb_series]
Tail: TypeAlias = Callable[[fmpq], Real]


def density_series(log_density: LogDensity, at: Real, step: fmpq, terms: int) -> arb_series:
    """Return the Taylor series of the density at `at`, in lattice steps."""
    with series_terms(terms):
        return log_density(arb_series([ball(at), ball(step)])).exp()


def tail_values(log_density: LogDensity, tails: Sequence[Tail], first: fmpq, step: fmpq, count: int) -> list[Real]:
    """Return the last of `tails` at `count` points from `first` > 0 on.

    They are the survival function and, if wanted, its integral from the right: the stop-loss transform.
    """
    values: list[Real] = []
    reach, pause = _SHORTEST_REACH, 4 * _SHORTEST_REACH
    while left := count - len(values):
        if values and _worth_expanding(values[-1], left):
            reach = min(reach, (left - 1) // 2)
            polynomial = _expansion(log_density, tails, first + (len(values) + reach) * step, step, reach)
            if _accuracy(polynomial, reach) >= current_precision() - _SPARED_BITS:
                values += _evaluated(polynomial, reach)
                reach *= (
                    2
                    if reach < _LONGEST_REACH
                    and _accuracy(polynomial, 2 * reach) >= current_precision() - _SPARED_BITS // 2
                    else 1
                )
                continue
            if reach >= 2 * _SHORTEST_REACH:
                reach //= 2
                continue
        stretch = range(len(values), min(count, len(values) + pause))
        values += [_sharp(tails[-1], first + j * step, 2 * _SPARED_BITS) for j in stretch]
        pause += pause // 2
    return values


def _sharp(tail: Tail, x: fmpq, spared: int) -> Real:
    """Return `tail(x)` as a narrow ball.

    Arb's incomplete gamma function may lose half its bits. Trying again here spares doing so for every point.
    """
    bits = current_precision()
    return with_enough_bits(
        lambda: tail(x),
        lambda value: settled(value, bits - spared),
        start=bits,
        ceiling=2 * bits + _SPARED_BITS,
        growth=3,
    )


def _worth_expanding(last: Real, left: int) -> bool:
    """Rational values must stay so."""
    return isinstance(last, arb) and left > 2 * _SHORTEST_REACH and current_precision() <= _MOST_BITS


def _expansion(log_density: LogDensity, tails: Sequence[Tail], centre: fmpq, step: fmpq, reach: int) -> arb_poly:
    """Return a polynomial in t that encloses the tail at centre + t step, for |t| <= reach.

    The density is sum(d[k] t^k for k < n) + r t^n, with r the n-th coefficient somewhere in the stretch. t^n keeps its
    sign between 0 and t, so the integrals of the last term lie within those of any ball that holds every such r.
    """
    terms = current_precision() // 7
    density = density_series(log_density, centre, step, terms)
    with working_precision(53):
        stretch = ball(centre - reach * step).union(ball(centre + reach * step))
        remainder = density_series(log_density, stretch, step, terms + 1)[terms]
    polynomial = arb_poly([*(density[k] for k in range(terms)), remainder])
    for tail in tails:
        polynomial = arb_poly([ball(_sharp(tail, centre, _SPARED_BITS // 2))]) - polynomial.integral() * ball(step)
    return polynomial


def _accuracy(polynomial: arb_poly, reach: int) -> int:
    """Return the bits that hold at the far end, where the tail is least."""
    end = polynomial(arb(reach))
    return int(end.rel_accuracy_bits()) if end.is_finite() else 0


def _evaluated(polynomial: arb_poly, reach: int) -> list[arb]:
    """Return the values at -reach..reach. Whole numbers are far quicker than balls, so one radius serves for all."""
    mantissa, exponent = polynomial(arb(reach)).mid().man_exp()
    unit = arb((1, int(exponent + mantissa.bit_length()) - current_precision() - len(polynomial) * reach.bit_length()))
    scaled = [coefficient / unit for coefficient in polynomial.coeffs()]
    # Where the tail is flat, a coefficient's exponent may be far too long to write out as a fraction.
    whole = [fmpz(0) if abs(coefficient.mid()) < 1 else coefficient.mid().fmpq().floor() for coefficient in scaled]
    slips = arb_poly([abs(coefficient - part).upper() for coefficient, part in zip(scaled, whole, strict=True)])
    error, exact = arb(0, slips(arb(reach)).upper()), fmpz_poly(whole)
    return [(error + exact(t)) * unit for t in range(-reach, reach + 1)]
