"""What the signs of a recurrence say about its stability. Panjer and Wang, sections 6 and 7."""

from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING

from flint import arb

from ..constants.reals import Real
from ..problem import Finding

if TYPE_CHECKING:
    from .model import Recurrence


def classify(model: "Recurrence", solution: Sequence[arb]) -> Finding:
    """Look at every coefficient over the model's range. A sign that cannot be proved satisfies no theorem."""
    forward = model.walk.step > 0
    source = model.column(model.source) if model.source else []
    kind, theorem, text = "neither", None, "Neither congruent nor strongly unstable by its signs alone."
    # The theorems speak of non-negative solutions, and hold as well with the solution and the source negated.
    for sign in 1, -1:
        if _signed(sign, [*model.initial_values(), *source]) and all(_signed(1, row) for row in _rows(model)):
            kind, theorem = "congruent", 7 if forward else 9
            text = f"Congruent, and so strongly stable by Theorem {theorem} of Panjer and Wang."
            break
        if len(model.coefficients) > 1 and _signed(sign, solution) and _signed(-sign, source) and _reverses(model):
            kind, theorem = "strongly unstable", 10 if forward else 11
            text = (
                f"Strongly unstable by Theorem {theorem} of Panjer and Wang. Reverse the direction: "
                f"run {'backward' if forward else 'forward'}, it is congruent and so strongly stable."
            )
            text += " Method `miller` does that." if forward and not model.source else ""
            break
    return Finding("signs", {"class": kind, "theorem": theorem}, text)


def _rows(model: "Recurrence") -> Iterator[Sequence[Real]]:
    if model.coefficient:
        return map(model.row, range(len(model.initial), len(model.walk)))
    return (model.column(term) for term in model.coefficients)


def _reverses(model: "Recurrence") -> bool:
    *others, last = _rows(model)
    return all(value > 0 for value in last) and all(_signed(-1, column) for column in others)


def _signed(sign: int, values: Iterable[Real]) -> bool:
    return all(sign * value >= 0 for value in values)
