"""`cevt report`."""

from argparse import Namespace

from cevt.cli.terminal import out
from cevt.config import load_settings
from cevt.report import write_report


def report(arguments: Namespace) -> None:
    settings = load_settings(arguments.config)
    page = arguments.out or settings.report or settings.database.with_name("report.html")
    write_report(settings.database, page)
    out.print(f"Wrote {page}.")
