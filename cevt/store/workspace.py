"""The private working file beside the published database: its lock, its recovery, and publishing it."""

import logging
import os
import shutil
import socket
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path

import duckdb
from filelock import FileLock, Timeout

from cevt.errors import InputError, SettingsError, StoreError
from cevt.store import integrity, schema
from cevt.store.database import Database, now
from cevt.store.published import connect

log = logging.getLogger(__name__)

LOCK_WAIT_SECONDS = 60
_RENAME_ATTEMPTS = 20
_NOT_DAMAGE = (
    "Could not set lock",
    "No space left",
    "Disk quota",
    "File too large",
    "Permission denied",
    "being used by another",
)


class BusyError(StoreError):
    """Another run holds the lock."""


class Workspace:
    """The folder `DATABASE.work`. Its files have fixed names, so nothing that a kill leaves behind can pile up."""

    def __init__(self, published: Path) -> None:
        self.published = published.resolve()
        self.folder = self.published.with_name(self.published.name + ".work")
        self.working = self.folder / "working.duckdb"
        self._partial = self.folder / "copying.tmp"
        self.published_run: int | None = None
        """The last run in the published copy when the working file was opened."""

    @contextmanager
    def locked(self, command: str) -> Iterator[None]:
        """Makes this process the one writer. The system releases the lock when a holder dies."""
        holder, lock = self.folder / "holder", FileLock(self.folder / "lock", thread_local=False)
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            self._acquire(lock, holder)
        except OSError as error:
            raise StoreError(f"Could not use the folder {self.folder}: {error.strerror}.") from None
        try:
            with suppress(OSError):  # on a full disk, the run should fail on something that matters
                since = f"{now():%Y-%m-%d %H:%M:%S} UTC"
                holder.write_text(f"`cevt {command}`, process {os.getpid()} on {socket.gethostname()}, since {since}")
            yield
        finally:
            lock.release()

    def _acquire(self, lock: FileLock, holder: Path) -> None:
        try:
            lock.acquire(timeout=0.2)
        except Timeout:
            who = (holder.read_text() if holder.exists() else "") or "another process"
            log.warning("Waiting for the lock on %s, held by %s.", self.published.name, who)
            try:
                lock.acquire(timeout=LOCK_WAIT_SECONDS)
            except Timeout:
                raise BusyError(f"The lock on {self.published} is held by {who}. Try again when it ends.") from None

    def open(self) -> Database:
        """The working file in this version's format, restored from the published copy if it is lost or behind."""
        self.published_run = published_run = self._last_published_run()
        self._partial.unlink(missing_ok=True)
        db = self._open_if_sound(published_run) if self.working.exists() else None
        if db is None:
            db = self._restore(published_run is not None)
        try:
            found = schema.stored_format(db)
            _refuse_newer(self.working, found)
            if 0 < found < schema.newest_format():
                _checkpoint_and_close(db)
                self._copy(self.working, self.folder / f"format-{found}.backup.duckdb", 0o444)
                db = Database(self.working)
            schema.upgrade(db)
        except BaseException:
            db.close()
            raise
        return db

    def publish(self, db: Database) -> None:
        """Closes the working file, and puts a complete read-only copy of it in place of the published one."""
        _checkpoint_and_close(db)
        _log_of(self.published).unlink(missing_ok=True)  # a reader's writes would be replayed onto the new copy
        self._copy(self.working, self.published, 0o444)

    def _last_published_run(self) -> int | None:
        """None if there is no readable copy. A file that is not cevt's to replace is refused here."""
        if not self.published.exists():
            return None
        try:
            with connect(self.published) as reader:
                [(found,)] = reader.execute("select max(version) from _cevt.migrations").fetchall()
                _refuse_newer(self.published, found)
                return reader.execute("select coalesce(max(run_id), 0) from _cevt.runs").fetchall()[0][0]
        except duckdb.CatalogException:
            raise SettingsError(f"{self.published} is not a cevt database. Set `database` to another file.") from None
        except (InputError, duckdb.Error) as error:
            if not self.working.exists():
                raise StoreError(f"{error} Restore it from a backup, or move it away to start afresh.") from None
            return None

    def _open_if_sound(self, published_run: int | None) -> Database | None:
        with ExitStack() as unless_sound:
            try:
                sound_blocks = integrity.count_sound_blocks(self.working)
                db = unless_sound.enter_context(closing(Database(self.working)))
                integrity.verify(db, sound_blocks)
                last_run = db.value("select max(run_id) from _cevt.runs") if schema.stored_format(db) else None
                if (last_run or 0) >= (published_run or 0):
                    unless_sound.pop_all()
                    return db
                trouble = "older than the published database"
            except (duckdb.Error, StoreError, OSError) as error:
                if any(cause in str(error) for cause in _NOT_DAMAGE):
                    raise StoreError(f"Could not open {self.working}: {error}") from None
                trouble = f"damaged ({error})"
        self.working.replace(self.folder / "set-aside.duckdb")
        log.warning("The working file was %s. It is kept as set-aside.duckdb in %s.", trouble, self.folder)
        return None

    def _restore(self, from_published: bool) -> Database:
        _log_of(self.working).unlink(missing_ok=True)
        if from_published:
            log.warning("Restoring the working file from %s.", self.published.name)
            self._copy(self.published, self.working, 0o644)
        try:
            return Database(self.working)
        except duckdb.Error as error:
            raise StoreError(f"Could not create {self.working}: {error}") from None

    def _copy(self, source: Path, target: Path, mode: int) -> None:
        """At every moment `target` is either its old self or a whole copy, even across a power cut."""
        try:
            shutil.copyfile(source, self._partial)
            with self._partial.open("rb+") as copy:
                os.fsync(copy.fileno())
            self._partial.chmod(mode)
            _replace(self._partial, target)
        except OSError as error:
            self._partial.unlink(missing_ok=True)
            raise StoreError(f"Could not write {target}: {error.strerror}. The next run will try again.") from None


def _refuse_newer(path: Path, found: int) -> None:
    if found > (known := schema.newest_format()):
        raise StoreError(f"{path} was written by a newer cevt (format {found}; this one knows {known}). Upgrade cevt.")


def _checkpoint_and_close(db: Database) -> None:
    """close() alone hides a failed checkpoint, and a copy made after one would lack the newest commits."""
    db.execute("checkpoint")
    db.close()


def _log_of(database: Path) -> Path:
    return database.with_name(database.name + ".wal")


def _replace(source: Path, target: Path) -> None:
    """Windows refuses to replace a read-only file, and any file while a reader is connected."""
    for _ in range(_RENAME_ATTEMPTS if os.name == "nt" else 0):
        with suppress(FileNotFoundError):
            target.chmod(0o644)
        with suppress(PermissionError):
            source.replace(target)
            return
        time.sleep(0.5)
    source.replace(target)
