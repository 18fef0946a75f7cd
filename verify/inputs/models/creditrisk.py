"""The [creditrisk] table."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeVar

from flint import fmpq

from truedigits.algorithms.creditrisk.banding import Factor, banded_sectors, unbanded_sectors
from truedigits.algorithms.creditrisk.model import CreditRisk
from truedigits.algorithms.distributions.parameters import require, require_positive
from truedigits.algorithms.errors import InputError, located, quoted, suggestion
from truedigits.algorithms.numbers.literals import rational, spelled
from truedigits.algorithms.numbers.reals import ZERO

from ..numbers import ROUNDING_SLACK
from ..schema import Context, Number, validate
from ..tabular import ReadOptions
from ..tabular.options import Label
from .compound import check_upto
from .data import opened
from .portfolio import HEADINGS, ColumnNames, Outcomes, Portfolio, read_ratings

_LAWS = ("gamma", "tempered-stable")

T = TypeVar("T")


class _CreditRisk(ReadOptions):
    portfolio: str
    unit: Number
    sectors: list[str]
    specific: str | None = None
    columns: dict[str, Any] | None = None
    variance: Any = None
    factor: Any = None
    alpha: Any = None
    losses: Any = None
    ratings: str | None = None
    ratings_sheet: Label | None = None
    pooled: bool = False


def build_creditrisk(data: Mapping[str, Any], upto: int | None, context: Context) -> CreditRisk:
    check_upto(upto)
    with located("creditrisk."):
        keys = validate(_CreditRisk, data)
        require_positive(unit=keys.unit)
        with located("columns."):
            names = validate(ColumnNames, keys.columns or {})
        factors, losses = _factors(keys), _losses(keys.losses)
        ratings = None
        if keys.ratings is not None:
            with opened(
                "ratings", keys.ratings, keys.model_copy(update={"sheet": keys.ratings_sheet}), HEADINGS, context
            ) as table:
                ratings = read_ratings(table)
        with opened("portfolio", keys.portfolio, keys, [*HEADINGS, *keys.sectors], context) as table:
            portfolio = Portfolio(table, names, ratings, context, pooled=keys.pooled)
            open_sectors = [factor.name for factor in factors if factor.variance is None]
            volatile = bool(open_sectors) and portfolio.has("pd_sd")
            obligors = portfolio.obligors(keys.sectors, keys.specific, losses, volatile)
        if open_sectors and not volatile:
            if keys.variance is not None or keys.factor is not None:
                raise InputError(
                    f"variance is missing for sector {quoted(open_sectors[0])}, and the portfolio has no column "
                    "'pd_sd' to find it from. Add either."
                )
            context.notes.append(
                "The portfolio has no column 'pd_sd' and the model no `variance`, so every sector is pure Poisson. "
                "Defaults are then independent, which understates the tail."
            )
    unit = context.step(keys.unit)
    banded, unbanded = banded_sectors(obligors, factors, unit), unbanded_sectors(obligors, factors, unit)
    return CreditRisk(banded, portfolio.size, upto or 0, unit, unbanded)


def _factors(keys: _CreditRisk) -> list[Factor]:
    variances = _per_sector("variance", keys.variance, keys.sectors, rational)
    laws = _per_sector("factor", keys.factor, keys.sectors, _law)
    alphas = _per_sector("alpha", keys.alpha, keys.sectors, rational)
    factors = []
    for name, variance, law, alpha in zip(keys.sectors, variances, laws, alphas, strict=True):
        sector = f"of sector {quoted(name)}"
        if variance is not None:
            require(variance >= 0, f"variance {sector}", variance, "0 or more")
        if law == "tempered-stable":
            if alpha is None:
                raise InputError(f"alpha {sector} is missing. A tempered stable factor needs one between 0 and 1.")
            require(0 < alpha < 1, f"alpha {sector}", alpha, "strictly between 0 and 1")
        elif alpha and (isinstance(keys.alpha, Mapping | list | tuple) or "tempered-stable" not in laws):
            raise InputError(f'alpha {sector} has no meaning for a gamma factor. Set `factor = "tempered-stable"`.')
        factors.append(Factor(name, variance, alpha if alpha and law == "tempered-stable" else ZERO))
    return factors


def _per_sector(key: str, given: object, sectors: Sequence[str], read: Callable[[object], T]) -> list[T | None]:
    """Return a value for each sector, from one for all, a list in their order, or a table by name."""
    if isinstance(given, Mapping):
        for name in given:
            if name not in sectors:
                raise InputError(f"{key} names {quoted(name)}, which is not in `sectors`. Spell it as it is there.")
        values = [given.get(name) for name in sectors]
    else:
        values = list(given) if isinstance(given, list | tuple) else [given] * len(sectors)
    if len(values) != len(sectors):
        raise InputError(f"{key} lists {len(values)} values for {len(sectors)} sectors. Give one for each, or for all.")
    with located(f"{key} "):
        return [None if value is None else read(value) for value in values]


def _law(name: object) -> str:
    if name not in _LAWS:
        raise InputError(f"cannot be {quoted(name)}. {suggestion(str(name), _LAWS)}")
    return str(name)


def _losses(given: object) -> Outcomes | dict[str, Outcomes] | None:
    if isinstance(given, Mapping):
        return {str(name): _outcomes(f"losses.{quoted(name)[1:-1]}", pairs) for name, pairs in given.items()}
    return None if given is None else _outcomes("losses", given)


def _outcomes(key: str, pairs: object) -> Outcomes:
    if not (isinstance(pairs, list | tuple) and all(isinstance(p, list | tuple) and len(p) == 2 for p in pairs)):
        raise InputError(f"{key} must list [multiple of the exposure, probability], as [[0.2, 0.7], [1, 0.3]] does.")
    with located(f"{key} "):
        outcomes: list[tuple[fmpq, fmpq]] = [(rational(share), rational(probability)) for share, probability in pairs]
    for outcome in outcomes:
        require(min(outcome) >= 0, f"{key}: each number", min(outcome), "0 or more")
    total = sum((probability for _, probability in outcomes), ZERO)
    if abs(total - 1) > ROUNDING_SLACK:
        raise InputError(f"{key} has probabilities that sum to {spelled(total)}, not 1. Correct them.")
    return [(share, probability / total) for share, probability in outcomes]
