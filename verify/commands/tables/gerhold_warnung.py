"""Recipes for the equations of Gerhold and Warnung, which are derived in the paper's own symbols."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from truedigits import reference
from truedigits.algorithms.algebra import polynomials as ring
from truedigits.algorithms.algebra.parsing import parse_ratio
from truedigits.algorithms.algebra.polynomials import N, Poly, Z
from truedigits.algorithms.algebra.ratios import Ratio
from truedigits.algorithms.algebra.singularities import singularities
from truedigits.algorithms.arithmetic import Arithmetic
from truedigits.algorithms.compound.dfinite.derivation import Derived, derived_in_symbols
from truedigits.algorithms.compound.dfinite.dominance import analysis

from ..derive.notation import Notation
from ..derive.symbols import Parametric, read_parametric
from .recipes import Cells, Recipe

_EXAMPLE_1 = {
    "count": {"family": "negbin", "alpha": "1/2", "p": "p"},
    "severity": {"family": "negbin", "alpha": "1/3", "p": "q"},
}
_EXAMPLE_2 = {
    "count": {"family": "poisson-gig", "psi": "psi", "chi": "chi", "theta": "2/3"},
    "severity": {"family": "geometric", "p": "q", "shift": 1},
}
_EXAMPLE_3 = {
    "count": {"family": "poisson", "lambda": "lambda"},
    "severity": {"family": "negbin", "alpha": "1/2", "p": "p"},
}


def _equation(found: Derived, _: Parametric) -> tuple[Poly, ...]:
    return found.equation.coefficients


def _recurrence(found: Derived, _: Parametric) -> tuple[Poly, ...]:
    return found.relation.coefficients


def _indicial(found: Derived, model: Parametric) -> tuple[Poly, ...]:
    """Return it at the singularity that dominates once the symbols have values."""
    sample = model.samples[0]
    nearest = analysis(sample.model).dominant[0].singularity.factor
    groups = singularities(found.relation)
    return tuple(group.indicial for group in groups if not ring.specialised(group.factor, sample.values) % nearest)


def _compared(
    table_id: str,
    source: Mapping[str, Any],
    part: Callable[[Derived, Parametric], tuple[Poly, ...]],
    _: Arithmetic[Any],
) -> Cells:
    """Scale the derived polynomials by one factor that is free of z and n, taken from the last sound cell.

    One that then equals the print, or its correction, is spelt as that is. Any other is spelt out, and mismatches.
    """
    model, cells = read_parametric(source, None, None), reference.load(table_id).cells
    derived = part(derived_in_symbols(model.problem, model.samples), model)
    if len(derived) != len(cells):
        return {(cell.row, cell.column): f"one of {len(derived)} terms" for cell in cells}
    names = {"z": Z, "n": N, "w": N, **dict(zip(model.symbols, ring.SYMBOLS, strict=False))}
    pairs = list(zip(cells, derived, strict=True))
    scale = [parse_ratio(cell.printed, names) / own for cell, own in pairs if own and not cell.exception][-1]
    if any(ring.degree(scale.top * scale.bottom, variable) for variable in (Z, N)):
        scale = Ratio(ring.UNIT)
    computed: Cells = {}
    for cell, own in pairs:
        spellings = [cell.printed, *([cell.exception.correct] if isinstance(cell.exception, reference.Erratum) else [])]
        equal = (text for text in spellings if not parse_ratio(text, names) - scale * own)
        computed[cell.row, cell.column] = next(equal, Notation(model.symbols).ratio(scale * own))
    return computed


RECIPES: dict[str, Recipe] = {
    table_id: partial(_compared, table_id, source, part)
    for table_id, source, part in (
        ("gerhold-warnung-3.2", _EXAMPLE_1, _equation),
        ("gerhold-warnung-3.3", _EXAMPLE_1, _recurrence),
        ("gerhold-warnung-3.6", _EXAMPLE_2, _recurrence),
        ("gerhold-warnung-3.7", _EXAMPLE_3, _equation),
        ("gerhold-warnung-3.8", _EXAMPLE_3, _recurrence),
        ("gerhold-warnung-indicial-4.2", _EXAMPLE_1, _indicial),
        ("gerhold-warnung-indicial-4.4", _EXAMPLE_2, _indicial),
    )
}
