"""Whatever stops a run, the same command finishes it with the same tables."""

import os
import random
import resource
import signal
import time

import pandas as pd
import psutil
import pytest

import screener
from screener import InputError, ScreenerError
from screener.results import writer
from screener.sweep import work_folder as workplace


def workers_of(process):
    try:
        return [child for child in psutil.Process(process.pid).children() if "spawn_main" in " ".join(child.cmdline())]
    except psutil.NoSuchProcess:  # a short-lived child, seen as it ended
        return workers_of(process)


def test_a_killed_worker_changes_nothing_and_all_listens_on_loopback(job):
    process = job.start("--workers", 2)
    job.wait_for(job.entries)
    family = [psutil.Process(process.pid), *workers_of(process)]
    assert {c.laddr.ip for p in family for c in p.net_connections() if c.status == "LISTEN"} == {"127.0.0.1"}
    assert family[1].environ()["OPENBLAS_NUM_THREADS"] == "1"
    family[1].kill()
    job.ended(process, 0)
    job.assert_as_if_uninterrupted()


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT])
def test_a_signal_stops_the_run_in_good_order(job, scheduler, number):
    if number == signal.SIGTERM:  # in one test, proofs too must come out the same across processes and a resumption
        job.prove_clearing_times(scheduler)
    process = job.start("--workers", 1)
    job.wait_for(job.entries)
    workers = workers_of(process)
    os.killpg(process.pid, number)  # as a terminal and a batch queue do
    assert "the same command resumes" in job.ended(process, 1)
    assert not psutil.wait_procs(workers, timeout=10)[1]
    assert not job.output.exists()
    job.finish(scheduler)
    job.assert_as_if_uninterrupted()


def test_ctrl_c_while_the_workers_are_starting(job):
    process = job.start("--workers", 1)
    job.wait_for(lambda: workers_of(process))
    time.sleep(0.2)
    os.killpg(process.pid, signal.SIGINT)
    assert "stopped" in job.ended(process, 1)


def test_sigkill_at_random_moments_and_in_mid_write(job, scheduler):
    chance, work, done = random.Random(0), job.folder / "out.h5.partial", 0
    moments = [
        (lambda: (work / "journal.sqlite").exists(), 0),
        (lambda: job.entries() > done, 0.1),
        (lambda: job.entries() > done, 0.1),
        (lambda: (work / "results.h5").exists(), 0),
    ]
    for reached, delay_s in moments:
        process = job.start("--workers", 1)
        job.wait_for(reached, every_s=0.02 if delay_s else 0.002)
        time.sleep(chance.uniform(0, delay_s))
        seen = job.entries()
        process.kill()
        process.communicate(timeout=60)  # this returns only once the workers have gone too
        done = job.entries()
        assert done >= seen
    assert not job.output.exists()
    job.finish(scheduler)
    job.assert_as_if_uninterrupted()


def test_sigkill_inside_a_transaction(job, scheduler):
    process = job.start("--workers", 1)
    job.wait_for(job.entries)
    open_transaction = job.folder / "out.h5.partial" / "journal.sqlite-journal"
    while True:  # freeze the driver to look, so that the kill is sure to land in one
        assert process.poll() is None
        if open_transaction.exists():
            process.send_signal(signal.SIGSTOP)
            job.wait_for(lambda: psutil.Process(process.pid).status() == psutil.STATUS_STOPPED)
            if open_transaction.exists():
                break
            process.send_signal(signal.SIGCONT)
    process.kill()
    process.wait()
    job.finish(scheduler)
    job.assert_as_if_uninterrupted()


def test_a_kill_after_the_results_are_in_place_only_leaves_clearing_up(job, scheduler, monkeypatch):
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        publish = workplace.publish
        patch.setattr(workplace, "publish", lambda *arguments: (publish(*arguments), 1 / 0))
        job.finish(scheduler)
    job.finish(scheduler)
    job.assert_as_if_uninterrupted()


def test_a_full_disk_then_partial_results_then_changes_then_the_end(job, scheduler, caplog):
    limited = (
        "import resource, screener.cli; resource.setrlimit(resource.RLIMIT_FSIZE, (700_000,) * 2); screener.cli.main()"
    )
    (job.folder / "limited.py").write_text(limited)
    assert "free space" in job.ended(job.spawn("limited", "run", "study.toml", "-o", "out.h5", "--workers", 1), 1)

    partial = screener.Results(job.output)
    states = partial.states()
    assert not partial.complete and 0 < len(states) < partial.scenarios
    pd.testing.assert_frame_equal(states, job.expected.states().loc[states.index])
    screener.export(job.output, "contingencies", job.folder / "partial.csv")
    assert pd.read_csv(job.folder / "partial.csv").partial.all()
    assert "is partial" in caplog.text
    assert not screener.verify(partial).faults

    for name, old, new, named in (
        ("study.toml", "6000", "6001", r"monte_carlo.samples \(from 6000 to 6001\)"),
        ("machines.csv", "6.4", "6.5", "the content of machines.csv"),
    ):
        text = (job.folder / name).read_text()
        (job.folder / name).write_text(text.replace(old, new))
        with pytest.raises(InputError, match=f"cannot resume.*{named}"):
            job.finish(scheduler)
        (job.folder / name).write_text(text)
    job.finish(scheduler)
    job.assert_as_if_uninterrupted()


def test_a_disk_that_fills_while_the_results_are_written(job, scheduler, monkeypatch):
    usual, write = resource.getrlimit(resource.RLIMIT_FSIZE), writer._write

    def write_with_no_room(*arguments):
        resource.setrlimit(resource.RLIMIT_FSIZE, (200_000, usual[1]))
        try:
            write(*arguments)
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, usual)

    job.output.write_text("last week's")
    with monkeypatch.context() as patch, pytest.raises(ScreenerError, match="Free some space"):
        patch.setattr(writer, "_write", write_with_no_room)
        job.finish(scheduler, overwrite=True)
    assert job.output.read_text() == "last week's"

    (job.folder / "study.toml").write_text('[grid]\nnetwork = "smib"')
    assert job.finish(scheduler, overwrite=True, restart=True).scenarios == 6


def test_a_second_run_on_one_output_is_refused(job, scheduler):
    process = job.start("--workers", 1)
    job.wait_for(lambda: job.entries("manifest"))
    with pytest.raises(ScreenerError, match="another run is writing it"):
        job.finish(scheduler, restart=True)
    job.ended(process, 0)
    with pytest.raises(InputError, match="already exists"):
        job.finish(scheduler)
    job.assert_as_if_uninterrupted()


def test_a_signal_that_lands_in_a_finaliser_still_stops_the_run(processes):
    program = """if True:
        import signal, time
        from screener import cli

        class Finalised:
            def __del__(self):
                signal.raise_signal(signal.SIGTERM)

        cli.app = lambda **options: (Finalised() and None, [time.sleep(0.1) for _ in range(300)])
        cli.main()
    """
    (processes.folder / "program.py").write_text(program)
    assert "stopped" in processes.ended(processes.spawn("program"), 1)
