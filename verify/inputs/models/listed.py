"""A claim size that is a list of probabilities on the lattice, in the model or in a file."""

from typing import Literal

from flint import fmpq

from truedigits.algorithms.distributions.severities.lattice import Listed
from truedigits.algorithms.errors import InputError, located
from truedigits.algorithms.numbers.literals import spelled
from truedigits.algorithms.numbers.reals import ONE, ZERO
from truedigits.algorithms.text import counted

from ..numbers import ROUNDING_SLACK
from ..schema import Context, Number
from ..tabular import SeriesOptions, read_pmf
from ..tabular.masses import CLAIMS

_NOISE = fmpq(1, 10**7)  # the most negative mass, in all, that rounding is taken to explain


class ListedKeys(SeriesOptions):
    pmf: list[Number] | None = None
    file: str | None = None
    step: Number = ONE
    remainder: Literal["last", "normalize", "beyond"] | None = None
    negative: Literal["clip"] | None = None


def build_listed(table: ListedKeys, context: Context) -> Listed:
    if table.file is not None and table.pmf is None:
        key, path = "file", context.path(table.file)
        with located(f"file {path}: "):
            pmf, series = read_pmf(path, table, table.step, _NOISE)
        context.record(path, series.values.table)
    elif table.pmf is not None and table.file is None:
        key, pmf = "pmf", list(table.pmf)
        if idle := sorted(table.model_fields_set & SeriesOptions.model_fields.keys()):
            raise InputError(f"{idle[0]} says how to read a `file`, and there is none. Leave it out.")
    else:
        raise InputError("pmf, `file` or `family` must be given, and only one of them.")
    pmf = _without_noise(key, pmf, table, context)
    total = sum(pmf, ZERO)
    if total == 0:
        raise InputError(f"{key} sums to 0, not 1. List P(X = 0), P(X = 1) and so on.")
    if total == 1:
        return Listed(tuple(pmf))
    found = f"{key} sums to {_near_one(total)}"
    if table.remainder == "normalize" or (abs(total - 1) <= ROUNDING_SLACK and (total > 1 or not table.remainder)):
        context.notes.append(f"severity.{found} and was normalised to 1.")
        return Listed(tuple(mass / total for mass in pmf))
    if total > 1:
        if key == "file" and total > 2:
            raise InputError(f'{found}, not 1. {CLAIMS} If they are weights, set `remainder = "normalize"`.')
        raise InputError(f'{found}, not 1. Correct it, or set `remainder = "normalize"`.')
    if table.remainder == "last":
        context.notes.append(f"severity.{found}; the rest was added at x = {len(pmf) - 1}.")
        return Listed((*pmf[:-1], pmf[-1] + 1 - total))
    if table.remainder == "beyond":
        context.notes.append(
            f"severity.{found}; the rest is taken to lie beyond every point computed. "
            f"Results past x = {len(pmf) - 1} depend on that, and the mean and TVaR are unknown."
        )
        return Listed(tuple(pmf))
    raise InputError(f'{found}, not 1. Extend it, or set `remainder = "last"`, "normalize" or "beyond".')


def _near_one(total: fmpq) -> str:
    if abs(total - 1) > fmpq(1, 10**16):
        return spelled(total)
    return f"1 {'+' if total > 1 else '-'} {spelled(abs(total - 1))}"


def _without_noise(key: str, pmf: list[fmpq], table: ListedKeys, context: Context) -> list[fmpq]:
    """Return the masses with the negative ones as 0, and scaled back to their sum, if that is allowed."""
    negative = [x for x, mass in enumerate(pmf) if mass < 0]
    if not negative:
        return pmf
    lost, x = -sum((pmf[x] for x in negative), ZERO), min(negative, key=pmf.__getitem__)
    if lost > _NOISE or not table.negative or not sum(pmf, ZERO) > 0:
        mend = (
            'If it is rounding noise, set `negative = "clip"`.'
            if lost <= _NOISE
            else "That is too much for rounding noise."
        )
        raise InputError(f"{key} is negative at x = {x}: {spelled(pmf[x])}. A probability must be 0 or more. {mend}")
    context.notes.append(
        f"severity.{key} is negative at {counted(len(negative), 'point')}, by {float(lost):.2g} in all. "
        "Those were clipped to 0, and the rest scaled to keep the sum."
    )
    total = sum(pmf, ZERO)
    return [max(mass, ZERO) * total / (total + lost) for mass in pmf]
