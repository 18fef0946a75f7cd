"""The moments of a compound, or of a sum of independent compounds."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property

from flint import fmpq

from ...arithmetic import Ball
from ...arithmetic.base import ball_to_decimal, outwards
from ...distributions.counts.base import Count
from ...distributions.parameters import premises
from ...distributions.severities.base import Severity
from ...distributions.severities.law import Law
from ...interfaces import Commentary, CrossCheck, Problem, Sampler, Solver
from ...numbers.flint_state import working_precision
from ...numbers.reals import ONE, Memo, Real


@dataclass(frozen=True)
class Risk:
    """One compound. Its claim size, times `step`, is in money."""

    claims: Count
    size: Severity | Law
    step: fmpq = ONE
    _memo: Memo = field(default_factory=Memo, repr=False, compare=False)

    def claim_moments(self, size: int) -> list[Real]:
        """Return the finite E[X^n] in money, for n below `size`."""
        moments = self._memo(size, lambda: self.size.moments(size))
        return [moment * self.step**n for n, moment in enumerate(moments)]

    def describe(self) -> str:
        return f"{self.claims.describe()} claims; severity {self.size.describe()}"


@dataclass(frozen=True)
class Moments(Problem):
    """E[S^n] in money for n = 0..upto, where S is the sum of the risks."""

    kind = "moments"
    risks: tuple[Risk, ...]
    upto: int
    summary: str | None = None
    """Describes the risks, if they are too many to list."""

    @cached_property
    def live(self) -> list[Risk]:
        """The risks that are not always zero."""
        with working_precision(64):
            return [risk for risk in self.risks if not (risk.claims.mean() == 0 or risk.size.mean() == 0)]

    @cached_property
    def size(self) -> int:
        """How many of the moments are finite: E[S^n] is, if E[N^n] and E[X^n] both are."""
        size = self.upto + 1
        with working_precision(64):
            for risk in self.live:
                size = len(risk.claim_moments(len(risk.claims.binomial_moments(size))))
        return size

    @property
    def points(self) -> range:
        return range(self.size)

    @property
    def infinite_points(self) -> range:
        return range(self.size, self.upto + 1)

    def describe(self) -> str:
        if self.summary:
            return f"Moments of {self.summary}"
        risks = [risk.describe() for risk in self.risks]
        return "Moments of " + (risks[0] if len(risks) == 1 else " plus ".join(f"[{risk}]" for risk in risks))

    def notes(self) -> list[str]:
        return [*order_notes(self), *premises(*self.risks)]

    def input_checks(self, sample: Sampler) -> Iterator[CrossCheck]:
        for position in sample(range(len(self.live))):
            claim = self.live[position].size
            yield from (
                claim.checks(64, sample) if isinstance(claim, Severity) else claim.moment_checks(min(self.size, 5))
            )

    @property
    def discretized(self) -> bool:
        return any(isinstance(risk.size, Severity) and risk.size.discretization for risk in self.risks)

    def commentary(self, solve: Solver) -> Commentary:
        """Give the moments of the claims as they were before any discretisation."""
        if not self.discretized:
            return Commentary()
        risks = [Risk(r.claims, r.size.in_money(r.step)) if isinstance(r.size, Severity) else r for r in self.risks]
        values = list(solve(Moments(tuple(risks), self.upto), Ball(25)))
        return Commentary(
            bounds=([outwards(value, -1) for value in values], [outwards(value, 1) for value in values]),
            estimates=[ball_to_decimal(value, 17) for value in values],
        )


def order_notes(problem: Problem) -> list[str]:
    infinite = [f"The moments of order {order} and above are infinite." for order in problem.infinite_points[:1]]
    return ["x is the order, and the value is E[S^x] with S in money.", *infinite]
