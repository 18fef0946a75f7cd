"""The outcomes of a total that are added up directly, since their transforms fall slowly or not at all.

They are those in which every claim is an atom, so that the total's own atoms stay exact. If the only atom is at zero,
they also include those with a single claim.
"""

import operator
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from itertools import accumulate
from math import prod
from typing import TypeAlias

from flint import arb, fmpq

from ..errors import InputError
from ..numbers.reals import ONE, ZERO, Real, compact, is_zero
from .discs import Discs
from .pieces import from_moments
from .streams import Claims

_Sparse: TypeAlias = dict[fmpq, Real]
_MOST_PRODUCTS = 20_000
_NEGLIGIBLE = 1e-20


class _TooManyError(Exception):
    pass


class Direct:
    def __init__(self, claims: Sequence[Claims]) -> None:
        self._claims, self._cut, self._products = claims, claims[0].period / 2, 0
        self._unlisted = arb(0)
        nothing = [each.pgf.pmf(2)[0] for each in claims]
        self._at_zero: Real = prod(map(compact, nothing), start=ONE)
        self._singles: list[Real] = []
        atoms = self._all_atoms()
        self._every_atom = atoms is not None
        if not any(each.has_atoms for each in claims):
            before, after = (_running(order, operator.mul, ONE) for order in (nothing, nothing[::-1]))
            self._singles = [before[i] * after[-i - 2] * each.pgf.pmf(2)[1] for i, each in enumerate(claims)]
        listed = sorted((atoms or {ZERO: self._at_zero}).items(), key=lambda pair: pair[0])
        self.atoms = [amount for amount, _ in listed]
        powers = [[amount**n * mass for amount, mass in listed] for n in range(3)]
        self._moments = list(zip(*(_running(terms, operator.add, ZERO) for terms in powers), strict=True))

    def shortfall(self, x: fmpq, order: int, *, below: bool = False) -> Real:
        """Return these outcomes' share of E[(x - S)^order; S <= x] / order!, or if `below` that of S < x."""
        value = from_moments(self._moments[(bisect_left if below else bisect_right)(self.atoms, x)], x, order)
        if x and not is_zero(self._unlisted):
            value += self._unlisted * x**order
        for weight, each in zip(self._singles if x else [], self._claims, strict=False):
            value += weight * each.profile.shortfall(x, order) / each.pgf.keep if each.profile else 0
        return value

    def atom_mass(self, low: fmpq, high: fmpq) -> Real:
        """Return a bound on the mass of the total's atoms from `low` to `high`. Every other outcome has a density."""
        if not self._every_atom or high > self._cut:
            return ONE
        first, last = bisect_left(self.atoms, low), bisect_right(self.atoms, high)
        return self._unlisted + (self._moments[last][0] - self._moments[first][0] if last > first else ZERO)

    def rest(self, parts: Iterable[tuple[Discs, Discs]], most_terms: int) -> Discs:
        """Return the transform of all other outcomes, from those of each stream's atoms and density.

        It is a power series in these with no negative coefficient, so bounds on them give a bound on it.
        """
        whole, atomic, taken = Discs(1.0), Discs(1.0), Discs(0.0)
        for i, (each, (atoms, density)) in enumerate(zip(self._claims, parts, strict=True)):
            whole = whole * each.pgf(atoms + density if each.has_atoms else density, most_terms)
            if self._every_atom and each.has_atoms:
                atomic = atomic * each.pgf(atoms, most_terms)
            else:
                atomic = atomic * Discs.of(each.pgf.pmf(1))
            if self._singles:
                taken = taken + density * Discs.of([self._singles[i]])
        return whole - atomic - taken

    def _all_atoms(self) -> _Sparse | None:
        """Return the total's atoms up to the cut, or None if they are too many."""
        total: _Sparse = {ZERO: ONE}
        try:
            for each in self._claims:
                total = self._product(total, self._compounded(each))
        except (_TooManyError, InputError):
            self._unlisted = arb(0)
            return None
        return total

    def _compounded(self, claims: Claims) -> _Sparse:
        amounts, masses, unlisted = claims.atoms
        if not is_zero(unlisted) or len(amounts) > _MOST_PRODUCTS:
            raise _TooManyError
        one = {amount: mass / claims.pgf.keep for amount, mass in zip(amounts, masses, strict=True)}
        total: _Sparse = defaultdict(fmpq)
        power: _Sparse = {ZERO: ONE}
        n, rest = 0, arb(1)
        while power:
            if (left := rest * sum(power.values(), ZERO)) < _NEGLIGIBLE:
                self._unlisted += left.union(arb(0))
                break
            chance = claims.pgf.pmf(max(8, 1 << n.bit_length()))[n]
            for amount, mass in power.items():
                total[amount] = compact(total[amount] + chance * mass)
            power, n, rest = self._product(power, one), n + 1, rest - chance
        return total

    def _product(self, first: _Sparse, second: _Sparse) -> _Sparse:
        self._products += len(first) * len(second) + 10 * bool(second)
        if self._products > _MOST_PRODUCTS:
            raise _TooManyError
        product: _Sparse = defaultdict(fmpq)
        for x, mass in first.items():
            for y, other in second.items():
                if x + y <= self._cut:
                    product[x + y] = compact(product[x + y] + mass * other)
        return product


def _running(terms: Iterable[Real], combine: Callable[[Real, Real], Real], first: Real) -> list[Real]:
    return list(accumulate(terms, lambda total, term: compact(combine(total, term)), initial=first))
