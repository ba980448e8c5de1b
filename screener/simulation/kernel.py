"""Classical RK4 over a batch of states, LANES at a time.

Work goes in rounds of a few steps. Between rounds, states are tested for entry to the proved set, and new ones take
the lanes of those that ended. Each lane has its own step length, so each ends at its exact duration.
"""

from screener.simulation.forces import accelerate
from screener.simulation.lanes import (
    LANES,
    Vector,
    compiled,
    entry_point,
    exceeds,
    fma,
    inlined,
    larger,
    load,
    smaller,
    splat,
    store,
)
from screener.simulation.layout import ENTERED, HORIZON, Batch, Outcome, SafeSet, System, Work
from screener.simulation.watch import WHOLE_LIMIT, accept_step, first_violation, outside, share_of_limits


@inlined
def _admit(batch: Batch, work: Work, lane: int, row: int) -> None:
    n = len(work.angle)
    work.row[lane], work.steps[lane], work.duration[lane] = row, 0.0, batch.duration_s[row]
    work.nearness[lane] = 0.0
    for i in range(n):
        work.angle[i, lane] = work.trial_angle[i, lane] = batch.angle_rad[row, i]
        work.speed[i, lane] = work.trial_speed[i, lane] = batch.speed_rad_s[row, i]
    if len(batch.fault):
        for part in range(4):
            for i in range(n):
                work.fault[part * n + i, lane] = batch.fault[row, part, i]
    if len(batch.disturbance):
        work.carrier[0, lane], work.carrier[1, lane] = batch.carrier[row, 0], batch.carrier[row, 1]


@inlined
def _retire(batch: Batch, work: Work, outcome: Outcome, lane: int, code: int, time_s: float) -> None:
    row = work.row[lane]
    outcome.code[row], outcome.time_s[row], outcome.nearness[row] = code, time_s, work.nearness[lane]
    for i in range(len(work.angle)):
        batch.angle_rad[row, i], batch.speed_rad_s[row, i] = work.trial_angle[i, lane], work.trial_speed[i, lane]
    work.row[lane], work.duration[lane] = -1, 0.0


@compiled
def _next_knots(system: System, batch: Batch, work: Work) -> None:
    """Point each lane's disturbance along the straight line to its next knot."""
    last = batch.disturbance.shape[1] - 1
    span_s = system.steps_per_round * system.step_s
    for lane in range(LANES):
        row = work.row[lane]
        if row >= 0:
            knot = int(work.steps[lane]) // system.steps_per_round
            for i in range(len(work.angle)):
                start = batch.disturbance[row, min(knot, last), i]
                slope = (batch.disturbance[row, min(knot + 1, last), i] - start) / span_s
                work.disturbance[i, lane], work.disturbance_slope[i, lane] = start - slope * knot * span_s, slope


@inlined
def _prepare_stage(work: Work, stage: int, step_s: Vector) -> None:
    """Add the slopes of the stage before to RK4's sums, and move the trial state to where the next are needed."""
    n = len(work.angle)
    reach = step_s * (0.5 if stage < 2 else 1.0 if stage == 2 else 1 / 6)
    for i in range(n):
        speed, acceleration = load(work.trial_speed, i), load(work.trial_acceleration, i)
        if stage == 0:
            store(work.angle_sum, i, speed)
            store(work.speed_sum, i, acceleration)
        elif stage < 3:
            store(work.angle_sum, i, fma(speed, 2.0, load(work.angle_sum, i)))
            store(work.speed_sum, i, fma(acceleration, 2.0, load(work.speed_sum, i)))
        else:
            speed, acceleration = speed + load(work.angle_sum, i), acceleration + load(work.speed_sum, i)
        store(work.trial_angle, i, fma(reach, speed, load(work.angle, i)))
        store(work.trial_speed, i, fma(reach, acceleration, load(work.speed, i)))


@compiled
def _judge(system: System, batch: Batch, work: Work, outcome: Outcome, lanes: int, step_s: Vector) -> None:
    """Retire those of `lanes` that broke a limit in the step just tried."""
    store(work.spill, 0, step_s)
    for lane in range(LANES):
        if lanes >> lane & 1:
            length = work.spill[0, lane]
            code, fraction, leading, lagging = first_violation(system, work, lane, length)
            if code != HORIZON:
                outcome.machines[work.row[lane], 0], outcome.machines[work.row[lane], 1] = leading, lagging
                _retire(batch, work, outcome, lane, code, work.steps[lane] * system.step_s + fraction * length)


@compiled
def _record(work: Work, outcome: Outcome, lanes: int, ahead: int) -> None:
    for lane in range(LANES):
        step = int(work.steps[lane]) + ahead
        if lanes >> lane & 1 and step < outcome.path.shape[1]:
            for i in range(len(work.angle)):
                outcome.path[work.row[lane], step, 0, i] = work.trial_angle[i, lane]
                outcome.path[work.row[lane], step, 1, i] = work.trial_speed[i, lane]


@inlined
def _step(system: System, batch: Batch, work: Work, outcome: Outcome, lanes: int, step_s: Vector, ahead: int) -> None:
    """Advance by one step. With `ahead` 0, only find the present slopes and test the present state."""
    now_s = load(work.steps, 0) * system.step_s
    for stage in range(0 if ahead else 3, 4):
        if ahead:
            _prepare_stage(work, stage, step_s)
        accelerate(system, batch, work, fma(step_s, 0.5 if stage < 2 else 1.0, now_s))
    if len(outcome.path):
        _record(work, outcome, lanes, ahead)
    share = share_of_limits(system, work, step_s)
    store(work.nearness, 0, larger(load(work.nearness, 0), share))
    doubtful = exceeds(share, WHOLE_LIMIT) & lanes
    if doubtful:
        _judge(system, batch, work, outcome, doubtful, step_s)
    accept_step(work)
    store(work.steps, 0, load(work.steps, 0) + float(ahead))


@inlined
def _retire_finished(system: System, safe: SafeSet, batch: Batch, work: Work, outcome: Outcome) -> None:
    away = outside(safe, work) if len(safe.angle_rad) else -1
    for lane in range(LANES):
        if work.row[lane] >= 0:
            now_s = min(work.steps[lane] * system.step_s, work.duration[lane])
            if not away >> lane & 1:
                _retire(batch, work, outcome, lane, ENTERED, now_s)
            elif now_s == work.duration[lane]:
                _retire(batch, work, outcome, lane, HORIZON, now_s)


@entry_point
def run_batch(system: System, safe: SafeSet, batch: Batch, work: Work, outcome: Outcome) -> None:
    admitted = 0
    while True:
        fresh = busy = 0
        for lane in range(LANES):
            if work.row[lane] < 0 and admitted < len(batch.duration_s):
                _admit(batch, work, lane, admitted)
                admitted += 1
                fresh |= 1 << lane
            busy += work.row[lane] >= 0
        if not busy:
            return
        if len(batch.disturbance):
            _next_knots(system, batch, work)
        # A disturbance's line is redrawn each round, so the slopes are too, whether or not a neighbour is fresh.
        for turn in range(0 if fresh or len(batch.disturbance) else 1, system.steps_per_round + 1):
            left_s = load(work.duration, 0) - load(work.steps, 0) * system.step_s
            step_s = larger(smaller(left_s, system.step_s), 0.0) if turn else splat(0.0)
            lanes = exceeds(step_s, 0.0) if turn else fresh
            if turn and not lanes:
                break
            _step(system, batch, work, outcome, lanes, step_s, min(turn, 1))
        _retire_finished(system, safe, batch, work, outcome)
