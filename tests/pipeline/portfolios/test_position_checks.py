"""A fund's mornings when its positions are mistyped, cut off, missing or unreadable."""

import pandas as pd
import pytest

from cevt.pipeline.run import RunFailed
from tests.support.desk import nasdaq, sp500
from tests.support.fund import Fund

pytestmark = pytest.mark.slow

CLOSES = {"SPX": sp500("2008-03", "2008-08-29"), "TECH": nasdaq("2008-03", "2008-08-29")}
HELD = {"SPX": 1000, "USD": 500_000, "TECH": -400}
MON, TUE, WED, THU = (f"2008-08-{day}" for day in range(25, 29))
RISK = """
    select as_of::text as as_of, var, loss, trust, snapshot_date::text as snapshot_date, issued_at
    from portfolio_risk order by as_of
"""


def send(fund, day, held=HELD):
    (fund.folder / "in" / f"{day}.csv").write_text("Ticker,Shares\n" + "".join(f"{k},{v}\n" for k, v in held.items()))
    return fund


def risk(fund):
    return fund.frame(RISK).set_index("as_of")


@pytest.fixture(scope="module")
def on_monday(tmp_path_factory):
    keys = {"positions": "in", "limits": [{"amount": 20_000}]}
    fund = Fund(tmp_path_factory.mktemp("monday"), CLOSES, {name: {"currency": "USD"} for name in CLOSES}, keys)
    (fund.folder / "in").mkdir()
    for day in pd.bdate_range(end=MON, periods=5).date:
        send(fund, day)
    return fund.run(MON)


@pytest.fixture
def fund(on_monday, tmp_path):
    return on_monday.copied_to(tmp_path)


def test_a_mistyped_quantity_is_reported_at_once_and_mending_its_file_mends_only_its_day(fund, webhook):
    fund.configure(alerts={"notify": [webhook.address]})
    before = risk(send(send(send(fund, TUE, HELD | {"SPX": 1_000_000}), WED), THU).run(THU))
    assert before["trust"][TUE] == "doubtful"
    assert f"{TUE}.csv, line 2: SPX goes from 1,000 on {MON} to 1,000,000" in str(webhook.messages[-1])

    after = risk(send(fund, TUE).run(THU))
    loss = sum(HELD[name] * (closes[TUE] - closes[WED]) for name, closes in CLOSES.items())
    assert after["loss"][TUE] == pytest.approx(loss) and after["trust"][TUE] == "corrected"
    pd.testing.assert_frame_equal(after.drop(TUE), before.drop(TUE))
    assert set(after["trust"].drop(TUE)) == {"sound"}
    ratio = fund.value("select loss / var from forecasts where as_of = ?", TUE)
    assert ratio == pytest.approx(loss / after["var"][TUE])
    revisions = fund.rows("select date::text, series, old_quantity, new_quantity from position_revisions")
    assert revisions == [(TUE, "SPX", 1_000_000, 1000)]


def test_the_limit_alert_of_a_file_that_was_cut_off_names_the_file_and_a_person_can_confirm_it(fund):
    send(fund, TUE, {"SPX": 1000, "USD": 500_000}).run(TUE)
    alerts = dict(fund.rows("select rule, message from alerts where resolved_on is null"))
    assert f"{TUE}.csv may have been cut off" in alerts["limit"] and "TECH" in alerts["limit"]
    assert f"`cevt positions Fund --confirm {TUE}`" in alerts["doubtful_positions"]

    assert fund.call("positions", "Fund", "--confirm", TUE, "--note", "Closed.").returncode == 0
    assert risk(fund)["trust"][TUE] == "sound"
    assert fund.value("select count(*) from alerts where rule = 'doubtful_positions' and resolved_on is null") == 0
    assert fund.rows("select action, series, note from audit_log") == [("confirm", "Fund", "Closed.")]


def test_a_file_that_did_not_come_or_cannot_be_read_leaves_a_stale_figure_until_it_does(fund):
    assert risk(fund.run(TUE)).loc[TUE, ["trust", "snapshot_date"]].tolist() == ["stale", MON]
    message = fund.value("select message from alerts where rule = 'stale_positions' and resolved_on is null")
    assert f"No positions have come since those of {MON}" in message
    assert f"stale: Fund: No positions have come since those of {MON}" in fund.call("health").stdout
    shown = fund.call("status").stdout
    assert f"Positions of {MON}." in shown and "The figures are for old positions" in shown
    assert fund.call("status", "--format", "csv").stdout.splitlines()[1].endswith(f",{MON}")
    assert fund.call("report").returncode == 0 and f"<dd>{MON}<" in (fund.folder / "report.html").read_text("utf-8")

    with pytest.raises(RunFailed, match=f"{TUE}.csv: '#REF!' on line 2"):
        send(fund.amend(positions_due="never"), TUE, HELD | {"SPX": "#REF!"}).run(TUE)
    assert risk(fund)["trust"][TUE] == "stale"
    assert risk(send(fund, TUE).run(TUE)).loc[TUE, ["trust", "snapshot_date"]].tolist() == ["sound", TUE]


def test_the_command_shows_how_a_file_is_read_and_reconciles_it_and_stores_nothing(on_monday, tmp_path):
    value = 10 * CLOSES["SPX"][MON]
    file = tmp_path / "export.csv"
    file.write_text(
        f"Holdings as of {MON}\nSymbol,Qty,Market Value\n"
        f"SPX,10,{50 * value:.2f}\nIBM,5,600\nTotal,,{50 * value + 600:.2f}\n"
    )
    stored = on_monday.database.read_bytes(), on_monday.working.read_bytes()
    shown = on_monday.call("positions", "Fund", file).stdout
    for expected in (
        f"Date: {MON}, from the title",
        "quantity = 'Qty'",
        "line 5, because it is a total",
        f"{value:,.2f}",
    ):
        assert expected in shown
    assert "'IBM' on line 4 is not in the settings" in shown and '`multipliers = { "SPX" = 50 }`' in shown
    assert "That leaves out IBM, for lack of closes." in shown
    assert f"{MON}.csv" in on_monday.call("positions", "Fund").stdout
    assert (on_monday.database.read_bytes(), on_monday.working.read_bytes()) == stored
    assert "is in a folder of positions" in on_monday.call("status", "--out", f"in/{MON}.csv").stderr


def test_a_discarded_snapshot_gives_way_to_the_one_before(fund):
    assert "has no snapshot of 2008-08-23" in fund.call("positions", "Fund", "--discard", "2008-08-23").stderr
    assert f"Remove it from {MON}.csv too" in fund.call("positions", "Fund", "--discard", MON).stdout
    assert risk(fund).loc[MON, ["trust", "snapshot_date"]].tolist() == ["stale", "2008-08-22"]


def test_the_command_suggests_the_series_that_an_unknown_name_may_mean_unless_it_is_held(on_monday, tmp_path):
    file = tmp_path / "export.csv"
    file.write_text(f"Holdings as of {MON}\nSymbol,Qty\nSPX,10\nTECHS,5\nSPXL,1\n")
    shown = " ".join(on_monday.call("positions", "Fund", file).stdout.split())
    assert """If it means 'TECH', set `aliases = { "TECHS" = "TECH" }`.""" in shown
    assert '`aliases = { "SPXL" = "SERIES" }`' in shown
