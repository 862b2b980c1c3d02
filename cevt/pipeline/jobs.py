"""The work that a worker does. A job carries all that it needs, so a worker never sees the database."""

from dataclasses import dataclass

import pandas as pd

from cevt.models.rolling import Rolled, roll_models
from cevt.specs import Model


@dataclass(frozen=True)
class Job:
    series: str
    returns: pd.Series
    models: dict[str, Model]
    levels: tuple[float, ...]
    since: pd.Timestamp | None
    fits: pd.DataFrame | None


def compute(job: Job) -> Rolled:
    return roll_models(job.returns, job.models, job.levels, since=job.since, fits=job.fits)
