"""The literal tables of a MATPOWER case, as rows of numbers under MATPOWER's own column names."""

import re
from dataclasses import dataclass

from screener.errors import InputError
from screener.formats.records import MAX_BUSES

# The columns that each table must have. Any that follow are not used.
_HEADERS = {
    "bus": "bus_i type Pd Qd Gs Bs area Vm Va baseKV zone Vmax Vmin",
    "gen": "bus Pg Qg Qmax Qmin Vg mBase status Pmax Pmin",
    "branch": "fbus tbus r x b rateA rateB rateC ratio angle status",
    "dcline": "fbus tbus status Pf Pt Qf Qt Vf Vt Pmin Pmax QminF QmaxF QminT QmaxT loss0 loss1",
}
_COLUMNS = {table: {name: index for index, name in enumerate(header.split())} for table, header in _HEADERS.items()}


@dataclass(frozen=True, slots=True)
class Row:
    place: str
    columns: dict[str, int]
    values: list[float]

    def __getitem__(self, column: str) -> float:
        return self.values[self.columns[column]]

    def fault(self, column: str, fix: str) -> InputError:
        return InputError(f"{self.place}: {column} is {self[column]:.12g}; {fix}")

    def finite(self, *columns: str) -> list[float]:
        for column in columns:
            if not abs(self[column]) < 1e15:
                raise self.fault(column, "give a finite number")
        return [self[column] for column in columns]

    def bus(self, column: str) -> int:
        if not (self[column] >= 0 and self[column].is_integer()):
            raise self.fault(column, "give a bus number that is whole and not negative")
        return int(self[column])

    def region(self, column: str) -> int:
        """An area or a zone. It is only a label, so a fraction is dropped."""
        if not 0 <= self[column] < 2**63:
            raise self.fault(column, "give a whole number, 0 or more")
        return int(self[column])

    def in_service(self) -> bool:
        """Programs disagree on a positive status other than 1, so its meaning is not guessed at."""
        if not (self["status"] == 1 or self["status"] <= 0):
            raise self.fault("status", "give 1 for in service, or 0 for out of service")
        return self["status"] == 1


def read_base(file: str, literal: str) -> float:
    base = _number(literal.strip("[]; \t\n"))
    if base is None or not 0 < base < float("inf"):
        raise InputError(f"{file}: baseMVA is {' '.join(literal[:30].split())}; give the system base in MVA")
    return base


def read_table(file: str, table: str, literal: str) -> list[Row]:
    """A literal that is no matrix, as in `mpc.dcline = 0`, has no rows."""
    lines = re.split(r"[;\n]", literal[1:-1].replace(",", " ")) if literal.startswith("[") else []
    lines = [line for line in lines if line.strip()]
    if table == "bus" and len(lines) > MAX_BUSES:
        raise InputError(f"{file}: more than the limit of {MAX_BUSES} buses; reduce the case")
    columns = _COLUMNS[table]
    rows: list[Row] = []
    for number, line in enumerate(lines, 1):
        place = f"{file}, mpc.{table} row {number}"
        values = _numbers(place, line.split())
        if rows and len(values) != len(rows[0].values):
            raise InputError(f"{place}: has {len(values)} columns, and row 1 has {len(rows[0].values)}; correct it")
        if len(values) < len(columns):
            raise InputError(f"{place}: has {len(values)} columns; give at least {len(columns)}")
        rows.append(Row(place, columns, values))
    return rows


def _numbers(place: str, cells: list[str]) -> list[float]:
    values = []
    for column, cell in enumerate(cells, 1):
        if (value := _number(cell)) is None:
            raise InputError(f"{place}: column {column} is `{cell[:30]}`; give a plain number")
        values.append(value)
    return values


def _number(cell: str) -> float | None:
    """Python alone would also take `1_000`, and the digits of other scripts."""
    try:
        return float(cell) if cell.isascii() and "_" not in cell else None
    except ValueError:
        return None
