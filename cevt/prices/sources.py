"""What a source of closes must do. A new one is a module with such a `Reader`, and its key in `config.Source`."""

from datetime import date
from importlib import import_module
from typing import Protocol

import pandas as pd

from cevt.config import Source
from cevt.prices.patience import Patience


class Reader(Protocol):
    """Lives for one run, and is made with that run's `Patience`."""

    noise: float
    """The relative change in a close that is the source's rounding, and not a correction."""
    is_incremental: bool
    """Whether `since` makes a difference: a file is read whole in any case."""

    def label(self, source: Source) -> str:
        """What each close records as its source. It holds no secret."""

    def quotes(self, source: Source, since: date | None) -> pd.Series:
        """The finished days from `since` or earlier, once each and oldest first, with NaN for a day without a value.

        Raises InputError or SourceError with the cause and the cure.
        """


class Readers:
    """Each kind of source's reader, imported when it is first needed."""

    def __init__(self) -> None:
        self._patience = Patience()
        self._by_module: dict[str, Reader] = {}

    def of(self, source: Source) -> Reader:
        if source.reader not in self._by_module:
            self._by_module[source.reader] = import_module(source.reader).Reader(self._patience)
        return self._by_module[source.reader]
