"""The deployment that `cevt serve` registers, and the checks that its runs are really being started."""

import asyncio
import logging
import time
from datetime import UTC, datetime, timedelta
from pathlib import Path
from uuid import UUID
from zoneinfo import ZoneInfo

from cronsim import CronSim
from prefect.client.orchestration import PrefectClient
from prefect.client.schemas.filters import DeploymentFilter, DeploymentFilterId, FlowRunFilter, FlowRunFilterStartTime
from prefect.exceptions import ObjectNotFound
from prefect.runner import Runner
from prefect.schedules import Cron
from prefect.types.entrypoint import EntrypointType

from cevt.config import Settings
from cevt.digests import digest_bytes
from cevt.errors import CevtError
from cevt.pipeline.run_context import record_failure

from .daily import EARLY_START, daily

log = logging.getLogger(__name__)

CHECK_SECONDS = 5
START_SECONDS = 90
"""How long a run may be due, with no other run under way, before it counts as not started."""
_REMINDER_SECONDS = 24 * 3600
_MAX_FAILED_CHECKS = 6


class ScheduleError(CevtError):
    """Prefect does not start the runs, and `cevt serve` cannot mend that."""


def deployment_name(config: Path) -> str:
    """Return a name made from the settings' path, so that two desks on one server do not share a schedule."""
    return "cevt-" + digest_bytes(bytes(config))[:8]


class ServedSchedule:
    """Keeps the schedule running, and tells people whenever it is not.

    A pause is reported and left in place, because a person may want it. A deployment or a schedule that is gone is
    registered again. A run that Prefect did not start is asked for once more, and if that fails too, serving ends.
    """

    def __init__(self, config: Path, settings: Settings, runner: Runner, client: PrefectClient) -> None:
        self.config = config
        self.schedule = settings.schedule
        self.overdue = timedelta(hours=settings.alerts.overdue_hours)
        self.runner = runner
        self.client = client
        self.deployment_id: UUID
        self._due = datetime.now(UTC)
        self._idle_since = time.monotonic()
        self._asked_again = False
        self._paused = False
        self._reported_at: dict[str, float] = {}

    async def register(self) -> None:
        """Create or update the deployment, and ask for a run now, because Prefect does not replay missed runs."""
        self.deployment_id = await self.runner.aadd_flow(
            daily,
            name=self.runner.name,
            description=f"Served by `cevt serve` from {self.config}",
            schedule=Cron(self.schedule.cron, timezone=self.schedule.timezone),
            paused=False,
            parameters={"config": str(self.config)},
            entrypoint_type=EntrypointType.MODULE_PATH,
        )
        await self._ask_for_run()

    def next_run(self) -> datetime:
        """Return the next time that the schedule names, in its own time zone."""
        return next(CronSim(self.schedule.cron, datetime.now(ZoneInfo(self.schedule.timezone))))

    async def watch(self) -> None:
        """Check the schedule until cancelled. Raises ScheduleError if it cannot be kept running."""
        failed_checks = 0
        while True:
            await asyncio.sleep(CHECK_SECONDS)
            try:
                await self.check()
                failed_checks = 0
            except ScheduleError:
                raise
            except Exception as error:
                log.debug("The schedule could not be checked.", exc_info=error)
                failed_checks += 1
                if failed_checks == _MAX_FAILED_CHECKS:
                    raise ScheduleError(
                        f"Prefect keeps failing to read the schedule ({type(error).__name__})."
                    ) from error

    async def check(self) -> None:
        """Check the deployment, its schedule and its runs once."""
        if self.runner.stopping:
            return
        try:
            deployment = await self.client.read_deployment(self.deployment_id)
        except ObjectNotFound:
            await self._register_again("was deleted")
            return
        wanted = (self.schedule.cron, self.schedule.timezone)
        own_schedules = [
            each
            for each in deployment.schedules
            if (getattr(each.schedule, "cron", None), getattr(each.schedule, "timezone", None)) == wanted
        ]
        if deployment.paused:
            await self._report_pause("is paused")
        elif not own_schedules:
            await self._register_again("had its schedule deleted or changed")
        elif not any(each.active for each in own_schedules):
            await self._report_pause("has its schedule set to inactive")
        elif self._paused:
            log.info("The schedule is running again. Catching up now.")
            self._paused = False
            self._reported_at.clear()
            await self._ask_for_run()
        else:
            await self._check_runs()

    async def _check_runs(self) -> None:
        """Check that the run that was last due has started."""
        now = datetime.now(UTC)
        is_busy = not self.runner.has_slots_available()
        if now < self._due or is_busy:
            self._idle_since = time.monotonic()
        if now < self._due:
            return
        due = f"{self._due:%Y-%m-%d %H:%M} UTC"
        if await self._has_started_since(self._due - EARLY_START):
            self._due = self.next_run().astimezone(UTC)
            self._asked_again = False
            self._reported_at.clear()
        elif is_busy:
            if now > self._due + self.overdue:
                await self._report(
                    f"The run that was due at {due} cannot start, because an earlier run has not ended. "
                    "If that run is stuck, cancel it in Prefect's UI."
                )
        elif time.monotonic() - self._idle_since > START_SECONDS:
            advice = "Check that the server's scheduler is on, and that no concurrency limit holds the runs back."
            if self._asked_again:
                raise ScheduleError(f"Prefect does not start the runs of the deployment {self.runner.name}. {advice}")
            await self._report(
                f"Prefect did not start the run that was due at {due}, so cevt asks for it now. {advice}"
            )
            self._asked_again = True
            await self._ask_for_run()

    async def _has_started_since(self, since: datetime) -> bool:
        start_time = FlowRunFilterStartTime.model_validate({"after_": since, "is_null_": False})
        started_runs = await self.client.read_flow_runs(
            deployment_filter=DeploymentFilter(id=DeploymentFilterId(any_=[self.deployment_id])),
            flow_run_filter=FlowRunFilter(start_time=start_time),
            limit=1,
        )
        return bool(started_runs)

    async def _ask_for_run(self) -> None:
        await self.client.create_flow_run_from_deployment(self.deployment_id)
        self._due = datetime.now(UTC)
        self._idle_since = time.monotonic()

    async def _register_again(self, what_happened: str) -> None:
        await self._report(
            f"The Prefect deployment {self.runner.name} {what_happened}. `cevt serve` is registering it again from "
            "[schedule]. To change the times, edit [schedule] and restart `cevt serve`."
        )
        await self.register()

    async def _report_pause(self, state: str) -> None:
        self._paused = True
        await self._report(
            f"The Prefect deployment {self.runner.name} {state}, so no run will start. "
            "Resume it in Prefect's UI, or restart `cevt serve`."
        )

    async def _report(self, trouble: str) -> None:
        """Log and alert. A trouble that lasts is reported once a day."""
        last_reported = self._reported_at.get(trouble)
        if last_reported is None or time.monotonic() - last_reported > _REMINDER_SECONDS:
            self._reported_at[trouble] = time.monotonic()
            log.error("%s", trouble)
            await asyncio.to_thread(record_failure, self.config, "serve", CevtError(trouble))
