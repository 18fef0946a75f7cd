"""What the harness needs to know of any problem, and of any method that solves it."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from enum import IntEnum
from typing import Any, ClassVar, Generic, Literal, Self, TypeVar

from flint import arb, fmpq

from .arithmetic import Arithmetic, Ball, Exact, Vector
from .constants.reals import ONE, Real
from .errors import InputError
from .limits import WORK
from .work import pass_seconds


@dataclass(frozen=True)
class Finding:
    """A fact about a problem or a run that is not a point: data for JSON, and a sentence for people."""

    name: str
    data: Mapping[str, Any]
    """Strings, Decimals, whole numbers, booleans, and lists and dicts of those."""
    text: str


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

    def findings(self) -> list[Finding]:
        """Return what can be said of the problem whichever method solves it."""
        return []

    def findings_on(self, solution: Sequence[arb]) -> list[Finding]:
        """Return what can be said once enclosures of the true values are known."""
        return []

    @property
    def caveat(self) -> str | None:
        """A sentence that must follow every claim of digits, if the points only approximate what the user asked for."""
        return None

    def columns(self) -> Mapping[str, Sequence[Decimal | None]]:
        """Return further columns for the table of points, with an entry for each point."""
        return {}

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

    def cdf_ceiling(self, x: int) -> Real:
        """Return a cheap upper bound on P(S <= x)."""
        return ONE

    def rough_quantile(self, level: fmpq, farthest: int) -> int | None:
        """Return about the VaR, at least `farthest` if it lies beyond, or None if there is no cheap way to it."""
        return None

    def pgf_ceiling(self, z: arb) -> arb:
        """Return an upper bound on E[z^S] for z > 1, or nan if there is none at hand."""
        return arb.nan()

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

    def check_work(self, problem: P, ar: Arithmetic[Any]) -> None:
        size = len(problem.points)
        seconds = self.passes(problem) * pass_seconds(size, problem.terms_per_point, ar, general=problem.general)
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
            f"method `{method}` stops an infinite process, which {ar.name} could not own up to. Use mp:DIGITS."
        )
