"""The [[exposure]] tables: a limit profile, and the expected number of claims that it implies."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

from flint import fmpq

from truedigits.algorithms.distributions.parameters import require_positive
from truedigits.algorithms.errors import InputError, located
from truedigits.algorithms.numbers.reals import ZERO, is_infinite, is_zero, roughly
from truedigits.algorithms.text import counted

from ..numbers import evaluated, nearest_rational
from ..schema import Context, Number, Table, own_keys
from .severity import LATTICE_KEYS, SHARED_KEYS, build_law, is_on_lattice
from .terms import PROGRAMME_KEYS

Keys: TypeAlias = Mapping[str, Any]


class _Amount(Table):
    title: str | None = None
    claims: Number | None = None
    loss: Number | None = None
    premium: Number | None = None
    loss_ratio: Number | None = None


def exposed(count: Keys, severity: Keys, rows: Keys | Sequence[Keys] | None, context: Context) -> tuple[Keys, Keys]:
    """Return the count with the mean that the rows add up to, and the claim size as the mixture of theirs.

    A row's other keys join or replace those of the claim size. Its reinsurance and its lattice stay common to all.
    """
    if rows is None:
        return count, severity
    rows = [rows] if isinstance(rows, Mapping) else rows
    if not rows:
        raise InputError("exposure is empty. Give at least one [[exposure]], with `claims`, `loss` or `premium`.")
    if "family" not in count or count.keys() & {"mean", "lambda", "mu"}:
        raise InputError("count takes its mean from the exposure. Give it a `family`, and no mean of its own.")
    with located("severity."):
        in_points = bool(severity.keys() - {*SHARED_KEYS}) and "family" not in rows[0] and is_on_lattice(severity)
    common = {key: severity[key] for key in (*LATTICE_KEYS, *PROGRAMME_KEYS) if key in severity}
    own = {key: value for key, value in severity.items() if key not in common or (in_points and key == "step")}
    if in_points and "to" not in severity and "remainder" in common:
        own["remainder"] = common.pop("remainder")
    tables, numbers = [], []
    for i, row in enumerate(rows, 1):
        with located(f"exposure {i}: "):
            if misplaced := [key for key in (*LATTICE_KEYS, *PROGRAMME_KEYS) if key in row]:
                raise InputError(f"{misplaced[0]} is common to every row. Move it to the claim size.")
            tables.append({**own, **{key: value for key, value in row.items() if key not in _Amount.model_fields}})
            numbers.append(_expected_claims(own_keys(_Amount, row), tables[-1], context))
    total = sum(numbers, ZERO)
    context.notes.append(
        f"The exposure has {counted(len(rows), 'row')} and {float(total):,.7g} expected claims, which share one count."
    )
    mixture = {"family": "mixture", "weights": [number / total for number in numbers], "severities": tables}
    return {**count, "mean": total}, {**(mixture if len(rows) > 1 else tables[0]), **common}


def _expected_claims(keys: _Amount, severity: Keys, context: Context) -> fmpq:
    given = {key: value for key, value in dict(keys).items() if isinstance(value, fmpq)}
    if set(given) not in ({"claims"}, {"loss"}, {"premium", "loss_ratio"}):
        raise InputError("needs `claims`, or `loss`, or `premium` with `loss_ratio`, and only one of the three.")
    require_positive(**given)
    law = build_law(severity, Context(context.folder))  # what it has to say is said when the model is built
    if "claims" in given:
        return given["claims"]
    mean = roughly(law.mean)
    if is_infinite(mean) or is_zero(mean):
        raise InputError(
            f"the mean claim is {'0' if is_zero(mean) else 'infinite'}, so a loss fixes no count. Give `claims`."
        )
    loss = given.get("loss") or given["premium"] * given["loss_ratio"]
    (number,) = evaluated(lambda: [loss / law.mean()], "the loss over the mean claim")
    return nearest_rational(number, "loss / mean claim")
