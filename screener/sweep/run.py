"""A whole sweep: from a study to a results file, resuming whatever an earlier run of it left."""

import logging
from collections.abc import Iterator
from pathlib import Path

from screener.errors import InputError, ScreenerError
from screener.outputs import check_output, spare
from screener.results.journal import Journal, open_journal
from screener.results.manifest import Manifest, changes, make_manifest
from screener.results.pieces import BLOCK, CURVE, TOPOLOGY, Piece
from screener.results.reader import Results
from screener.results.tables import gather, worst_judged
from screener.results.writer import write_results
from screener.screening.plan import Plan, make_plan
from screener.screening.study import StudyLike, input_files, load_study
from screener.sweep import tasks
from screener.sweep.agenda import Agenda
from screener.sweep.cluster import Where, connect
from screener.sweep.dispatch import Dispatcher, Task
from screener.sweep.progress import progress_of
from screener.sweep.workplace import Workplace, stopped_at_the_end

_CURVES = 6

_log = logging.getLogger("screener")


def run(
    study: StudyLike,
    output: str | Path,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    queue: str | None = None,
    overwrite: bool = False,
    restart: bool = False,
    progress: bool = False,
) -> Results:
    """Screen a study into the HDF5 file `output`. If an earlier run of it was stopped, this one finishes it.

    The work runs on `workers` local processes (one a core by default), on the Dask `scheduler` at an address or in a
    scheduler file, or on `workers` processes asked of the `queue` "slurm" or "pbs". `overwrite` replaces a finished
    file, and `restart` discards unfinished work.
    """
    where, output, loaded = Where(workers, scheduler, queue), Path(output), load_study(study)
    spare(output, study if isinstance(study, str | Path) else None, *input_files(loaded).values())
    if not stopped_at_the_end(output):
        check_output(output, overwrite)
    return run_plan(make_plan(loaded), output, where, overwrite, restart, progress)


def run_plan(
    plan: Plan, output: Path, where: Where, overwrite: bool = False, restart: bool = False, progress: bool = False
) -> Results:
    with Workplace(output) as place:
        if restart:
            check_output(output, overwrite)
            place.discard()
        with open_journal(output) as journal:
            manifest = _begin(journal, make_manifest(plan), output)
            if not stopped_at_the_end(output):
                check_output(output, overwrite)
                try:
                    _sweep(plan, journal, manifest, where, progress)
                except ScreenerError:
                    place.spent = not journal.numbers(TOPOLOGY)  # there is nothing to resume
                    raise
                place.publish(lambda draft: write_results(journal, manifest, draft), overwrite)
        place.spent = True
    results = Results(output)
    if results.withdrawn:
        _log.error("%d certificates FAILED VALIDATION and were withdrawn; please report this", results.withdrawn)
    return results


def _begin(journal: Journal, manifest: Manifest, output: Path) -> Manifest:
    """The manifest of the run as it was first begun."""
    begun = journal.manifest()
    changed = [] if begun is None else changes(begun, manifest)
    if begun is None or (changed and not journal.numbers(TOPOLOGY)):
        journal.begin(manifest)
        return manifest
    if changed:
        raise InputError(
            f"{output}: cannot resume, because this has changed: {'; '.join(changed[:5])}. "
            "Undo that, give another output, or give --restart to discard the unfinished work"
        )
    _log.info("resuming %s", output)
    return begun


def _sweep(plan: Plan, journal: Journal, manifest: Manifest, where: Where, show: bool) -> None:
    agenda = Agenda(plan, journal)
    totals = {"topologies": len(plan.members), "scenarios": plan.rows}
    done = {"topologies": len(plan.members) - len(agenda.topologies), "scenarios": plan.rows - agenda.rows_left}
    with progress_of(totals, done, show) as advance, connect(where, max(len(agenda), 1)) as client:

        def landed(piece: Piece) -> None:
            agenda.landed(piece)
            advance(*(("topologies", 1) if piece.kind == TOPOLOGY else ("scenarios", agenda.rows_of(piece.number))))

        dispatcher = Dispatcher(client, plan, journal)
        dispatcher.drain(lambda: agenda.next_task(dispatcher.share), landed)
        curves = _curve_tasks(journal, manifest)
        dispatcher.drain(lambda: next(curves, None), lambda piece: None)


def _curve_tasks(journal: Journal, manifest: Manifest) -> Iterator[Task]:
    """The worst cases' swing curves go into the results, so that a report needs none of the input files."""
    table, drawn = gather(journal, manifest, journal.numbers(BLOCK))[1], journal.numbers(CURVE)
    for number, row in enumerate(worst_judged(table, _CURVES)):
        if number not in drawn:
            yield tasks.curve_task, (number, row, int(table["telling_row"][row] - table["first_row"][row]))
