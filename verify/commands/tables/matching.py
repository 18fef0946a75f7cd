"""One computed cell against its print."""

import re
from dataclasses import dataclass
from decimal import Decimal, localcontext
from typing import TypeAlias

from truedigits.algorithms.numbers.literals import decimal_context
from truedigits.reference import Cell, Erratum, Noise

from ...reports.formats import number_text

Computed: TypeAlias = Decimal | int | str | None
"""An int is a count, and text a verdict: both must equal the print. None is a value that the run did not give."""

WIDE = decimal_context(1000)
_PRINTED = re.compile(r"(1 - )?([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)")


@dataclass(frozen=True)
class _Print:
    number: Decimal
    complement: bool
    """Whether it is printed as 1 - number."""

    def comparable(self, computed: Decimal | int) -> Decimal:
        return WIDE.subtract(1, computed) if self.complement else Decimal(computed)

    @property
    def unit(self) -> Decimal:
        return Decimal((0, (1,), int(self.number.as_tuple().exponent)))


def _read(printed: str) -> _Print | None:
    match = _PRINTED.fullmatch(printed)
    return _Print(Decimal(match[2]), bool(match[1])) if match else None


def status(cell: Cell, computed: Computed) -> str:
    if isinstance(cell.exception, Noise):
        return "noise" if _meets(cell.printed, computed, cell.exception) else "mismatch"
    if isinstance(cell.exception, Erratum):
        confirmed = _matches(cell.exception.correct, computed) and not _matches(cell.printed, computed)
        return "erratum" if confirmed else "mismatch"
    return "match" if _matches(cell.printed, computed) else "mismatch"


def _matches(printed: str, computed: Computed) -> bool:
    target = _read(printed)
    if target is None or not isinstance(computed, Decimal):
        return computed is not None and str(computed) == printed
    if not computed.is_finite():
        return False
    with localcontext(WIDE):
        # A bare 0 or 1 is exact; one unit of it would let nearly anything pass.
        allowed = Decimal("1e-10") if printed in ("0", "1") else target.unit
        value = target.comparable(computed)
        return abs(value - target.number) <= 2 * allowed and abs(value.quantize(allowed) - target.number) <= allowed


def _meets(printed: str, computed: Computed, noise: Noise) -> bool:
    target = _read(printed)
    if target is None or not isinstance(computed, Decimal | int) or not Decimal(computed).is_finite():
        return False
    with localcontext(WIDE):
        value = target.comparable(computed)
        if noise.criterion == "distance":
            return abs(value - target.number) <= Decimal(noise.within)
        return bool(value) and abs(decimal_context(9).log10(abs(value / target.number))) <= Decimal(noise.within)


def shown(cell: Cell, computed: Computed) -> str | None:
    """Return a computed value in the print's form, with as many digits and at least five."""
    target = _read(cell.exception.correct if isinstance(cell.exception, Erratum) else cell.printed)
    if not isinstance(computed, Decimal):
        return None if computed is None else str(computed)
    if target is None or not computed.is_finite():
        return number_text(computed)
    rounded = decimal_context(max(5, len(target.number.as_tuple().digits))).plus(target.comparable(computed))
    return ("1 - " if target.complement else "") + (number_text(rounded) if rounded else "0")


def remark(cell: Cell) -> str | None:
    if isinstance(cell.exception, Erratum):
        return cell.exception.evidence
    if isinstance(cell.exception, Noise):
        noise = cell.exception
        criterion = f"{noise.within} decades in magnitude" if noise.criterion == "magnitude" else noise.within
        return f"{noise.reason} Checked to within {criterion}."
    return None
