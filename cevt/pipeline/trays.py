"""Large results come back from a worker on this machine through a file in memory, and not through its pipe.

A pipe hands over 64 kB at a time, which for a backfill's rows would take an eighth of the writer's time.
"""

import mmap
import os
import pickle
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO

_LARGE_BYTES = 1 << 20
"""Each result that is taken keeps a file open while it is in use, so small ones, of which there may be many, do not."""

_ALIGNMENT = 64


@dataclass(frozen=True)
class _Left:
    """A pickled result whose arrays lie at those places on the tray."""

    outline: bytes
    places: list[slice]


class Tray:
    """It has no name, so a kill leaves nothing behind. Where there is no such file, or no room, the pipe serves."""

    def __init__(self) -> None:
        self._file: BinaryIO | None = None
        with suppress(AttributeError, OSError):
            self._file = os.fdopen(os.memfd_create("cevt-result"), "rb+")

    def carrying(self, job: Callable[[], Any]) -> Callable[[], Any]:
        """The job, made to leave its arrays here."""
        if self._file is None:
            return job
        handle = self._file.fileno()
        return partial(_leave, job, Path(f"/proc/{os.getpid()}/fd/{handle}"), os.fstat(handle))

    def take(self, result: Any) -> Any:
        """Its arrays are not copied, and outlast the tray's closing."""
        if self._file is None or not isinstance(result, _Left):
            return result
        memory = memoryview(mmap.mmap(self._file.fileno(), 0))
        return pickle.loads(result.outline, buffers=[memory[place] for place in result.places])

    def close(self) -> None:
        if self._file:
            self._file.close()


def _leave(job: Callable[[], Any], path: Path, tray: os.stat_result) -> Any:
    result, buffers = job(), list[pickle.PickleBuffer]()
    outline = pickle.dumps(result, protocol=5, buffer_callback=buffers.append)
    if sum(buffer.raw().nbytes for buffer in buffers) < _LARGE_BYTES:
        return result
    with suppress(OSError), path.open("rb+") as file:
        if os.path.samestat(os.fstat(file.fileno()), tray):  # once a tray is closed, its number may name another file
            places = [_put(file, buffer.raw()) for buffer in buffers]
            file.flush()
            return _Left(outline, places)
    return result


def _put(file: BinaryIO, array: memoryview) -> slice:
    start = file.seek(-file.tell() % _ALIGNMENT, os.SEEK_CUR)
    return slice(start, start + file.write(array))
