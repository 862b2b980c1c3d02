"""Replace a file so that a reader, a kill or a power cut finds either the old one or the whole new one."""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO


@contextmanager
def open_replacement(target: Path, draft: Path | None = None) -> Iterator[IO[bytes]]:
    """Open a draft that replaces `target` when the block ends. If the block fails, `target` stays as it was.

    By default the draft is named after this process and thread, so that several can write in one folder. With a
    fixed name for `draft`, a later write clears what a kill has left.
    """
    draft = draft or target.with_name(f".cevt-{os.getpid()}-{threading.get_native_id()}.tmp")
    try:
        with draft.open("wb") as file:
            yield file
        sync_file(draft)
        draft.replace(target)
    except BaseException:
        with suppress(OSError):
            draft.unlink()
        raise
    sync_folder(target.parent)


def sync_file(path: Path) -> None:
    """Flush the contents of a closed file to the disk."""
    with path.open("rb+") as file:
        os.fsync(file.fileno())


def sync_folder(folder: Path) -> None:
    """Flush a folder's list of names to the disk, so that a rename survives a power cut."""
    with suppress(OSError):  # Windows cannot open a folder.
        handle = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(handle)
        finally:
            os.close(handle)
