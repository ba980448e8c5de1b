"""The rotors' angles and speeds at the end of a step, and their peaks."""

import math

from screener.simulation.detailed.arithmetic import absolute, choose, divide, item
from screener.simulation.detailed.layout import (
    CHANGE,
    FASTEST_CENTRE,
    LATE_CHANGE,
    LEAST_LATE_CHANGE,
    SLOWEST_CENTRE,
    SPEED,
    SPREAD,
    Program,
    Rotors,
    System,
    Work,
)
from screener.simulation.detailed.peaks import greater, note
from screener.simulation.lanes import compiled, fma, larger, load, smaller, splat, store


@compiled
def read_rotors(system: System, program: Program, work: Work, rotors: Rotors) -> None:
    """Fill the trial rotors. A tripped unit stands in at the others' mean, where it cannot break a limit."""
    memory, rates = work.memory, len(program.start)
    count = angle = origin = speed = acceleration = inertia = momentum = splat(0.0)
    for i in range(len(rotors.angle)):
        row, on = 1 + item(program.first_state, i), load(work.running, i)
        count, angle, speed = count + on, fma(load(memory, row), on, angle), fma(load(memory, row + 1), on, speed)
        acceleration = fma(load(memory, row + 1 + rates), on, acceleration)
        origin, weight = fma(on, item(program.start, row - 1), origin), on * item(system.inertia, i)
        inertia, momentum = inertia + weight, fma(load(memory, row + 1), weight, momentum)
    share = divide(1 - 1e-12, count)  # a little short, so that it loses a tie
    low = high = behind = ahead = furthest = splat(-math.inf), splat(-1.0)
    slow, fast, signed = splat(math.inf), splat(-math.inf), splat(0.0)
    for i in range(len(rotors.angle)):
        row, on = 1 + item(program.first_state, i), load(work.running, i)
        own_angle = choose(on, load(memory, row), angle * share)
        own_origin = choose(on, item(program.start, row - 1), origin * share)
        own_speed = choose(on, load(memory, row + 1), speed * share)
        store(rotors.trial_angle, i, own_angle)
        store(rotors.origin, i, own_origin)
        store(rotors.trial_speed, i, own_speed)
        store(rotors.trial_acceleration, i, choose(on, load(memory, row + 1 + rates), acceleration * share))
        low, high = greater(low, own_angle * -1.0, i), greater(high, own_angle, i)
        behind, ahead = greater(behind, own_origin - own_angle, i), greater(ahead, own_angle - own_origin, i)
        slow, fast = smaller(slow, own_speed), larger(fast, own_speed)
        signed = choose(absolute(own_speed) - furthest[0], own_speed, signed)
        furthest = greater(furthest, absolute(own_speed), i)
    store(work.speeds, 0, smaller(load(work.speeds, 0), slow))
    store(work.speeds, 1, larger(load(work.speeds, 1), fast))
    store(work.speeds, 2, speed * share)

    now_s, none, centre = load(work.time_s, 0) + load(work.step_s, 0), splat(-1.0), divide(momentum, inertia)
    note(work.peaks, SPEED, furthest[0], now_s, furthest[1], signed)
    note(work.peaks, SLOWEST_CENTRE, centre * -1.0, now_s, none, none)
    note(work.peaks, FASTEST_CENTRE, centre, now_s, none, none)
    whole, change = load(work.whole, 0), ahead[0] + behind[0]  # `islands.py` notes the angles of a lane that is split
    note(work.peaks, SPREAD, choose(whole, high[0] + low[0], -math.inf), now_s, high[1], low[1])
    note(work.peaks, CHANGE, choose(whole, change, -math.inf), now_s, ahead[1], behind[1])
    late = choose(now_s - load(work.late_s, 0), whole, 0.0)
    note(work.peaks, LATE_CHANGE, choose(late, change, -math.inf), now_s, none, none)
    note(work.peaks, LEAST_LATE_CHANGE, choose(late, change * -1.0, -math.inf), now_s, none, none)
