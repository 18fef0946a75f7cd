"""The likely cause of wrong values, from the pattern of their errors. The sharpest patterns are tried first."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from truedigits.algorithms.arithmetic import Floats, Vector
from truedigits.algorithms.interfaces import Distribution, Problem
from truedigits.algorithms.quantities.tails.model import Transform
from truedigits.algorithms.text import counted

from ...harness.progress import Progress
from ...harness.run import log_sum
from .judging import Judgement, Logs
from .wrapping import wrapped_grid

_TINY = -30  # log10 of a value that some arithmetic in use might lose


class Diagnosis(NamedTuple):
    cause: str
    text: str
    cure: str


UNEXPLAINED = Diagnosis(
    "unknown",
    "The errors fit no known numerical fault. The two systems may not be computing the same model.",
    "Compare the parameters and their conventions, the severity's discretisation and where it is cut off.",
)


@dataclass(frozen=True)
class Evidence:
    problem: Problem
    found: Judgement
    truths: Logs
    """At all of the problem's points."""
    min_digits: int
    least_normal: float
    progress: Progress
    pmf: Logs | None = None
    """The true pmf, if the problem is that, its cdf or its survival function."""

    @property
    def quantity(self) -> str | None:
        if isinstance(self.problem, Transform):
            return self.problem.quantity
        return "pmf" if isinstance(self.problem, Distribution) else None

    @cached_property
    def wrong(self) -> Vector:
        return np.flatnonzero(self.found.wrong)

    @cached_property
    def relative(self) -> Floats:
        """log10 of the relative errors, kept finite."""
        with np.errstate(invalid="ignore"):
            errors = self.found.errors.sizes - self.found.truths.sizes
        return np.clip(np.nan_to_num(errors, nan=0.0, posinf=1e3, neginf=-40), -40, None)

    def explained_by(self, other: Logs, share: float, margin: float = -math.inf) -> bool:
        """Whether other true values would put this share of the wrong points right, and hardly any right one wrong.

        A point counts as put right only if its error was `margin` decades above what is tolerated.
        """
        found = self.found
        unit = np.maximum(np.maximum(found.values.sizes, other.sizes), -1e300)
        with np.errstate(all="ignore"):
            gap = np.log10(np.abs(found.values.over(unit) - other.over(unit))) + unit
            tolerated = log_sum(found.allowance, other.sizes - min(max(self.min_digits, 3), 9)) + 1e-6
            fits, plain = gap <= tolerated, ~(found.errors.sizes < tolerated + margin)
        known = ~np.isnan(other.sizes) & (found.points.counted | (found.points.status != "out-of-range"))
        telling = found.wrong & known & (found.values.signs != 0)
        mended, spoilt = (fits & plain & telling).sum(), (~fits & known & ~found.wrong).sum()
        return bool(mended >= max(2, share * telling.sum()) and spoilt <= mended / 20)


def diagnose(evidence: Evidence) -> Diagnosis:
    patterns: tuple[Callable[[Evidence], Diagnosis | None], ...] = (
        _off_by_one,
        _cumulative,
        _underflow,
        _wrapped,
        _scaled,
        _zeros,
        _overflow,
        _noise_floor,
        _unstable,
        _leftovers,
        _isolated,
        _imprecise,
    )
    return next((diagnosis for pattern in patterns if (diagnosis := pattern(evidence))), UNEXPLAINED)


def _off_by_one(e: Evidence) -> Diagnosis | None:
    padded = Logs(*(np.pad(part, 1, constant_values=math.nan) for part in e.truths))
    for shift, neighbour in ((-1, "x - 1"), (1, "x + 1")):
        shifted = padded.at(e.found.x - e.problem.points.start + 1 + shift)
        # In a short print, a model with a slightly different mean fits the neighbours here and there.
        if e.explained_by(shifted, 0.9) or e.explained_by(shifted, 0.1, margin=1.5):
            return Diagnosis(
                "off-by-one",
                f"An index off by one: the value given for x is the true value at {neighbour}.",
                f"{'Subtract 1 from' if shift < 0 else 'Add 1 to'} every x, and check again.",
            )
    return None


def _cumulative(e: Evidence) -> Diagnosis | None:
    if e.pmf is None:
        return None
    cdf = np.logaddexp.accumulate(e.pmf.sizes * math.log(10))
    tail = -np.expm1(cdf)
    candidates = {
        "pmf": e.pmf.sizes,
        "cdf": cdf / math.log(10),
        "survival": np.log10(np.where(tail > 1e-6, tail, math.nan)),
    }
    for name, sizes in candidates.items():
        if name != e.quantity and e.explained_by(Logs(np.isfinite(sizes) * 1.0, sizes).at(e.found.x), 0.5):
            text = f"These are {name} values, and the model is for {e.quantity} values."
            return Diagnosis("cumulative", text, f'Set `quantity = "{name}"` in it.')
    return None


def _underflow(e: Evidence) -> Diagnosis | None:
    """Diagnose a recursion whose first value underflowed.

    A start of zero leaves zeros. A subnormal start has lost digits, which leaves one factor on every value.
    """
    start = e.truths.sizes[np.isfinite(e.truths.sizes)][:1]
    zeros = e.found.values.signs[e.wrong] == 0
    if not len(start) or start[0] >= (_TINY if (e.found.values.signs == 0).all() else e.least_normal):
        return None
    survivors = e.found.values.signs[e.wrong[0] :] != 0
    subnormal = start[0] > e.least_normal - 17 and _factor(e) is not None
    if not (zeros.all() and not survivors.any()) and not subnormal:
        return None
    size = f"about 1e{round(start[0])}"
    return Diagnosis(
        "underflow",
        f"Underflow at the start. The first value, {size}, was too small to hold, and the rest are built on it.",
        "Carry a scale factor through the recursion, or split the count and convolve the parts.",
    )


def _wrapped(e: Evidence) -> Diagnosis | None:
    grid = wrapped_grid(e.problem, e.found, e.truths, e.progress) if isinstance(e.problem, Distribution) else None
    if grid is None:
        return None
    return Diagnosis(
        "wrap-around",
        f"Wrap-around (aliasing). An FFT of {grid:,} points was too short: the mass beyond its end has wrapped round "
        "and lies on these points.",
        "Lengthen the FFT until the mass beyond it is negligible, or tilt it.",
    )


def _factor(e: Evidence) -> float | None:
    """Return the one factor that takes the true values to the given ones, if there is one."""
    found = e.found
    usable = np.flatnonzero(found.wrong & np.isfinite(found.values.sizes) & np.isfinite(found.truths.sizes))
    if not len(usable):
        return None
    best = usable[np.argmax(found.values.sizes[usable])]
    shift = found.values.sizes[best] - found.truths.sizes[best]
    # The factor is only as sharp as the value that it was read from.
    sharpness = int(np.clip(found.values.sizes[best] - found.allowance[best] - 0.5, 3, 9))
    blunter = Evidence(e.problem, found, e.truths, min(sharpness, e.min_digits), e.least_normal, e.progress)
    fits = abs(shift) < 300 and blunter.explained_by(Logs(found.truths.signs, found.truths.sizes + shift), 0.8)
    return float(10**shift) if fits and abs(shift) > 10.0 ** -min(sharpness, e.min_digits) / 3 else None


def _scaled(e: Evidence) -> Diagnosis | None:
    if (factor := _factor(e)) is None:
        return None
    return Diagnosis(
        "scaled",
        f"Every value is {factor:.7g} times the true one, as after a wrong first value, a rescaling to sum to 1, "
        "or in other units.",
        "Find the factor's source, and check again.",
    )


def _zeros(e: Evidence) -> Diagnosis | None:
    limits = "Tighten its tolerance, or raise its limit on the number of steps."
    if e.quantity == "cdf" and len(e.wrong) > 1 and not e.found.values.sizes[e.wrong[0] :].any():
        return Diagnosis("truncation", "The cdf jumps to 1 and stays there: the calculation stopped early.", limits)
    if (e.found.values.signs[e.wrong] != 0).any() or len(e.wrong) < 2:
        return None
    if e.wrong[0] < np.argmax(e.found.values.signs != 0) and e.found.truths.sizes[e.wrong].max() < _TINY:
        return Diagnosis(
            "underflow",
            "Underflow at the start: the first values are zero, and the later ones right.",
            "This matters only if probabilities that small do.",
        )
    return Diagnosis(
        "truncation",
        "The wrong values are all zero: the calculation stopped early, or set small values to zero.",
        limits,
    )


def _overflow(e: Evidence) -> Diagnosis | None:
    sizes = e.found.values.sizes
    if (sizes[e.wrong[:: max(1, len(e.wrong) - 1)]] < math.inf).any():
        return None
    return Diagnosis(
        "overflow",
        "Overflow, or another invalid operation: the wrong values are infinite or not numbers.",
        "Work with logarithms or a scale factor.",
    )


def _noise_floor(e: Evidence) -> Diagnosis | None:
    """Diagnose an FFT, whose absolute errors wander about one level, unless tilting makes them rise steadily."""
    found = e.found
    noisy = np.flatnonzero(found.wrong & np.isfinite(found.errors.sizes) & (found.values.signs != 0))
    if len(noisy) < 4:
        return None
    sizes, x = found.errors.sizes[noisy], found.x[noisy]
    peak, length = e.truths.sizes[np.isfinite(e.truths.sizes)].max(initial=-math.inf), int(found.x[-1]) + 1
    slope = 0.0
    if np.subtract(*np.quantile(sizes, [0.9, 0.1])) > 2.5 or (len(noisy) > 20 and length & (length - 1) == 0):
        slope = float(np.polyfit(x, sizes, 1)[0]) if isinstance(e.problem, Distribution) else 0.0
    tilted = 2 < slope * length < 16
    level = sizes - (slope * x if tilted else 0)
    floor = float(np.median(level))
    if np.subtract(*np.quantile(level, [0.9, 0.1])) > 2.5 or not peak - 24 < floor < peak - 5:
        return None
    clean = ~found.wrong & (found.points.status == "ok") & np.isfinite(found.errors.sizes)
    if clean.any() and np.median((found.errors.sizes - (slope * found.x if tilted else 0))[clean]) < floor - 3:
        return None  # a floor lies under the right values too
    errors = Logs(found.errors.signs[noisy], level).over(floor)
    swings = np.count_nonzero(np.diff(np.sign(errors))) > 4 or np.median(np.abs(np.diff(errors))) > 0.02
    if not swings and e.quantity not in ("pmf", "cdf"):
        return Diagnosis(
            "cancellation",
            f"Cancellation. The error stays near 1e{round(floor)} while the values fall below it, as when a tail is "
            "found by subtraction.",
            "Sum the tail from its far end instead.",
        )
    kind = "rises steadily along x, as after tilting" if tilted else f"is near 1e{round(floor)} throughout"
    return Diagnosis(
        "noise-floor",
        f"An FFT noise floor. The absolute error {kind}, so the smaller values are noise.",
        "The large values can be trusted. For the tails, use a recursion.",
    )


def _unstable(e: Evidence) -> Diagnosis | None:
    """Diagnose an unstable recursion, in either direction: the error starts small, passes the limit and grows on."""
    found = e.found
    counts = np.flatnonzero(np.isin(found.points.status, ("ok", "lost", "rounded")) & (found.values.signs != 0))
    with np.errstate(invalid="ignore"):
        hidden = np.maximum(found.allowance - found.truths.sizes, -e.min_digits)
    for order in (counts,) if e.quantity in ("pmf", "cdf") else (counts, counts[::-1]):
        wrong, errors = found.wrong[order], e.relative[order]
        first = int(np.argmax(wrong))
        later, third = order[wrong], max(1, int(wrong.sum()) // 3)
        if not wrong.any() or first < 2 or wrong[first:].mean() < 0.6:
            continue
        absurd = (found.values.signs[later] * found.truths.signs[later] < 0).any()
        swings = absurd or np.count_nonzero(np.diff(found.errors.signs[later])) > 1
        gradual = errors[first] < hidden[order[first]] + (6 if absurd else 3)
        before = errors[:first].max() > errors[: max(2, first // 10)].max() + 3 and errors[first - 1] < errors[first]
        grows = np.median(e.relative[later[-third:]]) > np.median(e.relative[later[:third]]) + 0.5 or before
        # A pmf whose error keeps one sign has another severity, or one that was cut off.
        if gradual and grows and (swings or not isinstance(e.problem, Distribution)):
            return Diagnosis(
                "cancellation",
                "An unstable recursion. The first values are right, and then the error grows from step to step, as "
                "when terms of both signs cancel.",
                "Switch that system to a method that subtracts nothing.",
            )
    return None


def _leftovers(e: Evidence) -> Diagnosis | None:
    found = e.found
    if found.truths.signs[e.wrong].any() or not found.values.sizes[e.wrong].max() < e.truths.sizes.max() - 5:
        return None
    return Diagnosis(
        "cancellation",
        "An unstable recursion has left rounding errors where its terms should cancel to exactly 0.",
        "Switch that system to a method that subtracts nothing.",
    )


def _isolated(e: Evidence) -> Diagnosis | None:
    if len(e.wrong) > max(2, len(e.found.x) // 50) or 3 * len(e.wrong) > len(e.found.x) or _is_slight(e):
        return None
    return Diagnosis(
        "isolated",
        f"Only {counted(len(e.wrong), 'value')} among right ones, as after a slip in copying or editing.",
        "Export the table again.",
    )


def _is_slight(e: Evidence) -> bool:
    return bool(e.relative[e.wrong].max() < min(-3, 1 - e.min_digits / 2) and len(e.wrong) > 2)


def _imprecise(e: Evidence) -> Diagnosis | None:
    if not _is_slight(e):
        return None
    return Diagnosis(
        "accumulation",
        "The errors are small and fit no pattern, as with too short an arithmetic or rounded inputs.",
        "Use more precision, and give both systems the same inputs to every digit.",
    )
