"""A MATPOWER case is a MATLAB program, and is never run: code that could change the grid is refused."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from screener.errors import InputError
from screener.formats.matlab import Statement, statements

_RUN_IT = "load the case in MATPOWER and write it out with savecase"
_GRID_FIELDS = ("baseMVA", "bus", "gen", "branch", "dcline")
_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_QUOTIENT = re.compile(rf"(?<![\w.])({_NUMBER})/(?:({_NUMBER})|sqrt\(({_NUMBER})\))")
_HARMLESS = re.compile(r"function.*|end|endfunction|define_constants|\[[\w,]*\]=idx_\w+")
# The conversions that end MATPOWER's distribution cases, without their blanks and commas.
_FROM_KILOWATTS = re.compile(rf"mpc\.bus\(:\[(PDQD|34)\]\)=mpc\.bus\(:\[\1\]\)\.?([*/])({_NUMBER})")
_BASES = ("Vbase=mpc.bus(1,BASE_KV)*1e3", "Sbase=mpc.baseMVA*1e6")
_FROM_OHMS = "mpc.branch(:[BR_RBR_X])=mpc.branch(:[BR_RBR_X])/(Vbase^2/Sbase)"


@dataclass
class CaseCode:
    """What a case's statements come to."""

    literals: dict[str, str] = field(default_factory=dict)  # by field of the case
    bus_names: tuple[str, ...] = ()
    load_scale: float = 1.0
    in_ohms: bool = False  # the branches' R and X, at the first bus's base voltage
    unread: set[str] = field(default_factory=set)  # the other fields that the file sets


def read_code(name: str, text: str) -> CaseCode:
    header = re.search(r"^[ \t]*function[ \t]+\[?[ \t]*(\w+)[ \t]*\]?[ \t]*=", text, re.MULTILINE)
    variable = header[1] if header else "mpc"
    case = CaseCode()
    bases: set[str] = set()
    for statement in _reached(statements(name, text)):
        place = f"{name}, line {statement.line}"
        code = re.sub(rf"\b{variable}\.", "mpc.", statement.code)
        code = _QUOTIENT.sub(_divided, code) if "/" in code else code
        packed = re.sub(r"\s", "", code)
        target = match[1] if (match := re.match(r"mpc\.(\w+)", packed)) else None
        literal = re.fullmatch(r"mpc\.\w+=(\[[^][()]*\]|[-+.\deE]+)", packed)
        if literal and target in _GRID_FIELDS and target not in case.literals:
            case.literals[target] = code.partition("=")[2].strip()
        elif packed in _BASES:
            bases.add(packed)
        elif packed.replace(",", "") == _FROM_OHMS and len(bases) == 2 and not case.in_ohms:
            case.in_ohms = True
        elif (scaled := _FROM_KILOWATTS.fullmatch(packed.replace(",", ""))) and 1e-9 < float(scaled[3]) < 1e9:
            case.load_scale *= float(scaled[3]) ** (1 if scaled[2] == "*" else -1)
        elif packed.startswith("mpc.bus_name={"):
            case.bus_names = statement.strings
        elif target and target not in _GRID_FIELDS:
            case.unread.add(target)
        elif not _HARMLESS.fullmatch(packed):
            shown = " ".join(code[:200].split())[:60]
            raise InputError(f"{place}: `{shown}` is MATLAB code, which is never run; {_RUN_IT}")
    if missing := [wanted for wanted in _GRID_FIELDS[:4] if wanted not in case.literals]:
        raise InputError(f"{name}: has no mpc.{missing[0]}; it is truncated, or not a version 2 MATPOWER case")
    return case


def _reached(found: Iterator[Statement]) -> Iterator[Statement]:
    """Without a switch that is set to 0, nor the plain `if` block that it turns off."""
    off: set[str] = set()
    skipping = False
    for statement in found:
        if skipping and not re.match(r"(if|else|elseif|for|while|switch|try)\b", statement.code):
            skipping = statement.code != "end"
        elif not skipping and (switch := re.fullmatch(r"(?!mpc\b|[VS]base\b)(\w+)\s*=\s*(?:0|false)", statement.code)):
            off.add(f"if {switch[1]}")
        elif not skipping and " ".join(statement.code[:100].split()) in off:
            skipping = True
        else:
            yield statement


def _divided(match: re.Match[str]) -> str:
    """`50/3` and `12/sqrt(3)`, as cases of one phase give their bases."""
    below = float(match[2]) if match[2] else math.sqrt(float(match[3]))
    return repr(float(match[1]) / below) if below else "NaN"
