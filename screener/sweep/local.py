"""Workers on this machine."""

import asyncio
import logging
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass

import psutil
from distributed import Nanny, SpecCluster
from distributed.core import Status

from screener.errors import ScreenerError
from screener.sweep.servers import SweepWorker, in_background
from screener.sweep.tasks import ONE_THREAD
from screener.sweep.watch import LONG_TASK_S, RESUME, Wait, Workers

_STARTS = 3  # that fail in a row, for each worker
_TICK_S = 5.0  # in which even an idle worker's processor time is sure to grow

_log = logging.getLogger("screener")


@dataclass
class _Slot:
    """One worker's place. Its nanny starts a new process whenever the last has died, however long that takes."""

    nanny: Nanny | None = None
    start: Future | None = None
    failures: int = 0
    used: tuple[int, float] | None = None  # the process, and its processor time
    used_at_s: float = 0.0

    def process(self) -> psutil.Process | None:
        with suppress(psutil.Error, AttributeError, ValueError):  # Dask's thread may be replacing it
            if self.nanny and (pid := self.nanny.pid):
                return psutil.Process(pid)
        return None

    def kill(self) -> None:
        with suppress(psutil.Error):
            if process := self.process():
                process.kill()


class LocalWorkers:
    def __init__(self, cluster: SpecCluster, count: int, frozen_s: float) -> None:
        self._cluster, self._frozen_s = cluster, max(frozen_s, _TICK_S)
        self._slots = [_Slot() for _ in range(count)]
        self._closed = False

    def maintain(self, workers: Workers, now_s: float) -> Wait | None:
        for slot in self._slots:
            if slot.start is None or (slot.start.done() and (not slot.nanny or slot.nanny.status != Status.running)):
                self._replace(slot, alone=not workers)
            self._kill_if_frozen(slot, now_s)
        if not workers:
            return Wait("no worker process has started")
        # A solver that holds Python's lock silences its worker, so here the system is the better witness.
        if any(slot.used and slot.used_at_s == now_s and _computing(slot) for slot in self._slots):
            return Wait("the workers are still computing", True, LONG_TASK_S)
        return None

    def _replace(self, slot: _Slot, alone: bool) -> None:
        error = slot.start and slot.start.exception()
        slot.failures = slot.failures + 1 if error else 0
        if error and alone and all(other.failures >= _STARTS for other in self._slots):
            raise ScreenerError(f"worker processes cannot start ({error.__cause__ or error}); {RESUME}")
        slot.start = in_background(self._cluster, self._start(slot))

    async def _start(self, slot: _Slot) -> None:
        await asyncio.sleep(min(slot.failures**2, 600))
        if self._closed:
            return
        slot.nanny = Nanny(
            self._cluster.scheduler_address,
            nthreads=1,
            host="127.0.0.1",
            worker_class=SweepWorker,
            memory_limit=0,
            silence_logs=logging.CRITICAL,
            env=ONE_THREAD,
            preload=["screener.sweep.preload"],
        )
        await slot.nanny

    def _kill_if_frozen(self, slot: _Slot, now_s: float) -> None:
        used = None
        with suppress(psutil.Error):
            if process := slot.process():
                used = process.pid, sum(process.cpu_times()[:2])
        if used is None or used != slot.used:
            slot.used, slot.used_at_s = used, now_s
        elif now_s > slot.used_at_s + self._frozen_s:
            _log.warning("a worker process has been frozen for %.0f s; replacing it", self._frozen_s)
            slot.used = None
            slot.kill()

    def close(self) -> None:
        self._closed = True
        with suppress(Exception):
            self._cluster.sync(self._close, callback_timeout=10)
        for slot in self._slots:
            slot.kill()

    async def _close(self) -> None:
        """Workers hold nothing that must be saved, and one that is frozen or starting would not hear a request."""
        closing = [asyncio.ensure_future(slot.nanny.close()) for slot in self._slots if slot.nanny]
        while not all(task.done() for task in closing):
            await asyncio.sleep(0.01)
            for slot in self._slots:
                slot.kill()
        await asyncio.gather(*closing, return_exceptions=True)


def _computing(slot: _Slot) -> bool:
    with suppress(psutil.Error):
        if process := slot.process():
            return process.status() == psutil.STATUS_RUNNING
    return False
