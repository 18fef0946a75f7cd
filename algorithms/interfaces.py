"""What the harness needs to know of any problem, and of any method that solves it."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from enum import IntEnum
from typing import Any, ClassVar, Generic, Literal, NamedTuple, Self, TypeAlias, TypeVar

from flint import arb, arb_poly, fmpq

from .arithmetic import Arithmetic, Ball, Exact, Finding, Vector
from .errors import InputError
from .kernels.cost import pass_seconds
from .limits import WORK
from .numbers.brackets import QUICK, Bracket, Effort
from .numbers.flint_state import current_precision
from .numbers.mpf import Mpf, Mpmath, to_mpf
from .numbers.reals import ONE, Real

_HEAD = 64


@dataclass(frozen=True)
class Commentary:
    """What can be said of a problem whichever method solves it."""

    findings: Sequence[Finding] = ()
    caveat: str | None = None
    """A sentence that must follow every claim of digits, if the points only approximate what the user asked for."""
    columns: Mapping[str, Sequence[Decimal | None]] = field(default_factory=dict)
    """Further columns for the table of points, with an entry for each point."""
    bounds: tuple[Sequence[Decimal], Sequence[Decimal]] | None = None
    """Proved lower and upper bounds on each value of the model without its lattice."""
    estimates: Sequence[Decimal | None] | None = None
    """Estimates of those values."""


Subject: TypeAlias = Literal["steps", "equation", "pgf", "masses", "moments"]


class CrossCheck(NamedTuple):
    """A number that the reference rests on, and a way to it in mpmath that shares no formula with the reference."""

    subject: Subject
    place: str
    """Which number it is, for a message."""
    enclosure: Real
    terms: Callable[[Mpmath], Sequence[Mpf] | None]
    """Returns terms that should add up to it, or None if there is no such way."""

    @classmethod
    def of(cls, subject: Subject, place: str, enclosure: Real, value: Callable[[Mpmath], Mpf | None]) -> "CrossCheck":
        """Return the check of a number that has one formula."""
        return cls(subject, place, enclosure, lambda mp: None if (found := value(mp)) is None else [found])


Sampler: TypeAlias = Callable[[range], list[int]]
"""Chooses a few points, the same on every run."""
Solver: TypeAlias = Callable[["Problem", Arithmetic[Any]], Vector]


Figure: TypeAlias = tuple[str, fmpq | None]
"""A risk measure's name and level."""
Tail: TypeAlias = Literal["cdf", "survival", "stop-loss"]


class Continuum(ABC):
    """A distribution as it was before it was put on a lattice. Everything is in money."""

    @abstractmethod
    def mean(self, effort: Effort = QUICK) -> Bracket: ...

    @abstractmethod
    def sd(self, effort: Effort = QUICK) -> Bracket: ...

    @abstractmethod
    def measures(self, levels: Sequence[fmpq], effort: Effort) -> dict[Figure, Bracket]:
        """Return VaR, TVaR and CTE at each level."""

    @abstractmethod
    def values(self, quantity: Tail, amounts: Sequence[fmpq], effort: Effort) -> list[Bracket]: ...

    def further(self, effort: Effort) -> dict[str, Bracket]:
        """Return the figures that only this kind of model has, as `Distribution.further` does."""
        return {}

    @property
    def marks(self) -> Sequence[fmpq]:
        """Amounts that a lattice should hold, such as a limit."""
        return ()

    def extent(self, amount: fmpq) -> fmpq:
        """Return how far the claims' lattice must run for the values up to this amount."""
        return amount


class Problem(ABC):
    """A sequence of numbers, defined exactly."""

    kind: ClassVar[str]
    general: ClassVar[bool] = False
    """Whether each term of each point has a coefficient of its own, which rules out the fast kernels."""

    @property
    @abstractmethod
    def points(self) -> range:
        """The lattice points, ascending."""

    @property
    def terms_per_point(self) -> int:
        """Roughly how many earlier values one value depends on."""
        return len(self.points)

    @abstractmethod
    def describe(self) -> str: ...

    def notes(self) -> list[str]:
        """Return the assumptions that a reader of the results should know."""
        return []

    def commentary(self, solve: Solver) -> Commentary:
        """Return what a report adds for this problem.

        `solve` gives a related problem's values by its reference method.
        """
        return Commentary()

    def constants(self) -> list[Finding]:
        """Return the findings that need no lattice."""
        return []

    @property
    def money(self) -> fmpq | None:
        """The money that lies between two points, if x stands for an amount."""
        return None

    @property
    def values_in_steps(self) -> bool:
        """Whether the values are amounts, counted in lattice steps."""
        return False

    @property
    def discretized(self) -> bool:
        """Whether a lattice has changed the model that the user gave."""
        return False

    def continuum(self) -> Continuum | None:
        """Return the distribution that the values are about, without its lattice."""
        return None

    def true_values(self, points: Sequence[fmpq], effort: Effort) -> list[Bracket] | None:
        """Return the values of the model without its lattice at any x, whole or not, if they have such a meaning."""
        return None

    def input_checks(self, sample: Sampler) -> Iterator[CrossCheck]:
        """Yield some of the constants that every method starts from."""
        return iter(())

    def solution_checks(self, solution: Sequence[arb], sample: Sampler) -> Iterator[CrossCheck]:
        """Yield identities that the true values obey, taken from the model and not from any method."""
        return iter(())

    @property
    def underlying(self) -> "Problem | None":
        """The problem from whose values these follow, so that its methods serve here too."""
        return None

    def findings_on(self, solution: Sequence[arb]) -> list[Finding]:
        """Return what can be said once enclosures of the true values are known."""
        return []

    @property
    def infinite_points(self) -> range:
        """Points that follow `points` and whose value is known to be infinite. No method computes them."""
        return range(0)

    def exact_steps(self, values: Vector, ar: Arithmetic[Any]) -> int:
        """Return how many leading steps of a run are known to have rounded nothing."""
        return 0

    def steadily_rounded(self, ar: Arithmetic[Any]) -> tuple[int, ...]:
        """Return the positions of the constant coefficients that the arithmetic cannot hold exactly."""
        return ()


class Distribution(Problem):
    """A pmf on 0..upto, which has risk measures. A subclass is a frozen dataclass with these two fields."""

    kind = "distribution"
    upto: int
    step: fmpq
    """The money that one lattice step stands for."""
    interpolates: ClassVar[bool] = False
    """Whether it is customary to quote percentiles from the cdf interpolated linearly between lattice points."""

    @property
    def points(self) -> range:
        return range(self.upto + 1)

    @property
    def largest(self) -> int | None:
        """The end of the support, if it has one."""
        return None

    @abstractmethod
    def mean(self) -> Real | None:
        """Return the mean in lattice steps: an infinite ball if it is infinite, and None if it is unknown."""

    def variance(self) -> Real | None:
        """Return the variance in squared steps, with the same conventions."""
        return None

    @property
    def money(self) -> fmpq:
        return self.step

    def further(self, error_in: Callable[[Callable[[int], fmpq]], Real] | None = None) -> dict[str, Real | None]:
        """Return the figures that only this kind of model has, in steps.

        `error_in` gives a run's error in the mean of a function of x. With it, they are the figures of that run.
        """
        return {}

    def cdf_ceiling(self, x: int) -> Real:
        """Return a cheap upper bound on P(S <= x)."""
        return ONE

    def rough_quantile(self, level: fmpq, farthest: int) -> int | None:
        """Return about the VaR, at least `farthest` if it lies beyond, or None if there is no cheap way to it."""
        return None

    def pgf_ceiling(self, z: arb) -> arb:
        """Return an upper bound on E[z^S] for z > 1, or nan if there is none at hand."""
        return arb.nan()

    @property
    def can_be_zero(self) -> bool:
        """Whether P(S = 0) is positive."""
        return True

    def coarsened(self, factor: int) -> Self | None:
        """Return the model with a step that is `factor` times as long, or None if its lattice is given."""
        return None

    def mpmath_pgf(self, mp: Mpmath, z: Mpf, size: int) -> Mpf | None:
        """Return E[z^S] for 0 < z < 1 in closed form, to within z^size, or None if there is none."""
        return None

    def solution_checks(self, solution: Sequence[arb], sample: Sampler) -> Iterator[CrossCheck]:
        """Sum the first probabilities against z^x, for a z so small that the others cannot matter."""
        head = list(solution[:_HEAD])
        first = next((x for x, mass in enumerate(head) if mass > 0), None)
        if first is not None:
            bits = (current_precision() - head[first].log_base(2)) / (len(head) - first)
            z = arb((1, -int(bits.upper().ceil().unique_fmpz() or 0)))
            total = arb_poly(head)(z) + (z ** len(head)).union(arb(0))

            yield CrossCheck.of(
                "pgf", "the generating function", total, lambda mp: self.mpmath_pgf(mp, to_mpf(mp, z), len(head))
            )

    def until(self, upto: int) -> Self:
        """Return the same distribution on 0..upto."""
        return replace(self, upto=upto)  # type: ignore[type-var]


class Rank(IntEnum):
    """The order in which methods are offered. The first that applies is the default."""

    PREFERRED = 0
    SLOW = 1
    CLASSICAL = 2
    """Kept for comparison: unstable or approximate."""


P = TypeVar("P", bound=Problem)


@dataclass(frozen=True, kw_only=True)
class Method(Generic[P]):
    """An algorithm for one kind of problem. It returns a value for each of the problem's points."""

    name: str
    solves: type[P]
    algorithm: Callable[[P, Arithmetic[Any]], Vector]
    summary: str
    source: str
    rank: Rank = Rank.PREFERRED
    rank_for: Callable[[P], Rank | None] = lambda _: None
    """Takes the place of `rank` for some problems."""
    objection: Callable[[P], str | None] = lambda _: None
    """Says why the method does not apply, if it does not."""
    serves_as_reference: Callable[[P], bool] = lambda _: True
    """Whether it is the one to run in high precision, if no earlier method is."""
    initial_roundings: Callable[[P], int] = lambda _: 1
    """How many roundoffs a value may carry before the first step; a recursion starts from one."""
    approximation: str | None = None
    """The name of the error that the method makes even without rounding, such as "aliasing"."""
    known_stability: Callable[[P], Literal["stable", "unstable"] | None] = lambda _: None
    """What a theorem says, where terms have mixed signs. It takes the place of the measured growth."""

    passes: Callable[[P], float] = lambda _: 1
    """About how many recursions or convolutions over all the points it takes."""
    own_seconds: Callable[[P, Arithmetic[Any]], float] | None = None
    """A forecast of its time, where that does not follow from the passes."""

    def seconds(self, problem: P, ar: Arithmetic[Any]) -> float:
        if self.own_seconds:
            return self.own_seconds(problem, ar)
        return self.passes(problem) * pass_seconds(
            len(problem.points), problem.terms_per_point, ar, general=problem.general
        )

    def check_work(self, problem: P, ar: Arithmetic[Any]) -> None:
        size, seconds = len(problem.points), self.seconds(problem, ar)
        WORK.check(
            seconds, f"method `{self.name}` in {ar.name} on {size:,} points, about {seconds:.2g} seconds of work,"
        )

    def run(self, problem: P, ar: Arithmetic[Any]) -> Vector:
        self.check_work(problem, ar)
        with ar.active():
            return self.algorithm(problem, ar)


def require_rounding(ar: Arithmetic[Any], method: str) -> None:
    """Refuse the arithmetics that promise no error, for a method that stops an infinite process without a bound."""
    if isinstance(ar, Ball | Exact):
        raise InputError(
            f"method `{method}` stops an infinite process without the bound that {ar.name} needs. Use mp:DIGITS."
        )
