"""Fitting on a Dask cluster, with each job a Prefect task."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from prefect import Task
from prefect.cache_policies import NO_CACHE
from prefect.utilities.annotations import quote

from cevt.pipeline.workers import DASK_CONNECT_SECONDS, Result, Workers, reaching_dask, threads_of


@contextmanager
def on_dask(address: str) -> Iterator[Workers]:
    with ExitStack() as stack:
        with reaching_dask():
            from prefect_dask import DaskTaskRunner

            runner = DaskTaskRunner(address=address, client_kwargs={"timeout": DASK_CONNECT_SECONDS})
            count = threads_of(stack.enter_context(runner).client)

        def submit(function: Callable[[Any], Any], job: Any) -> Result:
            task = Task(function, name="fit", task_run_name="fit", cache_policy=NO_CACHE, persist_result=False)
            return runner.submit(task, {"job": quote(job)}).result

        yield Workers(submit, count)
