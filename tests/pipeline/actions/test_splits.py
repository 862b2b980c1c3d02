"""Splits and dividends through the whole run. The expected figures are those of a twin that never splits."""

import numpy as np
import pandas as pd
import pytest

from tests.pipeline.actions.twin import (
    DAY,
    EVE,
    FIRST,
    LAST,
    NEXT,
    USD,
    WHOLE,
    assert_holding_like_the_twin,
    assert_like_the_twin,
)
from tests.pipeline.portfolios.samples import hold, with_portfolios
from tests.support.fund import Fund
from tests.support.yahoo import chart, serving

RAW = WHOLE.mask(WHOLE.index >= DAY, WHOLE / 4)
RESTATED = (WHOLE / 4).round(4)


def daily_lines(ratios, through=LAST):
    """Return a custodian's daily lines for 1,000 shares of each series, which are split by its ratio on DAY."""
    days = WHOLE[FIRST:through].index.strftime("%F")
    return [
        f"{day},{series},{1000 * ratio if day >= DAY else 1000}" for day in days for series, ratio in ratios.items()
    ]


@pytest.mark.slow
def test_a_split_changes_nothing_whenever_the_vendor_restates_and_the_custodian_books_it(tmp_path):
    restated_on = {"EARLY": EVE, "PROMPT": DAY, "LATE": LAST}
    fund = Fund(tmp_path, dict.fromkeys(restated_on, WHOLE), dict.fromkeys(restated_on, USD), {})
    with_portfolios(fund, Booked={}, Fixed={"quantities": {"PROMPT": 1000}})

    for today in ("2008-02-25", EVE, DAY, LAST):
        for series, day in restated_on.items():
            fund.deliver(series, (RESTATED if today >= day else RAW)[:today])
        hold(fund, "Booked", *daily_lines(dict.fromkeys(restated_on, 4), today))
        fund.run(today)
        for series in restated_on:
            assert_holding_like_the_twin(fund, "Booked", series, today)
        assert_like_the_twin(fund, "Booked", holdings=3, through=today)
        assert_like_the_twin(fund, "Fixed", through=today)

    held = fund.rows("select quantity, value from positions where series = 'LATE' and date >= ? order by date", EVE)
    assert held[:2] == [(1000, pytest.approx(1000 * WHOLE[EVE])), (4000, pytest.approx(1000 * WHOLE[DAY]))]


HOLDINGS = {
    "Old": ("BOTH", "LISTED", "SAID", "SAID_RAW"),  # one old snapshot, so the quantity is no evidence
    "Daily": ("RAW", "TENTH"),
    "Stated": ("STATED",),
}


@pytest.fixture(scope="module")
def backfilled(tmp_path_factory):
    """A desk whose series each have another kind of evidence for their split."""
    tenth = WHOLE.mask(WHOLE.index >= DAY, WHOLE / 10)
    closes = {"STATED": RESTATED, "RAW": RAW, "TENTH": tenth, "BOTH": RAW, "LISTED": RESTATED}
    closes |= {"SAID_RAW": RAW, "SAID": RESTATED}
    said = USD | {"actions": [{"date": DAY, "split": "4:1"}]}
    quoted = dict.fromkeys(closes, USD) | {"SAID": said, "SAID_RAW": said}
    fund = Fund(tmp_path_factory.mktemp("evidence"), closes, quoted, {})
    pd.DataFrame({"Close": RAW, "Adj Close": RESTATED}).to_csv(fund.file_of("BOTH"), index_label="Date")
    listed = {"Close": RESTATED, "Stock Splits": np.where(WHOLE.index == DAY, 4.0, 0.0)}
    pd.DataFrame(listed).to_csv(fund.file_of("LISTED"), index_label="Date")

    hold(fund, "Old", *(f"{FIRST},{series},1000" for series in HOLDINGS["Old"]))
    hold(fund, "Daily", *daily_lines({"RAW": 4, "TENTH": 10}))
    stated = f"{FIRST},STATED,1000,{1000 * WHOLE[FIRST]}", f"{NEXT},STATED,4000,{1000 * WHOLE[NEXT]}"
    hold(fund, "Stated", *stated, header="date,ticker,quantity,market value")
    return with_portfolios(fund, Old={}, Daily={}, Stated={}).run()


@pytest.mark.parametrize(("portfolio", "series"), [(name, each) for name in HOLDINGS for each in HOLDINGS[name]])
def test_a_backfill_finds_each_kind_of_evidence_for_a_split(backfilled, portfolio, series):
    assert_holding_like_the_twin(backfilled, portfolio, series)


@pytest.mark.parametrize("portfolio", HOLDINGS)
def test_a_split_that_a_backfill_finds_changes_no_figure_and_flags_no_day(backfilled, portfolio):
    assert_like_the_twin(backfilled, portfolio, holdings=len(HOLDINGS[portfolio]))


def test_yahoo_s_past_values_use_the_quoted_price_and_its_losses_include_dividends(tmp_path, monkeypatch):
    adjusted = RESTATED.mask(RESTATED.index < "2008-02-22", RESTATED * 0.96)
    reply = chart(RESTATED, adjusted=adjusted, instrument="EQUITY")
    opening = int(pd.Timestamp(f"{DAY} 09:30", tz="America/New_York").timestamp())
    split = {"date": opening, "numerator": 4, "denominator": 1, "splitRatio": "4:1"}
    reply["chart"]["result"][0]["events"] = {"splits": {str(opening): split}}
    fund = Fund(tmp_path, {"A": RESTATED}, {"A": USD}, {"positions": "positions.csv", "models": []})
    fund.configure(series=[{"name": "A", "yahoo": "A", "models": []} | USD])
    with serving(monkeypatch, tmp_path) as yahoo:
        yahoo.replay("A", reply)
        fund.hold("2008-02-20,A,1000").run()

    held = fund.frame("select quantity, value from positions order by date")
    assert held["value"].tolist() == pytest.approx((1000 * WHOLE["2008-02-20":]).tolist())
    assert held["quantity"].tolist() == [1000] * 5 + [4000] * 3
    with_dividend = 1000 * (WHOLE["2008-02-21"] - WHOLE["2008-02-22"] / 0.96)
    assert fund.value("select loss from holding_losses where date = '2008-02-22'") == pytest.approx(with_dividend)
