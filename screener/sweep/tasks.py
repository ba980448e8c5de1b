"""What runs on a worker. The scheduler and the driver import this too, so the numerical code is imported late."""

import os
import pickle
import threading
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from screener.results.entries import JournalEntry
    from screener.screening.systems import PlanSystems

# Dask gives each core its own task, so no library may start threads of its own.
ONE_THREAD = {
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    "MKL_NUM_THREADS": "1",
    "NPROC": "1",  # XLA's thread pool
    "XLA_FLAGS": "--xla_cpu_multi_thread_eigen=false",
    "JAX_PLATFORMS": "cpu",
}
_WORKER_DIED = "its task killed every worker that ran it; check the workers' memory"


class SerialisedPlan(NamedTuple):
    """A plan on its way from the driver, so that workers need none of the input files."""

    token: str
    version: str
    plan: bytes


_systems: dict[str, "PlanSystems"] = {}
_lock = threading.Lock()


def _systems_of(serialised: SerialisedPlan) -> "PlanSystems":
    with _lock:
        if serialised.token not in _systems:
            for name, value in ONE_THREAD.items():
                os.environ.setdefault(name, value)
            from threadpoolctl import threadpool_limits

            from screener import __version__
            from screener.errors import ScreenerError
            from screener.folders import keep_jax_code
            from screener.screening.systems import PlanSystems

            if __version__ != serialised.version:
                raise ScreenerError(f"a worker has screener {__version__}, not {serialised.version}; install the same")
            keep_jax_code()
            threadpool_limits(1)
            _systems.clear()
            _systems[serialised.token] = PlanSystems(
                pickle.loads(serialised.plan)
            )  # the driver's own bytes, as any Dask task
        return _systems[serialised.token]


def hold(value: object) -> object:
    """A task that only holds a value. Unlike scattered data, it is made again if its worker dies."""
    return value


def topology_task(serialised: SerialisedPlan, number: int, worker_died: bool = False) -> "JournalEntry":
    systems = _systems_of(serialised)
    from screener.results.entries import topology_entry
    from screener.screening.records import TopologyRecord
    from screener.screening.topology import study_topology

    return topology_entry(
        number, TopologyRecord("error", _WORKER_DIED, "error") if worker_died else study_topology(systems, number)
    )


def topologies_task(
    serialised: SerialisedPlan, numbers: tuple[int, ...], worker_died: bool = False
) -> "list[JournalEntry]":
    """On the sparse network a topology takes a millisecond, which is less than sending a task does."""
    return [topology_task(serialised, number, worker_died) for number in numbers]


def block_task(
    serialised: SerialisedPlan, number: int, *topologies: "JournalEntry", worker_died: bool = False
) -> "JournalEntry":
    systems = _systems_of(serialised)
    from screener.results.entries import block_entry, record_of
    from screener.screening.block import screen_block

    block = screen_block(systems, number, {entry.number: record_of(entry, worker_died) for entry in topologies})
    errors = dict.fromkeys(systems.plan.block(number), _WORKER_DIED) if worker_died else block.errors
    return block_entry(
        number, systems.plan.block_rows, block.columns, errors, block.proved, block.hardness, block.severity
    )


def start_task(serialised: SerialisedPlan, point: int, worker_died: bool = False) -> "JournalEntry":
    systems = _systems_of(serialised)
    from screener.results.entries import start_entry
    from screener.screening.review import notes_on_start, unstarted

    return start_entry(point, *unstarted(systems.plan, _WORKER_DIED) if worker_died else notes_on_start(systems, point))


def search_task(
    serialised: SerialisedPlan, group: int, *topologies: "JournalEntry", worker_died: bool = False
) -> "JournalEntry":
    systems = _systems_of(serialised)
    from screener.results.entries import record_of, search_entry
    from screener.screening.records import ClearingTimes
    from screener.screening.topology import search_group

    plan = systems.plan
    if worker_died:
        members = [c for c in plan.group(group) if plan.topology[c] in plan.searched_apart]
        return search_entry(group, dict.fromkeys(members, ClearingTimes(error=_WORKER_DIED)))
    return search_entry(group, search_group(systems, group, {e.number: record_of(e, False) for e in topologies}))


def review_task(
    serialised: SerialisedPlan, group: int, telling: dict[int, int], hardest: dict[int, int], worker_died: bool = False
) -> "JournalEntry":
    systems = _systems_of(serialised)
    from screener.results.entries import review_entry
    from screener.screening.records import Review
    from screener.screening.review import review

    failed = Review("error", error=f"the cross-check failed: {_WORKER_DIED}")
    return review_entry(group, dict.fromkeys(hardest, failed) if worker_died else review(systems, telling, hardest))


def curve_task(
    serialised: SerialisedPlan, number: int, contingency: int, sample: int, detailed: bool, worker_died: bool = False
) -> "JournalEntry | None":
    """None where the trajectory cannot be had, which costs the report a plot and the run nothing."""
    systems = _systems_of(serialised)
    from screener.results.entries import curve_entry
    from screener.screening.replay import replay

    try:
        return None if worker_died else curve_entry(number, replay(systems, contingency, sample, detailed))
    except Exception:
        return None
