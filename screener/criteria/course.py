"""What scenarios did when followed past their first violation, and each requirement's result over them."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

from screener.arrays import Bools, Floats, Ints
from screener.words import some

VALUE, TIME_S, FIRST, SECOND = range(4)  # the parts of a peak. The last two are machines, or a bus's number; or -1
_MOST_NAMED = 12


@dataclass(frozen=True)
class Course:
    """Each scenario is followed to the horizon or a pole slip. Times are from the fault's start."""

    reaches_horizon: Bools  # (scenarios,)
    slips_at_s: Floats  # when two rotors of an island had first moved a full turn; NaN if none did
    slip_rad: Floats  # how far they had moved at that step
    separating: Any  # the machines that then parted from the rest, in words
    late_swing_rad: Floats  # as in `Observation`, wherever the horizon was reached
    is_split: Bools  # its machines end in several islands
    # (scenarios, 4) peaks
    spread_rad: Floats  # between two rotors of an island; the leading and the lagging one
    change_rad: Floats  # of that angle, from before the fault
    speed_rad_s: Floats  # furthest from nominal, with its sign; the rotor
    # (scenarios, rules, 4) peaks, for the study's rules on buses in turn
    beyond_s: Floats  # the longest time beyond the level
    furthest: Floats  # the voltage or frequency that came nearest the level or went furthest past it; NaN for none

    def take(self, rows: Ints | slice) -> "Course":
        return Course(*(getattr(self, part.name)[rows] for part in fields(self)))

    @staticmethod
    def concatenate(parts: Sequence["Course"]) -> "Course":
        return Course(*(np.concatenate([getattr(own, part.name) for own in parts]) for part in fields(Course)))


@dataclass(frozen=True)
class Requirement:
    """One row of a contingency's assessment."""

    name: str
    words: str
    limit: float
    unit: str
    # The `[limits]` that test it alone, where the rotors' motion is all that it reads.
    settings: dict[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class Readings:
    """How some scenarios fared against one requirement. Arrays are (scenarios,)."""

    requirement: Requirement
    broken: Bools
    share: Floats  # orders them, and the largest is the worst
    worst: Floats  # in the unit of the limit
    at_s: Floats
    where: Callable[[int], str] = lambda row: ""
    extreme: Callable[[int], tuple[float, str]] = lambda row: (math.nan, "")  # of a rule: the level reached, and where
    is_idle: Bools | None = None  # nothing was left for it to judge


def separating_group(moved_rad: Floats, inertia: Floats, names: Sequence[str]) -> str:
    """The lighter side of the widest gap among an island's rotors, from how far each has moved when one slips."""
    order = np.argsort(moved_rad)
    behind, ahead = np.split(order, [np.diff(moved_rad[order]).argmax() + 1])
    is_ahead = inertia[ahead].sum() <= inertia[behind].sum()
    group = [names[k] for k in np.sort(ahead if is_ahead else behind)]
    return f"{some(group, _MOST_NAMED)} {'ahead of' if is_ahead else 'behind'} the rest"


def pair_in_words(machines: Floats, names: Sequence[str]) -> str:
    return " against ".join(names[int(machine)] for machine in machines if machine >= 0)
