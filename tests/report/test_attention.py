import pytest

from cevt.report.attention import Attention

COMPLETED = {"status": "completed"}
QUIET = {"zone": "green", "breached": False}


def alert(rule, severity, series="SPX", side=None):
    return {"rule": rule, "severity": severity, "series": series, "side": side}


@pytest.mark.parametrize(
    ("alerts", "run", "forecast", "missing", "tone", "reason"),
    [
        ([], COMPLETED, QUIET, 0, "green", "no open alert"),
        ([], COMPLETED, {"zone": None, "breached": None}, 0, "green", "no open alert"),
        ([], COMPLETED, QUIET, 2, "yellow", "2 series without a forecast"),
        ([], COMPLETED, QUIET | {"breached": True}, 0, "yellow", "1 breach at the last close"),
        ([], COMPLETED, QUIET | {"zone": "yellow"}, 0, "yellow", "1 yellow zone"),
        ([alert("kupiec", "warning")], COMPLETED, QUIET, 0, "yellow", "1 warning"),
        ([], COMPLETED, QUIET | {"zone": "red"}, 0, "red", "1 red zone"),
        ([], {"status": "failed"}, QUIET, 0, "red", "the last run did not complete"),
        ([alert("monitor", "critical")], COMPLETED, QUIET, 0, "red", "1 critical alert"),
        ([alert("stale_data", "warning")], COMPLETED, QUIET, 0, "red", "1 stale series"),
    ],
)
def test_the_headline_follows_the_gravest_finding(alerts, run, forecast, missing, tone, reason):
    headline = Attention(alerts, run, [forecast], missing).headline()
    assert (headline.tone, headline.reasons[0]) == (tone, reason)


def test_no_forecasts_is_not_all_clear():
    assert Attention([], None, [], 0).headline().answer == "No forecasts yet"


def test_alerts_are_grouped_by_rule_with_the_gravest_first():
    alerts = [
        alert("new_rule", "warning", series=None),
        alert("monitor", "critical", "SPX", "long"),
        alert("stale_data", "operational"),
        alert("monitor", "critical", "DAX", "short"),
        alert("monitor", "critical", "SPX", "short"),
    ]
    topics = Attention(alerts, COMPLETED, [], 0).topics()
    assert [(topic.title, topic.subjects) for topic in topics] == [
        ("Losses larger than forecast", ["DAX short", "SPX"]),
        ("Stale series", ["SPX"]),
        ("New rule", []),
    ]
