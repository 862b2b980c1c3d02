"""How levels and counts are written, in messages, in the terminal and on the page alike."""


def percent(level: float) -> str:
    return f"{100 * level:g}%"


def count(number: int, noun: str, plural: str = "") -> str:
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"
