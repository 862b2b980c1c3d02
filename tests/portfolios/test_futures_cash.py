"""A future's gains reach the net value only through the cash of a later snapshot."""

import pandas as pd

from cevt.portfolios.holdings import Market, Portfolio
from cevt.portfolios.instruments.future import Future
from cevt.portfolios.valuation.values import Valuation


def test_a_futures_gain_counts_in_the_loss_at_once_and_in_the_net_value_with_the_next_snapshot():
    days = pd.bdate_range("2024-03-04", periods=3)
    rows = [(days[0], "ES", 2), (days[0], "USD", 1000), (days[2], "ES", 2), (days[2], "USD", 1060)]
    snapshots = pd.DataFrame(rows, columns=["date", "series", "quantity"])
    market = Market(pd.DataFrame({"ES": [100.0, 110.0, 130.0]}, days), currencies={"ES": "USD"})
    valuation = Valuation(Portfolio("USD", snapshots, instruments={"ES": Future("ES")}), market)
    assert valuation.losses()["loss"].round(9).tolist() == [-20, -40]
    assert valuation.net.tolist() == [1000, 1000, 1060]
