"""The two loops over a sheet's points, LANES points at a time. Arrays of points are (machines, points)."""

from screener.arrays import Floats
from screener.simulation.forces import sine_cosine
from screener.simulation.lanes import LANES, compiled, entry_point, fma, inlined, larger, load, smaller, splat, store


@inlined
def _phasors(angle: Floats, first: int, stride: int, work: Floats) -> None:
    """Cosines to the first n rows of `work`, and sines to the next n."""
    n = len(angle)
    for i in range(n):
        sine, cosine = sine_cosine(load(angle, first + i * stride))
        store(work, i, cosine)
        store(work, n + i, sine)


@compiled
def forces(coupling: Floats, pm_over_m: Floats, angle: Floats, group: int, work: Floats) -> None:
    """F at one group of points, to the last n of the 3n rows of `work`."""
    n = len(pm_over_m)
    _phasors(angle, group, angle.shape[1] // LANES, work)
    for i in range(n):
        gc = gs = bc = bs = splat(0.0)
        for j in range(n):
            g, b, cosine, sine = coupling[i, j, 0], coupling[i, j, 1], load(work, j), load(work, n + j)
            gc, gs, bc, bs = fma(g, cosine, gc), fma(g, sine, gs), fma(b, cosine, bc), fma(b, sine, bs)
        store(work, 2 * n + i, pm_over_m[i] - fma(load(work, i), gc - bs, load(work, n + i) * (gs + bc)))


@entry_point
def survey(
    coupling: Floats, pm_over_m: Floats, weights: Floats, angle: Floats, claimed: Floats, work: Floats, found: Floats
) -> None:
    """At each point, |weights (F - claimed)|^2 to `found[0]`, and the widest angle between rotors to `found[1]`."""
    n, groups = len(pm_over_m), angle.shape[1] // LANES
    for group in range(groups):
        forces(coupling, pm_over_m, angle, group, work)
        high = low = load(angle, group)
        for i in range(n):
            store(work, i, load(work, 2 * n + i) - load(claimed, i * groups + group))
            here = load(angle, i * groups + group)
            high, low = larger(high, here), smaller(low, here)
        square = splat(0.0)
        for a in range(len(weights)):
            part = splat(0.0)
            for i in range(n):
                part = fma(weights[a, i], load(work, i), part)
            square = fma(part, part, square)
        store(found, group, square)
        store(found, groups + group, high - low)


@compiled
def _product(work: Floats, left: int, right: int, out: int) -> None:
    """work[out] = work[left] work[right]', two rows by two. One that is symmetric takes half the sums."""
    size = work.shape[1]
    a, b, c = left * size * size, right * size * size, out * size * size
    for half_i in range(size // 2):
        for half_j in range(half_i + 1 if left == right else size // 2):
            i, j = 2 * half_i, 2 * half_j
            s00 = s01 = s10 = s11 = splat(0.0)
            for k in range(size):
                a0, a1 = load(work, a + i * size + k), load(work, a + (i + 1) * size + k)
                b0, b1 = load(work, b + j * size + k), load(work, b + (j + 1) * size + k)
                s00, s01, s10, s11 = fma(a0, b0, s00), fma(a0, b1, s01), fma(a1, b0, s10), fma(a1, b1, s11)
            at, mirror = c + i * size + j, c + j * size + i
            store(work, at, s00)
            store(work, at + 1, s01)
            store(work, at + size, s10)
            store(work, at + size + 1, s11)
            if left == right:
                store(work, mirror, s00)
                store(work, mirror + 1, s10)
                store(work, mirror + size, s01)
                store(work, mirror + size + 1, s11)


@entry_point
def mismatch(coupling: Floats, angle: Floats, phasors: Floats, work: Floats, found: Floats) -> None:
    """At each point, the sum of the eighth powers of the singular values of X = work[0] K work[1]' + work[2].

    `work` is (6, size, size, LANES), padded with zeros to an even size. K, the derivative of F, is built in work[3].
    """
    n, size, groups = len(angle), work.shape[1], angle.shape[1] // LANES
    block = size * size
    for group in range(groups):
        _phasors(angle, group, groups, phasors)
        for i in range(n):
            cosine, sine, total = load(phasors, i), load(phasors, n + i), splat(0.0)
            for j in range(n):
                cos_z = fma(cosine, load(phasors, j), sine * load(phasors, n + j))
                sin_z = sine * load(phasors, j) - cosine * load(phasors, n + j)
                entry = coupling[i, j, 1] * cos_z - coupling[i, j, 0] * sin_z
                store(work, 3 * block + i * size + j, entry)
                total = total - entry
            store(work, 3 * block + i * size + i, total)
        for left, right, out in ((1, 3, 4), (0, 4, 5), (5, 5, 4), (4, 4, 5)):
            _product(work, left, right, out)
            if left == 0:
                for k in range(block):
                    store(work, 5 * block + k, load(work, 5 * block + k) + load(work, 2 * block + k))
        power = splat(0.0)
        for k in range(block):
            power = fma(load(work, 5 * block + k), load(work, 5 * block + k), power)
        store(found, group, power)
