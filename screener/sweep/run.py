"""A whole sweep: from a study to a results file, resuming whatever an earlier run of it left."""

import logging
from pathlib import Path

from screener.errors import InputError, ScreenerError
from screener.outputs import check_output, refuse_to_overwrite_input
from screener.results.entries import TOPOLOGY
from screener.results.journal import Journal, open_journal
from screener.results.manifest import Manifest, changes, make_manifest
from screener.results.reader import Results
from screener.results.writer import write_results
from screener.study.file import StudyLike, input_files, load_study
from screener.study.plan import Plan, make_plan
from screener.sweep.cluster import Where
from screener.sweep.phases import sweep
from screener.sweep.watch import PATIENCE_S
from screener.sweep.work_folder import WorkFolder, stopped_at_the_end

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
    patience_s: float = PATIENCE_S,
    work_folder: str | Path | None = None,
) -> Results:
    """Screen a study into the HDF5 file `output`. If an earlier run of it was stopped, this one finishes it.

    The work runs on `workers` local processes (one a core by default), on the Dask `scheduler` at an address or in a
    scheduler file, or on `workers` processes asked of the `queue` "slurm" or "pbs". `overwrite` replaces a finished
    file, and `restart` discards unfinished work. A run that can make no progress ends after `patience_s`. The journal
    of unfinished work is kept beside the output, or in `work_folder`.
    """
    where, output, loaded = Where(workers, scheduler, queue, patience_s), Path(output), load_study(study)
    refuse_to_overwrite_input(output, study if isinstance(study, str | Path) else None, *input_files(loaded).values())
    if not stopped_at_the_end(output):
        check_output(output, overwrite)
    return run_plan(make_plan(loaded), output, where, overwrite, restart, progress, work_folder)


def run_plan(
    plan: Plan,
    output: Path,
    where: Where,
    overwrite: bool = False,
    restart: bool = False,
    progress: bool = False,
    work_folder: str | Path | None = None,
) -> Results:
    if restart:
        check_output(output, overwrite)
    with WorkFolder(output, work_folder, restart) as folder:
        with open_journal(output) as journal:
            manifest = _begin(journal, make_manifest(plan), output)
            if not stopped_at_the_end(output):
                check_output(output, overwrite)
                try:
                    sweep(plan, journal, manifest, where, progress)
                except ScreenerError:
                    folder.spent = not journal.numbers(TOPOLOGY)  # there is nothing to resume
                    raise
                folder.publish(lambda draft: write_results(journal, manifest, draft), overwrite)
        folder.spent = True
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
