"""Replace and remove copies of the database. They may be read-only or have readers, which matters on Windows."""

import time
from pathlib import Path

from cevt.safe_files import sync_file, sync_folder

READ_ONLY = 0o444
WRITABLE = 0o644

_RENAME_ATTEMPTS = 20
_SECONDS_BETWEEN_ATTEMPTS = 0.5


def move_into_place(copy: Path, target: Path, mode: int) -> None:
    """Flush a finished copy to the disk, and rename it to `target`. The target is complete at every moment."""
    sync_file(copy)
    copy.chmod(mode)
    _replace(copy, target)
    sync_folder(target.parent)


def remove(path: Path) -> None:
    """Delete a file if it exists, even if it is read-only."""
    try:
        path.unlink(missing_ok=True)
    except PermissionError:  # Windows refuses to delete a read-only file.
        path.chmod(WRITABLE)
        path.unlink()


def _replace(source: Path, target: Path) -> None:
    """Rename a file over another. Windows refuses while the target is read-only or has a reader, so try again."""
    for attempts_left in reversed(range(_RENAME_ATTEMPTS)):
        try:
            source.replace(target)
            return
        except PermissionError:
            if not target.exists():
                raise
            if not attempts_left:
                target.chmod(READ_ONLY)
                raise
            target.chmod(WRITABLE)
            time.sleep(_SECONDS_BETWEEN_ATTEMPTS)
