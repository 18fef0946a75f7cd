"""What the `precision` fixture gives to a test."""

import hashlib
import math
import os
import re
from pathlib import Path
from typing import Any

from truedigits.algorithms.errors import InputError, quoted
from truedigits.algorithms.text import counted

from ..harness.arguments import DEFAULT_MIN_DIGITS, check_digits
from .baselines import Baseline, index_of
from .measurement import Key, Measurement, measured, name_of, warn_of_namesakes

DEFAULT_MARGIN = 1.5

_NEIGHBOURS = 10
_LONGEST_NAME = 80
_MEND = "If that is intended, run pytest with --precision-update."


class Precision:
    def __init__(self, test_file: Path, test: str, *, margin: object = None, update: bool = False) -> None:
        self._folder, self._test = test_file.with_suffix(".precision"), test
        self._margin, self.update = margin, update
        self._used: list[Path] = []
        self.written: list[str] = []
        """Each baseline that was written, with its digits."""

    def check(
        self,
        subject: Any,
        *,
        name: str | None = None,
        margin: float | None = None,
        min_digits: int | None = None,
        reference: Any = None,
        **options: Any,
    ) -> Any:
        """Fail if the subject has lost more than `margin` digits since its baseline was written.

        The subject, `reference` and the options are those of `assert_digits`, and so is the result. `name` tells
        several checks in one test apart; without it they are numbered. With `min_digits`, a point that holds fewer
        fails whatever the baseline says, and no baseline is written.
        """
        __tracebackhide__ = True
        allowed = _read_margin(self._margin if margin is None else margin)
        floor = None if min_digits is None else check_digits("min_digits", min_digits, 0)
        path = self._path(name)
        warn_of_namesakes(subject, {"name": name, "margin": margin, "reference": reference})
        try:
            before = Baseline.read(path) if os.path.lexists(path) else None
        except InputError as error:
            raise AssertionError(str(error)) from None
        measurement = measured(subject, reference, options, floor)
        measurement.require_sound()
        measurement.require(floor or 0)
        now = Baseline.of(measurement)
        if before is not None and not self.update:
            _compare(measurement, now, before, allowed, path)
        elif now != before:
            now.write(path)
            self.written.append(f"{path}: {_described(measurement, now, before)}")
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


def _described(measurement: Measurement, now: Baseline, before: Baseline | None) -> str:
    worst = min(measurement.judged, key=lambda reading: reading.digits)
    place = f", at {name_of(worst.key)}" if any(worst.key) else ""
    text = f"{now.worst} digits at worst{place}, and {now.rms} RMS over {counted(len(measurement.judged), 'point')}."
    if before is not None:
        text += f" It had {before.worst} and {before.rms}."
    if now.worst < DEFAULT_MIN_DIGITS:
        text += " A baseline so low guards little: `min_digits` sets a floor."
    return text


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
