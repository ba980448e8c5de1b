"""Workers from a batch queue, kept at the asked number until the work is done."""

import logging
import math
import os
import shutil
import tempfile
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from screener.errors import InputError, ScreenerError
from screener.sweep.queues import ENDED, RUNNING, WAITING, Queue
from screener.sweep.watch import RESUME, Wait, Workers
from screener.words import counted

_STARTS = 3  # that fail in a row, for each job
_GRACE_S = 60.0  # for a job's workers to come back

_log = logging.getLogger("screener")


@dataclass
class _Job:
    name: str
    number: str
    state: str = WAITING
    words: str = ""  # the queue's own for its state, if it has ever listed the job
    worked: bool = False
    staffed_at_s: float = 0.0  # when it last had most of its workers


@dataclass
class _Slot:
    job: _Job | None = None
    failures: int = 0
    due_s: float = 0.0


@contextmanager
def private_folder(queue: Queue) -> Iterator[Path]:
    """For the run's keys, scripts and logs. The jobs' nodes must see it, and no other user may."""
    usual = next((place for place in (os.path.expanduser("~"), ".") if os.access(place, os.W_OK)), ".")
    place = os.path.expanduser(os.path.expandvars(queue.setting("shared-temp-directory") or usual))
    try:
        folder = Path(tempfile.mkdtemp(prefix=".screener-jobs-", dir=place)).absolute()
    except OSError as error:
        raise ScreenerError(
            f"{place}: {error.strerror}; set dask-jobqueue's shared-temp-directory to a folder that the nodes share"
        ) from None
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


class QueueJobs:
    def __init__(
        self, queue: Queue, workers: int, scheduler: str, arguments: list[str], folder: Path, ask_every_s: float
    ) -> None:
        self._queue, self._scheduler, self._arguments, self._folder = queue, scheduler, arguments, folder
        self._slots = [_Slot() for _ in range(math.ceil(workers / queue.cores))]
        self._ask_every_s, self._ask_at_s = ask_every_s, 0.0
        self._submitted, self._trouble = 0, ""

    def start(self) -> None:
        """A refusal now is a mistake in the settings. Later it is more likely the queue's passing trouble."""
        try:
            for slot in self._slots:
                slot.job = self._submit()
        except InputError:
            raise
        except ScreenerError as error:
            raise ScreenerError(f"the queue did not take the jobs: {error}") from None

    def _submit(self) -> _Job:
        self._submitted += 1
        name = f"job{self._submitted}"
        return _Job(name, self._queue.submit(name, self._scheduler, self._arguments, self._folder))

    def _jobs(self) -> list[_Job]:
        return [slot.job for slot in self._slots if slot.job]

    def maintain(self, workers: Workers, now_s: float) -> Wait | None:
        present = Counter(str(worker["name"]).partition("-")[0] for worker in workers.values())
        if now_s >= self._ask_at_s and any(not present[job.name] for job in self._jobs()):
            self._ask_at_s = now_s + self._ask_every_s
            self._ask_the_queue()
        for slot in self._slots:
            if slot.job and self._is_over(slot.job, present[slot.job.name], now_s):
                self._let_go(slot, slot.job, now_s)
            if slot.job is None and now_s >= slot.due_s:
                self._replace(slot, now_s)
        if workers:
            return None
        if waiting := [job for job in self._jobs() if job.state == WAITING]:
            words = f" ({waiting[0].words})" if waiting[0].words else ""
            return Wait(f"the queue has yet to start {counted(len(waiting), 'job')}{words}", is_busy=True)
        return Wait("the queue's jobs have started, but no worker has connected" if self._jobs() else self._trouble)

    def _ask_the_queue(self) -> None:
        if (states := self._queue.states()) is None:
            return
        for job in self._jobs():
            # One that was never listed may be on another of the site's clusters.
            if job.number in states or job.words:
                job.state, job.words = states.get(job.number, (ENDED, "gone from the queue"))

    def _is_over(self, job: _Job, present: int, now_s: float) -> bool:
        if 2 * present > self._queue.cores or (present and not job.worked):
            job.staffed_at_s = now_s
        if present:
            job.worked, job.state = True, RUNNING
        elif job.state == ENDED or os.path.exists(self._folder / f"{job.name}.ended"):
            return True
        return job.worked and now_s > job.staffed_at_s + _GRACE_S

    def _let_go(self, slot: _Slot, job: _Job, now_s: float) -> None:
        self._queue.cancel(job.number)  # lest the queue run it again beside its replacement
        slot.job, slot.failures = None, 0 if job.worked else slot.failures + 1
        slot.due_s = now_s + min(2.0 ** min(slot.failures, 10) - 1, 600)
        if job.worked:
            _log.info("job %s has ended; asking for another", job.number)
            return
        cause = self._queue.last_words(job.name, job.number, self._folder)
        cause = cause or f"it left no output{f' ({job.words})' if job.words else ''}; can its node see {self._folder}?"
        self._trouble = f"job {job.number} ended before any of its workers connected: {cause}"
        if all(other.failures >= _STARTS and not (other.job and other.job.worked) for other in self._slots):
            raise ScreenerError(f"the queue's jobs cannot start; {self._trouble}. Mend that; {RESUME}")
        _log.warning("%s", self._trouble)

    def _replace(self, slot: _Slot, now_s: float) -> None:
        try:
            slot.job = self._submit()
        except ScreenerError as error:
            if self._trouble != (trouble := f"the queue did not take a job: {error}"):
                _log.warning("%s; trying again", trouble)
            self._trouble = trouble
            for other in self._slots:
                other.due_s = now_s + self._ask_every_s

    def close(self) -> None:
        for job in self._jobs():
            self._queue.cancel(job.number)
