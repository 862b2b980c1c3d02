"""Tracker's benchmark is a portfolio whose file cannot be read for a while, and Fund changes its benchmark."""

import pytest

from tests.pipeline.portfolios.samples import FILE, failures_of_run, hold, with_portfolios
from tests.support.seesaw import EVE, LAST, seesaw, seesaw_fund

pytestmark = pytest.mark.slow

TRACKER_AND_INDEX = {"Tracker": FILE | {"benchmark": "Index"}, "Index": {"models": []}}
LIMITED = FILE | {"limits": [{"relative": 0.65}]}
TRACKED = f"select round(benchmark_var), trust from relative_risk where portfolio = 'Tracker' and as_of = '{LAST}'"
COUNTS = (
    "select benchmark, count(*), count(ratio) from relative_risk where portfolio = 'Fund' group by all order by all"
)


@pytest.fixture(scope="module")
def first_try(tmp_path_factory):
    """The last day, and its failures. Index held A on the eve and now has a bad line. Fund's benchmark is C."""
    fund = seesaw_fund(tmp_path_factory.mktemp("first"))
    for name, closes in {"C": seesaw(2), "YOUNG": seesaw(1)[-50:]}.items():
        fund.deliver(name, closes)
        fund.amend_series(name, currency="USD", models=[])
    hold(fund, "Index", f"{EVE},A,1")
    with_portfolios(fund, **TRACKER_AND_INDEX).run(EVE)
    hold(fund, "Index", f"{LAST},B,many")
    return fund, failures_of_run(with_portfolios(fund, Fund=LIMITED | {"benchmark": "C"}, **TRACKER_AND_INDEX))


@pytest.fixture(scope="module")
def second_try(first_try, tmp_path_factory):
    """The last day again, and its failures. Index holds B, and Fund's benchmark is YOUNG."""
    fund = first_try[0].copied_to(tmp_path_factory.mktemp("second"))
    hold(fund, "Index", f"{LAST},B,1")
    return fund, failures_of_run(fund.amend(benchmark="YOUNG"))


def test_a_benchmark_whose_positions_cannot_be_read_keeps_its_last_weights(first_try):
    fund, failures = first_try
    assert failures.keys() == {"Index"}
    assert fund.rows(TRACKED) == [(692, "stale")]


def test_a_benchmark_whose_positions_can_be_read_again_gets_its_new_weights(second_try):
    fund, _ = second_try
    assert fund.rows(TRACKED) == [(346, "sound")]


def test_a_new_benchmark_applies_from_the_newest_day(second_try):
    fund, _ = second_try
    assert fund.rows(COUNTS) == [("C", 5, 5), ("YOUNG", 1, 0)]


def test_a_benchmark_with_a_short_history_is_reported_and_measures_no_limit(second_try):
    fund, failures = second_try
    assert failures.keys() == {"Fund's benchmark"}
    assert failures["Fund's benchmark"].startswith("YOUNG has fewer than the 100 returns")
    assert fund.rows(f"from limit_usage where as_of = '{LAST}'") == []
    assert "no limit that is relative to it can be measured" in fund.call("status").stdout


def test_a_benchmark_that_is_dropped_leaves_the_newest_day_and_no_earlier_one(second_try, tmp_path):
    fund = second_try[0].copied_to(tmp_path)
    assert fund.amend(benchmark=None, limits=None).run().rows(COUNTS) == [("C", 5, 5)]
