"""Every table's columns, in their order. The criteria add their own, and a later format's always come last."""

from collections.abc import Iterable

from screener.columns import Column, Holds, Table
from screener.criteria.catalogue import CRITERIA, VERDICT_NAMES
from screener.criteria.verdicts import Verdict
from screener.results.schema import NO_BUS, NO_TOPOLOGY, UNKNOWN
from screener.solvers.status import CertificateStatus
from screener.study.batch import FAULT_KEYS

BUS_NAME_COLUMNS = ("fault_bus_name", "from_bus_name", "to_bus_name")


def _table(*columns: Column) -> dict[str, Column]:
    return {column.name: column for column in sorted(columns, key=lambda column: column.since)}


def _texts(*names: str, since: int = 1) -> list[Column]:
    return [Column(name, "", since) for name in names]


STATES = _table(
    Column("contingency", 0, dtype="<i4"),
    Column("clearing_time_s", dtype="<f8"),
    Column("verdict", 0, dtype="u1"),
    Column("decided_at_s", dtype="<f4"),
    Column("lyapunov_ratio", dtype="<f4"),
    Column("machine", -1, holds=Holds.MACHINE, dtype="<i4"),
    Column("other_machine", -1, holds=Holds.MACHINE, dtype="<i4"),
    *(Column(name, is_optional=True, dtype="<f4") for name in (*FAULT_KEYS, "disturbance_pu")),
    *(column for criterion in CRITERIA for column in criterion.state_columns),
)

_BOUNDS = Column("disturbance_bound_pu"), Column("paper_bound_pu")
_OUTAGE = Column("lost_mw", since=2), Column("settles_at_hz", since=2)
_CERTIFICATE = Column("certificate", CertificateStatus.PENDING.value)
FROM_THE_TOPOLOGY = tuple(column.name for column in (_CERTIFICATE, *_BOUNDS, *_OUTAGE))  # a contingency repeats these

TOPOLOGIES = _table(
    _CERTIFICATE,
    Column("note", ""),
    Column("step_s"),
    *_BOUNDS,
    Column("validated_certified_states", 0),
    Column("validated_boundary_states", 0),
    Column("largest_rise"),
    Column("limits_broken", 0),
    Column("validation_failure", ""),
    *_OUTAGE,
    Column("certificate_status", CertificateStatus.PENDING.value, 3),
    Column("by_island", False, 3),
)

CONTINGENCIES = _table(
    Column("name", ""),
    *(Column(name, NO_BUS, holds=Holds.NUMBER_OR_NONE) for name in ("fault_bus", "from_bus", "to_bus")),
    Column("circuit", ""),
    _CERTIFICATE,
    Column("cct_s"),
    Column("cct_status", "not_computed"),
    Column("certified_cct_s", 0.0),
    *_BOUNDS,
    *(Column(name, 0) for name in VERDICT_NAMES[: Verdict.ERROR + 1]),
    Column("longest_clearing_s"),
    Column("margin_s"),
    *_texts("critical_verdict", "critical_machine", "critical_other_machine"),
    *(
        Column(key, is_optional=True)
        for key in ("violation_probability", "probability_low", "probability_high", "risk")
    ),
    Column("rank", 0),
    *_texts("note", "operating_point"),
    Column("weight", 1.0),
    Column("topology", NO_TOPOLOGY),
    Column("first_row", 0),
    Column("scenarios", 0),
    Column("telling_row", -1),
    *_texts("detailed_verdict", "detailed_machine", "detailed_other_machine", since=2),
    *(column for criterion in CRITERIA for column in criterion.columns),
    Column("detailed_swings_grow", False, 2),
    Column("detailed_row", -1, 2),
    *_OUTAGE,
    Column("proved_cct_s", since=2),
    Column("proved_until_s", since=2),
    Column("proved_scenarios", 0, 2),
    Column("proof", "not sought", 2),
    Column("nominal_hz", since=2),
    *_texts("needs_a_look", "model", since=2),
    *(Column(name, since=2, is_optional=True) for name in ("undrawn_cct_s", "undrawn_certified_cct_s")),
    *_texts(*BUS_NAME_COLUMNS, "sequence", since=2),
    Column("last_step_s", 0.0, 2),
    *(Column(criterion.verdict(), 0, criterion.since) for criterion in CRITERIA if criterion.since > 1),
    Column("critical_bus", "", 2),
    Column("proof_withdrawn", False, 3),
    Column("category", "", 3),
    Column("remarks", "", 3),
    Column("standing", "", 3),
    Column("loses_synchronism", UNKNOWN, 3, Holds.TRUTH_OR_NONE, dtype="i1"),
    Column("separating_machines", "", 3),
)

ASSESSMENT = _table(
    Column("contingency", 0, 3),  # a row of the contingencies
    Column("criterion", "", 3),
    Column("passes", UNKNOWN, 3, Holds.TRUTH_OR_NONE, dtype="i1"),
    *(Column(name, since=3) for name in ("worst", "limit")),
    Column("where", "", 3),
    *(Column(name, since=3) for name in ("at_s", "clearing_time_s")),
    *_texts("unit", "requirement", since=3),
    Column("extreme", since=3),
    Column("extreme_where", "", 3),
    Column("sample", -1, 3, Holds.NUMBER_OR_NONE),
)

MACHINES = _table(*_texts("name", "operating_point"), Column("bus_name", "", 2))

TABLES = {"states": STATES, "topologies": TOPOLOGIES, "contingencies": CONTINGENCIES, "machines": MACHINES}
TABLES["assessment"] = ASSESSMENT


def blank_table(columns: Iterable[Column], count: int) -> Table:
    """With every column that all studies have."""
    return {column.name: column.blanks(count) for column in columns if not column.is_optional}


def declared(table: Table, columns: dict[str, Column]) -> Table:
    """Only the columns that are stored, in their order."""
    return {name: table[name] for name in columns if name in table}
