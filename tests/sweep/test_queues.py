"""Runs on a queue. A stand-in for it runs the real job scripts on this machine, with all on loopback."""

import contextlib
import os
import signal
import socket
import ssl
import stat
import sys

import dask
import psutil
import pytest
from distributed import Client, Security

from screener import InputError, ScreenerError
from screener.sweep.queues import ENDED, RUNNING, WAITING, Queue, time_limit_s
from tests.sweep.chores import chore, dispatching, whose

SUBMIT = 'cd "$QUEUE"; cp "$1" job.sh; setsid bash "$1" >/dev/null 2>&1 & echo "$!" | tee -a jobs'
CANCEL = 'echo "$1" >>"$QUEUE/cancelled"'


class StandIn:
    def __init__(self, folder):
        self.folder, self.settings = folder, contextlib.ExitStack()

    def commands(self, **bodies):
        for name, body in bodies.items():
            (self.folder / name).write_text(f"#!/bin/sh\n{body}\n")
            (self.folder / name).chmod(0o755)

    def set(self, **settings):
        for queue in ("slurm", "pbs"):
            self.settings.enter_context(dask.config.set({f"jobqueue.{queue}.{k}": v for k, v in settings.items()}))

    def numbers(self, name="jobs"):
        return [int(line) for line in (self.folder / name).read_text().split()] if (self.folder / name).exists() else []

    def listening(self):
        family = [process for job in self.numbers() for process in psutil.Process(job).children(recursive=True)]
        return [c.laddr for process in family for c in process.net_connections() if c.status == "LISTEN"]


def own_ports():
    return {c.laddr for c in psutil.Process().net_connections() if c.status == "LISTEN"}


@pytest.fixture
def queue(processes, tmp_path, monkeypatch):
    import dask_jobqueue  # noqa: F401  # for its defaults

    queue = StandIn(tmp_path / "the queue's folder")
    queue.folder.mkdir()
    monkeypatch.setenv("QUEUE", str(queue.folder))
    monkeypatch.setenv("PATH", str(queue.folder), prepend=os.pathsep)
    queue.commands(sbatch=SUBMIT, qsub=SUBMIT, scancel=CANCEL, qdel=CANCEL, squeue="exit 1", qstat="exit 1")
    with queue.settings:
        queue.set(cores=1, memory="4GB", shared_temp_directory=str(queue.folder))
        queue.set(scheduler_options={"host": "127.0.0.1"}, worker_extra_args=["--host", "127.0.0.1"])
        yield queue
    for job in queue.numbers():  # only SUBMIT may write these, since each is a process group to kill
        assert job > 1, "killing group 1 would kill every process of this user"
        with contextlib.suppress(ProcessLookupError):
            os.killpg(job, signal.SIGKILL)


@pytest.mark.parametrize(("name", "directive"), [("slurm", "#SBATCH"), ("pbs", "#PBS")])
def test_a_study_runs_on_the_job_script_that_dask_jobqueue_generates(job, queue, name, directive):
    job.finish(None, queue=name, workers=1)
    job.assert_as_if_uninterrupted()
    script = (queue.folder / "job.sh").read_text()
    assert directive in script and "export OPENBLAS_NUM_THREADS=1" in script and "--nthreads 1" in script
    assert queue.numbers("cancelled") == queue.numbers()
    assert not list(queue.folder.glob(".screener*"))


def test_only_the_holder_of_the_keys_gets_in_and_no_port_speaks_http(queue):
    before = own_ports()
    with dispatching(queue="slurm", workers=1) as run:
        run([(chore, (0,))])
        (folder,) = queue.folder.glob(".screener*")
        assert [stat.S_IMODE(path.stat().st_mode) for path in (folder, folder / "key.pem")] == [0o700, 0o600]
        (scheduler,), others = own_ports() - before, queue.listening()
        assert len(others) == 2  # the worker and its nanny
        keyless = ssl.create_default_context()
        keyless.check_hostname, keyless.verify_mode = False, ssl.CERT_NONE
        for address in (scheduler, *others):
            assert address.ip == "127.0.0.1"
            # Dask speaks first to a peer that it has let in.
            with contextlib.suppress(ssl.SSLError, ConnectionError), socket.create_connection(address, 60) as plain:
                assert keyless.wrap_socket(plain).recv(1) == b""
        keyless.load_cert_chain(folder / "cert.pem", folder / "key.pem")
        with keyless.wrap_socket(socket.create_connection(scheduler, 60)) as with_keys:
            assert with_keys.recv(1)
        for protocol, security in (("tcp", None), ("tls", Security.temporary())):
            with pytest.raises(OSError):
                Client(f"{protocol}://127.0.0.1:{scheduler.port}", security=security, timeout=1, set_as_default=False)
        assert run([(chore, (1,))]) == {1: False}


def test_dasks_own_settings_win(queue, caplog):
    made, tls = Security.temporary(), "distributed.comm.tls"
    (cert := queue.folder / "own.pem").write_text(made.tls_ca_file + made.tls_worker_key)
    own = {f"{tls}.{key}": str(cert) for key in ("ca-file", "client.cert", "scheduler.cert", "worker.cert")}
    with dask.config.set(own), dispatching(queue="slurm", workers=1) as run:
        assert run([(chore, (0,))]) == {0: False}
        assert "own.pem" in (queue.folder / "job.sh").read_text() and not list(queue.folder.rglob("key.pem"))
    with dask.config.set({f"{tls}.worker.cert": str(cert)}), pytest.raises(InputError, match="incomplete"):
        dispatching(queue="slurm", workers=1).__enter__()

    queue.commands(sbatch="echo 1")
    queue.set(scheduler_options={"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"})
    before = own_ports()
    with dask.config.set({"distributed.comm.require-encryption": False}), dispatching(queue="slurm", workers=1) as run:
        assert run.client.scheduler.address.startswith("tcp://") and len(own_ports() - before) == 2
    assert "turn TLS off" in caplog.text


def test_cryptography_is_needed_only_to_make_keys(queue, monkeypatch):
    made = Security.temporary()
    (cert := queue.folder / "own.pem").write_text(made.tls_ca_file + made.tls_worker_key)
    for name in [name for name in sys.modules if name.partition(".")[0] == "cryptography"]:
        monkeypatch.setitem(sys.modules, name, None)
    queue.commands(sbatch='echo 7 | tee -a "$QUEUE/submitted"')
    with pytest.raises(InputError, match=r'cryptography.*"cluster" extra'):
        dispatching(queue="slurm", workers=1).__enter__()
    assert not queue.numbers("submitted") and not list(queue.folder.glob(".screener*"))

    own = {f"tls.{key}": str(cert) for key in ("ca-file", "client.cert", "scheduler.cert", "worker.cert")}
    for settings, protocol in ((own, "tls://"), ({"require-encryption": False}, "tcp://")):
        settings = {f"distributed.comm.{key}": value for key, value in settings.items()}
        with dask.config.set(settings), dispatching(queue="slurm", workers=1) as run:
            assert run.client.scheduler.address.startswith(protocol)
    assert len(queue.numbers("submitted")) == 2


def test_jobs_retire_before_their_limit_and_are_replaced(queue, tmp_path):
    """Nothing here enforces the limit, so a job that ends has left by itself."""
    queue.set(walltime="00:00:04", cores=2)
    jobs = set()

    def tasks():
        for number in range(2000):
            if len(jobs) < 2:
                yield whose, (number, 0.1)

    with dispatching(queue="slurm", workers=2) as run:
        results = run(tasks(), lambda result: jobs.add(result[1].partition("-")[0]))
    assert len(jobs) >= 2 and sorted(results) == list(range(len(results)))


def test_a_job_that_is_killed_or_vanishes_from_the_queue_is_replaced(queue, caplog, monkeypatch):
    monkeypatch.setattr("screener.sweep.cluster._ASK_THE_QUEUE_S", 0.2)
    listing = (
        'for job in $(cat "$QUEUE/jobs"); do grep -qs "^State:.[RSD]" /proc/$job/status && echo $job RUNNING; done'
    )
    queue.commands(squeue=f"{listing}; true")
    with dispatching(queue="slurm", workers=1) as run:
        assert run([(whose, (0, 0.5))]) == {0: "job1"}
        os.killpg(queue.numbers()[0], signal.SIGKILL)
        assert run([(whose, (1, 0))]) == {1: "job2"}
    assert len(queue.numbers()) == 2


def test_jobs_that_cannot_start_end_the_run_with_their_own_error(queue):
    queue.set(python="/no/such/python")
    ending = pytest.raises(ScreenerError, match=r"cannot start.*/no/such/python: No such file.*resumes")
    with ending, dispatching(queue="slurm", workers=2) as run:
        run([(chore, (0,))])
    assert 6 <= len(queue.numbers()) <= 8


def test_a_queue_that_refuses_the_jobs_is_an_error(queue):
    queue.commands(sbatch="echo invalid partition >&2; exit 1")
    with pytest.raises(ScreenerError, match="did not take the jobs: invalid partition"):
        dispatching(queue="slurm", workers=1).__enter__()


def test_a_wait_in_the_queue_is_no_hang_and_gives_the_queues_reason(queue, caplog):
    count = 'echo >>"$QUEUE/asked"; [ $(wc -l <"$QUEUE/asked") -lt 10 ] && echo 7 PENDING Priority || echo 7 RUNNING'
    queue.commands(sbatch="echo Submitted batch job 7", squeue=count)
    with pytest.raises(ScreenerError, match="no worker has connected"):  # noqa: SIM117
        with dispatching(queue="slurm", workers=1, patience_s=1) as run:
            run([(chore, (0,))])
    assert "the queue has yet to start 1 job (PENDING, Priority)" in caplog.text


def test_the_listing_of_pbs_is_read(queue):
    queue.commands(
        qstat="""cat <<END
Job id            Name             User              Time Use S Queue
----------------  ---------------- ----------------  -------- - -----
16.south          dask-worker      user1                    0 Q workq
17.south          dask-worker      user1             00:01:10 R workq
18.south          dask-worker      user1             00:29:00 C workq
END"""
    )
    assert Queue("pbs").states() == {"16": (WAITING, "Q"), "17": (RUNNING, "R"), "18": (ENDED, "C")}


@pytest.mark.parametrize(
    ("header", "seconds"),
    [
        ("#SBATCH -t 30", 1800),
        ("#SBATCH -t 30:15", 1815),
        ("#SBATCH -t 12:00:00", 43200),
        ("#SBATCH -t 2-3", 183600),
        ("#SBATCH -t 1-00:30", 88200),
        ("#SBATCH -t 00:30:00\n#SBATCH --time=1-0:0:5\n#SBATCH --time-min=5", 86405),
        ("#SBATCH -t 30\n#SBATCH --time=UNLIMITED", None),
        ("#SBATCH -J a-t5\n#SBATCH --tmp=5", None),
        ("#SBATCH -t 0", None),
        ("#PBS -l walltime=90", 90),
        ("#PBS -l walltime=02:30", 150),
        ("#PBS -l select=1,walltime=01:00:00", 3600),
    ],
)
def test_time_limits_are_read_as_the_queue_reads_them(header, seconds):
    assert time_limit_s(header) == seconds
