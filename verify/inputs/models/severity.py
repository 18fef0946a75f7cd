"""The [severity] table: a claim size, the terms on it, and its lattice."""

from collections.abc import Mapping
from itertools import pairwise
from typing import Any, Literal

from flint import fmpq

from truedigits.algorithms.distributions.parameters import require, require_positive
from truedigits.algorithms.distributions.severities.base import Severity
from truedigits.algorithms.distributions.severities.composite import Mixed, Tabulated, parts_of
from truedigits.algorithms.distributions.severities.custom import custom
from truedigits.algorithms.distributions.severities.cut import Cut, Remainder
from truedigits.algorithms.distributions.severities.derived import histogram
from truedigits.algorithms.distributions.severities.discretized import Discretized
from truedigits.algorithms.distributions.severities.lattice import Shifted
from truedigits.algorithms.distributions.severities.law import Law
from truedigits.algorithms.distributions.severities.phases import phase_type
from truedigits.algorithms.errors import InputError, located
from truedigits.algorithms.limits import POINTS
from truedigits.algorithms.numbers import expressions
from truedigits.algorithms.numbers.literals import common_measure, spelled
from truedigits.algorithms.numbers.reals import ONE, ZERO, is_zero, roughly

from ..numbers import expression, whole_distribution
from ..schema import CHOSEN_RULE, Context, Number, Table, Whole, own_keys, validate
from .claims import ClaimsKeys, observed_claims
from .data import TableKeys, short_table
from .families import CONTINUOUS, COUNTS, SEVERITIES, build_count, build_family, conventions, family_name
from .families.names import KEYWORDS
from .listed import ListedKeys, build_listed
from .terms import TERM_KEYS, End, given_between, with_terms
from .typed import note_family

_NEGLIGIBLE = 1e-20
_OWN_LATTICE = 4096  # points; a table of amounts that needs no more has a step of its own


class _Lattice(Table):
    step: Number | None = None
    discretize: Literal["rounding", "lower", "upper", "unbiased"] | None = None
    to: Number | None = None
    remainder: Remainder | None = None


class _Discrete(Table):
    shift: Whole = 0
    step: Number = ONE


class _Mixture(Table):
    weights: list[Number] | None = None
    relative_weights: list[Number] | None = None
    severities: list[dict[str, Any]]


class _Splice(_Mixture):
    breaks: list[End]


class _Phases(Table):
    initial: list[Number]
    rates: list[list[Number]]


class _Histogram(Table):
    breaks: list[Number]
    probabilities: list[Number]


class _Custom(Table):
    survival: str
    parameters: dict[str, Any] | None = None


LATTICE_KEYS = tuple(_Lattice.model_fields)
SHARED_KEYS = (*TERM_KEYS, *LATTICE_KEYS)


def build_severity(data: Mapping[str, Any], context: Context, default_rule: str = "rounding") -> tuple[Severity, fmpq]:
    """Return the claim size, and the money that one lattice step stands for."""
    if not is_on_lattice(data):
        return on_lattice(build_law(data, context), data, context, default_rule)
    severity, step = _discrete(data, context)
    if not data.keys() & {*TERM_KEYS, "to", "discretize"} - {"shift"} and not (_is_listed(data) and "shift" in data):
        return severity, step
    return on_lattice(_discrete_law(severity, step, data), {**data, "step": step}, context)


def build_law(data: Mapping[str, Any], context: Context) -> Law:
    """Return the claim size in money, after its terms and on no lattice."""
    if is_on_lattice(data):
        return _discrete_law(*_discrete(data, context), data)
    own = {key: value for key, value in data.items() if key not in SHARED_KEYS}
    if "family" not in data:
        if "claims" in data:
            return with_terms(observed_claims(validate(ClaimsKeys, own, SHARED_KEYS), context), data)
        return with_terms(short_table(validate(TableKeys, own, SHARED_KEYS)), data)
    name = _family(data)
    del own["family"]
    if name == "custom":
        law = _custom(validate(_Custom, own, SHARED_KEYS))
    elif name in ("mixture", "splice"):
        law = _mixed(validate(_Splice if name == "splice" else _Mixture, own, SHARED_KEYS), context)
    elif name == "continuous-phase-type":
        chain = validate(
            _Phases, {"initial" if key == "prob" else key: value for key, value in own.items()}, SHARED_KEYS
        )
        law = phase_type(whole_distribution("initial", chain.initial), chain.rates)
        note_family("severity", data, law, context, SHARED_KEYS)
    elif name == "histogram":
        bars = validate(_Histogram, own, SHARED_KEYS)
        law = histogram(tuple(bars.breaks), whole_distribution("probabilities", bars.probabilities))
    else:
        data = conventions.with_unit_scale(name, data, SHARED_KEYS)
        typed, data = data, conventions.with_shift(name, data)
        law = build_family(name, CONTINUOUS[name], data, SHARED_KEYS)
        moved = law if typed is data else with_terms(law, {"shift": data["shift"]})
        note_family("severity", typed, moved, context, SHARED_KEYS)
        _doubt_the_reading(name, law, data, context)
    return with_terms(law, data)


def _doubt_the_reading(name: str, law: Law, data: Mapping[str, Any], context: Context) -> None:
    if name == "exponential" and "theta" in data:
        context.warnings.append(
            "theta is taken for the mean claim, as in Klugman. In gemact it is the rate. Write `mean` or `rate`."
        )
    elif name == "beta" and "mean" in data and roughly(law.mean) < 1 < (law.largest or ONE):
        context.warnings.append(
            "The beta law's mean is taken as money. If it is a share of `scale`, rename that key `multiplier`."
        )
    elif name == "normal":
        _warn_of_negative_claims(law, data, context)


def _warn_of_negative_claims(law: Law, data: Mapping[str, Any], context: Context) -> None:
    if "shift" in data:
        raise InputError("shift would come after the normal law is cut at 0. Give the whole claim's `mean` and `sd`.")
    share = float(roughly(lambda: 1 - law.tail(ZERO)))
    if share > _NEGLIGIBLE and "above" not in data:
        context.warnings.append(
            f"The normal law is below 0 with probability {share:.2g}, and that is taken as a claim of 0. "
            "`above = 0` would leave such claims out."
        )


def is_on_lattice(data: Mapping[str, Any]) -> bool:
    """Whether the claim size is given in points, and not in money."""
    ways = [key for key in ("family", "pmf", "file", "amounts", "claims") if key in data]
    if len(ways) > 1 and ways != ["pmf", "file"]:
        raise InputError(
            f"{ways[0]} cannot stand beside `{ways[1]}`. Give only one of family, pmf, file, amounts and claims."
        )
    if "amounts" in data or "claims" in data or ("probabilities" in data and "family" not in data):
        return False
    if _is_listed(data):
        return True
    name = _family(data)
    return "counts" in data if name == "mixture" else name in (*COUNTS, *SEVERITIES)


def _is_listed(data: Mapping[str, Any]) -> bool:
    misspelt = "family" not in data and any(isinstance(value, list) for value in data.values())
    return "pmf" in data or "file" in data or not data or misspelt


def _family(data: Mapping[str, Any]) -> str:
    return family_name(data, [*CONTINUOUS, *KEYWORDS, *COUNTS, *SEVERITIES])


def _discrete(data: Mapping[str, Any], context: Context) -> tuple[Severity, fmpq]:
    if "multiplier" in data:
        raise InputError("multiplier is for a claim size in money. For one in points, `step` is the money of each.")
    if _is_listed(data):
        skipped = {*TERM_KEYS, "discretize", "to", *(["remainder"] if "to" in data else [])}
        listed = validate(ListedKeys, {key: value for key, value in data.items() if key not in skipped}, TERM_KEYS)
        require_positive(step=listed.step)
        return build_listed(listed, context), listed.step
    name, lattice = _family(data), own_keys(_Discrete, data)
    require_positive(step=lattice.step)
    taken = [key for key in SHARED_KEYS if key != "remainder" or "to" in data]
    if name in SEVERITIES:
        return build_family(name, SEVERITIES[name], data, [key for key in taken if key != "shift"]), lattice.step
    return Shifted(build_count(data, taken), lattice.shift), lattice.step


def _discrete_law(severity: Severity, step: fmpq, data: Mapping[str, Any]) -> Law:
    """A discrete family's shift is in points, and is already made."""
    if severity.listed is None:
        return with_terms(severity.in_money(step), {**data, "shift": 0})
    if severity.mean() is None:
        raise InputError(
            'remainder = "beyond" leaves part of the claims unknown, so no terms can apply. Choose another.'
        )
    amounts = [x * step for x in range(len(severity.listed))]
    return with_terms(Tabulated(amounts, severity.listed, severity.in_money(step).describe()), data)


def _custom(keys: _Custom) -> Law:
    named = {}
    for name, value in (keys.parameters or {}).items():
        with located(f"parameters.{name} "):
            named[name] = expression(value)
    with located("survival "):
        formula = expressions.parse_curve(keys.survival, named)
    given = "".join(f", {name} = {value}" for name, value in (keys.parameters or {}).items())
    return custom(keys.survival + given, formula)


def _weights(keys: _Mixture) -> tuple[fmpq, ...]:
    if not (size := len(keys.severities)):
        raise InputError("severities is empty. List at least one.")
    if keys.weights is not None and keys.relative_weights is not None:
        raise InputError("weights and relative_weights are the same parameter. Give only one.")
    key, given = (
        ("weights", keys.weights) if keys.relative_weights is None else ("relative_weights", keys.relative_weights)
    )
    if given is None and isinstance(keys, _Splice):
        raise InputError("weights is missing. Add it.")
    if given is not None and len(given) != size:
        raise InputError(f"{key} lists {len(given)} for {size} severities. Give one for each.")
    if keys.weights is not None:
        return whole_distribution(key, keys.weights)
    total = sum(map(abs, given := given or [ONE] * size), ZERO)
    return whole_distribution(key, [weight / (total or 1) for weight in given])


def _mixed(keys: _Mixture, context: Context) -> Law:
    """Each part of a splice is its law given that it lies between its two breaks."""
    weights, laws = _weights(keys), []
    for i, table in enumerate(keys.severities):
        with located(f"severities[{i}]."):
            lattice_keys = [key for key in LATTICE_KEYS if key in table]
            if idle := [key for key in lattice_keys if not (is_on_lattice(table) and key in ("step", "remainder"))]:
                raise InputError(f"{idle[0]} belongs to the whole claim size. Move it out of this part.")
            laws.append(build_law(table, context))
    if isinstance(keys, _Splice):
        ends = [*keys.breaks] if len(keys.breaks) == len(laws) + 1 else [None, *keys.breaks, None]
        rising = all(a is not None and (b is None or a < b) for a, b in pairwise(keys.breaks))
        if len(ends) != len(laws) + 1 or not rising or None in ends[1:-1]:
            raise InputError(f"breaks must list the {len(laws) - 1} rising amounts between the severities.")
        laws = [
            given_between(law, ends[i], ends[i + 1], f"breaks leave severities[{i}] no claim")
            for i, law in enumerate(laws)
        ]
    return Mixed(weights, tuple(laws))


def on_lattice(
    law: Law, data: Mapping[str, Any], context: Context, default_rule: str = "rounding"
) -> tuple[Severity, fmpq]:
    """Amounts from data keep their mean by default.

    Without a step, a few round ones get the lattice that holds them.
    """
    keys = own_keys(_Lattice, data)
    written = keys.step
    if written is not None:
        require_positive(step=written)
    elif not law.has_density and law.largest is not None:
        grain = common_measure(roughly(lambda: law.atoms(law.largest or ZERO, every=True).amounts)) or ONE
        written = grain if law.largest <= _OWN_LATTICE * grain else None
    on_own = written is not None and not law.has_density and not Discretized(law, written, CHOSEN_RULE).discretization
    step = written if written is not None and on_own else context.step(written)
    rule = keys.discretize or (default_rule if law.has_density else CHOSEN_RULE)
    if (context.lattice and context.lattice.forced) or (written is None and keys.discretize is None):
        rule = CHOSEN_RULE
    severity = Discretized(law, step, rule, provisional=written is None and context.lattice is None)
    if keys.to is None:
        if keys.remainder and not data.keys() & {"pmf", "coefficients", "file"}:
            raise InputError("remainder says what becomes of the claims above `to`, and there is none. Leave it out.")
        return severity, step
    if written is None:
        raise InputError(
            "to cuts a lattice, and there is no `step`. Add one, or cut the claims with `below` or `limit`."
        )
    require(keys.to > 0 and (keys.to / written).q == 1, "to", keys.to, f"a multiple of the step {spelled(written)}")
    POINTS.check(int((keys.to / step).floor()), f"to = {spelled(keys.to)}")
    cut = Cut(severity, (keys.to / step).floor() * step, keys.remainder or "beyond")
    if is_zero(roughly(lambda: law.tail(cut.end))):
        return severity, step
    if is_zero(roughly(lambda: parts_of(law).between(None, cut.end).mass())):
        raise InputError(f"to is {spelled(keys.to)}, and every claim is above it. Raise it.")
    if cut.remainder == "beyond":
        context.notes.append(
            f"The claims above {spelled(cut.end)} are taken to lie beyond every point computed, as in actuar. "
            'So the mean and TVaR on the lattice are unknown. `remainder = "last"` or `"normalize"` would give them.'
        )
    return cut, step
