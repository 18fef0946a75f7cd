"""The methods for a distribution's transforms, and those that go from a transform back to the pmf."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from flint import arb, ctx

from ..arithmetic import Ball
from ..compound.model import Compound
from ..distributions.sundt import sundt_class
from ..problem import Distribution, Method, Rank
from . import differences, series, summation
from .model import Quantity, Transform


def _only(
    *quantities: Quantity, then: Callable[[Distribution], str | None] = lambda _: None
) -> Callable[[Transform], str | None]:
    def objection(problem: Transform) -> str | None:
        if problem.quantity not in quantities:
            return f"it gives only {' or '.join(quantities)} values"
        return then(problem.distribution)

    return objection


def _without_mean(distribution: Distribution) -> str | None:
    with ctx.workprec(64):
        mean = distribution.mean()
    return "it needs a finite mean" if mean is None or mean == arb.pos_inf() else None


def _without_atom(distribution: Distribution) -> str | None:
    return (
        "it divides by P(S = 0), which is 0" if summation.stable_pmf(distribution.until(0), Ball(15))[0] == 0 else None
    )


def _outside_sundt_class(distribution: Distribution) -> str | None:
    if isinstance(distribution, Compound) and sundt_class(distribution.count):
        return None
    return "it needs a count of Sundt's class R_k, such as a Poisson, binomial or negative binomial"


def through(method: Method[Any], problem: Transform) -> Method[Transform]:
    """Return `summation` on the pmf that another method gives."""
    return replace(
        METHODS[0],
        name=method.name,
        algorithm=partial(summation.summation, pmf=method.run),
        summary=f"The pmf by this method, then `summation`. {method.summary}",
        source=method.source,
        rank=method.rank,
        initial_roundings=lambda _: method.initial_roundings(problem.distribution),
        approximation=method.approximation,
        passes=lambda _: method.passes(problem.distribution),
    )


def _initial_roundings(problem: Transform) -> int:
    from ..methods import choose_method  # which lists this module's methods

    return choose_method(problem.distribution).initial_roundings(problem.distribution)


_classical = partial(Method[Any], rank=Rank.CLASSICAL, serves_as_reference=lambda _: False)

METHODS: tuple[Method[Any], ...] = (
    Method(
        name="summation",
        solves=Transform,
        algorithm=summation.summation,
        summary="Sums the pmf from the side on which nothing cancels, and bounds the tail left out.",
        source="Hürlimann, (4) and (5)",
        initial_roundings=_initial_roundings,
    ),
    _classical(
        name="first-order",
        solves=Transform,
        algorithm=differences.first_order,
        summary="Subtracts the pmf from 1, and the survival function from the mean. Loses the tail.",
        source="Hürlimann, (4) and (6)",
        objection=_only("survival", "stop-loss", "integrated-tail"),
    ),
    _classical(
        name="second-order",
        solves=Transform,
        algorithm=differences.second_order,
        summary="The stop-loss transform from its second differences, the pmf. Loses the tail.",
        source="Hürlimann, (3)",
        objection=_only("stop-loss"),
    ),
    _classical(
        name="hurlimann",
        solves=Transform,
        algorithm=differences.theorem_5_1,
        summary="The stop-loss transform of a compound, without its pmf. Loses the tail.",
        source="Hürlimann, Theorem 5.1",
        objection=_only("stop-loss", then=_outside_sundt_class),
    ),
    _classical(
        name="pseudo-poisson",
        solves=Transform,
        algorithm=differences.pseudo_poisson,
        summary="The stop-loss transform from the pseudo compound Poisson weights. Loses the tail.",
        source="Hürlimann, (37) and (38)",
        objection=_only("stop-loss", then=_without_atom),
    ),
    _classical(
        name="pseudo-poisson",
        solves=Distribution,
        algorithm=differences.pseudo_poisson,
        summary="To the pseudo compound Poisson weights and back, with a test of infinite divisibility.",
        source="Hürlimann, (37) and (39)",
        objection=_without_atom,
    ),
    _classical(
        name="from-stop-loss",
        solves=Transform,
        algorithm=differences.from_stop_loss,
        summary="The survival function as the differences of the stop-loss transform.",
        source="Hürlimann, (4)",
        objection=_only("survival", then=_without_mean),
    ),
    _classical(
        name="from-stop-loss",
        solves=Distribution,
        algorithm=differences.from_stop_loss,
        summary="The pmf as the second differences of the stop-loss transform. Loses the left tail.",
        source="Hürlimann, (3)",
        objection=_without_mean,
    ),
    _classical(
        name="series",
        solves=Transform,
        algorithm=series.series,
        summary="An alternating series in the factorial moments, where it converges.",
        source="Hürlimann, (23)",
        objection=_only("stop-loss", then=series.objection),
    ),
    _classical(
        name="paired-series",
        solves=Transform,
        algorithm=series.paired_series,
        summary="The same series with its terms paired.",
        source="Hürlimann, (20)",
        objection=_only("stop-loss", then=series.objection),
    ),
    _classical(
        name="series",
        solves=Compound,
        algorithm=series.series,
        summary="The pmf as an alternating series in the factorial moments, where it converges.",
        source="Hürlimann, (22)",
        objection=series.objection,
    ),
)
