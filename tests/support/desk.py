"""A folder with settings and closes, which a test runs and reads as a user would."""

import copy
import json
import shutil
import subprocess
import sys
import tempfile
from contextlib import chdir, contextmanager, redirect_stderr, redirect_stdout
from datetime import date
from functools import cache
from importlib.util import find_spec
from io import StringIO
from pathlib import Path
from unittest.mock import patch

import duckdb
import pandas as pd

from cevt.cli import main
from cevt.pipeline.daily import run_daily
from cevt.store.workspace import Workspace

CEVT = [sys.executable, "-m", "cevt"]

# These columns differ by design between one backfill and many daily runs.
_ISSUE_COLUMNS = ["issued_at", "backfilled"]
RECORD = (
    "prices",
    "fits",
    "member_fits",
    "forecasts",
    "latest_forecasts",
    "backtests",
    "backtest_status",
    "monitor",
    "two_sided_monitor",
    "range_monitor",
    "horizon_forecasts",
)


@cache
def _packaged_table(name):
    path = Path(find_spec("arch").origin).parent / "data" / name / f"{name}.csv.gz"  # importing arch takes seconds
    table = pd.read_csv(path).rename(columns=str.lower)
    return table.set_index(pd.to_datetime(table.pop("date")))


def _packaged(name):
    return _packaged_table(name)["adj close"].rename("close")


def sp500_bars():
    """Return the highs, lows and closes of the S&P 500 from 1999 to 2018."""
    return _packaged_table("sp500")[["high", "low", "close"]]


def sp500(first="1999", last="2018"):
    return _packaged("sp500")[first:last].copy()


def nasdaq(first="1999", last="2018"):
    return _packaged("nasdaq")[first:last].copy()


@cache
def _empty_database():
    """Return a database with its tables and views, which take longer to make than a small run takes."""
    with tempfile.TemporaryDirectory() as folder:
        workspace = Workspace(Path(folder, "risk.duckdb"))
        with workspace.locked("test"):
            workspace.open().close()
        return workspace.working.read_bytes()


@cache
def _duckdb():
    return duckdb.connect(config={"autoinstall_known_extensions": False, "threads": 1})


@contextmanager
def _attached(database):
    """Open a published database as `cevt.connect` does, but without starting DuckDB again for each query."""
    literal = str(database).replace("'", "''")
    with _duckdb().cursor() as reader:
        reader.execute(f"attach '{literal}' as cevt (type duckdb, read_only); use cevt")
        try:
            yield reader
        finally:
            reader.execute("use memory; detach cevt")


def _toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{json.dumps(key)} = {_toml(each)}" for key, each in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(_toml, value)) + "]"
    return str(value) if isinstance(value, date) else json.dumps(value, ensure_ascii=False)


class Desk:
    """A folder with a settings file, and a file of closes for each series."""

    def __init__(self, folder, closes=None, **settings):
        self.folder = Path(folder)
        self.folder.mkdir(parents=True, exist_ok=True)
        self.config = self.folder / "cevt.toml"
        self.database = self.folder / "risk.duckdb"
        self.working = self.folder / "risk.duckdb.work" / "working.duckdb"
        self.settings = {"window": 250, "models": ["garch-n-evt", "hs"], "levels": [0.975, 0.99], "series": []}
        for name, series in (closes or {}).items():
            self.deliver(name, series)
        self.configure(**settings)

    def copied_to(self, folder):
        """Return a copy of the desk, with its database. A copy costs far less than a run."""
        twin = copy.copy(self)
        shutil.copytree(self.folder, folder, dirs_exist_ok=True)
        Desk.__init__(twin, folder, **copy.deepcopy(self.settings))
        return twin

    def configure(self, **settings):
        """Change settings, and write the settings file."""
        self.settings |= settings
        self.config.write_text("".join(f"{key} = {_toml(value)}\n" for key, value in self.settings.items()), "utf-8")

    def file_of(self, name):
        return self.folder / next(entry["file"] for entry in self.settings["series"] if entry["name"] == name)

    def deliver(self, name, closes):
        """Write a series' file as its vendor would, and add the series to the settings if it is new."""
        listed = self.settings["series"]
        if all(entry["name"] != name for entry in listed):
            self.configure(series=[*listed, {"name": name, "file": f"closes{len(listed)}.csv"}])
        table = closes if isinstance(closes, pd.DataFrame) else closes.rename("close")
        table.rename_axis("date").to_csv(self.file_of(name))

    def installed(self):
        """Give a new desk a ready, empty database, and return the desk."""
        if not self.database.exists() and not self.working.parent.exists() and "database" not in self.settings:
            self.working.parent.mkdir()
            self.working.write_bytes(_empty_database())
        return self

    def run(self, as_of=None):
        """Do a run in this process, and return the desk."""
        self.installed()
        run_daily(self.config, as_of and pd.Timestamp(as_of).date())
        return self

    def start(self, *arguments, **options):
        """Start a cevt command in another process."""
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        return subprocess.Popen([*CEVT, *map(str, arguments)], cwd=self.folder, **pipes | options)

    def call(self, *arguments, input=""):
        """Run a cevt command in this process, and return what `command` would."""
        stdout, stderr = StringIO(), StringIO()
        with chdir(self.folder), redirect_stdout(stdout), redirect_stderr(stderr), patch("sys.stdin", StringIO(input)):
            try:
                status = main([str(argument) for argument in arguments])
            except SystemExit as leaving:
                status = leaving.code
        return subprocess.CompletedProcess(arguments, status, stdout.getvalue(), stderr.getvalue())

    def command(self, *arguments, **options):
        """Run a cevt command in another process, and wait for it. This costs seconds more than `call`."""
        return subprocess.run(
            [*CEVT, *map(str, arguments)], cwd=self.folder, capture_output=True, text=True, timeout=400, **options
        )

    def frame(self, sql, *parameters):
        with _attached(self.database) as reader:
            return reader.execute(sql, parameters).df()

    def rows(self, sql, *parameters):
        with _attached(self.database) as reader:
            return reader.execute(sql, parameters).fetchall()

    def value(self, sql, *parameters):
        [(value,)] = self.rows(sql, *parameters)
        return value

    def record(self, views=RECORD):
        """Return the rows of these views, without the columns that say when a row was made."""
        with _attached(self.database) as reader:
            frames = {view: reader.execute(f"from {view} order by all").df() for view in views}
        return {view: frame.drop(columns=_ISSUE_COLUMNS, errors="ignore") for view, frame in frames.items()}


def assert_same_record(got, expected):
    assert got.keys() == expected.keys()
    for view in expected:
        pd.testing.assert_frame_equal(got[view], expected[view], check_exact=True, obj=view)
