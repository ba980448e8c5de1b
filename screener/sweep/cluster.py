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
from distributed import Client, LocalCluster

from screener.errors import InputError, ScreenerError
from screener.sweep.tasks import ONE_THREAD

_QUEUES = {"slurm": "SLURMCluster", "pbs": "PBSCluster"}
_LOCAL_CONFIG = {
    "distributed.worker.profile.enabled": False,  # it samples every task a hundred times a second
    "distributed.admin.tick.interval": "500ms",
    "distributed.admin.system-monitor.interval": "5s",
    "distributed.admin.system-monitor.gil.enabled": False,
    "distributed.scheduler.worker-ttl": None,  # a local worker that dies is seen at once
    "distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": None,  # it makes every large array a system call
}


@dataclass(frozen=True)
class Where:
    workers: int | None = None
    scheduler: str | None = None
    queue: str | None = None

    def __post_init__(self) -> None:
        if self.scheduler is not None and (self.workers is not None or self.queue is not None):
            raise InputError("an existing scheduler has its own workers: give --scheduler without --workers or --queue")
        most = 100_000 if self.queue else max(8, 4 * CPU_COUNT)
        if self.workers is not None and not 1 <= self.workers <= most:
            raise InputError(f"--workers is {self.workers}; give from 1 to {most}")
        if self.queue is not None and (self.queue.lower() not in _QUEUES or self.workers is None):
            raise InputError("give --queue slurm or --queue pbs, with the number of --workers to ask for")


@contextmanager
def connect(where: Where, tasks: int) -> Iterator[Client]:
    """A client, and the cluster behind it if that is ours to start. A local one has no more workers than `tasks`."""
    with ExitStack() as stack:
        stack.enter_context(_quiet())
        if where.scheduler is not None:
            yield stack.enter_context(_join(where.scheduler))
            return
        if where.queue is not None:
            cluster = _queue_cluster(where.queue)
            stack.callback(_cancel_jobs, cluster)
            _submit_jobs(cluster, where.workers or 1)
        else:
            stack.enter_context(dask.config.set(_LOCAL_CONFIG))
            stack.enter_context(_script_left_alone())
            with _ctrl_c_held():
                cluster = stack.enter_context(_local(min(where.workers or CPU_COUNT, tasks)))
        yield stack.enter_context(Client(cluster, set_as_default=False))


def _local(workers: int) -> LocalCluster:
    return LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        memory_limit=0,
        silence_logs=logging.CRITICAL,
        env=ONE_THREAD,
        preload=["screener.sweep.preload"],
    )


def _join(scheduler: str) -> Client:
    """Dask's own configuration supplies the TLS settings and the time to wait."""
    is_file = "://" not in scheduler and (os.path.exists(scheduler) or scheduler.lower().endswith(".json"))
    if is_file and not os.path.isfile(scheduler):
        raise InputError(f"{scheduler}: no such scheduler file; start `dask scheduler --scheduler-file` first")
    # Made in two steps so that one that fails to connect can be closed. Left open, it hangs the process's exit.
    client = Client.__new__(Client)
    try:
        try:
            Client.__init__(client, **{"scheduler_file" if is_file else "address": scheduler}, set_as_default=False)
        except BaseException:
            with suppress(Exception):
                client.close(timeout=2)
            raise
        return client
    except (ValueError, TypeError, KeyError) as error:
        raise InputError(f"--scheduler {scheduler}: {error}; give tcp://HOST:PORT or a scheduler file") from None
    except (OSError, RuntimeError) as error:
        raise ScreenerError(f"cannot reach the scheduler {scheduler}: {error}; check its address and TLS") from None


def _queue_cluster(queue: str) -> Any:
    """A dask-jobqueue cluster with no jobs yet. A job's size comes from Dask's `jobqueue` configuration."""
    try:
        import dask_jobqueue
    except ImportError:
        raise InputError('--queue needs dask-jobqueue: install the "cluster" extra of screener') from None
    queue = queue.lower()
    config = dask.config.get(f"jobqueue.{queue}")
    if not config.get("cores") or not config.get("memory"):
        prefix = f"DASK_JOBQUEUE__{queue.upper()}__"
        raise InputError(
            f"--queue {queue} needs a job's size: set {prefix}CORES and {prefix}MEMORY, such as 16 and 32GB"
        )
    prologue = [*(config.get("job-script-prologue") or ()), *(f"export {k}={v}" for k, v in ONE_THREAD.items())]
    return getattr(dask_jobqueue, _QUEUES[queue])(processes=config["cores"], job_script_prologue=prologue)


def _cancel_jobs(cluster: Any) -> None:
    with suppress(AssertionError):  # Dask's own, about a job that the queue refused
        cluster.close()


def _submit_jobs(cluster: Any, workers: int) -> None:
    async def submit() -> None:
        # `scale` alone submits in the background, where a refusal would go unseen.
        cluster.scale(workers)
        await cluster._correct_state()

    try:
        cluster.sync(submit)
    except (OSError, RuntimeError, ValueError) as error:
        raise ScreenerError(f"the queue did not take the jobs: {' '.join(str(error).split())}") from None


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
