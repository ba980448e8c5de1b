"""Progress on standard error: a bar on a terminal, and an occasional plain line in a log."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn, TimeRemainingColumn

_LOG_EVERY_S = 30.0


@contextmanager
def progress_of(totals: dict[str, int], done: dict[str, int], show: bool) -> Iterator[Callable[[str, int], None]]:
    """Gives a function that adds to one of the named counts."""
    done, logged_at = dict(done), time.monotonic()
    live = show and sys.stderr.isatty()
    columns = ("{task.description}", BarColumn(), MofNCompleteColumn(), TimeElapsedColumn(), TimeRemainingColumn())
    bars = Progress(*columns, console=Console(stderr=True), transient=True, refresh_per_second=4, disable=not live)
    ids = {name: bars.add_task(name, total=total, completed=done[name]) for name, total in totals.items()}

    def advance(name: str, amount: int) -> None:
        nonlocal logged_at
        done[name] += amount
        bars.advance(ids[name], amount)
        if show and not live and (done == totals or time.monotonic() > logged_at + _LOG_EVERY_S):
            logged_at = time.monotonic()
            print(", ".join(f"{done[key]:,} of {totals[key]:,} {key}" for key in totals), file=sys.stderr, flush=True)

    if live:
        with bars:
            yield advance
    else:
        yield advance
