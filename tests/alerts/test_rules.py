from datetime import date

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from cevt.alerts.evidence import Operations, Record
from cevt.alerts.lifecycle import Ledger
from cevt.alerts.rules import enabled_rules
from cevt.backtests.running import extend
from cevt.backtests.sequential import watch
from cevt.errors import SettingsError

DATES = pd.bdate_range("2000-01-03", periods=2520).to_numpy()


def record_of(loss, fits=None, levels=(0.95, 0.975, 0.99)):
    """Of a model that forecasts a standard normal loss every day."""
    days, p, backtests = DATES[: len(loss)], stats.norm.sf(loss), {}
    for level in levels:
        var = np.full(len(loss), stats.norm.ppf(level))
        es = stats.norm.pdf(var) / (1 - level)
        backtests["long", level] = {"date": days, "loss": loss, "var": var, "es": es} | extend(
            None, loss, var, level, es, p
        )
    score, alarm = watch(p)
    return Record("SPX", "m", backtests, {"long": {"date": days, "score": score, "alarm": alarm}}, fits or {})


def episodes(rule, record, **settings):
    ledger = Ledger({rule: enabled_rules({rule: settings})[rule]}, {})
    ledger.judge_model(record, None, date.max)
    at = lambda day: day and int(np.searchsorted(DATES, np.datetime64(day)))  # noqa: E731
    return [(at(alert.raised_on), at(alert.resolved_on)) for alert in ledger.raised], ledger.raised


def losses(*breach_days, size=2.5, days=900):
    loss = np.zeros(days)
    loss[list(breach_days)] = size
    return loss


def test_a_correct_model_raises_a_critical_alert_less_than_once_in_fifty_years():
    critical = {name: rule for name, rule in enabled_rules({}).items() if rule.severity == "critical"}
    rng, decades, raised = np.random.default_rng(1), 400, 0
    for _ in range(decades):
        ledger = Ledger(critical, {})
        ledger.judge_model(record_of(rng.standard_normal(len(DATES)), levels=[0.99]), None, date.max)
        raised += len(ledger.raised)
    assert 0 < raised / (10 * decades) < 1 / 50


def test_the_zone_alerts_on_the_fifth_and_the_tenth_breach_and_resolves_after_calm_days():
    record = record_of(losses(*range(300, 400, 10)))
    assert episodes("yellow_zone", record)[0] == [(340, 350 + 250 + 19)]
    found, [alert] = episodes("red_zone", record)
    assert found == [(390, 300 + 250 + 19)]
    assert alert.severity == "critical"
    assert "10 breaches of the 99% VaR in 250 days, against 2.5 expected" in alert.message


def test_a_zone_that_dips_to_green_for_a_week_stays_one_alert():
    record = record_of(losses(300, 400, 410, 420, 430, 555))
    assert episodes("yellow_zone", record)[0] == [(430, 650 + 19)]
    assert len(episodes("yellow_zone", record, calm_days=1)[0]) == 2


def test_tests_are_judged_at_month_ends_only():
    _, [alert] = episodes("kupiec", record_of(losses(*range(300, 310), 500, 600)), levels=[0.99])
    assert (alert.raised_on, alert.resolved_on) == (date(2001, 4, 2), date(2002, 3, 1))
    assert "month end 2001-03-30" in alert.message


def test_clustered_breaches_fail_christoffersen_and_not_kupiec():
    record = record_of(losses(10, 200, 300, 301, 302, days=400))
    assert episodes("kupiec", record, levels=[0.99])[0] == []
    assert "2 came the day after another" in episodes("christoffersen", record, levels=[0.99])[1][0].message


def test_deep_breaches_at_the_right_rate_fail_the_es_test():
    days = range(20, 400, 30)
    assert episodes("shortfall", record_of(losses(*days, size=2.25, days=400)))[0] == []
    assert len(episodes("shortfall", record_of(losses(*days, size=5, days=400)))[0]) == 1


def test_losses_far_beyond_es_on_neighbouring_days_are_one_alert():
    assert episodes("extreme_loss", record_of(losses(100, 102, 300, size=5.4)))[0] == [(100, 107), (300, 305)]
    assert episodes("extreme_loss", record_of(losses(100, size=5.3)))[0] == []  # ES is 2.665


def test_the_monitors_alert_lasts_as_long_as_the_fault():
    loss = np.random.default_rng(2).standard_normal(1500)
    loss[500:900] *= 2
    [(raised, resolved)], [alert] = episodes("monitor", record_of(loss))
    assert 500 < raised < 600 and 900 < resolved < 1200
    assert alert.message.startswith("SPX long, model m: losses have been larger than forecast since 2001-1")


def test_fallbacks_in_alternate_months_are_one_alert():
    status = np.array(["ok", "fallback", "ok", "fallback", "retried", "ok", "ok"], dtype=object)
    fits = {"date": DATES[:140:20], "status": status, "detail": np.full(7, "It did not converge.")}
    found, [alert] = episodes("fallback_fit", record_of(losses(), fits))
    assert found == [(20, 100)]
    assert "It did not converge." in alert.message


@pytest.mark.parametrize(("today", "stale"), [(date(2024, 2, 19), False), (date(2024, 2, 20), True)])
def test_data_are_stale_after_six_weekdays_without_a_close(today, stale):
    ledger = Ledger(enabled_rules({}), {})
    ledger.judge_operations(Operations(today, True, {}, {"SSE": date(2024, 2, 8)}, [], []))
    assert [alert.rule for alert in ledger.raised] == ["stale_data"] * stale


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"moniter": {}}, "Did you mean 'monitor'"),
        ({"monitor": {"calm_day": 3}}, "alerts.rules.monitor.*Did you mean 'calm_days'"),
        ({"kupiec": {"severity": "loud"}}, "alerts.rules.kupiec.severity.*critical"),
        ({"red_zone": {"level": 99}}, "Did you mean 0.99"),
    ],
)
def test_wrong_settings_of_a_rule_are_explained(settings, message):
    with pytest.raises(SettingsError, match=message):
        enabled_rules(settings)
