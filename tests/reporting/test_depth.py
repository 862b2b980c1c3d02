"""The page at any size."""

from datetime import date

import pytest

from cevt.reporting.figures import SeriesSummary
from cevt.reporting.page.entries import Entry
from cevt.reporting.page.history_depth import WHOLE, Depth, plan_depths


def entries(count):
    """Return series with thirty years of history and five models."""
    newest = date(2020, 1, 2)
    return [
        Entry(SeriesSummary(f"S{n}", tuple("abcde")), scored_days=6500, newest_forecast=newest) for n in range(count)
    ]


@pytest.mark.parametrize(
    ("count", "expected"), [(12, WHOLE), (60, Depth(3, None, 1)), (120, Depth(1, None, 1)), (1000, Depth(1, 1, 0))]
)
def test_the_more_series_the_less_of_each(count, expected):
    planned = plan_depths(entries(count), 3, "auto")
    assert len(planned) == count and set(planned.values()) == {expected}


def test_past_all_room_the_first_keep_their_charts_and_so_does_one_that_is_asked_for():
    planned = plan_depths(entries(3000), 3, ["S2999"])
    assert planned.pop("S2999") == WHOLE
    assert list(planned) == [f"S{n}" for n in range(len(planned))] and 100 < len(planned) < 3000
