"""What the `precision` fixture gives to a test."""

import hashlib
import math
import os
import re
from pathlib import Path
from typing import Any

from truedigits.algorithms.errors import InputError, quoted

from .baselines import Baseline, index_of
from .measurement import Key, Measurement, measured, name_of

DEFAULT_MARGIN = 1.5

_NEIGHBOURS = 10
_LONGEST_NAME = 80
_MEND = "If that is intended, run pytest with --precision-update."


class Precision:
    def __init__(self, test_file: Path, test: str, *, margin: object = None, update: bool = False) -> None:
        self._folder, self._test = test_file.with_suffix(".precision"), test
        self._margin, self._update = margin, update
        self._used: list[Path] = []
        self.created: list[Path] = []
        """The baselines that were missing."""

    def check(
        self,
        subject: Any,
        *,
        name: str | None = None,
        margin: float | None = None,
        reference: Any = None,
        **options: Any,
    ) -> Any:
        """Fail if the subject has lost more than `margin` digits since its baseline was written.

        The subject, `reference` and the options are those of `assert_digits`, and so is the result. `name` tells
        several checks in one test apart; without it they are numbered.
        """
        __tracebackhide__ = True
        allowed = _read_margin(self._margin if margin is None else margin)
        path = self._path(name)
        try:
            before = Baseline.read(path) if os.path.lexists(path) else None
        except InputError as error:
            raise AssertionError(str(error)) from None
        measurement = measured(subject, reference, options)
        measurement.require_sound()
        now = Baseline.of(measurement)
        if before is not None and not self._update:
            _compare(measurement, now, before, allowed, path)
        elif now != before:
            now.write(path)
            self.created += [] if self._update else [path]
        return measurement.result

    __call__ = check

    def _path(self, name: str | None) -> Path:
        suffix = name if name is not None else str(len(self._used) + 1) if self._used else None
        whole = self._test if suffix is None else f"{self._test}-{suffix}"
        stem = re.sub(r"[^A-Za-z0-9_-]+", "_", whole)[:_LONGEST_NAME].rstrip("_")
        if stem.lower() != whole:  # so that no two tests share a file, even where case does not count
            stem += "." + hashlib.sha256(whole.encode(errors="backslashreplace")).hexdigest()[:8]
        path = self._folder / f"{stem}.json"
        if path in self._used:
            raise InputError(f"name {quoted(suffix)} is used twice in this test. Give each check its own.")
        self._used.append(path)
        return path


def _read_margin(margin: Any) -> float:
    try:
        allowed = DEFAULT_MARGIN if margin is None else float(margin)
    except (TypeError, ValueError):
        allowed = math.nan
    if not 0 <= allowed < math.inf:
        raise InputError(f"the precision margin must be a number of digits from 0 up, not {quoted(margin)}.")
    return allowed


def _expected(before: Baseline, key: Key) -> float:
    """Return the digits that a baseline requires at a point.

    An error may be small by luck, which another CPU does not share. So a point counts with its worst neighbour.
    """
    at, index = key[0], index_of(key[1])
    near = [] if index is None else range(index - _NEIGHBOURS, index + _NEIGHBOURS + 1)
    return min([before.points[key], *(before.points.get((at, str(other)), math.inf) for other in near)])


def _compare(measurement: Measurement, now: Baseline, before: Baseline, margin: float, path: Path) -> None:
    __tracebackhide__ = True

    def fell(old: float, new: float) -> bool:
        return round(old - new, 6) > margin

    faults = [
        f"The {figure} digits fell from {old} to {new}."
        for figure, old, new in (("worst", before.worst, now.worst), ("RMS", before.rms, now.rms))
        if fell(old, new)
    ]
    dropped = [
        reading
        for reading in measurement.judged
        if reading.key in before.points
        and fell(before.points[reading.key], reading.digits)
        and fell(_expected(before, reading.key), round(reading.digits, 1))
    ]
    if dropped:
        faults.append(f"Digits fell at {measurement.share(dropped)}.")
    shown = sorted(dropped or (measurement.judged if faults else []), key=lambda reading: reading.digits)
    if faults:
        faults.append(f"The margin is {margin:g}.")
    if gone := [key for key in before.points if key not in now.points]:
        faults.append(f"{len(gone):,} of the baseline's points disappeared, first {name_of(gone[0])}.")
    if faults:
        raise measurement.failure(f"{' '.join(faults)}\nThe baseline is {path}. {_MEND}", shown, before.points)
