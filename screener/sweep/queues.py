"""SLURM and PBS: a job's script, which dask-jobqueue writes, and the commands that submit, list and cancel it."""

import getpass
import re
import shlex
import subprocess
from contextlib import suppress
from pathlib import Path
from typing import Any

import dask

from screener.errors import InputError, ScreenerError
from screener.sweep.servers import RETIRE_AT
from screener.sweep.tasks import ONE_THREAD

QUEUES = {"slurm": "SLURMCluster", "pbs": "PBSCluster"}
WAITING, RUNNING, ENDED = "waiting", "running", "ended"

_STATES = {
    WAITING: "PENDING CONFIGURING REQUEUED REQUEUE_HOLD REQUEUE_FED RESV_DEL_HOLD SUSPENDED Q H W T S",
    ENDED: "BOOT_FAIL CANCELLED COMPLETED COMPLETING DEADLINE FAILED NODE_FAIL OUT_OF_MEMORY PREEMPTED TIMEOUT C E F",
}
_COMMAND_S = 120
_MARGIN_S = 300.0  # before a job's limit, or a fifth of the limit if that is less


class Queue:
    """A job's size, partition and time limit come from Dask's `jobqueue` configuration."""

    def __init__(self, name: str) -> None:
        try:
            import dask_jobqueue
        except ImportError:
            raise InputError('--queue needs dask-jobqueue: install the "cluster" extra of screener') from None
        self._name, self._kind = name, getattr(dask_jobqueue, QUEUES[name]).job_cls
        self.cores = self.setting("cores")
        if not isinstance(self.cores, int) or self.cores < 1 or not self.setting("memory"):
            prefix = f"DASK_JOBQUEUE__{name.upper()}__"
            raise InputError(
                f"--queue {name} needs a job's size: set {prefix}CORES and {prefix}MEMORY, such as 16 and 32GB"
            )

    def setting(self, key: str) -> Any:
        return dask.config.get(f"jobqueue.{self._name}.{key}", None)

    def submit(self, name: str, scheduler: str, arguments: list[str], folder: Path) -> str:
        """Gives the job's number. When its script ends, it leaves the file NAME.ended in `folder`."""
        opening = [f"trap {shlex.quote(f': >{shlex.quote(str(folder / name))}.ended')} EXIT"]
        if not self.setting("log-directory"):
            opening.append(f"exec >{shlex.quote(str(folder / name))}.log 2>&1")
        if limit_s := time_limit_s(self._job().job_header):
            opening.append(f"export {RETIRE_AT}=$(($(date +%s) + {limit_s - min(limit_s / 5, _MARGIN_S):.0f}))")
        theirs = list(self.setting("worker-extra-args") or self.setting("extra") or ())
        ours = ["--worker-class=screener.sweep.servers.SweepWorker", *arguments]
        if not any("--dashboard" in str(argument) for argument in theirs):
            ours.append("--no-dashboard")
        prologue = self.setting("job-script-prologue") or self.setting("env-extra") or ()
        job = self._job(
            scheduler=scheduler,
            name=name,
            job_script_prologue=[*opening, *prologue, *(f"export {k}={v}" for k, v in ONE_THREAD.items())],
            worker_extra_args=[*map(shlex.quote, ours), *theirs],
        )
        script = folder / f"{name}.sh"
        try:
            script.write_text(job.job_script())
        except OSError as error:
            raise ScreenerError(f"{script}: {error.strerror}") from None
        answer = _call(*shlex.split(job.submit_command), str(script))
        if not (match := re.search(job.job_id_regexp, answer)):
            raise ScreenerError(f"{job.submit_command} gave no job number: {answer.strip()[:200]}")
        return match["job_id"]

    def _job(self, **options: Any) -> Any:
        try:
            return self._kind(processes=self.cores, **options)
        except (ValueError, TypeError, OSError) as error:
            raise InputError(f"Dask's jobqueue.{self._name} settings: {error}; correct them") from None

    def cancel(self, number: str) -> None:
        with suppress(ScreenerError):  # it has gone already
            _call(*shlex.split(self._kind.cancel_command), number)

    def states(self) -> dict[str, tuple[str, str]] | None:
        """By job number, its state and the queue's own words for that. None if the queue does not say."""
        try:
            if self._name == "slurm":
                listing = _call(
                    "squeue", "--noheader", "--all", "--states=all", f"--user={getpass.getuser()}", "--format=%i %T %r"
                )
                rows = re.findall(r"(?m)^\s*(\d+) (\w+) ?(.*)$", listing)
            else:
                rows = re.findall(r"(?m)^(\d+)\S* .* ([A-Z]) +\S+ *()$", _call("qstat"))
        except (ScreenerError, OSError, KeyError):
            return None
        return {
            number: (
                next((state for state, words in _STATES.items() if word in words.split()), RUNNING),
                word if reason in ("", "None") else f"{word}, {reason}",
            )
            for number, word, reason in rows
        }

    def last_words(self, name: str, number: str, folder: Path) -> str:
        """The end of a job's output, wherever that went."""
        logs = [folder / f"{name}.log", Path(f"slurm-{number}.out"), *Path().glob(f"*.e{number}")]
        if theirs := self.setting("log-directory"):
            logs += [*Path(theirs).glob(f"*-{number}.err"), *Path(theirs).glob(f"{number}.*ER")]
        for log in logs:
            with suppress(OSError):
                lines = [line.strip() for line in log.read_text(errors="replace").splitlines() if line.strip()]
                errors = [line for line in lines if re.match(r"[\w.]*(Error|Exception)\b", line)]
                if causes := list(dict.fromkeys(errors or [line for line in lines if " - INFO - " not in line])):
                    return " | ".join(causes[-3:])[-600:]
        return ""


def time_limit_s(header: str) -> int | None:
    """From the directives themselves, where a user's own come last and win. None if there is no limit."""
    if limits := re.findall(r"(?m)^#PBS .*\bwalltime=[\"']?([\d:]+)", header):
        days, clock, units = "", limits[-1], (3600, 60, 1)[-1 - limits[-1].count(":") :]
    elif limits := re.findall(r"(?m)^#SBATCH (?:.* )?(?:-t *|--time[= ]+)[\"']?(?:(\d+)-)?([\d:]*)", header):
        days, clock = limits[-1]
        units = (3600, 60, 1) if days or clock.count(":") == 2 else (60, 1)
    else:
        return None
    parts = zip(clock.split(":"), units, strict=False)
    return 86400 * int(days or 0) + sum(int(part or 0) * unit for part, unit in parts) or None


def _call(*command: str) -> str:
    try:
        done = subprocess.run(
            command, stdin=subprocess.DEVNULL, capture_output=True, text=True, errors="replace", timeout=_COMMAND_S
        )
    except subprocess.TimeoutExpired:
        raise ScreenerError(f"{command[0]} did not answer in {_COMMAND_S} s") from None
    except OSError as error:
        raise ScreenerError(f"{command[0]}: {error.strerror}") from None
    if done.returncode:
        raise ScreenerError(" ".join((done.stderr or done.stdout or f"{command[0]} failed").split())[:600])
    return done.stdout
