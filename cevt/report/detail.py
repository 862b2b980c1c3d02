"""All that the page can show of one series, for any choice of model, side and level."""

from typing import Any

import numpy as np

from cevt.backtests import coverage, sequential, zones
from cevt.conventions import LOSS_SIGN
from cevt.phrases import percent
from cevt.report.history import History
from cevt.report.morning import Line
from cevt.report.parameters import paths, read_fits
from cevt.report.reading import Reader
from cevt.report.tails import diagnose_tails
from cevt.store.overview import Rows
from cevt.store.published import records


def read_detail(reader: Reader, line: Line) -> dict[str, Any]:
    history, standing = History(reader, line.name, line.decimals), _standing(reader, line.name)
    levels = sorted({row["level"] for row in standing})
    return {
        "decimals": line.decimals,
        "levels": [{"level": level, "label": percent(level), **_bands(level)} for level in levels],
        "monitorLimit": sequential.LIMIT,
        "days": history.days(),
        "losses": {side: history.losses(side) for side in LOSS_SIGN},
        "models": [
            {
                "name": model["model"],
                "tracks": {side: history.track(model["model"], side, levels) for side in LOSS_SIGN},
                "members": _members(reader, line.name, model),
            }
            for model in _models(reader, line.name)
        ],
        "standing": standing,
        "ranking": _ranking(reader, line.name),
    }


def _bands(level: float) -> dict[str, int]:
    """The fewest breaches that put a model in each zone."""
    zone_by_count = zones.zone(np.arange(zones.WINDOW + 1), coverage.expected_rate(level)).tolist()
    return {"yellow": zone_by_count.count("green"), "red": zone_by_count.index("red")}


def _members(reader: Reader, series: str, model: dict[str, Any]) -> Rows:
    """What was fitted for the model: an ensemble's members, or one without a name."""
    members = [
        {"name": name, "fits": paths(fits), "tails": diagnose_tails(reader, series, model, fits.iloc[-1].to_dict())}
        for name, fits in read_fits(reader, series, model["model"]).items()
    ]
    return members or [{"name": "", "fits": None, "tails": diagnose_tails(reader, series, model, None)}]


def _models(reader: Reader, series: str) -> Rows:
    return records(
        reader,
        """
        select model, spec, window_size, tail_fraction, tail_threshold, as_of
        from models
        join (select model, max(as_of) as as_of from latest_forecasts where series = $series and active group by model)
            using (model)
        where series = $series
        order by position
        """,
        series=series,
    )


def _standing(reader: Reader, series: str) -> Rows:
    return records(
        reader,
        """
        select
            model, side, level, as_of, var, es, status,
            n, breaches, expected_breaches, kupiec_p, christoffersen_p, du_escanciano_p,
            breaches_250, zone, verdict, reason
        from latest_forecasts
        left join backtest_status using (series, model, side, level)
        where series = $series and latest_forecasts.active
        order by all
        """,
        series=series,
    )


def _ranking(reader: Reader, series: str) -> Rows:
    return records(
        reader,
        """
        select
            model, side, level, first_date, date, n,
            fz0_rank, fz0_loss, mcs_p, in_mcs, breaches, breach_rate, kupiec_p, christoffersen_p, passes_tests
        from model_ranking
        semi join (from tracks where active) using (series, model, side, level)
        where series = $series
        order by fz0_rank, model, side, level
        """,
        series=series,
    )
