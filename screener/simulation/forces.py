"""The right-hand side of the swing equations, for all lanes at once.

With c = cos(angle) and s = sin(angle), the electrical term is c Re(I) + s Im(I) for I = (G + jB)(c + js). Gauss's
identity gives I from three real products: Re = G(c + s) - (G + B)s and Im = G(c + s) + (B - G)c.
"""

from screener.arrays import Floats
from screener.simulation.lanes import LANES, Vector, compiled, fma, inlined, load, nearest, splat, store
from screener.simulation.layout import Batch, System, Work
from screener.simulation.trig import HALF_COSINE, HALF_SINE, TURN

Sums = tuple[Vector, Vector, Vector]


@inlined
def sine_cosine(angle: Vector) -> tuple[Vector, Vector]:
    reduced = fma(nearest(angle * (1 / TURN)), -TURN, angle)
    square = reduced * reduced
    sine, cosine = splat(HALF_SINE[0]), splat(HALF_COSINE[0])
    for coefficient in HALF_SINE[1:]:
        sine = fma(sine, square, coefficient)
    for coefficient in HALF_COSINE[1:]:
        cosine = fma(cosine, square, coefficient)
    sine = sine * reduced
    twice = sine + sine
    return twice * cosine, fma(twice, sine * -1.0, 1.0)


@inlined
def _accumulate(sums: Sums, matrix: Floats, i: int, j: int, inputs: Sums) -> Sums:
    return (
        fma(matrix[i, j, 0], inputs[0], sums[0]),
        fma(matrix[i, j, 1], inputs[1], sums[1]),
        fma(matrix[i, j, 2], inputs[2], sums[2]),
    )


@inlined
def _put(work: Work, i: int, sums: Sums) -> None:
    store(work.real, i, sums[0] - sums[1])
    store(work.imaginary, i, sums[0] + sums[2])


@inlined
def _couple(matrix: Floats, work: Work) -> None:
    """I for every lane, four rows at a time so that each input is loaded once for twelve multiply-adds."""
    n = len(matrix)
    zeros = (splat(0.0), splat(0.0), splat(0.0))
    for block in range(n // 4):
        i = 4 * block
        first = second = third = fourth = zeros
        for j in range(n):
            inputs = (load(work.both, j), load(work.sine, j), load(work.cosine, j))
            first = _accumulate(first, matrix, i, j, inputs)
            second = _accumulate(second, matrix, i + 1, j, inputs)
            third = _accumulate(third, matrix, i + 2, j, inputs)
            fourth = _accumulate(fourth, matrix, i + 3, j, inputs)
        _put(work, i, first)
        _put(work, i + 1, second)
        _put(work, i + 2, third)
        _put(work, i + 3, fourth)
    for i in range(n - n % 4, n):
        sums = zeros
        for j in range(n):
            sums = _accumulate(sums, matrix, i, j, (load(work.both, j), load(work.sine, j), load(work.cosine, j)))
        _put(work, i, sums)


@inlined
def _accumulate_lane(sums: Sums, column: Sums, work: Work, j: int, lane: int) -> Sums:
    return (
        fma(column[0], work.both[j, lane], sums[0]),
        fma(column[1], work.sine[j, lane], sums[1]),
        fma(column[2], work.cosine[j, lane], sums[2]),
    )


@inlined
def _put_lane(work: Work, group: int, lane: int, sums: Sums) -> None:
    store(work.spill, 0, sums[0] - sums[1])
    store(work.spill, 1, sums[0] + sums[2])
    for k in range(min(LANES, len(work.real) - group * LANES)):
        work.real[group * LANES + k, lane] = work.spill[0, k]
        work.imaginary[group * LANES + k, lane] = work.spill[1, k]


@compiled
def couple_few(matrix: Floats, work: Work, one: int, other: int) -> None:
    """I for two lanes, with machines along the vector. The sums run in `_couple`'s order, so the bits are the same."""
    n = len(work.real)
    for group in range(len(matrix)):
        first = second = (splat(0.0), splat(0.0), splat(0.0))
        for j in range(n):
            g, b = load(matrix, 2 * (group * n + j)), load(matrix, 2 * (group * n + j) + 1)
            column = (g, g + b, b - g)
            first = _accumulate_lane(first, column, work, j, one)
            second = _accumulate_lane(second, column, work, j, other)
        _put_lane(work, group, one, first)
        _put_lane(work, group, other, second)


@inlined
def _couple_if_few(matrix: Floats, work: Work) -> bool:
    """Skip the idle lanes where they are most of them, as on a large grid with two states to a topology."""
    if not len(matrix):
        return False
    busy = 0
    for lane in range(LANES):
        busy += work.row[lane] >= 0
    if 2 * busy > LANES:
        return False
    waiting = -1
    for lane in range(LANES):
        if work.row[lane] >= 0:
            busy -= 1
            if waiting >= 0 or not busy:
                couple_few(matrix, work, waiting if waiting >= 0 else lane, lane)
                waiting = -1
            else:
                waiting = lane
    return True


@inlined
def _add_fault(work: Work) -> None:
    """Add a (b' exp(j angle)) to I, with each lane's own a and b."""
    n = len(work.real)
    real = imaginary = splat(0.0)
    for j in range(n):
        cosine, sine = load(work.cosine, j), load(work.sine, j)
        b_real, b_imaginary = load(work.fault, 2 * n + j), load(work.fault, 3 * n + j)
        real = real + b_real * cosine - b_imaginary * sine
        imaginary = imaginary + b_real * sine + b_imaginary * cosine
    for i in range(n):
        a_real, a_imaginary = load(work.fault, i), load(work.fault, n + i)
        store(work.real, i, load(work.real, i) + a_real * real - a_imaginary * imaginary)
        store(work.imaginary, i, load(work.imaginary, i) + a_real * imaginary + a_imaginary * real)


@inlined
def accelerate(system: System, batch: Batch, work: Work, time_s: Vector) -> None:
    """Fill `trial_acceleration` from `trial_angle` and `trial_speed`."""
    n = len(system.pm_over_m)
    for i in range(n):
        sine, cosine = sine_cosine(load(work.trial_angle, i))
        store(work.sine, i, sine)
        store(work.cosine, i, cosine)
        store(work.both, i, cosine + sine)
    if not _couple_if_few(system.by_column, work):
        _couple(system.by_row, work)
    if len(batch.fault):
        _add_fault(work)
    for i in range(n):
        electrical = fma(load(work.cosine, i), load(work.real, i), load(work.sine, i) * load(work.imaginary, i))
        mechanical = fma(load(work.trial_speed, i), -system.d_over_m[i], system.pm_over_m[i])
        store(work.trial_acceleration, i, mechanical - electrical)
    if len(batch.disturbance):
        carrier = sine_cosine(fma(load(work.carrier, 0), time_s, load(work.carrier, 1)))[1]
        for i in range(n):
            disturbance = fma(load(work.disturbance_slope, i), time_s, load(work.disturbance, i))
            store(work.trial_acceleration, i, fma(disturbance, carrier, load(work.trial_acceleration, i)))
