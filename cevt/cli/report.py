"""`cevt report`: write the morning page, a monthly report or a validation report."""

import re
from argparse import Namespace
from pathlib import Path

from cevt.alerts.rules import RULE_TITLES
from cevt.cli.output import check_output
from cevt.cli.terminal import out
from cevt.cli.verdicts import print_verdicts
from cevt.config import Settings, load_settings
from cevt.errors import SettingsError, describe_unknown, select_names
from cevt.pipeline.universe import with_published_series
from cevt.reporting.monthly import write_monthly_report
from cevt.reporting.page import write_report
from cevt.reporting.page.history_depth import HistoryChoice
from cevt.reporting.validation.from_views import validate_stored
from cevt.reporting.validation.writer import write_validation


def report(arguments: Namespace) -> None:
    """Write the page of today or of a past day, or the report that a flag asks for."""
    settings = with_published_series(load_settings(arguments.config))
    if arguments.month:
        _monthly_report(arguments, settings)
        return
    if arguments.validation is not None:
        _validation_report(arguments, settings)
        return
    if arguments.model or arguments.level:
        raise SettingsError("--model and --level are for a validation report. Add --validation NAME.")
    page = _morning_page(settings)
    if arguments.as_of:  # today's page stays where it is
        page = page.with_stem(f"{page.stem}-{arguments.as_of}")
    if arguments.out:
        check_output(arguments.out, arguments.config, settings)
        page = arguments.out
    history = _history_choice(arguments.history, settings)
    write_report(settings.database, page, arguments.as_of, history, settings.modelled, RULE_TITLES)
    out.print(f"Wrote {page}.")


def _morning_page(settings: Settings) -> Path:
    """Return the path of today's page. The other pages are named after it."""
    return settings.report or settings.database.with_name("report.html")


def _monthly_report(arguments: Namespace, settings: Settings) -> None:
    """Write one page for each portfolio on a month."""
    for name in ("as_of", "history", "validation", "model"):
        if getattr(arguments, name) is not None:
            raise SettingsError(f"--month cannot be used with --{name.replace('_', '-')}. Leave one of them out.")
    if arguments.level not in (None, *settings.levels):
        raise SettingsError(describe_unknown("level", arguments.level, map(str, settings.levels)))
    morning_page = _morning_page(settings)
    page = arguments.out or morning_page.with_stem(f"{morning_page.stem}-{arguments.month:%Y-%m}")
    check_output(page, arguments.config, settings)
    write_monthly_report(settings.database, page, arguments.month, arguments.level)
    out.print(f"Wrote {page}.")


def _validation_report(arguments: Namespace, settings: Settings) -> None:
    """Validate the stored forecasts of one series, portfolio or external source."""
    name = arguments.validation
    parts = ["validation", re.sub(r"[^\w.-]+", "_", name)[:80], *([str(arguments.as_of)] if arguments.as_of else [])]
    page = arguments.out or settings.database.with_name(f"{'-'.join(parts)}.html")
    check_output(page, arguments.config, settings)
    sides = settings.modelled[name].sides if name in settings.modelled else ("long", "short")
    validation = validate_stored(settings.database, name, sides, arguments.model, arguments.level, arguments.as_of)
    write_validation(validation, page, settings.database)
    print_verdicts(validation)
    out.print(f"Wrote {page}.")


def _history_choice(words: list[str] | None, settings: Settings) -> HistoryChoice:
    """Read `--history`. A series that is called "all" is taken as that series."""
    if not words:
        return settings.report_history
    for keyword in ("auto", "all", "recent"):
        if words == [keyword] and keyword not in settings.names:
            return keyword
    return select_names("series", words, settings.names)
