"""SciPy's compiled solvers in several unknowns. The truth is the root or the optimum that is near their answer.

Newton's method goes on from that answer until its steps vanish. That is no proof, so the reference is only agreed.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from flint import arb, arb_mat

from truedigits.algorithms.numbers.flint_state import current_precision

from ..arrays import array_of, as_array, floats_of, listed
from ..numbers import Traced
from ..trace import CURRENT, escape, followed
from .forms import Rule, Rules, as_the_user_calls, computed, in_truth, on_floats, unfollowed
from .solvers import extra, plain_function

Vector = list[arb]
Field = Callable[[Vector], Vector]
_STEPS = 30
_ACTIVE = 1e-7  # how near a bound or a constraint the solver's answer is taken to lie on it
_COMPILED = ("l-bfgs-b", "slsqp", "tnc")


def _field(f: Rule, args: Any = ()) -> Field:
    """Return a function of an array as a function of exact points."""

    def values(point: Vector) -> Vector:
        x = array_of(
            (Traced(np.float64(float(z)), z.fmpq() if z.is_exact() else z) for z in point), np.empty(len(point))
        )
        return [arb(cell.true) for cell in listed(followed(f)(x, *extra(args)))]

    return values


def _slopes(f: Field, point: Vector) -> Any:
    """Return the Jacobian by central differences, with an allowance for their error of the second order."""
    small, columns = arb((1, -current_precision() // 3)), []
    for i, z in enumerate(point):
        h = ((abs(z) + 2.0**-30) * small).mid()
        up, down = (z + h).mid(), (z - h).mid()
        above, below = (f([*point[:i], end, *point[i + 1 :]]) for end in (up, down))
        columns.append(
            [(a - b) / (up - down) * arb(1, small * small * 2**20) for a, b in zip(above, below, strict=True)]
        )
    return arb_mat(columns).transpose()


def _root(name: str, f: Field, floats: list[float], checked: int) -> Vector:
    """Return the root near a point. Its first `checked` components are the solver's answer, and may not move far."""
    point, bits = [arb(z) for z in floats], current_precision()
    CURRENT.get().agreed = True
    CURRENT.get().hooks.findings.notes.add(
        f"The truth of `{name}` is the solution near its answer, so its tolerance counts as error. There may be others."
    )
    for _ in range(_STEPS if point else 0):
        moves = _slopes(f, point).mid().solve(arb_mat(len(point), 1, f(point)), nonstop=True).entries()
        if not all(move.is_finite() for move in moves):
            break
        point = [(z - move).mid() for z, move in zip(point, moves, strict=True)]
        floors = [abs(z) / 2 ** (2 * bits // 3 - 24) for z in point]
        if all(abs(m.mid()) <= 16 * m.rad() + floor for m, floor in zip(moves, floors, strict=True)):
            if all(
                math.isclose(z, x, rel_tol=0.1, abs_tol=1e-3) for z, x in zip(point[:checked], floats, strict=False)
            ):
                return [
                    z + arb(0, (4 * abs(m) + floor).abs_upper())
                    for z, m, floor in zip(point, moves, floors, strict=True)
                ]
            break
    return escape(f"calls `{name}`, and no simple solution was found near its answer") if point else []


def _fsolve(function: Rule, func: Rule, x0: Any, args: Any = (), fprime: Any = None, *rest: Any, **options: Any) -> Any:
    if any(rest[:1]) or options.get("full_output"):
        unfollowed("fsolve", "`full_output`")
    floats = on_floats(
        function, plain_function(func, args), x0, (), fprime and plain_function(fprime, args), *rest, **options
    )
    with in_truth("fsolve"):
        truths = _root("fsolve", _field(func, args), floats.tolist(), len(floats))
    return computed("fsolve", truths, floats, x0)


def _curve_fit(function: Rule, f: Rule, xdata: Any, ydata: Any, p0: Any = None, **options: Any) -> Any:
    if options.keys() - {"maxfev", "ftol", "xtol", "gtol", "bounds", "method", "max_nfev"}:
        unfollowed("curve_fit", "weights or other such options")
    best, covariance = on_floats(function, as_the_user_calls(f), xdata, ydata, p0, **options)
    x, y = as_array(xdata), as_array(ydata)
    errors = _field(lambda parameters: followed(f)(x, *parameters) - y)

    def gradient(point: Vector) -> Vector:
        return list((arb_mat([errors(point)]) * _slopes(errors, point)).entries())

    with in_truth("curve_fit"):
        truths = _root("curve_fit", gradient, best.tolist(), len(best))
        low, high = (np.broadcast_to(end, best.shape) for end in floats_of(options.get("bounds", (-np.inf, np.inf))))
        if not all(a < z < b for a, z, b in zip(low.tolist(), truths, high.tolist(), strict=True)):
            unfollowed("curve_fit", "a bound that holds the fit back")
        slopes, squares = _slopes(errors, truths), sum((e * e for e in errors(truths)), arb(0))
        spread = (slopes.transpose() * slopes).inv(nonstop=True) * squares / (y.size - len(best))
    return computed("curve_fit", truths, best, y), computed("curve_fit", spread.entries(), covariance, y)


def _minimize(function: Rule, fun: Rule, x0: Any, args: Any = (), method: Any = None, **options: Any) -> Any:
    """Solve the conditions of Karush, Kuhn and Tucker, for the bounds and constraints on which the answer lies."""
    bounds, constraints = options.get("bounds"), options.pop("constraints", ())
    constraints = [constraints] if isinstance(constraints, dict) or hasattr(constraints, "lb") else list(constraints)
    if (method is None and bounds is None and not constraints) or (
        method is not None and str(method).lower() not in _COMPILED
    ):
        return CURRENT.get().hooks.copy_of(function)(fun, x0, args, method, constraints=constraints, **options)
    if (
        options.keys() - {"bounds", "options", "tol"}
        or hasattr(bounds, "lb")
        or not all(type(c) is dict for c in constraints)
    ):
        unfollowed("minimize", "derivatives, a callback, or objects for bounds or constraints")
    plain = [{"type": c["type"], "fun": plain_function(c["fun"], c.get("args", ()))} for c in constraints]
    if any("jac" in c for c in constraints):
        unfollowed("minimize", "derivatives")
    real = on_floats(function, plain_function(fun, args), x0, (), method, constraints=plain, **options)
    with in_truth("minimize"):
        point = _optimum(_field(fun, args), real.x, bounds, constraints, plain)
        value = _field(fun, args)(point)
    result = CURRENT.get().hooks.adopt(real)
    result["x"], result["fun"] = computed("minimize", point, real.x, x0), computed("minimize", value, real.fun, x0)
    return result


def _optimum(objective: Field, floats: Any, bounds: Any, constraints: list[Any], plain: list[Any]) -> Vector:
    fixed: dict[int, tuple[arb, int]] = {}
    for i, pair in enumerate(bounds if bounds is not None else ()):
        for end, side in zip(pair, (1, -1), strict=True):
            if end is not None and abs(floats[i] - floats_of(end)) <= _ACTIVE:
                fixed[i] = arb(listed(end)[0].true), side
    free = [i for i in range(len(floats)) if i not in fixed]
    fields = [_field(c["fun"], c.get("args", ())) for c in constraints]
    kinds = [(c["type"], abs(z) <= _ACTIVE) for c in plain for z in np.atleast_1d(c["fun"](floats))]
    active = [k for k, (kind, holds) in enumerate(kinds) if kind == "eq" or holds]

    def whole(unknowns: Vector) -> Vector:
        return [fixed[i][0] if i in fixed else unknowns[free.index(i)] for i in range(len(floats))]

    def limits(point: Vector) -> Vector:
        return [z for field in fields for z in field(point)]

    def gradient(unknowns: Vector) -> Vector:
        def lagrangian(point: Vector) -> Vector:
            values = limits(point)
            return [
                objective(point)[0] - sum(w * values[k] for w, k in zip(unknowns[len(free) :], active, strict=True))
            ]

        return list(_slopes(lagrangian, whole(unknowns)).entries())

    def conditions(unknowns: Vector) -> Vector:
        slopes, values = gradient(unknowns), limits(whole(unknowns))
        return [slopes[i] for i in free] + [values[k] for k in active]

    found = _root("minimize", conditions, [floats[i].item() for i in free] + [1.0] * len(active), len(free))
    point, slopes, weights = (
        whole(found),
        gradient([z.mid() for z in found]),
        dict(zip(active, found[len(free) :], strict=True)),
    )
    margins = [slopes[i] * side for i, (_, side) in fixed.items()]
    margins += [weights.get(k, z) for k, z in enumerate(limits(point)) if kinds[k][0] != "eq"]
    for i in free if bounds is not None else ():
        ends = zip(bounds[i], (1, -1), strict=True)
        margins += [(point[i] - arb(floats_of(end))) * side for end, side in ends if end is not None]
    if not all(margin > 0 for margin in margins):
        escape("calls `minimize`, and the optimum does not lie on the same bounds as its answer")
    for i in () if active else free:
        centre, step = [z.mid() for z in point], arb((1, -20)) * (1 + abs(point[i].mid()))
        if any(
            objective([*centre[:i], centre[i] + s, *centre[i + 1 :]])[0] < objective(centre)[0] for s in (step, -step)
        ):
            escape("calls `minimize`, whose answer is a stationary point but no minimum")
    return point


RULES: Rules = {"scipy.optimize": {"fsolve": _fsolve, "curve_fit": _curve_fit, "minimize": _minimize}}
