"""De Pril's recursion for every Panjer class. Gerhold, Schmock and Warnung, Theorem 8.1 and Corollary 8.3."""

from collections.abc import Sequence
from math import comb, factorial
from typing import Any

from ...arithmetic import Arithmetic, Vector
from ...compound.panjer import never_subtracts
from ...interfaces import Method, Rank
from ...kernels import General, add, solve
from ...kernels.series import product
from ...numbers.flint_state import working_precision
from ...numbers.reals import ONE, ZERO, Real
from .model import Moments


def de_pril(model: Moments, ar: Arithmetic[Any]) -> Vector:
    """Return the moments by (8.1), or by (8.2) if a = 1. A modified count is first truncated."""
    size = model.size
    if not model.live:
        return ar.padded(ar.constants(lambda: [ONE]), size)
    (risk,) = model.live
    head, count = risk.claims.modification or (None, risk.claims)
    assert count.panjer_class is not None
    a, b, k, scale = count.panjer_class
    raised = int(a == scale and size > 1)  # (8.2) is (8.1) for the next order, solved for its leading term

    def claim() -> list[Real]:
        return risk.claim_moments(size + raised)

    def divisors() -> list[Real]:
        x = claim()
        return [(-b - a * (1 + n)) * x[1] if raised else scale - a for n in range(size)]

    def row(n: int) -> list[Real]:
        x, top = claim(), n + raised
        return [comb(top, j) * (a + b * j / top) * x[j] for j in range(1 + raised, top + 1)]

    def source() -> list[Real]:
        return _of_polynomial([*[ZERO] * k, scale * count.pmf(k + 1)[k]], claim())[raised:]

    system = General(
        points=model.points,
        initial=ar.constants(lambda: [1 - count.pmf(1)[0] if k else ONE]),
        coefficients=lambda n: ar.constants(lambda: row(n)),
        divisor=ar.constants(divisors),
        source=ar.constants(source) if k else None,
    )
    moments = solve(system, ar)
    if head is not None:
        first = ar.constants(lambda: _of_polynomial(head, claim())[:size])
        moments = add([first, ar.constants(lambda: [1 - sum(head, ZERO)]) * moments], ar)
    moments[:1] = ar.constants(lambda: [ONE])
    return moments


def _of_polynomial(weights: Sequence[Real], claim: Sequence[Real]) -> list[Real]:
    """Return the sums over j of weights[j] E[(X_1 + ... + X_j)^n]."""
    size = len(claim)
    series = [moment / factorial(n) for n, moment in enumerate(claim)]
    total: list[Real] = [ZERO] * size
    for weight in reversed(weights):
        total = product(total, series, size)
        total[0] += weight
    return [term * factorial(n) for n, term in enumerate(total)]


def objection(model: Moments) -> str | None:
    if len(model.risks) > 1:
        return "it needs a single compound"
    count = model.risks[0].claims
    if (ratios := count.panjer_class) is None:
        return "it needs a count of a Panjer class"
    if ratios.a == ratios.scale and model.live and model.size > 1:
        if count.modification and sum(count.modification[0], ZERO) == 1:
            return "the modified count has no part in a Panjer class"
        with working_precision(64):
            if len(model.live[0].claim_moments(model.size + 1)) <= model.size:
                return f"with a = 1 it needs the claim size's moment of order {model.size}, which is infinite"
    return None


DE_PRIL = Method(
    name="de-pril",
    solves=Moments,
    algorithm=de_pril,
    summary="De Pril's recursion for any Panjer class. It subtracts for binomial and extended counts.",
    source="Gerhold, Schmock and Warnung, Theorem 8.1 and Corollary 8.3",
    objection=objection,
    rank_for=lambda model: None if never_subtracts(model.risks[0].claims) else Rank.CLASSICAL,
)
