"""What the signs of a recurrence say about its stability. Panjer and Wang, sections 6 and 7."""

from collections.abc import Callable, Iterable, Iterator, Sequence

from flint import arb

from ..arithmetic import Finding
from ..numbers.reals import Real


def classify(
    rows: Callable[[], Iterator[Sequence[Real]]],
    initial: Sequence[Real],
    source: Sequence[Real] | None,
    solution: Sequence[arb],
    *,
    order: int | None,
    forward: bool,
) -> Finding:
    """Look at every coefficient over the range. A sign that cannot be proved satisfies no theorem.

    For a finite `order`, `rows` yields the values of each A_j in turn, and otherwise the coefficients of each step.
    """
    kind, theorem, text = "neither", None, "Neither congruent nor strongly unstable by its signs alone."
    # The theorems speak of non-negative solutions, and hold as well with the solution and the source negated.
    for sign in 1, -1:
        if _signed(sign, [*initial, *(source or ())]) and all(_signed(1, row) for row in rows()):
            kind, theorem = "congruent", 7 if forward else 9
            text = f"Congruent, and so strongly stable by Theorem {theorem} of Panjer and Wang."
            break
        if order and order > 1 and _signed(sign, solution) and _signed(-sign, source or ()) and _reverses(rows()):
            kind, theorem = "strongly unstable", 10 if forward else 11
            text = (
                f"Strongly unstable by Theorem {theorem} of Panjer and Wang. Reverse the direction: "
                f"run {'backward' if forward else 'forward'}, it is congruent and so strongly stable."
            )
            text += " Method `miller` does that." if forward and source is None else ""
            break
    return Finding("signs", {"class": kind, "theorem": theorem}, text)


def _reverses(columns: Iterator[Sequence[Real]]) -> bool:
    *others, last = columns
    return all(value > 0 for value in last) and all(_signed(-1, column) for column in others)


def _signed(sign: int, values: Iterable[Real]) -> bool:
    return all(sign * value >= 0 for value in values)
