"""V for batches of states, in JAX. The set is an argument, so one compiled function serves all topologies of a size."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from screener.arrays import Floats
from screener.simulation.layout import SafeSet
from screener.simulation.trig import HALF_COSINE, HALF_SINE, TURN


def _sine_cosine(angle: Any) -> tuple[Any, Any]:
    reduced = angle - TURN * jnp.rint(angle / TURN)
    square = reduced * reduced
    sine, cosine = HALF_SINE[0], HALF_COSINE[0]
    for coefficient in HALF_SINE[1:]:
        sine = sine * square + coefficient
    for coefficient in HALF_COSINE[1:]:
        cosine = cosine * square + coefficient
    sine = sine * reduced
    return 2 * sine * cosine, 2 * sine * sine


@jax.jit
def _ratios(tables: tuple[Any, ...], angle: Any, speed: Any) -> Any:
    """Sums over pairs are quadratic forms in the machines' own sines s and versines v = 1 - cos.

    sin z = s_i (1 - v_j) - (1 - v_i) s_j and 1 - cos z = v_i + v_j - v_i v_j - s_i s_j. States lie along the last axis.
    """
    rest, offset, reference, quadratic, skew, even, scale = tables
    deviation = angle.T - rest[:, None]
    deviation = deviation - deviation[reference]
    x = jnp.concatenate([deviation, speed.T - offset])
    sine, versine = _sine_cosine(deviation)
    n, odd_sum, even_sum = len(rest), skew.sum(axis=1)[:, None], even.sum(axis=1)[:, None]
    terms = odd_sum * (deviation - sine) + sine * (skew @ versine + even @ sine / 2)
    terms += versine * (even @ versine / 2 - even_sum)
    square = x * (quadratic @ x)
    value = (terms + square[:n] + square[n:]).sum(axis=0)
    stretch = ((deviation[:, None] - deviation) * scale[..., None]).max(axis=(0, 1))
    return jnp.where(stretch > 1, jnp.maximum(value, stretch**2), value)


def lyapunov_ratio(safe: SafeSet, angle_rad: Floats, speed_rad_s: Floats) -> Floats:
    """V over the level, for (states, machines) arrays. It is at most 1 exactly in the set.

    Outside the box V means nothing and may be small, so there the ratio is at least the square of how far z has gone.
    """
    count, n = angle_rad.shape
    cubic, quartic = np.triu(safe.cubic, 1), np.triu(safe.quartic, 1)
    even = quartic + quartic.T
    quadratic = safe.quadratic.copy()
    quadratic[:n, :n] += (np.diag(even.sum(axis=1)) - even) / 2
    scale = np.triu(1 / safe.high, 1) - np.triu(1 / safe.low, 1).T
    tables = (safe.angle_rad, safe.speed_rad_s, safe.reference, quadratic, cubic - cubic.T, even, scale)
    # Every batch has one size, which keeps its arrays in cache and avoids recompiling.
    size = max(64, 2 ** int(np.log2(16384 / n)))
    ratios = np.empty(count)
    # Float64 on the CPU, whatever the calling program has chosen for its own use of JAX.
    with jax.enable_x64(True), jax.default_device(jax.devices("cpu")[0]):
        tables = jax.device_put(tables)
        for start in range(0, count, size):
            angle, speed = angle_rad[start : start + size], speed_rad_s[start : start + size]
            used = len(angle)
            if used < size:
                angle, speed = (np.vstack([a, np.zeros((size - used, n))]) for a in (angle, speed))
            ratios[start : start + used] = np.asarray(_ratios(tables, angle, speed))[:used]
    return ratios
