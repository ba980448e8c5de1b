"""Contingencies as the rows of a table that reads back as the same contingencies."""

import csv
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import TextIO

from screener.errors import InputError
from screener.formats.cells import items_in
from screener.formats.list_text import NOT_JUDGED, is_text_column, marked_as_text
from screener.formats.sequences import AFTER_COLUMNS, AT_COLUMNS, PRIOR_OUTAGE_COLUMNS, ZERO_COLUMNS
from screener.formats.switchings import SWITCHING_COLUMNS, GridState, read_switchings
from screener.formats.table import Row
from screener.formats.times import TIME_COLUMNS
from screener.grid.contingency import Contingency
from screener.grid.equipment import Element, Equipment, elements
from screener.grid.listing import find_element

Cells = dict[str, str]  # one row, by column

_ORDER = (
    *("name", "category", "fault_bus", "from_bus", "to_bus", "third_bus", "circuit", "position", *TIME_COLUMNS),
    *(*AT_COLUMNS, *AFTER_COLUMNS, "trip_branches", "trip_generators", "trip_loads", *SWITCHING_COLUMNS),
    *(*PRIOR_OUTAGE_COLUMNS, "fault_state", "fault_type", "fault_resistance_pu", "fault_reactance_pu", *ZERO_COLUMNS),
    *("weight", NOT_JUDGED, "remarks"),
)
_ALWAYS = ("name", "category", "fault_bus", "from_bus", "to_bus", "circuit", "remarks")
_LISTS = ("trip_", "close_", "out_")
_FORMULA = re.compile(r"[=@]|[-+](?![\d.]+(e[-+]?\d+)?$)")


class UnnamedError(InputError):
    """No cell of a table would be read as this equipment and no other."""


class Naming:
    """The cells that name a network's equipment. Each is read back, so that none can stand for other equipment."""

    def __init__(self, equipment: Equipment) -> None:
        self.equipment = equipment
        self._branches: dict[Element, str] = {}
        self._owner = {branch: element for element in elements(equipment.network) for branch in element.branches}

    def branch(self, element: Element) -> str:
        """Always with its circuit, which also keeps a spreadsheet from taking `8-9` for a date."""
        if element not in self._branches:
            text = f"{'-'.join(map(str, element.numbers))}:{element.circuit}"
            self._branches[element] = ""
            with suppress(InputError):
                if items_in(text, self.equipment) == [text] and find_element(self.equipment, text) == element:
                    self._branches[element] = text
        if not self._branches[element]:
            raise UnnamedError(f"a list cannot name the branch {element.label}; give it another circuit ID")
        return self._branches[element]

    def opening(self, opened: Sequence[Element]) -> Cells:
        """The first in the columns for one branch, and the rest in `trip_branches`."""
        if not opened:
            return {}
        texts = [self.branch(element) for element in opened]
        cells = dict(zip(("from_bus", "to_bus", "third_bus"), map(str, opened[0].numbers), strict=False))
        return cells | {"circuit": opened[0].circuit, "trip_branches": " ".join(texts[1:])}

    def tripping(self, units: Sequence[int] = (), loads: Sequence[int] = (), shunts: Sequence[int] = ()) -> Cells:
        """Of ascending rows of each table."""
        if not (units or loads or shunts):
            return {}
        network = self.equipment.network
        places = {
            "trip_generators": [(network.units.bus[k], network.units.id[k]) for k in units],
            "trip_loads": [(network.loads.bus[k], network.loads.id[k]) for k in loads],
            "trip_shunts": [(network.directory.shunts[k].bus, network.directory.shunts[k].id) for k in shunts],
        }
        cells = {
            column: " ".join(dict.fromkeys(f"{network.buses.number[bus]}:{id_}" for bus, id_ in there))
            for column, there in places.items()
        }
        with suppress(InputError):
            read = GridState().after(read_switchings(Row("", cells, "."), self.equipment)).outage(self.equipment)
            if (read.units, read.loads, read.shunts) == (tuple(units), tuple(loads), tuple(shunts)):
                return cells
        listed = " ".join(filter(None, cells.values()))
        raise UnnamedError(f"a list cannot name just the equipment {listed}; give each its own plain ID")

    def row(self, contingency: Contingency) -> Cells:
        """For a fault at a bus that one switching ends, as those of a .con file and of the N-1 list are."""
        outage, fault, numbers = contingency.outage, contingency.fault, self.equipment.network.buses.number
        out, whole, windings = set(outage.branches), [], []
        ends = [end for end in (contingency.from_bus, contingency.to_bus) if end is not None]
        first = self.equipment.matches(ends, contingency.circuit) if ends else []
        faulted = [] if fault is None or fault.branch is None else [fault.branch]
        for element in (*first, *(self._owner[branch] for branch in (*faulted, *outage.branches))):
            if out.issuperset(element.branches):
                whole.append(element)
                out -= set(element.branches)
        for branch in sorted(out):
            star = self._owner[branch]
            windings.append(f"{self.branch(star)}@{star.numbers[star.branches.index(branch)]}")
        cells = self.opening(whole) | self.tripping(outage.units, outage.loads, outage.shunts)
        if whole and sorted(ends) == sorted(whole[0].numbers):
            cells |= {"from_bus": str(ends[0]), "to_bus": str(ends[1])}
        cells["trip_branches"] = " ".join(filter(None, [cells.get("trip_branches"), *windings]))
        return cells | {"fault_bus": "" if fault is None else str(numbers[fault.bus])}


def plain_cells(row: Row) -> Cells:
    """A user's row without its text, and with its figures as a file with decimal points has them."""
    cells = {column: row.text(column) for column in _ORDER if row.text(column) and not is_text_column(column)}
    for column, cell in cells.items():
        if column.startswith(_LISTS) or column in ("circuit", "fault_state", "fault_type"):
            continue
        figure = re.fullmatch(r"(.*[\d.]) ?([a-z]+)", cell.lower()) if not column.endswith("_bus") else None
        with suppress(InputError):  # such as a bus's name
            value = replace(row, cells={column: figure[1] if figure else cell}).number(column)
            cells[column] = figure_text(value) + (f" {figure[2]}" if figure else "")
    return cells


def figure_text(value: float) -> str:
    """Exact, and never with three decimals, which could be taken for thousands."""
    text = repr(float(value)).removesuffix(".0")
    return f"{text}0" if re.fullmatch(r"-?[1-9]\d{0,2}\.\d{3}", text) else text


def write_rows(file: TextIO, rows: Sequence[Cells]) -> None:
    """As CSV, with the columns that some row fills."""
    filled = {*_ALWAYS, *(column for cells in rows for column, cell in cells.items() if cell)}
    columns = [column for column in _ORDER if column in filled]
    lines: Iterable[list[str]] = ([_inert(column, cells.get(column, "")) for column in columns] for cells in rows)
    writer = csv.writer(file, lineterminator="\n")
    writer.writerow(columns)
    writer.writerows(lines)


def _inert(column: str, cell: str) -> str:
    """So that a spreadsheet runs no cell as a formula, by a mark that the column's reader passes over."""
    if is_text_column(column):
        return marked_as_text(cell)
    if _FORMULA.match(cell) and (column.startswith(_LISTS) or column.endswith(("_bus", "circuit"))):
        return f";{cell}" if column.startswith(_LISTS) else f"'{cell}"
    return cell
