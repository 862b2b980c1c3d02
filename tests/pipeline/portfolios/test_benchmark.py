"""A portfolio beside its benchmark, through whole runs."""

from io import StringIO

import pandas as pd
import pytest

from cevt.pipeline.run import RunFailed
from tests.support.desk import assert_same_record
from tests.support.seesaw import DAYS, EVE, LAST, seesaw

pytestmark = pytest.mark.slow

NEWEST = f"from relative_risk where portfolio = 'Fund' and horizon = 1 and as_of = '{LAST}'"
VIEWS = ("relative_risk", "limit_usage")


@pytest.fixture
def fund(seesaw_today):
    return seesaw_today


def test_the_relative_figures_are_those_worked_by_hand(fund):
    # The net value of 34,600 would lose 2% in C. The difference is short 19,900 of A and C, and long 19,800 of B.
    active_var = 19900 * (100 / 98 - 1) - 19800 * (100 / 99 - 1)
    [row] = fund.rows(f"select var, benchmark_var, ratio, active_var {NEWEST}")
    assert row == pytest.approx((492, 692, 492 / 692, active_var), rel=1e-3)
    assert fund.rows("select count(*), count(ratio), min(trust), max(trust) from relative_risk") == [
        (6, 6, "sound", "sound")
    ]


def test_a_relative_limit_is_measured_and_alerted_on(fund):
    usage = fund.frame("from limit_usage order by as_of").set_index("as_of")
    assert usage["limit_name"].unique().tolist() == ["1-day 99% VaR to benchmark"]
    assert usage.loc[[EVE, LAST], "used"].tolist() == pytest.approx([400 / (0.65 * 700), 492 / (0.65 * 692)])
    assert fund.rows("select raised_on::varchar from alerts where rule = 'limit' and resolved_on is null") == [(LAST,)]


def test_status_and_whatif_show_the_benchmark(fund):
    lines = [" ".join(line.split()) for line in fund.call("status").stdout.splitlines()]
    assert any(line.startswith("1 day 492") and line.endswith("0.71") for line in lines)
    assert any("which is 0.65 times the benchmark's, exceeded" in line for line in lines)
    rows = pd.read_csv(StringIO(fund.call("status", "--format", "csv").stdout)).set_index(["figure", "detail"])["value"]
    assert rows["benchmark_var", "C"] == pytest.approx(692) and rows["var_ratio", "C"] == pytest.approx(492 / 692)
    # Selling 4,700 of A leaves a VaR of 398, and a net value of 29,900, whose benchmark has a VaR of 598.
    assert "0.65 times 109% 102%" in " ".join(fund.call("whatif", "Fund", "A=-4700").stdout.split())


def test_a_benchmark_that_fails_is_flagged_and_then_catches_up(seesaw_on_the_eve, fund, tmp_path):
    failing = seesaw_on_the_eve.copied_to(tmp_path)
    failing.file_of("C").unlink()
    with pytest.raises(RunFailed, match=r"^C: [^\n]*$"):
        failing.run()
    assert failing.rows(f"select trust from portfolio_risk where as_of = '{LAST}'") == [("sound",)]
    assert failing.rows(f"select benchmark_trust, note {NEWEST}") == [("stale", "C could not be brought up to date.")]
    assert failing.value(f"select trust from limit_usage where as_of = '{LAST}'") == "stale"
    assert "The figures of the benchmark C are flagged as stale." in failing.call("status").stdout
    failing.deliver("C", seesaw(2))
    assert_same_record(failing.run().record(VIEWS), fund.record(VIEWS))


def test_a_doubtful_close_of_the_benchmark_flags_only_the_relative_figures(seesaw_on_the_eve, tmp_path):
    fund = seesaw_on_the_eve.copied_to(tmp_path)
    fund.deliver("C", seesaw(2).mask(DAYS == LAST, 68))
    assert fund.run().rows(f"select trust, benchmark_trust {NEWEST}") == [("doubtful", "doubtful")]
    assert fund.rows("select distinct trust from portfolio_risk") == [("sound",)]


def test_a_benchmark_portfolio_is_converted_into_the_portfolios_currency(seesaw_in_pounds):
    # A quarter of the index is in A, and the rest is pounds, which fall by 1% against the dollar.
    assert seesaw_in_pounds.value("select benchmark_var from relative_risk") == pytest.approx(
        30200 * (0.02 / 4 + 0.01 * 3 / 4)
    )
