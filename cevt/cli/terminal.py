"""Tables, messages and progress bars. Results go to standard output, and all else to standard error."""

import logging
import sys
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from rich import box
from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn
from rich.table import Table
from rich.text import Text

from cevt.pipeline import progress

# Markup is off, so that a series called "[red]" is shown as that.
out = Console(markup=False, highlight=False, emoji=False, soft_wrap=True)
err = Console(markup=False, highlight=False, emoji=False, soft_wrap=True, stderr=True)

_COLOURS = {
    **dict.fromkeys(("green", "pass"), "green"),
    **dict.fromkeys(("yellow", "watch", "warning"), "yellow"),
    **dict.fromkeys(("red", "fail", "critical", "operational"), "bold red"),
}


def error(message: str) -> None:
    err.print(Text.assemble(("Error: ", "bold red"), message))


def coloured(word: str | None) -> Text:
    return Text(word or "", _COLOURS.get(word or "", ""))


def table(headers: Sequence[str], rows: Iterable[Sequence[str | Text]], right: Collection[int] = ()) -> None:
    """At its natural width, even past the terminal's: a figure that is cut short is worse than a line that wraps."""
    grid = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for place, header in enumerate(headers):
        grid.add_column(Text(header), justify="right" if place in right else "left", no_wrap=True)
    for row in rows:
        grid.add_row(*(Text(cell) if isinstance(cell, str) else cell for cell in row))
    Console(width=1_000_000).print(grid)


class _Handler(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        warning = record.levelno >= logging.WARNING
        err.print(("Warning: " if warning else "") + self.format(record), style="yellow" if warning else "dim")


@contextmanager
def logging_at(level: int) -> Iterator[None]:
    """Shows cevt's log and, unless only warnings are wanted, the progress of long work."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")  # a legacy console must not stop a run over a series' name
    logger, handler = logging.getLogger("cevt"), _Handler(level)
    before = logger.level, logger.propagate
    logger.setLevel(min(level, logging.INFO))
    logger.propagate = False
    logger.addHandler(handler)
    token = progress.display.set(_with_bar if level < logging.WARNING and err.is_terminal else None)
    try:
        yield
    finally:
        progress.display.reset(token)
        logger.removeHandler(handler)
        logger.setLevel(before[0])
        logger.propagate = before[1]


def _with_bar(items: Iterable[Any], description: str, total: int) -> Iterator[Any]:
    columns = TextColumn("{task.description}"), BarColumn(), MofNCompleteColumn(), TimeElapsedColumn()
    with Progress(*columns, console=err, transient=True) as bar:
        yield from bar.track(items, total, description=description)
