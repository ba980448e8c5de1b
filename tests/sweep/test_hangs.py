"""Real workers that die, freeze, pause or never come. The run recovers, or ends and says why."""

import signal

import dask
import pytest

import screener
from screener import ScreenerError
from tests.sweep.chores import chore, deadly, dispatching, once

STRICT = {"distributed.scheduler.allowed-failures": 0}  # fewer deaths before Dask's blame, for speed


@pytest.fixture
def in_new_workers(tmp_path, monkeypatch):
    """Have each local worker's process run some code before anything else."""

    def arrange(code):
        (tmp_path / "site").mkdir()
        (tmp_path / "site" / "sitecustomize.py").write_text(
            f"import os, sys, time\nif 'spawn_main' in ' '.join(sys.orig_argv):\n    {code}\n"
        )
        monkeypatch.setenv("PYTHONPATH", str(tmp_path / "site"), prepend=":")

    return arrange


def test_a_replacement_that_is_slow_to_start_is_waited_for(tmp_path, in_new_workers):
    mark = tmp_path / "killed"
    in_new_workers(f"time.sleep(2 * os.path.exists({str(mark)!r}))")
    with dask.config.set({"distributed.deploy.lost-worker-timeout": "0.2s"}), dispatching(workers=1) as run:
        assert run([(once, (0, str(mark), signal.SIGKILL)), (chore, (1,))]) == {0: False, 1: False}


def test_a_frozen_worker_is_replaced(tmp_path, caplog, monkeypatch):
    monkeypatch.setattr("screener.sweep.cluster._FROZEN_S", 0)
    with dispatching(workers=1) as run:
        assert run([(once, (0, str(tmp_path / "frozen"), signal.SIGSTOP))]) == {0: False}
    assert "frozen for 5 s; replacing it" in caplog.text


def test_workers_that_cannot_start_end_the_run(in_new_workers):
    in_new_workers("os._exit(3)")
    with pytest.raises(ScreenerError, match="worker processes cannot start"), dispatching(workers=1) as run:
        run([(chore, (0,))])


def test_only_the_culprit_is_blamed_even_among_threads(processes):
    """The others are running, or waiting with a shared value, at the death that Dask blames them all for."""
    _, file = processes.start_cluster(processes.folder, 0, env={"DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES": "0"})
    processes.start_worker(file, "--nthreads", 2)
    with dispatching(scheduler=str(file)) as run:
        run([(chore, (0,))])

        def tasks():
            yield chore, (0, 0.5)
            yield deadly, (1,)
            yield chore, (2, 0.5)
            value = run.share("a topology")
            yield from ((chore, (number, 0.2, value)) for number in range(3, 7))

        assert run(tasks()) == {number: number == 1 for number in range(7)}


def test_a_topology_that_kills_its_workers_alone_becomes_error_rows(tmp_path, in_new_workers):
    in_new_workers(
        "from screener.sweep import tasks; usual = tasks.topology_task; "
        "tasks.topology_task = lambda p, n, worker_died: "
        "os.kill(os.getpid(), 9) if n == 0 and not worker_died else usual(p, n, worker_died)"
    )
    study = {"grid": {"network": "wscc9"}, "certificate": {"prove_clearing_time": False}}
    with dask.config.set(STRICT):
        table = screener.run(study, tmp_path / "out.h5", workers=1).contingencies()
    assert list(table.index[table.error > 0]) == list(table.index[table.topology == 0]) == [0, 1]
    assert "killed every worker" in table.note[0]


def test_workers_that_die_whatever_they_do_end_the_run():
    with dask.config.set(STRICT), pytest.raises(ScreenerError, match="more memory"), dispatching(workers=1) as run:
        run([(deadly, (0, True))])


def test_a_paused_worker_is_told_to_go_on(processes, caplog):
    _, file = processes.start_cluster(processes.folder, 0)
    low = {"DASK_DISTRIBUTED__WORKER__MEMORY__PAUSE": "0.01"}
    processes.start_worker(file, "--no-nanny", "--memory-limit", "520MB", env=low)
    with dispatching(scheduler=str(file)) as run:
        processes.wait_for(lambda: "'paused'" in str(run.client.sync(run.client.scheduler.identity)))
        assert run((chore, (number, 0.2)) for number in range(4)) == dict.fromkeys(range(4), False)
    assert "paused a worker near its memory limit of 520 MB" in caplog.text


def test_each_wait_is_named_and_ends(processes, caplog):
    scheduler, file = processes.start_cluster(processes.folder, 0)

    def ends(cause, task, before=lambda: None, patience_s=2):
        caplog.clear()
        ending = pytest.raises(ScreenerError, match=f"no result for .*{cause}.*the same command resumes")
        with ending, dispatching(scheduler=str(file), patience_s=patience_s) as run:
            before()
            run([task])

    ends("the scheduler has no workers", (chore, (0,)))
    assert "the scheduler has no workers; waiting for up to" in caplog.text

    processes.start_worker(file, "--no-nanny")
    with dispatching(scheduler=str(file)) as run:
        run([(chore, (0,))])
    with dispatching(scheduler=str(file), patience_s=3) as run:
        assert run([(chore, (0, 4))]) == {0: False}  # a long task is no hang
    assert "still running 1 task" in caplog.text

    ends("1 worker stopped answering", (once, (0, str(processes.folder / "frozen"), signal.SIGSTOP)), patience_s=5)
    ends("the scheduler does not answer", (chore, (0,)), lambda: scheduler.send_signal(signal.SIGSTOP))
