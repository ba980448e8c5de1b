"""The modes of the rotor swings that remain late in a run, from the machines' speeds alone.

The speeds are fitted as a sum of damped sinusoids that all machines share, by the matrix pencil method.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from screener.arrays import Complexes, Floats, Ints

SHORTEST_HORIZON_S = 4.0  # in which swings can be told to grow or to die away
_FEWEST_CYCLES = 1.25  # of a mode in the late window, for it to be measured
_SAMPLE_S = 0.05
_FEWEST_SAMPLES = 12
_FASTEST_HZ = 5.0
_GONE_RAD = math.radians(0.02)  # a swing of less, at every machine, has died away
_MINOR = 0.05  # of the largest swing, by speed. Smaller ones cannot be told from that one's distortion
_RESOLVED = 1e-3  # of the strongest component, for one to be fitted
_MOST_POLES = 40
_DEPTH = 0.7  # of the samples, in each lagged copy
_SAME_SHAPE = 0.6  # the squared cosine between two poles' shapes
# Modes with no damping trade energy, so one of them can grow while their sum does not. It wanders by up to a sixth.
_RISE = 1.25  # of the kinetic energy, from the window's first half to its second
_ALONE = 0.95  # of the energy: a mode with so much can have taken little from the others
_GROWTH = 0.01  # 1/s
_STEADY, _STEADY_RAD = 0.001, math.radians(0.5)  # the ratio and size of a swing that grew until it met a limit
_DRIFT_RAD_S = 0.02
_BEAT_S = 5.0  # in a shorter window, the beat of two modes that die away can pass for one that grows


@dataclass(frozen=True)
class Swing:
    """The least damped mode. With a ratio of NaN, none was found."""

    damping_ratio: float = math.nan
    frequency_hz: float = math.nan
    machines: tuple[int, int] = (-1, -1)  # the one that swings furthest, and the one furthest against it
    growing: bool = False


class _Mode(NamedTuple):
    ratio: float
    growth: float  # 1/s
    turn_rad_s: float
    size_rad: float  # at the machine that swings furthest
    energy: float
    machines: tuple[int, int]


def late_window_s(horizon_s: float) -> float:
    """How much of a run's end its damping is measured over; 0 if it is too short."""
    return min(0.7 * horizon_s, 14.0) if horizon_s >= SHORTEST_HORIZON_S else 0.0


def slowest_hz(horizon_s: float) -> float:
    return _FEWEST_CYCLES / late_window_s(horizon_s)


def late_samples(horizon_s: float, step_s: float) -> tuple[int, int]:
    """How many steps apart the speeds are sampled, and how many of the last samples are fitted: 0 in a short run."""
    every = max(1, round(_SAMPLE_S / step_s))
    count = round(late_window_s(horizon_s) / (every * step_s)) + 1
    return every, count if count >= _FEWEST_SAMPLES else 0


def late_swing(speed_rad_s: Floats, sample_s: float, inertia: Floats, island: Ints, damped: bool) -> Swing:
    """From (samples, machines) speeds. An inertia of 0 is an infinite bus, and an island of -1 a tripped unit.

    With `damped`, every machine has some damping of its own, so a swing that lasts is being driven.
    """
    speed = _relative(speed_rad_s, inertia, island)
    energy, modes = speed**2 @ inertia, _modes(speed, sample_s, inertia)
    brief = len(energy) * sample_s < _BEAT_S
    growing = _drifts(speed, energy, modes) or _grows_as_a_whole(energy, modes, brief)
    if not modes:
        return Swing(growing=growing)
    if damped and (_rise(energy) > 1 or not brief):
        growing = growing or any(mode.ratio < _STEADY and mode.size_rad > _least_driven_rad(mode) for mode in modes)
    least = min(modes)
    return Swing(least.ratio, least.turn_rad_s / math.tau, least.machines, growing)


def _least_driven_rad(mode: _Mode) -> float:
    """A small swing that only lasts may be a governor's hunting in its dead band."""
    return 5 * _GONE_RAD if mode.growth > _GROWTH else _STEADY_RAD


def _grows_as_a_whole(energy: Floats, modes: list[_Mode], brief: bool) -> bool:
    whole = sum(mode.energy for mode in modes)
    if whole <= 0.5 * energy.mean():
        return False
    growth = sum(mode.energy * mode.growth for mode in modes) / whole
    alone = max(mode.energy for mode in modes) > _ALONE * max(whole, energy.mean())
    if alone:
        return growth > _GROWTH and _rise(energy) > 1
    return growth > _GROWTH * (3 if brief else 1) and _rise(energy) > _RISE


def _drifts(speed: Floats, energy: Floats, modes: list[_Mode]) -> bool:
    """Whether the rotors are parting ever faster, with no swing."""
    quarters = [part.mean() for part in np.array_split(energy, 4)]
    smooth = sum(mode.energy for mode in modes) <= 0.5 * energy.mean() and (np.diff(quarters) > 0).all()
    return bool(smooth and _rise(energy) > _RISE and np.abs(speed[-1]).max() > _DRIFT_RAD_S)


def growing_swing(speed_rad_s: Floats, sample_s: float, inertia: Floats, island: Ints) -> Swing:
    """For classical machines, whose damping says little of the grid's: a swing only if it grows."""
    if _rise(_relative(speed_rad_s, inertia, island) ** 2 @ inertia) > 1.03:  # far cheaper than the fit
        swing = late_swing(speed_rad_s, sample_s, inertia, island, damped=False)
        if swing.growing:
            return swing
    return Swing()


def _relative(speed_rad_s: Floats, inertia: Floats, island: Ints) -> Floats:
    """Against each island's centre of inertia, or its infinite bus."""
    speed = speed_rad_s * (island >= 0)
    for number in set(island.tolist()) - {-1}:
        if inertia[own := island == number].all():
            speed -= np.outer(speed @ (inertia * own) / inertia[own].sum(), own)
    return speed


def _rise(energy: Floats) -> float:
    taper = np.hanning(half := len(energy) // 2)
    return float(energy[-half:] @ taper / (energy[:half] @ taper + 1e-300))


def _modes(speed: Floats, sample_s: float, inertia: Floats) -> list[_Mode]:
    change = np.diff(speed, axis=0)  # which leaves out a steady drift
    span_s = len(change) * sample_s
    slowest = math.tau * _FEWEST_CYCLES / span_s
    if not np.abs(change).max() > _GONE_RAD * slowest**2 * sample_s:
        return []
    poles = _poles(change)
    rate, powers = np.log(poles).astype(complex) / sample_s, poles ** np.arange(len(change))[:, None]
    powers /= np.linalg.norm(powers, axis=0)
    swings = (rate.imag > slowest) & (rate.imag < math.tau * _FASTEST_HZ)
    shapes = 2 * np.linalg.pinv(powers)[swings] @ change / (rate * (poles - 1))[swings, None]  # of the angles
    families = _families(rate[swings], shapes, span_s)
    modes = [_mode(powers[:, swings][:, members], shapes[members], sample_s, inertia) for members in families]
    least = _MINOR * max((mode.size_rad * mode.turn_rad_s for mode in modes), default=0)
    return [mode for mode in modes if mode.size_rad >= _GONE_RAD and mode.size_rad * mode.turn_rad_s >= least]


def _poles(signals: Floats) -> Complexes:
    """The factors by which the signals' components change from one sample to the next."""
    gram, depth = signals @ signals.T, int(_DEPTH * len(signals))
    lagged = sum(gram[k : k + depth, k : k + depth] for k in range(len(signals) - depth + 1))
    strength, basis = np.linalg.eigh(lagged)
    basis = basis[:, -min(int((strength > _RESOLVED**2 * strength[-1]).sum()), _MOST_POLES, depth // 2) :]
    poles = np.linalg.eigvals(np.linalg.lstsq(basis[:-1], basis[1:], rcond=None)[0]).astype(complex)
    return poles[np.abs(np.log(np.abs(poles) + 1e-300)) < 1]  # the rest only fit the first or last few samples


def _families(rate: Complexes, shapes: Complexes, span_s: float) -> list[list[int]]:
    """A large swing's frequency moves with its size, so it is fitted as several poles with one shape."""
    overlap = np.abs(shapes @ shapes.conj().T)
    square = np.diag(overlap)
    near = np.abs(rate.imag[:, None] - rate.imag) < 1.5 * math.tau / span_s
    alike = near & (overlap**2 > _SAME_SHAPE * np.outer(square, square))
    families: dict[int, list[int]] = {}
    for pole in np.argsort(-square).tolist():
        families.setdefault(next((head for head in families if alike[head, pole]), pole), []).append(pole)
    return list(families.values())


def _mode(powers: Complexes, shapes: Complexes, sample_s: float, inertia: Floats) -> _Mode:
    """One family's growth and frequency, from its envelope and its phase."""
    weighted = powers @ (shapes @ shapes.conj().T)
    square = np.abs((weighted * powers.conj()).sum(axis=1)) + 1e-300
    time_s = np.arange(len(square)) * sample_s
    time_s -= time_s @ square / square.sum()
    growth = float(square * time_s @ np.log(square) / (square @ time_s**2 + 1e-300) / 2)
    turn = float(np.angle((weighted[1:] * powers[:-1].conj()).sum()) / sample_s)
    mixed = (powers.T @ powers.conj()) @ shapes.conj() / len(powers)
    sizes = (shapes * mixed).sum(axis=0).real  # each machine's mean square amplitude
    first = int(sizes.argmax())
    along = (mixed[:, first] @ shapes).real
    machines = first, int(along.argmin()) if along.min() < 0 else -1
    energy = float(sizes @ inertia) * turn**2 / 2
    return _Mode(-growth / math.hypot(growth, turn), growth, turn, math.sqrt(sizes[first]), energy, machines)
