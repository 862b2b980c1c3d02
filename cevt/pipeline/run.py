"""What the steps of one run share."""

import logging
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import date, datetime
from functools import cached_property

from cevt.alerts.rules.base import Rule
from cevt.alerts.state.alert import Alert
from cevt.config import Settings
from cevt.errors import CevtError, StoreError
from cevt.stopping import Stop, signal_behind
from cevt.store.database import Database
from cevt.store.price_cache import PriceCache
from cevt.store.workspace import Workspace

log = logging.getLogger(__name__)


class RunFailed(CevtError):
    """Some series failed, and the others were published. If `broke_off` is true, an error ended the whole run."""

    def __init__(self, message: str, broke_off: bool = False) -> None:
        super().__init__(message)
        self.broke_off = broke_off


def describe_error(error: BaseException) -> str:
    """Return the text that tells a user of an error."""
    if isinstance(error, CevtError):
        return str(error)
    return f"Unexpected {type(error).__name__}: {error}"


@dataclass
class Run:
    """One pass through the steps, with its settings, its open database and what it has done so far."""

    settings: Settings
    rules: dict[str, Rule]
    workspace: Workspace
    db: Database
    id: int
    as_of: date | None
    command: str
    started_at: datetime
    counts: Counter[str] = field(default_factory=Counter)
    failures: dict[str | None, str] = field(default_factory=dict)
    """Why each series failed. The key None has the reason why the whole run failed."""
    unsupplied: dict[str, str] = field(default_factory=dict)
    """For each held name that a universe could not supply, the reason. The holding is left out, and nothing fails."""
    announced: list[Alert] = field(default_factory=list)
    """The new alerts that people are to hear of."""
    stop: Stop | None = None
    """Why the run was stopped, if it was stopped in good order."""
    writes_page: bool = True
    """False once it is known that `report` names a place that cannot be written."""
    published: bool = False

    @property
    def complete(self) -> bool:
        """Whether the run does every step for every series, and so can tell that all is well."""
        return self.command == "run"

    @cached_property
    def prices(self) -> PriceCache:
        """The cached facts about the stored prices, such as their spans and the quarantined quotes."""
        return PriceCache(self.db)

    @property
    def today(self) -> date:
        """The date that the run catches up to."""
        return self.as_of or date.today()

    @property
    def errors(self) -> list[str]:
        """One line for each failure."""
        return [f"{series}: {why}" if series else why for series, why in self.failures.items()]

    def fail(self, series: str | None, error: BaseException) -> None:
        """Record that a series, or with None the run, has failed. Only the first error is kept, as it is the cause."""
        log.debug("%s failed.", series or "The run", exc_info=error)
        self.failures.setdefault(series, describe_error(error))

    @contextmanager
    def isolating(self, series: str) -> Iterator[None]:
        """Record an error in the block as a failure of this series alone. An error of the database is raised."""
        try:
            yield
        except StoreError:
            raise
        except Exception as error:
            if signal_behind(error):  # a library has wrapped Ctrl-C or SIGTERM in an error of its own
                raise
            self.fail(series, error)
