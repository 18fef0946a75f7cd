"""Every method. Among those of one rank that apply to a problem, the earlier here is preferred."""

from functools import partial
from typing import Any

from .arithmetic import Arithmetic, Vector
from .compound import binomial, convolution, count_pmf, de_pril, nested, panjer, split, stable, sums, sundt
from .compound.dfinite.method import d_finite_method
from .compound.fft.inversion import FFT, FFT_TILTED
from .creditrisk import rational as credit_rational
from .creditrisk import stable as credit_stable
from .individual import methods as individual
from .interfaces import Problem
from .quantities.density import equations as density
from .quantities.moments import de_pril as moments_by_recursion
from .quantities.moments import generating as moments_by_series
from .quantities.tails import differences, series, summation
from .quantities.tails.model import Transform
from .recurrence import linear, minimal
from .registry import Registry
from .ruin import finite, ultimate
from .treaties.methods import covering
from .treaties.model import Covered
from .treaties.moments import CoverMoments, summed_moments

REGISTRY = Registry()
REGISTRY.add(
    # The pmf of a compound
    stable.RESCALED,
    stable.COMPOSITION,
    stable.WEIGHTED_CONVOLUTION,
    split.SPLIT,
    convolution.SQUARING,
    panjer.PANJER,
    convolution.CONVOLUTION,
    nested.two_stage_method(REGISTRY),
    sundt.SUNDT,
    count_pmf.COUNT_PMF,
    sundt.SUNDT_JEWELL,
    de_pril.DE_PRIL,
    binomial.TWO_DIRECTION,
    binomial.BACKWARD,
    binomial.JCP_MILLER,
    d_finite_method(REGISTRY),
    FFT,
    FFT_TILTED,
    # The pmf of a sum of compounds
    sums.BY_PARTS,
    sums.CONVOLUTION,
    sums.PANJER,
    # CreditRisk+
    credit_stable.CLUSTERS,
    credit_stable.CONVOLUTION,
    credit_rational.RECURSION_1997,
    # The individual model
    individual.CONVOLUTION,
    individual.DE_PRIL,
    individual.DHAENE_VANDEBROEK,
    individual.DFT,
    individual.SPLIT,
    # Moments and densities
    moments_by_recursion.DE_PRIL,
    moments_by_series.WEIGHTED_CONVOLUTION,
    moments_by_series.COMPOSITION,
    density.stable_form_method(REGISTRY),
    density.PANJER,
    # The cdf and the tails of any distribution, and the ways back from them
    summation.summation_method(REGISTRY),
    *differences.difference_methods(REGISTRY),
    *series.SERIES_METHODS,
    # Ruin
    ultimate.RENEWAL,
    ultimate.SUBTRACTED,
    ultimate.COMPOUND_GEOMETRIC,
    ultimate.BEEKMAN,
    ultimate.ONE_STAGE,
    finite.PERIODS,
    finite.DIFFERENCING,
    # Users' recurrences
    linear.RECURRENCE,
    minimal.MILLER,
)
REGISTRY.adapt(Transform, partial(summation.summed, REGISTRY))
REGISTRY.adapt(Covered, partial(covering, REGISTRY))
REGISTRY.adapt(CoverMoments, summed_moments)


def solve(problem: Problem, ar: Arithmetic[Any]) -> Vector:
    """Return a problem's values by its reference method. Unlike the registry, this can be sent to another process."""
    return REGISTRY.solve(problem, ar)
