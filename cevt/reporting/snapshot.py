"""Reading the risk snapshot. This is where stored figures get their units and their caveats."""

from collections.abc import Mapping
from dataclasses import fields, replace
from datetime import date
from typing import Any, TypeVar

from cevt.config.models import TargetSettings
from cevt.phrases import of_value
from cevt.reporting import caveats
from cevt.reporting.attribution import RelativeRisk, VarChange, benchmark_caveats, groups_by_tag
from cevt.reporting.caveats import Caveat
from cevt.reporting.figures import (
    ActualBacktest,
    Backtest,
    Contribution,
    ExternalSummary,
    Forecast,
    LastRun,
    LimitUsage,
    OpenAlert,
    OpenIssue,
    PortfolioSummary,
    RiskSnapshot,
    ScenarioLoss,
    SeriesSummary,
    StressedRisk,
    UndeliveredMessage,
    WorstDay,
)
from cevt.reporting.formatting import decimals_for
from cevt.store import overview, risk_snapshot
from cevt.store.alerts import health
from cevt.store.overview import Rows
from cevt.store.risk_snapshot import PortfolioRows, Reader, grouped

Row = dict[str, Any]
Record = TypeVar("Record", ActualBacktest, Backtest, LastRun, OpenAlert, OpenIssue, StressedRisk, UndeliveredMessage)


def read_snapshot(
    reader: Reader,
    modelled: Mapping[str, TargetSettings] | None = None,
    level: float | None = None,
    model: str | None = None,
) -> RiskSnapshot:
    """Read the day's figures from a published database.

    `modelled`, from the settings, says which sides matter. Without it, both do. `level` is by default the nearest to
    99%. With `model`, only the series that have that model are included, and their figures and all backtests are that
    model's. A portfolio's figures are always its lead model's, because its limits and contributions are.
    """
    levels = risk_snapshot.levels(reader)
    if level is None and levels:
        level = overview.headline_level(levels)
    subjects = risk_snapshot.subjects(reader)
    alerts = tuple(_from_row(OpenAlert, row) for row in overview.alerts(reader))
    issues = tuple(_from_row(OpenIssue, row) for row in risk_snapshot.open_issues(reader))
    last_run = overview.last_run(reader, "run") or overview.last_run(reader)
    builder = _SummaryBuilder(reader, modelled or {}, level, model, alerts, issues)

    series_rows = [row for row in subjects if not row["is_portfolio"] and model in (None, *row["models"])]
    return RiskSnapshot(
        level=level,
        levels=tuple(levels),
        as_of=builder.newest,
        portfolios=builder.portfolios([row for row in subjects if row["is_portfolio"]]),
        series=tuple(builder.series(row) for row in series_rows),
        alerts=alerts,
        issues=issues,
        undelivered=tuple(_from_row(UndeliveredMessage, row) for row in health.undelivered(reader)),
        last_run=_from_row(LastRun, last_run) if last_run else None,
        externals=tuple(map(builder.external, risk_snapshot.externals(reader))),
    )


class _SummaryBuilder:
    """Holds the forecasts and backtests of everything, and makes the summary of each series or portfolio from them."""

    def __init__(
        self,
        reader: Reader,
        modelled: Mapping[str, TargetSettings],
        level: float | None,
        model: str | None,
        alerts: tuple[OpenAlert, ...],
        issues: tuple[OpenIssue, ...],
    ) -> None:
        self._reader, self._modelled, self._level, self._model = reader, modelled, level, model
        forecasts = risk_snapshot.forecasts(reader, level, model)
        self.newest: date | None = max((row["as_of"] for row in forecasts), default=None)
        self._forecasts = grouped(forecasts)
        self._backtests = grouped(risk_snapshot.backtests(reader, level, model))
        self._failed = {alert.series for alert in alerts if alert.rule == "failed_run"}
        self._portfolio_issues = [issue for issue in issues if issue.of_positions or issue.portfolios]
        self._issue_kinds: dict[str, list[str]] = {}
        self._advice_on_left_out = {
            issue.series: issue.detail.partition("\n")[2] for issue in issues if issue.kind == "incomplete"
        }
        for issue in issues:
            self._issue_kinds.setdefault(issue.series, []).append(issue.kind)

    def series(self, subject: Row) -> SeriesSummary:
        """Return a series' summary, with its figures converted from log returns to percent of value."""
        forecasts = []
        for row in self._forecast_rows(subject, self._model):
            stored = {name: row[name] for name in ("var", "es", "previous_var", "previous_es", "unadjusted_var")}
            figures = {name: of_value(value, row["side"]) for name, value in stored.items() if value is not None}
            if row["overnight_move"] is not None:
                # The loss of a short position is the rise in price, so that side converts a move.
                figures["overnight_move"] = of_value(row["overnight_move"], "short")
            forecasts.append(self._forecast(row, figures))
        return SeriesSummary(**self._common_fields(subject, forecasts))

    def portfolios(self, subjects: Rows) -> tuple[PortfolioSummary, ...]:
        """Return each portfolio's summary, in money."""
        forecasts = {
            subject["series"]: [row for row in self._forecast_rows(subject, None) if row["level"] == self._level]
            for subject in subjects
        }
        days = [row["previous_as_of"] or row["as_of"] for rows in forecasts.values() for row in rows]
        if self._level is None or not days:
            return tuple(PortfolioSummary(**self._common_fields(subject, [])) for subject in subjects)
        views = risk_snapshot.portfolio_rows(self._reader, self._level, since=min(days))
        return tuple(self._portfolio(subject, forecasts[subject["series"]], views) for subject in subjects)

    def external(self, row: Row) -> ExternalSummary:
        """Return an external source's summary, in the unit of its file."""
        words = [] if row["trust"] == "sound" else [row["trust"]]
        if row["series"] in self._failed:
            words.append(caveats.FAILED)
        figures = ("unit", "level", "es_level", "loss", "var", "es", "next_var", "incomplete_days")
        return ExternalSummary(
            row["series"],
            **{name: row[name] for name in figures},
            day=row["date"],
            backtest=_from_row(Backtest, row),
            caveats=tuple(map(caveats.external_flag, words)),
        )

    def _portfolio(self, subject: Row, forecast_rows: Rows, views: PortfolioRows) -> PortfolioSummary:
        name = subject["series"]
        in_money = {(row["as_of"], row["horizon"]): row for row in views.risks[name]}
        forecast_rows = [row for row in forecast_rows if (row["as_of"], row["horizon"]) in in_money]
        if not forecast_rows:
            return PortfolioSummary(**self._common_fields(subject, []))

        forecasts = []
        for row in forecast_rows:
            now = in_money[row["as_of"], row["horizon"]]
            before = in_money.get((row["previous_as_of"], 1), {})
            figures = {"var": now["var"], "es": now["es"]}
            figures |= {"previous_var": before.get("var"), "previous_es": before.get("es")}
            forecasts.append(self._forecast(row, figures))

        one_day = forecast_rows[0]
        today = in_money[one_day["as_of"], 1]
        stressed, changes = views.stressed[name], views.risk_changes[name]
        on_benchmark = benchmark_caveats(views.relative[name])
        if values := {row["series"]: row["value"] for row in views.not_modelled[name]}:
            advice = self._advice_on_left_out.get(name, "`not_modelled` in the settings says so.")
            left_out = caveats.not_modelled(values, today["gross_value"], today["currency"], advice)
            forecasts = [replace(forecast, caveats=(*forecast.caveats, left_out)) for forecast in forecasts]
        return PortfolioSummary(
            **self._common_fields(subject, forecasts),
            currency=today["currency"],
            net_value=today["net_value"],
            gross_value=today["gross_value"],
            snapshot_date=today["snapshot_date"],
            loss=in_money.get((one_day["previous_as_of"], 1), {}).get("loss"),
            limits=tuple(_limit(row, on_benchmark) for row in views.limits[name]),
            has_stress_results=bool(stressed),
            stressed=tuple(
                _from_row(StressedRisk, row) for row in stressed if row["first_date"] and row["var"] is not None
            ),
            stress_caveats=caveats.distinct(caveats.stress_history(row["note"]) for row in stressed if row["note"]),
            scenarios=tuple(_scenario(row) for row in views.scenarios[name]),
            contributions=tuple(
                Contribution(row["series"], row["value"], row["var"]) for row in views.contributions[name]
            ),
            worst_days=tuple(WorstDay(row["date"], row["loss"], row["series"]) for row in views.worst_days[name]),
            var_change=VarChange.from_rows(changes[0], views.holding_risk_changes[name]) if changes else None,
            groups=groups_by_tag(views.groups[name]),
            relative=tuple(map(RelativeRisk.from_row, views.relative[name])),
            benchmark_caveats=on_benchmark,
            actual=_from_row(ActualBacktest, views.actual[name]) if name in views.actual else None,
        )

    def _forecast_rows(self, subject: Row, model: str | None) -> Rows:
        return _of_model(self._forecasts[subject["series"]], subject, model)

    def _forecast(self, row: Row, figures: Mapping[str, Any]) -> Forecast:
        key = (row["model"], row["side"], row["level"], row["horizon"], row["as_of"])
        return Forecast(*key, **figures, caveats=self._forecast_caveats(row))

    def _forecast_caveats(self, row: Row) -> tuple[Caveat, ...]:
        found = []
        if row["trust"] != "sound":
            found += self._flags(row["series"], row["trust"])
        if row["series"] in self._failed:
            found.append(caveats.flag(caveats.FAILED))
        if row["status"] != "ok":
            found.append(caveats.forecast_status(row["status"]))
        if row["is_fallback"]:
            found.append(caveats.FALLBACK)
        if self.newest and row["as_of"] < self.newest:
            found.append(caveats.older_than(self.newest))
        return tuple(found)

    def _flags(self, name: str, word: str) -> list[Caveat]:
        """Return the caveats for a forecast's flag. A portfolio's may be about its positions, its prices or both."""
        of_positions = [issue.kind for issue in self._portfolio_issues if issue.series == name and issue.of_positions]
        has_price_issue = any(
            issue.kind == word and name in (issue.portfolios or ()) for issue in self._portfolio_issues
        )
        found = [caveats.positions_flag(kind) for kind in dict.fromkeys(of_positions) if kind != word]
        if word in of_positions:
            return [caveats.positions_flag(word, and_prices=has_price_issue), *found]
        return [caveats.flag(word), *found]

    def _common_fields(self, subject: Row, forecasts: list[Forecast]) -> dict[str, Any]:
        """Return the fields that the summaries of series and of portfolios share."""
        name = subject["series"]
        backtests = _of_model(self._backtests[name], subject, self._model)
        common = {
            "name": name,
            "models": tuple(subject["models"]),
            "level": self._level,
            "forecasts": tuple(forecasts),
            "backtests": {row["side"]: _from_row(Backtest, row) for row in backtests},
            "decimals": decimals_for(subject["typical_var"]),
        }
        if name in self._modelled:
            common["watched_sides"] = self._modelled[name].sides
        if not forecasts:
            words = self._issue_kinds.get(name, [])
            if name in self._failed:
                words = [*words, caveats.FAILED]
            common["data_flags"] = caveats.distinct(map(caveats.flag, words))
        return common


def _of_model(rows: Rows, subject: Row, model: str | None) -> Rows:
    """Return the rows of `model`, or of the subject's lead model if `model` is None."""
    wanted = model or next(iter(subject["models"]), None)
    return [row for row in rows if row["model"] == wanted]


def _limit(row: Row, on_benchmark: tuple[Caveat, ...]) -> LimitUsage:
    own_caveats = on_benchmark if row["relative"] else ()
    return LimitUsage(row["limit_name"], row["amount"], row["risk"], row["used"], row["relative"], own_caveats)


def _scenario(row: Row) -> ScenarioLoss:
    name = row["scenario"]
    found = []
    leaves_out_most = False
    if row["left_out"]:
        leaves_out_most = row["left_out_value"] > row["value_at_risk"] / 2
        share = _share_of_gross(row["left_out_value"], row)
        found.append(caveats.left_out(name, row["left_out"], share, leaves_out_most))
    if row["proxies"]:
        found.append(caveats.proxies(name, dict(row["proxies"]), _share_of_gross(row["proxied_value"], row)))
    return ScenarioLoss(name, row["loss"], row["first_date"], row["last_date"], leaves_out_most, tuple(found))


def _share_of_gross(value: float, scenario: Row) -> float:
    return value / scenario["gross_value"] if scenario["gross_value"] else 0.0


def _from_row(kind: type[Record], row: Row) -> Record:
    """Make a dataclass from the columns that have the names of its fields."""
    return kind(**{field.name: row[field.name] for field in fields(kind)})
