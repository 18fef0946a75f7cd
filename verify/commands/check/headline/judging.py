"""The verdict on each headline figure."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import cached_property
from typing import Any

from ....harness.gaps import Gap
from ....harness.risk import level_label
from ....harness.sampling import Interval
from .bases import Basis, Truth
from .figures import Figure

_NOISE = 1e-9  # what the sums and the cut-off tail of a careful system in float64 may cost a figure
_FLOAT = 1e-15
_SIZEABLE = 0.01
_SHARP = 2e-6  # a bracket this narrow confirms all that a check asks for by default


@dataclass(frozen=True)
class Judged:
    figure: Figure
    basis: Basis
    tolerance: Decimal | None
    simulated: bool

    @property
    def truth(self) -> Truth | None:
        return self.basis.truths.get(self.figure[:2])

    @property
    def interval(self) -> Interval | None:
        return self.basis.intervals.get(self.figure[:2])

    @cached_property
    def passed(self) -> bool | None:
        """A figure passes if it is near enough to all of its bracket, and fails if it is to none of it."""
        if (truth := self.truth) is None:
            return None
        value, width = float(self.figure.value), truth.upper - truth.lower if truth.upper > truth.lower else 0.0
        if self._is_too_short:
            return None
        near = [self._within(value, (end, end)) for end in (truth.lower, truth.upper)]
        if self.simulated and self.interval:
            inside = all(near) or self._within(value, self.interval)
            blurred = 2 * width > self.interval[1] - self.interval[0] + 1e-3 * abs(value) or math.isinf(width)
            return inside and (None if blurred else True)
        if all(near):
            return True
        if self._within(value, (truth.lower, truth.upper)):
            return True if self.tolerance is None and width <= _SHARP * truth.lower else None
        return None if self.simulated else False

    @property
    def _is_too_short(self) -> bool:
        """Whether the figure is printed as 0 where a true one, which is not 0, would be as well."""
        small = self.truth is not None and 0 < self.truth.lower <= float(self.figure.allowance)
        return small and not self.figure.value and not self.simulated and self.tolerance is None

    @property
    def is_coarse(self) -> bool:
        """Whether it passes a sizeable error only because it is printed so short."""
        if not self.passed or abs(self.error or 0) <= _SIZEABLE or (self.tolerance is not None and not self.simulated):
            return False
        return not replace(self, figure=self.figure._replace(allowance=Decimal(0))).passed

    def _within(self, value: float, ends: Interval) -> bool:
        def slack(true: float) -> float:
            size, printed = abs(true) if math.isfinite(true) else 0.0, float(self.figure.allowance)
            if self.tolerance is None:
                return printed + _NOISE * size
            return (float(self.tolerance) + _FLOAT) * size + (printed if self.simulated else 0.0)

        return math.isfinite(value) and ends[0] - slack(ends[0]) <= value <= ends[1] + slack(ends[1])

    @cached_property
    def conventions(self) -> list[str]:
        """What else the figure fits. Under a simulation, each gets the figure's own relative range."""
        value, own = float(self.figure.value), float(self.truth.best or 0) if self.truth else 0.0
        found = []
        for name, other in self.basis.conventions(*self.figure[:2]):
            ends = other, other
            if self.interval and own:
                scale = other / own if "less" not in name else 1.0
                ends = other + (self.interval[0] - own) * scale, other + (self.interval[1] - own) * scale
            if self._within(value, ends) and not (self.simulated and ("point" in name or ends[1] > 1.5 * ends[0])):
                found.append(name)
        if self.tolerance is None and not self.simulated and 0 < own - value < 2 * float(self.figure.allowance):
            found.append("the figure cut off instead of rounded")
        zeros = len(text := f"{value:.0f}") - len(text.rstrip("0"))
        if not self.simulated and value % 1 == 0 and 1 < zeros < len(text) - 1 and abs(value - own) <= 10**zeros / 2:
            found.append("the figure rounded to its last digit that is not 0")
        return list(dict.fromkeys(found))

    @property
    def error(self) -> float | None:
        if self.truth is None or self.truth.best is None or not self.truth.best.is_finite():
            return None
        value, true = float(self.figure.value), float(self.truth.best)
        return value / true - 1 if true else 0.0 if value == 0 else math.copysign(math.inf, value)

    @property
    def remark(self) -> str:
        if self.truth is None:
            return "the model gives no such figure"
        if self._is_too_short:
            return "printed too short to tell"
        if self.passed is None and self.basis.name == "lattice" and self.truth.best is None:
            return "beyond the points that could be computed"
        if self.passed is None:
            return "no sampling range is known" if self.simulated and not self.interval else "the bracket is too wide"
        if self.passed:
            exact = self._within(float(self.figure.value), (self.truth.lower, self.truth.upper))
            return "" if exact else "noise"
        # A simulation's range is wide enough for one figure to fit by chance, so only the diagnosis speaks of those.
        return "bias" if self.simulated else "".join(f"fits {name}" for name in self.conventions[:1])

    def row(self) -> dict[str, Any]:
        figure, error = self.figure, self.error
        status = "unresolved" if self.passed is None else "ok"
        ends = [Decimal(f"{end:.8g}") for end in self.interval] if self.interval else [None, None]
        return {
            "measure": figure.measure,
            "level": level_label(figure.level),
            "value": figure.value,
            "reference": self.truth and self.truth.best,
            "digits": None if error is None else int(min(15.0, max(0.0, -math.log10(abs(error) or _FLOAT) + 1e-9))),
            "status": "infinite" if self.truth and math.isinf(self.truth.lower) else status,
            **self.basis.gaps.get(figure[:2], Gap("")).columns,
            "relative_error": None if error is None else Decimal(f"{error:.6g}"),
            "passed": self.passed,
            "sampling_lower": ends[0],
            "sampling_upper": ends[1],
            "remark": self.remark,
            "judged_against": self.basis.name,
        }


def judged(figures: Sequence[Figure], basis: Basis, tolerance: Decimal | None, *, simulated: bool) -> list[Judged]:
    return [Judged(figure, basis, tolerance, simulated) for figure in _in_model_units(figures, basis)]


def _in_model_units(figures: Sequence[Figure], basis: Basis) -> Sequence[Figure]:
    """Apply the thousands or millions that the headings name, unless the model is in that unit too."""
    ratios = [
        float(truth.best / abs(figure.value)) / 10 ** (figure.multiple / 2)
        for figure in figures
        if figure.multiple and figure.value and (truth := basis.truths.get(figure[:2])) and truth.best
    ]
    if 2 * sum(ratio > 1 for ratio in ratios) < len(ratios):
        return [figure._replace(multiple=0) for figure in figures]
    return [f._replace(value=f.value.scaleb(f.multiple), allowance=f.allowance.scaleb(f.multiple)) for f in figures]


def shared_conventions(verdicts: Sequence[Judged]) -> dict[str, str]:
    """Return a convention for each measure that fails, provided that it fits every figure of that measure."""
    found = {}
    for measure in dict.fromkeys(each.figure.measure for each in verdicts if each.passed is False):
        alike = [each for each in verdicts if each.figure.measure == measure]
        failed = next(each for each in alike if each.passed is False)

        def fits(name: str, each: Judged) -> bool:
            return name in each.conventions or (bool(each.passed) and name.startswith("the figure"))

        if (name := next((n for n in failed.conventions if all(fits(n, each) for each in alike)), None)) is None:
            return {}
        found[measure] = name
    return found


def misfit(verdicts: Sequence[Judged]) -> tuple[int, bool, float]:
    """Return what ranks one basis against another."""
    errors = (min(abs(each.error), 1.0) for each in verdicts if each.error is not None)
    missed = sum(not each.passed for each in verdicts)
    explained = bool(shared_conventions(verdicts))
    return min(missed, 1) if explained else missed, not explained and bool(missed), sum(errors) if missed else 0.0
