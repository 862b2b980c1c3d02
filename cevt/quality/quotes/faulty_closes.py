"""The checks that tell a faulty close from a real move.

Dropping a real loss is the worst error. So a close is never suspect for the size of its move alone, unless that is a
factor of eight or more. Each check looks for the pattern of one fault, and uses only the closes up to the day that
reveals it. `python -m benchmarks.price_checks` measures the missed faults and the false alarms.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from cevt.conventions import HOLE_DAYS
from cevt.quality.deviation import LONG_WINDOW, estimate_deviation
from cevt.quality.streaks import find_streaks

SCALE_BREAK = math.log(8)
"""A larger log return is a slipped decimal mark or a change of unit. The Merval's crash was a factor of 1.6."""

FROZEN_REPEATS = 4
"""A close must repeat this many times before the feed can count as frozen."""
FROZEN_CHANCE = 1e-7
"""The repeats must also be less likely than this, given how often the series has stood still before."""

_LEAST_ACTIVE_MOVE = 0.0015
"""A series whose median move is smaller than this may be pegged, so it is never called frozen."""
_YEAR_OF_CLOSES = 250
_LONGEST_SPIKE = 3


class Suspect(NamedTuple):
    """A close that a check rejects."""

    position: int
    kind: str
    reason: str
    """The end of a sentence that begins "The close 123.4"."""


def describe_factor(log_return: float) -> str:
    """Return words such as "about 100 times higher"."""
    factor = math.exp(abs(log_return))
    figure = f"{factor:.3g}" if factor < 10 else f"{factor:,.0f}"
    direction = "higher" if log_return > 0 else "lower"
    return f"about {figure} times {direction}"


def find_off_scale(closes: np.ndarray, days: np.ndarray, is_trusted: np.ndarray) -> list[Suspect]:
    """Return the closes that are inverted or off by a large factor, for one day or for many.

    A break in scale has two sides. The right side is that of the trusted closes or, if none is trusted, that of the
    majority.
    """
    if is_trusted.all():
        return []
    log_closes, day_numbers = np.log(closes), days.astype(int)

    def search_outward_from(anchor: int) -> list[Suspect]:
        earlier = _find_departures(log_closes[anchor::-1], day_numbers[anchor::-1], is_trusted[anchor::-1])
        later = _find_departures(log_closes[anchor:], day_numbers[anchor:], is_trusted[anchor:])
        return [
            *(suspect._replace(position=anchor - suspect.position) for suspect in earlier),
            *(suspect._replace(position=anchor + suspect.position) for suspect in later),
        ]

    suspects = search_outward_from(int(is_trusted.argmax()))
    if not is_trusted.any() and 2 * len(suspects) > len(closes):
        from_other_side = search_outward_from(suspects[len(suspects) // 2].position)
        return min(suspects, from_other_side, key=len)
    return suspects


def _find_departures(log_closes: np.ndarray, days: np.ndarray, is_trusted: np.ndarray) -> Iterator[Suspect]:
    """Yield the closes of each streak that leaves the scale of the first close."""
    sizes = np.abs(np.diff(log_closes))
    from_reciprocal = np.abs(log_closes[1:] + log_closes[:-1])
    may_be_inverted = (sizes > 0.04) & (from_reciprocal < sizes / 4)
    is_candidate = ((sizes > SCALE_BREAK) | may_be_inverted) & ~is_trusted[1:]
    is_sound = np.ones(len(log_closes), dtype=bool)
    for start in np.flatnonzero(is_candidate) + 1:
        if not (is_sound[start - 1] and is_sound[start]):
            continue
        move = log_closes[start] - log_closes[start - 1]
        days_apart = abs(days[start] - days[start - 1])
        deviation = estimate_deviation(log_closes[:start][is_sound[:start]])
        # The reciprocal is less exact across a gap, and when the market also has a wild day.
        tolerance = max(6 * deviation * math.sqrt(max(1, days_apart - 2)), 0.005, abs(move) / 50)
        is_reciprocal = from_reciprocal[start - 1] < min(tolerance, abs(move) / 4)
        if is_reciprocal and abs(move) > 8 * deviation and days_apart <= HOLE_DAYS:
            kind, reason = "inverted", "is near the reciprocal of the closes around it"
            is_back = np.sign(log_closes[start:]) != np.sign(log_closes[start])
        elif abs(move) > SCALE_BREAK * max(1, days_apart / 365):
            kind, reason = "scale", f"is {describe_factor(move)} than the closes around it"
            steps = np.diff(log_closes[start - 1 :])
            large_steps = steps * (np.abs(steps) > SCALE_BREAK / 2)
            is_back = np.abs(np.cumsum(large_steps)) < SCALE_BREAK / 2
        else:
            continue
        stop = start + int(np.append(is_back | is_trusted[start:], True).argmax())
        is_sound[start:stop] = False
        yield from (Suspect(position, kind, reason) for position in range(start, stop))


def find_spikes(closes: np.ndarray, days: np.ndarray, is_exempt: np.ndarray) -> list[Suspect]:
    """Return the closes that leap far away and then return to the old level.

    A real rebound is partial, or less sudden.
    """
    log_closes = np.log(closes)
    moves = np.diff(log_closes)
    is_adjacent = np.diff(days).astype(int) <= HOLE_DAYS
    candidates = []
    for length in range(1, _LONGEST_SPIKE + 1):
        away, back = moves[:-length], moves[length:]
        size = np.minimum(np.abs(away), np.abs(back))
        reverts = (size > 0.02) & (np.abs(away + back) < size / 3) & is_adjacent[:-length] & is_adjacent[length:]
        candidates += [(int(start) + 1, length, size[start]) for start in np.flatnonzero(reverts)]

    suspects = []
    is_sound = np.ones(len(log_closes), dtype=bool)
    for start, length, size in sorted(candidates):
        stop = start + length
        if (size < 0.2 and length > 1) or not is_sound[start - 1 : stop].all() or is_exempt[start:stop].any():
            continue
        before = slice(max(0, start - 2 * LONG_WINDOW), start)
        deviation = estimate_deviation(log_closes[before][is_sound[before]])
        # A move of a few percent is ordinary, unless the rate is almost pegged.
        least_size = max(8 * deviation, min(0.06, 20 * deviation)) if length == 1 else 15 * deviation
        drift = abs(log_closes[stop] - log_closes[start - 1])
        most_drift = max(min(size / 3, 3 * deviation * math.sqrt(length + 1)), size / 10)
        if size > least_size and drift < most_drift:
            is_sound[start:stop] = False
            reason = f"is {100 * math.expm1(moves[start - 1]):+.1f}% from the close before, and the move was undone"
            suspects += [Suspect(position, "spike", reason) for position in range(start, stop)]
    return suspects


def find_frozen(closes: np.ndarray, days: np.ndarray, is_exempt: np.ndarray) -> list[Suspect]:
    """Return the repeats of one close, where there are more than the series' own history can explain."""
    is_unchanged = closes[1:] == closes[:-1]
    is_frozen = np.zeros(len(is_unchanged), dtype=bool)
    suspects = []
    for start, stop in find_streaks(is_unchanged, FROZEN_REPEATS):
        was_unchanged = is_unchanged[:start][~is_frozen[:start]][-_YEAR_OF_CLOSES:]
        chance_of_repeat = (was_unchanged.sum() + 1) / (len(was_unchanged) + 2)
        is_unlikely = chance_of_repeat ** (stop - start) < FROZEN_CHANCE
        # A rate that barely moves may be on its way to a peg, and would then be quarantined for years.
        moves = np.abs(np.diff(np.log(closes[: start + 1][-_YEAR_OF_CLOSES:])))
        is_active = len(was_unchanged) >= LONG_WINDOW and np.median(moves) > _LEAST_ACTIVE_MOVE
        if not (is_active and is_unlikely) or is_exempt[start + 1 : stop + 1].any():
            continue
        is_frozen[start:stop] = True
        reason = f"repeats the close of {days[start]}, as a frozen feed would"
        # The move that ends the freeze may be a real loss. The last repeat stays if a long gap would hide that move.
        hides_move = stop + 1 < len(days) and (days[stop + 1] - days[start]).astype(int) > HOLE_DAYS
        last = stop - 1 if hides_move else stop
        suspects += [Suspect(position, "frozen", reason) for position in range(start + 1, last + 1)]
    return suspects
