from datetime import date

import numpy as np
import pandas as pd

from tests.prices.histories import Book, changed, kinds, walk

TRUE = walk(60)


def test_an_empty_day_a_hole_and_a_split_like_jump_are_noted(book):
    quotes = changed(changed(TRUE, 5, np.nan), slice(50, None), 0.5).drop(TRUE.index[20:35])
    update = book.update(quotes)
    assert kinds(update, held=False) == {TRUE.index[5]: "empty", TRUE.index[35]: "hole", TRUE.index[50]: "jump"}
    assert book.closes == quotes.dropna().to_dict()


def test_a_missing_session_is_noted_and_a_holiday_is_not(tmp_path):
    book = Book(file=str(tmp_path / "x.csv"), calendar="XNYS")
    quotes = TRUE.drop(pd.to_datetime(["2024-11-28", "2024-12-10", "2024-12-25"]))
    assert kinds(book.update(quotes[:"2024-12-09"])) == {}
    assert kinds(book.update(quotes)) == {pd.Timestamp("2024-12-10"): "missing"}


def test_a_calendar_that_has_run_out_does_not_stop_the_update(tmp_path):
    from exchange_calendars.exchange_calendar_xshg import XSHGExchangeCalendar

    end = XSHGExchangeCalendar.bound_max()
    today = date(end.year + 1, 3, 1)
    quotes = walk(80, end=today)
    quotes = quotes.drop(quotes.index[[-5, -30]])
    book = Book(file=str(tmp_path / "x.csv"), calendar="XSHG")
    for stop in (-10, None):
        assert kinds(book.update(quotes[:stop], today=today)) == {end: "calendar_ended"}
    assert book.closes == quotes.to_dict()
