"""The facts about the stored prices that several steps of a run need, each read only once."""

from collections.abc import Mapping, Sequence
from datetime import date

from cevt.quality.advice import QuarantinedQuotes
from cevt.store.database import Database
from cevt.store.findings import load_quarantined
from cevt.store.histories import HistorySpan, load_spans


class PriceCache:
    """Remembers the results of two queries. Whatever changes closes or findings must call `clear`."""

    def __init__(self, db: Database) -> None:
        self._db = db
        self._quarantined: list[QuarantinedQuotes] | None = None
        self._spans: dict[date | None, dict[str, HistorySpan]] = {}

    def quarantined(self) -> Sequence[QuarantinedQuotes]:
        """Return each streak of quotes that waits for a person's decision."""
        if self._quarantined is None:
            self._quarantined = load_quarantined(self._db)
        return self._quarantined

    def spans(self, through: date | None = None) -> Mapping[str, HistorySpan]:
        """Return the span of each series that has a close up to `through`."""
        if through not in self._spans:
            self._spans[through] = load_spans(self._db, through)
        return self._spans[through]

    def clear(self) -> None:
        """Forget the results, so that they are read again."""
        self._quarantined = None
        self._spans.clear()
