"""The market that these tests share, and helpers for a desk that has a portfolio for each case."""

import pandas as pd
import pytest

from cevt.pipeline.run import RunFailed
from tests.support.desk import nasdaq, sp500
from tests.support.fund import eurusd

FIRST, LAST = "2008-01-01", "2008-10-10"
QUOTED = {"SPX": {"currency": "USD"}, "TECH": {"currency": "EUR"}, "EURUSD": {"pair": "EUR/USD"}}
FILE = {"positions": "positions.csv"}


def market(last=LAST):
    tech = nasdaq(FIRST, last).drop(pd.to_datetime(["2008-05-01", "2008-10-03"]), errors="ignore")
    return {"SPX": sp500(FIRST, last), "TECH": tech, "EURUSD": eurusd()[FIRST:last]}


def with_portfolios(fund, **portfolios):
    """Give a fund these portfolios and no others, and return it. One without holdings reads the file of `hold`."""
    defaults = {"currency": "USD", "models": ["hs"], "horizons": []}
    entries = []
    for name, keys in portfolios.items():
        has_holdings = keys.keys() & {"quantities", "values", "positions"}
        entries.append({"name": name} | defaults | keys | ({} if has_holdings else {"positions": f"{name}.csv"}))
    fund.configure(portfolio=entries)
    return fund


def hold(fund, portfolio, *lines, header="date,series,quantity"):
    """Write the positions file of one portfolio."""
    (fund.folder / f"{portfolio}.csv").write_text("\n".join([header, *lines]) + "\n", "utf-8")


def failures_of_run(fund, as_of=None):
    """Do a run in which something must fail, and return the reason for each name that failed."""
    with pytest.raises(RunFailed) as raised:
        fund.run(as_of)
    return dict(line.split(": ", 1) for line in str(raised.value).splitlines())


def risk(fund, portfolio="Fund"):
    sql = "select as_of::text as as_of, var, loss, trust from portfolio_risk where horizon = 1 and portfolio = ?"
    return fund.frame(f"{sql} order by as_of", portfolio).set_index("as_of")


def marked(fund, portfolio="Fund"):
    """Return the flag of each day that is not sound."""
    trust = risk(fund, portfolio)["trust"]
    return trust[trust != "sound"].to_dict()


def rows_of(fund, view, portfolio):
    """Return one portfolio's rows of a view without its name, so that they can be compared with another's."""
    rows = fund.record([view])[view]
    column = "portfolio" if "portfolio" in rows else "series"
    own_rows = rows[rows[column] == portfolio]
    assert len(own_rows), f"{view} has no rows of {portfolio}"
    return own_rows.drop(columns=column).reset_index(drop=True)
