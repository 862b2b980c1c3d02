"""Arithmetic on dates that may be `date.min`, which stands for "from the beginning"."""

from datetime import date, timedelta


def earlier_by(day: date, period: timedelta) -> date:
    """Subtract a period from a day. Return `date.min` if the result would be earlier than that."""
    return day - min(period, day - date.min)
