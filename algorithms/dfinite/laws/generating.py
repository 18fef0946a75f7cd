"""The differential equation of each count's generating function, and the algebraic equation of each severity's."""

from collections.abc import Sequence
from functools import reduce

from flint import fmpq

from ...classical.nested import Nested
from ...constants.reals import exactly
from ...distributions.counts import Binomial, Count, NegativeBinomial, ZeroModified
from ...distributions.generalized.combined import CountSum, Mixture
from ...distributions.generalized.size_biased import PoissonBeta
from ...distributions.generalized.tempered import PoissonTemperedStable
from ...distributions.mixed_poisson import PoissonGIG
from ...distributions.severities import Listed, Severity, Shifted
from ...distributions.sundt import Sundt
from ...errors import InputError, IrrationalError
from ..algebra import closure
from ..algebra.equations import Equation, Relation, to_differential
from ..algebra.polynomials import NOUGHT, UNIT, N, Poly, T, Y, Z, coefficients, degree, factors, primitive, substituted
from ..algebra.ratios import NIL, Operand, Ratio, lifted, numerators
from ..limits import DEGREE, ORDER
from .counts import DFinite
from .severities import AlgebraicSeverity, exponent

CONSTANT = Equation((NOUGHT, UNIT))


def count_equation(count: Count) -> Equation:
    """Return the equation, or raise `InputError` with the reason why there is none."""
    if count.panjer_class is not None:
        a, b, k, scale = count.panjer_class
        ORDER.check(k, "the number of probabilities that the count sets apart")
        step = numerators([-lifted(a) * (N + 1) - b, lifted(scale) * (N + 1)])
        return to_differential(Relation(tuple(step), k)) if all(step) else _degenerate(count)
    match count:
        case DFinite():
            return count.equation()
        case PoissonGIG(psi=psi, chi=chi, theta=theta):
            return _gig(psi, chi, theta)
        case PoissonTemperedStable(lambda_=rate, sigma=sigma, tau=tau, m=m) if 2 * count.alpha == 1:
            return _gig(2 * tau / rate, sigma * rate, fmpq(-1, 2) - m)
        case PoissonBeta(lambda_=rate, alpha=alpha, beta=beta):  # Kummer's equation at lambda (z - 1)
            return _equation(-alpha * rate, lifted(alpha + beta) - lifted(rate) * (Z - 1), Z - 1)
        case Sundt(a=a_i, b=b_i):
            slopes = [i * a + b for i, (a, b) in enumerate(zip(a_i, b_i, strict=True), 1)]
            return _equation(-_listed(slopes), 1 - _listed(a_i) * Z)
        case Nested(primary=primary, secondary=secondary) if (curve := _count_curve(secondary)) is not None:
            (inner, _), *others = factors(curve, Y)
            if not others and degree(inner, Z):
                return closure.compose(count_equation(primary), inner)
        case CountSum(counts=parts):
            return reduce(closure.multiply, map(count_equation, parts))
        case Mixture():
            equations = [count_equation(part) for _, part in count.parts]
            return reduce(closure.add, equations if sum(count.weights) == 1 else [*equations, CONSTANT])
        case ZeroModified(base=base):
            return up_to_a_constant(count_equation(base))
    pgf = _polynomial(count)
    if pgf is None:
        raise InputError(f"no differential equation is known for the count {count.describe()}.")
    return _equation(-pgf.derivative(Z), pgf)


def _degenerate(count: Count) -> Equation:
    """One side of Panjer's relation is zero: the count ends at k, or is a binomial with p = 1."""
    assert count.panjer_class is not None
    _, b, k, scale = count.panjer_class
    return Equation((NOUGHT, UNIT), k) if scale else Equation((1 - lifted(b).top, Z), k)


def _gig(psi: fmpq, chi: fmpq, theta: fmpq) -> Equation:
    """Bessel's equation for s^(-theta / 2) K_theta(sqrt(chi s)), s = psi + 2 - 2 z. Gerhold and Warnung, (3.4)."""
    return _equation(-chi, -2 * (theta + 1), lifted(psi) + 2 - 2 * Z)


def _equation(*terms: Operand) -> Equation:
    return Equation(primitive(numerators([lifted(term) for term in terms])))


def up_to_a_constant(equation: Equation) -> Equation:
    """Return an equation for f + c, for any constant c."""
    return Equation(equation.coefficients, max(equation.slack, degree(equation.coefficients[0], Z) + 1))


def _polynomial(law: Count) -> Ratio | None:
    """Return the generating function of a finite law with rational probabilities."""
    largest = law.largest
    if largest is None:
        return None
    ORDER.check(largest, f"a law on 0..{largest}")
    try:
        return _listed(exactly(lambda: law.pmf(largest + 1)))
    except IrrationalError:
        return None


def _listed(pmf: Sequence[fmpq]) -> Ratio:
    return sum((lifted(mass) * Z**x for x, mass in enumerate(pmf)), NIL)


def severity_curve(severity: Severity) -> Poly:
    """Return a polynomial that vanishes when y is the generating function, or raise `InputError` with the reason."""
    if isinstance(severity, Listed):
        ORDER.check(severity.largest, f"a severity on 0..{severity.largest}")
        return (_listed(severity.pmf[: severity.largest + 1]) - Y).top
    if isinstance(severity, AlgebraicSeverity | Shifted):
        ORDER.check(severity.shift, f"shift = {severity.shift}")
        curve = severity.curve() if isinstance(severity, AlgebraicSeverity) else _count_curve(severity.count)
        if curve is not None:
            return _with_y(curve, Ratio(Y, Z**severity.shift))
    raise InputError(f"the severity {severity.describe()} has no algebraic generating function that is known.")


def _count_curve(law: Count) -> Poly | None:
    match law:
        case Binomial(n=n, p=p):
            ORDER.check(n, f"a severity on 0..{n}")
            return ((1 + lifted(p) * (Z - 1)) ** n - Y).top
        case NegativeBinomial(alpha=alpha, p=p):
            top, bottom = exponent("alpha", alpha)
            return (((1 - lifted(1 - p) * Z) / p) ** top * Y**bottom - 1).top
        case ZeroModified(base=base, p0=p0):
            curve = 1 - Y if p0 == 1 else _count_curve(base)
            if curve is None or p0 == 1:
                return curve
            DEGREE.check(degree(curve, Y) ** 2, f"the degree {degree(curve, Y) ** 2} that p0 gives the severity")
            modified = _with_y(curve, (lifted(Y) - p0) * (1 - T) / (1 - p0) + T)  # t is the plain law's P(0)
            return modified.resultant(substituted(substituted(curve, Z, NOUGHT), Y, T), "t")
    pgf = _polynomial(law)
    return None if pgf is None else (pgf - Y).top


def _with_y(curve: Poly, value: Ratio) -> Poly:
    return reduce(lambda total, c: total * value + c, reversed(coefficients(curve, Y)), NIL).top
