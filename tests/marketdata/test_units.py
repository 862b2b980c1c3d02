"""Recorded changes of unit."""

import numpy as np
import pytest

from cevt.quality.advice import round_factor
from tests.marketdata.histories import changed, kinds, walk

TRUE = walk(400)


def from_day(position, factor, closes=TRUE):
    return changed(closes, slice(position, None), factor)


def assert_holds(store, closes):
    stored = store.frame["close"]
    np.testing.assert_array_equal(stored.index, closes.index)
    np.testing.assert_allclose(stored, closes, rtol=1e-12)


@pytest.mark.parametrize("factor", [190, 0.01, 0.25, 1.5])
@pytest.mark.parametrize(("position", "stored_first"), [(150, 0), (150, 150), (390, 390), (399, 0)])
def test_the_history_ends_up_in_the_new_unit_and_can_be_put_back(store, factor, position, stored_first):
    if stored_first:
        store.fill(TRUE[:stored_first])
    store.update(from_day(position, factor))
    before = store.closes
    store.rescale(TRUE.index[position], factor)
    assert not store.update().findings
    assert_holds(store, TRUE * factor)

    store.rescale(TRUE.index[position], 1)
    store.update()
    if (position, stored_first) != (150, 150):  # with the old unit in the minority, a backfill holds the other side
        assert store.closes == before
    assert len(store.closes) < len(TRUE) or factor in (0.25, 1.5)


@pytest.mark.parametrize("factor", [100, 0.5])
def test_it_lasts_through_daily_runs_and_the_sources_own_adjustment(store, factor):
    quotes = from_day(370, factor)
    store.update(quotes[:372])
    store.rescale(TRUE.index[370], factor)
    for stop in (372, 373, 391, 392, 395):
        store.update(quotes[:stop])
        assert_holds(store, TRUE[:stop] * factor)
    assert not store.update(TRUE * factor).rescaled
    assert_holds(store, TRUE * factor)
    store.rescale(TRUE.index[370], 1)
    store.update()
    assert_holds(store, TRUE * factor)


def test_it_needs_no_old_closes_from_the_source(store):
    store.update(TRUE[:390])
    assert len(kinds(store.update(100 * TRUE[390:]), held=True)) == 10
    store.rescale(TRUE.index[390], 100)
    store.update()
    assert_holds(store, TRUE * 100)


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("changes", [{100: 0.25, 300: 100}, {200: 100, 215: 0.01}], ids=["two", "there and back"])
def test_several_add_up_in_any_order(store, changes, order):
    quotes = TRUE
    for position, factor in changes.items():
        quotes = from_day(position, factor, quotes)
    store.update(quotes)
    for position, factor in list(changes.items())[::order]:
        store.rescale(TRUE.index[position], factor)
        store.update()
    assert_holds(store, TRUE * np.prod(list(changes.values())))


def test_a_wrong_factor_is_replaced_by_the_right_one(store):
    store.update(from_day(390, 190))
    for factor in (100, 190):
        store.rescale(TRUE.index[390], factor)
        store.update()
    assert_holds(store, TRUE * 190)


def test_a_split_can_be_recorded_before_its_day(store):
    store.fill(TRUE[:390])
    store.rescale(TRUE.index[390], 0.5)
    store.update()
    assert_holds(store, TRUE[:390])
    assert not store.update(from_day(390, 0.5)[:391]).findings
    assert_holds(store, TRUE[:391] / 2)


def test_a_split_that_the_source_has_lost_is_put_back(store):
    store.fill(TRUE)
    held = store.update(changed(TRUE, slice(None, -15), 4)).findings[0]
    assert (held.unit_date, round_factor(held.factor)) == (TRUE.index[-15], "0.25")
    store.rescale(TRUE.index[-15], 0.25)
    assert not store.update().findings
    assert_holds(store, TRUE)


def test_yahoos_overlap_passes_over_the_step(yahoo, store):
    store.configure(file=None, yahoo="^X", start=TRUE.index[0].date())
    yahoo.serve("^X", from_day(380, 100))
    store.rescale(TRUE.index[380], 100)
    for day in TRUE.index[[382, 383, 399]]:
        assert not store.update(as_of=day.date()).findings
        assert_holds(store, TRUE[:day] * 100)


@pytest.mark.parametrize(
    ("ratio", "factor"),
    [
        (103, "100"),
        (191.2, "190"),
        (0.0098, "0.01"),
        (0.255, "0.25"),
        (0.34, "1/3"),
        (1 / 7.51, "1/7.5"),
        (1936, "1900"),
    ],
)
def test_the_factor_that_is_offered_is_the_round_one(ratio, factor):
    assert round_factor(ratio) == factor
