"""Small pieces of wording that messages and reports share. Nothing here imports a numerical library."""


def printable(text: str) -> str:
    """Blank out control characters, with which a user's text could drive the terminal."""
    return "".join(character if character.isprintable() else " " for character in text)


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}" + ("" if number == 1 else "s")
