"""A run that failed or died."""

from collections.abc import Iterator

from cevt.alerts import wording
from cevt.alerts.evidence import Condition, Operations
from cevt.alerts.rules.base import OperationalRule
from cevt.phrases import count

_RECENT_RUNS = wording.look_further("runs", "started_at, status, errors")


class FailedRun(OperationalRule):
    """A series, or the run as a whole, failed. Resolves with the first run in which it does not."""

    def conditions(self, operations: Operations) -> Iterator[Condition]:
        for series, why in operations.failures.items():
            what = f"{series}: the run failed for this series" if series else "The run failed"
            yield Condition(f"{what} on {operations.today}. {why}\n{_RECENT_RUNS}", series)

    def can_resolve(self, operations: Operations) -> bool:
        return operations.finished


class CrashedRun(OperationalRule):
    """A run ended without a word: killed, out of memory, or on a machine that went down."""

    def conditions(self, operations: Operations) -> Iterator[Condition]:
        if operations.crashes:
            run_id, command, started = operations.crashes[-1]
            others = len(operations.crashes) - 1
            yield Condition(
                f"Run {run_id} (`cevt {command}`, started {started} UTC) crashed"
                + (f", as did {count(others, 'run')} before it" if others else "")
                + ". What it committed is safe, and the next run finishes its work. If nobody stopped it, look for "
                f"a lack of memory or a restart of the machine.\n{_RECENT_RUNS}",
                subject=str(run_id),
                over=True,
            )
