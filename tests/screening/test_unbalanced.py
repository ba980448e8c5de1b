"""The negative-sequence network is passive, whatever generates beside the machines."""

import numpy as np
import pytest

import screener
from screener.engines.pool import Engines
from screener.screening.replay import replay
from screener.study.kernel_choice import EngineKind
from screener.study.plan import make_plan

RAW = """0,100,33,0,0,60
a machine and an infinite bus, with 60 MW that has no machine

1,'G',20,2,1,1,1,1,0
2,'HV',230,1,1,1,1,1,0
3,'INF',230,3,1,1,1,1,0
4,'U',20,2,1,1,1,1,0
0 / bus
{load}0 / load
0 / shunt
1,'1',-100,0,999,-999,1.02,0,100,0,0.22,0,0,1,1
3,'1',0,0,9999,-9999,1.0,0,100,0,0.0001,0,0,1,1
{unit}0 / gen
1,2,'1',0,0.12,0
2,3,'1',0,0.6,0
2,3,'2',0,0.6,0
4,2,'1',0,0.06,0
0 / branch
0 / trf
Q
"""
SOURCES = {
    "netted unit": {"load": "", "unit": "4,'1',60,0,999,-999,1.0,0,70,0,9999,0,0,1,1\n"},
    "negative load": {"load": "4,'1',1,1,1,-60,10\n", "unit": ""},
}
Z2 = 1 / (1 / (0.22 + 0.12) + 1 / (0.6 / 2 + 0.0001))  # the machine's side and the infinite bus's, in parallel
Z0 = 2 * Z2 + 3e-4  # with three times the fault's own reactance
SHUNTS = {"LL": Z2 + 1e-4, "SLG": Z2 + Z0, "LLG": Z2 * Z0 / (Z2 + Z0)}


@pytest.mark.parametrize("kernel", [EngineKind.REDUCED, EngineKind.SPARSE_CLASSICAL])
@pytest.mark.parametrize("source", SOURCES)
def test_an_unbalanced_fault_is_the_shunt_of_the_passive_network(tmp_path, source, kernel):
    (tmp_path / "grid.raw").write_text(RAW.format(**SOURCES[source]))
    (tmp_path / "grid.dyr").write_text("1 'GENCLS' 1 4 0 /\n3 'GENCLS' 1 0 0 /\n")
    rows = ["name,fault_bus,from_bus,to_bus,circuit,fault_type,z0_z1,fault_reactance_pu"]
    for kind, shunt in SHUNTS.items():
        rows += [f"{kind},2,2,3,2,{kind},{'' if kind == 'LL' else 2},", f"{kind} by hand,2,2,3,2,3PH,,{shunt!r}"]
    (tmp_path / "list.csv").write_text("\n".join(rows))
    study = {
        "grid": {"network": str(tmp_path / "grid.raw"), "dynamics": str(tmp_path / "grid.dyr")},
        "contingencies": {"file": str(tmp_path / "list.csv"), "clearing_times_s": [0.15]},
        "simulation": {"horizon_s": 1.0},
    }
    engines = Engines(plan := make_plan(screener.load_study(study)))
    paths = [replay(engines.of(row, kernel), plan.scenario(row, 0)) for row in range(6)]
    for typed, by_hand in zip(paths[::2], paths[1::2], strict=True):
        assert np.ptp(by_hand.angle_deg[:, 0]) > 10
        assert typed.angle_deg[-1] == pytest.approx(by_hand.angle_deg[-1], abs=0.01)
