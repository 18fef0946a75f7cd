"""What `derive` returns, and its formats."""

import re
import textwrap
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from operator import methodcaller
from pathlib import Path
from typing import Any, ClassVar

import pandas as pd

from truedigits.algorithms.algebra import polynomials as ring
from truedigits.algorithms.algebra.polynomials import N, Poly, Z
from truedigits.algorithms.compound.dfinite.derivation import Derived
from truedigits.algorithms.compound.model import Compound
from truedigits.algorithms.errors import InputError
from truedigits.algorithms.numbers.flint_state import exclusive
from truedigits.algorithms.text import counted

from ...reports import formats, layout
from ...reports.base import Report
from ...reports.page import Grid, Lines, Listing, Page, Prose, labelled
from ...reports.provenance import Provenance
from .export import recurrence_model
from .notation import Notation
from .theory import Theory

_MOST_ROWS = 8
_ACCURATE_DIGITS = 10
_NUMBER = re.compile(r"\d+\.\d{11,}(e[-+]?\d+)?")


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Derivation(Report):
    """sum(R_k(n) a(n + k)) = 0 for n >= start, with its stability. `docs/reference/derive.md` defines every field."""

    writers: ClassVar[Mapping[str, Callable[[Any], str | bytes]]] = {
        **Report.writers,
        ".tex": methodcaller("to_latex"),
        ".toml": methodcaller("to_toml"),
    }
    title: str | None
    description: str
    symbols: tuple[str, ...]
    initial: tuple[Decimal, ...]
    points: pd.DataFrame
    notes: tuple[str, ...]
    inputs: tuple[Path, ...] = ()
    warnings: tuple[str, ...] = ()
    _provenance: Provenance
    _model: Compound
    _derived: Derived
    _theory: Theory

    @property
    def start(self) -> int:
        return self._derived.relation.start

    @property
    def order(self) -> int:
        return self._derived.relation.order

    @property
    def coefficients(self) -> list[list[str]]:
        """Each R_k, by ascending power of n."""
        return self._listed(self._derived.relation.coefficients, N)

    @property
    def stability(self) -> str:
        return self._theory.stability

    @property
    def reason(self) -> str:
        return self._theory.reason

    @property
    def singularities(self) -> pd.DataFrame:
        return self._theory.singularities

    @property
    @exclusive
    def asymptotics(self) -> dict[str, Any] | None:
        return self._theory.asymptotics()

    def _listed(self, polynomials: Sequence[Poly], variable: Poly) -> list[list[str]]:
        spell = Notation(self.symbols).expanded
        return [[spell(c) for c in ring.coefficients(p, variable)] or ["0"] for p in polynomials]

    def _parts(self) -> dict[str, Any]:
        equation = self._derived.equation
        return {
            "model": {"title": self.title, "description": self.description},
            "symbols": self.symbols,
            "order": self.order,
            "start": self.start,
            "coefficients": self.coefficients,
            "initial": self.initial,
            "equation": {"coefficients": self._listed(equation.coefficients, Z), "slack": equation.slack},
            "stability": self.stability,
            "reason": self.reason,
            "singularities": self.singularities,
            "asymptotics": self.asymptotics,
            "notes": self.notes,
            "points": self.points,
        }

    def to_csv(self) -> str:
        """Return the coefficient of each power of n in each R_k."""
        rows = [(self.start, k, power, c) for k, r in enumerate(self.coefficients) for power, c in enumerate(r)]
        return formats.to_csv(pd.DataFrame(rows, columns=["start", "k", "power", "coefficient"]))

    @exclusive
    def to_toml(self) -> str:
        """Return a `[recurrence]` model."""
        if self.symbols:
            raise InputError(f"a [recurrence] model needs numbers. Give values to {', '.join(self.symbols)}.")
        lost = 0
        if len(self.points):  # past the last point measured, digits are taken to go at the same rate
            n, amplification = self.points[["n", "amplification"]].iloc[-1]
            reach = min(self._model.upto, self._model.largest or self._model.upto)
            lost = max(0, amplification.adjusted() + 1) * (-(-reach // n) if self.stability != "stable" else 2)
        return recurrence_model(self._model, self.title or self.description, lost)

    @exclusive
    def to_latex(self) -> str:
        """Return a fragment for a document that loads the package amsmath."""
        notation, (_, equation, relation) = Notation(self.symbols, latex=True), self._derived
        source = rf"= \text{{a polynomial of degree below {equation.slack}}}" if equation.slack else "= 0"
        lines = [r"% Needs \usepackage{amsmath}."]
        for terms, right in (
            (notation.equation(equation), source),
            (notation.recurrence(relation), rf"= 0, \qquad n \ge {self.start}"),
        ):
            lines += [r"\begin{align*}", " \\\\\n".join(f"& {term}" for term in terms) + f" {right}", r"\end{align*}"]
        if self._theory.indicial is not None:
            lines.append(
                rf"The indicial polynomial at the dominant singularity is ${notation.indicial(self._theory.indicial)}$."
            )
        lines.append(f"Stability: {self.stability}.")
        if self._theory.law:
            lines.append(rf"\[ a_n \sim {notation.growth(self._theory.law)} \]{self._on_multiples()}")
        return "\n".join(lines) + "\n"

    @exclusive
    def _page(self) -> Page:
        notation, (_, equation, relation) = Notation(self.symbols), self._derived
        source = f"= a polynomial of degree below {equation.slack}" if equation.slack else "= 0"
        initial = ", ".join(f"a({n}) = {layout.short(value)}" for n, value in enumerate(self.initial[:_MOST_ROWS]))
        more = f", and so on to a({len(self.initial) - 1})" if len(self.initial) > _MOST_ROWS else ""
        law = self._theory.law
        findings = [
            ("Initial", initial + more),
            ("Stability", f"{self.stability}. {self.reason}"),
            ("Accuracy", self._accuracy()),
            *self._singular_points(),
            ("Tail", f"a(n) ~ {notation.growth(law)}{self._on_multiples()}" if law else ""),
        ]
        return Page(
            kind="Derivation",
            title=self.title,
            subtitle=self.description,
            sections=[
                _displayed("The generating function f of a(n) = P(S = n) obeys", notation.equation(equation), source),
                _displayed(f"So for n >= {self.start}, with order {self.order},", notation.recurrence(relation), "= 0"),
                Prose("Findings", [(label, text) for label, text in findings if text]),
                *([self._measured()] if len(self.points) else []),
                Prose("Notes", labelled("Note", self.notes)),
            ],
            provenance=self._provenance,
        )

    def _accuracy(self) -> str:
        if not len(self.points):
            return ""
        n, digits = self.points[["n", "digits"]].iloc[-1]
        caution = "Stable is not accurate: a" if self.stability == "stable" and digits < _ACCURATE_DIGITS else "A"
        return f"{caution} run in 53 bits keeps {counted(digits, 'digit')} up to n = {n}."

    def _on_multiples(self) -> str:
        span = self._theory.law.span if self._theory.law else 1
        return f" for n a multiple of {span}" if span > 1 else ""

    def _singular_points(self) -> list[tuple[str, str]]:
        lines = []
        for row in self.singularities.head(_MOST_ROWS).to_dict("records"):
            kind = {True: "regular", False: "irregular", None: "too long to classify in symbols"}[row["regular"]]
            times = f", of multiplicity {row['multiplicity']}" if row["multiplicity"] > 1 else ""
            text = f"z = {row['z']}: {kind}{times}."
            if row["indicial"] and (row["dominant"] or self.symbols):
                roots = f"the roots {', '.join(row['roots'])}" if row["roots"] else "no root"
                text += f" The indicial polynomial {row['indicial']} has {roots}."
            short = _NUMBER.sub(lambda number: layout.short(Decimal(number[0]), 14), text)
            lines.append(("Dominant" if row["dominant"] else "Singular", short))
        rest = len(self.singularities) - _MOST_ROWS
        return [*lines, ("Singular", f"{rest} more; the JSON lists them." if rest > 0 else "")]

    def _measured(self) -> Listing:
        names = {"n": 10, "value": 10, "asymptotic": 10, "ratio": 6, "amplification": 2, "digits": 2}
        shown = [name for name in names if self.points[name].notna().any()]
        rows = [[layout.short(row[name], names[name]) for name in shown] for row in self.points.to_dict("records")]
        legend = "Measured growth: amplification is the worst relative error of a 53-bit run up to n, in roundoffs."
        cells = pd.DataFrame(rows, columns=shown)
        return Listing("Measured growth", self.points, legend, cells, screen=[Grid(cells, below=legend)])


def _displayed(heading: str, terms: Sequence[str], right: str) -> Lines:
    lines = [f"  {terms[0]}", *terms[1:], right]
    wrapped = (
        textwrap.fill(
            line,
            layout.WIDTH,
            initial_indent="  ",
            subsequent_indent=" " * 8,
            break_long_words=False,
            break_on_hyphens=False,
        )
        for line in lines
    )
    return Lines([line for text in wrapped for line in text.splitlines()], heading)
