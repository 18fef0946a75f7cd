"""CreditRisk+ from non-negative terms alone. Gerhold, Schmock and Warnung, section 5.5."""

from collections.abc import Sequence
from typing import Any

from flint import fmpq

from ..arithmetic import Arithmetic, Vector
from ..compound.claims import Claims
from ..compound.scaling import compound_poisson, scaled_recursion
from ..compound.weighted import weighted_convolution
from ..interfaces import Method, Rank
from ..kernels import Convolutional, add, solve
from ..kernels.powers import convolve_all
from ..numbers.reals import ONE, ZERO, Real, compact, power
from .model import CreditRisk
from .sectors import Sector, no_loss


def by_clusters(model: CreditRisk, ar: Arithmetic[Any]) -> Vector:
    """Return the loss as one compound Poisson sum, whose claims are the sectors' clusters of defaults. (5.46)."""
    g = _poisson_clusters(model.sectors, model.upto + 1, ar)
    ar.observer.reached("recursion", g)
    return g


def by_sectors(model: CreditRisk, ar: Arithmetic[Any]) -> Vector:
    """Return the convolution of the sectors' losses, each found by itself. (5.44) and Remark 5.23."""
    size = model.upto + 1

    def loss(sector: Sector) -> Vector:
        if sector.factor == "gamma":
            g = _negative_binomial(sector, 1 / sector.variance, size, ar)
        else:
            g = _poisson_clusters([sector], size, ar)
        ar.observer.reached(f"sector {sector.name}", g)
        return g

    return convolve_all(map(loss, model.sectors), size, "", ar) if model.sectors else by_clusters(model, ar)


def _poisson_clusters(sectors: Sequence[Sector], size: int, ar: Arithmetic[Any]) -> Vector:
    if not sectors:
        return ar.padded(ar.constants(lambda: [ONE]), size)
    parts = []
    for sector in sectors:
        parts.append(_cluster_rates(sector, size, ar))
        ar.observer.reached(f"clusters of {sector.name}", parts[-1])
    longest = max(map(len, parts))
    rates = add([ar.padded(part, longest) for part in parts], ar)
    # The recursion needs only lambda times the mixture, so the irrational lambda is never split off.
    return compound_poisson(lambda: ONE, Claims(rates, _never_zero, size), ar, lambda: no_loss(sectors))


def _cluster_rates(sector: Sector, size: int, ar: Arithmetic[Any]) -> Vector:
    """Return the expected number of clusters that lose 0, 1, ... units: lambda' times the pmf of one cluster's loss."""
    if sector.factor == "none":
        return ar.constants(lambda: sector.banded(size, ONE))
    if sector.factor == "tempered-stable":  # a cluster is ExtNegBin(-alpha, 1, p): Algorithm 5.3
        previous = _negative_binomial(sector, 1 - sector.alpha, size, ar)
        weighted = ar.constants(lambda: sector.banded(size, ONE, 1))
        return weighted_convolution(weighted, previous, ar.constants(lambda: [ONE]), size, ar)
    # A cluster is Log(q). For x times the pmf, Panjer's recursion has constant coefficients.
    system = Convolutional(
        points=range(size),
        initial=ar.zeros(1),
        u=ar.constants(lambda: sector.banded(size, compact(sector.spread * sector.p))),
        source=ar.padded(ar.constants(lambda: sector.banded(size, compact(sector.p), 1)), size),
    )
    rates = solve(system, ar)
    rates[1:] /= ar.integers(size)[1:]
    return rates


def _negative_binomial(sector: Sector, shape: fmpq, size: int, ar: Arithmetic[Any]) -> Vector:
    """Return the sum of NegBin(shape, p) of the sector's losses."""
    q = 1 - sector.p
    claims = Claims(ar.constants(lambda: sector.banded(size, compact(1 / sector.defaults))), _never_zero, size)

    def start() -> Real:
        return power(sector.p, shape)

    return scaled_recursion(lambda: (q, shape * q), start, lambda: shape * q * start(), claims, ar)


def _never_zero() -> tuple[Real, Real]:
    return ZERO, ONE


CLUSTERS = Method(
    name="clusters",
    solves=CreditRisk,
    algorithm=by_clusters,
    summary="One Poisson recursion, with a carried exponent, on clusters of defaults. Subtracts nothing.",
    source="Gerhold, Schmock and Warnung, (5.46)",
)


CONVOLUTION = Method(
    name="convolution",
    solves=CreditRisk,
    algorithm=by_sectors,
    summary="Each sector by its own recursion, then their convolution. Subtracts nothing.",
    source="Gerhold, Schmock and Warnung, (5.44) and Remark 5.23",
    rank=Rank.SLOW,
)
