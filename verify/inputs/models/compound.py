"""The [count] and [severity] tables."""

from collections.abc import Mapping
from typing import Any, Literal

from flint import fmpq

from truedigits.algorithms.compound.model import Compound
from truedigits.algorithms.distributions.parameters import require, require_positive
from truedigits.algorithms.distributions.severities.base import Severity
from truedigits.algorithms.distributions.severities.discretized import Discretized
from truedigits.algorithms.distributions.severities.lattice import Listed, Shifted
from truedigits.algorithms.errors import InputError, located
from truedigits.algorithms.limits import POINTS
from truedigits.algorithms.numbers.literals import spelled
from truedigits.algorithms.numbers.reals import ONE, ZERO

from ..schema import CHOSEN_RULE, Context, Number, Table, Whole, validate
from ..tabular import SeriesOptions, read_pmf
from .families import CONTINUOUS, COUNTS, SEVERITIES, build_count, build_family, family_name

ROUNDING_SLACK = fmpq(1, 10**12)
"""A pmf that sums this close to 1 was only printed short, and is normalised."""


class _Listed(SeriesOptions):
    pmf: list[Number] | None = None
    file: str | None = None
    step: Number = ONE
    remainder: Literal["last", "normalize", "beyond"] | None = None


class _Discrete(Table):
    shift: Whole = 0
    step: Number = ONE


class _Continuous(Table):
    step: Number | None = None
    discretize: Literal["rounding", "lower", "upper", "unbiased"] | None = None


def build_compound(
    count: Mapping[str, Any], severity: Mapping[str, Any], upto: int | None, context: Context
) -> Compound:
    check_upto(upto)
    with located("count."):
        claims = build_count(count)
    with located("severity."):
        sizes, step = build_severity(severity, context)
    return Compound(claims, sizes, upto or 0, step)


def check_upto(upto: int | None) -> None:
    if upto is not None:
        require(upto >= 0, "upto", upto, "0 or more")
        POINTS.check(upto, f"upto = {upto}")


def build_severity(data: Mapping[str, Any], context: Context, default_rule: str = "rounding") -> tuple[Severity, fmpq]:
    """Return the claim size, and the money that one lattice step stands for."""
    if "family" in data and ("pmf" in data or "file" in data):
        raise InputError("family cannot stand beside `pmf` or `file`. Give only one of the three.")
    misspelt_pmf = "family" not in data and any(isinstance(value, list) for value in data.values())
    if "pmf" in data or "file" in data or not data or misspelt_pmf:
        listed = validate(_Listed, data)
        require_positive(step=listed.step)
        return _listed(listed, context), listed.step
    name = family_name(data, [*CONTINUOUS, *COUNTS, *SEVERITIES])
    if name in SEVERITIES:
        unit = validate(_Discrete, {key: data[key] for key in ["step"] if key in data})
        require_positive(step=unit.step)
        return build_family(name, SEVERITIES[name], data, ["step"]), unit.step
    if name in CONTINUOUS:
        law = build_family(name, CONTINUOUS[name], data, _Continuous.model_fields)
        grid = validate(_Continuous, {key: data[key] for key in _Continuous.model_fields if key in data})
        step, rule = context.step(grid.step), grid.discretize or default_rule
        if (context.lattice and context.lattice.forced) or (grid.step is None and grid.discretize is None):
            rule = CHOSEN_RULE
        return Discretized(law, step, rule, provisional=grid.step is None and context.lattice is None), step
    count = build_count(data, _Discrete.model_fields)
    lattice = validate(_Discrete, {key: data[key] for key in _Discrete.model_fields if key in data})
    require_positive(step=lattice.step)
    return Shifted(count, lattice.shift), lattice.step


def _listed(table: _Listed, context: Context) -> Listed:
    if table.file is not None and table.pmf is None:
        key, path = "file", context.folder / table.file
        with located(f"file {path}: "):
            pmf, remark = read_pmf(path, table, table.step)
        context.notes.extend([f"severity.file {path.name}: {remark}"] if remark else [])
        context.inputs.append(path)
    elif table.pmf is not None and table.file is None:
        key, pmf = "pmf", list(table.pmf)
        if idle := sorted(table.model_fields_set & SeriesOptions.model_fields.keys()):
            raise InputError(f"{idle[0]} says how to read a `file`, and there is none. Leave it out.")
    else:
        raise InputError("pmf, `file` or `family` must be given, and only one of them.")
    for x, mass in enumerate(pmf):
        if mass < 0:
            raise InputError(f"{key} is negative at x = {x}: {spelled(mass)}. A probability must be 0 or more.")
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
