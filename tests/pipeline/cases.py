"""A run costs about the same for many series as for one, so tests put their cases side by side in one desk."""

import re

from tests.support.desk import RECORD


class OneSeries:
    """Reads a desk's views as if they held only one series, portfolio or external source."""

    def __init__(self, desk, name):
        entries = [entry for kind in ("series", "portfolio", "external") for entry in desk.settings.get(kind, [])]
        assert name in [entry["name"] for entry in entries], f"The desk has no {name!r}."
        self.desk, self.name = desk, name

    def _rows_of(self, view):
        literal = self.name.replace("'", "''")
        column = "portfolio" if view in ("portfolio_risk", "actual_backtests") else "series"
        return f"(from {view} where {column} = '{literal}')"

    def _narrowed(self, sql):
        return re.sub(r"\bfrom (\w+)", lambda found: f"from {self._rows_of(found[1])}", sql)

    def frame(self, sql, *parameters):
        return self.desk.frame(self._narrowed(sql), *parameters)

    def rows(self, sql, *parameters):
        return self.desk.rows(self._narrowed(sql), *parameters)

    def value(self, sql, *parameters):
        return self.desk.value(self._narrowed(sql), *parameters)

    def record(self, views=RECORD):
        frames = self.desk.record([self._rows_of(view) for view in views])
        return dict(zip(views, frames.values(), strict=True))
