"""The diagnostics of a model's newest tails: mean excess, Hill's estimate, and quantiles against the GPD."""

import math
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from cevt.conventions import LOSS_SIGN, moves_of
from cevt.errors import InputError
from cevt.models.rolling.fits import TAIL, FitRecord, residuals, stored_tail
from cevt.models.rolling.history import ReturnHistory
from cevt.models.tails.tail import fit_tail
from cevt.models.tails.thresholds import hill, mean_excess
from cevt.reporting.page.packing import PackedGrid, decimals_to_show
from cevt.specs import split
from cevt.store.reading import Columns

_DEPTH_MULTIPLE = 2.5
"""The charts go this many times as deep into the sample as the GPD does, to show what a lower threshold would give."""
_FEWEST_LOSSES = 5
"""A point that rests on fewer losses is noise."""
_MOST_POINTS = 150
_DIGITS = 4


class TailSample:
    """A series' closes as the models see them, or a portfolio's own losses.

    A portfolio's models are fitted to the history of one day's holdings, which is not stored.
    """

    def __init__(self, columns: Columns | None, of_portfolio: bool) -> None:
        self._columns, self._of_portfolio = columns, of_portfolio

    def diagnose(self, model: dict[str, Any], fit: FitRecord | None) -> dict[str, Any]:
        """Return the tail charts of a fit, by running it over its window again.

        For a portfolio, or a model that has no fit, the charts show the plain losses of the newest window.
        """
        if self._of_portfolio or not fit:
            fit = {"spec": "hs", "fit_date": model["as_of"], "n": model["window_size"]}
        sample = self._residuals(fit)
        signs = {side: sign for side, sign in LOSS_SIGN.items() if side == "long" or not self._of_portfolio}
        return {
            "standardised": bool(split(fit["spec"])[0]),
            "n": len(sample),
            "until": str(np.datetime64(fit["fit_date"], "D")),
            "sides": {side: _diagnose(np.sort(sign * sample), side, model, fit) for side, sign in signs.items()},
        }

    def _residuals(self, fit: FitRecord) -> np.ndarray:
        if not self._columns:
            return np.empty(0)
        day = int(self._history.dates.searchsorted(np.datetime64(fit["fit_date"], "D"), "right")) - 1
        span = self._history.span(max(day, 0), int(fit["n"]))
        if span.stop - span.start < _FEWEST_LOSSES:
            return np.empty(0)
        return residuals(fit, self._history.returns[span], self._history.ranges[span])

    @cached_property
    def _history(self) -> ReturnHistory:
        columns = dict(self._columns or {})
        frame = pd.DataFrame(columns, pd.DatetimeIndex(columns["day"].astype("datetime64[D]"))).sort_index()
        if self._of_portfolio:
            return ReturnHistory(-frame["loss"], None, None)
        return ReturnHistory(moves_of(frame.assign(sessions=frame["sessions"].fillna(1).astype(int))), None, None)


def _diagnose(losses: np.ndarray, side: str, model: dict[str, Any], fit: FitRecord) -> dict[str, Any] | None:
    """Return the three charts of one side's sorted losses, or None if there is no tail, as for a pegged rate."""
    if not np.isfinite(losses).all():  # a close was corrected after the fit, whose parameters no longer suit it
        return None
    if not len(losses):
        return None
    stored = stored_tail(fit, side, losses)
    try:
        tail = stored or fit_tail(losses, model["tail_fraction"], model["tail_threshold"])
        excess, shapes = mean_excess(losses), hill(losses)
    except InputError:
        return None
    k = tail.exceedances
    decimals = decimals_to_show(losses, _DIGITS)
    share_of_tail_beyond = np.arange(k, 0, -1) / (k + 1)
    expected, _ = tail.risk(1 - share_of_tail_beyond * k / tail.n)
    return {
        "fitted": stored is None,
        **{name: getattr(tail, name) for name in TAIL},
        "meanExcess": PackedGrid(_curve(excess, "threshold", "mean_excess", k), decimals),
        "hill": PackedGrid(_curve(shapes, "exceedances", "shape", k), 3),
        "quantiles": PackedGrid([expected, losses[-k:]], decimals),
    }


def _curve(points: pd.DataFrame, x: str, y: str, exceedances: int) -> list[np.ndarray]:
    """Return the rows x, y, and the two ends of y's 95% interval. A long curve is thinned evenly."""
    table = dict(zip(points.columns, points.to_numpy(float).T, strict=True))
    counts = table["exceedances"]
    stride = math.ceil(_DEPTH_MULTIPLE * exceedances / _MOST_POINTS)
    shown = (
        (counts >= _FEWEST_LOSSES) & (counts <= _DEPTH_MULTIPLE * exceedances) & ((counts - exceedances) % stride == 0)
    )
    xs, ys, margin = table[x][shown], table[y][shown], 1.96 * table["std_error"][shown]
    return [xs, ys, ys - margin, ys + margin]
