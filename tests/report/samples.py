"""Results with chosen verdicts, stored by the real writer, for states of affairs that a sweep seldom gives."""

import math
from typing import NamedTuple

import numpy as np

import screener
from screener.criteria.catalogue import VERDICT_NAMES
from screener.results.entries import block_entry, review_entry, topology_entry
from screener.results.journal import open_journal, work_folder
from screener.results.manifest import make_manifest
from screener.screening.records import Block, ClearingTimes, Finding, TopologyRecord, Validation
from screener.solvers.status import CertificateStatus
from screener.study.plan import make_plan

ODD_NAMES = (
    """</script><img src=x onerror="document.title='ran'"><!--""",
    r"[bold red]$\frac{$ {{ 7*7 }} 東京",
    "<b>a&amp;b</b>",
)
TIMES_S = (0.1, 0.2)
UNDAMPED = "no damping, so nothing can be proved; min_damping sets a floor"
WITHDRAWN = "withdrawn: 1 of its states broke a limit"
STATUSES = {
    UNDAMPED: CertificateStatus.NO_DAMPING,
    WITHDRAWN: CertificateStatus.WITHDRAWN,
    "islanded": CertificateStatus.ISLANDED,
}


class Fault(NamedTuple):
    name: str
    verdicts: tuple[str, ...] = ()  # at each clearing time; none if the run has not reached it
    times: ClearingTimes = ClearingTimes()
    certificate: str = UNDAMPED
    weight: float = 1.0
    review: Finding = Finding()


def found(critical_s, certified_s=0.0):
    return ClearingTimes(critical_s, "found", certified_s)


PROVED = ClearingTimes(0.3, "found", 0.15, proved_cct_s=0.3, proved_until_s=math.inf, proof="ok")
SAFE = ("safe_to_horizon",) * 2
EVERY_STANDING = (
    Fault("proved", ("certified", "certified_later"), PROVED, "ok"),
    Fault("slips", ("safe_to_horizon", "angle_violation"), found(0.15)),
    Fault("hopeless", ("frequency_violation",) * 2, ClearingTimes(cct_status="unsafe_at_zero")),
    Fault("split", ("islanded",) * 2, certificate="islanded"),
    Fault("failed", ("safe_to_horizon", "error"), found(0.4)),
    Fault("lucky", SAFE, found(0.12)),
    Fault("strong", SAFE, ClearingTimes(cct_status="above_range"), WITHDRAWN),
    Fault("waiting"),
)


def made_results(folder, faults=EVERY_STANDING, times_s=TIMES_S, **tables):
    """Each fault has a topology and a block of its own. Machine 2_1 breaks every limit, against 1_1."""
    path, samples = folder / "made.h5", len(times_s)
    study = {"grid": {"network": "wscc9"}, "contingencies": {"clearing_times_s": sorted(set(times_s))}} | tables
    manifest = make_manifest(make_plan(screener.load_study(study))) | {"block_rows": samples}
    listed = {key: values[:1] * len(faults) for key, values in manifest["contingencies"].items()}
    manifest["contingencies"] = listed | {
        "name": [fault.name for fault in faults],
        "weight": [fault.weight for fault in faults],
        "topology": list(range(len(faults))),
        "first_row": [samples * k for k in range(len(faults))],
        "scenarios": [samples] * len(faults),
    }
    work_folder(path).mkdir()
    with open_journal(path) as journal:
        journal.begin(manifest)
        journal.add([review_entry(0, {number: fault.review for number, fault in enumerate(faults)})])
        for number, fault in enumerate(faults):
            if fault.verdicts:
                journal.add([_topology(number, fault), _block(number, fault, times_s)])
    return screener.Results(path)


def _topology(number, fault):
    if fault.certificate == "ok":
        model = screener.post_fault_model("wscc9", "8-9")
        proof = screener.certify(model, screener.Limits(), screener.CertificateSettings(solver="riccati", cache=False))
        record = TopologyRecord(
            CertificateStatus.OK, certificate=proof, validation=Validation(3, 4, 0.0), times={number: fault.times}
        )
    else:
        status = STATUSES[fault.certificate]
        validation = Validation(5, 6, 0.0, 1, "broke") if status is CertificateStatus.WITHDRAWN else Validation()
        record = TopologyRecord(status, fault.certificate, validation=validation, times={number: fault.times})
    return topology_entry(number, record)


def _block(number, fault, times_s):
    verdicts = np.array(fault.verdicts)
    columns = {
        "contingency": np.full(len(times_s), number),
        "clearing_time_s": np.array(times_s),
        "verdict": np.array([VERDICT_NAMES.index(name) for name in fault.verdicts]),
        "decided_at_s": np.full(len(times_s), 0.5),
        "lyapunov_ratio": np.full(len(times_s), math.nan),
        "machine": np.where(np.char.endswith(verdicts, "violation"), 1, -1),
        "other_machine": np.where(verdicts == "angle_violation", 0, -1),
    }
    errors = {number: "it overflowed"} if "error" in fault.verdicts else {}
    proved = columns["clearing_time_s"] <= fault.times.proved_cct_s
    return block_entry(number, len(times_s), Block(columns, proved, np.full(len(times_s), math.nan), errors))
