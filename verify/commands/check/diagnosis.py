"""The likely cause of wrong values, from the pattern of their errors. The sharpest patterns are tried first."""

import math
from collections.abc import Callable

import numpy as np

from truedigits.algorithms.interfaces import Distribution
from truedigits.algorithms.text import counted

from .differencing import differenced
from .evidence import Diagnosis, Evidence
from .judging import Logs
from .wrapping import wrapped_grid

_NEARLY_ALL = 0.99
_TINY = -30  # log10 of a value that some arithmetic in use might lose


UNEXPLAINED = Diagnosis(
    "unknown",
    "The errors fit no known numerical fault. The two systems may not be computing the same model.",
    "Compare the parameters and their conventions, the severity's discretisation and where it is cut off.",
)


def diagnose(evidence: Evidence, other_model: Callable[[Evidence], Diagnosis | None] = lambda _: None) -> Diagnosis:
    """A difference of model is looked for before arithmetic is blamed."""
    patterns: tuple[Callable[[Evidence], Diagnosis | None], ...] = (
        _amounts,
        _off_by_one,
        _cumulative,
        _underflow,
        other_model,
        _wrapped,
        _scaled,
        _zeros,
        _overflow,
        differenced,
        _noise_floor,
        _unstable,
        _leftovers,
        _isolated,
        _imprecise,
    )
    return next((diagnosis for pattern in patterns if (diagnosis := pattern(evidence))), UNEXPLAINED)


def _amounts(e: Evidence) -> Diagnosis | None:
    sizes = e.found.values.sizes
    large = ((sizes > 0.3) & (sizes < 15)).mean() > 0.5 and (e.found.values.signs >= 0).all()
    if (
        e.quantity not in ("pmf", "cdf", "survival")
        or not large
        or e.found.wrong.mean() < 0.9
        or _factor(e) is not None
    ):
        return None
    text = "Most values are far above 1, so they are no probabilities."
    return Diagnosis("amounts", text, "For simulated totals give --simulations N, and for VaRs add a column `level`.")


def _off_by_one(e: Evidence) -> Diagnosis | None:
    padded = Logs(*(np.pad(part, 1, constant_values=math.nan) for part in e.truths))
    if e.quantity in ("pmf", "cdf"):  # no total is below 0
        padded.signs[0], padded.sizes[0] = 0.0, -math.inf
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
    first = e.wrong[0]
    if e.quantity == "pmf" and first and not e.found.values.signs[first:].any():
        mass, x = e.found.values.over(0.0).sum(), e.found.x
        if mass < _NEARLY_ALL:  # no tolerance stops a recursion there
            last, truth = x[np.flatnonzero(e.found.values.signs).max(initial=0)], e.found.truths.over(0.0)[first]
            text = f"The table ends after P({last}), at a mass of {mass:.4g}. The true P({x[first]}) is {truth:.7g}."
            return Diagnosis("truncation", text, "Find out why that system gives zeros from there on.")
        return Diagnosis("truncation", "The wrong values are all zero: the calculation stopped early.", limits)
    text = "The wrong values are all zero: the calculation left them out, or set small values to zero."
    return Diagnosis("truncation", text, "Look for a threshold in that system, and in its export.")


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
        f"A noise floor, such as an FFT or a subtraction leaves. The absolute error {kind}, so the smaller values are "
        "noise.",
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
        if not wrong.any():
            continue
        first = int(np.argmax(wrong))
        later, third = order[wrong], max(1, int(wrong.sum()) // 3)
        if first < 2 or wrong[first:].mean() < 0.6:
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


def _is_rough(e: Evidence) -> bool:
    """Whether the relative errors jump from point to point."""
    return bool(np.median(np.abs(np.diff(e.relative[e.wrong], 2))) > 1e-3)


def _imprecise(e: Evidence) -> Diagnosis | None:
    # Rounding errors change sign. Slight errors that keep theirs are as likely another model's.
    if not _is_slight(e) or (np.count_nonzero(np.diff(e.found.errors.signs[e.wrong])) < 2 and not _is_rough(e)):
        return None
    return Diagnosis(
        "accumulation",
        "The errors are small and fit no pattern, as with too short an arithmetic or rounded inputs.",
        "Use more precision, and give both systems the same inputs to every digit.",
    )
