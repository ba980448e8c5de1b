"""A run that makes no progress says what it waits for, recovers if it can, and otherwise ends."""

import logging
import math
import time
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Protocol

from distributed import Client
from distributed.core import Status

from screener.errors import ScreenerError
from screener.words import counted

Workers = dict[str, dict[str, Any]]  # the scheduler's account of each worker, by address

RESUME = "the work so far is kept, and the same command resumes"
PATIENCE_S = 3600.0
_WHILE_BUSY = 24  # times the patience
_NOTICE_S = 30.0
LONG_TASK_S = 300.0  # a group of searches on a large grid takes minutes
_ANSWER_S = 20.0
_UNPAUSED_S = 120.0

_log = logging.getLogger("screener")


@dataclass(frozen=True)
class Wait:
    cause: str
    is_busy: bool = False  # nothing is known to be wrong: a task is running, or a job is in the queue
    notice_s: float = _NOTICE_S  # before it is worth telling


class WorkerPool(Protocol):
    """Workers that are ours to start."""

    def maintain(self, workers: Workers, now_s: float) -> Wait | None:
        """Replace those that are gone. Gives the cause of a wait, where it knows better than the scheduler."""


class Watch:
    def __init__(self, client: Client, pool: WorkerPool | None, patience_s: float) -> None:
        self._client, self._pool, self._patience_s = client, pool, patience_s
        self._notice_s = min(_NOTICE_S, patience_s / 2)
        self._now_s, self._looked_at, self._due_at = 0.0, time.monotonic(), 0.0
        self._heard: dict[str, tuple[float, float]] = {}  # each worker's last heartbeat, and when we first saw it
        self._said: set[str] = set()
        self.threads = 0
        self.progressed()

    def progressed(self) -> None:
        self._waited_s, self._in_vain_s, self._told_s, self._told = 0.0, 0.0, 0.0, ""
        self._progressed_at = time.monotonic()

    def look(self) -> None:
        """Call this often. It raises once the run has waited too long."""
        if time.monotonic() < self._due_at:
            return
        workers = self._roll_call()
        # A longer gap means that this process was itself suspended, which is no fault of the workers'.
        passed_s = min(time.monotonic() - self._looked_at, 2 * _ANSWER_S)
        self._now_s, self._looked_at = self._now_s + passed_s, time.monotonic()
        wait = Wait("the scheduler does not answer") if workers is None else self._maintain(workers)
        self._due_at = time.monotonic() + 0.2 + len(workers or ()) / 100
        passed_s = min(passed_s, time.monotonic() - self._progressed_at)
        self._waited_s += passed_s
        self._in_vain_s += 0 if wait.is_busy else passed_s
        left_s = min(
            _WHILE_BUSY * self._patience_s - self._waited_s,
            math.inf if wait.is_busy else self._patience_s - self._in_vain_s,
        )
        state = f"no result for {_span(self._waited_s)}: {wait.cause}"
        if left_s <= 0:
            raise ScreenerError(f"{state}. Mend that, or give a longer --patience-s; {RESUME}")
        notice_s = min(wait.notice_s, self._patience_s / 2)
        if self._waited_s > self._told_s + max(notice_s, self._told_s * (wait.cause == self._told)):
            self._told_s, self._told = self._waited_s, wait.cause
            _log.warning("%s; waiting%s", state, f" for up to {_span(left_s)} more" if left_s < math.inf else "")

    def _roll_call(self) -> Workers | None:
        timeout_s = min(_ANSWER_S, self._patience_s)
        try:
            return self._client.sync(self._client.scheduler.identity, callback_timeout=timeout_s)["workers"]
        except TimeoutError:
            return None

    def _maintain(self, workers: Workers) -> Wait:
        running = {address: worker for address, worker in workers.items() if worker["status"] == "running"}
        paused = {address: worker for address, worker in workers.items() if worker["status"] == "paused"}
        self.threads = sum(worker["nthreads"] for worker in running.values())
        if self.threads > len(running):
            self._say_once("threads", "some workers have several threads; one thread a worker is faster")
        if paused:
            self._unpause(paused)
        silent = self._silent(workers)
        if self._pool and (wait := self._pool.maintain(workers, self._now_s)):
            return wait
        heard = [worker for address, worker in running.items() if address not in silent]
        if busy := sum(worker.get("metrics", {}).get("task_counts", {}).get("executing", 0) for worker in heard):
            return Wait(f"the workers are still running {counted(busy, 'task')}", True, LONG_TASK_S)
        if silent:
            return Wait(f"{counted(len(silent), 'worker')} stopped answering, such as {silent[0]}")
        if paused:
            return Wait(f"Dask has paused {counted(len(paused), 'worker')} for want of memory")
        return Wait("the workers are idle, but Dask gives them no task" if workers else "the scheduler has no workers")

    def _silent(self, workers: Workers) -> list[str]:
        """Judged by our own clock, since the scheduler's may differ."""
        before, self._heard = self._heard, {}
        for address, worker in workers.items():
            beat, since_s = before.get(address, (None, 0.0))
            self._heard[address] = worker["last_seen"], since_s if beat == worker["last_seen"] else self._now_s
        return [address for address, (_, since_s) in self._heard.items() if self._now_s > since_s + self._notice_s]

    def _unpause(self, paused: Workers) -> None:
        worker = next(iter(paused.values()))
        self._say_once(
            "paused",
            f"Dask paused a worker near its memory limit of {worker['memory_limit'] / 1e6:,.0f} MB. "
            "Telling it to go on; a higher limit would be safer",
        )
        with suppress(OSError):  # the next roll call shows whether it worked
            self._client.run(_go_on, workers=list(paused), on_error="ignore", callback_timeout=2)

    def _say_once(self, topic: str, message: str) -> None:
        if topic not in self._said:
            self._said.add(topic)
            _log.warning(message)


def _go_on(dask_worker: Any) -> None:
    """Dask pauses a worker until it has spilled its data. Ours hold mostly code, so that moment would never come.

    The worker may be another's, so its setting comes back by itself. Its nanny still enforces the limit.
    """
    memory = dask_worker.memory_manager
    if (usual := memory.memory_pause_fraction) is not False:
        memory.memory_pause_fraction = False
        dask_worker.loop.call_later(_UNPAUSED_S, setattr, memory, "memory_pause_fraction", usual)
    if dask_worker.status == Status.paused:
        dask_worker.status = Status.running


def _span(seconds: float) -> str:
    if seconds < 120:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} minutes" if seconds < 7200 else f"{seconds / 3600:.0f} hours"
