"""The distribution families that a model can name. A new family is one class and one line here."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cache, partial
from inspect import signature
from typing import Annotated, Any, TypeAlias, TypeVar, cast

from flint import arb, fmpq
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
from truedigits.algorithms.distributions.parameters import require
from truedigits.algorithms.distributions.severities import classical as continuous
from truedigits.algorithms.distributions.severities import derived, further, transformed_beta, transformed_gamma
from truedigits.algorithms.distributions.severities.algebraic import GamblersRuin, Linnik, MittagLeffler
from truedigits.algorithms.distributions.severities.base import Severity
from truedigits.algorithms.distributions.severities.composite import Irrational
from truedigits.algorithms.distributions.severities.law import Law
from truedigits.algorithms.errors import InputError, located, nearest
from truedigits.algorithms.numbers.expressions import Expression
from truedigits.algorithms.numbers.flint_state import working_precision
from truedigits.algorithms.numbers.literals import spelled
from truedigits.algorithms.numbers.precision import with_enough_bits
from truedigits.algorithms.numbers.reals import Real, all_settled

from ...numbers import evaluated, expression, nearest_rational, number
from ...schema import Number, Table, Whole, own_keys, validate
from . import algebraic, conventions, frequencies, sichel
from .installed import built, install
from .matching import root
from .names import family_name, without_zero_form

COUNTS: dict[str, Callable[..., Count]] = {
    "poisson": counts.Poisson,
    "binomial": counts.Binomial,
    "negbin": counts.NegativeBinomial,
    "geometric": counts.geometric,
    "bernoulli": frequencies.bernoulli,
    "discrete-uniform": frequencies.discrete_uniform,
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
    "delaporte": frequencies.delaporte,
    "poisson-shifted-inverse-gaussian": frequencies.poisson_shifted_inverse_gaussian,
    "sichel": sichel.sichel,
    "sichel-gamma": sichel.like_delaporte,
    "sichel-ig": sichel.like_shifted_inverse_gaussian,
    "neyman-a": frequencies.neyman_a,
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
CONTINUOUS: dict[str, Callable[..., Law]] = {
    "lognormal": continuous.Lognormal,
    "gamma": continuous.Gamma,
    "exponential": continuous.Exponential,
    "pareto": continuous.Pareto,
    "weibull": continuous.Weibull,
    "levy": continuous.Levy,
    "gpd": derived.gpd,
    "single-pareto": derived.single_pareto,
    "pareto2": derived.pareto2,
    "burr": transformed_beta.burr,
    "loglogistic": transformed_beta.loglogistic,
    "paralogistic": transformed_beta.paralogistic,
    "generalized-pareto": transformed_beta.beta_prime,
    "inverse-burr": transformed_beta.inverse_burr,
    "inverse-paralogistic": transformed_beta.inverse_paralogistic,
    "inverse-pareto": transformed_beta.inverse_pareto,
    "transformed-beta": transformed_beta.transformed_beta,
    "inverse-gamma": transformed_gamma.inverse_gamma,
    "inverse-weibull": transformed_gamma.inverse_weibull,
    "inverse-exponential": transformed_gamma.inverse_exponential,
    "transformed-gamma": transformed_gamma.transformed_gamma,
    "inverse-transformed-gamma": transformed_gamma.inverse_transformed_gamma,
    "normal": derived.normal,
    "inverse-gaussian": further.InverseGaussian,
    "beta": further.Beta,
    "uniform": derived.uniform,
}
_MOVED = ("single-pareto", "pareto2", "gpd", "uniform", "beta")
"""Their parameters place the ends of their support, which must be rational."""

__all__ = [
    "CONTINUOUS",
    "COUNTS",
    "SEVERITIES",
    "as_typed",
    "build_count",
    "build_family",
    "family_name",
    "install_families",
]

D = TypeVar("D")


@cache
def install_families() -> None:
    """Add those of installed packages. This waits for the first model, since such a package imports this one."""
    install(COUNTS, SEVERITIES, CONTINUOUS)


def build_family(name: str, build: Callable[..., D], data: Mapping[str, Any], taken: Iterable[str]) -> D:
    """Return a distribution from a table's keys, less those that the caller has `taken` for itself."""
    others = ["family", *taken]
    parameters = {key: value for key, value in data.items() if key not in others}
    conventions.refuse_clashes(name, parameters)
    parameters = conventions.with_scipy_scale(name, parameters)
    schema, known = _schema(build), [*others, *conventions.other_keys(name)]
    own = [info.alias for info in schema.model_fields.values()]
    converts = any(conventions.is_converted(name, key) for key in parameters)
    if not (converts or name in CONTINUOUS) or not all(key in own or key in known for key in parameters):
        unknown = {key: value for key, value in parameters.items() if key in own or key not in known}
        return built(name, build, dict(validate(schema, unknown, known, _hints(name, own, others, parameters))))
    formulas = {}
    for key, value in parameters.items():
        with located(f"{key} "):
            formulas[key] = expression(value)
            evaluated(partial(lambda formula: [formula.evaluate({})], formulas[key]), str(value))
    real = partial(_parameters, name, build, formulas)
    found = with_enough_bits(real, lambda values: all_settled(values.values(), 350), start=400, ceiling=4096)
    deferred = name in CONTINUOUS and name not in _MOVED and not all(isinstance(v, fmpq) for v in found.values())
    exact = {key: nearest_rational(value, None if deferred else f"{key} of {name}") for key, value in found.items()}
    family = built(name, build, dict(validate(schema, exact, known)))
    return cast(D, Irrational(cast(Callable[..., Law], build), real, as_typed(data, taken))) if deferred else family


def _parameters(name: str, build: Callable[..., Any], formulas: Mapping[str, Expression]) -> dict[str, Real]:
    typed = {key: formula.evaluate({}) for key, formula in formulas.items()}

    def unit_mean(values: dict[str, Real]) -> Real:
        build(**{key: nearest_rational(value, None) for key, value in values.items()})  # refuses what is out of range
        mean: Real = build(**values).mean()
        return mean

    return conventions.converted(name, typed, unit_mean)


def _hints(name: str, own: Sequence[str | None], others: Sequence[str], typed: Iterable[str]) -> dict[str, str]:
    """A key that is only spelt like another may mean something else, so only a slip in a longer word is mended."""
    keys = [*filter(None, own), *conventions.other_keys(name)]

    def misleads(key: str) -> bool:
        near = nearest(key, [*keys, *others])
        if not near:
            return False
        if near in keys:
            return abs(len(near) - len(key)) > 1 or min(len(near), len(key)) < 2
        return conventions.is_parameter(key)

    return dict.fromkeys(filter(misleads, map(str, typed)), f"{name} takes {', '.join(keys)}.")


def as_typed(data: Mapping[str, Any], taken: Iterable[str] = ()) -> str:
    """Return a family and its parameters as the user gave them."""
    others = {"family", *taken}
    listed = ", ".join(f"{key} = {_written(value)}" for key, value in data.items() if key not in others)
    return f"{data.get('family', 'count')}({listed})"


def _written(value: object) -> str:
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_written, value))}]"
    return spelled(value) if isinstance(value, fmpq) else str(value)


class _Modifiers(Table):
    truncate: Whole | None = None
    modify: list[Number] | None = None
    p0: Number | None = None


def build_count(data: Mapping[str, Any], taken: Iterable[str] = ()) -> Count:
    data = without_zero_form(data)
    others, keys = [*_Modifiers.model_fields, *taken], own_keys(_Modifiers, data)
    if "family" not in data and data.keys() & {"pmf", "values"}:
        count = build_family("a table", frequencies.listed if "pmf" in data else frequencies.by_values, data, others)
    else:
        name = family_name(data, COUNTS) if "family" in data or "mean" not in data else _by_dispersion(data)
        # Beside `shape` or `sigma`, a `mean` is that of the mixing law.
        if "mean" in data and keys.model_fields_set and not data.keys() & {"shape", "sigma"}:
            data = {**data, "mean": _mean_before(keys, data, lambda own: build_family(name, COUNTS[name], own, others))}
        count = build_family(name, COUNTS[name], data, others)
    if keys.modify is not None:
        if keys.truncate is not None or keys.p0 is not None:
            raise InputError("modify cannot stand beside `truncate` or `p0`. List all the first probabilities in it.")
        return truncated.Modified(truncated.Truncated(count, len(keys.modify)), tuple(keys.modify))
    if keys.truncate:
        count = truncated.Truncated(count, keys.truncate)
    return count if keys.p0 is None else ZeroModified(count, keys.p0)


def _mean_before(keys: _Modifiers, data: Mapping[str, Any], build: Callable[[Mapping[str, Any]], Count]) -> fmpq:
    """Return the mean of the plain count that has the typed mean once its P(N = 0) is set."""
    if keys.p0 is None or len(keys.model_fields_set) > 1 or data.keys() & {"variance", "sd", "cv"}:
        raise InputError(
            "mean may be that of the count before its first probabilities are changed, or after. Give the family's "
            "own parameters, such as `lambda`, for the first. The second is understood for a `mean` and `p0` alone."
        )
    with located("mean "):
        mean = number(data["mean"])
    require(0 <= keys.p0 < 1, "p0", keys.p0, "0 or more, and below 1")
    positive = mean / (1 - keys.p0)  # the mean, given that there is a claim
    require(positive > 1, "mean", mean, f"above 1 - p0, which is {spelled(1 - keys.p0)}")
    if not build({**data, "mean": positive}).can_be_zero:
        return positive

    def excess(plain: arb) -> arb:
        return plain - positive * (1 - build({**data, "mean": plain.fmpq()}).pmf(1)[0])

    with working_precision(400):
        return nearest_rational(root(excess, arb(positive).lower()), "the mean before p0")


def _by_dispersion(data: Mapping[str, Any]) -> str:
    """Return the family of Panjer's class that has a mean and a variance."""
    key = next((key for key in conventions.COUNT_SPREADS if key in data), None)
    if key is None:
        raise InputError("family is missing. Add it, or a `variance` beside the `mean`.")
    with located("mean "):
        mean = number(data["mean"])
    with located(f"{key} "):
        spread = number(data[key])
    require(mean > 0, "mean", mean, "greater than 0")
    variance = conventions.COUNT_SPREADS[key](spread, mean)
    return "poisson" if variance == mean else "negbin" if variance > mean else "binomial"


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
    tuple[int, ...]: Annotated[list[Whole], AfterValidator(tuple)],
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
