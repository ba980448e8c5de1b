"""The largest value that a quantity has had in each lane, with when and where. `layout.py` numbers the quantities."""

import math

from screener.arrays import Floats
from screener.simulation.detailed.arithmetic import choose
from screener.simulation.lanes import Vector, compiled, inlined, load, store


@compiled
def reset_peaks(peaks: Floats, lane: int) -> None:
    for k in range(len(peaks)):
        peaks[k, 0, lane], peaks[k, 1, lane], peaks[k, 2, lane], peaks[k, 3, lane] = -math.inf, math.nan, -1.0, -1.0


@inlined
def note(peaks: Floats, k: int, value: Vector, time_s: Vector, first: Vector, second: Vector) -> None:
    rise = value - load(peaks, 4 * k)
    store(peaks, 4 * k, choose(rise, value, load(peaks, 4 * k)))
    store(peaks, 4 * k + 1, choose(rise, time_s, load(peaks, 4 * k + 1)))
    store(peaks, 4 * k + 2, choose(rise, first, load(peaks, 4 * k + 2)))
    store(peaks, 4 * k + 3, choose(rise, second, load(peaks, 4 * k + 3)))


@inlined
def greater(best: tuple[Vector, Vector], value: Vector, place: int) -> tuple[Vector, Vector]:
    """The largest value so far and its place, after one more. The first wins a tie."""
    rise = value - best[0]
    return choose(rise, value, best[0]), choose(rise, float(place), best[1])


@compiled
def copy_peaks(peaks: Floats, lane: int, target: Floats) -> None:
    for k in range(len(peaks)):
        for part in range(4):
            target[k, part] = peaks[k, part, lane]
