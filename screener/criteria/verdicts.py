"""What can be said of a scenario."""

from collections.abc import Mapping
from enum import IntEnum
from typing import Any


class Verdict(IntEnum):
    """The codes are part of the results format. Files and tables show the names in lower case."""

    CERTIFIED = 0
    CERTIFIED_LATER = 1
    SAFE_TO_HORIZON = 2
    ANGLE_VIOLATION = 3
    FREQUENCY_VIOLATION = 4
    ISLANDED = 5
    ERROR = 6
    VOLTAGE_VIOLATION = 7
    DAMPING_VIOLATION = 8


SAFE = ("certified", "certified_later", "safe_to_horizon")
UNJUDGED = ("islanded", "error")


def is_safe(codes: Any) -> Any:
    return codes <= Verdict.SAFE_TO_HORIZON


def is_violation(codes: Any) -> Any:
    return (codes > Verdict.SAFE_TO_HORIZON) & (codes != Verdict.ISLANDED) & (codes != Verdict.ERROR)


def total(table: Mapping[str, Any], verdicts: tuple[str, ...]) -> Any:
    """Each contingency's number of scenarios with any of these verdicts."""
    return sum(table[name] for name in verdicts)
