"""A recurrence of finite order for a compound distribution, and what can be said of its stability."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from truedigits.algorithms.catalogue import REGISTRY
from truedigits.algorithms.compound.dfinite.derivation import derived, derived_in_symbols, offering_another_method
from truedigits.algorithms.compound.dfinite.dominance import analysis
from truedigits.algorithms.errors import located
from truedigits.algorithms.numbers.flint_state import exclusive

from ...inputs.models import ModelSource, ending_at, read_model
from ...reports.provenance import Provenance, command_line
from . import measurement, theory
from .export import initial_values
from .notation import Notation
from .report import Derivation
from .symbols import read_parametric

__all__ = ["Derivation", "derive"]

DEFAULT_UPTO = 1000
_INITIAL_DIGITS = 50


@exclusive
def derive(model: ModelSource, *, upto: int | None = None, upto_amount: object = None) -> Derivation:
    """Find a linear recurrence with polynomial coefficients for the probabilities of a compound distribution.

    Args:
        model: The path of a model file, or a dict with the same keys. A parameter may be a symbol, such as "p".
        upto: Overrides the model's last point, up to which the recurrence is measured. With neither, 1000.
        upto_amount: The same in money.

    Raises:
        InputError: If the model is at fault, has no such recurrence, or is past a limit.
    """
    data, path = read_model(model)
    loaded, problem, symbols, samples = read_parametric(ending_at(data, upto, upto_amount), path, None)
    problem = problem.until(DEFAULT_UPTO) if loaded.open_ended else problem
    with located(loaded.prefix):
        with offering_another_method(REGISTRY, samples[0].model):
            found = derived_in_symbols(problem, samples) if symbols else derived(problem)
        if symbols:
            description = "; ".join(f"{key} {_as_written(data[key])}" for key in ("count", "severity"))
            said = theory.in_symbols(found.relation, Notation(symbols))
            initial, points = [], pd.DataFrame(columns=list(measurement.COLUMNS))
        else:
            description, said = problem.describe(), theory.in_numbers(analysis(problem))
            initial = initial_values(problem, _INITIAL_DIGITS)
            points = measurement.measure(problem, said.law)
    return Derivation(
        title=loaded.title,
        description=description,
        symbols=symbols,
        initial=tuple(initial),
        points=points,
        notes=() if symbols else (*loaded.notes, *problem.notes()),
        inputs=loaded.inputs,
        _provenance=Provenance.of(
            command_line("derive", model, upto=upto, upto_amount=upto_amount), model, loaded.inputs
        ),
        _model=problem,
        _derived=found,
        _theory=said,
    )


def _as_written(value: Any) -> str:
    if isinstance(value, Mapping):
        listed = ", ".join(f"{key} = {_as_written(entry)}" for key, entry in value.items() if key != "family")
        return f"{value.get('family', '')}({listed})"
    return f"[{', '.join(map(_as_written, value))}]" if isinstance(value, list | tuple) else str(value)
