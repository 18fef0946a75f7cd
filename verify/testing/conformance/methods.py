"""A method, on every model that it accepts: it is right or it refuses, and it hides no sum from the harness."""

import operator
from collections.abc import Callable, Iterable, Sequence
from contextlib import AbstractContextManager, nullcontext, suppress
from decimal import Decimal
from functools import partial
from typing import Any

import numpy as np
from flint import arb, fmpq

from truedigits.algorithms.arithmetic import Arithmetic, Ball, Exact, named_arithmetic
from truedigits.algorithms.catalogue import REGISTRY
from truedigits.algorithms.compound.model import Compound
from truedigits.algorithms.errors import InputError, quoted, suggestion
from truedigits.algorithms.interfaces import Method, Problem, Rank
from truedigits.algorithms.numbers.flint_state import exclusive
from truedigits.algorithms.numbers.mpf import Mpf, to_mpf
from truedigits.algorithms.numbers.reals import Real

from ...commands.choice import as_installed, install_methods
from ...harness.reference import Demand, certify
from ...harness.run import MethodError, Run
from ...inputs.models import ModelSource, load_model
from .agreement import mp, numbers, require

ARITHMETICS = ("float64", "float32", "binary:80", "decimal:25", "mp:60", "ball:60")
_MOST_CLAIMS = 5000

_CLAIMS = {"pmf": ["0.1", "0.5", "0.4"]}
_COUNTS: list[dict[str, Any]] = [
    {"family": "poisson", "lambda": "1.5"},
    {"family": "poisson", "lambda": 0},
    {"family": "poisson", "lambda": 2, "p0": "0.3"},
    {"family": "binomial", "n": 3, "p": "0.3"},
    {"family": "negbin", "alpha": "2.5", "p": "0.9"},
    {"family": "logarithmic", "q": "0.4"},
]
_SEVERITIES = [_CLAIMS, {"pmf": [0, 0, "0.5", 0, "0.5"]}, {"family": "lognormal", "mu": 0, "sigma": 1, "step": "0.5"}]
SAMPLES: list[dict[str, Any]] = [
    *({"count": count, "severity": severity, "upto": 7} for count in _COUNTS for severity in _SEVERITIES),
    *({"ruin": {"rho": "0.5", **keys}, "severity": _CLAIMS, "upto": 7} for keys in ({}, {"horizon": 4})),
    {"recurrence": {"coefficients": ["2 * x", "1/3"], "initial": {0: 1, 1: "exp(1)"}, "source": "1 / x"}, "upto": 7},
]


@exclusive
def check_method(method: str | Method[Any] | Callable[..., Any], models: Iterable[ModelSource] | None = None) -> None:
    """Run a method in every arithmetic, on each model that it accepts. It must accept one at least.

    Args:
        method: The name of an installed method, or what its entry point would name: a function or a `Method`.
        models: Small ones, with an `upto` near 10. By default, some compounds, ruin models and a recurrence.
    """
    install_methods()
    if isinstance(method, str):
        versions = [each for each in REGISTRY.methods if each.name == method]
    else:
        versions = as_installed(method.name if isinstance(method, Method) else getattr(method, "__name__", "?"), method)
    if not versions:
        raise InputError(f"method {quoted(method)} is unknown. {suggestion(str(method), _names())}")
    accepted = False
    for source in SAMPLES if models is None else models:
        problem = load_model(source).problem
        for version in versions:
            if isinstance(problem, version.solves) and version.objection(problem) is None:
                accepted |= check_values(version, problem, truth_of(problem))
                check_signs(version, problem)
    require(accepted, f"`{versions[0].name}` accepts none of the models. Give some that it does.")


def _names() -> list[str]:
    return list(dict.fromkeys(method.name for method in REGISTRY.methods))


def truth_of(problem: Problem) -> list[Mpf]:
    """Return the defining sum in mpmath for a compound, and otherwise the reference."""
    if isinstance(problem, Compound):
        size, terms = problem.upto + 1, 70
        claims = numbers(partial(problem.severity.masses, size))
        if claims == [1]:
            return [mp.one, *[mp.zero] * problem.upto]
        while terms < _MOST_CLAIMS:
            total, power, count = [mp.zero] * size, [mp.one], numbers(partial(problem.count.pmf, terms))
            for probability in count:
                total[: len(power)] = (sum_ + probability * mass for sum_, mass in zip(total, power, strict=False))
                power = np.convolve(np.array(power), np.array(claims))[:size].tolist()
            if (1 - mp.fsum(count)) * mp.fsum(power) <= 1e-30 * max(total):  # a bound on the terms left out
                return total
            terms *= 4
    reference = certify(problem, Demand.of(Ball(50)))
    require(reference.label != "unresolved", f"There is no reference for {problem.describe()}.")
    return [to_mpf(mp, ball) for ball in reference.balls]


def check_values(method: Method[Any], problem: Problem, truth: Sequence[Mpf]) -> bool:
    """Return whether the method ran. Only one that is kept for comparison may refuse the floating-point arithmetics."""
    subject, ran = f"On {problem.describe()}, `{method.name}`", []
    # Rounding costs the short arithmetics their digits, and aliasing costs an FFT its own in any.
    # An unstable recurrence is run the further into a tail the more digits it has, and so gains none.
    exempt = method.approximation == "aliasing" or (method.name == "d-finite" and problem.underlying)
    for ar in *map(named_arithmetic, ARITHMETICS), Exact(budget=10**6):
        try:
            values = method.run(problem, ar)
        except MethodError as error:
            raise AssertionError(f"On {problem.describe()}: {error}") from None
        except InputError:
            continue
        ran.append(ar.name)
        require(len(values) == len(problem.points), f"{subject} returns {len(values)} values in {ar.name}.")
        if ar.capacity >= 40 and not exempt:
            for x, value, true in zip(problem.points, values, truth, strict=True):
                own = mp.mpf(str(ar.to_decimal(value)).replace("Infinity", "inf").lower())
                gives = f"gives {mp.nstr(own, 30)} at x = {x} in {ar.name}, where the truth is {mp.nstr(true, 30)}"
                require(abs(own - true) <= 1e-25 * max(map(abs, truth)), f"{subject} {gives}.")
    holds = ran[:5] == list(ARITHMETICS[:5]) or (method.rank == Rank.CLASSICAL and not ran)
    require(holds, f"{subject} must run in every floating-point arithmetic, and runs in {', '.join(ran) or 'none'}.")
    return bool(ran)


def check_signs(method: Method[Any], problem: Problem) -> None:
    """A binomial's coefficient (n j - (x - j)) p f(j) is exempt: the kernel takes it as one number."""
    subject = f"On {problem.describe()}, `{method.name}`"
    with suppress(InputError):
        run = Run(problem, method, _Watching())
        require(run.observed, f"{subject} does its work where the harness cannot see it.")
        if run.account is None:  # a plain function's operations are all seen
            _Watched.cancelled = False
            method.run(problem, _Watching())
            in_a_coefficient = "Binomial" in problem.describe() and run.recursions
            hidden = _Watched.cancelled and not (run.mixed_signs or in_a_coefficient)
            require(not hidden, f"{subject} adds terms of opposite sign outside `solve`, `convolve` and `add`.")


class _Watched(float):
    """A float that tells whenever two of opposite sign are added."""

    cancelled = False

    def _combined(self, other: Any, combine: Callable[[float, float], float], sign: int) -> Any:
        if isinstance(other, np.ndarray):
            return NotImplemented
        _Watched.cancelled |= sign * float(self) * float(other) < 0
        return _Watched(combine(float(self), float(other)))

    def __add__(self, other: Any) -> Any:
        return self._combined(other, operator.add, 1)

    def __sub__(self, other: Any) -> Any:
        return self._combined(other, operator.sub, -1)

    def __rsub__(self, other: Any) -> Any:
        return -self + other

    def __mul__(self, other: Any) -> Any:
        return self._combined(other, operator.mul, 0)

    def __truediv__(self, other: Any) -> Any:
        return self._combined(other, operator.truediv, 0)

    def __neg__(self) -> "_Watched":
        return _Watched(-float(self))

    __radd__, __rmul__ = __add__, __mul__


class _Watching(Arithmetic[_Watched]):
    name, bits, capacity, unit_roundoff, kernel = "watching", 53, 15, fmpq(1, 2**53), "plain"

    def active(self) -> AbstractContextManager[Any]:
        return nullcontext()

    def round(self, value: Real) -> _Watched:
        return _Watched(arb(value))

    def to_ball(self, value: _Watched) -> arb:
        return arb(float(value))

    def to_decimal(self, value: _Watched) -> Decimal:
        return Decimal(float(value))
