"""What the settings accept is what Prefect runs."""

import asyncio
import random
from datetime import UTC, datetime
from itertools import islice

import pytest
from cronsim import CronSim
from prefect.server.schemas.schedules import CronSchedule
from pydantic import ValidationError

from cevt.config import ScheduleSettings

START = datetime(2027, 1, 1, 0, 0, 30, tzinfo=UTC)
TERMS = [
    "0 30 */20 5/20 59/5 5-5 0-59/25 */70",
    "6 * 23/2 5-5/2 0-23/5 */2/2",
    "* * * * * */1 */2 1 31 1-31 1-7 5/10 5-5 31/2 L LW L/2",
    "* * * 2 jan-mar 12/2 mar/2 */5 5-5",
    "* * */1 */2 0 7 2-6 0-7 1-7 5-7 1-7/2 1/2 6/2 7/2 mon-fri sun-sat sun-0 5#3 7#1 mon#1 5L 3-3 7-7",
]


@pytest.mark.slow
def test_prefect_runs_every_accepted_line_when_cron_would():
    rng, accepted = random.Random(1), 0
    for _ in range(700):
        line = " ".join(",".join(rng.sample(terms.split(), rng.choice([1, 1, 1, 2]))) for terms in TERMS)
        try:
            schedule = ScheduleSettings(cron=line)
        except ValidationError:
            continue
        accepted += 1
        runs = asyncio.run(CronSchedule(cron=schedule.cron, timezone="UTC").get_dates(n=40, start=START))
        assert runs == list(islice(CronSim(line, START), 40)), line
    assert accepted > 250


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("0 30 6 * * 2-6", "It has 6 fields, and needs five"),
        ("@daily", "needs five"),
        ("30 6 LW * *", "L only by itself"),
        ("30 6 * * 5L", "L only by itself"),
        ("30 6 */2 * 1-5", "both its day and its weekday"),
        ("30 6 1 * 5#3", "such as 5#3"),
        ("30 6 31 2 1", "Bad day-of-month"),
    ],
)
def test_a_line_that_prefect_would_refuse_or_read_otherwise_is_refused(line, cause):
    with pytest.raises(ValidationError, match=cause):
        ScheduleSettings(cron=line)


@pytest.mark.parametrize("line", ["30 6 * * 2-6", "*/15 6-18 * * mon-fri", "0 7 L * *", "0 7 * * 5#3", "0 7 1,15 * 1"])
def test_a_usual_line_is_kept_as_written(line):
    assert ScheduleSettings(cron=line).cron == line
