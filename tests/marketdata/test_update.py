import numpy as np
import pandas as pd
import pytest

from cevt.errors import InputError, SourceError
from cevt.marketdata.update import Updater
from tests.marketdata.histories import TODAY, FakeStore, changed, kinds, save, walk

TRUE = walk()
DAY = TRUE.index[100]


def test_a_clean_history_is_taken_whole_with_its_source(store):
    update = store.update(TRUE)
    assert store.closes == TRUE.to_dict()
    assert set(store.frame["source"]) == {"file:x.csv"}
    assert not update.findings and not update.rescaled


def test_float_noise_is_no_correction(store):
    store.fill(TRUE)
    store.update(TRUE.astype("float32").astype(float))
    assert store.closes == TRUE.to_dict()


@pytest.mark.parametrize("position", [0, 100, -1])
@pytest.mark.parametrize("factor", [1.00001, 1.05, 0.95])
def test_a_correction_goes_through(store, position, factor):
    store.fill(TRUE)
    update = store.update(corrected := changed(TRUE, position, factor))
    assert store.closes == corrected.to_dict()
    assert not update.findings and not update.rescaled


@pytest.mark.parametrize("span", [slice(100, 101), slice(0, 40), slice(0, 200), slice(100, None)], ids=str)
def test_a_faulty_revision_leaves_the_stored_closes(store, span):
    store.fill(TRUE)
    update = store.update(changed(TRUE, span, 100))
    assert store.closes == TRUE.to_dict()
    assert kinds(update) == dict.fromkeys(TRUE.index[span], "scale")


@pytest.mark.parametrize("factor", [4, 1.5, 0.8])
@pytest.mark.parametrize("span", [slice(None, -15), slice(None, -1), slice(-15, None), slice(100, 200)], ids=str)
def test_a_correction_that_makes_an_ordinary_day_a_leap_is_held(store, factor, span):
    store.fill(TRUE)
    update = store.update(changed(TRUE, span, factor))
    assert store.closes == TRUE.to_dict() and not update.rescaled
    assert kinds(update) == kinds(update, held=True) == dict.fromkeys(TRUE.index[span], "scale")


@pytest.mark.parametrize(
    ("span", "taken"), [(slice(None, -2), TRUE), (slice(-15, None), TRUE[:-2])], ids=["old", "new"]
)
def test_new_closes_are_taken_only_in_the_stored_unit_after_a_lost_split(store, span, taken):
    store.fill(TRUE[:-2])
    store.update(changed(TRUE, span, 4))
    assert store.closes == taken.to_dict()


def test_such_a_correction_can_be_accepted(store):
    store.fill(TRUE)
    store.update(quotes := changed(TRUE, slice(None, -15), 4))
    store.correct(quotes.index[0], quotes.iloc[0], quotes.iloc[0])
    store.update()
    assert store.closes == quotes.to_dict()


def test_a_correction_that_reveals_a_crash_is_not_held(store):
    store.fill(TRUE)
    store.update(crash := changed(TRUE, -1, 0.6))
    assert store.closes == crash.to_dict()


@pytest.mark.parametrize("has_history", [False, True])
@pytest.mark.parametrize(("step", "spacing"), [(5, "weekly"), (21, "monthly")])
def test_closes_that_are_not_daily_are_refused_by_name(store, step, spacing, has_history):
    if has_history:
        store.fill(TRUE)
    with pytest.raises(InputError, match=rf"x\.csv: The closes are {spacing}"):
        store.update(TRUE[::step])


def test_an_ordinary_day_reads_only_the_newest_closes_and_an_old_correction_all(store):
    long = walk(1000)
    store.update(long[:-2])
    assert len(store.update(long[:-1]).stored.history) < 300
    assert len(store.update(corrected := changed(long, 10, 1.01)).stored.history) == 999
    assert store.closes == corrected.to_dict()


def test_a_late_day_is_slotted_in_and_a_vanished_day_is_kept(store):
    store.update(TRUE.drop(DAY))
    store.update(TRUE.drop(TRUE.index[[50, -1]]))
    assert store.closes == TRUE.to_dict()


@pytest.mark.parametrize("factor", [0.5, 0.998, 0.01, 1000])
@pytest.mark.parametrize("first", [0, 290], ids=["whole file", "recent days only"])
def test_a_rescaled_history_makes_no_false_return(store, factor, first):
    store.fill(TRUE[:-1])
    update = store.update((TRUE * factor).round(5)[first:].drop(TRUE.index[295]))
    assert update.rescaled and not kinds(update, held=True)
    assert store.closes == pytest.approx((TRUE * factor).to_dict(), rel=1e-5)


def test_a_split_that_the_vendor_adjusts_late_is_mended(store):
    store.update(changed(TRUE, slice(None, -3), 2))
    assert store.update(TRUE.drop(DAY)).rescaled
    assert store.closes == pytest.approx(TRUE.to_dict())


@pytest.mark.parametrize("other", [walk(seed=1, level=3000), 1 / TRUE])
def test_another_series_does_not_replace_the_history(store, other):
    store.fill(TRUE)
    with pytest.raises(SourceError, match="no longer matches the stored history"):
        store.update(other)


def test_as_of_hides_later_quotes_and_leaves_later_closes(store):
    quotes = changed(TRUE, 100, 1.5)
    assert not store.update(quotes, as_of=DAY.date()).findings
    assert store.closes == quotes[:DAY].to_dict()
    store.update(TRUE)
    assert not store.update(TRUE / 2, as_of=DAY.date()).rescaled
    assert store.closes == TRUE.to_dict()


def test_start_and_end_cut_before_the_checks(tmp_path):
    store = FakeStore(file=str(tmp_path / "x.csv"), start=TRUE.index[10].date(), end=DAY.date())
    assert not store.update(changed(TRUE, [5, 200], 0)).findings
    assert store.closes == TRUE[10:101].to_dict()
    with pytest.raises(SourceError, match="has no closes from"):
        FakeStore(file=store.series.file, start="2030-01-01").update()


def test_a_date_in_the_future_is_held(store):
    update = store.update(pd.concat([TRUE, pd.Series([999.0], pd.to_datetime(["2042-12-31"]))]))
    assert kinds(update, held=True) == {pd.Timestamp("2042-12-31"): "future"}
    assert store.closes == TRUE.to_dict()


@pytest.mark.parametrize("fault", [1.5, 100])
@pytest.mark.parametrize("ruling", ["accept", "override", "discard"])
def test_a_ruling_wins_and_follows_a_rescaling(store, fault, ruling):
    quotes = changed(TRUE, 100, fault)
    assert DAY in kinds(store.update(quotes), held=True)
    chosen = {"accept": quotes[DAY], "override": 1001.0, "discard": np.nan}[ruling]
    store.correct(DAY, quotes[DAY], chosen)
    expected = TRUE.mask(TRUE.index == DAY, chosen).dropna()
    for factor in (1, 0.25):
        assert not kinds(store.update(quotes * factor), held=True)
        assert store.closes == pytest.approx((expected * factor).to_dict())


def test_a_new_ruling_replaces_the_last(store):
    for chosen in (1001.0, 1002.0, TRUE[DAY]):
        store.correct(DAY, TRUE[DAY], chosen)
        store.update(TRUE)
        assert store.closes[DAY] == chosen


def test_accepting_the_first_close_of_a_lasting_move_releases_the_rest(store):
    quotes = changed(TRUE, slice(290, None), 0.1)
    assert len(kinds(store.update(quotes), held=True)) == 10
    store.correct(quotes.index[290], quotes.iloc[290], quotes.iloc[290])
    store.update(quotes)
    assert store.closes == quotes.to_dict()


def test_a_file_that_series_share_is_fetched_once_and_its_key_is_not_recorded(web):
    web.replies.append((200, pd.DataFrame({"A": TRUE, "B": 2 * TRUE}).to_csv().encode()))
    updater = Updater(TODAY)
    for column, factor in (("A", 1), ("B", 2)):
        store = FakeStore(file=f"http://{web.host}/x.csv?key=hush", column=column)
        store.update_once(updater)
        closes = store.frame
        assert closes["close"].tolist() == (factor * TRUE).tolist()
        assert set(closes["source"]) == {f"http://{web.host}/x.csv"}
    assert len(web.paths) == 1


class TestFallback:
    @pytest.fixture
    def store(self, tmp_path):
        store = FakeStore(
            file=str(tmp_path / "x.csv"), fallback=[{"file": str(tmp_path / name)} for name in ("absent", "b.csv")]
        )
        store.update(TRUE[:-6], today=TRUE.index[-7].date())
        return store

    @pytest.mark.parametrize("first_source", ["gone", "stopped"])
    def test_it_continues_the_history_until_the_first_source_returns(self, store, tmp_path, first_source):
        save(near := TRUE * 1.0005, tmp_path / "b.csv")
        if first_source == "gone":
            (tmp_path / "x.csv").unlink()
        assert kinds(store.update()) == {TRUE.index[-6]: "fallback"}
        assert store.closes == pd.concat([TRUE[:-6], near[-6:]]).to_dict()
        assert store.frame["source"].tolist()[-7:] == ["file:x.csv", *["file:b.csv"] * 6]
        store.update(TRUE)
        assert store.closes == TRUE.to_dict()

    @pytest.mark.parametrize("other", [TRUE * 1.02, 1 / TRUE, TRUE[-6:]], ids=["2% higher", "inverted", "no overlap"])
    def test_it_is_not_spliced_in_unless_it_agrees(self, store, tmp_path, other):
        save(other, tmp_path / "b.csv")
        assert kinds(store.update()) == {TRUE.index[-7]: "fallback_refused"}
        assert store.closes == TRUE[:-6].to_dict()
        (tmp_path / "x.csv").unlink()
        with pytest.raises(SourceError, match=r"x\.csv: The file does not exist.*file:b\.csv is not used"):
            store.update()
