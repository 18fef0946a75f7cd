"""A float that carries its true value, and refuses to become a plain float again."""

import itertools
import math
import operator
import re
import sys
from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from typing import Any

import numpy as np
from flint import arb, fmpq

from truedigits.algorithms.numbers.reals import ZERO, ball

from .trace import CURRENT, Site, Trace, escape
from .truths import MISSING, OPERATIONS, Operation, Truth, exactly, order

FLOATS = (float, np.floating)
EXACT = (int, np.integer, np.bool_, Fraction)
COPY = OPERATIONS["positive"]
SIGNED = {"copysign": 1, "atan2": 0, "arctan2": 0}
"""The operations that see the sign of a zero, and in which operand."""

REMEMBERED = 3_000_000  # operations whose operands are kept for the blame; each takes about 300 bytes
_SHARED = 300_000
_STALE = "uses a float that an earlier call may have computed and kept, so that it is no input"
_FEW_DIGITS = re.compile(r"\.\d[efg%]$")
_LIMITS = (0.0, 1.0, -1.0, 2.0)  # what a function may be trusted to return exactly at infinity


def _binary(name: str, rounded: Callable[[Any, Any], Any]) -> tuple[Callable[..., Any], Callable[..., Any]]:
    operation, ufunc = OPERATIONS[name], getattr(np, name)

    def forward(self: "Traced", other: Any) -> Any:
        if type(other) is not Traced:
            if not isinstance(other, _SCALARS):
                return ufunc(self, other) if isinstance(other, _ARRAYS) and _takes_over(other) else NotImplemented
            other = lift(other)
        return apply(operation, rounded, self, other)

    def reflected(self: "Traced", other: Any) -> Any:
        if not isinstance(other, _SCALARS):
            return ufunc(other, self) if isinstance(other, _ARRAYS) else NotImplemented
        return apply(operation, rounded, lift(other), self)

    return forward, reflected


def _takes_over(other: Any) -> bool:
    return getattr(other, "__array_ufunc__", True) is not None


def _unary(name: str, rounded: Callable[[Any], Any]) -> Callable[["Traced"], Any]:
    return lambda self: apply(OPERATIONS[name], rounded, self)


def _comparison(holds: Callable[[Any, Any], Any]) -> Callable[["Traced", Any], Any]:
    def method(self: "Traced", other: Any) -> Any:
        if type(other) is not Traced:
            if isinstance(other, list | tuple) and isinstance(self.rounded, np.generic):
                return holds(np.asarray(other, object), self) if holds in (operator.eq, operator.ne) else NotImplemented
            if not isinstance(other, _SCALARS):
                return NotImplemented
            other = lift(other)
        by_floats, sign = holds(self.rounded, other.rounded), order(self.true, other.true)
        outcome = CURRENT.get().decide(bool(by_floats), None if sign is None else holds(sign, 0), "a comparison")
        return type(by_floats)(outcome)

    return method


def _integer(name: str, rounded: Callable[[Any], int]) -> Callable[["Traced"], int]:
    def method(self: "Traced") -> int:
        trace = CURRENT.get()
        if isinstance(self.true, float):
            return rounded(self.true)
        true = OPERATIONS[name].exact(self.true)
        by_floats = rounded(self.rounded) if math.isfinite(self.rounded) else None
        outcome = trace.decide(by_floats, int(true.p) if isinstance(true, fmpq) else None, "rounding to an integer")
        return rounded(self.rounded) if outcome is None else outcome

    return method


class Traced:
    """`rounded` is what the user's code holds at this step, in its own type; `true` is what it would hold exactly."""

    __slots__ = ("operands", "operation", "rounded", "serial", "site", "true")

    def __init__(
        self,
        rounded: Any,
        true: Truth,
        operation: Operation = COPY,
        operands: Sequence["Traced"] = (),
        site: Site | None = None,
        serial: int = 0,
    ) -> None:
        self.rounded, self.true = rounded, true
        self.operation, self.operands, self.site, self.serial = operation, operands, site, serial

    __add__, __radd__ = _binary("add", operator.add)
    __sub__, __rsub__ = _binary("subtract", operator.sub)
    __mul__, __rmul__ = _binary("multiply", operator.mul)
    __truediv__, __rtruediv__ = _binary("divide", operator.truediv)
    __floordiv__, __rfloordiv__ = _binary("floor_divide", operator.floordiv)
    __mod__, __rmod__ = _binary("remainder", operator.mod)
    __pow__, __rpow__ = _binary("power", operator.pow)
    __neg__, __abs__ = _unary("negative", operator.neg), _unary("absolute", abs)
    __lt__, __le__ = _comparison(operator.lt), _comparison(operator.le)
    __gt__, __ge__ = _comparison(operator.gt), _comparison(operator.ge)
    __eq__, __ne__ = _comparison(operator.eq), _comparison(operator.ne)
    __floor__, __ceil__ = _integer("floor", math.floor), _integer("ceil", math.ceil)
    __int__ = __trunc__ = _integer("trunc", int)
    _nearest = _integer("rint", round)
    __iter__ = None

    def __getitem__(self, key: Any) -> Any:
        """Index one of numpy's scalars, as if it were an array without axes."""
        if not isinstance(self.rounded, np.generic):
            raise TypeError("'float' object is not subscriptable")
        return CURRENT.get().hooks.callee(np.asarray)(self)[key]

    def __pos__(self) -> "Traced":
        return self

    conjugate = __copy__ = __pos__
    real = property(__pos__)
    imag = property(lambda self: lift(type(self.rounded)(0), believed=True))

    def __deepcopy__(self, memo: object) -> "Traced":
        return self

    def __bool__(self) -> bool:
        return bool(self != 0)

    def __divmod__(self, other: Any) -> tuple[Any, Any]:
        return self // other, self % other

    def __rdivmod__(self, other: Any) -> tuple[Any, Any]:
        return other // self, other % self

    def __round__(self, places: int | None = None) -> Any:
        return self._nearest() if places is None else apply(OPERATIONS["round"], round, self, lift(places))

    def is_integer(self) -> bool:
        return not isinstance(self.true, float) and bool(self == self // 1)

    @property
    def is_exact(self) -> bool:
        held = lift(self.rounded, believed=True).true
        return same_bits(held, self.true) if type(held) is type(self.true) is float else order(self.true, held) == 0

    def __hash__(self) -> int:
        trace = CURRENT.get()
        if self.is_exact:
            return hash(self.rounded)
        if not isinstance(self.true, fmpq):
            escape("uses a number that is known only by an enclosure as a key")
        trace.hashed = True
        return hash(self.rounded if trace.faithful else Fraction(int(self.true.p), int(self.true.q)))

    def __float__(self) -> float:
        if not CURRENT.get().is_message():
            escape("hands a number to compiled code that takes only plain floats, or formats it with `%`")
        return float(self.rounded)

    def _shown(self) -> Any:
        trace = CURRENT.get(None)
        documenting = sys._getframe(2).f_globals.get("__name__") == "inspect"  # as a dataclass does with its defaults
        if trace is not None and not documenting and not self.is_exact and not trace.is_message():
            escape("turns a rounded number into text")
        return self.rounded

    def __format__(self, spec: str) -> str:
        """A few digits may be written down, if they are those of the true value too."""
        trace = CURRENT.get(None)
        if trace is not None and _FEW_DIGITS.search(spec) and not self.is_exact and not trace.is_message():
            ends = float(arb(self.true).lower()), float(arb(self.true).upper())
            low, high = (
                format(math.nextafter(end, away), spec) for end, away in zip(ends, (-math.inf, math.inf), strict=True)
            )
            if low == high:
                return trace.decide(format(self.rounded, spec), low, "writing a number down")
        return format(self._shown(), spec)

    def __str__(self) -> str:
        return str(self._shown())

    def __repr__(self) -> str:
        return repr(self._shown())

    def __reduce__(self) -> Any:
        escape("pickles a number")

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        return CURRENT.get().call_ufunc(ufunc, method, *inputs, **options)


_SCALARS = (*EXACT, *FLOATS, complex, np.complexfloating)
_ARRAYS = (np.ndarray, list, tuple)
NUMBERS = (Traced, *_SCALARS)


class Unknown:
    """Stands for floats that were made before the call and are no inputs. Any use of them ends the run."""

    def __init__(self, reason: str = _STALE) -> None:
        self.reason = reason

    def __getattr__(self, *_: Any, **__: Any) -> Any:
        escape(self.reason)

    __lt__ = __le__ = __gt__ = __ge__ = __eq__ = __ne__ = __bool__ = __int__ = __float__ = __round__ = __getattr__
    __add__ = __radd__ = __sub__ = __rsub__ = __mul__ = __rmul__ = __truediv__ = __rtruediv__ = __getattr__
    __pow__ = __rpow__ = __matmul__ = __rmatmul__ = __neg__ = __abs__ = __iter__ = __call__ = __getattr__
    __getitem__ = __setitem__ = __len__ = __repr__ = __getattr__
    __hash__ = object.__hash__


def given(value: Any) -> Traced:
    """Return a literal or an input, which means its exact binary value."""
    return Traced(value, exactly(value))


def lift(value: Any, *, believed: bool = False) -> Traced:
    """Return an operand as a traced number. A plain float has no known history, and ends the run."""
    if type(value) is Traced:
        return value
    if isinstance(value, Fraction):
        return Traced(value, fmpq(value.numerator, value.denominator))
    if isinstance(value, EXACT):
        return Traced(value, fmpq(int(value)))
    if isinstance(value, np.ndarray) and value.ndim == 0:
        return lift(value[()])
    if isinstance(value, FLOATS):
        return given(value) if believed else escape("meets a float that was computed out of sight")
    escape(value.reason if isinstance(value, Unknown) else f"computes with a value of type {type(value).__name__}")


def apply(operation: Operation, function: Callable[..., Any], *operands: Traced) -> Traced:
    """Do one operation both ways. An exception that only the floats raise is a fork."""
    try:
        rounded = function(*[operand.rounded for operand in operands])
    except (ArithmeticError, ValueError, Warning) as error:
        trace, true = CURRENT.get(), _truth(operation, function, operands)
        if isinstance(true, float):
            raise
        if isinstance(true, arb) and not true.is_finite():
            trace.decide(True, None, f"whether `{operation.name}` is defined")
        trace.forked(f"`{operation.name}` raises {type(error).__name__} in floats only")
        rounded = math.inf if isinstance(error, OverflowError) else math.nan
        if trace.faithful:
            trace.failed_step = follow(operation, function, rounded, operands)
            raise
    return follow(operation, function, rounded, operands)


def follow(operation: Operation, function: Callable[..., Any], rounded: Any, operands: Sequence[Traced]) -> Traced:
    """Return the traced result of an operation whose float is already known."""
    true = _truth(operation, function, operands)
    if isinstance(rounded, complex):
        escape(f"gets a complex number from `{operation.name}` of real ones")
    return step(operation, rounded, true, operands)


def step(operation: Operation, rounded: Any, true: Truth, operands: Sequence[Traced]) -> Traced:
    """Return the traced result of an operation whose float and truth are both known."""
    trace = CURRENT.get()
    if type(true) is fmpq:
        if true.height_bits() > trace.rational_bits:
            true = arb(true) if trace.shared is None else _shared(trace.shared, arb, [true])
    elif (
        type(true) is float
        and not same_bits(rounded, true)
        and (not isinstance(rounded, np.generic) or rounded == -true)
    ):
        # Python would have raised. And which of two infinities is meant hangs on the sign of a zero.
        escape(f"`{operation.name}` gives {rounded} where its true value is {true}")
    if trace.choices is not None and (side := _side(operation, true, operands)) is not None:
        trace.choices.append(side)
    serial = counted(trace, 1, operation.cost)
    remembered = trace.remembers and serial < REMEMBERED
    return Traced(rounded, true, operation, operands if remembered else (), trace.site(), serial)


def many(
    rounded: Iterable[Any],
    truths: Iterable[Truth],
    operation: Operation = COPY,
    operands: Iterable[Sequence[Traced]] = itertools.repeat(()),
    site: Site | None = None,
    serial: int = 0,
) -> list[Traced]:
    """Return the numbers that one step makes for a whole array. This takes half the time of the constructor."""
    numbers, new = [], object.__new__
    for value, true, sources in zip(rounded, truths, operands, strict=False):
        number = new(Traced)
        number.rounded, number.true, number.operands = value, true, sources
        number.operation, number.site, number.serial = operation, site, serial
        numbers.append(number)
    return numbers


def counted(trace: Trace, operations: int, work: int = 0) -> int:
    """Count operations, and return the serial number of the last."""
    trace.work += work
    trace.operations = serial = trace.operations + operations
    if serial > trace.budget:
        escape("is in a loop that runs on far longer with true values than with floats")
    return serial


def _side(operation: Operation, true: Truth, operands: Sequence[Traced]) -> Any:
    """Return which smooth piece of an operation its operands lie in."""
    if operation.name in ("absolute", "fabs", "copysign"):
        return order(operands[0].true, ZERO)
    if operation.name in ("remainder", "fmod"):
        return str(OPERATIONS["floor_divide"].exact(operands[0].true, operands[1].true))
    if operation.kind == "choice":
        return [operand.true is true for operand in operands]
    return str(true) if operation.kind == "step" else None


def _truth(operation: Operation, function: Callable[..., Any], operands: Sequence[Traced]) -> Any:
    truths = [operand.true for operand in operands]
    try:
        if float in map(type, truths) and operation.kind != "choice" and operation is not COPY:
            return _at_infinity(operation, function, operands)
        if operation.name in SIGNED and (zero := operands[SIGNED[operation.name]]).rounded == 0 == zero.true:
            return _beside_zero(operation.name, int(math.copysign(1, zero.rounded)), truths)
        shared = CURRENT.get().shared
        return operation.exact(*truths) if shared is None else _shared(shared, operation.exact, truths)
    except (ArithmeticError, ValueError, TypeError):  # the user's handlers must not take these for their own
        escape(f"takes `{operation.name}` where it has no exact form")


def _shared(known: dict[Any, Any], exact: Callable[..., Any], truths: list[Any]) -> Any:
    """Return the very same ball as before for the same operands, so that the two are seen to be equal."""
    if exact is abs and type(truths[0]) is arb and not truths[0].contains(0):
        return truths[0] if truths[0] > 0 else _shared(known, operator.neg, truths)
    key = exact, *(true if type(true) is fmpq else (id(true),) for true in truths)
    if key in known:
        return known[key][0]
    result = exact(*truths)
    if type(result) is arb and len(known) < _SHARED:
        known[key] = result, truths  # which are kept so that no id is used again
        if exact is operator.neg:
            known[exact, (id(result),)] = truths[0], [result]
    return result


def _beside_zero(name: str, sign: int, truths: list[Any]) -> Any:
    """A true zero has no sign, so that of its float says from which side it is meant."""
    if name == "copysign":
        return sign * abs(truths[0])
    return ZERO if truths[1] > 0 else sign * arb.pi() if truths[1] < 0 else arb.nan()


def _at_infinity(operation: Operation, function: Callable[..., Any], operands: Sequence[Traced]) -> Truth:
    """Return the limit by the floats' own rules, if it is the same for all floats near the finite operands."""
    choices = [_stand_ins(operation, operand) for operand in operands]
    if not all(choices):
        return arb.nan()
    try:
        limit, *others = (float(function(*chosen)) for chosen in itertools.product(*choices))
    except (ArithmeticError, ValueError):
        return math.nan
    if not all(same_bits(limit, other) for other in others):
        return arb.nan()
    if math.isfinite(limit) and limit not in _LIMITS:
        if operation.name in ("atan", "arctan"):
            return arb.pi() / (2 if limit > 0 else -2)
        escape(f"takes `{operation.name}` of an infinite number")
    if limit != limit:
        return MISSING if any(operand.true is MISSING for operand in operands) else math.nan
    return exactly(limit)


def _stand_ins(operation: Operation, operand: Traced) -> list[Any]:
    """Return floats that act as an operand does next to an infinity. In a product only its sign matters."""
    true = operand.true
    if isinstance(true, float):
        return [np.float64(true)]
    if (sign := order(true, ZERO)) is None and not ball(true).is_finite():
        return []
    if operation.kind == "sum":
        return [np.float64(0)]
    if operand.is_exact:
        return [operand.rounded if isinstance(operand.rounded, EXACT) else np.float64(operand.rounded)]
    if operation.kind == "product":
        return [np.float64(value) for value in ((-1, 0, 1) if sign is None else (sign,))]
    return [np.nextafter(float(ball(true).lower()), -math.inf), np.nextafter(float(ball(true).upper()), math.inf)]


def same_bits(first: Any, second: Any) -> bool:
    return bool(first == second or (first != first and second != second))


def rerounded(value: Any, rounded: Any, operation: Operation = COPY) -> Traced:
    """Return the same true value with another float: after a cast, or a sum that was made in another order."""
    number = lift(value)
    if type(number.rounded) is type(rounded) and same_bits(number.rounded, rounded):
        return number
    if type(number.true) is float and same_bits(number.rounded, number.true) and not same_bits(rounded, number.true):
        escape(f"`{operation.name}` gives {rounded} where its exact form gives {number.true}")
    return step(operation, rounded, number.true, (number,))


def classify(name: str, number: Traced) -> bool:
    """Answer `isnan`, `isinf` or `isfinite`."""
    test, true = getattr(math, name), number.true
    by_truth = test(true) if isinstance(true, float) else None if order(true, true) is None else test(0.0)
    return bool(CURRENT.get().decide(test(number.rounded), by_truth, f"`{name}`"))
