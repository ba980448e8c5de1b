"""All that is found once for a post-fault topology: what it leaves, its certificate, and its faults' clearing times."""

from dataclasses import replace

from screener.engines.engine import PostOutage
from screener.engines.failures import cause, contained
from screener.engines.pool import Engines
from screener.grid.switching import IslandedError
from screener.screening.certify import certified
from screener.screening.clearing import critical_times
from screener.screening.proving import with_proofs
from screener.screening.records import TopologyRecord
from screener.solvers.status import CertificateStatus


def study_topology(engines: Engines, topology: int) -> TopologyRecord:
    plan, members = engines.plan, engines.plan.members[topology]

    def study() -> TopologyRecord:
        engine = engines.of(members[0])
        left = engine.post_outage(plan.contingencies[members[0]].outage)
        record = replace(certified(plan, engine, members), post_outage=left)
        if plan.study.contingencies.critical_clearing_time and topology not in plan.searched_apart:
            record = replace(record, times=record.times | critical_times(engines, members, {topology: record}))
        return with_proofs(plan, engine, members, record)

    return contained(study, _unjudged)


def failed_topology(why: str) -> TopologyRecord:
    return TopologyRecord(CertificateStatus.ERROR, post_outage=PostOutage(why))


def _unjudged(error: Exception) -> TopologyRecord:
    if isinstance(error, IslandedError):
        return TopologyRecord(CertificateStatus.ISLANDED, post_outage=PostOutage(str(error)))
    return failed_topology(cause(error))
