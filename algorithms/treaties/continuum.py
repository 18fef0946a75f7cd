"""Brackets for what a treaty pays of a total without a lattice, from those of the total."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from itertools import pairwise
from typing import TypeAlias

from flint import arb, fmpq

from ..continuous.quantiles import near_tvar
from ..continuous.total import Total
from ..distributions.moments import standard_deviation
from ..distributions.terms import Payment, Stretch, last_loss, most_paid, paid
from ..interfaces import Continuum, Figure, Tail
from ..numbers.brackets import QUICK, Bracket, Effort
from ..numbers.flint_state import working_precision
from ..numbers.reals import ONE, ZERO, Real, is_infinite
from .cover import Cover

_BITS = 128
_ROUNDS = 3
Shortfall: TypeAlias = Callable[[int, fmpq], Real]
"""Gives E[(x - S)^order; S <= x] / order! for an order and an x."""


class Layered(Continuum):
    """The payment is continuous and never falls, so its quantiles are the payments of the total's."""

    def __init__(self, gross: Total, cover: Cover) -> None:
        self._gross, self._cover, self._payment = gross, cover, cover.payment
        self._known: dict[tuple[int, fmpq], Bracket] = {}
        self._tried: set[tuple[int, fmpq, Effort]] = set()

    def mean(self, effort: Effort = QUICK) -> Bracket:
        return self._derived([partial(self._mean, self._payment)], effort)[0]

    def sd(self, effort: Effort = QUICK) -> Bracket:
        if self._payment[-1].slope and not self._gross.sd().ball.is_finite():
            return self._gross.sd()
        return self._derived([self._sd], effort)[0]

    def further(self, effort: Effort) -> dict[str, Bracket]:
        def premium(shortfall: Shortfall) -> Real:
            return self._cover.premium(lambda payment: self._mean(payment, shortfall))

        return {} if self._cover.rates is None else {"premium": self._derived([premium], effort)[0]}

    @property
    def marks(self) -> list[fmpq]:
        return [*self._gross.marks, *(stretch.low for stretch in self._payment)]

    def extent(self, amount: fmpq) -> fmpq:
        return max(last_loss(self._payment, amount) or ZERO, self._payment[-1].low)

    def values(self, quantity: Tail, amounts: Sequence[fmpq], effort: Effort) -> list[Bracket]:
        if quantity == "stop-loss":
            return self._derived([partial(self._mean, self._excess(amount)) for amount in amounts], effort)
        losses = [last_loss(self._payment, amount) for amount in amounts]
        found = iter(self._gross.values(quantity, [loss for loss in losses if loss is not None], effort))
        return [Bracket.of(ONE if quantity == "cdf" else ZERO) if loss is None else next(found) for loss in losses]

    def measures(self, levels: Sequence[fmpq], effort: Effort) -> dict[Figure, Bracket]:
        gross = self._quantiles(levels, QUICK)
        quantiles = {level: self._paid(var) for level, var in gross.items()}
        if wide := [level for level, var in quantiles.items() if var.width > effort.width / 2 and effort != QUICK]:
            shares = (float(arb(quantiles[level].upper) / arb(gross[level].upper)) for level in wide)
            finer = effort._replace(width=effort.width * max(min(1.0, *shares), 1e-3) / 2)
            quantiles |= {level: self._paid(var) for level, var in self._quantiles(wide, finer).items()}
        found: dict[Figure, Bracket] = {("VaR", level): var for level, var in quantiles.items()}
        found |= self._tails(quantiles, QUICK)
        if effort != QUICK:
            sharp = {
                level: var
                for level, var in quantiles.items()
                if var.width <= effort.width and effort.width < found["CTE", level].width + found["TVaR", level].width
            }
            closer = self._tails(sharp, effort._replace(every=False))
            found |= {figure: found[figure].narrowed(bracket) for figure, bracket in closer.items()}
        return found

    def _quantiles(self, levels: Sequence[fmpq], effort: Effort) -> dict[fmpq, Bracket]:
        found = self._gross.measures(levels, effort, tails=False)
        return {level: found["VaR", level] for level in levels}

    def _paid(self, var: Bracket) -> Bracket:
        def payment(loss: Real) -> Real:
            if is_infinite(loss):
                return loss if (most := most_paid(self._payment)) is None else most
            return paid(self._payment, loss if isinstance(loss, fmpq) else loss.mid().fmpq())

        return var.mapped(payment)

    def _tails(self, quantiles: Mapping[fmpq, Bracket], effort: Effort) -> dict[Figure, Bracket]:
        top, found = most_paid(self._payment), dict[Figure, Bracket]()
        points = sorted({x for var in quantiles.values() for x in var[:3] if isinstance(x, fmpq)})
        atoms = {level: self._atom_at(var) for level, var in quantiles.items()}
        # Away from an atom CTE is TVaR, and the survival function, which is the slower to narrow, is not needed.
        rough = [var for level, var in quantiles.items() if not float(atoms[level] / (1 - level)) < effort.width / 100]
        needed = sorted({x for var in rough for x in var[:3] if isinstance(x, fmpq) and x != top})
        excess = dict(zip(points, self.values("stop-loss", points, effort), strict=True))
        beyond = dict.fromkeys(points, Bracket()) | dict(
            zip(needed, self.values("survival", needed, effort), strict=True)
        )
        with working_precision(_BITS):
            for level, var in quantiles.items():
                tvar, cte = _tail_measures(level, var, excess, beyond, top)
                if isinstance(var.lower, fmpq) and var.lower != top:
                    cte = near_tvar(cte, tvar, var.lower, level, atoms[level])
                found["TVaR", level], found["CTE", level] = tvar, cte
        return found

    def _atom_at(self, var: Bracket) -> Real:
        """Return a bound on the payment's atoms within a bracket: those of the total, unless a flat stretch has one."""
        low, high = var.lower, var.upper
        if not (isinstance(low, fmpq) and isinstance(high, fmpq)):
            return ONE
        if any(not stretch.slope and low <= stretch.offset <= high for stretch in self._payment):
            return ONE
        first, last = (last_loss(self._payment, amount) for amount in (low, high))
        return ONE if first is None or last is None else self._gross.atom_mass(first, last)

    def _excess(self, amount: fmpq) -> Payment:
        """Return the part of the payment that is above an amount."""
        start = last_loss(self._payment, amount)
        if start is None:
            return [Stretch(ZERO, None, ZERO, ZERO)]
        later = [
            s._replace(low=max(s.low, start), offset=s.offset - amount)
            for s in self._payment
            if s.high is None or s.high > start
        ]
        return [Stretch(ZERO, start, ZERO, ZERO), *later]

    def _mean(self, payment: Payment, shortfall: Shortfall) -> Real:
        """The payment is its last line, plus a multiple of max(x - S, 0) at each bend x."""
        last = payment[-1]
        if last.slope and is_infinite(self._gross.mean().lower):
            return arb.pos_inf()
        line = last.offset + (last.slope * self._gross.mean().ball if last.slope else 0)
        return sum(((b.slope - a.slope) * shortfall(1, b.low) for a, b in pairwise(payment)), line)

    def _sd(self, shortfall: Shortfall) -> Real:
        """The same for the square of the payment, less a number near its mean so that little cancels."""
        last, mean = self._payment[-1], arb(self._mean(self._payment, shortfall))
        centre = mean.mid()
        square = (last.offset - centre) ** 2
        if last.slope:
            middle = last.slope * self._gross.mean().ball + last.offset - centre
            square = middle * middle + (last.slope * self._gross.sd().ball) ** 2
        for a, b in pairwise(self._payment):
            square += 2 * (b.at(b.low) - centre) * (b.slope - a.slope) * shortfall(1, b.low)
            square += 2 * (a.slope**2 - b.slope**2) * shortfall(2, b.low)
        return standard_deviation(square - (mean - centre) * (mean - centre)) or ZERO

    def _derived(self, formulas: Sequence[Callable[[Shortfall], Real]], effort: Effort) -> list[Bracket]:
        """Return figures that are made of shortfalls, which are narrowed by as much as their cancellation needs."""
        asked: set[tuple[int, fmpq]] = set()

        def note(order: int, x: fmpq) -> Real:
            asked.add((order, x))
            return ZERO

        with working_precision(_BITS):
            for formula in formulas:
                formula(note)
            attempt = QUICK._replace(width=1e-10)
            for _ in range(_ROUNDS if effort.frequencies > QUICK.frequencies else 1):
                self._narrow(asked, attempt)
                found = [self._evaluated(formula) for formula in formulas]
                excess = max((bracket.width for bracket in found), default=0.0) / effort.width
                widest = max((self._known[key].width for key in asked if self._known[key].width < 1), default=0.0)
                if excess <= 1 or not widest:
                    break
                attempt = Effort.within(widest / min(2 * excess, 1e6), every=effort.every)
        return found

    def _narrow(self, asked: set[tuple[int, fmpq]], effort: Effort) -> None:
        for order in (1, 2):
            amounts = sorted(x for own, x in asked if own == order and (order, x, effort) not in self._tried)
            self._tried |= {(order, x, effort) for x in amounts}
            for x, bracket in zip(amounts, self._gross.shortfalls(order, amounts, effort), strict=True):
                self._known[order, x] = self._known.get((order, x), Bracket()).narrowed(bracket)

    def _evaluated(self, formula: Callable[[Shortfall], Real]) -> Bracket:
        value = formula(lambda *key: self._known[key].ball)
        bracket = Bracket.of(value)
        if isinstance(value, fmpq) or not value.is_finite():
            return bracket
        estimate = formula(lambda *key: self._known[key].estimate or ZERO)
        return _with(_between(value, value), arb(estimate), math.inf)


def _tail_measures(
    level: fmpq, var: Bracket, excess: Mapping[fmpq, Bracket], beyond: Mapping[fmpq, Bracket], top: fmpq | None
) -> tuple[Bracket, Bracket]:
    """Return TVaR and CTE from stop-loss and survival values.

    The first falls with the VaR, and the mean above it rises.
    """
    low, high = var.lower, var.upper
    if not (isinstance(low, fmpq) and isinstance(high, fmpq)):
        return (Bracket(low, arb.pos_inf()),) * 2
    if low == top:
        return Bracket.of(low), Bracket(undefined=True)
    if excess[low].lower is None or is_infinite(excess[low].lower):
        return excess[low], excess[low]

    def mean_above(x: fmpq, otherwise: Real) -> arb:
        return x + excess[x].ball / beyond[x].ball if beyond[x].ball > 0 else arb(otherwise)

    guess = var.estimate if isinstance(var.estimate, fmpq) else low
    least, above = low + excess[high].ball / (1 - level), arb(excess[guess].estimate or 0)
    tvar = _between(least, guess + excess[guess].ball / (1 - level))
    cte = _between(mean_above(low, least), mean_above(high, arb.pos_inf() if top is None else top))
    share = arb(beyond[guess].estimate or 0) if low == high and beyond[guess].estimate else 1 - level
    return _with(tvar, guess + above / (1 - level), var.prospect), _with(cte, guess + above / share, var.prospect)


def _between(least: arb, most: arb) -> Bracket:
    return Bracket(max(least.lower(), arb(0)), most.upper() if most.is_finite() else arb.pos_inf())


def _with(bracket: Bracket, estimate: arb, prospect: float) -> Bracket:
    assert bracket.lower is not None
    assert bracket.upper is not None
    inside = min(max(estimate.mid(), bracket.lower), bracket.upper) if estimate.is_finite() else None
    return bracket._replace(estimate=inside, prospect=prospect)
