"""From a journal to a results file, a piece at a time."""

import io
import json
import os
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from screener.errors import ScreenerError
from screener.results.journal import Journal
from screener.results.manifest import Manifest
from screener.results.pieces import BLOCK, CURVE, TOPOLOGY, unpacked
from screener.results.schema import FORMAT, FORMAT_VERSION, PENDING, STATE_COLUMNS
from screener.results.tables import Table, gather
from screener.screening.verdicts import VERDICT_NAMES

_COMPRESSED = {"compression": "gzip", "compression_opts": 1, "shuffle": True}
_WORTH_COMPRESSING = 2048  # bytes; a chunk's index costs about that


class _ForgivingFile(io.FileIO):
    """Keeps a failed write for later. HDF5 cannot close a file after one, and may take the process with it."""

    failure: OSError | None = None

    def write(self, data: Any) -> int:
        rest = memoryview(data).cast("B")
        size = len(rest)
        try:
            while len(rest) and not self.failure:
                rest = rest[super().write(rest) :]
        except OSError as error:
            self.failure = error
        return size

    def truncate(self, size: int | None = None) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self.failure = self.failure or error
            return size or 0


def write_results(journal: Journal, manifest: Manifest, path: Path) -> None:
    """Write all that the journal holds. If that is not the whole run, the file says so."""
    try:
        with _ForgivingFile(path, "w+") as raw:
            try:
                with h5py.File(raw, "w") as file:
                    _write(file, journal, manifest)
            finally:
                if raw.failure:
                    raise raw.failure
            os.fsync(raw.fileno())
    except OSError as error:
        path.unlink(missing_ok=True)
        raise ScreenerError(
            f"{path}: {error.strerror or error}. Free some space; the work so far is kept, and the same command resumes"
        ) from None


def _write(file: h5py.File, journal: Journal, manifest: Manifest) -> None:
    blocks = journal.numbers(BLOCK)  # first, so that a running sweep cannot add one whose topology is missed
    topologies, contingencies = gather(journal, manifest, blocks)
    rows, block_rows = int(contingencies["scenarios"].sum()), manifest["block_rows"]
    complete = len(blocks) * block_rows >= rows and "pending" not in topologies["certificate"]
    file.attrs.update(format=FORMAT, format_version=FORMAT_VERSION, complete=complete)
    file.attrs.update({key: json.dumps(manifest[key]) for key in ("study", "inputs", "versions")})
    _store(file, {"assumptions": _text(manifest["assumptions"])})
    machines = {key: _text(values) for key, values in manifest["machines"].items()}
    for name, table in (("contingencies", contingencies), ("topologies", topologies), ("machines", machines)):
        _store(file.create_group(name, track_order=True), table)

    states, columns = file.create_group("states", track_order=True), {}
    for name in manifest["state_columns"]:
        fill = PENDING if name == "verdict" else 0
        columns[name] = states.create_dataset(
            name, (rows,), STATE_COLUMNS[name], chunks=(block_rows,), maxshape=(None,), fillvalue=fill, **_COMPRESSED
        )
    columns["verdict"].attrs["names"] = _text(VERDICT_NAMES)
    for number in blocks:
        for name, chunk in unpacked(journal.piece(BLOCK, number)).items():
            columns[name].id.write_direct_chunk((number * block_rows,), chunk.tobytes())

    certificates, curves = file.create_group("certificates"), file.create_group("curves")
    for number in np.flatnonzero(topologies["certificate"] == "ok").tolist():
        piece = journal.piece(TOPOLOGY, number)
        _store(certificates.create_group(str(number)), unpacked(piece) | {"machines": _text(piece.facts["machines"])})
    for number in journal.numbers(CURVE):
        piece = journal.piece(CURVE, number)
        _store(curve := curves.create_group(str(number)), unpacked(piece))
        curve.attrs["facts"] = json.dumps(piece.facts)


def _text(values: Any) -> Any:
    return np.array(values, dtype=object)


def _store(group: h5py.Group, table: Table) -> None:
    for name, values in table.items():
        kind = h5py.string_dtype() if values.dtype == object else None
        group.create_dataset(name, data=values, dtype=kind, **_COMPRESSED if values.nbytes > _WORTH_COMPRESSING else {})
