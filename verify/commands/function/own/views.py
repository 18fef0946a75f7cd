"""What a user's function gets as `model`: each kind of problem, in the numbers of one run.

A number is rounded once from its exact value, when it is first asked for.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import fields, is_dataclass
from functools import cache, partial
from typing import Any, NamedTuple, TypeAlias

from flint import fmpq

from truedigits.algorithms.compound.model import Compound
from truedigits.algorithms.compound.sums import CompoundSum
from truedigits.algorithms.creditrisk.model import CreditRisk
from truedigits.algorithms.distributions.counts.base import Count
from truedigits.algorithms.distributions.counts.truncated import Modified, Truncated
from truedigits.algorithms.distributions.counts.zero_modified import ZeroModified
from truedigits.algorithms.distributions.severities.base import Severity
from truedigits.algorithms.errors import InputError
from truedigits.algorithms.individual.model import Individual
from truedigits.algorithms.interfaces import Distribution, Problem
from truedigits.algorithms.kernels.series import padded
from truedigits.algorithms.numbers.reals import ONE, ZERO, Real, is_infinite
from truedigits.algorithms.quantities.moments.model import Moments
from truedigits.algorithms.quantities.tails.model import Transform
from truedigits.algorithms.recurrence.model import Recurrence
from truedigits.algorithms.ruin.model import FiniteRuin, Ruin

from ....inputs.models.families.installed import origin_of
from .code import NotOfferedError
from .evaluation import Evaluation
from .numbers import Number

Offers: TypeAlias = dict[str, Callable[[], Any]]

_WHOLE_SEVERITY = 10_000  # points


class Policy(NamedTuple):
    q: Number
    amount: int
    """In lattice steps."""
    count: int  # type: ignore[assignment]


class Sector(NamedTuple):
    name: str
    variance: Number
    alpha: Number
    rates: list[Number]
    """The expected number of defaults that lose 0, 1, 2, ... units."""


class View:
    """Attributes that are worked out on first use."""

    def __init__(self, title: str, offers: Offers) -> None:
        self._title, self._offers = title, offers

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        if name not in self._offers:
            raise NotOfferedError(f"{self._title} has no `{name}`. It has {', '.join(self._offers)}")
        vars(self)[name] = value = self._offers[name]()
        return value

    def __dir__(self) -> list[str]:
        return list(self._offers)

    def __repr__(self) -> str:
        return f"<{self._title} with {', '.join(self._offers)}>"


class CountView(View, Mapping[str, Any]):
    """Maps a count's parameters to their values. Its attributes are what follows from them."""

    def __init__(self, count: Count, run: Evaluation) -> None:
        family, self._parameters = _parameters(count)
        self._converted = cache(lambda key: _converted(self._parameters[key], run))
        offers: Offers = {
            "family": lambda: family,
            "mean": _mean(count.mean, run, "the count"),
            "pmf": lambda: lambda size: run.constants(lambda: padded(count.pmf(size), size)),
        }
        if (ratios := count.panjer_class) and ratios.scale:
            offers |= {"a": _one(run, ratios.a / ratios.scale), "b": _one(run, ratios.b / ratios.scale)}
            offers["k"] = lambda: ratios.k
        super().__init__(f"the count {count.describe()}", offers)

    def __getitem__(self, key: str) -> Any:
        if key not in self._parameters:
            raise NotOfferedError(f"{self._title} has no parameter {key!r}. It has {', '.join(self._parameters)}")
        return self._converted(key)

    def __iter__(self) -> Iterator[str]:
        return iter(self._parameters)

    def __len__(self) -> int:
        return len(self._parameters)


def _parameters(count: Count) -> tuple[str, dict[str, Any]]:
    """Return a count's family and parameters, by their names in a model file."""
    changed: tuple[Count, dict[str, Any]] | None = None
    if (origin := origin_of(count)) is not None:
        return origin
    if isinstance(count, ZeroModified):
        changed = count.base, {"p0": count.p0}
    elif isinstance(count, Modified):
        changed = count.tail.base, {"modify": count.head}
    elif isinstance(count, Truncated):
        changed = count.base, {"truncate": count.k}
    if changed:
        family, parameters = _parameters(changed[0])
        return family, parameters | changed[1]
    own = [field.name for field in fields(count) if not field.name.startswith("_")] if is_dataclass(count) else []
    return getattr(count, "title", "table").lower(), {name.rstrip("_"): getattr(count, name) for name in own}


def _converted(value: Any, run: Evaluation) -> Any:
    if isinstance(value, list | tuple):
        return [_converted(entry, run) for entry in value]
    if isinstance(value, Count):
        return CountView(value, run)
    return run.constant(value) if isinstance(value, fmpq) else value


def _one(run: Evaluation, value: Real | Callable[[], Real], *, data: bool = False) -> Callable[[], Number]:
    return lambda: run.constants(lambda: [value() if callable(value) else value], data=data)[0]


def _mean(mean: Callable[[], Real | None], run: Evaluation, subject: str) -> Callable[[], Number]:
    def finite() -> Real:
        value = mean()
        if value is None or is_infinite(value):
            raise NotOfferedError(f"the mean of {subject} is {'unknown' if value is None else 'infinite'}")
        return value

    return _one(run, finite)


def _severity(severity: Severity, size: int, run: Evaluation, stride: int = 1) -> Offers:
    """`severity` is the whole pmf if that ends, since a backward recursion starts from its last mass."""

    def masses(size: int) -> list[Real]:
        own, spread = severity.masses((size - 1) // stride + 1), padded([], size)
        spread[: len(own) * stride : stride] = own
        return spread

    def mean() -> Real | None:
        return None if (own := severity.mean()) is None else own * stride

    if (largest := severity.largest) is not None and (severity.listed or largest * stride < max(size, _WHOLE_SEVERITY)):
        size = largest * stride + 1
    return {
        "severity": lambda: run.constants(partial(masses, size)),
        "masses": lambda: lambda size: run.constants(partial(masses, size)),
        "severity_mean": _mean(mean, run, "the severity"),
    }


def _compound(model: Compound, run: Evaluation, stride: int = 1, upto: int | None = None) -> Offers:
    return {
        "count": partial(CountView, model.count, run),
        **_severity(model.severity, (model.upto if upto is None else upto) + 1, run, stride),
        "at_zero": _one(run, model.at_zero, data=True),
    }


def _sum(model: CompoundSum, run: Evaluation) -> Offers:
    def part(compound: Compound, stride: int) -> View:
        return View("a part of the sum", {"upto": lambda: model.upto, **_compound(compound, run, stride, model.upto)})

    return {"parts": lambda: [part(*each) for each in model.strided]}


def _individual(model: Individual, run: Evaluation) -> Offers:
    return {
        "policies": lambda: [Policy(run.constant(q), x, n) for x, classes in model.bands.items() for q, n in classes],
        "at_zero": _one(run, model.at_zero, data=True),
    }


def _creditrisk(model: CreditRisk, run: Evaluation) -> Offers:
    def sectors() -> Iterator[Sector]:
        for each in model.sectors:
            rates = run.constants(partial(each.banded, each.largest + 1, ONE))
            yield Sector(each.name, run.constant(each.variance), run.constant(each.alpha), rates)

    return {"sectors": lambda: list(sectors())}


def _ruin(model: Ruin | FiniteRuin, run: Evaluation) -> Offers:
    size = model.upto + 2 + (model.horizon if isinstance(model, FiniteRuin) else 0)
    offers = {
        "quantity": lambda: "survival" if model.survival else "ruin",
        "rho": _one(run, model.rho),
        **_severity(model.claims, size, run),
    }
    if isinstance(model, FiniteRuin):
        return offers | {
            "horizon": lambda: model.horizon,
            "period": lambda: run.constants(lambda: padded(model.period_pmf(size), size)),
        }
    return offers | {
        "bound": lambda: model.bound,
        "ladder": lambda: run.constants(lambda: padded(model.ladder()[0], model.upto + 1)),
        "ladder_tail": lambda: run.constants(lambda: model.ladder()[1][: model.upto + 1]),
    }


def _recurrence(model: Recurrence, run: Evaluation) -> Offers:
    def step(x: int) -> int:
        if x not in model.walk[len(model.initial) :]:
            raise ValueError(f"x = {x} is not a point that the recurrence computes")
        return model.walk.index(x)

    def source(x: int) -> Number:
        return run.constants(lambda: [model.source.at(model.walk[step(x)]) if model.source else ZERO])[0]

    return {
        "quantity": lambda: "solution",
        "walk": lambda: model.walk,
        "initial": lambda: dict(zip(model.walk, run.constants(model.initial_values, data=True), strict=False)),
        "coefficients": lambda: cache(lambda x: run.constants(partial(model.row, step(x)))),
        "source": lambda: source,
    }


def _transform(model: Transform, run: Evaluation) -> Offers:
    return {**_offers(model.distribution, run), "quantity": lambda: model.quantity}


def _moments(model: Moments, run: Evaluation) -> Offers:
    def offers(risk: Any) -> Offers:
        return {
            "count": partial(CountView, risk.claims, run),
            "severity_moments": lambda: run.constants(partial(risk.claim_moments, len(model.points))),
        }

    parts: Offers = {"parts": lambda: [View("a part of the sum", offers(risk)) for risk in model.risks]}
    return {"quantity": lambda: "moments", **(offers(model.risks[0]) if len(model.risks) == 1 else parts)}


_BY_KIND: dict[type[Problem], Callable[[Any, Evaluation], Offers]] = {
    Compound: _compound,
    CompoundSum: _sum,
    Individual: _individual,
    CreditRisk: _creditrisk,
    Ruin: _ruin,
    FiniteRuin: _ruin,
    Recurrence: _recurrence,
    Transform: _transform,
    Moments: _moments,
}
KINDS = {kind.kind: kind for kind in _BY_KIND}


def require_view(problem: Problem) -> None:
    """Refuse a kind of model that has nothing to offer to a function."""
    shown = problem.distribution if isinstance(problem, Transform) else problem
    if type(shown) not in _BY_KIND:
        kind = (
            f"the {problem.quantity} of an {shown.kind}" if isinstance(problem, Transform) else f"a {shown.kind} model"
        )
        raise InputError(f"a function of your own cannot be the method for {kind}. Audit it on the pmf.")


def _offers(problem: Problem, run: Evaluation) -> Offers:
    offers: Offers = {
        "kind": lambda: problem.kind,
        "quantity": lambda: "pmf",
        "points": lambda: problem.points,
        "upto": lambda: problem.points[-1],
    }
    if problem.money is not None:
        offers["step"] = _one(run, problem.money)
    if isinstance(problem, Distribution):
        offers["mean"] = _mean(problem.mean, run, "the total")
    return offers | _BY_KIND[type(problem)](problem, run)


def view_of(problem: Problem, run: Evaluation) -> View:
    return View(f"this {problem.kind} model", _offers(problem, run))
