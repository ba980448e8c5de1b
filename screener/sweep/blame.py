"""Which task kills its workers. This runs on them.

Dask blames every task that was assigned to a worker that died, whether or not it had begun. So those are only
suspects. Each then has its worker's process to itself, and leaves a mark on the scheduler that it wipes if it survives.
"""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from distributed import Worker, get_worker
from distributed.utils import sync

from screener.errors import ScreenerError

_DEATHS = 3  # in a row, each with the task running alone

_entry_lock = threading.Lock()
_idle = threading.Condition()
_running: list[str | None] = []  # each task's name if it is a suspect


def attempt(function: Callable[..., Any], suspect: str | None, *arguments: Any) -> Any:
    """Run a task. A `suspect` has a name that stays the same through all its tries."""
    with _turn(suspect):
        if suspect is None:
            return function(*arguments, worker_died=False)
        worker = get_worker()
        deaths = sync(worker.loop, worker.scheduler.get_metadata, keys=[suspect], default=0)
        if deaths >= 2 * _DEATHS:
            raise ScreenerError("workers die even on a task that computes nothing; give them more memory")
        sync(worker.loop, worker.scheduler.set_metadata, keys=[suspect], value=deaths + 1)
        worker_died = deaths >= _DEATHS
        entry = function(*arguments, worker_died=worker_died)
        sync(worker.loop, worker.scheduler.set_metadata, keys=[suspect], value=_DEATHS if worker_died else 0)
        return entry


async def clear_crash_count(worker: Worker) -> None:
    """Wipe the mark of a task whose worker is about to leave for reasons of its own."""
    for suspect in filter(None, _running.copy()):
        await worker.scheduler.set_metadata(keys=[suspect], value=0)


@contextmanager
def _turn(suspect: str | None) -> Iterator[None]:
    """On a worker with several threads, a suspect waits until the rest have finished, and keeps new ones out."""
    with _entry_lock, _idle:
        _idle.wait_for(lambda: not (_running if suspect else any(_running)))
        _running.append(suspect)
    try:
        yield
    finally:
        with _idle:
            _running.remove(suspect)
            _idle.notify_all()
