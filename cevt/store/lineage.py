"""Find out which of the published database and the working file is newer, by comparing their lists of runs."""

import json
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import NamedTuple, Self

from cevt.safe_files import open_replacement

RUNS = """
select run_id, concat('run ', run_id, ' of ', started_at, ' UTC'), status = 'completed' from _cevt.runs order by run_id
"""


class PastRun(NamedTuple):
    """A row of the query `RUNS`."""

    id: int
    name: str
    """It includes the start time, because another database may have a run with the same number."""
    completed: bool


@dataclass(frozen=True)
class Receipt:
    """A note in the working folder of the last run that was published."""

    last_run: str | None = None
    size: int | None = None
    """The size in bytes that the working file had when it was published."""

    @classmethod
    def read(cls, path: Path) -> Self:
        """Read the receipt. Return an empty one if the file is missing or damaged."""
        try:
            saved = json.loads(path.read_bytes())
            return cls(saved["last_run"], saved.get("size"))
        except (OSError, ValueError, TypeError, KeyError):
            return cls()

    def write(self, path: Path) -> None:
        """Write the receipt, in a way that survives a power cut."""
        with open_replacement(path, draft=path.with_suffix(".tmp")) as file:
            file.write(json.dumps(asdict(self)).encode())


def grew_from(later: list[PastRun], earlier: list[PastRun]) -> bool:
    """Return whether the file with the runs `later` is a continuation of the file with the runs `earlier`."""
    return not earlier or earlier[-1].name in {run.name for run in later}


def was_put_back(published: list[PastRun], working: list[PastRun], receipt: Receipt, died_copying: bool) -> bool:
    """Return whether someone replaced the published database with an older one, such as a backup.

    The published database can also be behind because the last runs died before they could publish.
    """
    unpublished = working[len(published) :]
    if not published or not unpublished:
        return False
    if receipt.last_run:
        return published[-1].name != receipt.last_run
    # cevt 0.1 kept no receipt. A completed run was published, unless it died while making the copy.
    finished_runs = unpublished[:-1] if died_copying else unpublished
    return any(run.completed for run in finished_runs)
