"""What the browser draws, against what the views hold."""

import json

import numpy as np
import pytest
from scipy import stats

import cevt
from cevt.cli import main
from cevt.reporting.page import history_depth, write_report
from tests.reporting import desk
from tests.reporting.browser import choose, clipped, wait_for_charts
from tests.reporting.desk import in_percent, number, query
from tests.support.desk import sp500_bars

CHOSEN = "(series, model, side) = ($series, $model, $side) and date is not null"
CHOICES = [
    ({"series": "SPX", "model": "garch-n-evt", "side": "long"}, 0.99, 2),
    ({"series": "SPX", "model": "hs", "side": "short"}, 0.975, 2),
    ({"series": "CALM", "model": "hs", "side": "long"}, 0.99, 4),
]


def traces(tab, chart):
    """Each as a list of (x, y)."""
    drawn = tab.locator(chart).evaluate("chart => JSON.stringify(chart.data.map(({x, y}) => [[...x], [...y]]))")
    return [[(x, y) for x, y in zip(*trace, strict=True) if y is not None] for trace in json.loads(drawn)]


def path(rows, column, decimals, day="date"):
    def shown(row):
        return in_percent(row[column], row["side"]) if column in ("loss", "var", "es") else row[column]

    return [(row[day].isoformat(), round(shown(row), decimals)) for row in rows]


def period(tab, chart):
    return tab.locator(chart).evaluate("chart => chart.layout.xaxis.range")


@pytest.mark.parametrize(("track", "level", "decimals"), CHOICES)
def test_the_charts_through_time_equal_the_views(tab, database, track, level, decimals):
    choose(tab, **track, level=f"{100 * level:g}%")

    def view(name, condition="true"):
        return query(database, f"from {name} where {CHOSEN} and {condition} order by date", **track)

    forecasts, breaches = view("forecasts", f"level = {level}"), view("breaches", f"level = {level}")
    expected = [path(forecasts, column, decimals) for column in ("loss", "es", "var")]
    assert breaches
    assert traces(tab, "#losses") == [*expected, path(breaches, "loss", decimals)]
    assert traces(tab, "#basel") == [path(view("backtests", f"level = {level} and n >= 250"), "breaches_250", 0)]
    assert traces(tab, "#monitor") == [path(view("monitor"), "score", 2), path(view("monitor", "alarm"), "score", 2)]
    both = query(
        database, f"from (select *, $side as side from two_sided_monitor) where {CHOSEN} order by date", **track
    )
    assert traces(tab, "#two-sided")[0] == path(both, "score", 2) != []


@pytest.mark.parametrize(("track", "level", "decimals"), CHOICES[:2])
def test_the_figures_and_the_ranking_equal_the_views(tab, database, track, level, decimals):
    choose(tab, **track, level=f"{100 * level:g}%")
    [latest] = query(
        database,
        f"from latest_forecasts join backtest_status using (series, model, side, level) where level = {level} "
        "and (series, model, side) = ($series, $model, $side)",
        **track,
    )
    facts = [text.split("\n")[0] for text in tab.locator("dd").all_inner_texts()]
    (var, es, zone, *multipliers, breaches), (*p, verdict) = facts[:-4], facts[-4:]
    assert multipliers == [f"{latest[name]:.2f}" for name in ("multiplier", "frtb_multiplier") if latest[name]]
    tests = [latest[f"{test}_p"] for test in ("kupiec", "christoffersen", "du_escanciano")]
    assert p == [f"{value:.3f}".replace("0.000", "<0.001") for value in tests]
    assert [number(var), number(es)] == [
        round(in_percent(latest[name], track["side"]), decimals) for name in ("var", "es")
    ]
    assert [zone[1:], number(breaches), verdict[1:]] == [latest["zone"], latest["breaches"], latest["verdict"]]

    sql = "from model_ranking where (series, side, level) = ('SPX', $side, $level) order by fz0_rank"
    ranking = query(database, sql, side=track["side"], level=level)
    shown = [text.split("\t") for text in tab.locator("#ranking tbody tr").all_inner_texts()]
    assert len(shown) == 2
    assert [(cells[1], number(cells[2]), cells[4]) for cells in shown] == [
        (row["model"], round(row["fz0_loss"], 3), "in" if row["in_mcs"] else "out") for row in ranking
    ]


def test_the_bands_at_99_percent_are_basels(tab):
    choose(tab, series="SPX", level="99%")
    labels = tab.locator("#basel .annotation-text").all_text_contents()
    assert labels == ["green", "yellow 5+", "red 10+"]


@pytest.mark.parametrize(("parameter", "decimals"), [("beta", 3), ("short_scale", 3)])
def test_parameters_equal_the_fits(tab, database, parameter, decimals):
    choose(tab, series="SPX", model="garch-n-evt", side="short")
    fits = query(database, "from fits where series = 'SPX' and model = 'garch-n-evt' order by fit_date")
    _, estimates, _ = traces(tab, f"[data-parameter={parameter}] .chart")
    assert estimates == path(fits, parameter, decimals, day="fit_date")


def test_the_tail_charts_show_the_residuals_of_the_newest_fit(tab, database):
    choose(tab, series="SPX", model="garch-n-evt", side="long")
    *_, fit = query(database, "from fits where series = 'SPX' and model = 'garch-n-evt' order by fit_date")
    returns = 100 * np.log(desk.closes()[: fit["fit_date"].isoformat()]).diff().iloc[-desk.WINDOW :]
    losses, k = np.sort(-cevt.fit(returns, "garch-n").residuals), fit["long_exceedances"]
    gpd = stats.genpareto(fit["long_shape"], fit["long_threshold"], fit["long_scale"])

    expected = np.column_stack([gpd.ppf(np.arange(1, k + 1) / (k + 1)), losses[-k:]])
    assert np.array(traces(tab, "#qq")[-1]) == pytest.approx(expected, abs=1e-3)
    assert dict(traces(tab, "#hill")[-1])[k] == pytest.approx(np.log(losses[-k:] / losses[-k - 1]).mean(), abs=1e-3)
    threshold, excess = min(traces(tab, "#mean-excess")[-1], key=lambda point: abs(point[0] - losses[-k - 1]))
    assert (threshold, excess) == pytest.approx((losses[-k - 1], losses[-k:].mean() - losses[-k - 1]), abs=1e-3)
    assert "standardised residuals" in tab.inner_text("#tail-source")


def test_hovering_gives_the_days_figures(tab, database):
    track = {"series": "SPX", "model": "hs", "side": "long"}
    choose(tab, **track, level="99%")
    [day] = query(database, f"from breaches where {CHOSEN} and level = 0.99 and date = '2007-02-27'", **track)
    tab.locator("#losses").evaluate("chart => Plotly.Fx.hover(chart, {xval: Date.parse('2007-02-27')})")
    tab.locator("#losses .hoverlayer text").first.wait_for()
    assert set(tab.locator("#losses .hoverlayer text").all_text_contents()) == {
        "Tue 27 Feb 2007",
        f"Loss {in_percent(day['loss'], 'long'):.2f}%, a breach",
        f"VaR {in_percent(day['var'], 'long'):.2f}%",
        f"ES {in_percent(day['es'], 'long'):.2f}%",
    }


def test_a_drag_zooms_the_charts_through_time_and_a_button_undoes_it(tab):
    choose(tab, series="SPX")
    tab.locator("#losses").evaluate("chart => chart.scrollIntoView({block: 'center'})")
    before, box = period(tab, "#losses"), tab.locator("#losses").bounding_box()
    tab.mouse.move(box["x"] + 400, box["y"] + 150)
    tab.mouse.down()
    tab.mouse.move(box["x"] + 700, box["y"] + 150, steps=3)
    tab.mouse.up()
    tab.locator("#spans:not(:has([aria-pressed=true]))").wait_for()
    wait_for_charts(tab)
    start, end = period(tab, "#losses")
    assert before[0] < start < end < before[1]
    assert period(tab, "#basel") == period(tab, "#monitor") == [start, end]

    tab.get_by_role("button", name="All", exact=True).click()
    wait_for_charts(tab)
    assert period(tab, "#losses") == before


def test_a_name_full_of_markup_is_text_and_opens_its_charts(tab):
    tab.get_by_role("button", name=desk.MARKUP).click()
    wait_for_charts(tab)
    assert tab.locator("#series option:checked").text_content() == desk.MARKUP
    assert len(traces(tab, "#losses")[0]) == 300 - 1 - desk.WINDOW
    assert tab.locator("main script, main img").count() == 0


def test_the_search_box_finds_series_by_name_or_by_mark(tab):
    def found(words):
        tab.fill("#search", words)
        return tab.locator("#forecasts tbody tr:visible th").all_inner_texts()

    assert found("sp") == ["SPX"] and found("failed bro") == ["BROKEN"] and found("nothing such") == []
    assert len(found("")) == 8


def test_charts_with_nothing_to_show_say_why(tab):
    choose(tab, series="FIRST", model="hs")
    assert tab.inner_text("#losses") == "No forecast has been scored yet."
    assert tab.inner_text("#basel") == "A zone takes 250 scored days."
    choose(tab, series="PEG", model="garch-n-evt")
    assert {y for _, y in traces(tab, "#losses")[0]} == {0}
    assert "Too few" in tab.inner_text("#qq")


def test_a_crowded_page_has_the_lead_models_last_year_and_the_whole_of_a_chosen_series(
    visit, database, tmp_path, monkeypatch
):
    monkeypatch.setattr(history_depth, "_BUDGET", 30_000)
    page, config = tmp_path / "report.html", str(database.with_name("cevt.toml"))
    assert main(["report", "--config", config, "--out", str(page), "--history", "SPY"]) == 2
    assert main(["report", "--config", config, "--out", str(page), "--history", "CALM"]) == 0
    with visit(page) as tab:
        wait_for_charts(tab)
        choose(tab, series="SPX")
        losses = traces(tab, "#losses")[0]
        assert (losses[0][0], losses[-1]) == ("2007-10-16", ("2008-10-15", 9.03))
        assert "cevt report --history SPX" in tab.inner_text("#depth")
        assert tab.locator("#model option").count() == 1 and not tab.is_visible("#inside")
        choose(tab, series="CALM")
        assert len(traces(tab, "#losses")[0]) == 800 - 1 - desk.WINDOW
        assert tab.locator("#model option").count() == 2 and tab.is_visible("#inside")


def test_what_the_settings_dropped_is_left_out_and_a_phone_needs_no_sideways_scrolling(visit, tmp_path):
    kept = {desk.MARKUP: desk.closes(280)}
    desk.run(tmp_path, {"OLD": desk.closes(280), **kept}, models=["normal", "hs"], levels=[0.95, 0.99])
    write_report(desk.run(tmp_path, kept, models=["hs"], levels=[0.95]), tmp_path / "report.html")
    with visit(tmp_path / "report.html", viewport={"width": 360, "height": 740}, has_touch=True) as tab:
        wait_for_charts(tab)
        assert tab.locator("#choices option").all_text_contents() == [desk.MARKUP, "hs", "long", "short", "95%"]
        assert tab.locator("#forecasts tbody th").all_inner_texts() == [desk.MARKUP]
        assert "95%, one day" in tab.inner_text("main")
        assert tab.evaluate("document.documentElement.scrollWidth") == 360
        assert clipped(tab) == []


def test_an_ensemble_shows_each_members_fits_and_tails_with_its_ranges_and_across_a_gap(visit, tmp_path):
    bars = sp500_bars()["2006-09":"2008-10-15"]
    bars = bars.drop(bars["2008-01-07":"2008-02-01"].index)
    bars.loc["2008-07-20":, ["high", "low"]] = np.nan  # so that the members driven by ranges leave
    database = desk.run(tmp_path, {"SPX": bars.rename_axis("date")}, models=["range-ensemble"], window=300)
    write_report(database, tmp_path / "report.html")
    members = [row["member"] for row in query(database, "select distinct member from member_fits order by member")]
    with visit(tmp_path / "report.html") as tab:
        wait_for_charts(tab)
        assert tab.locator("#member option").all_text_contents() == members
        for member, has_left in (("gjr-t-evt/150", False), ("range-t-evt/750", True)):
            choose(tab, member=member)
            fits = query(database, "from member_fits where member = $member order by fit_date", member=member)
            assert traces(tab, "[data-parameter=beta] .chart")[1] == path(fits, "beta", 3, day="fit_date")
            assert ("left the ensemble" in tab.inner_text("#tail-source")) == has_left
            # The stored threshold is one of the fit's own residuals, so only the same window gives it again.
            thresholds = np.array([x for x, _ in traces(tab, "#mean-excess")[-1]])
            assert np.abs(thresholds - fits[-1]["long_threshold"]).min() < 1e-4
