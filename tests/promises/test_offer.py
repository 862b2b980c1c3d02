import json
from copy import deepcopy
from datetime import date
from pathlib import Path

import pytest

from cevt.alerts.rules import enabled_rules
from cevt.config import load_settings
from tests.promises import OFFER, REQUIRED, broken
from tests.promises.survey import survey, survey_declarations

PROMISED = json.loads(OFFER.read_text("utf-8"))


def test_the_commands_settings_and_models_that_were_released_are_still_offered():
    offered = survey_declarations()
    breaks = list(broken({part: PROMISED[part] for part in offered}, offered))
    assert not breaks, "\n".join(breaks)


@pytest.mark.slow
def test_all_that_was_released_is_still_offered(tmp_path):
    breaks = list(broken(PROMISED, survey(tmp_path)))
    assert not breaks, "\n".join(breaks)


def test_settings_written_for_the_first_release_mean_the_same():
    settings = load_settings(Path(__file__).with_name("every_key.toml"))
    models, (index, rate) = settings.models_by_name(), settings.series
    assert {name: (model.spec, model.window, model.refit, model.mean) for name, model in models.items()} == {
        "hs": ("hs", 500, 20, "constant"),
        "evt": ("evt", 500, 20, "constant"),
        "own": ("gjr-t-evt", 750, "monthly", "ar1"),
    }
    assert (settings.lead_model, settings.series_names, settings.alerts.models) == ("hs", ["SPX", "225"], ("own",))
    assert (index.start, index.end, index.fallback[0].column) == (date(1995, 1, 31), date(2020, 12, 31), "4")
    assert (rate.where, rate.fallback[0].yahoo) == ({"Currency": "EURO", "Code": "978"}, "EURKES=X")
    assert settings.database == Path(__file__).parent / "data" / "desk.duckdb"
    rules = enabled_rules(settings.alerts.rules)
    assert "kupiec" not in rules and rules["yellow_zone"].severity == "critical"


def test_settings_written_for_portfolios_and_files_of_pnl_mean_the_same():
    settings = load_settings(Path(__file__).with_name("every_later_key.toml"))
    [fund], [vendor] = settings.portfolio, settings.external
    assert settings.models_of("N225")["overnight-ensemble"].later_market == "SPX"
    assert (fund.benchmark, fund.aliases, fund.actual_pnl.loss_column) == ("SPX", {"ES??": "ES"}, "Loss")
    assert [(limit.level, limit.horizon) for limit in fund.limits] == [(0.99, 1), (0.975, 1), (0.99, 20)]
    assert (vendor.es_level, vendor.next_day, vendor.var_scale) == (0.975, True, 1000)


def changed(path, change):
    """Make a change to one part of the offer, and return the promises that it breaks."""
    part = offered = deepcopy(PROMISED)
    for key in path.split(" > "):
        part = part[key]
    change(part)
    return list(broken(PROMISED, offered))


ADDITIONS = [
    ("functions", lambda part: part.update({"cevt.new": {"arguments": {"closes": {"default": REQUIRED}}}})),
    ("functions > cevt.roll > arguments", lambda part: part.update(new={"default": "1"})),
    ("functions > cevt.roll > arguments > closes", lambda part: part.update(default="null")),
    ("functions > cevt.roll > positional", lambda part: part.append("new")),
    ("functions > cevt.fit > result > attributes", lambda part: part.insert(0, "new")),
    ("commands > cevt query > arguments > --format > choices", lambda part: part.insert(0, "new")),
    ("views > forecasts", lambda part: part.append("new VARCHAR")),
]
BREAKS = [
    ("functions", lambda part: part.pop("cevt.hill")),
    ("functions > cevt.roll > arguments", lambda part: part.update(model=part.pop("spec"))),
    ("functions > cevt.roll > arguments", lambda part: part.update(new={"default": REQUIRED})),
    ("functions > cevt.roll > arguments > window", lambda part: part.update(default=REQUIRED)),
    ("functions > cevt.roll > positional", lambda part: part.insert(1, "new")),
    ("functions > cevt.fit > result > attributes", lambda part: part.remove("aic")),
    ("commands > cevt query > arguments > --format > choices", lambda part: part.remove("csv")),
    ("exit statuses", lambda part: part.update({"cevt explode": 1})),
    ("settings > top > levels", lambda part: part.update(default="[0.95, 0.975, 0.99, 0.995]")),
    ("settings > alerts.rules.monitor > severity", lambda part: part.update(default="'warning'")),
    ("views > forecasts", lambda part: part.reverse()),
    ("views > forecasts", lambda part: part.insert(3, "new VARCHAR")),
    ("views > prices", lambda part: part.__setitem__(1, "date TIMESTAMP")),
    ("flows > cevt.flows.daily.daily", lambda part: part.update(name="daily")),
]


@pytest.mark.parametrize(("path", "change"), ADDITIONS)
def test_an_addition_breaks_nothing(path, change):
    assert changed(path, change) == []


@pytest.mark.parametrize(("path", "change"), BREAKS)
def test_a_removal_a_rename_a_new_order_or_a_new_default_is_named(path, change):
    [found] = changed(path, change)
    assert found.startswith(path)
