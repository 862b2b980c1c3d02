"""`write_report` as a writer of files."""

import re

import duckdb
import pytest

from cevt.errors import CevtError
from cevt.reporting.page import write_report
from cevt.store import published
from tests.reporting import desk


def test_the_folder_is_made_and_nothing_else_is_left_in_it(database, page, tmp_path):
    folder = tmp_path / "new" / "pages"
    write_report(database, folder / "risk.html")
    assert [path.name for path in folder.iterdir()] == ["risk.html"]
    assert (folder / "risk.html").read_bytes() == page.read_bytes()


def test_an_existing_page_survives_a_failure_halfway(database, tmp_path, monkeypatch):
    def fill_the_disk(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("cevt.reporting.page.writer.pack", fill_the_disk)
    page = tmp_path / "report.html"
    page.write_text("yesterday")
    with pytest.raises(CevtError, match="No space left on device"):
        write_report(database, page)
    assert page.read_text() == "yesterday"
    assert list(tmp_path.iterdir()) == [page]


def test_the_database_is_not_overwritten_under_any_name(database, tmp_path):
    before = database.stat()
    (tmp_path / "link").symlink_to(database.parent)
    for name in (database, tmp_path / "link" / database.name):
        with pytest.raises(CevtError, match="is the database"):
            write_report(database, name)
    assert (database.stat().st_ino, database.stat().st_mtime_ns) == (before.st_ino, before.st_mtime_ns)


def test_a_place_that_cannot_hold_the_page_is_named(database, tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(CevtError, match="is a folder"):
        write_report(database, tmp_path)
    with pytest.raises(CevtError, match=r"cannot be written to .*report\.html"):
        write_report(database, tmp_path / "file" / "report.html")


@pytest.mark.parametrize(
    ("make", "sentence"),
    [
        (lambda path: None, "There is no database"),
        (lambda path: path.write_text("date,close"), "cannot be read as a database"),
        (lambda path: duckdb.connect(path).close(), "is not a cevt database"),
    ],
)
def test_what_is_not_a_cevt_database_is_refused(tmp_path, make, sentence):
    make(tmp_path / "risk.duckdb")
    with pytest.raises(CevtError, match=sentence):
        write_report(tmp_path / "risk.duckdb", tmp_path / "report.html")
    assert not (tmp_path / "report.html").exists()


@pytest.fixture(scope="module")
def small_database(tmp_path_factory):
    """One series has forecasts, another has no file, and the settings ask for a page."""
    series = {"SPX": desk.closes(260), "BROKEN": None}
    return desk.run(tmp_path_factory.mktemp("small"), series, fails=True, models=["hs"], report="out/risk.html")


def test_the_run_writes_the_page_when_the_settings_ask(small_database):
    assert "Run 1 failed" in (small_database.parent / "out" / "risk.html").read_text(encoding="utf-8")


def test_each_forecast_takes_few_bytes(database, page):
    """Ten megabytes, less the library, leave 3 bytes for each of the twelve world indices' 2.7 million forecasts."""
    [row] = desk.query(database, "select count(*) as forecasts from forecasts where series = 'SPX'")
    library, spx = re.findall(r'<script [^>]*(?:id="library"|data-of="SPX")>([^<]*)', page.read_text(encoding="utf-8"))
    assert len(library) < 2.2e6
    assert len(spx) < 3 * row["forecasts"] + 20_000  # the tables and tail charts do not grow with the history


def test_more_series_take_no_more_queries(small_database, database, tmp_path, monkeypatch):
    class Counting:
        def __init__(self, connection):
            self.connection = connection

        def __enter__(self):
            return self

        def __exit__(self, *_):
            self.connection.close()

        def execute(self, sql, *parameters):
            statements.append(sql)
            return self.connection.execute(sql, *parameters)

    def queries(database):
        statements.clear()
        write_report(database, tmp_path / "report.html")
        return len(statements), len(re.findall('class="pack"', (tmp_path / "report.html").read_text("utf-8")))

    statements = []
    monkeypatch.setattr("cevt.store.as_of_views.connect", lambda path: Counting(published.connect(path)))
    (few, charted), (many, more_charted) = queries(small_database), queries(database)
    assert (charted, more_charted) == (1, 6) and few == many
