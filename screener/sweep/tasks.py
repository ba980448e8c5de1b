"""What runs on a worker. The scheduler and the driver import this too, so the numerical code is imported late."""

import os
import pickle
import threading
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from screener.results.pieces import Piece
    from screener.screening.aftermath import Workbench

# Dask gives each core its own task, so no library may start threads of its own.
ONE_THREAD = {
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    "MKL_NUM_THREADS": "1",
    "NPROC": "1",  # XLA's thread pool
    "XLA_FLAGS": "--xla_cpu_multi_thread_eigen=false",
    "JAX_PLATFORMS": "cpu",
}
_LOST = "its task killed every worker that ran it; check the workers' memory"


class Parcel(NamedTuple):
    """A plan on its way from the driver, so that workers need none of the input files."""

    token: str
    version: str
    plan: bytes


_benches: dict[str, "Workbench"] = {}
_lock = threading.Lock()


def _bench(parcel: Parcel) -> "Workbench":
    with _lock:
        if parcel.token not in _benches:
            for name, value in ONE_THREAD.items():
                os.environ.setdefault(name, value)
            from threadpoolctl import threadpool_limits

            from screener import __version__
            from screener.errors import ScreenerError
            from screener.folders import keep_jax_code
            from screener.screening.aftermath import Workbench

            if __version__ != parcel.version:
                raise ScreenerError(f"a worker has screener {__version__}, not {parcel.version}; install the same")
            keep_jax_code()
            threadpool_limits(1)
            _benches.clear()
            _benches[parcel.token] = Workbench(pickle.loads(parcel.plan))  # the driver's own bytes, as any Dask task
        return _benches[parcel.token]


def hold(value: object) -> object:
    """A task that only holds a value. Unlike scattered data, it is made again if its worker dies."""
    return value


def topology_task(parcel: Parcel, number: int, lost: bool = False) -> "Piece":
    bench = _bench(parcel)
    from screener.results.pieces import topology_piece
    from screener.screening.records import TopologyRecord
    from screener.screening.topology import study_topology

    return topology_piece(number, TopologyRecord("error", _LOST, "error") if lost else study_topology(bench, number))


def block_task(parcel: Parcel, number: int, *topologies: "Piece", lost: bool = False) -> "Piece":
    bench = _bench(parcel)
    from screener.results.pieces import block_piece, certificate_of
    from screener.screening.block import screen_block
    from screener.screening.records import TopologyRecord

    records = {
        piece.number: TopologyRecord("", "", piece.facts["unjudged"] or "error" * lost, certificate_of(piece))
        for piece in topologies
    }
    block = screen_block(bench, number, records)
    errors = dict.fromkeys(bench.plan.block(number), _LOST) if lost else block.errors
    return block_piece(number, bench.plan.block_rows, block.columns, errors)


def curve_task(parcel: Parcel, number: int, contingency: int, sample: int, lost: bool = False) -> "Piece | None":
    """None where the trajectory cannot be had, which costs the report a plot and the run nothing."""
    bench = _bench(parcel)
    from screener.results.pieces import curve_piece
    from screener.screening.replay import replay

    try:
        return None if lost else curve_piece(number, replay(bench, contingency, sample))
    except Exception:
        return None
