import pandas as pd
import pytest

import cevt
from cevt.errors import CevtError, StoreError
from cevt.store import schema
from tests.store.desk import FIRST_RUN, republish
from tests.store.formats import unpack_sample, write_history
from tests.support.desk import assert_same_record

PUBLIC_VIEWS = "select view_name from duckdb_views() where not internal and schema_name = 'main' order by all"

# The first run after an upgrade explains the newest day again, to fill the views that the old format lacked.
# A holding's own VaR then comes from a new fit, whose last digits depend on where the optimiser stops.
RECOMPUTED = {"contributions": ["standalone_var"]}
# That run also checks the closes again, and describes each open issue in the words of the new version.
REWORDED = {("doubts", "detail"), ("alerts", "latest")}
NEVER_ADDED_TO = ("alerts", "doubts", "forecasts", "replaced_fits", "replaced_forecasts", "replaced_horizon_forecasts")
NAMES_IN_FORMAT = {1: ["SIM"], 2: ["SIM", "Book"], 3: ["SIM", "Book", "BARS", "Fund", "Vendor"]}


@pytest.fixture(scope="module")
def never_migrated(tmp_path_factory):
    """A new desk that has had the runs of the samples, and one more. It has the series and portfolios of them all."""
    return write_history(tmp_path_factory.mktemp("never_migrated"), schema.newest_format()).run()


def public_frames(desk):
    """Return all rows of each public view."""
    with cevt.connect(desk.database) as reader:
        return {view: reader.execute(f"from {view}").df() for (view,) in reader.execute(PUBLIC_VIEWS).fetchall()}


def add_migration(monkeypatch, script):
    real = schema.scripts
    extra = {"migrations": {"9999_next": script}}
    monkeypatch.setattr(schema, "scripts", lambda folder, *rest: real(folder, *rest) | extra.get(folder, {}))


def test_every_view_and_column_has_a_comment(desk):
    views = [name for (name,) in desk.rows(PUBLIC_VIEWS)]
    assert {"prices", "forecasts", "backtests", "model_ranking", "alerts", "runs"} < set(views)
    grains = desk.rows("select comment from duckdb_views() where list_contains(?, view_name) and not internal", views)
    assert all(comment.startswith("One row per ") for (comment,) in grains)
    bare = "from duckdb_columns() where database_name = 'cevt' and schema_name = 'main' and comment is null"
    assert desk.rows(bare) == []


@pytest.mark.parametrize("version", range(1, schema.newest_format() + 1))
@pytest.mark.slow
def test_a_database_of_each_format_opens_whole_and_goes_on_as_one_never_migrated(tmp_path, never_migrated, version):
    desk = unpack_sample(tmp_path / "old", version)
    before = public_frames(desk)
    before.pop("undelivered", None)
    last_day = desk.value("select max(date) from prices")

    after = public_frames(desk.run(last_day))
    for view, frame in before.items():
        kept = after[view][list(frame)]
        if view == "doubts":  # a list cannot be a key of a merge
            frame, kept = (each.assign(portfolios=each["portfolios"].map(str)) for each in (frame, kept))
        recomputed = RECOMPUTED.get(view, [])
        keys = [column for column in frame if column not in recomputed and (view, column) not in REWORDED]
        both = frame.merge(kept.drop_duplicates(), on=keys, suffixes=("", "_after"))
        assert len(both) == len(frame) > 0, view
        for column in recomputed:
            assert list(both[f"{column}_after"]) == pytest.approx(list(both[column]), rel=1e-4, nan_ok=True), view
        if view in NEVER_ADDED_TO:
            assert len(kept) == len(frame), view
    assert desk.rows("select new_fits, new_forecasts, new_alerts from runs order by run_id desc limit 1") == [(0, 0, 0)]

    desk.run()
    assert desk.value("select min(as_of) from latest_forecasts") > last_day
    assert desk.value("select count(*) from backtests") == desk.value("select count(loss) from forecasts")

    for since_then in (
        "select * exclude (issued_at, backfilled) from forecasts where as_of >= ? order by all",
        "select series, model, fit_date, spec, n, loglikelihood from fits where fit_date > ? order by all",
    ):
        got, of_all_formats = desk.frame(since_then, last_day), never_migrated.frame(since_then, last_day)
        expected = of_all_formats[of_all_formats["series"].isin(NAMES_IN_FORMAT[version])].reset_index(drop=True)
        assert len(got) > 0
        pd.testing.assert_frame_equal(got, expected, rtol=1e-4)  # the sample was fitted on another processor


def test_a_migration_runs_after_a_backup(desk, monkeypatch):
    before, version = desk.record(), schema.newest_format()
    add_migration(monkeypatch, "alter table _cevt.runs add column machine varchar")
    republish(desk)
    assert_same_record(desk.record(), before)
    assert desk.value("select count(machine) from _cevt.runs") == 0
    desk.database = desk.working.with_name(f"format-{version}.backup.duckdb")
    assert desk.value("select max(version) from _cevt.migrations") == version
    assert_same_record(desk.record(), before)


def test_a_migration_that_fails_changes_nothing(desk, monkeypatch):
    before = desk.record()
    with monkeypatch.context() as patch, pytest.raises(CevtError, match="half way"):
        add_migration(patch, "delete from _cevt.closes; select error('half way')")
        desk.run()
    assert_same_record(desk.run(FIRST_RUN).record(), before)
    assert desk.value("select sum(new_closes) from runs") == len(before["prices"])


@pytest.fixture(scope="module")
def from_newer_cevt(original, tmp_path_factory):
    """A desk whose database has had a migration that this version does not know."""
    desk, version = original.copied_to(tmp_path_factory.mktemp("newer")), schema.newest_format() + 1
    republish(desk, f"insert into _cevt.migrations values ({version}, '9999_next', '2030-01-01', '9.0.0')")
    return desk


@pytest.mark.parametrize("lost", [None, "working", "database"])
def test_a_database_from_a_newer_cevt_is_refused_untouched(from_newer_cevt, tmp_path, lost):
    desk = from_newer_cevt.copied_to(tmp_path)
    if lost:
        getattr(desk, lost).unlink()
    contents = lambda: [path.read_bytes() for path in (desk.database, desk.working) if path.exists()]  # noqa: E731
    before = contents()
    with pytest.raises(StoreError, match="written by a newer cevt"):
        desk.run()
    assert contents() == before
