"""The run that a flow works in. It cannot be a parameter, since Prefect stores those in clear."""

import logging
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from datetime import date

from prefect.logging.handlers import APILogHandler

from cevt.pipeline.lifetime import open_run
from cevt.pipeline.publish import publish
from cevt.pipeline.run import Run

from .events import emit_alerts

_current: ContextVar[Run] = ContextVar("current")


def current_run() -> Run:
    """Flows and tasks must go through this: Prefect pickles the globals they name, and cannot pickle a ContextVar."""
    return _current.get()


@contextmanager
def new_run(config: str, command: str, as_of: date | None = None) -> Iterator[Run]:
    with ExitStack() as afterwards, _logging_to_prefect(), open_run(config, command, as_of) as run:
        afterwards.callback(_current.reset, _current.set(run))
        afterwards.callback(emit_alerts, run.announced)  # last, so as to include the alert of a run that fails
        yield run


@contextmanager
def step(config: str, command: str, as_of: date | None) -> Iterator[Run]:
    """The calling flow's run; or, for a step started by itself, a run of its own that is then published."""
    if (run := _current.get(None)) is not None:
        yield run
    else:
        with new_run(config, command, as_of) as run:
            yield run
            publish(run)


@contextmanager
def _logging_to_prefect() -> Iterator[None]:
    logger, handler = logging.getLogger("cevt"), APILogHandler(logging.INFO)
    if logger.level == logging.NOTSET:
        logger.setLevel(logging.INFO)
    logger.addHandler(handler)
    try:
        yield
    finally:
        logger.removeHandler(handler)
