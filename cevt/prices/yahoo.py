"""Yahoo Finance as the source of a series, through yfinance."""

import logging
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from datetime import date
from typing import Any

import pandas as pd
import yfinance
from yfinance.data import YfData
from yfinance.exceptions import YFPricesMissingError, YFRateLimitError, YFTzMissingError

from cevt.config import Source
from cevt.errors import SourceError
from cevt.prices.patience import Patience, TransientError

log = logging.getLogger(__name__)

TIMEOUT_SECONDS = 10
_LAST_TICK = pd.Timedelta(minutes=30)
_LAST_CURRENCY_TICK = pd.Timedelta(hours=3)  # the week's trading ends at 17:00 in New York, Yahoo's day at midnight


class Reader:
    noise = 1e-6  # adjusted closes are worked out in single precision, anew for each request
    is_incremental = True

    def __init__(self, patience: Patience) -> None:
        self._patience = patience

    def label(self, source: Source) -> str:
        return f"yahoo:{source.location}"

    def quotes(self, source: Source, since: date | None) -> pd.Series:
        symbol = source.location
        quotes = self._patience.ask("Yahoo", lambda: _history(symbol, since))
        if len(days := quotes.dropna().index):
            log.info("Read %s from Yahoo: %d closes, %s to %s", symbol, len(days), days[0].date(), days[-1].date())
        return quotes


def _history(symbol: str, since: date | None) -> pd.Series:
    YfData.cache_get.cache_clear()  # it keeps failed replies too, so a retry would send nothing
    span = {"start": since.isoformat()} if since else {"period": "max"}
    try:
        with _errors_raised():
            ticker = yfinance.Ticker(symbol)
            try:
                bars = ticker.history(**span, auto_adjust=False, actions=False, keepna=True, timeout=TIMEOUT_SECONDS)
            except YFTzMissingError:
                # This error hides Yahoo's reason, which may be an outage. A request without dates brings it out.
                ticker.history(period="5d", timeout=TIMEOUT_SECONDS)
                raise
            return _finished_days(bars, ticker.get_history_metadata())
    except YFRateLimitError:
        raise TransientError(f"Yahoo is limiting requests (HTTP 429) and gave nothing for {symbol}.") from None
    except YFPricesMissingError as error:
        _check_quiet(symbol, error)
        return pd.Series(index=pd.DatetimeIndex([]), dtype=float)
    except OSError as error:
        if not isinstance(error, ValueError):  # the HTTP libraries' errors are OSErrors, bad JSON included
            raise TransientError(f"Yahoo could not be reached for {symbol} ({type(error).__name__}).") from None
        raise TransientError(f"Yahoo sent an error page instead of the prices of {symbol}.") from None
    except Exception as error:  # yfinance lets out whatever an unexpected reply happens to break
        raise TransientError(f"Yahoo sent no usable prices for {symbol} ({type(error).__name__}).") from error


@contextmanager
def _errors_raised() -> Iterator[None]:
    """By default yfinance turns most errors into an empty frame, which would pass for a day without trading."""
    hidden, yfinance.config.debug.hide_exceptions = yfinance.config.debug.hide_exceptions, False
    try:
        yield
    finally:
        yfinance.config.debug.hide_exceptions = hidden


def _check_quiet(symbol: str, error: YFPricesMissingError) -> None:
    """Raises unless Yahoo knows the symbol and merely has no close in the span."""
    reason = error.yahoo_reason or ""
    if "delisted" in reason or "not found" in reason.lower():
        raise SourceError(f"Yahoo does not know the symbol {symbol!r}. Look it up on finance.yahoo.com.") from None
    if "status_code" in error.debug_info or (reason and "doesn't exist" not in reason):
        raise TransientError(f"Yahoo failed for {symbol}: {reason[:200] or 'it sent an error'}.") from None


def _finished_days(bars: pd.DataFrame, meta: Mapping[str, Any]) -> pd.Series:
    # The index is local midnight; converting it to UTC would turn Monday into Sunday east of Greenwich.
    days = pd.DatetimeIndex(bars.index).tz_localize(None).normalize()
    quotes = pd.Series(bars["Adj Close"].to_numpy(dtype=float), index=days)
    if len(quotes) and pd.isna(quotes.iloc[-1]):  # the newest close is its own adjusted close, which may lag
        quotes.iloc[-1] = bars["Close"].iloc[-1]
    is_currency = meta.get("instrumentType") == "CURRENCY"
    if is_currency:
        quotes = quotes[days.day_of_week < 5]  # a late Friday tick lands on Saturday
    session = (meta.get("currentTradingPeriod") or {}).get("regular")
    if not session:
        return quotes[quotes.index < pd.Timestamp.now(bars.index.tz).tz_localize(None).normalize()]
    last_day = (session["end"] - pd.Timedelta(seconds=1)).tz_localize(None).normalize()
    margin = _LAST_CURRENCY_TICK if is_currency else _LAST_TICK
    if _is_over(session["end"], meta.get("regularMarketTime"), margin):
        return quotes
    return quotes[quotes.index < last_day]


def _is_over(end: pd.Timestamp, last_tick: pd.Timestamp | None, margin: pd.Timedelta) -> bool:
    """Whether the session's bar is final. Its last tick may come a little before its end; then the clock decides."""
    last_tick = end - margin if last_tick is None else last_tick
    return last_tick >= end or (last_tick >= end - margin and pd.Timestamp.now("UTC") > end + _LAST_TICK)
