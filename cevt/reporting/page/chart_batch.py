"""The data for the charts of many series, read together."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date, timedelta
from typing import Any

import numpy as np

from cevt.conventions import LOSS_SIGN
from cevt.date_arithmetic import earlier_by
from cevt.reporting.page.entries import Entry
from cevt.reporting.page.history_depth import Depth
from cevt.reporting.page.parameters import SHOWN
from cevt.store.page_data import ChartQueries, Histories
from cevt.store.reading import Columns
from cevt.store.risk_snapshot import Reader

_FIT_COLUMNS = (
    *("series", "model", "member", "fit_date", "spec", "status", "window_start", "n"),
    *SHOWN,
    *(f"{name}_se" for name in SHOWN),
    *(f"{side}_{name}" for side in LOSS_SIGN for name in ("threshold", "exceedances")),
)
_DAYS_TO_SCORE = 31
"""A forecast is scored within this many days, or never."""


class ChartBatch:
    """The chart data of several series, or of several portfolios, that are shown to the same depth."""

    def __init__(self, reader: Reader, entries: Sequence[Entry], depth: Depth) -> None:
        are_portfolios = entries[0].is_portfolio
        queries = ChartQueries(reader, (entry.name for entry in entries), are_portfolios)
        since = min(map(depth.since, entries))

        self.newest_forecasts = queries.newest_forecasts()
        self.newest_in_money = queries.newest_in_money() if are_portfolios else {}
        self.newest_horizons = {} if are_portfolios else queries.newest_horizons()
        self.ranking = queries.ranking()
        self.models = queries.models()
        self.forecasts = queries.forecasts(since, earlier_by(since, timedelta(_DAYS_TO_SCORE)), depth.models)
        self.breach_counts = queries.breach_counts(since, depth.models)
        self.monitors = queries.monitors(since, depth.models)
        self.two_sided_monitors = queries.two_sided_monitors(since, depth.models)

        self.fits: dict[tuple[str, str], dict[str, Columns]] = defaultdict(dict)
        """By series and model, and then by member."""
        self.samples: Histories = {}
        if depth.models_with_fits != 0:
            self._read_fits(queries, since, depth.models_with_fits)
            self.samples = queries.samples(self._sample_start())

    def _read_fits(self, queries: ChartQueries, since: date, models: int | None) -> None:
        """Read the fits since that day. A model that is seldom refitted still gets its newest fit."""
        newest_fits = [row["fit_date"] for rows in self.newest_forecasts.values() for row in rows if row["fit_date"]]
        fits = queries.fits(_FIT_COLUMNS, min([since, *newest_fits]), models)
        columns = {name: fits[name].to_numpy(na_value=np.nan, dtype=_numpy_type(fits[name].dtype)) for name in fits}
        for (series, model, member), rows in sorted(fits.groupby(["series", "model", "member"]).indices.items()):
            self.fits[series, model][member] = {name: column[rows] for name, column in columns.items()}

    def _sample_start(self) -> date:
        """Return a day early enough to cover the window of each model's and each member's newest fit."""
        starts = [
            *(fits["window_start"][-1].item() for members in self.fits.values() for fits in members.values()),
            *(
                earlier_by(row["as_of"], timedelta(2 * row["window_size"]))
                for rows in self.models.values()
                for row in rows
            ),
        ]
        return earlier_by(min(start for start in starts if start), timedelta(366))


def _numpy_type(pandas_type: Any) -> str:
    """Return the NumPy type for a column of dates, of text or of numbers."""
    return {"M": "datetime64[D]", "O": "object"}.get(pandas_type.kind, "float")
