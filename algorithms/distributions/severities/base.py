"""What a claim size on the lattice 0, 1, 2, ... is. A family must give `masses`, `mean` and `describe`."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

from flint import arb, fmpq

from ...algebra.asymptotics import Edge
from ...algebra.polynomials import Poly
from ...errors import InputError
from ...interfaces import CrossCheck, Sampler
from ...limits import POINTS
from ...numbers.flint_state import current_precision
from ...numbers.literals import spelled
from ...numbers.mpf import Mpf, Mpmath
from ...numbers.reals import ONE, UNKNOWN, ZERO, Real, enclose, is_infinite, is_zero, times
from .law import Atoms, Law

_MOST_ATOMS = 2**14


class Severity(ABC):
    provisional: bool = False
    """Whether the lattice only holds the place of one that is still to be chosen, or that is not needed."""

    @abstractmethod
    def masses(self, size: int) -> Sequence[Real]:
        """Return P(X = 0), P(X = 1), ...: `size` of them, or fewer if the rest are zero."""

    @abstractmethod
    def mean(self) -> Real | None:
        """Return the mean in lattice steps: an infinite ball if it is infinite, and None if it is unknown."""

    @abstractmethod
    def describe(self) -> str: ...

    @property
    def largest(self) -> int | None:
        """The last point that has mass, if there is one."""
        return None

    def survival(self, x: int) -> Real:
        """Return P(X > x)."""
        return 1 - sum(self.masses(x + 1), ZERO)

    def moments(self, size: int) -> list[Real]:
        """Return E[X^n] in lattice steps for n = 0, 1, ...: `size` of them, or fewer if the rest are infinite."""
        if self.mean() is None:
            raise InputError("has no moments, since part of the severity lies beyond. Set another `remainder`.")
        if self.largest is None:
            raise InputError(f"the moments of {self.describe()} are not known. List its pmf instead.")
        masses = [(x, mass) for x, mass in enumerate(self.masses(self.largest + 1)) if not is_zero(mass)]
        return [sum((x**n * mass for x, mass in masses), ZERO) for n in range(size)]

    def with_chance(self, chance: Real, size: int) -> list[Real]:
        """Return the masses of a claim that occurs with this probability, and is 0 otherwise."""
        f = self.masses(size)
        return [1 - chance + chance * f[0], *(chance * mass for mass in f[1:])]

    def atom(self) -> tuple[Real, Real]:
        """Return P(X = 0) and P(X > 0)."""
        return self.masses(1)[0], self.survival(0)

    @property
    def listed(self) -> Sequence[fmpq] | None:
        """The whole pmf, if it was given as a list."""
        return None

    @property
    def discretization(self) -> str | None:
        """The rule that put a continuous law on the lattice, if one did."""
        return None

    @property
    def keeps_limited_means(self) -> bool:
        """Whether E[min(X, x)] at every point x is that of the claim size in money."""
        return self.discretization in (None, "unbiased")

    def in_money(self, step: fmpq) -> Law:
        """Return the claim size as it was before any discretisation, if a lattice step stands for `step`."""
        return _InMoney(self, step)

    def coarsened(self, factor: int) -> "Severity | None":
        """Return the law with a step `factor` times as long and its mean kept, or None if its lattice is given."""
        return None

    def stop_loss(self, x: int) -> Real | None:
        """Return E[max(X - x, 0)], if there is a closed form."""
        return None

    def pgf_ceiling(self, z: arb) -> arb:
        """Return an upper bound on E[z^X] for z > 1: nan if it is infinite, or if there is none at hand."""
        return arb.nan()

    def curve(self) -> Poly:
        """Return a polynomial that vanishes when y is the pgf, or raise `InputError` with the reason why not."""
        raise InputError(f"the severity {self.describe()} has no algebraic generating function that is known.")

    def edge(self, curve: Poly) -> Edge | None:
        """Return how the pgf, which solves `curve`, behaves at its radius, if that is known."""
        return None

    def mpmath_mass(self, mp: Mpmath, x: int) -> Mpf | None:
        """Return P(X = x) by a formula that no method uses, as a check on the reference."""
        return None

    def checks(self, size: int, sample: Sampler) -> Iterator[CrossCheck]:
        """Yield a sample of the first `size` masses."""
        masses = enclose(lambda: self.masses(size), current_precision())
        for x in sample(range(len(masses))):
            yield CrossCheck.of("masses", f"the severity's mass at {x}", masses[x], partial(self.mpmath_mass, x=x))


@dataclass(frozen=True)
class _InMoney(Law):
    severity: Severity
    step: fmpq

    def describe(self) -> str:
        return self.severity.describe() + ("" if self.step == 1 else f" in steps of {spelled(self.step)}")

    @property
    def has_density(self) -> bool:
        return False

    @property
    def spacing(self) -> fmpq:
        return self.step

    @property
    def largest(self) -> fmpq | None:
        return None if self.severity.largest is None else self.severity.largest * self.step

    @property
    def has_mean(self) -> bool:
        return not is_infinite(self.severity.mean())

    def survival(self, x: fmpq) -> Real:
        point = int((x / self.step).floor())
        if self.largest is not None and x >= self.largest:
            return ZERO
        POINTS.check(point, f"an amount of {spelled(x)}")
        return self.severity.survival(point)

    def tail(self, x: fmpq) -> Real:
        return self.survival(x)

    def mean(self) -> Real:
        mean = self.severity.mean()
        return UNKNOWN if mean is None else times(self.step, mean)

    def moments(self, size: int) -> list[Real]:
        if size <= 2:
            return [ONE, *([self.mean()] if self.has_mean else [])][:size]
        return [moment * self.step**n for n, moment in enumerate(self.severity.moments(size))]

    def moments_above(self, t: fmpq, size: int) -> list[Real]:
        below = self.moments_between(-self.step, t, size)
        return [whole - part for whole, part in zip(self.moments(size), below, strict=False)]

    def moments_between(self, low: fmpq, high: fmpq, size: int) -> list[Real]:
        pairs = [(x, mass) for x, mass in zip(*self.atoms(high, every=True)[:2], strict=True) if x > low]
        return [sum((x**n * mass for x, mass in pairs), ZERO) for n in range(size)]

    def mgf_ceiling(self, t: arb) -> arb:
        return self.severity.pgf_ceiling((t * self.step).exp())

    def atoms(self, upto: fmpq, *, every: bool = False) -> Atoms:
        wanted = int((upto / self.step).floor()) + 1
        size = wanted if every or self.severity.listed is not None else 64
        while True:
            masses = self.severity.masses(min(size, wanted))
            rest = ZERO if size >= wanted or len(masses) < size else 1 - sum(masses, ZERO)
            if arb(rest) < 1e-20 or size >= _MOST_ATOMS:
                kept = [x for x, mass in enumerate(masses) if not is_zero(mass)]
                return Atoms([x * self.step for x in kept], [masses[x] for x in kept], rest)
            size *= 4
