"""A claim size in money, put on a lattice."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from flint import arb, arb_poly, fmpq

from ...algebra.polynomials import Poly
from ...errors import InputError, quoted, suggestion
from ...interfaces import CrossCheck, Sampler
from ...limits import POINTS
from ...numbers.flint_state import current_precision, working_precision
from ...numbers.literals import spelled
from ...numbers.mpf import Mpf, Mpmath, to_mpf
from ...numbers.reals import GUARD_BITS, ONE, ZERO, Memo, Real, roughly, times
from ..parameters import require_positive
from .base import Severity
from .composite import parts_of
from .lattice import Listed
from .law import Law
from .rules import EDGES, RULES, Spread, placed

_SHORT = 2**14  # points


@dataclass(frozen=True)
class Discretized(Severity):
    law: Law
    step: fmpq
    rule: str = "rounding"
    provisional: bool = False
    _memo: Memo = field(default_factory=Memo, repr=False, compare=False)

    def __post_init__(self) -> None:
        require_positive(step=self.step)
        if self.rule not in RULES:
            raise InputError(f"discretize {quoted(self.rule)} is unknown. {suggestion(self.rule, RULES)}")
        if self.rule != "unbiased" and self._endless and self.discretization:
            raise InputError(
                'discretize must be "unbiased" for a discrete family without a limit. Change it, or add one.'
            )

    def describe(self) -> str:
        if self.provisional or (not self.discretization and self.step == 1):
            return self.law.describe()
        if not self.discretization:
            return f"{self.law.describe()}, in steps of {spelled(self.step)}"
        return f"{self.law.describe()}, {self.rule} with step {spelled(self.step)}"

    def _spreads(self) -> list[tuple[Real, Spread]]:
        segments = (segment for segment in parts_of(self.law).segments if segment.law.has_density)
        return [(segment.weight, Spread(segment, self.step, EDGES.get(self.rule))) for segment in segments]

    @cached_property
    def _endless(self) -> bool:
        """Whether there are infinitely many atoms."""
        return any(s.high is None and not s.law.has_density for s in roughly(lambda: parts_of(self.law)).segments)

    def _atoms(self, size: int | None) -> dict[int, Real]:
        """Return the masses that the atoms give to the points: at least to those below `size`."""

        def place() -> dict[int, Real]:
            segments, own = parts_of(self.law)
            ends = [segment.end for segment in segments if segment.end and not segment.law.has_density]
            upto = max([(size or 0) * self.step if self._endless else ZERO, *ends, *own.amounts[-1:]])
            points: dict[int, Real] = defaultdict(fmpq)
            for amount, mass in zip(*self.law.atoms(upto, every=True)[:2], strict=True):
                for point, share in placed(amount / self.step, self.rule):
                    points[point] += share * mass
            return dict(points)

        return self._memo(("atoms", size if self._endless else None), place)

    @cached_property
    def largest(self) -> int | None:
        if self.law.largest is None:
            return None
        return roughly(
            lambda: max([*self._atoms(None), *(spread.last or 0 for _, spread in self._spreads())], default=0)
        )

    def masses(self, size: int) -> Sequence[Real]:
        size = size if self.largest is None else min(size, self.largest + 1)
        return self._memo(size, lambda: self._masses(size))

    def _masses(self, size: int) -> list[Real]:
        total: list[Real] = [ZERO] * size
        for i, (weight, spread) in enumerate(self._spreads()):
            masses = spread.masses(size) if weight == 1 else [weight * mass for mass in spread.masses(size)]
            own = slice(spread.first, spread.first + len(masses))
            total[own] = [a + b for a, b in zip(total[own], masses, strict=True)] if i else masses
        for point, mass in self._atoms(size).items():
            if point < size:
                total[point] += mass
        return total

    def survival(self, x: int) -> Real:
        if self._endless:
            return super().survival(x)
        atoms = sum((mass for point, mass in self._atoms(None).items() if point > x), ZERO)
        return sum((weight * spread.survival(x) for weight, spread in self._spreads()), atoms)

    def mean(self) -> Real:
        if self.rule == "unbiased" or not self.discretization or not self.law.has_mean:
            return self._memo("mean", lambda: times(1 / self.step, self.law.mean()))
        return self.moments(2)[1]

    def moments(self, size: int) -> list[Real]:
        return self._memo(("moments", size), lambda: self._moments(size))

    def _moments(self, size: int) -> list[Real]:
        if not self.discretization:
            return [moment / self.step**n for n, moment in enumerate(self.law.moments(size))]
        if self._endless:
            raise InputError(f"the moments of {self.describe()} are not known. Add a limit.")
        each = [[weight * moment for moment in spread.moments(size)] for weight, spread in self._spreads()]
        each += [[sum((point**n * mass for point, mass in self._atoms(None).items()), ZERO) for n in range(size)]]
        return [ONE, *(sum(column, ZERO) for column in list(zip(*each, strict=False))[1:])]

    @cached_property
    def listed(self) -> Sequence[fmpq] | None:
        if self.law.has_density or self.largest is None or self.largest > POINTS.value:
            return None
        masses = roughly(lambda: self._masses((self.largest or 0) + 1))
        rational = [mass for mass in masses if isinstance(mass, fmpq)]
        return rational if len(rational) == len(masses) else None

    @cached_property
    def discretization(self) -> str | None:
        """None if the claims lie on the lattice as they are."""
        segments, atoms = roughly(lambda: parts_of(self.law))
        amounts = [
            *atoms.amounts,
            *(x for segment in segments for x in (segment.offset, segment.slope * segment.law.spacing)),
        ]
        return self.rule if self.law.has_density or any((amount / self.step).q != 1 for amount in amounts) else None

    def in_money(self, step: fmpq) -> Law:
        return self.law

    def coarsened(self, factor: int) -> "Discretized":
        return Discretized(self.law, self.step * factor, "unbiased")

    def stop_loss(self, x: int) -> Real | None:
        """Return the law's own stop-loss value under the unbiased rule, which keeps it at every lattice point."""
        if self.rule != "unbiased":
            return None
        return self.law.stop_loss(x * self.step) / self.step if x else self.mean()

    def pgf_ceiling(self, z: arb) -> arb:
        if self.largest is not None and (self.largest < _SHORT or not self.law.has_density):
            return arb(self._memo("pgf", lambda: arb_poly(list(map(arb, self.masses((self.largest or 0) + 1)))))(z))
        # No rule moves a claim up by more than this many steps, or, if unbiased, adds more to log E[z^X].
        shift = z.log() / 8 if self.rule == "unbiased" else arb(1 - EDGES[self.rule])
        return z**shift * self.law.mgf_ceiling(z.log() / self.step)

    def curve(self) -> Poly:
        return super().curve() if self.listed is None else Listed(tuple(self.listed)).curve()

    def mpmath_mass(self, mp: Mpmath, x: int) -> Mpf | None:
        if not self.law.has_density:
            return None

        with working_precision(max(current_precision(), mp.prec + GUARD_BITS)):  # for the weights and the parameters
            spreads, atom = self._spreads(), self._atoms(x + 1).get(x, ZERO)

        def between(n: int, low: fmpq, high: fmpq) -> Mpf | None:
            parts = (spread.segment.between(low * self.step, high * self.step) for _, spread in spreads)
            terms = [part.mpmath_moment(mp, n) for part in parts if part]
            return None if None in terms else mp.fsum(terms)

        if (edge := EDGES.get(self.rule)) is not None:
            parts, weights = [between(0, x - 1 + edge, x + edge)], [1]
        else:  # the integral of the hat function that is 1 at x
            h = to_mpf(mp, self.step)
            parts = [between(n, fmpq(start), fmpq(start + 1)) for start in (x - 1, x) for n in (0, 1)]
            weights = [1 - x, 1 / h, x + 1, -1 / h]
        return None if None in parts else mp.fdot(parts, weights) + to_mpf(mp, atom)

    def checks(self, size: int, sample: Sampler) -> Iterator[CrossCheck]:
        yield from super().checks(size, sample)
        yield from self.law.moment_checks(2)
