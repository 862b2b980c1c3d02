"""What the tests of real runs share."""

import logging
import shutil
from contextlib import contextmanager
from datetime import date
from io import StringIO

from cevt.pipeline.alert import alert
from cevt.pipeline.backtest.step import backtest
from cevt.pipeline.forecast.step import forecast
from cevt.pipeline.ingest import ingest
from cevt.pipeline.publish import publish
from cevt.pipeline.run_context import open_run
from tests.support.desk import Desk, sp500

QUIET = "2006-12-29"
BREACH_DAY = "2007-02-27"
"""The index fell by 3.47%, from 1449.37 to 1399.04."""
YEAR_END = "2007-12-31"
"""By then the normal model has critical alerts."""


def run_steps(desk, day, *steps):
    with open_run(desk.config, "run", date.fromisoformat(day)) as run:
        for step in (*steps, publish):
            step(run)
    return desk


class QuietDesk(Desk):
    """The S&P 500 with the normal model as its lead."""

    def __init__(self, folder):
        alerts = {"notify": ["${RISK_WEBHOOK}"], "digest": "never"}
        super().__init__(folder, {"SPX": sp500("2001", "2008")}, models=["normal"], window=1000, alerts=alerts)
        self.saved_days = self.folder.with_name(f"{self.folder.name} saved")
        """Where this desk and its copies keep the results of `forecast_through`."""

    def first_run(self, day):
        """Do what the first run after QUIET does."""
        return self.forecast_through(day).alert(day)

    def forecast_through(self, day):
        """Go from QUIET to a day without the alert step. The work is done once for all the tests."""
        saved = self.saved_days / day
        if saved.exists():
            shutil.copytree(saved, self.folder, ignore=shutil.ignore_patterns("cevt.toml"), dirs_exist_ok=True)
        else:
            run_steps(self, day, ingest, forecast, backtest)
            shutil.copytree(self.folder, saved)
        return self

    def alert(self, day):
        """Do only the alert step, which is all that a run does when there is no new close."""
        return run_steps(self, day, alert)


def alerting(desk, **settings):
    desk.configure(alerts=desk.settings["alerts"] | settings)


@contextmanager
def captured_log():
    """Collect all that is logged, at every level. Unlike `caplog`, this works in a module's fixture."""
    root, handler = logging.getLogger(), logging.StreamHandler(StringIO())
    level = root.level
    root.addHandler(handler)
    root.setLevel(logging.DEBUG)
    try:
        yield handler.stream
    finally:
        root.setLevel(level)
        root.removeHandler(handler)
