"""The least value of a parameter at which a scenario fails, under any criteria: by a scan, or led by the margin.

A search is a generator. It yields the values to try and whether briefly, is sent their trials, and returns the first
that fails, or None. `first_failures` runs many at once, so that their trials share the kernel's lanes.

A trial that fails in its first swing ends early, and one that passes must run to the horizon. So in the search by
margin brief trials bisect for the first swing's boundary, and full-length runs then refine it by the secant method on
the share of the limit. Where that share rises smoothly to 1, that is the end. Where it jumps, a rotor has begun to
slip, and stability is often not monotonic. The search then walks down the scan's own steps until several in a row
pass. With no damping it always does, since later swings are then as large as the first.
"""

import math
from collections.abc import Callable, Collection, Generator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from screener.arrays import Floats
from screener.criteria.catalogue import Criteria
from screener.criteria.verdicts import is_safe, is_violation
from screener.engines.outcomes import Outcomes

_NEAR = 0.9  # of a limit
_CLEAR_STEPS = 6  # of the scan, that must pass below a jump
_MILD = 0.1  # of the room to a limit. Where the parameter moves the share by less, no stride is tried


class Trial(NamedTuple):
    value: Any  # in steps of the resolution; whole, unless it was listed
    passes: bool
    share: float  # the largest of any limit that it reached; NaN if that was not measured
    outcomes: Outcomes
    row: int  # of those


@dataclass(frozen=True)
class Parameter:
    """Its values are counted from 0 in steps of its resolution, and a larger one is harder on the grid."""

    last: int
    scan_step: int
    stride: int  # between trials where the last value passes, since one below it may not
    # The least value that a failed trial shows to fail in the same way.
    fails_from: Callable[[Trial], int] = lambda trial: trial.value


Search = Generator[tuple[Collection[Any], bool], list[Trial], Trial | None]
# From each search's values, and whether the trials are brief, to their outcomes.
Evaluate = Callable[[Mapping[int, Floats], bool], Mapping[int, Outcomes]]


def first_failures(searches: Mapping[int, Search], evaluate: Evaluate, criteria: Criteria) -> dict[int, Trial | None]:
    """Brief trials go first, so that the full-length ones can go together."""
    asked, found = {}, {}

    def advance(key: int, trials: Any) -> None:
        try:
            asked[key] = searches[key].send(trials)
        except StopIteration as end:
            found[key] = end.value

    for key in searches:
        advance(key, None)
    while asked:
        brief = any(is_brief for _, is_brief in asked.values())
        chosen = {key: asked.pop(key)[0] for key in list(asked) if asked[key][1] == brief}
        for key, own in evaluate({key: np.array(values) for key, values in chosen.items()}, brief).items():
            shares = criteria.guiding_share(own.figures) if own.figures else np.full(len(own), np.nan)
            rows = zip(chosen[key], is_safe(own.verdict).tolist(), shares.tolist(), strict=True)
            advance(key, [Trial(*cells, own, row) for row, cells in enumerate(rows)])
    return found


def scan(parameter: Parameter, listed: Floats, start: float = 0.0) -> Search:
    """From `start`, at every step of the scan and at the `listed` values, and then below the first that fails."""
    values = np.union1d(np.arange(0, parameter.last + 1, parameter.scan_step), listed)
    first = yield from _first_failure(values[(values >= start) & (values <= parameter.last)])
    if first is None:
        return None
    below = np.arange(max(math.ceil(first.value) - parameter.scan_step + 1, 0), first.value)
    return (yield from _first_failure(below)) or first


def _first_failure(values: Floats) -> Search:
    trials = (yield values.tolist(), False) if len(values) else []
    return next((trial for trial in trials if not trial.passes), None)


def by_margin(parameter: Parameter, listed: Collection[int], undamped: bool) -> Search:
    """It takes a fraction of the scan's trials, and can miss failures well below the one that it finds."""
    failure = yield from _first_swing(parameter)
    passed: dict[int, float] = {}
    values, gaps = [failure.value - 1] if failure else [parameter.last], [2 * parameter.last] * 2
    while values and values[0] >= 0:
        trials = yield values, False
        passed |= {trial.value: trial.share for trial in trials if trial.passes}
        failure = min((trial for trial in trials if not trial.passes), key=lambda trial: trial.value, default=failure)
        if failure is None:
            values = _from_the_top(parameter, passed)
        else:
            high, step = failure.value, parameter.scan_step
            gaps.append(high - max((value for value in passed if value < high), default=-1))
            values = _below(high, step, passed, 2 * gaps[-1] > gaps[-3], undamped)
            values = values or sorted({*listed}.intersection(range(high - _CLEAR_STEPS * step, high)) - passed.keys())
    return failure


def _first_swing(parameter: Parameter) -> Search:
    low, high, failure = -1, parameter.last + 1, None
    while high - low > 1:
        (trial,) = yield [(low + high) // 2 if failure else parameter.last], True
        if is_violation(trial.outcomes.verdict[trial.row]):
            high = parameter.fails_from(trial)
            failure = trial._replace(value=high)
        else:
            low = trial.value
    return failure


def _from_the_top(parameter: Parameter, passed: dict[int, float]) -> list[int]:
    stride = parameter.stride
    if 0 not in passed:
        return [0, min(3 * stride, parameter.last // 2)]
    if max(passed.values()) - min(passed.values()) < _MILD * (1 - passed[0]):
        return []
    near = [value - stride // 2 for value, share in passed.items() if share >= _NEAR and value and not value % stride]
    return sorted({*range(0, parameter.last, stride), *near} - passed.keys())


def _below(high: int, step: int, passed: dict[int, float], stalled: bool, undamped: bool) -> list[int]:
    """The next trials below the least failure so far. There are none once that is taken for the least of all."""
    under = sorted(value for value in passed if value < high)
    if not under:
        return [high * 2 // 3] if high else []
    low, steps = under[-1], range((high - step // 2) // step * step, -1, -step)
    if high - low > (1 if passed[low] >= _NEAR else 2 * step):
        return [(low + high) // 2 if stalled else _by_secant(under, passed, high)]
    earlier = max((passed[value] for value in under if value <= high - step // 2), default=0.0)
    if _NEAR <= earlier <= passed[low] and not undamped:
        return []
    if passed[low] >= _NEAR and not undamped and steps and steps[0] not in passed:
        return [steps[0]]
    last_step, count = range((high - 1) // step * step, high), _CLEAR_STEPS
    while undamped and count < len(steps) and passed.get(steps[count - 1], 0.0) >= _NEAR:
        count += _CLEAR_STEPS // 2
    return [value for value in steps[:count] if value not in passed] or [v for v in last_step if v not in passed]


def _by_secant(under: list[int], passed: dict[int, float], high: int) -> int:
    low = under[-1]
    if len(under) > 1 and (rise := passed[low] - passed[under[-2]]) > 0:
        reaches = low + (1 - passed[low]) / rise * (low - under[-2])
        if reaches < high + 1:
            return min(max(math.floor(reaches), low + 1), high - 1)
    return high - max((high - low) // 3, 1)  # nearer the failure, since a failure is the cheaper to find
