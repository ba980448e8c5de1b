"""The arrays that the detailed kernel reads and writes. A row is one value for every lane."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from screener.arrays import Floats, Ints

Rows = NDArray[np.int32]

# More ways for a simulation to end, after those of the classical kernel. The last two are no verdict.
VOLTAGE, NUMERICALLY_UNSTABLE, NETWORK_NOT_CONVERGED = 4, 5, 6

DEAD_PU = 1e-3  # a bus that has been cut off from every source has no voltage but rounding, and is not judged

ZERO_ROW = 0  # of the memory; the states follow it, and then their rates


class Tape(NamedTuple):
    """Operations in runs of one kind. Each takes its result's row and its operands' from `rows`, and from `numbers`
    a sum's offset and gains, or each operand's offset and gain."""

    runs: Rows  # (runs, 3) the operation, its number of operands, and how many there are
    rows: Rows
    numbers: Floats


class Program(NamedTuple):
    """The devices' equations. The machines are the first devices, and their first states are angle and speed."""

    sources: Tape  # states to currents
    settling: Tape  # the currents that also depend on the voltages
    rates: Tape
    outputs: Tape  # what only a recording needs
    start: Floats  # (states,)
    smooth: Floats  # (states,) 0 for one that a limit cuts short, or else 1
    first_state: Ints  # (devices + 1,)
    proposed: Rows  # (sources, 2) where the tapes leave each current
    owner: Rows  # (sources,) devices
    start_current: Floats  # (sources, 2)
    direct: int  # so many sources come first, and do not depend on the voltages
    first_current: int  # two rows a source: what the network is given
    first_voltage: int  # two rows a bus
    first_disturbance: int  # one row a machine
    size: int  # rows


class Sweeps(NamedTuple):
    """Sparse triangular factors, as rows of the memory to be formed in turn from weighted sums of others."""

    forward: Rows  # (rows, 2) the row of the real part, and where its entries end
    backward: Rows  # likewise; a first entry is the row's own
    columns: Rows  # (entries,)
    weights: Floats  # (entries, 2)


class System(NamedTuple):
    """The names are those that the classical kernel's limit tests read."""

    pm_over_m: Floats  # (machines,) only its length counts
    step_s: float
    angle_limit_rad: float
    speed_limit_rad_s: float
    island_speed_rad_s: float  # the speed limit once the machines are split
    knot_s: float
    record_every: int  # steps
    record_late: bool  # the record ends with the scenario, and holds none of the `outputs`


class Levels(NamedTuple):
    """The buses whose voltages are watched, each with its checks. A check is one rule at one bus."""

    rows: Rows  # (buses,) of each voltage's real part
    first_check: Ints  # (buses + 1,)
    # (checks, 4) a gain and an offset that make the voltage's square positive beyond the level; the time allowed there;
    # and 1 if the time of one excursion counts towards the next, or else 0
    checks: Floats


class Batch(NamedTuple):
    """Scenarios, each a series of stages. A site is the few buses at which a scenario's network differs."""

    site: Ints  # (scenarios,)
    end_s: Floats  # (scenarios, stages)
    compensation: (
        Floats  # (scenarios, stages, rank, rank, 2) the current drawn at the site, by the intact network's voltage
    )
    perturbation: Floats  # (scenarios, machines, 2) added to the angles and speeds as the last stage begins; or empty
    disturbance: Floats  # (scenarios, knots, machines) a disturbance in the last stage; or empty
    carrier: Floats  # (scenarios, 2)
    cleared: Floats  # (scenarios, stages) 1 where voltages are judged, and 0 while a fault is on
    running: Floats  # (sites, stages, devices) 1 or 0
    split: Ints  # (sites, stages) 1 where the machines are in several islands
    island: Ints  # (sites, stages, machines) each one's there, or -1 if it has tripped; empty if none is split
    first_path: Ints  # (sites + 1,)
    path_bus: Ints  # (entries,)
    path: Floats  # (entries, rank, 4) from the forward sweep to the site's voltages, then from its currents back
    recorded: Rows  # rows of the memory


class Outcome(NamedTuple):
    code: Ints  # (scenarios,)
    time_s: Floats  # (scenarios,) from the start of the first stage
    machines: Ints  # (scenarios, 2); after VOLTAGE, the check and -1
    extremes: Floats  # (scenarios, 4) the widest angle between rotors; the lowest, highest and last mean speed
    record: Floats  # (scenarios, samples, recorded); or empty
    lowest: Floats  # (scenarios, 2) the least square of a watched voltage and its place in `Levels`; or infinity and -1


class Rotors(NamedTuple):
    """(machines, LANES) each, at the start and the end of a step."""

    angle: Floats
    speed: Floats
    acceleration: Floats
    trial_angle: Floats
    trial_speed: Floats
    trial_acceleration: Floats


class Correction(NamedTuple):
    """Each lane's departure from the intact network."""

    path: Floats  # (buses, rank, 4, LANES)
    compensation: Floats  # (rank, rank, 2, LANES)
    site: Floats  # (2, rank, 2, LANES) its voltages, then its currents
    users: Ints  # (buses,) how many lanes' paths hold each
    active: Ints  # (buses + 1,) how many have users, then those


class Clocks(NamedTuple):
    beyond_s: Floats  # (checks, LANES) the time spent beyond the level
    excess: Floats  # (checks, LANES) at the last step: positive beyond the level
    cleared: Floats  # (LANES,) as in `Batch`
    lowest: Floats  # (2, LANES) as in `Outcome`
    latest: Floats  # (2, LANES) by how long the check that is most overdue has run out, and which it is


class Work(NamedTuple):
    memory: Floats  # (size, LANES)
    base: Floats  # (states, LANES) at the start of the step
    slopes: Floats  # (states, LANES) RK4's weighted sum
    running: Floats  # (devices, LANES)
    history: Floats  # (sources, 4, LANES) the last proposal and residual
    extremes: Floats  # (4, LANES)
    step_s: Floats  # (LANES,) as are the rest
    whole: Floats  # 0 once the machines are split, and otherwise 1
    time_s: Floats
    ticks: Ints  # whole steps since the start
    stage: Ints
    rough: Ints  # steps in a row
    row: Ints  # the scenario; -1 if idle
