"""All that the page's scripts can show of each series or portfolio, for any choice of model, side and level."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from itertools import groupby
from typing import Any

import numpy as np

from cevt.backtests import monitors, zones
from cevt.conventions import expected_rate
from cevt.phrases import command, of_value, percent
from cevt.reporting.figures import PortfolioSummary
from cevt.reporting.page.chart_batch import ChartBatch
from cevt.reporting.page.entries import Entry
from cevt.reporting.page.history_depth import WHOLE, Depth
from cevt.reporting.page.packing import PackedGrid
from cevt.reporting.page.parameters import parameter_paths
from cevt.reporting.page.tails import TailSample
from cevt.reporting.page.timeline import Timeline
from cevt.store.overview import Rows
from cevt.store.reading import group_for_reading
from cevt.store.risk_snapshot import Reader

Content = dict[str, Any]
"""The keys are the names that the scripts use."""

_ROWS_PER_MODEL_DAY = 6
"""Two sides at three levels."""


def read_chart_contents(
    reader: Reader, entries: Sequence[Entry], depths: Mapping[str, Depth]
) -> Iterator[tuple[str, Content]]:
    """Yield each name with its content, in no set order. They are read a batch at a time, to keep memory small."""

    def kind(entry: Entry) -> tuple[bool, bool]:
        return entry.is_portfolio, depths[entry.name] == WHOLE

    charted = sorted((entry for entry in entries if entry.name in depths), key=kind)
    for _, group in groupby(charted, kind):
        by_name = {entry.name: entry for entry in group}
        depth = depths[next(iter(by_name))]
        row_counts = {
            name: _ROWS_PER_MODEL_DAY * len(entry.models[: depth.models]) * depth.days(entry)
            for name, entry in by_name.items()
        }
        for names in group_for_reading(row_counts, {name: depth.since(entry) for name, entry in by_name.items()}):
            batch = ChartBatch(reader, [by_name[name] for name in names], depth)
            for name in names:
                yield name, _content(batch, by_name[name], depth)


def _content(batch: ChartBatch, entry: Entry, depth: Depth) -> Content:
    newest = batch.newest_forecasts[entry.name]
    levels = sorted({row["level"] for row in newest})
    timeline = Timeline(batch, entry, depth.since(entry), levels)
    sample = TailSample(batch.samples.get((entry.name,)), entry.is_portfolio)
    all_models = batch.models[entry.name]
    models = [model for model in all_models if _is_among_first(model, depth.models)] or all_models[:1]
    model_names = {model["model"] for model in models}
    ranking = [_without(row, "series") for row in batch.ranking[entry.name]]
    return {
        "decimals": timeline.decimals,
        "currency": entry.summary.currency if isinstance(entry.summary, PortfolioSummary) else None,
        "levels": [{"level": level, "label": percent(level), **_zone_bands(level)} for level in levels],
        "alarmScores": {"monitor": monitors.ALARM_SCORE, "twoSided": monitors.TWO_SIDED_ALARM_SCORE},
        "years": depth.years,
        "command": command("report --history", entry.name),
        "days": PackedGrid([timeline.days]),
        "losses": {side: timeline.losses(side) for side in timeline.sides},
        "models": [
            {
                "name": model["model"],
                "forecasts": {side: timeline.forecasts(model["model"], side) for side in timeline.sides},
                "twoSided": timeline.two_sided_monitor(model["model"]),
                "members": _members(batch, model, sample) if _is_among_first(model, depth.models_with_fits) else [],
            }
            for model in models
        ],
        "backtests": [
            _without(row, "series", "fit_date", "var", "es") for row in newest if row["model"] in model_names
        ],
        "risks": [row for row in _newest_risks(batch, entry) if row["model"] in model_names],
        "ranking": ranking if models == all_models else None,
    }


def _is_among_first(model: dict[str, Any], number: int | None) -> bool:
    return number is None or model["position"] <= number


def _newest_risks(batch: ChartBatch, entry: Entry) -> Iterator[dict[str, Any]]:
    """Yield the newest VaR and ES of each model, side, level and horizon, in the unit of the charts."""
    if entry.is_portfolio:
        rows = batch.newest_in_money[entry.name]
    else:
        rows = [*batch.newest_forecasts[entry.name], *batch.newest_horizons[entry.name]]
    for row in rows:
        risk = {"model": row["model"], "side": row["side"], "level": row["level"], "horizon": row.get("horizon", 1)}
        for measure in ("var", "es"):
            figure = row[measure] if entry.is_portfolio else of_value(row[measure], row["side"])
            risk[measure] = round(figure, entry.summary.decimals)
        yield risk


def _without(row: dict[str, Any], *names: str) -> dict[str, Any]:
    return {name: value for name, value in row.items() if name not in names}


@cache
def _zone_bands(level: float) -> dict[str, int]:
    """Return the fewest breaches that put a model in the yellow zone, and in the red one."""
    zone_by_count = zones.zone(np.arange(zones.WINDOW + 1), expected_rate(level)).tolist()
    return {"yellow": zone_by_count.count("green"), "red": zone_by_count.index("red")}


def _members(batch: ChartBatch, model: dict[str, Any], sample: TailSample) -> Rows:
    """Return an ensemble's members, with those of its newest fit first. Any other model is one member with no name."""
    fits_by_member = batch.fits[model["series"], model["model"]]
    if not fits_by_member:
        return [{"name": "", "hasLeft": False, "fits": None, "tails": sample.diagnose(model, None)}]
    newest = max(fits["fit_date"][-1] for fits in fits_by_member.values())
    members = [
        {
            "name": name,
            "hasLeft": bool(fits["fit_date"][-1] < newest),
            "fits": parameter_paths(fits),
            "tails": sample.diagnose(model, {key: column[-1] for key, column in fits.items()}),
        }
        for name, fits in fits_by_member.items()
        if name or len(fits_by_member) == 1
    ]
    return sorted(members, key=lambda member: bool(member["hasLeft"]))
