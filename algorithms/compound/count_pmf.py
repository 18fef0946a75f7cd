"""A compound whose claims all have one size."""

from typing import Any

from ..arithmetic import Arithmetic, Vector
from ..interfaces import Method
from .model import Compound


def count_pmf(model: Compound, ar: Arithmetic[Any]) -> Vector:
    """Return the compound of claims that all have one size: the count's own pmf, at the multiples of that size."""
    size = model.severity.largest or 1
    g = ar.zeros(model.upto + 1)
    g[::size] = ar.observer.disturbed(ar.constants(lambda: model.count.thinned(*model.severity.atom(), len(g[::size]))))
    ar.observer.computed(g, None, mixed_signs=False)
    return g


def _objection(model: Compound) -> str | None:
    if not model.count.pmf_only:
        return "it needs a Poisson-lognormal or Euler count"
    pmf = model.severity.listed
    one_size = pmf is not None and sum(map(bool, pmf[1:])) == 1 and model.severity.mean() is not None
    return None if one_size else "it needs claims of a single size"


COUNT_PMF = Method(
    name="count-pmf",
    solves=Compound,
    algorithm=count_pmf,
    summary="For claims of one size: the count's own pmf, by quadrature or in closed form.",
    source="Hürlimann, Example 4.1, corrected",
    objection=_objection,
)
