"""The recursion of the 1997 document, on the logarithmic derivative of the pgf as a quotient of polynomials."""

from typing import Any

from ..arithmetic import Arithmetic, Vector
from ..interfaces import Method, Rank
from ..kernels import Convolutional, add, convolve, solve
from ..numbers.reals import ONE, Real, compact
from .model import CreditRisk
from .sectors import Sector, no_loss


def rational_recursion(model: CreditRisk, ar: Arithmetic[Any]) -> Vector:
    """Return g with x g(x) = sum((a(j) - (x - j) b(j)) g(x - j) for j = 1..x), where z G'(z) / G(z) = A(z) / B(z).

    B is the product of the sectors' 1 - q P(z). Its coefficients have both signs, and with several volatile sectors its
    zeros crowd near z = 1, where the least error in a coefficient moves them far.
    """
    size = model.upto + 1
    quotients = (_quotient(sector, size, ar) for sector in model.sectors)
    a, b = next(quotients, None) or (ar.zeros(1), ar.constants(lambda: [ONE]))
    for top, bottom in quotients:
        parts = [convolve(a, bottom, size, ar), convolve(top, b, size, ar)]
        a = add([ar.padded(part, max(map(len, parts))) for part in parts], ar)
        b = convolve(b, bottom, size, ar)
    ar.observer.reached("numerator", a)
    ar.observer.reached("denominator", b)
    start = ar.constants(lambda: [no_loss(model.sectors)])
    v = -ar.padded(b, len(a)) if len(b) > 1 else None
    g = solve(Convolutional(points=model.points, initial=start, u=a, v=v, divisor=ar.integers(size)), ar)
    ar.observer.reached("recursion", g)
    return g


def _quotient(sector: Sector, size: int, ar: Arithmetic[Any]) -> tuple[Vector, Vector]:
    """Return the numerator and the denominator of one sector's z G'(z) / G(z)."""

    def denominator() -> list[Real]:
        return [ONE, *sector.banded(size if sector.variance else 1, compact(-sector.variance * sector.p))[1:]]

    return ar.constants(lambda: sector.banded(size, compact(sector.p), 1)), ar.constants(denominator)


def objection(model: CreditRisk) -> str | None:
    if any(sector.factor == "tempered-stable" for sector in model.sectors):
        return "a tempered stable factor has no rational logarithmic derivative"
    return None


RECURSION_1997 = Method(
    name="recursion-1997",
    solves=CreditRisk,
    algorithm=rational_recursion,
    summary="The original recursion on the rational logarithmic derivative. Unstable with many volatile sectors.",
    source="Credit Suisse, CreditRisk+ (1997)",
    rank=Rank.CLASSICAL,
    objection=objection,
)
