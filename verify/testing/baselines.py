"""The baseline file. Users commit these, so every later release must read each version that was ever written."""

import json
import math
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from truedigits.algorithms.errors import InputError, located

from ..inputs.files import read_text
from ..reports.saving import write_atomically
from .measurement import Key, Measurement

FORMAT, VERSION = "truedigits-baseline", 1
_ROW = 20  # points on a line

_Digits = Annotated[float, Field(ge=0, allow_inf_nan=False)]


class _Row(BaseModel):
    model_config = ConfigDict(strict=True, extra="forbid")
    at: str = ""
    element: int | str = ""
    """If it is a number, the digits belong to it and to those that follow."""
    digits: Annotated[list[_Digits], Field(min_length=1)]


class _File(BaseModel):
    model_config = ConfigDict(strict=True, extra="forbid")
    format: str
    version: int
    worst: _Digits
    rms: _Digits
    count: int
    points: list[_Row]


@dataclass(frozen=True)
class Baseline:
    worst: float
    rms: float
    """The digits of the root mean square of the relative errors."""
    points: Mapping[Key, float]

    @classmethod
    def of(cls, measurement: Measurement) -> Self:
        digits = [reading.digits for reading in measurement.judged]
        worst = min(digits)
        rms = worst - math.log10(math.fsum(100 ** (worst - held) for held in digits) / len(digits)) / 2
        points: dict[Key, float] = {}
        for reading in () if measurement.sampled else measurement.judged:  # of two calls that look alike, the worse
            points[reading.key] = min(round(reading.digits, 1), points.get(reading.key, math.inf))
        return cls(round(worst, 1), round(rms, 1), points)

    @classmethod
    def read(cls, path: Path) -> Self:
        with located(f"{path}: "):
            try:
                document = json.loads(read_text(path))
            except (json.JSONDecodeError, RecursionError) as error:
                raise _damaged(f"it is not JSON ({error})") from None
            except InputError:
                raise
            except ValueError:
                raise _damaged("it holds a number that is too long") from None
            if not isinstance(document, dict) or document.get("format") != FORMAT:
                raise _damaged(f'it lacks "format": "{FORMAT}"')
            if type(version := document.get("version")) is int and version > VERSION:
                raise InputError(
                    f"the baseline has version {version}, and this truedigits reads {VERSION}. Upgrade it."
                )
            try:
                file = _File.model_validate(document)
            except ValidationError as error:
                fault = error.errors()[0]
                raise _damaged(f"{'.'.join(map(str, fault['loc']))}: {fault['msg'].lower()}") from None
            points = {
                (row.at, str(row.element + step) if isinstance(row.element, int) else row.element): digits
                for row in file.points
                for step, digits in enumerate(row.digits)
            }
            if file.version != VERSION:
                raise _damaged(f"there is no version {file.version}")
            if not file.count == len(points) == sum(len(row.digits) for row in file.points):
                raise _damaged(f"it should list {file.count:,} points, once each")
        return cls(file.worst, file.rms, points)

    def write(self, path: Path) -> None:
        head = {"format": FORMAT, "version": VERSION, "worst": self.worst, "rms": self.rms, "count": len(self.points)}
        lines = "".join(f" {json.dumps(key)}: {json.dumps(value)},\n" for key, value in head.items())
        rows = ",".join(f"\n  {json.dumps(row.model_dump(exclude_defaults=True))}" for row in self._rows())
        try:
            path.parent.mkdir(exist_ok=True)
        except OSError as error:
            raise InputError(f"{path.parent} cannot be created: {error.strerror}.") from error
        write_atomically(path, f'{{\n{lines} "points": [{rows}\n ]\n}}\n')

    def _rows(self) -> list[_Row]:
        rows: list[_Row] = []
        for (at, element), digits in self.points.items():
            index = index_of(element)
            last = rows[-1] if rows else None
            # A line starts at a multiple of its length, so that one more point does not move all the others.
            if last and index and index % _ROW and (last.at, last.element) == (at, index - len(last.digits)):
                last.digits.append(digits)
            else:
                rows.append(_Row(at=at, element=element if index is None else index, digits=[digits]))
        return rows


def index_of(element: str) -> int | None:
    try:
        return int(element) if str(int(element)) == element else None
    except ValueError:
        return None


def _damaged(reason: str) -> InputError:
    return InputError(f"the baseline is damaged: {reason}. Restore it, or delete it to have a new one written.")
