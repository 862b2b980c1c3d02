"""The verdict is the same in Python as in the view `backtest_status`."""

from itertools import product

import duckdb
import pandas as pd

from cevt.backtests.verdict import decide_verdict
from tests.test_architecture import ROOT

ZONES = ["zone", "es_zone"]
P_VALUES = ["kupiec_p", "christoffersen_p", "du_escanciano_p"]


def test_the_view_gives_the_same_verdict_on_each_side_of_every_threshold():
    colours, p_values = [None, "green", "yellow", "red"], [None, 0.009, 0.01, 0.049, 0.05]
    cases = list(product([249, 250], [0, 3], colours, colours, p_values, p_values, p_values))
    with duckdb.connect() as db:
        db.register("cases", pd.DataFrame(cases, columns=["n", "breaches", *ZONES, *P_VALUES]).reset_index())
        db.execute("""
            create schema _cevt;
            create table _cevt.backtest_rows as select
                *, index as series, 'hs' as model, 'long' as side, 0.99 as level, true as newest,
                2.5 as expected_breaches, 1.0 as independence_p, 0.0 as du_escanciano_z, 1.5 as frtb_multiplier
            from cases;
            create table tracks as
            select series, model, side, level, true as active, true as is_lead from _cevt.backtest_rows
        """)
        db.execute((ROOT / "sql" / "views" / "backtest_status.sql").read_text("utf-8"))
        in_sql = [
            verdict for (verdict,) in db.execute("select verdict from backtest_status order by series").fetchall()
        ]
    assert [decide_verdict(*case[:2], case[2:4], case[4:]) for case in cases] == in_sql
    assert set(in_sql) == {"too few days", "too few breaches", "pass", "watch", "fail"}
