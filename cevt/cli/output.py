"""Check and write the file that `--out` names."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from cevt.config import Settings
from cevt.errors import CevtError, SettingsError
from cevt.safe_files import open_replacement


def check_output(path: Path, config: Path, settings: Settings) -> None:
    """Raise an error if the path is a folder, a database, or one of the files that a run reads."""
    target, database = path.resolve(), settings.database.resolve()
    if target.is_dir():
        raise SettingsError(f"{path} is a folder. Give --out the name of a file.")
    if target in (database, Path(f"{database}.wal")) or _is_database(target):
        raise SettingsError(f"{path} is a database. Give --out another file.")
    inputs = (config, *_paths(settings.model_dump(exclude={"report"})))
    if target.is_relative_to(f"{database}.work") or any(_is_same(target, each) for each in inputs):
        raise SettingsError(f"{path} is one of the files that cevt runs from. Give --out another.")
    if any(_is_same(target.parent, Path(each.positions)) for each in settings.portfolio if each.positions):
        raise SettingsError(f"{path} is in a folder of positions, where a run would read it. Give --out another.")


def _is_database(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(12)[8:] == b"DUCK"


def _is_same(one: Path, other: Path) -> bool:
    try:
        return one.samefile(other)
    except (OSError, ValueError):
        return False


def _paths(value: object) -> Iterator[Path]:
    """Yield every path in the settings. Loading the settings has made them all absolute."""
    if isinstance(value, dict | list | tuple):
        for each in value.values() if isinstance(value, dict) else value:
            yield from _paths(each)
    elif isinstance(value, str | Path) and Path(value).is_absolute():
        yield Path(value)


@contextmanager
def open_output(path: Path) -> Iterator[IO[bytes]]:
    """Open a draft that replaces `path` once it is complete. A pipe or a device is written directly."""
    is_pipe_or_device = path.exists() and not path.is_file()
    try:
        with path.open("wb") if is_pipe_or_device else open_replacement(path.resolve()) as file:
            yield file
    except BrokenPipeError:
        raise
    except OSError as error:
        raise CevtError(f"Could not write {path}: {error.strerror}.") from None
