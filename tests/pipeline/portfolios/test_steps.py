"""A portfolio through the whole run."""

import numpy as np
import pandas as pd
import pytest

from cevt.cli import main
from tests.pipeline.portfolios.samples import FILE, LAST, QUOTED, market
from tests.support.desk import RECORD, assert_same_record, sp500
from tests.support.fund import Fund

SNAPSHOTS = ("2008-09-22,SPX,100", "2008-09-22,TECH,-20", "2008-10-07,SPX,300", "2008-10-07,EUR,50000")
PORTFOLIO_VIEWS = (
    "positions",
    "holding_losses",
    "portfolio_risk",
    "limit_usage",
    "horizon_forecasts",
    "ucits_breaches",
)
NEWEST = ("contributions", "stressed_risk", "scenario_losses", "scenario_holdings", "worst_days")
CRASH = [{"name": "Crash", "shocks": {"SPX": -20}}]


def test_a_small_portfolio_agrees_to_the_cent_with_one_worked_by_hand(tmp_path):
    # Wednesday is a holiday in London, and on Thursday the fund trades.
    days = pd.bdate_range("2024-03-04", "2024-03-08")
    closes = {
        "US": pd.Series([100, 102, 99, 101, 104.5], days),
        "UK": pd.Series([500, 510, np.nan, 490, 495], days).dropna(),
        "GBPUSD": pd.Series([1.25, 1.26, 1.24, 1.27, 1.28], days),
    }
    quoted = {"US": {"currency": "USD"}, "UK": {"currency": "GBp"}, "GBPUSD": {"pair": "GBP/USD"}}
    fund = Fund(tmp_path, closes, quoted, FILE | {"multipliers": {"US": 5}, "models": [], "horizons": [3]})
    fund.hold(
        *("2024-03-04,US,10", "2024-03-04,UK,600", "2024-03-04,UK,400", "2024-03-04,GBP,-2000"),
        *("2024-03-07,US,-4", "2024-03-07,UK,1000"),
    ).run()

    assert fund.rows(
        "select series, quantity, round(value, 2), carried from positions where date = '2024-03-06' order by 1"
    ) == [
        ("GBP", -2000, -2480.00, False),
        ("UK", 1000, 6324.00, True),  # 1000 × 510p × 1.24
        ("US", 10, 4950.00, False),
    ]
    by_day = fund.rows("select round(sum(loss), 2) from holding_losses group by date order by date")
    assert [loss for (loss,) in by_day] == [
        (5000 + 6250 - 2500) - (5100 + 6426 - 2520),
        (5100 + 6426 - 2520) - (4950 + 6324 - 2480),
        (4950 + 6324 - 2480) - (5050 + 6223 - 2540),  # Wednesday's holdings, at Thursday's closes
        (-2020 + 6223) - (-2090 + 6336),
    ]
    assert fund.rows("select days, round(net_value, 2), round(gross_value, 2) from portfolios") == [(5, 4246, 8426)]


@pytest.fixture(scope="module")
def backfilled(tmp_path_factory):
    return full(tmp_path_factory.mktemp("backfilled"), market()).run()


def full(folder, closes):
    keys = {"models": ["portfolio-ensemble", "hs"], "horizons": [2], "limits": [{"horizon": 2, "share": 0.05}]}
    return Fund(folder, closes, QUOTED, FILE | keys, scenario=CRASH).hold(*SNAPSHOTS)


@pytest.mark.slow
def test_daily_runs_equal_one_backfill_and_none_sees_a_later_close_or_snapshot(tmp_path, backfilled):
    daily = full(tmp_path, market("2008-10-03"))
    for day in ("2008-10-03", "2008-10-07", LAST):
        for name, closes in market(day).items():
            daily.deliver(name, closes)
        daily.hold(*(line for line in SNAPSHOTS if line[:10] <= day)).run()
    assert_same_record(daily.record(RECORD + PORTFOLIO_VIEWS), backfilled.record(RECORD + PORTFOLIO_VIEWS))
    newest = {view: rows[rows["as_of"] == LAST].reset_index(drop=True) for view, rows in daily.record(NEWEST).items()}
    assert_same_record(newest, backfilled.record(NEWEST))
    assert daily.value("select count(distinct as_of) from stressed_risk") == 3
    assert daily.value("select count(*) from replaced_forecasts") == 0


def test_money_is_the_percent_of_gross_value_that_the_backtests_see(backfilled):
    rows = backfilled.frame("""
        select risk.var, risk.loss, risk.breach, risk.gross_value,
            own.var as percent, own.loss as lost, own.breach as seen
        from portfolio_risk as risk join forecasts as own using (model, level, as_of)
        where horizon = 1 and risk.loss is not null
    """)
    np.testing.assert_allclose(rows[["var", "loss"]], rows[["percent", "lost"]].mul(rows["gross_value"] / 100, axis=0))
    assert rows["breach"].equals(rows["seen"]) and rows["breach"].any()
    assert backfilled.rows("select series, side from backtest_status where is_lead") == [("Fund", "long")]
    assert backfilled.value("select min(as_of)::text from portfolio_risk") == "2008-09-22"


def test_the_loss_over_a_horizon_leaves_the_holdings_alone(backfilled):
    spx, tech, rate = (closes[["2008-10-06", "2008-10-08"]].to_numpy() for closes in market().values())
    before, after = 100 * spx - 20 * tech * rate
    sql = "select date::text, loss from portfolio_risk where is_lead and horizon = 2 and as_of = '2008-10-06'"
    assert backfilled.rows(sql) == [("2008-10-08", pytest.approx(before - after))]


def test_the_newest_day_is_explained(backfilled):
    [risk] = backfilled.rows("select var, es from portfolio_risk where is_lead and horizon = 1 and as_of = ?", LAST)
    assert backfilled.rows("select sum(var), sum(es) from contributions") == [pytest.approx(risk)]
    assert backfilled.value("select loss from scenario_losses") == pytest.approx(0.2 * 300 * sp500()[LAST])
    assert backfilled.rows("select horizon, reaches_2007 from stressed_risk order by 1") == [(1, False), (2, False)]


def test_the_views_of_a_portfolio_carry_the_status_of_its_one_day_forecast(backfilled):
    one_day = "select series as portfolio, model, level, as_of, status as expected from forecasts"
    for view in ("portfolio_risk", "limit_usage", "contributions"):
        joined = f"{view} left join ({one_day}) using (portfolio, model, level, as_of)"
        assert backfilled.rows(f"select distinct status = expected from {joined}") == [(True,)]


def test_a_second_run_changes_nothing(backfilled, tmp_path):
    before = backfilled.record(RECORD + PORTFOLIO_VIEWS + NEWEST)
    assert_same_record(backfilled.copied_to(tmp_path).run().record(RECORD + PORTFOLIO_VIEWS + NEWEST), before)


def whatif(fund, capsys, *words):
    status = main(["whatif", "--config", str(fund.config), "Fund", *words])
    shown = capsys.readouterr()
    return status, shown.out + shown.err


def test_whatif_starts_from_the_published_figure_and_stores_nothing(backfilled, capsys):
    values = backfilled.rows("select series, value from positions where date = ?", LAST)
    var = backfilled.value("select var from portfolio_risk where is_lead and horizon = 1 and as_of = ?", LAST)
    stored = backfilled.database.read_bytes(), backfilled.working.read_bytes()
    status, shown = whatif(backfilled, capsys, *(f"{series}={value}" for series, value in values))
    [line] = (line for line in shown.splitlines() if line.startswith("1-day 99% VaR"))
    assert (status, line.split()[3:]) == (0, [f"{var:,.0f}", f"{2 * var:,.0f}", f"+{var:,.0f}"])
    assert "2-day 99% VaR to net value" in shown and "over the limit" in shown
    assert (backfilled.database.read_bytes(), backfilled.working.read_bytes()) == stored


@pytest.mark.parametrize(
    ("word", "status", "said"),
    [
        ("TECH=-1.5m", 0, "-1,500,000"),
        ("TECK=5", 2, "Unknown series 'TECK'. Did you mean 'TECH'?"),
        ("TECH=1,5", 2, "Write a change of value as"),
        ("TECH", 2, "Write a change of value as"),
    ],
)
def test_whatif_adds_a_series_that_is_not_held_or_says_why_not(backfilled, capsys, word, status, said):
    got, shown = whatif(backfilled, capsys, word)
    assert got == status and said in shown
