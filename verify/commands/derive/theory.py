"""The analysis of a recurrence, as tables and plain values."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Any

import pandas as pd
from flint import acb, arb

from truedigits.algorithms.algebra import polynomials as ring
from truedigits.algorithms.algebra.asymptotics import Growth
from truedigits.algorithms.algebra.equations import Relation
from truedigits.algorithms.algebra.polynomials import N, Poly, Z
from truedigits.algorithms.algebra.ratios import Ratio
from truedigits.algorithms.algebra.singularities import (
    Singularity,
    all_solutions,
    isolated_roots,
    singular_factors,
    singularity,
    value_at,
)
from truedigits.algorithms.algebra.work import metered
from truedigits.algorithms.arithmetic.base import ball_to_decimal
from truedigits.algorithms.compound.dfinite.dominance import Analysis
from truedigits.algorithms.errors import InputError
from truedigits.algorithms.numbers.flint_state import working_precision

from .notation import Notation

COLUMNS = ("z", "modulus", "multiplicity", "regular", "dominant", "indicial", "roots")
_DIGITS = 20
_BITS_FOR_ONE_POINT = 10**8


@dataclass(frozen=True)
class Theory:
    stability: str
    reason: str
    singularities: pd.DataFrame
    indicial: Poly | None = None
    """At the dominant singularity."""
    law: Growth | None = None

    def asymptotics(self) -> dict[str, Any] | None:
        law = self.law
        if law is None:
            return None
        return {
            "formula": Notation().growth(law),
            "constant": None if law.constant is None else _decimal(law.constant),
            "power": str(law.power),
            "radius": _decimal(law.radius),
            "rate": _decimal(arb(law.rate)),
            "stretch": str(law.stretch),
            "span": law.span,
        }


def in_numbers(analysis: Analysis) -> Theory:
    described = {group: _indicial(group, Notation()) for group in {point.singularity for point in analysis.points}}
    rows = []
    with working_precision(256):
        for position, (z, group) in enumerate(analysis.points):
            text, exact, others = described[group]
            near = [isolated_roots([value_at(c, z) for c in ring.coefficients(factor, N)]) or [] for factor in others]
            roots = [*exact, *(_complex(root) for found in near for root in found)]
            dominant = position < len(analysis.dominant)
            rows.append((_complex(z), _decimal(abs(z)), group.multiplicity, group.regular, dominant, text, roots))
    law = analysis.wanted if analysis.wanted.radius.is_finite() and not analysis.wanted.radius_only else None
    indicial = analysis.dominant[0].singularity.indicial if analysis.dominant else None
    return Theory(analysis.verdict, analysis.reason, _table(rows), indicial, law)


def in_symbols(relation: Relation, notation: Notation) -> Theory:
    equation = all_solutions(relation)
    rows: list[tuple[Any, ...]] = []
    for factor, times in singular_factors(equation):
        place = _root(factor, Z, notation)
        try:
            with metered(_BITS_FOR_ONE_POINT):
                group = singularity(equation, factor)
        except InputError:
            rows.append((place, None, times, None, None, None, None))
            continue
        text, exact, others = _indicial(group, notation)
        roots = [*exact, *(_root(other, N, replace(notation, index="w")) for other in others)]
        rows.append((place, None, times, group.regular, None, text, roots))
    reason = "Which singularity dominates depends on the symbols. Give them numbers for a verdict."
    return Theory("undecided", reason, _table(rows))


def _table(rows: Sequence[tuple[Any, ...]]) -> pd.DataFrame:
    return pd.DataFrame(rows, columns=list(COLUMNS), dtype=object)


def _indicial(group: Singularity, notation: Notation) -> tuple[str, list[str], list[Poly]]:
    """Return the indicial polynomial, its rational roots, and its other factors, each as often as it occurs."""
    factors = [
        (factor, ring.rational_root(factor)) for factor, times in ring.factors(group.indicial, N) for _ in range(times)
    ]
    exact = sorted(root for _, root in factors if root is not None)
    return notation.indicial(group.indicial), list(map(str, exact)), [f for f, root in factors if root is None]


def _root(factor: Poly, variable: Poly, notation: Notation) -> str:
    if ring.degree(factor, variable) > 1:
        return f"each root of {notation.expanded(factor)}"
    constant, slope = ring.coefficients(factor, variable)
    return notation.ratio(Ratio(-constant, slope))


def _decimal(value: arb) -> Decimal:
    return ball_to_decimal(value, _DIGITS)


def _complex(z: acb) -> str:
    real, imaginary = (Decimal(0) if part.contains(0) else _decimal(part) for part in (z.real, z.imag))
    return f"{real:g}{imaginary:+g}j" if imaginary else f"{real:g}"
