"""`cevt.roll` forecasts every day of a series, and scores each forecast against its outcome."""

import warnings
from collections.abc import Iterable
from typing import Literal

import numpy as np
import pandas as pd

from cevt.conventions import DEFAULT_LEVELS, LOSS_SIGN, as_levels, moves_of
from cevt.errors import InputError
from cevt.inputs import as_bars
from cevt.models.rolling.adjustment import EFFECT_COLUMNS
from cevt.models.rolling.later_market import LaterMarket, line_up
from cevt.models.rolling.series import roll_models
from cevt.specs import OVERNIGHT, Model, check_horizon, closes_needed


def roll(
    closes: pd.Series | pd.DataFrame,
    spec: str = "ensemble",
    window: int = Model.window,
    refit: Literal["monthly"] | int = Model.refit,
    levels: Iterable[float] | float = DEFAULT_LEVELS,
    mean: Literal["ar1", "constant"] = Model.mean,
    tail_fraction: float = Model.tail_fraction,
    tail_threshold: float | None = None,
    horizon: int = 1,
    later_market: pd.Series | pd.DataFrame | None = None,
) -> pd.DataFrame:
    """Forecast VaR and ES from every close that has a full window, and score each forecast against its outcome.

    A forecast uses nothing that is dated after it. Losses, VaR and ES are 100 × log returns, and a loss is positive.

    Parameters
    ----------
    closes : Series or DataFrame
        Daily closes, indexed by date. The range models also need highs and lows: pass a frame with the columns
        `close`, `high` and `low`.
    spec : str, default "ensemble"
        The model. It is either one of "ensemble", "range-ensemble", "overnight-ensemble", "normal", "hs",
        "riskmetrics" and "evt", or a volatility model and a distribution, such as "gjr-t". `cevt.fit` lists those. Add
        "-evt" to take the quantiles from a Pareto tail of the residuals, or "-fhs" to take them from the residuals
        themselves.
    window : int, default 1000
        The number of returns that each fit uses: at least 100, or 20 for "normal", "hs" and "riskmetrics".
    refit : "monthly" or int, default "monthly"
        When the parameters are estimated again: at the first close of each month, or after this many closes.
    levels : float or sequence of float, default (0.95, 0.975, 0.99)
        The confidence levels, each above 0.5 and below 1.
    mean : {"ar1", "constant"}, default "ar1"
        The model of the expected return: mu + phi × the last return, or mu alone.
    tail_fraction : float, default 0.1
        The share of a window's losses that a Pareto tail is fitted to. It is above 0 and at most 0.5.
    tail_threshold : float, optional
        A fixed threshold for that tail, in place of `tail_fraction`. It is in standard deviations, or in percent for
        the model "evt".
    horizon : int, default 1
        The number of trading days that the loss spans, from 1 to 60.
    later_market : Series or DataFrame, optional
        The closes or bars of a market that closes later on the same date, such as New York for Tokyo.
        "overnight-ensemble" adjusts the forecasts of "range-ensemble" for its move. No other model uses it.

    Returns
    -------
    DataFrame
        One row for each side, level and `as_of`, in that order. The columns are:

        - `model`: the `spec` that was asked for.
        - `side`: "long" for the risk of a fall, and "short" for the risk of a rise.
        - `level`: the confidence level.
        - `horizon`: the number of days. This column is present only if it is more than 1.
        - `as_of`: the date of the last close that the forecast used.
        - `var`, `es`: the Value at Risk and the Expected Shortfall.
        - `mean`, `volatility`: the forecast mean and standard deviation of the next return.
        - `fit_date`: the date on which the parameters were estimated.
        - `status`: "ok", or what a guard did to the forecast: "replaced", "recentred", "capped" or "floored". It is
          "unadjusted" if `later_market` had not yet begun, had ended, or had a gap.
        - `date`: the date of the outcome, which is `horizon` closes after `as_of`.
        - `loss`: the loss from `as_of` to `date`.
        - `breach`: whether `loss` is larger than `var`.
        - `tail_probability`: the probability that the forecast gave to a loss at least as large as `loss`.
        - `fit_status`: "ok", "retried" if the fit needed another attempt, or "fallback" if a simpler model stands in.
        - `overnight_move`, `unadjusted_var`: the part of `mean` that the later market's move adds, and the VaR without
          that move. They are present only for one day with a `later_market`, and missing where it was not used.

        `date`, `loss`, `breach` and `tail_probability` are missing where the outcome is not known: at the end of the
        history, and before a gap of more than 14 days. `mean`, `volatility` and `tail_probability` describe one day,
        so a longer horizon does not have them.

    Raises
    ------
    InputError
        If an argument is not valid, the closes are not daily, or there are too few of them for one window.

    Examples
    --------
    >>> import cevt
    >>> from arch.data import sp500
    >>> closes = sp500.load()["Close"]["2014":]
    >>> rows = cevt.roll(closes, "gjr-t-evt", levels=0.99)
    >>> long = rows.query("side == 'long'").set_index("as_of")
    >>> long[["var", "es", "loss", "breach"]].tail(2).round(1)
                var   es  loss  breach
    as_of
    2018-12-28  5.7  7.7  -0.8   False
    2018-12-31  5.2  6.9   NaN    <NA>
    """
    model, horizon = Model(spec, window, refit, mean, tail_fraction, tail_threshold), check_horizon(horizon)
    checked_levels, bars = as_levels(levels), as_bars(closes)
    moves = moves_of(bars)
    if len(moves) < (needed := closes_needed(model)):
        raise InputError(f"There are {len(moves)} closes, and a window of {model.window} returns needs {needed}.")

    later = None if later_market is None else _read_later_market(later_market, spec, moves.index)
    rolled = roll_models(
        moves, {spec: model}, checked_levels.tolist(), inference=False, horizons={horizon} - {1}, later_market=later
    )
    if horizon == 1:
        rows = _with_outcomes(rolled.forecasts, rolled.outcomes, len(checked_levels))
    else:
        rows = rolled.horizon_forecasts.join(rolled.forecasts[["fit_date", "status"]])
        rows = rows.join(_moves_over(bars["close"], moves["sessions"], horizon), on="as_of")
        rows["loss"] = rows["side"].map(LOSS_SIGN).astype(float) * rows.pop("log_return") + 0.0
    loss = rows["loss"].to_numpy()
    breach = pd.arrays.BooleanArray(loss > rows["var"].to_numpy(), np.isnan(loss))
    rows.insert(list(rows).index("loss") + 1, "breach", breach)
    own_fits = rolled.fits[rolled.fits["member"] == ""].set_index("fit_date")
    fit_of_row = own_fits.index.get_indexer(rows["fit_date"])
    rows["fit_status"] = own_fits["status"].astype(str).array.take(fit_of_row, allow_fill=True, fill_value="ok")
    for name in rows.columns.intersection(EFFECT_COLUMNS):
        rows[name] = rows.pop(name)  # These come last, so that every model has the others in the same places.
    return rows.astype(dict.fromkeys(("model", "side", "status"), str))


def _read_later_market(closes: pd.Series | pd.DataFrame, spec: str, dates: pd.Index) -> LaterMarket | None:
    """Check the argument `later_market`, and line it up with the dates of the series."""
    if spec != OVERNIGHT:
        warnings.warn(f"`{spec}` ignores `later_market`. Only `{OVERNIGHT}` uses it.", stacklevel=3)
        return None
    if isinstance(closes, str):
        raise InputError(f"`later_market` is that market's closes, indexed by date, and not a name such as {closes!r}.")
    try:
        return line_up(moves_of(as_bars(closes)), dates)
    except InputError as error:
        raise InputError(f"`later_market`: {error}") from None


def _with_outcomes(forecasts: pd.DataFrame, outcomes: pd.DataFrame, levels: int) -> pd.DataFrame:
    """Join each forecast to its outcome. This goes by position, because a merge would take as long as fifty fits."""
    days = forecasts["as_of"].to_numpy()[: len(forecasts) // (2 * levels)]
    rows = np.full((2, levels, len(days)), -1)
    rows[outcomes["side"].cat.codes, :, days.searchsorted(outcomes["as_of"])] = np.arange(len(outcomes))[:, None]
    known = outcomes[["date", "loss", "tail_probability"]].reindex(rows.ravel())
    return pd.concat([forecasts, known.set_axis(forecasts.index)], axis=1)


def _moves_over(closes: pd.Series, sessions: pd.Series, horizon: int) -> pd.DataFrame:
    """Return, by `as_of`, the `log_return` over the horizon and its last `date`. A span with a gap has no row."""
    moves = pd.DataFrame({"date": closes.index, "log_return": 100 * np.log(closes / closes.shift(horizon))})
    return moves.where(sessions.rolling(horizon).max() == 1).shift(-horizon).dropna()
