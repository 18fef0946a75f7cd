"""What a report repeats of each family: how it was typed, and its mean and sd."""

from collections.abc import Iterable, Mapping
from decimal import Decimal
from typing import Any

from flint import arb

from truedigits.algorithms.arithmetic.base import ball_to_decimal
from truedigits.algorithms.distributions.counts.base import Count
from truedigits.algorithms.distributions.moments import standard_deviation
from truedigits.algorithms.distributions.severities.law import Law
from truedigits.algorithms.numbers.reals import Real, roughly

from ..schema import Context
from .families import COUNTS, as_typed, conventions, family_name

_QUICK_COUNTS = (
    *("poisson", "binomial", "negbin", "geometric", "logarithmic", "bernoulli", "discrete-uniform", "neyman-a"),
    *("poisson-gamma", "poisson-inverse-gaussian", "delaporte", "poisson-shifted-inverse-gaussian"),
)
_MOST = 8


def note_family(
    role: str,
    data: Mapping[str, Any],
    family: Count | Law,
    context: Context,
    taken: Iterable[str] = (),
    *,
    always: bool = True,
) -> None:
    """Unless `always`, a count is noted only if its parameters were converted."""
    if len(context.typed) >= _MOST:
        return
    if isinstance(family, Count):
        name = family_name(data, COUNTS) if "family" in data else "negbin" if "mean" in data else ""
        converts = "mean" in data or any(conventions.is_converted(name, key) for key in data)
        if name not in _QUICK_COUNTS or "truncate" in data or "modify" in data or not (always or converts):
            return
    mean, sd = roughly(lambda: _moments(family))
    if (entry := {"role": role, "typed": as_typed(data, taken), "mean": mean, "sd": sd}) not in context.typed:
        context.typed.append(entry)


def _moments(family: Count | Law) -> list[Decimal]:
    moments: list[Real] = family.binomial_moments(3) if isinstance(family, Count) else family.moments(3)
    if len(moments) > 2:
        second = 2 * moments[2] + moments[1] if isinstance(family, Count) else moments[2]
        moments = [*moments[:2], standard_deviation(second - moments[1] * moments[1]) or 0 * second]
    return [ball_to_decimal(arb(value), 10) for value in [*moments[1:], arb.pos_inf(), arb.pos_inf()][:2]]
