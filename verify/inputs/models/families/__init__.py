"""The distribution families that a model can name. A new family is one class and one line here."""

from collections.abc import Callable, Iterable, Mapping
from functools import cache
from inspect import signature
from typing import Annotated, Any, TypeAlias, TypeVar

from flint import fmpq
from pydantic import AfterValidator, Field, PlainValidator, create_model

from truedigits.algorithms.compound.nested import Nested
from truedigits.algorithms.distributions.counts import classical as counts
from truedigits.algorithms.distributions.counts import (
    combined,
    extended,
    factorial,
    mixed_poisson,
    size_biased,
    sundt,
    tempered,
    truncated,
)
from truedigits.algorithms.distributions.counts.base import Count
from truedigits.algorithms.distributions.counts.zero_modified import ZeroModified
from truedigits.algorithms.distributions.parameters import require_positive
from truedigits.algorithms.distributions.severities import classical as continuous
from truedigits.algorithms.distributions.severities.algebraic import GamblersRuin, Linnik, MittagLeffler
from truedigits.algorithms.distributions.severities.base import Severity
from truedigits.algorithms.distributions.severities.continuous import Continuous
from truedigits.algorithms.errors import InputError, located, nearest, quoted, suggestion
from truedigits.algorithms.numbers.literals import rational

from ...schema import Number, Table, Whole, validate
from . import algebraic

COUNTS: dict[str, Callable[..., Count]] = {
    "poisson": counts.Poisson,
    "binomial": counts.Binomial,
    "negbin": counts.NegativeBinomial,
    "geometric": counts.geometric,
    "logarithmic": counts.Logarithmic,
    "ext-negbin": extended.ExtNegBin,
    "ext-log": extended.ext_log,
    "etnb": extended.etnb,
    "poisson-tempered-stable": tempered.PoissonTemperedStable,
    "poisson-levy": mixed_poisson.poisson_levy,
    "poisson-inverse-gamma": mixed_poisson.poisson_inverse_gamma,
    "poisson-inverse-gaussian": mixed_poisson.poisson_inverse_gaussian,
    "poisson-gig": mixed_poisson.PoissonGIG,
    "poisson-half-integer-gig": mixed_poisson.poisson_half_integer_gig,
    "poisson-reciprocal-gig": mixed_poisson.poisson_reciprocal_gig,
    "poisson-gamma": mixed_poisson.poisson_gamma,
    "poisson-beta": size_biased.PoissonBeta,
    "negbin-beta": size_biased.NegBinBeta,
    "negbin-gamma": size_biased.NegBinGamma,
    "negative-hypergeometric": size_biased.NegativeHypergeometric,
    "laplace-haag": size_biased.LaplaceHaag,
    "sum": combined.CountSum,
    "mixture": combined.Mixture,
    "combination": combined.Combination,
    "fixed": counts.fixed,
    "compound": Nested,
    "sundt": sundt.Sundt,
    "schroeter": sundt.schroeter,
    "poisson-lognormal": factorial.PoissonLognormal,
    "euler": factorial.euler,
    "generalized-euler": factorial.GeneralizedEuler,
    "d-finite": algebraic.d_finite,
}
SEVERITIES: dict[str, Callable[..., Severity]] = {
    "phase-type": algebraic.phase_type,
    "mittag-leffler": MittagLeffler,
    "linnik": Linnik,
    "gamblers-ruin": GamblersRuin,
    "algebraic": algebraic.algebraic,
}
CONTINUOUS: dict[str, Callable[..., Continuous]] = {
    "lognormal": continuous.Lognormal,
    "gamma": continuous.Gamma,
    "exponential": continuous.Exponential,
    "pareto": continuous.Pareto,
    "weibull": continuous.Weibull,
    "levy": continuous.Levy,
}
# Other names in common use. `rate` and `lambda` are 1 / scale.
_SYNONYMS = {
    "gamma": {"alpha": "shape", "theta": "scale", "rate": "scale"},
    "exponential": {"mean": "scale", "theta": "scale", "rate": "scale", "lambda": "scale"},
    "pareto": {"alpha": "shape", "theta": "scale"},
    "weibull": {"tau": "shape", "theta": "scale"},
    "levy": {"sigma": "scale"},
    "poisson-levy": {"scale": "sigma"},
    "poisson-inverse-gamma": {"alpha": "shape", "beta": "scale"},
    "poisson-inverse-gaussian": {"mean": "mu"},
}

D = TypeVar("D")


def family_name(data: Mapping[str, Any], choices: Iterable[str]) -> str:
    names = list(choices)
    if "family" not in data:
        for key in data:
            if nearest(str(key), ["family"]):
                raise InputError(f"{quoted(key)[1:-1]} is an unknown key. Did you mean `family`?")
        raise InputError(f"family is missing. Choose from {', '.join(names)}.")
    name = str(data["family"]).strip().lower()
    if name in names:
        return name
    if name.startswith("zero"):
        raise InputError(f"family {quoted(name)} is unknown. Name the plain family, and set `p0` (0 truncates it).")
    raise InputError(f"family {quoted(name)} is unknown. {suggestion(name.replace('negative', 'neg'), names)}")


def build_family(name: str, build: Callable[..., D], data: Mapping[str, Any], taken: Iterable[str]) -> D:
    """Return a distribution from a table's keys, less those that the caller has `taken` for itself."""
    others = ["family", *taken]
    parameters = {key: value for key, value in data.items() if key not in others}
    synonyms = _SYNONYMS.get(name, {})
    for synonym, key in synonyms.items():
        if synonym in parameters:
            if key in parameters:
                raise InputError(f"{synonym} and {key} are the same parameter. Give only one.")
            with located(f"{synonym} "):
                value = rational(parameters.pop(synonym))
            require_positive(**{synonym: value})
            parameters[key] = 1 / value if synonym in ("rate", "lambda") else value
    return build(**dict(validate(_schema(build), parameters, [*others, *synonyms])))


class _Modifiers(Table):
    truncate: Whole | None = None
    modify: list[Number] | None = None
    p0: Number | None = None


def build_count(data: Mapping[str, Any], taken: Iterable[str] = ()) -> Count:
    name = family_name(data, COUNTS)
    count = build_family(name, COUNTS[name], data, [*_Modifiers.model_fields, *taken])
    keys = validate(_Modifiers, {key: data[key] for key in _Modifiers.model_fields if key in data})
    if keys.modify is not None:
        if keys.truncate is not None or keys.p0 is not None:
            raise InputError("modify cannot stand beside `truncate` or `p0`. List all the first probabilities in it.")
        return truncated.Modified(truncated.Truncated(count, len(keys.modify)), tuple(keys.modify))
    if keys.truncate:
        count = truncated.Truncated(count, keys.truncate)
    return count if keys.p0 is None else ZeroModified(count, keys.p0)


def _nested_count(table: object) -> Count:
    if not isinstance(table, Mapping):
        raise InputError('must be a table, such as {family = "poisson", lambda = 2}.')
    with located("is at fault: "):
        return build_count(table)


_Nested: TypeAlias = Annotated[Count, PlainValidator(_nested_count)]
_PARAMETER_TYPES: dict[object, object] = {
    int: Whole,
    int | None: Whole,
    fmpq: Number,
    fmpq | None: Number,
    str: str,
    tuple[fmpq, ...]: Annotated[list[Number], AfterValidator(tuple)],
    Count: _Nested,
    tuple[Count, ...]: Annotated[list[_Nested], AfterValidator(tuple)],
}


@cache
def _schema(build: Callable[..., object]) -> type[Table]:
    fields: dict[str, Any] = {
        name: (
            _PARAMETER_TYPES.get(parameter.annotation, Any),
            Field(... if parameter.default is parameter.empty else parameter.default, alias=name.rstrip("_")),
        )
        for name, parameter in signature(build).parameters.items()
    }
    return create_model("Parameters", __base__=Table, **fields)
