"""The public grids that take much of their power from inverters."""

import numpy as np
import pandas as pd
import pytest

import screener
from screener.criteria.verdicts import Verdict
from screener.engines.sparse.flat_run import starting_notes
from screener.grid.assumptions import Kind
from screener.grid.contingency import Contingency, Outage
from screener.models.devices import DeviceKind
from screener.screening.topology import study_topology
from screener.simulation.detailed.integrator import Recording
from screener.study.batch import ScenarioBatch
from tests.judging import engines_of, figures, judge
from tests.screening.detailed.test_public_grids import PAIRS


def engines_on(shared, name, dyr=None, **tables):
    grid = {"network": shared / "cases" / PAIRS[name], "dynamics": dyr or shared / "cases" / name}
    tables = {"simulation": {"horizon_s": 1.5}} | tables
    return engines_of({"grid": grid | {"machines": "detailed"}} | tables)


def inverters(system):
    return system.model.devices.rows(DeviceKind.INVERTER)


def netted(engines):
    notes = (*engines.plan.assumptions, *starting_notes(engines.at(0).system))
    assert not [note for note in notes if note.kind is Kind.UNSTABLE]
    return [note.text for note in notes if note.kind is Kind.NETTED]


@pytest.fixture
def dyr(shared, tmp_path):
    """By name. The record of wecc240 that lacks its last line is given that of the next one of its model."""
    lines = (shared / "cases" / "wecc240.dyr").read_text().splitlines()
    following = next(k for k in range(1111, len(lines)) if "REGCA1" in lines[k])
    lines.insert(1113, lines[following + 3])
    (tmp_path / "mended.dyr").write_text("\n".join(lines))
    return {"wecc240.dyr": tmp_path / "mended.dyr"}.get


@pytest.mark.parametrize(("name", "count"), [("hawaii40.dyr", 9), ("wecc240.dyr", 37)])
def test_no_inverter_is_netted_and_each_rests_at_its_power_flow(shared, dyr, name, count):
    engines = engines_on(shared, name, dyr(name))
    system, network = engines.at(0).system, engines.plan.grids[0].network
    assert netted(engines) == [] and len(inverters(system)) == count
    outputs = system.model.compiled.outputs
    rows = np.concatenate([outputs[key][-count:] for key in ("power_mw", "reactive_mvar")])
    runs = system.runs(ScenarioBatch(Contingency("rest", None, Outage()), np.zeros(1)))
    record = system.integrator.run([runs], None, Recording(rows, 10, 15)).record[0]
    wanted = network.units.power_pu[inverters(system)] * network.base_mva
    assert np.abs(record - np.concatenate([wanted.real, wanted.imag])).max() < 1e-4


def test_the_unit_with_the_damaged_record_alone_is_netted(shared):
    engines = engines_on(shared, "wecc240.dyr")
    (said,) = netted(engines)
    assert "1 unit, 745.0 MW (3433_S)" in said and "wecc240.dyr, line 1111" in said
    assert len(inverters(engines.at(0).system)) == 36


@pytest.mark.parametrize("name", ["hawaii40.dyr", "wecc240.dyr"])
def test_faults_at_the_inverters_own_buses_are_solved_whatever_shares_the_lanes(shared, dyr, name):
    engines = engines_on(shared, name, dyr(name), contingencies={"clearing_times_s": [0.2]})
    system, plan = engines.at(0).system, engines.plan
    buses = plan.grids[0].network.units.bus[inverters(system)]
    close = [
        k
        for k, c in enumerate(plan.contingencies)
        if c.fault.bus in buses and system.switching.by_island(c.outage).change is not None
    ]
    together = judge(engines, dict.fromkeys(close, range(1)))
    assert len(close) > 5 and all(found.verdict != Verdict.ERROR for found in together.values())
    assert np.array_equal(
        figures(judge(engines, {close[-1]: range(1)})[close[-1]]), figures(together[close[-1]]), equal_nan=True
    )


def test_an_inverter_that_is_cut_off_is_lost_as_one_that_is_tripped(shared, tmp_path, no_flat_run):
    (tmp_path / "events.csv").write_text(
        "name,trip_branches,trip_generators,clearing_time_s\nopen,2503-2533,,0.1\ntrip,,2533,0.1\n"
    )
    engines = engines_on(shared, "wecc240.dyr", contingencies={"file": tmp_path / "events.csv"})
    opened, tripped = (screener.simulate(engines.plan.study, contingency=name) for name in ("open", "trip"))
    for path in (opened, tripped):
        power = path.signals["power_mw_2533_S"]
        assert power[:10] == pytest.approx(1899) and np.isnan(power[10:]).all() and path.frequency_hz[-1].mean() < 59.99
    assert np.abs(opened.frequency_hz - tripped.frequency_hz).max() < 1e-6
    record = study_topology(engines, engines.plan.topology[0]).post_outage
    assert record.lost_mw == pytest.approx(1899) and "1899.0 MW of inverter generation" in record.note


def test_the_plants_hold_their_power_as_in_the_trace_of_several_units(shared, tmp_path):
    """Its checked error is the machines'. With flows on the system's base, the inverter is out by 0.39 MW."""
    folder = shared / "traces" / "multigen_unit_trip"
    (tmp_path / "event.csv").write_text("name,trip_generators,clearing_time_s\nevent,102_SW,0\n")
    theirs = pd.read_csv(folder / "trace.csv").query("0 < time_s < 3")
    study = {
        "grid": {"network": folder / "grid.raw", "dynamics": folder / "machines.dyr", "machines": "detailed"},
        "contingencies": {"file": tmp_path / "event.csv"},
        "simulation": {"step_s": 0.002, "horizon_s": 3},
    }
    path = screener.simulate(study, contingency="event")
    for column, within in (("power_mw_102_S", 0.02), ("reactive_mvar_102_S", 0.002)):
        assert np.abs(np.interp(theirs.time_s, path.time_s, path.signals[column]) - theirs[column]).max() < within


def test_a_classical_study_nets_inverters_and_its_cross_check_simulates_them(shared, tmp_path, scheduler):
    """The machines are classical in both, and the inverters give no power for seconds after a dip."""
    records = []
    for line in (shared / "cases" / "hawaii40.dyr").read_text().splitlines():
        bus, model, id_, *constants = line.split()
        if model == "'GENROU'":
            records.append(f"{bus} 'GENCLS' {id_} {constants[4]} 2 /")
        elif model == "'REGCA1'":
            records.append(" ".join([bus, model, id_, *constants[:2], "0.01", *constants[3:]]))
    (tmp_path / "slow.dyr").write_text("\n".join(records))
    (tmp_path / "faults.csv").write_text("fault_bus,clearing_time_s\n25,0.08\n")
    study = {
        "grid": {"network": shared / "cases" / "hawaii40.raw", "dynamics": tmp_path / "slow.dyr"},
        "contingencies": {"file": tmp_path / "faults.csv"},
        "limits": {"frequency_hz": 1.0},
        "certificate": {"solver": "none"},
        "simulation": {"horizon_s": 3},
    }
    results = screener.run(study, tmp_path / "out.h5", scheduler=scheduler)
    (row,) = results.contingencies().itertuples()
    assert (row.safe_to_horizon, row.detailed_verdict) == (1, "frequency_violation")
    assert any("Netted with load: 9 inverter units" in note for note in results.assumptions)
