"""The angle limit of a grid whose rotors are far apart before any fault."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress

import numpy as np

from screener.criteria.angle import CHANGE_KEY, POLE_SLIP_DEG
from screener.criteria.catalogue import LimitOptions
from screener.errors import InputError
from screener.grid.assumptions import Kind, Notes
from screener.grid.network import Grid
from screener.grid.reduction import classical_emf_pu, unwrapped
from screener.models.assembly import DetailedModel
from screener.study.file import Study

WIDE_DEG = 120.0
_WORTH_A_LOOK_DEG = 45.0  # of classical machines. Detailed ones are then rarely wide, and costly to start


def classical_spread_deg(grid: Grid) -> float:
    return math.degrees(np.ptp(unwrapped(np.angle(classical_emf_pu(grid)))))


def detailed_spread_deg(grid: Grid, model: DetailedModel) -> float:
    program = model.compiled.program
    return math.degrees(np.ptp(program.start[program.first_state[: len(grid.machines.unit)]]))


def widest_spread_deg(grids: Sequence[Grid], detailed: Callable[[Grid], DetailedModel | None]) -> float:
    """Before any fault, with classical machines and with any detailed models that will be run."""
    widest = 0.0
    for grid in grids:
        widest = max(widest, own := classical_spread_deg(grid))
        with suppress(InputError):  # those models' own start will say why
            if own > _WORTH_A_LOOK_DEG and (model := detailed(grid)):
                widest = max(widest, detailed_spread_deg(grid, model))
    return widest


def with_fitting_angle_limit(study: Study, spread_deg: float, notes: Notes) -> Study:
    """A grid that starts past the default limit is held to the change of angle instead."""
    limit_deg, apart = study.limits.angle_deg, f"The rotors are up to {spread_deg:.0f} degrees apart before any fault"
    if limit_deg is None or spread_deg <= min(WIDE_DEG, limit_deg):
        return study
    if spread_deg < limit_deg:
        advice = f"limits.{CHANGE_KEY} judges the change from that instead"
        room = f"which leaves {limit_deg - spread_deg:.0f} to the angle limit"
        notes.warn(f"{apart}, {room}, so a stable swing may break it; {advice}.", Kind.WIDE)
        return study
    if limit_deg != POLE_SLIP_DEG:
        notes.warn(f"{apart}, so every scenario breaks limits.angle_deg; use limits.{CHANGE_KEY}.", Kind.WIDE)
        return study
    change_deg = study.limits.angle_change_deg or POLE_SLIP_DEG
    used = f"so their change from that is judged instead, as with limits.{CHANGE_KEY} = {change_deg:g}"
    notes.warn(f"{apart}, which is past the default limit, {used}.", Kind.WIDE)
    limits = LimitOptions.model_validate(dict(study.limits) | {"angle_deg": None, CHANGE_KEY: change_deg})
    return study.model_copy(update={"limits": limits})
