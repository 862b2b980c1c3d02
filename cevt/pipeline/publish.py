"""Publish: close the run's record, and put the working file where readers find it."""

import logging

from cevt.alerts.delivery import beat
from cevt.pipeline.run import Run
from cevt.store import runs

log = logging.getLogger(__name__)


def publish(run: Run) -> None:
    runs.finish(run.db, run.id, run.counts, run.errors)
    run.workspace.publish(run.db)
    if run.settings.report:
        from cevt.report import write_report  # loads a template engine, which most runs do not need

        write_report(run.settings.database, run.settings.report)

    # An alert that could not be sent withholds the heartbeat too, so that someone hears of it by the other road.
    all_well = run.complete and not run.failures and not run.counts["undelivered"]
    heartbeat = run.settings.alerts.heartbeat
    if heartbeat and all_well and (problem := beat(heartbeat)):
        log.warning("%s", problem)
