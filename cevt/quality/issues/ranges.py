"""The issues about highs and lows that are in use, and that alone raise VaR by much.

Such a range may be true, as in a flash crash, so it is used. The forecasts of the models that read ranges are flagged
until a person confirms it, the source mends it, or it stops mattering. `python -m benchmarks.range_checks` measures
the missed faults and the false alarms.
"""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from cevt.conventions import moves_of
from cevt.phrases import command, of_value
from cevt.quality.issues.issue import Issue
from cevt.specs import Model

TIMES_VAR = 1.25
"""A range is doubtful if VaR is more than this multiple of what it would be without that day's high and low."""

FADED = 1.05
"""The issue ends when that multiple has fallen to this."""

_MOST_CLOSES = 60
"""The issue ends after this many closes in any case."""

_TIMES_USUAL = 1.75
_USUAL_DAYS = 20
_LEAST_PERCENT = 0.5


def find_wide_days(bars: pd.DataFrame, since: date) -> list[date]:
    """Return the days from `since` on whose range reaches far beyond the move of the close.

    This quick check leaves the few days which `RangeCheck` then tries on the model.
    """
    moves = moves_of(bars)
    usual = moves["true_range"].rolling(_USUAL_DAYS, min_periods=1).median().shift()
    beyond_move = moves["true_range"] - moves["log_return"].abs()
    is_wide = beyond_move > np.fmax(_TIMES_USUAL * usual, _LEAST_PERCENT)
    return [day for day in bars.index[is_wide].date if day >= since]


@dataclass(frozen=True)
class RangeCheck:
    """Compares one model's forecasts with those that it would make without one day's high and low."""

    series: str
    bars: pd.DataFrame
    """The whole history, up to the newest forecast."""
    model_name: str
    model: Model
    level: float
    fits: pd.DataFrame
    """The model's stored fits, so that nothing is estimated again."""

    def find_issue(self, day: date) -> Issue | None:
        """Return an issue about that day's range, if the range alone raises VaR by much."""
        used, without = self._var_with_and_without(day, closes=1)
        if not (used > TIMES_VAR * without).to_numpy().any():
            return None
        var_after, var_before = used["long"].iloc[0], without["long"].iloc[0]
        bar = self.bars.loc[pd.Timestamp(day)]
        move = moves_of(self.bars[: pd.Timestamp(day)].tail(2))["log_return"].iloc[-1]
        detail = (
            f"The range of {day}, from a low of {bar['low']:.10g} to a high of {bar['high']:.10g}, is very wide for a "
            f"close of {bar['close']:.10g}, which moved by {np.expm1(move / 100):+.2%}. It is in use, since it may be "
            f"true. The long VaR of {self.model_name} is {of_value(var_after):.2f}% of value, and would be "
            f"{of_value(var_before):.2f}% without that range. "
            "If the high or the low is wrong, correct it in the source."
        )
        return Issue(
            self.series,
            "doubtful",
            date=day,
            first_as_of=day,
            until=self._end(day),
            detail=detail,
            command=command("prices confirm", self.series, day),
            close=bar["close"],
            log_return=move,
            var_before=var_before,
            var_after=var_after,
            of_range=True,
        )

    def _end(self, day: date) -> date | None:
        """Return the first as_of on which the range no longer matters, or None if it still does."""
        used, without = self._var_with_and_without(day, _MOST_CLOSES + 1)
        has_faded = (used <= FADED * without).all(axis="columns")
        has_faded.iloc[_MOST_CLOSES:] = True
        return has_faded.idxmax().date() if has_faded.any() else None

    def _var_with_and_without(self, day: date, closes: int) -> tuple[pd.DataFrame, pd.DataFrame]:
        """Return the VaR of that many closes from that day on: with the day's range, and without it."""
        first = pd.Timestamp(day)
        moves = moves_of(self.bars.iloc[: self.bars.index.searchsorted(first) + closes])
        without = moves.assign(true_range=moves["true_range"].mask(moves.index == first))
        return self._var(moves, first), self._var(without, first)

    def _var(self, moves: pd.DataFrame, first: pd.Timestamp) -> pd.DataFrame:
        """Return VaR by as_of, with a column for each side."""
        # Loading the models takes a second, which most runs do not need here.
        from cevt.models.rolling.series import roll_models

        models = {self.model_name: self.model}
        rolled = roll_models(moves, models, [self.level], since=first, fits=self.fits, inference=False)
        return rolled.forecasts.pivot(index="as_of", columns="side", values="var")
