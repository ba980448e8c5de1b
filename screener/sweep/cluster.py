"""Where the work runs: this machine's cores, an existing Dask scheduler, or jobs on a batch queue."""

import logging
import os
import signal
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from importlib.machinery import ModuleSpec
from multiprocessing import resource_tracker
from typing import Any

import dask
from dask.system import CPU_COUNT
from distributed import Client, SpecCluster

from screener.errors import InputError, ScreenerError
from screener.sweep.jobs import QueueJobs, private_folder
from screener.sweep.keys import security_for, worker_arguments
from screener.sweep.local import LocalWorkers
from screener.sweep.queues import QUEUES, Queue
from screener.sweep.servers import own_scheduler
from screener.sweep.watch import PATIENCE_S, Watch, WorkerPool

_FROZEN_S = 300.0
_ASK_THE_QUEUE_S = 30.0
_LOCAL_CONFIG = {
    "distributed.worker.profile.enabled": False,  # it samples every task a hundred times a second
    "distributed.admin.tick.interval": "500ms",
    "distributed.admin.system-monitor.interval": "5s",
    "distributed.admin.system-monitor.gil.enabled": False,
    "distributed.scheduler.worker-ttl": None,  # a death is seen at once, and LocalWorkers sees a freeze
    "distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": None,  # it makes every large array a system call
}


@dataclass(frozen=True)
class Where:
    workers: int | None = None
    scheduler: str | None = None
    queue: str | None = None
    patience_s: float = PATIENCE_S

    def __post_init__(self) -> None:
        if self.scheduler is not None and (self.workers is not None or self.queue is not None):
            raise InputError("an existing scheduler has its own workers: give --scheduler without --workers or --queue")
        most = 100_000 if self.queue else max(8, 4 * CPU_COUNT)
        if self.workers is not None and not 1 <= self.workers <= most:
            raise InputError(f"--workers is {self.workers}; give from 1 to {most}")
        if self.queue is not None and (self.queue.lower() not in QUEUES or self.workers is None):
            raise InputError("give --queue slurm or --queue pbs, with the number of --workers to ask for")
        if not self.patience_s >= 1:
            raise InputError(f"--patience-s is {self.patience_s}; give 1 second or more, or inf to wait for ever")


class WatchedClient(Client):
    watch: Watch


@contextmanager
def connect(where: Where, tasks: int) -> Iterator[WatchedClient]:
    """A client, and the cluster behind it if that is ours to start. A local one has no more workers than `tasks`."""
    with ExitStack() as stack:
        stack.enter_context(_quiet())
        pool: WorkerPool | None = None
        if where.scheduler is not None:
            client = _join(stack, where.scheduler)
        else:
            cluster, pool = _on_a_queue(stack, where) if where.queue else _on_this_machine(stack, where, tasks)
            client = _client(stack, address=cluster)
        client.watch = Watch(client, pool, where.patience_s)
        yield client


def _on_this_machine(stack: ExitStack, where: Where, tasks: int) -> tuple[SpecCluster, WorkerPool]:
    stack.enter_context(dask.config.set(_LOCAL_CONFIG))
    stack.enter_context(_script_left_alone())
    with _ctrl_c_held():
        cluster = stack.enter_context(own_scheduler({"host": "127.0.0.1", "port": 0}))
    pool = LocalWorkers(cluster, min(where.workers or CPU_COUNT, tasks), min(_FROZEN_S, where.patience_s / 2))
    stack.callback(pool.close)
    pool.maintain({}, 0.0)
    return cluster, pool


def _on_a_queue(stack: ExitStack, where: Where) -> tuple[SpecCluster, WorkerPool]:
    queue = Queue(str(where.queue).lower())
    folder = stack.enter_context(private_folder(queue))
    options = {key.replace("-", "_"): value for key, value in (queue.setting("scheduler-options") or {}).items()}
    if "host" not in options:
        options.setdefault("interface", queue.setting("interface"))
    security = security_for(options, folder)
    cluster = stack.enter_context(own_scheduler(options, security))
    address = options.get("contact_address") or cluster.scheduler.contact_address or cluster.scheduler.address
    ask_every_s = min(_ASK_THE_QUEUE_S, where.patience_s / 10)
    pool = QueueJobs(queue, where.workers or 1, address, worker_arguments(security), folder, ask_every_s)
    stack.callback(pool.close)
    pool.start()
    return cluster, pool


def _join(stack: ExitStack, scheduler: str) -> WatchedClient:
    """Dask's own configuration supplies the TLS settings and the time to wait."""
    is_file = "://" not in scheduler and (os.path.exists(scheduler) or scheduler.lower().endswith(".json"))
    if is_file and not os.path.isfile(scheduler):
        raise InputError(f"{scheduler}: no such scheduler file; start `dask scheduler --scheduler-file` first")
    try:
        return _client(stack, **{"scheduler_file" if is_file else "address": scheduler})
    except (ValueError, TypeError, KeyError) as error:
        raise InputError(f"--scheduler {scheduler}: {error}; give tcp://HOST:PORT or a scheduler file") from None
    except (OSError, RuntimeError) as error:
        raise ScreenerError(f"cannot reach the scheduler {scheduler}: {error}; check its address and TLS") from None


def _client(stack: ExitStack, **place: Any) -> WatchedClient:
    # Made in two steps so that one that fails to connect can be closed. Left open, it hangs the process's exit.
    client = WatchedClient.__new__(WatchedClient)
    stack.callback(_close, client)
    WatchedClient.__init__(client, **place, set_as_default=False)
    return client


def _close(client: Client) -> None:
    with suppress(Exception):  # a lost scheduler must not hide why the run ended
        client.close(timeout=3)


@contextmanager
def _quiet() -> Iterator[None]:
    """Dask logs tracebacks for what it recovers from. What it cannot recover from reaches us as an exception."""
    names = [name for name in logging.root.manager.loggerDict if name.startswith(("distributed", "tornado", "asyncio"))]
    loggers = [logging.getLogger(name) for name in names]
    before = [(logger.handlers, logger.propagate) for logger in loggers]
    for logger in loggers:
        logger.handlers, logger.propagate = [logging.NullHandler()], False
    try:
        yield
    finally:
        for logger, (handlers, propagate) in zip(loggers, before, strict=True):
            logger.handlers, logger.propagate = handlers, propagate


@contextmanager
def _ctrl_c_held() -> Iterator[None]:
    """Workers started here never see Ctrl-C, which reaches the whole process group. The driver stops them in order."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    resource_tracker.ensure_running()  # starting it would unblock the signal
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


@contextmanager
def _script_left_alone() -> Iterator[None]:
    """Stop new workers from importing the user's script, which would start the sweep again if it has no main guard."""
    main = sys.modules["__main__"]
    spec = getattr(main, "__spec__", None)
    main.__spec__ = ModuleSpec("__main__", None)
    try:
        yield
    finally:
        main.__spec__ = spec
