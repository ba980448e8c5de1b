"""What can be said of a fault-cleared state."""

from dataclasses import dataclass, fields
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from screener.arrays import Floats, Ints


class Verdict(IntEnum):
    """The codes are part of the results format. Files and tables show the names in lower case."""

    CERTIFIED = 0
    CERTIFIED_LATER = 1
    SAFE_TO_HORIZON = 2
    ANGLE_VIOLATION = 3
    FREQUENCY_VIOLATION = 4
    ISLANDED = 5
    ERROR = 6


VERDICT_NAMES = tuple(verdict.name.lower() for verdict in Verdict)
SAFE, VIOLATIONS, UNJUDGED = VERDICT_NAMES[:3], VERDICT_NAMES[3:5], VERDICT_NAMES[5:]


@dataclass(frozen=True)
class Verdicts:
    verdict: NDArray[np.uint8]  # (states,) `Verdict` codes
    decided_at_s: Floats  # (states,) after clearing, so negative for a limit broken during the fault
    lyapunov_ratio: Floats  # (states,) V over the level at clearing; NaN without a certificate
    machines: Ints  # (states, 2) the leading and lagging rotor, or the one off frequency; -1 for none


def uniform_verdicts(count: int, verdict: Verdict) -> Verdicts:
    unknown = np.full(count, np.nan)
    return Verdicts(np.full(count, verdict, dtype=np.uint8), unknown, unknown.copy(), np.full((count, 2), -1))


def fill(whole: Verdicts, rows: Ints | slice, part: Verdicts, chosen: slice = slice(None)) -> None:
    for field in fields(Verdicts):
        getattr(whole, field.name)[rows] = getattr(part, field.name)[chosen]


def is_violation(codes: NDArray[np.uint8]) -> NDArray[np.bool_]:
    return (codes == Verdict.ANGLE_VIOLATION) | (codes == Verdict.FREQUENCY_VIOLATION)
