"""Find the streaks, which are consecutive days on which something is true."""

import numpy as np


def find_streaks(is_true: np.ndarray, shortest: int = 1) -> list[tuple[int, int]]:
    """Return the start and the stop of each streak of at least `shortest` true values, as the bounds of a slice."""
    edges = np.flatnonzero(np.diff(is_true, prepend=False, append=False))
    starts, stops = edges.reshape(-1, 2).T
    is_long = stops - starts >= shortest
    return list(zip(starts[is_long].tolist(), stops[is_long].tolist(), strict=True))
