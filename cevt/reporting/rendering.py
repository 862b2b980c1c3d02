"""What every HTML report shares: the templates with their filters, and putting the finished file in place."""

from collections.abc import Callable, Iterable
from functools import cache
from pathlib import Path
from typing import Any

from jinja2 import ChoiceLoader, Environment, PackageLoader, StrictUndefined

from cevt.errors import CevtError, SettingsError
from cevt.phrases import amount, count, percent, some_of
from cevt.reporting import formatting
from cevt.reporting.attribution import largest_groups
from cevt.reporting.printable.bars import bars_from_zero
from cevt.safe_files import open_replacement


@cache
def templates(*packages: str) -> Environment:
    """Return the templates in these packages' `assets`, with the formatter as their filters. Text is always escaped."""
    environment = Environment(
        loader=ChoiceLoader([PackageLoader(package, "assets") for package in packages]),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    of_words = (
        count,
        percent,
        some_of,
        formatting.age,
        formatting.labels,
        formatting.limit_used,
        formatting.long_date,
        formatting.sentence,
        formatting.share_used,
        formatting.stress_period,
    )
    of_numbers = (amount, formatting.figure, formatting.relative_change, formatting.signed, formatting.signed_amount)
    environment.filters |= {function.__name__: function for function in of_words}
    environment.filters |= {function.__name__: _with_minus_sign(function) for function in of_numbers}
    environment.filters |= {"bars_from_zero": bars_from_zero, "largest_groups": largest_groups}
    return environment


def _with_minus_sign(write: Callable[..., str]) -> Callable[..., str]:
    """Wrap a function that writes a number, so that it uses a true minus sign, which is as wide as a plus sign."""

    def typeset(*arguments: Any) -> str:
        return write(*arguments).replace("-", "−")

    return typeset


def write_page(page: Path, source: Path, render: Callable[[], Iterable[str]]) -> None:
    """Write what `render` makes of the database `source`, in one step. If that fails, an existing page stays."""
    partial = page.parent / f".{page.name}.partial"  # The name is fixed, so a later page clears what a kill left.
    try:
        if source.exists() and any(path.exists() and path.samefile(source) for path in (page, partial)):
            raise SettingsError(f"{page} is the database. Give the page a name of its own, such as report.html.")
        if page.is_dir():
            raise SettingsError(f"{page} is a folder. Name a file for the page, such as {page / 'report.html'}.")
        pieces = render()
        page.parent.mkdir(parents=True, exist_ok=True)
        with open_replacement(page, draft=partial) as file:
            file.writelines(piece.encode() for piece in pieces)
    except CevtError:
        raise
    except OSError as error:
        raise CevtError(f"The page cannot be written to {page}: {error.strerror or error}.") from error
    except Exception as error:  # such as DuckDB's, for a damaged file
        raise CevtError(f"The page cannot be made from {source}: {error}") from error
