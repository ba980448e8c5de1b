"""The scheduler and workers that screener starts. Dask's own always open an HTTP port, which TLS does not guard."""

import asyncio
import os
import time
from collections.abc import Coroutine, Iterator
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from typing import Any

from distributed import Scheduler, Security, SpecCluster, Worker

from screener.errors import ScreenerError
from screener.sweep.blame import clear_crash_count

RETIRE_AT = "SCREENER_RETIRE_AT"  # in seconds since the epoch, by the clock of the job's own node


class _Scheduler(Scheduler):
    def start_http_server(self, routes: Any, dashboard_address: Any, *arguments: Any, **options: Any) -> None:
        if dashboard_address is not None:
            super().start_http_server(routes, dashboard_address, *arguments, **options)


class SweepWorker(Worker):
    async def start_unsafe(self) -> Worker:
        await super().start_unsafe()
        # A moment and not Dask's lifetime, so that a slow start or a restart cannot carry it past its job's limit.
        if RETIRE_AT in os.environ and not self.lifetime:
            left_s = max(float(os.environ[RETIRE_AT]) - time.time(), 2.0)
            self.loop.call_later(left_s, self.close_gracefully, restart=False, reason="job-time-limit")
        return self

    def start_http_server(self, routes: Any, dashboard_address: Any, *arguments: Any, **options: Any) -> None:
        if getattr(self, "_dashboard", False):  # not public; without it, no port is the safe choice
            super().start_http_server(routes, dashboard_address, *arguments, **options)

    async def close_gracefully(self, *arguments: Any, **options: Any) -> None:
        with suppress(OSError):
            await clear_crash_count(self)
        await super().close_gracefully(*arguments, **options)


def in_background(owner: Any, work: Coroutine[Any, Any, None]) -> Future[None]:
    """Start `work` on the thread of a Dask client or cluster."""
    return asyncio.run_coroutine_threadsafe(work, owner.loop.asyncio_loop)


@contextmanager
def own_scheduler(options: dict[str, Any], security: Security | None = None) -> Iterator[SpecCluster]:
    """A scheduler in this process, with no workers: Dask would drop one that is slow to restart, and not replace it."""
    if options.get("dashboard") and options.get("dashboard_address") is None:
        options = options | {"dashboard_address": ":8787"}
    spec = {"cls": _Scheduler, "options": {"security": security} | options}
    try:
        cluster = SpecCluster(scheduler=spec, security=security)
    except (RuntimeError, OSError) as error:
        raise ScreenerError(f"the scheduler did not start ({error}); check Dask's settings") from None
    try:
        yield cluster
    finally:
        with suppress(Exception):  # nothing that matters is left in it, and this must not hide why the run ended
            cluster.close(timeout=10)
