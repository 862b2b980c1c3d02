"""Python's collector of cycles, in a process that is ours alone."""

import atexit
import gc


def collect_seldom() -> None:
    """Searching the libraries' objects for cycles, as they load and again at exit, takes a third of a short command."""
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
