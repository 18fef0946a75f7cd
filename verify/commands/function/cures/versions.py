"""The user's formulas after a sequence of rewrites, and the versions that one more leads to."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

from .differences import domain
from .formulas import Formula
from .rewrites import everywhere, rewrites
from .series import expansions
from .terms import Rewrite, Term, both, call

_MOST_GUARDS, _MOST_PARTS = 2, 3  # in a formula, and of one guard
_LINE, _STEP = 4, 2  # what changing one more line, and making one more rewrite, cost in nodes


@dataclass(frozen=True)
class Version:
    formulas: Sequence[Formula]
    terms: tuple[Term, ...]
    """One for each formula."""
    made: tuple[tuple[int, Rewrite], ...] = ()
    """The rewrites, each with the position of its formula."""
    last: tuple[Term, Term] | None = None
    """The last of those formulas as it was before, and the part of it that was replaced."""
    steps: int = 0

    @classmethod
    def of(cls, formulas: Sequence[Formula]) -> "Version":
        return cls(formulas, tuple(formula.term for formula in formulas))

    @property
    def changed(self) -> list[tuple[Formula, Term]]:
        return [(f, term) for f, term in zip(self.formulas, self.terms, strict=True) if term != f.term]

    @property
    def cost(self) -> int:
        """Less for short text, few lines, and the lines that are blamed."""
        return sum(term.size - f.term.size + _LINE + (not f.blamed) for f, term in self.changed) + _STEP * self.steps

    def rewritten(self) -> Iterator["Version"]:
        for position, term in enumerate(self.terms):
            for part in dict.fromkeys(term.parts()):
                yield from (self._with(position, part, rewrite) for rewrite in rewrites(part))
        positions = range(len(self.terms))
        yield from (self._throughout([position]) for position in positions)
        yield self._throughout(position for position in positions if self.formulas[position].blamed)

    def expanded(self) -> Iterator["Version"]:
        for position, term in enumerate(self.terms):
            for part in dict.fromkeys(term.parts()):
                yield from (self._with(position, part, rewrite) for rewrite in expansions(part))

    def guarded(self) -> Iterator["Version"]:
        """Yield a version that does harm somewhere, under each condition that may keep it from there.

        The condition goes around the last rewrite, or around a whole formula.
        """
        choices = []
        if self.last:
            (position, rewrite), (before, part) = self.made[-1], self.last
            for guard in _conditions(rewrite.term, part, rewrite.guards):
                choices.append((position, before.replaced({part: call("if", guard, rewrite.term, part)})))
        for position, (formula, term) in enumerate(zip(self.formulas, self.terms, strict=True)):
            guards = [guard for at, rewrite in self.made if at == position for guard in rewrite.guards]
            for guard in _conditions(term, formula.term, guards) if term != formula.term else ():
                choices.append((position, call("if", guard, term, formula.term)))
        for position, term in choices:
            if sum(part.op == "if" for part in set(term.parts())) <= _MOST_GUARDS:
                made = tuple((at, replace(rewrite, guards=())) for at, rewrite in self.made)
                yield replace(self, terms=self._but(position, term), made=made, last=None)

    def _with(self, position: int, part: Term, rewrite: Rewrite) -> "Version":
        before = self.terms[position]
        terms = self._but(position, before.replaced({part: rewrite.term}))
        return Version(self.formulas, terms, (*self.made, (position, rewrite)), (before, part), self.steps + 1)

    def _throughout(self, positions: Iterable[int]) -> "Version":
        terms, made = list(self.terms), list(self.made)
        for position in positions:
            terms[position], some = everywhere(terms[position])
            made += [(position, rewrite) for rewrite in some]
        return Version(self.formulas, tuple(terms), tuple(made), None, self.steps + 1)

    def _but(self, position: int, term: Term) -> tuple[Term, ...]:
        return (*self.terms[:position], term, *self.terms[position + 1 :])


def _conditions(new: Term, old: Term, guards: Sequence[Term]) -> list[Term]:
    """Return each guard, with the conditions that keep the logarithms defined which the old term did not take."""
    known = domain(old)

    def further(term: Term, given: Term | None = None) -> list[Term]:
        return [condition for condition in domain(term, given) if condition not in known]

    choices = [further(new), *([*further(guard), guard, *further(new, guard)] for guard in guards)]
    return list(dict.fromkeys(both(*conditions) for conditions in choices if 0 < len(set(conditions)) <= _MOST_PARTS))
