"""Whether a table's errors are those of a severity whose masses were found as differences in float64."""

from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from truedigits.algorithms.arithmetic import Floats, Hardware
from truedigits.algorithms.catalogue import REGISTRY
from truedigits.algorithms.compound.model import Compound
from truedigits.algorithms.distributions.counts.classical import Binomial
from truedigits.algorithms.errors import InputError
from truedigits.algorithms.numbers.reals import ONE, roughly

from ...harness.deadline import OutOfTime, within
from ...harness.progress import Progress
from .evidence import Diagnosis, Evidence

_SECONDS = 5
_WINDOWS = 12
_DECADES = 0.75


def differenced(e: Evidence) -> Diagnosis | None:
    """The same subtractions are repeated here. Their errors must have the table's size all along it."""
    model, found = e.problem, e.found
    if not (isinstance(model, Compound) and model.discretized) or len(e.wrong) < 4:
        return None
    if not found.errors.sizes[e.wrong].max() < -9:
        return None
    with suppress(InputError, OutOfTime), np.errstate(all="ignore"):
        expected = np.abs(within(_SECONDS, partial(_errors, model.until(int(found.x[-1]))), e.progress))[found.x]
        given, parts = np.abs(found.errors.over(0.0)), np.array_split(e.wrong, min(_WINDOWS, len(e.wrong) // 4))
        gaps = np.abs([np.log10(given[part].mean() / expected[part].mean()) for part in parts])
        if np.quantile(np.nan_to_num(gaps, nan=9.0, posinf=9.0), 0.7) < _DECADES:
            source = "limited mean" if model.severity.discretization == "unbiased" else "cdf"
            return Diagnosis(
                "cancellation",
                f"Cancellation in the severity, whose masses were found as differences of the {source}. The same "
                "subtractions in float64 leave errors of this size.",
                "Take the tail's masses from the survival function, or from its integral.",
            )
    return None


def _errors(model: Compound, _: Progress) -> Floats:
    """Return the pmf's errors to first order: those of the severity, spread by the other claims."""
    ar = Hardware(np.float64)
    masses = np.array(REGISTRY.solve_by_default(replace(model, count=Binomial(1, ONE)), ar), dtype=float)
    beyond = np.append(np.cumsum(masses[::-1])[::-1][1:], 0.0)
    if model.severity.discretization == "unbiased":
        excess = np.cumsum(beyond[::-1])[::-1]
        beyond_again = np.diff(excess[0] - np.append(excess, 0.0))
    else:
        beyond_again = 1 - (1 - beyond)
    errors: Floats = np.append(0.0, np.diff(beyond) - np.diff(beyond_again))
    if model.count.largest == 1:
        return errors
    claims = roughly(model.count.mean)
    pmf = np.array(REGISTRY.solve_by_default(model, ar), dtype=float)
    return np.asarray(np.convolve(errors * float(claims or 1), pmf)[: len(masses)], dtype=np.float64)
