"""Which of a portfolio's days have forecasts, and what those forecasts are scored against."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import pandas as pd

from cevt.store.database import Database
from cevt.store.portfolios.tables import CURRENT
from cevt.store.queries import query


@dataclass(frozen=True)
class NewestPortfolioForecast:
    """What is known of a portfolio's newest forecast, apart from its figures."""

    as_of: date
    currency: str
    flag: str
    snapshot_date: date | None


@dataclass(frozen=True)
class PortfolioBehind:
    """A portfolio whose holdings have closes after its newest forecast."""

    name: str
    as_of: date
    last_close: date


def load_newest(db: Database, portfolio: str, model: str) -> NewestPortfolioForecast | None:
    """Return the date, the currency, the flag and the positions' date of a model's newest forecast, if any."""
    rows = db.rows(
        f"""
        select as_of, currency, trust, (select max(date) from _cevt.snapshots where {CURRENT} and date <= as_of)
        from latest_forecasts join _cevt.portfolios on portfolio = series
        where series = $portfolio and model = $model order by as_of desc limit 1
        """,
        portfolio=portfolio,
        model=model,
    )
    return NewestPortfolioForecast(*rows[0]) if rows else None


def find_behind(db: Database, through: date) -> list[PortfolioBehind]:
    """Return the portfolios that lack the forecast of a day up to `through`."""
    return [PortfolioBehind(*row) for row in db.rows(query("portfolios_behind"), through=through)]


def load_next_returns(db: Database, portfolio: str, model: str) -> pd.DataFrame:
    """Return, for each day, the `date` and the `log_return` that the model's forecast is scored against, if any."""
    return db.frame(
        """
        select as_of, known.date, -known.loss as log_return
        from (select as_of from _cevt.book_losses where portfolio = $portfolio and horizon = 1)
        left join (
            from _cevt.portfolio_outcomes where series = $portfolio and model = $model and horizon = 1
        ) as known using (as_of)
        order by as_of
        """,
        portfolio=portfolio,
        model=model,
    ).set_index("as_of")


def has_forecasts(db: Database, portfolio: str) -> bool:
    """Return whether any model has a forecast of the portfolio."""
    return db.value("select count(*) > 0 from _cevt.latest_forecasts where series = $portfolio", portfolio=portfolio)


def find_complete_through(
    db: Database, portfolio: str, since: date, models: Sequence[str], levels: Sequence[float], horizons: Sequence[int]
) -> date | None:
    """Return the last day up to which every day from `since` on has all these forecasts, if there is one."""
    return db.value(
        query("portfolio_complete_through"),
        portfolio=portfolio,
        since=since,
        models=list(models),
        levels=list(levels),
        horizons=list(horizons),
        expected=len(models) * len(levels) * len(horizons),
    )
