import math
from importlib.resources import files

import pytest

from cevt.reporting.page.packing import PackedGrid, decimals_to_show, pack


def test_any_figure_survives_packing(visit, tmp_path):
    rows = [[0.004, -0.006, math.nan, 2e7, -2e7], [math.inf, 1.25, 1.25, math.nan, 3e7]]
    script = (files("cevt.reporting.page") / "assets" / "unpacking.js").read_text(encoding="utf-8")
    (tmp_path / "blank.html").touch()
    with visit(tmp_path / "blank.html") as tab:
        unpacked = tab.evaluate(
            f"packed => {{ {script}; return unpack(packed) }}", pack([PackedGrid(rows, 2), PackedGrid([[]])])
        )
    assert unpacked == [[[0, -0.01, None, 2e7, -2e7], [None, 1.25, 1.25, None, None]], [[]]]


@pytest.mark.parametrize(
    ("values", "decimals"),
    [([0.91, 0.95], 3), ([7.5, math.nan, 12], 2), ([-2e-6, 0, 3e-6], 8), ([1e-6, 1e-6, 5000], 5), ([math.nan], 3)],
)
def test_a_typical_value_gets_three_digits_while_the_largest_still_fits(values, decimals):
    assert decimals_to_show(values, digits=3) == decimals
