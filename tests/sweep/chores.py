"""Tasks for real workers that need none of the numerical libraries, so that a worker restarts in a second."""

import os
import signal
import time
from contextlib import contextmanager
from pathlib import Path
from types import SimpleNamespace

from distributed import get_worker


def chore(serialised, number, seconds=0.0, *shared, worker_died=False):
    time.sleep(seconds)
    return number, worker_died


def deadly(serialised, number, even_after_deaths=False, worker_died=False):
    if even_after_deaths or not worker_died:
        time.sleep(0.1)
        os.kill(os.getpid(), signal.SIGKILL)
    return number, worker_died


def once(serialised, number, mark, signal_number, worker_died=False):
    """Signals its worker the first time that it runs."""
    if not Path(mark).exists():
        Path(mark).touch()
        os.kill(os.getpid(), signal_number)
    return number, worker_died


def whose(serialised, number, seconds, worker_died=False):
    time.sleep(seconds)
    return number, get_worker().name


@contextmanager
def dispatching(**where):
    """Gives a function that runs tasks and returns their results by number."""
    from screener.sweep.cluster import Where, connect
    from screener.sweep.dispatch import Dispatcher

    with connect(Where(**where), 8) as client:
        dispatcher = Dispatcher(client, None, SimpleNamespace(add=lambda entries: None))

        def run(tasks, landed=lambda result: None):
            results, left = [], iter(tasks)
            dispatcher.drain(lambda: next(left, None), lambda result: (results.append(result), landed(result)))
            assert len(results) == len(dict(results))
            return dict(results)

        run.client, run.share = client, dispatcher.share
        yield run
