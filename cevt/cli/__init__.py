"""The `cevt` command. A command's module loads only when it is asked for, so that help and queries start at once."""

import logging
import os
import sys
from collections.abc import Sequence
from importlib import import_module

from cevt import garbage
from cevt.cli.arguments import parser
from cevt.errors import CevtError, SettingsError


def main(argv: Sequence[str] | None = None) -> int:
    """Returns the exit status: 0 done, 1 the work failed in whole or part, 2 wrong usage or settings."""
    if argv is None:  # the process is ours
        garbage.collect_seldom()
    arguments = parser().parse_args(argv)
    from cevt.cli import terminal

    module, function = arguments.handler.split(":")
    with terminal.logging_at(
        logging.DEBUG if arguments.verbose else logging.WARNING if arguments.quiet else logging.INFO
    ):
        try:
            return getattr(import_module(f"cevt.cli.{module}"), function)(arguments) or 0
        except CevtError as error:
            terminal.error(str(error))
            return 2 if isinstance(error, SettingsError) else 1
        except KeyboardInterrupt:
            terminal.error("Interrupted. What was committed is kept, and the next run finishes the work.")
            return 130
        except BrokenPipeError:  # as in `cevt query … | head`
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return 0
        except Exception as error:
            if arguments.verbose:
                raise
            known = isinstance(error, OSError)
            terminal.error(
                str(error) if known else f"Unexpected {type(error).__name__}: {error}. --verbose shows where."
            )
            return 1
