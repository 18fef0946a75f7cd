"""Small pieces of wording that messages and reports share. Nothing here imports a numerical library."""

from decimal import MAX_EMAX, MIN_EMIN, Context, Decimal

_WIDE = Context(prec=2, Emin=MIN_EMIN, Emax=MAX_EMAX)


def printable(text: str) -> str:
    """Blank out control characters, with which a user's text could drive the terminal."""
    return "".join(character if character.isprintable() else " " for character in text)


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}" + ("" if number == 1 else "s")


def percent(error: Decimal) -> str:
    """Return a relative error's magnitude to two digits: as a percentage, unless it is tiny.

    >>> percent(Decimal("-0.2032")), percent(Decimal("0.00042")), percent(Decimal("3.1e-15"))
    ('20%', '0.042%', '3.1e-15')
    """
    if not error.is_finite() or not error:
        return str(abs(float(error))).removesuffix(".0")
    short = error.copy_abs().normalize(_WIDE)
    if short.adjusted() < -5:
        return f"{short:e}"
    return f"{short.scaleb(2):,f}%" if short.adjusted() < 5 else f"{short.scaleb(2, _WIDE):e}%"
