"""Large results come back from a worker on this machine through a file in memory, and not through its pipe.

A pipe hands over 64 kB at a time, which for a backfill's rows would take an eighth of the writer's time.
"""

import os
import pickle
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np


@dataclass(frozen=True)
class _Left:
    """A pickled result whose arrays, of those sizes, lie on the tray."""

    outline: bytes
    sizes: list[int]


class Tray:
    """It has no name, so a kill leaves nothing behind. Where there is no such file, or no room, the pipe serves."""

    def __init__(self) -> None:
        self._file: BinaryIO | None = None
        with suppress(AttributeError, OSError):
            self._file = os.fdopen(os.memfd_create("cevt-result"), "rb")

    def carrying(self, job: Callable[[], Any]) -> Callable[[], Any]:
        """The job, made to leave its arrays here."""
        if self._file is None:
            return job
        handle = self._file.fileno()
        return partial(_leave, job, Path(f"/proc/{os.getpid()}/fd/{handle}"), os.fstat(handle))

    def take(self, result: Any) -> Any:
        if self._file is None or not isinstance(result, _Left):
            return result
        buffers = [np.empty(size, np.uint8).data for size in result.sizes]
        for buffer in buffers:
            self._file.readinto(buffer)  # type: ignore[attr-defined]
        return pickle.loads(result.outline, buffers=buffers)

    def close(self) -> None:
        if self._file:
            self._file.close()


def _leave(job: Callable[[], Any], path: Path, tray: os.stat_result) -> Any:
    result, buffers = job(), list[pickle.PickleBuffer]()
    outline = pickle.dumps(result, protocol=5, buffer_callback=buffers.append)
    with suppress(OSError), path.open("rb+") as file:
        if os.path.samestat(os.fstat(file.fileno()), tray):  # once a tray is closed, its number may name another file
            sizes = [file.write(buffer.raw()) for buffer in buffers]
            file.flush()
            return _Left(outline, sizes)
    return result
