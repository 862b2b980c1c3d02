"""Read a portfolio's positions files that are new or have changed, and store their snapshots."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from datetime import date

import pandas as pd

from cevt.config import PortfolioSettings
from cevt.digests import digest_bytes, digest_values
from cevt.errors import CevtError, InputError, SourceError
from cevt.marketdata.positions.files import PositionsFile, list_files, read_when_complete
from cevt.marketdata.positions.names import series_finder
from cevt.marketdata.positions.options import PositionsOptions
from cevt.marketdata.positions.owners import positions_of
from cevt.marketdata.positions.reader import parse_positions
from cevt.marketdata.positions.result import Kind, Positions
from cevt.marketdata.positions.snapshots import find_removed_dates, sources_of
from cevt.phrases import count
from cevt.pipeline.portfolios.file_snapshots import multipliers_of, snapshot_rows
from cevt.pipeline.run import Run, describe_error
from cevt.pipeline.universe import keep_securities_apart_from_cash
from cevt.quality.positions.history import SnapshotSource
from cevt.store.portfolios import market, position_files, snapshots
from cevt.store.portfolios.position_files import FileRecord
from cevt.tabular.fetch import public_name

_ROWS_PER_COMMIT = 200_000
_NO_FILE = ""
"""The name under which an error about the folder itself is recorded."""

Parser = Callable[[bytes, str, PositionsOptions], Positions]


class SharedParser:
    """Parses a file once for all the portfolios that read it one after another with the same settings."""

    def __init__(self) -> None:
        self._last: tuple[tuple[bytes, str, PositionsOptions], Positions] | None = None

    def __call__(self, content: bytes, location: str, options: PositionsOptions) -> Positions:
        arguments = (content, location, options)
        if self._last is None or self._last[0] != arguments:
            self._last = arguments, parse_positions(*arguments)
        return self._last[1]


class PositionsLoader:
    """Brings one portfolio's stored snapshots up to date with its files."""

    def __init__(
        self,
        run: Run,
        portfolio: PortfolioSettings,
        parse: Parser,
        before_dating: Callable[[Collection[str]], None] | None = None,
    ) -> None:
        self._before_dating = before_dating
        self._run, self._portfolio, self._parse = run, portfolio, parse
        self._options = PositionsOptions.of(run.settings, portfolio)
        self._find_series = series_finder(self._options)
        self._stored = position_files.load_records(run.db, portfolio.name)
        # A new series or portfolio is no reason to read years of files again.
        reading = replace(self._options, series=(), currencies=(), portfolios=())
        self._settings_digest = digest_values(reading, multipliers_of(run.settings, portfolio))

        self._file_of_date: dict[date, str] = {}
        self._errors: list[str] = []
        self._new_records: list[FileRecord] = []
        self._new_sources: list[SnapshotSource] = []
        self._new_rows: list[pd.DataFrame] = []

    def load(self) -> None:
        """Store what the files hold. If any cannot be read, store the others and then raise an InputError."""
        files = self._list_files()
        changed = []
        for file in files:
            record = self._stored.get(file.name)
            if record and file.stamp and file.stamp == record.stamp and self._is_current(record):
                self._file_of_date |= dict.fromkeys(record.dates, public_name(file.location))
            else:
                changed.append(file)
        for file in changed:
            try:
                self._load_file(file)
            except (InputError, SourceError) as error:
                self._record_error(file.name, error, file.named_date(self._options.date_order))
            if sum(map(len, self._new_rows)) > _ROWS_PER_COMMIT:
                self._commit()
        if files or not self._errors:
            gone = self._stored.keys() - {file.name for file in files}
            position_files.forget(self._run.db, self._portfolio.name, gone)
        self._commit()
        if self._errors:
            others = len(self._errors) - 1
            more = f" {count(others, 'other file')} could not be read either." if others else ""
            raise InputError(self._errors[-1] + more)

    def _list_files(self) -> list[PositionsFile]:
        location = str(self._portfolio.positions)
        try:
            files = list_files(location)
            if not files and not snapshots.load_dates(self._run.db, self._portfolio.name):
                raise InputError(f"{location}: No file of positions is there. Put one there, or correct `positions`.")
        except InputError as error:
            self._record_error(_NO_FILE, error, None)
            return []
        return files

    def _is_current(self, record: FileRecord) -> bool:
        """Return whether the same contents would be read in the same way now."""
        has_same_settings = record.settings_digest == self._settings_digest
        return has_same_settings and not record.error and not any(map(self._find_series, record.unknown_names))

    def _load_file(self, file: PositionsFile) -> None:
        file, content = read_when_complete(file)
        digest = digest_bytes(content)
        record = self._stored.get(file.name, FileRecord(file.name))
        if record.content_digest == digest and self._is_current(record):
            self._file_of_date |= dict.fromkeys(record.dates, public_name(file.location))
            if record.stamp != file.stamp:
                self._new_records.append(replace(record, stamp=file.stamp))
            return

        positions = positions_of(
            self._portfolio.name, self._parse(content, file.location, self._options), self._options
        )
        positions = keep_securities_apart_from_cash(self._run.db, self._run.settings, self._portfolio, positions)
        rows = snapshot_rows(self._run.settings, self._portfolio, positions)
        if rows["date"].isna().any():
            if self._before_dating:
                self._before_dating(set(positions.rows["series"][positions.rows["kind"] == Kind.SERIES]))
            rows["date"] = rows["date"].fillna(
                pd.Timestamp(self._date_of_undated(file.name, digest, rows["series"].unique()))
            )
        dates = sorted(day.date() for day in rows["date"].unique())
        rows = self._without_dates_of_other_files(rows, dates, positions)

        if set(record.dates) - set(dates):
            self._remove_dropped_dates(record.dates, dates)
        own_dates = [day for day in dates if day not in self._file_of_date]
        self._file_of_date |= dict.fromkeys(own_dates, positions.name)
        self._new_rows.append(rows)
        self._new_sources += sources_of(file.name, positions, own_dates)
        unknown = [name for name in positions.unknown_names if not self._find_series(name)]
        self._new_records.append(FileRecord(file.name, file.stamp, digest, self._settings_digest, dates, unknown))

    def _date_of_undated(self, name: str, digest: str, holdings: Collection[str]) -> date:
        """Return the day of the run that first saw these contents, which is the day of its newest close.

        A new file that repeats an old one is a new snapshot, since the holdings may have gone back to what they were.
        """
        dated = [record for record in self._stored.values() if record.dates]
        newest = max((record.dates[-1] for record in dated), default=None)
        for record in dated:
            if record.content_digest == digest and (record.name == name or record.dates[-1] == newest):
                return record.dates[-1]
        return self._newest_day(holdings)

    def _newest_day(self, holdings: Collection[str]) -> date:
        db, today = self._run.db, self._run.today
        newest_close = market.find_newest_close(db, list(holdings)) or market.find_newest_close(
            db, self._run.settings.series_names
        )
        return min(newest_close or today, today)

    def _without_dates_of_other_files(
        self, rows: pd.DataFrame, dates: Sequence[date], positions: Positions
    ) -> pd.DataFrame:
        """Return the rows of the dates that no other file has. Refuse a file that contradicts another."""
        shared = [day for day in dates if day in self._file_of_date]
        if not shared:
            return rows
        self._commit()
        is_shared = rows["date"].isin(pd.to_datetime(shared))
        if differing := snapshots.find_differing_dates(self._run.db, self._portfolio.name, rows[is_shared]):
            day = differing[-1]
            line = rows["line"][rows["date"] == pd.Timestamp(day)].min()
            raise _ContradictionError(
                day,
                f"{positions.place(line)}: {self._file_of_date[day]} has other positions for {day}, and is the one in "
                "use. Move the wrong file out of the folder. If they are two accounts, give each a portfolio and a "
                "pattern of its own.",
            )
        return rows[~is_shared]

    def _remove_dropped_dates(self, before: Sequence[date], now: Sequence[date]) -> None:
        db, name = self._run.db, self._portfolio.name
        removed = find_removed_dates(before, now, snapshots.load_dates(db, name))
        snapshots.remove(db, name, [day for day in removed if day not in self._file_of_date], self._run.id)

    def _record_error(self, name: str, error: CevtError, named_date: date | None) -> None:
        """Keep the error, and the first day on which the portfolio may lack this file's positions."""
        day = error.date if isinstance(error, _ContradictionError) else named_date
        if day and self._run.as_of and day > self._run.as_of:
            return
        record = self._stored.get(name, FileRecord(name))
        if not isinstance(error, _ContradictionError) and len(record.dates) > 1:
            day = None  # The date in the name of a whole history says nothing about the snapshot that is missing.
        day = (
            day
            or record.stale_from
            or self._newest_day(snapshots.load_newest(self._run.db, self._portfolio.name)["series"])
        )
        self._errors.append(describe_error(error))
        self._new_records.append(replace(record, error=self._errors[-1], stale_from=day))

    def _commit(self) -> None:
        db, name = self._run.db, self._portfolio.name
        if not self._new_records:
            return
        with db.transaction():
            if frames := [rows for rows in self._new_rows if len(rows)]:
                snapshots.save_dated(db, name, pd.concat(frames, ignore_index=True), self._run.id)
            position_files.save_sources(db, name, self._new_sources)
            position_files.save_records(db, name, self._new_records)
        self._new_rows, self._new_sources, self._new_records = [], [], []


class _ContradictionError(InputError):
    """Two files give different positions for one date."""

    def __init__(self, day: date, message: str) -> None:
        super().__init__(message)
        self.date = day
