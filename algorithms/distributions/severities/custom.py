"""A claim size given by the user's own survival function."""

from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from itertools import islice, pairwise

from flint import arb, fmpq

from ...errors import InputError
from ...numbers.expressions import Expression
from ...numbers.reals import ONE, ZERO, Real, is_zero, roughly
from .composite import Floored
from .law import Law

_OCTAVES = 70
_SAMPLES = 8  # in an octave
_MOST_PIECES = 3000
_NEAR, _FAR = fmpq(1, 2**400), fmpq(2**1000)


def custom(text: str, formula: Expression) -> Law:
    """Return the law, or refuse a formula that is no survival function. What it lacks of 1 at 0 is an atom there."""
    try:
        start = roughly(lambda: formula.evaluate({"x": ZERO}))
    except ZeroDivisionError:
        start = arb.nan()
    law = Custom(text, formula, has_atom=0 < start < 1)
    roughly(law.validate)
    return Floored(law, law.chances, law.describe()) if law.has_atom else law


@dataclass(frozen=True)
class Custom(Law):
    text: str
    formula: Expression = field(repr=False)
    has_atom: bool = False
    """Whether the formula starts below 1. It is then divided by its value at 0."""

    @property
    def start(self) -> Real:
        return self.formula.evaluate({"x": ZERO}) if self.has_atom else ONE

    def chances(self) -> tuple[Real, Real]:
        return 1 - self.start, self.start

    def describe(self) -> str:
        return f"P(X > x) = {self.text}"

    @property
    def premise(self) -> str:
        return (
            f"The survival function was searched for a rise between x = 2^-{_OCTAVES} and 2^{_OCTAVES}, and none was "
            "found. That it has none, and no jump, is taken on trust."
        )

    def survival(self, x: fmpq) -> Real:
        return self.formula.evaluate({"x": x}) / self.start

    @cached_property
    def smallest(self) -> fmpq:
        return roughly(lambda: self._edge(ONE, fmpq(1, 2**_OCTAVES), fmpq(2**_OCTAVES))) or ZERO

    @cached_property
    def largest(self) -> fmpq | None:
        return roughly(lambda: self._edge(ZERO, fmpq(2**_OCTAVES), ZERO))

    def _edge(self, value: fmpq, inside: fmpq, outside: fmpq) -> fmpq | None:
        """Return where the formula leaves the exact value that it has at `inside`: a simple fraction, if one fits."""
        if not is_zero(self.survival(inside) - value):
            return None
        for _ in range(3 * _OCTAVES):
            middle = (inside + outside) / 2
            inside, outside = (middle, outside) if is_zero(self.survival(middle) - value) else (inside, middle)
        simple = fmpq(*Fraction(int(inside.p), int(inside.q)).limit_denominator(10**15).as_integer_ratio())
        fits = (
            simple and min(inside, outside) <= simple <= max(inside, outside) and is_zero(self.survival(simple) - value)
        )
        return simple if fits else inside

    def validate(self) -> None:
        points = [fmpq(2) ** k * (1 + fmpq(j, _SAMPLES)) for k in range(-_OCTAVES, _OCTAVES) for j in range(_SAMPLES)]
        values = {x: self._checked(x) for x in (_NEAR, *points, _FAR)}
        for (a, first), (b, second) in pairwise(values.items()):
            if first < second:
                raise _rises(a, b)
        if not values[_NEAR] > 1 - 1e-9:
            raise InputError(
                f"survival starts near {float(values[_NEAR]):.6g}, and has another value or none at x = 0. "
                "Write it so that it has that value there."
            )
        if not values[_FAR] < 1e-3:
            raise InputError(f"survival must fall to 0, and is still {float(values[_FAR]):.6g} at x = 1e301.")
        self._search([(a, b) for a, b in pairwise(points[:: _SAMPLES // 2]) if values[a] > 1e-100])

    def _checked(self, x: fmpq) -> arb:
        try:
            value = arb(self.survival(x))
        except ZeroDivisionError:
            value = arb.nan()
        if value < 0 or value > 1 or not value.is_finite():
            found = f"is {float(value * self.start):.6g}" if value.is_finite() else "has no value"
            raise InputError(f"survival {found} at x = {float(x):.6g}. Keep it between 0 and 1, as with min and max.")
        return value

    def _search(self, todo: list[tuple[fmpq, fmpq]]) -> None:
        """Halve the intervals on which the density is not proved to be positive, widest first."""
        for a, b in islice(todo, _MOST_PIECES):
            polynomial, error = self.density_near((a + b) / 2, (b - a) / 2, 2)
            if polynomial[0] < 0:
                raise _rises(a, b)
            if not polynomial[0] >= abs(polynomial[1]) + error:
                todo += [(a, (a + b) / 2), ((a + b) / 2, b)]


def _rises(low: fmpq, high: fmpq) -> InputError:
    return InputError(
        f"survival rises between x = {float(low):.6g} and {float(high):.6g}. It must be P(X > x), not "
        "the cdf or density."
    )
