"""The equilibrium on the sparse network, against Newton's method on the reduced matrix."""

import numpy as np
import pytest

from screener.formats.case import load_grid
from screener.grid.contingency import Outage
from screener.grid.reduction import Reduction
from screener.grid.settling import Settling
from screener.grid.swing import find_equilibrium
from screener.grid.switching import Switching


@pytest.mark.parametrize(
    ("name", "scale", "unsolved"), [("ne39", 1.0, False), ("wscc9", 1.7, True), ("smib", 1.0, True)]
)
def test_every_single_outage_settles_at_the_same_speed(name, scale, unsolved):
    grid = load_grid(name, min_damping=0.1, load_scale=scale)
    switching, reduction = Switching(grid, 1 / grid.machines.impedance_pu), Reduction(grid)
    outages = [Outage(), *(Outage((k,)) for k in range(len(grid.network.branches.circuit)))]
    outages += [Outage(units=(unit,)) for unit in grid.machines.unit.tolist()]
    settling, models = Settling(grid, switching), [reduction.topology(outage).model for outage in outages]
    rests = [model and find_equilibrium(model) for model in models]
    theirs = [rest.speed_rad_s if rest else np.nan for rest in rests]
    np.testing.assert_allclose([settling.speed_rad_s(switching.post_outage(o)) for o in outages], theirs, atol=1e-5)
    assert any(rests) and any(model and not rest for model, rest in zip(models, rests, strict=True)) == unsolved
