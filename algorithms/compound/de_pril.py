"""De Pril's shortened recursion, for a Poisson count and a pmf that is piecewise constant or linear."""

from math import comb
from typing import Any

from ..arithmetic import Arithmetic, Finding, Vector
from ..interfaces import Method, Rank
from ..kernels.series import differences, padded
from ..numbers.reals import ONE, ZERO, Real
from .model import Compound
from .sundt import from_true_start


def _shortened(model: Compound) -> tuple[int, list[Real], int]:
    """Return the order of differences that leaves the fewest terms, those differences of r, and how many there are."""
    rate, pmf = model.count.poisson_mean, model.severity.listed
    assert rate is not None
    r = [rate * j * mass for j, mass in enumerate(pmf or ())]
    choices = ((order, differences(r, order)) for order in (2, 3))
    counted = [(d, u, sum(1 for j in range(1, len(u)) if j <= d or u[j] != 0)) for d, u in choices]
    return min(counted, key=lambda choice: choice[2])


def _panjer_terms(model: Compound) -> int:
    return sum(1 for mass in model.severity.masses((model.severity.largest or 0) + 1)[1:] if mass != 0)


def de_pril(model: Compound, ar: Arithmetic[Any]) -> Vector:
    """Return g with sum((-1)^j C(d, j) (x - j) g(x - j)) = sum(D^d r[j] g(x - j)), D being the backward difference.

    This is Panjer's x g(x) = sum(r[j] g(x - j)), r[j] = lambda j f(j), differenced d times. D^2 r vanishes where f is
    constant and D^3 r where it is linear, which leaves a few terms for each break. Panjer and Wang, section 11.3.
    """
    order, u, terms = _shortened(model)
    v = [ZERO, *(-((-1) ** j) * comb(order, j) * ONE for j in range(1, order + 1))]
    shape = "constant" if order == 2 else "linear"
    text = f"The piecewise {shape} form has {terms} terms a step, where Panjer's has {_panjer_terms(model)}."
    ar.observer.found(Finding("terms", {"shape": shape, "terms": terms, "panjer_terms": _panjer_terms(model)}, text))
    return from_true_start(model, ar, ar.constants(lambda: u), ar.constants(lambda: padded(v, len(u))))


def de_pril_objection(model: Compound) -> str | None:
    if model.count.poisson_mean is None or model.severity.listed is None:
        return "it needs a Poisson count and a listed pmf"
    if _shortened(model)[2] >= _panjer_terms(model):
        return "the pmf is not piecewise constant or linear over stretches long enough to save a term"
    return None


DE_PRIL = Method(
    name="de-pril",
    solves=Compound,
    algorithm=de_pril,
    summary="A shortened Poisson recursion for a piecewise constant or linear pmf. Unstable.",
    source="Panjer and Wang, section 11.3",
    rank=Rank.CLASSICAL,
    objection=de_pril_objection,
)
