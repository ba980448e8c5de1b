"""A column of a results table. Each is declared once: by its criterion, or in `results/columns.py`."""

from dataclasses import dataclass
from enum import Enum, auto
from typing import Any

import numpy as np

Table = dict[str, Any]  # columns of equal length
Entry = dict[str, Any]  # one row of a table


class Holds(Enum):
    VALUE = auto()
    NUMBER_OR_NONE = auto()  # such as a bus's number. It is -1 for none, which pandas and CSV show as empty
    TRUTH_OR_NONE = auto()  # 1 or 0, and -1 where it is not known
    MACHINE = auto()  # it is measured as an index among the grid's machines, and shown as a name


@dataclass(frozen=True)
class Column:
    name: str  # with its unit, as in `cct_s`
    blank: Any = np.nan  # stands where nothing is known, and gives the column's type
    since: int = 1  # the first results format that has it
    holds: Holds = Holds.VALUE
    is_optional: bool = False  # only some studies have it
    dtype: str | None = None  # as stored, where that is narrower than the blank's type

    def blanks(self, count: int) -> Any:
        return np.full(count, self.blank, dtype=object if isinstance(self.blank, str) else self.dtype)
