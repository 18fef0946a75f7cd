"""Claim sizes whose generating functions are algebraic."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import islice
from math import factorial
from typing import cast

from flint import arb, arb_mat, fmpq, fmpq_mat, fmpq_poly

from ...algebra.asymptotics import Edge, shifted_edge
from ...algebra.generating import affordable_power, at_one, shifted_curve
from ...algebra.limits import DEGREE, ORDER
from ...algebra.polynomials import NOUGHT, Poly, T, Y, Z, from_coefficients, substituted, valuation
from ...algebra.ratios import NIL, dependence, lifted
from ...algebra.series import implicit_series
from ...arithmetic.systems import Convolutional
from ...errors import InputError
from ...kernels import solve
from ...kernels.series import formula_arithmetic
from ...numbers.literals import spelled
from ...numbers.reals import ONE, ZERO, Memo, Real, compact, power, running_product
from ..counts.classical import NegativeBinomial
from ..parameters import Family, require, require_positive
from .base import Severity


@dataclass(frozen=True)
class AlgebraicSeverity(Family, Severity):
    """A law with an algebraic generating function, moved `shift` points to the right."""

    shift: int = field(default=0, kw_only=True)

    def __post_init__(self) -> None:
        require(self.shift >= 0, "shift", self.shift, "0 or more")

    @abstractmethod
    def _curve(self) -> Poly:
        """Return a polynomial in y and z that vanishes when y is the generating function before the shift."""

    @abstractmethod
    def _masses(self, size: int) -> Sequence[Real]: ...

    @abstractmethod
    def _mean(self) -> Real | None: ...

    @abstractmethod
    def _details(self) -> str: ...

    def masses(self, size: int) -> Sequence[Real]:
        return [ZERO] * size if size <= self.shift else [*[ZERO] * self.shift, *self._masses(size - self.shift)]

    def mean(self) -> Real | None:
        mean = self._mean()
        return None if mean is None else mean + self.shift

    def curve(self) -> Poly:
        return shifted_curve(self._curve(), self.shift)

    def pgf_ceiling(self, z: arb) -> arb:
        return z**self.shift * self._pgf_ceiling(z)

    def _pgf_ceiling(self, z: arb) -> arb:
        return arb.nan()

    def moments(self, size: int) -> list[Real]:
        """Expand the generating function about 1, and put e^t for z."""
        if self.mean() == arb.pos_inf():
            return [ONE]
        centred = at_one(self._curve())
        if valuation(substituted(centred, Z, NOUGHT), Y)[0] > 1:
            raise InputError(f"the moments of {self.describe()} are not known: its equation is singular at z = 1.")
        expm1 = fmpq_poly([ZERO, *(fmpq(1, factorial(n)) for n in range(1, size))])
        total = fmpq_poly([])
        for term in reversed(implicit_series(centred, ZERO, size)):
            total = total.mul_low(expm1, size) + cast(fmpq, term)
        total = (total + 1).mul_low((expm1 + 1).pow_trunc(self.shift, size), size)
        return [factorial(n) * total[n] for n in range(size)]

    def describe(self) -> str:
        return f"{self.title}({self._details()})" + (f" + {self.shift}" if self.shift else "")


@dataclass(frozen=True)
class PhaseType(AlgebraicSeverity):
    """The number of steps until a Markov chain leaves its phases. What `initial` lacks of 1 is P(X = 0)."""

    title = "PhaseType"
    initial: tuple[fmpq, ...]
    matrix: tuple[tuple[fmpq, ...], ...]

    def __post_init__(self) -> None:
        super().__post_init__()
        phases = len(self.initial)
        if not phases or len(self.matrix) != phases or any(len(row) != phases for row in self.matrix):
            raise InputError(f"matrix must have a row and a column for each of the {phases} entries of `initial`.")
        ORDER.check(phases, f"initial, with {phases} phases,")
        for name, row in [("initial", self.initial), *((f"matrix[{i}]", row) for i, row in enumerate(self.matrix))]:
            for j, mass in enumerate(row):
                require(mass >= 0, f"{name}[{j}]", mass, "0 or more")
            if sum(row, ZERO) > 1:
                raise InputError(f"{name} sums to {spelled(sum(row, ZERO))}. It must sum to 1 or less.")
        if self._escape().det() == 0:
            raise InputError("matrix has phases that the chain never leaves. Let a row that they reach sum below 1.")

    def _escape(self) -> fmpq_mat:
        return fmpq_mat([[int(i == j) - mass for j, mass in enumerate(row)] for i, row in enumerate(self.matrix)])

    def _columns(self) -> list[list[tuple[int, fmpq]]]:
        """Return, for each phase, the phases that lead to it and their probabilities."""
        return [[(i, moves) for i, moves in enumerate(column) if moves] for column in zip(*self.matrix, strict=True)]

    def _masses(self, size: int) -> list[Real]:
        exits = [1 - sum(row, ZERO) for row in self.matrix]
        columns = self._columns()
        state: Sequence[Real] = self.initial
        masses: list[Real] = [1 - sum(self.initial, ZERO)]
        for _ in range(1, size):
            masses.append(sum((mass * leaves for mass, leaves in zip(state, exits, strict=True) if leaves), ZERO))
            state = [compact(sum((state[i] * moves for i, moves in column), ZERO)) for column in columns]
        return masses

    def _mean(self) -> Real:
        steps = self._escape().solve(fmpq_mat([[1]] * len(self.initial)))
        return sum((mass * steps[i, 0] for i, mass in enumerate(self.initial)), ZERO)

    def _details(self) -> str:
        return f"{len(self.initial)} phases" if len(self.initial) > 1 else "1 phase"

    def _curve(self) -> Poly:
        """Return the curve of the rational pgf.

        The first dependence among the chain's successive states is the denominator of the generating function.
        """
        columns = self._columns()
        states = [[lifted(mass) for mass in self.initial]]
        for _ in columns:
            states.append([sum((states[-1][i] * moves for i, moves in column), NIL) for column in columns])
        denominator = dependence(states)[::-1]
        survival = [lifted(1), *(sum(state, NIL) for state in states)]
        masses = [survival[k] - survival[k + 1] for k in range(len(denominator))]
        numerator = NIL
        for k in range(len(denominator)):
            numerator += sum((masses[k - j] * c for j, c in enumerate(islice(denominator, k + 1))), NIL) * Z**k
        return (numerator - Y * from_coefficients(denominator, Z)).top

    def _pgf_ceiling(self, z: arb) -> arb:
        """Return the pgf at z, or nan if it diverges.

        With (1 - z T) y = 1, the pgf is 1 + (z - 1) initial . y. It converges if, and only if, y is positive.
        """
        phases = range(len(self.initial))
        system = arb_mat([[int(i == j) - z * self.matrix[i][j] for j in phases] for i in phases])
        y = system.solve(arb_mat([[1] for _ in phases]), nonstop=True)
        if not all(y[i, 0] > 0 for i in phases):
            return arb.nan()
        return 1 + (z - 1) * sum((self.initial[i] * y[i, 0] for i in phases), arb(0))


@dataclass(frozen=True)
class Linnik(AlgebraicSeverity):
    """The generating function (1 + c (1 - z)^alpha)^(-beta)."""

    title = "Linnik"
    alpha: fmpq
    beta: fmpq
    c: fmpq = ONE
    _memo: Memo = field(default_factory=Memo, init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        super().__post_init__()
        require(0 < self.alpha <= 1, "alpha", self.alpha, "greater than 0 and at most 1")
        require_positive(beta=self.beta, c=self.c)

    def _masses(self, size: int) -> Sequence[Real]:
        if size == 1:
            return [power(1 + self.c, -self.beta)]
        return self._memo(size, lambda: self._power_series(size))

    def _power_series(self, size: int) -> list[Real]:
        """Return the series of (1 + c)^-beta (1 - w(z))^-beta, where w(z) = c (1 - (1 - z)^alpha) / (1 + c).

        No coefficient of w is negative, so neither is a term of x g(x) = sum((beta j + x - j) w(j) g(x - j)).
        """
        ar, terms = formula_arithmetic(), 1 if self.alpha == 1 else size - 1
        w = [ZERO, *running_product(self.alpha * self.c / (1 + self.c), lambda j: (j - self.alpha) / (j + 1), terms)]
        system = Convolutional(
            points=range(size),
            initial=ar.constants(lambda: self._masses(1)),
            u=ar.constants(lambda: [self.beta * j * weight for j, weight in enumerate(w)]),
            v=ar.constants(lambda: w),
            divisor=ar.integers(size),
        )
        return list(solve(system, ar))

    def _mean(self) -> Real | None:
        return self.beta * self.c if self.alpha == 1 else arb.pos_inf()

    @property
    def _negative_binomial(self) -> NegativeBinomial:
        """The law for alpha = 1."""
        return NegativeBinomial(self.beta, 1 / (1 + self.c))

    def _pgf_ceiling(self, z: arb) -> arb:
        return self._negative_binomial.pgf_ceiling(z) if self.alpha == 1 else arb.nan()

    def edge(self, curve: Poly) -> Edge:
        alpha, beta, c = self.alpha, self.beta, self.c
        edge = Edge(lambda z: (1 + c * (1 - z) ** alpha) ** -beta, arb(1), -alpha, offset=ONE)
        return shifted_edge(self._negative_binomial.edge() if alpha == 1 else edge, self.shift)

    def _details(self) -> str:
        return f"alpha = {spelled(self.alpha)}, beta = {spelled(self.beta)}, c = {spelled(self.c)}"

    def _curve(self) -> Poly:
        (a, b), (u, v) = affordable_power("alpha", self.alpha), affordable_power("beta", self.beta)
        DEGREE.check(b * v, f"the severity's degree {b * v}")
        outer = ((1 + lifted(self.c) * T) ** u * Y**v - 1).top
        return outer.resultant(T**b - (1 - Z) ** a, "t")


@dataclass(frozen=True)
class MittagLeffler(Linnik):
    title = "MittagLeffler"
    beta: fmpq = field(default=ONE, init=False)

    def _details(self) -> str:
        return f"alpha = {spelled(self.alpha)}, c = {spelled(self.c)}"


@dataclass(frozen=True)
class GamblersRuin(AlgebraicSeverity):
    """The number of games lost by a gambler who starts with `capital` and loses each with probability p, until ruined.

    The generating function is t^capital, where t = p z + (1 - p) t^2.
    """

    title = "GamblersRuin"
    p: fmpq
    capital: int = 1

    def __post_init__(self) -> None:
        super().__post_init__()
        require(fmpq(1, 2) <= self.p <= 1, "p", self.p, "between 1/2 and 1, so that ruin is certain")
        require(self.capital >= 1, "capital", self.capital, "1 or more")

    def _masses(self, size: int) -> list[Real]:
        a, both = self.capital, self.p * (1 - self.p)
        if size <= a:
            return [ZERO] * size
        masses: list[Real] = [*[ZERO] * a, power(self.p, fmpq(a))]
        for x in range(a, size - 1):
            masses.append(compact(masses[-1] * (both * fmpq((2 * x - a) * (2 * x - a + 1), (x + 1) * (x + 1 - a)))))
        return masses

    def _mean(self) -> Real:
        return arb.pos_inf() if 2 * self.p == 1 else self.capital * self.p / (2 * self.p - 1)

    def _details(self) -> str:
        return f"p = {spelled(self.p)}, capital = {self.capital}"

    def _curve(self) -> Poly:
        ORDER.check(self.capital, f"capital = {self.capital}")
        p = lifted(self.p)
        step = (p * Z + (1 - p) * T**2 - T).top
        return step.resultant(Y - T**self.capital, "t")

    def _pgf_ceiling(self, z: arb) -> arb:
        """Return the pgf itself."""
        return (2 * self.p * z / (1 + (1 - 4 * self.p * (1 - self.p) * z).sqrt())) ** self.capital

    def edge(self, curve: Poly) -> Edge:
        radius, value = arb(1 / (4 * self.p * (1 - self.p))), (2 - 2 * self.p) ** -self.capital
        return shifted_edge(Edge(self._pgf_ceiling, radius, fmpq(-1, 2), offset=value), self.shift)
