"""Timed sequences and unbalanced faults, in both kernels, against `tests/sequences.py`."""

from dataclasses import replace

import h5py
import numpy as np
import pytest

import screener
from screener.formats.case import load_grid
from screener.report.findings import Findings
from screener.report.plots import swing_figure
from screener.study.plan import make_plan
from tests.judging import engines_of, figures, judge
from tests.sequences import Peer, State, line

GRID = load_grid("wscc9")
V5, V7 = np.abs(GRID.network.buses.voltage_pu[[4, 6]]) ** 2
OUT, BOTH = line(8, 9), line(8, 9) + line(7, 8)
OWN = {"fault_bus": 8, "clearing_time_ms": 83, "trip_branches": "8-9"}
RECLOSE = {"after_ms": 304, "close_branches": "8-9"}

# Each has its rows, where the peer puts the fault, and the states that the rows are meant to say.
SEQUENCES = {
    "near end first": (
        [OWN | {"position": 0.2, "clearing_time_ms": 157}, {"at_ms": 67, "trip_branches": "8-9@8"}],
        {"on": (8, 9), "position": 0.2},
        [State(0, fault="3PH"), State(0.067, OUT[:1], "3PH"), State(0.157, OUT)],
    ),
    "near end stuck": (
        [OWN | {"position": 0.2, "clearing_time_ms": 157}, {"at_ms": 67, "trip_branches": "8-9@9"}],
        {"on": (8, 9), "position": 0.2},
        [State(0, fault="3PH"), State(0.067, OUT[1:], "3PH"), State(0.157, OUT)],
    ),
    "bus fault with one breaker slow": (
        [OWN | {"trip_branches": "8-9 7-8@7"}, {"at_ms": 50, "trip_branches": "8-9@8"}],
        {"on": 8},
        [State(0, fault="3PH"), State(0.05, OUT[:1], "3PH"), State(0.083, (*OUT, (7, 8)), lost=(2,))],
    ),
    "far end first, timed from the near": (
        [
            OWN | {"fault_bus": 9, "position": 0.7, "trip_branches": "8-9@8", "fault_state": "on"},
            {"after_ms": 42, "trip_branches": "8-9@9", "fault_state": "off"},
        ],
        {"on": (9, 8), "position": 0.7},
        [State(0, fault="3PH"), State(0.083, OUT[:1], "3PH"), State(0.125, OUT)],
    ),
    "stuck breaker that takes a unit with it": (
        [
            OWN | {"clearing_time_ms": 141, "trip_branches": "8-9 7-8"},
            {"at_ms": 55, "trip_branches": "8-9@9"},
            {"after_ms": 900, "switch_bus": 5, "load_mw": -60},
        ],
        {"on": (8, 9)},
        [
            State(0, fault="3PH"),
            State(0.055, OUT[1:], "3PH"),
            State(0.141, BOTH, lost=(2,)),
            State(1.041, BOTH, shunts={5: -0.6 / V5}, lost=(2,)),
        ],
    ),
    "one pole stuck": (
        [
            OWN | {"clearing_time_ms": 203, "zero_reactance_pu": 0.05},
            {"at_ms": 55, "trip_branches": "8-9@9", "fault_type": "SLG"},
        ],
        {"on": (8, 9), "zero": lambda _: 0.05j},
        [State(0, fault="3PH"), State(0.055, OUT[1:], "SLG"), State(0.203, OUT)],
    ),
    "reclosing": ([OWN, RECLOSE], {"on": 8}, [State(0, fault="3PH"), State(0.083, OUT), State(0.387)]),
    "reclosing one end onto the fault": (
        [
            OWN | {"position": 0.5},
            RECLOSE | {"close_branches": "8-9@9", "fault_state": "on"},
            {"after_ms": 371, "trip_branches": "8-9", "fault_state": "off"},
        ],
        {"on": (8, 9), "position": 0.5},
        [State(0, fault="3PH"), State(0.083, OUT), State(0.387, OUT[:1], "3PH"), State(0.454, OUT)],
    ),
    "a unit is cut off and comes back": (
        [{"trip_branches": "3-6", "clearing_time_ms": 20}, {"after_ms": 61, "close_branches": "3-6"}],
        {},
        [State(0), State(0.02, line(3, 6)), State(0.081)],
    ),
    "shunts and loads": (
        [
            {"trip_loads": 7, "clearing_time_ms": 33},
            {"after_ms": 200, "switch_bus": 9, "shunt_mvar": 40},
            {"after_ms": 500, "close_loads": 7, "trip_branches": "4-5@5"},
        ],
        {},
        [
            State(0),
            State(0.033, shunts={7: (-1 + 0.35j) / V7}),
            State(0.233, shunts={7: (-1 + 0.35j) / V7, 9: 0.4j}),
            State(0.533, ((5, 4),), shunts={9: 0.4j}),
        ],
    ),
} | {
    kind: (
        [OWN | {"position": 0.3, "fault_type": kind, "z0_z1": 2.5, "fault_resistance_pu": 0.02}],
        {"on": (8, 9), "position": 0.3, "fault_pu": 0.02, "zero": lambda positive: 2.5 * positive},
        [State(0, fault=kind), State(0.083, OUT)],
    )
    for kind in ("SLG", "LL", "LLG")
}


def listing(folder, sequences):
    rows = [row | {"name": name} for name, own in sequences.items() for row in own]
    header = list(dict.fromkeys(column for row in rows for column in row))
    lines = [header, *([str(row.get(column, "")) for column in header] for row in rows)]
    (folder / "events.csv").write_text("\n".join(",".join(f'"{cell}"' for cell in cells) for cells in lines) + "\n")
    return folder / "events.csv"


def study(file, machines="classical", network="wscc9", horizon_s=1.0, **tables):
    contingencies = {"file": file} | tables.pop("contingencies", {})
    grid, simulation = {"network": network, "machines": machines}, {"horizon_s": horizon_s, "step_s": 0.005}
    return {"grid": grid, "contingencies": contingencies, "simulation": simulation} | tables


def chosen(*names):
    return {name: SEQUENCES[name][0] for name in names}


@pytest.mark.parametrize("machines", ["classical", "detailed"])
@pytest.mark.parametrize("name", SEQUENCES)
def test_each_kind_of_sequence_matches_an_independent_simulation(tmp_path, name, machines):
    _, place, states = SEQUENCES[name]
    path = screener.simulate(study(listing(tmp_path, chosen(name)), machines), contingency=name)
    angle_deg, frequency_hz = Peer(GRID, **place).follow(states, path.time_s, as_power=machines == "detailed")
    assert path.time_s[-1] == pytest.approx(states[-1].from_s + 1.0, abs=0.005)
    np.testing.assert_allclose(path.angle_deg, angle_deg, atol=2e-3)
    np.testing.assert_allclose(path.frequency_hz, frequency_hz, atol=1e-4)
    assert [time_s for time_s, _, _ in path.steps] == pytest.approx([state.from_s for state in states])
    if path.verdict == "safe_to_horizon":
        assert path.clearing_time_s + path.decided_at_s == pytest.approx(states[-1].from_s + 1.0)


@pytest.mark.parametrize("machines", ["classical", "detailed"])
def test_a_line_to_ground_fault_against_the_sequence_networks_by_hand(tmp_path, machines):
    """At the high side of smib's plant: j0.45 to its EMF, and j0.5 beside j0.93 to the infinite bus."""
    (tmp_path / "a.csv").write_text(
        "name,fault_bus,fault_type,zero_reactance_pu,fault_reactance_pu,clearing_time_s\na,2,SLG,0.12,0.01,0.1\n"
    )
    path = screener.simulate(
        study(tmp_path / "a.csv", machines, "smib", 0.1) | {"simulation": {"step_s": 1e-4, "horizon_s": 0.01}},
        contingency="a",
    )
    plant, lines = 0.3 + 0.15, 0.5 * 0.93 / (0.5 + 0.93)
    shunt = plant * lines / (plant + lines) + 0.12 + 3 * 0.01  # the negative and zero sequences, in series
    transfer = plant + lines + plant * lines / shunt
    sent = 1.1626 * 0.90081 / transfer * np.sin(np.radians(41.77))
    assert (path.frequency_hz[1, 0] - 60) / 1e-4 == pytest.approx(60 * (0.9 - sent) / (2 * 3.5), rel=1e-3)


@pytest.mark.parametrize("machines", ["classical", "detailed"])
def test_a_prior_outage_is_the_grid_whose_file_lacks_the_line(tmp_path, machines, pytestconfig):
    valley = pytestconfig.rootpath / "configs" / "valley"
    whole = (valley / "valley.raw").read_text()
    (tmp_path / "less.raw").write_text(whole.replace("30,40,'1', 0.006, 0.05, 0.07\n", ""))
    (tmp_path / "a.csv").write_text("name,fault_bus,from_bus,to_bus,out_branches\nb,10,10,20,\na,10,10,30,30-40:1\n")
    grid = {"dynamics": valley / "valley.dyr", "machines": machines}
    tables = study(tmp_path / "a.csv") | {"grid": grid | {"network": valley / "valley.raw"}}
    path = screener.simulate(tables, contingency="a")
    edited = {"grid": grid | {"network": tmp_path / "less.raw"}, "simulation": tables["simulation"]}
    assert path.angle_deg == pytest.approx(screener.simulate(edited, fault_bus=10, trip="10-30").angle_deg, abs=1e-7)
    assert np.abs(path.angle_deg[0] - screener.simulate(tables, contingency="b").angle_deg[0]).max() > 1


def test_a_prior_outage_against_an_independent_power_flow(tmp_path):
    from pypower.api import case9, ppoption, runpf

    case = case9()
    case["gen"] = case["gen"].astype(float)
    case["gen"][:, 5] = 1.04, 1.025, 1.025
    case["branch"][2, 10] = 0  # 5-6
    solved = runpf(case, ppoption(VERBOSE=0, OUT_ALL=0, PF_TOL=1e-11))[0]["bus"]
    (tmp_path / "a.csv").write_text("name,fault_bus,from_bus,to_bus,out_branches\na,8,8,9,5-6\n")
    tables = study(tmp_path / "a.csv", horizon_s=0.3)
    plan = make_plan(screener.load_study(tables))
    grid = plan.grids[plan.point[0]]
    assert grid.network.buses.voltage_pu == pytest.approx(
        solved[:, 7] * np.exp(1j * np.radians(solved[:, 8])), abs=1e-8
    )


def stuck(clearing_s):
    return [State(0, fault="3PH"), State(min(0.067, clearing_s), OUT[1:], "3PH"), State(clearing_s, OUT)]


@pytest.mark.parametrize(("machines", "search"), [("classical", "scan"), ("detailed", "margin")])
def test_the_search_moves_the_own_row_and_those_after_it(tmp_path, scheduler, machines, search):
    names = "near end stuck", "reclosing one end onto the fault"
    tables = study(listing(tmp_path, chosen(*names)), machines, horizon_s=2.5, certificate={"solver": "none"})
    tables["contingencies"]["search"] = search
    table = screener.run(tables, tmp_path / "out.h5", scheduler=scheduler).contingencies()

    def relit(t):
        return [State(0, fault="3PH"), State(t, OUT), State(t + 0.304, OUT[:1], "3PH"), State(t + 0.371, OUT)]

    for name, states, critical_s in zip(names, (stuck, relit), table.cct_s, strict=True):
        for clearing_s, lost in ((critical_s, False), (critical_s + 0.001, True)):
            times_s = np.linspace(0, states(clearing_s)[-1].from_s + 2.5, 2000)
            angle_deg = Peer(GRID, **SEQUENCES[name][1]).follow(states(clearing_s), times_s, machines == "detailed")[0]
            assert (np.ptp(angle_deg, axis=1).max() > 180) == lost
    assert list(table.last_step_s) == [0, 0.371]


def test_a_certificate_starts_at_the_last_step_and_no_time_is_claimed(tmp_path, scheduler):
    mild = {"mild": [OWN | {"clearing_time_ms": 10}, RECLOSE | {"after_ms": 20}], "plain": [{"fault_bus": 8}]}
    # The first fault and its clearing are certified, and the second fault is far too long.
    again = [{"after_ms": 500, "fault_state": "on"}, {"after_ms": 1100, "fault_state": "off"}]
    mild["relit"] = [{"fault_bus": 8, "clearing_time_ms": 10}, *again]
    results = screener.run(study(listing(tmp_path, mild), horizon_s=5.0), tmp_path / "out.h5", scheduler=scheduler)
    table, states = results.contingencies().set_index("name"), results.states()
    assert table.topology.nunique() == 1 and set(table.certificate) == {"ok"}
    assert (states.verdict[0], states.decided_at_s[0]) == ("certified", pytest.approx(0.02))
    assert states.verdict[2] == "angle_violation" and 0.5 < states.decided_at_s[2] < 1.1
    assert table.certified_cct_s.plain > 0.01 and table.proved_cct_s.plain > 0.01
    assert table.loc[["mild", "relit"], ["certified_cct_s", "proved_cct_s", "proved_until_s"]].isna().all(axis=None)
    checked = screener.verify(results)
    assert (checked.faults, checked.safe_rows) == ((), 1) and "1 safe row" in " ".join(checked.unchecked)
    screener.write_report(results, tmp_path / "out.html")
    assert "500 ms after clearing: three-phase fault" in (tmp_path / "out.html").read_text()
    with h5py.File(tmp_path / "out.h5", "r+") as file:
        file["contingencies/certified_cct_s"][0] = 0.005
    assert "no proof covers a sequence" in " ".join(screener.verify(tmp_path / "out.h5").faults)


@pytest.mark.parametrize("machines", ["classical", "detailed"])
def test_monte_carlo_draws_the_clearing_time_and_the_place(tmp_path, scheduler, machines):
    drawn = {
        "samples": 12,
        "clearing_time_s": {"distribution": "uniform", "low": 0.03, "high": 0.5},
        "fault_position": {"distribution": "uniform", "low": 0.0, "high": 1.0},
    }
    tables = study(listing(tmp_path, chosen("near end stuck")), machines, monte_carlo=drawn)
    tables["contingencies"]["critical_clearing_time"] = False
    states = screener.run(tables | {"certificate": {"solver": "none"}}, tmp_path / "o.h5", scheduler=scheduler).states()
    assert set(states.verdict) == {"safe_to_horizon", "angle_violation"}
    for row in states.itertuples():
        times_s = np.linspace(0, row.clearing_time_s + 1, 2000)
        peer = Peer(GRID, (8, 9), row.fault_position)
        lost = np.ptp(peer.follow(stuck(row.clearing_time_s), times_s, machines == "detailed")[0], axis=1) > 180
        ended_s = times_s[lost.argmax() if lost.any() else -1]
        assert row.clearing_time_s + row.decided_at_s == pytest.approx(ended_s, abs=2e-3)


def test_a_scenario_does_not_depend_on_its_neighbours_stages(tmp_path):
    split = [{"trip_branches": "8-9 5-6", "clearing_time_ms": 50}]
    file = listing(tmp_path, chosen(*SEQUENCES) | {"plain": [OWN], "split": split})
    engines = engines_of(study(file, "detailed"))
    together = judge(engines, dict.fromkeys(range(len(engines.plan.contingencies)), range(1)))
    for contingency, judged in together.items():
        alone = judge(engines, {contingency: range(1)})[contingency]
        assert np.array_equal(figures(alone), figures(judged), equal_nan=True) and not judged.error
        assert alone.decided_at_s == judged.decided_at_s


def test_a_voltage_rule_counts_between_the_steps_but_not_while_the_fault_is_on(tmp_path):
    """A reactor holds bus 9 down for 300 ms, and is gone by the last step."""
    reactor = [{"after_ms": ms, "switch_bus": 9, "shunt_mvar": mvar} for ms, mvar in ((100, -600), (400, 600))]
    relit = [{"after_ms": 100, "fault_state": "on"}, {"after_ms": 150, "fault_state": "off"}]
    own = {"fault_bus": 9, "clearing_time_ms": 50}
    file = listing(tmp_path, {"reactor": [own, *reactor], "relit": [own, *relit]})
    low, passing = (
        screener.simulate(
            study(file, "detailed", limits={"voltage": [{"below_pu": 0.7, "for_s": for_s}]}), contingency=name
        )
        for name, for_s in (("reactor", 0.25), ("relit", 0.02))
    )
    assert (low.verdict, low.voltage_bus, low.decided_at_s) == ("voltage_violation", 9, pytest.approx(0.35))
    assert passing.verdict == "safe_to_horizon" and passing.signals["voltage_pu_9"][35] < 0.01


def test_the_plot_marks_each_step(tmp_path):
    name = "reclosing one end onto the fault"
    path = screener.simulate(study(listing(tmp_path, chosen(name))), contingency=name)
    figure = swing_figure(replace(path, culprits=()))
    for axes in figure.axes:
        upright = [line.get_xdata()[0] for line in axes.lines if np.ptp(line.get_xdata()) == 0]
        assert upright == pytest.approx([0.083, 0.387, 0.454])
        assert [(span.get_x(), span.get_x() + span.get_width()) for span in axes.patches] == [
            pytest.approx(span) for span in ((0, 0.083), (0.387, 0.454))
        ]
    assert "2: 8-9 at 9 closes, three-phase fault" in figure.legends[0].get_title().get_text()


# Opening 8-9 and 5-6 leaves machine 1 with 215 MW of load for its 72, and machines 2 and 3 with 100 for their 248.
SPLIT = line(8, 9) + line(5, 6)


def islands(tmp_path, scheduler, rows, **tables):
    tables = study(listing(tmp_path, {"split": rows}), **{"machines": "detailed"} | tables)
    tables["contingencies"]["critical_clearing_time"] = False
    return tables, screener.run(tables, tmp_path / "out.h5", scheduler=scheduler, overwrite=True)


def test_an_island_far_from_nominal_is_a_violation_and_drifting_apart_is_none(tmp_path, scheduler):
    rows = [{"trip_branches": "8-9 5-6", "clearing_time_ms": 50}]
    tables, results = islands(tmp_path, scheduler, rows, horizon_s=2.0)
    path, state = screener.simulate(tables, contingency="split"), results.states().iloc[0]
    angle_deg, frequency_hz = Peer(GRID).follow([State(0), State(0.05, SPLIT)], path.time_s, as_power=True)
    np.testing.assert_allclose(path.angle_deg, angle_deg, atol=2e-3)
    far = int((np.abs(frequency_hz - 60).max(axis=1) > 3).argmax())
    assert np.ptp(angle_deg[far]) > 180 and state.verdict == "frequency_violation"
    assert 0.05 + state.decided_at_s == pytest.approx(path.time_s[far], abs=0.005)
    row = results.contingencies().iloc[0]
    assert row.peak_angle_deg == pytest.approx(np.ptp(angle_deg[0]), abs=0.01)  # before the split
    assert row.highest_frequency_hz == pytest.approx(frequency_hz.max(), abs=0.01)
    assert list(islands(tmp_path, scheduler, rows, machines="classical")[1].states().verdict) == ["islanded"]


def test_islands_that_keep_the_limits_still_need_a_look(tmp_path, scheduler):
    rows = [
        {"trip_branches": "8-9 5-6", "clearing_time_ms": 50},
        {"after_ms": 50, "switch_bus": 7, "load_mw": 150},
        {"after_ms": 50, "trip_loads": 9},
    ]
    _, results = islands(tmp_path, scheduler, rows, horizon_s=3.0)
    (row,) = Findings(results).rows(range(1))
    assert list(results.states().verdict) == ["safe_to_horizon"]
    assert row.status == "needs a look" and "islands" in row.cause
    (curve,) = results.curves()
    assert (
        np.ptp(curve.angle_deg[-1]) > 180
        and max(line.get_ydata()[-1] for line in swing_figure(curve).axes[0].lines[:3]) < 90
    )


def test_machines_of_one_island_must_keep_in_step(tmp_path, scheduler):
    rows = [{"trip_branches": "8-9 5-6", "fault_bus": 8, "clearing_time_ms": 50}]
    _, results = islands(
        tmp_path,
        scheduler,
        [*rows, {"after_ms": 10, "trip_branches": "6-7"}, {"after_ms": 700, "close_branches": "6-7"}],
        limits={"frequency_hz": 10.0},
    )
    state, times_s = results.states().iloc[0], np.linspace(0, 1.75, 1751)
    states = [State(0, fault="3PH"), State(0.05, SPLIT), State(0.06, SPLIT + line(6, 7)), State(0.75, SPLIT)]
    apart = np.ptp(Peer(GRID, 8).follow(states, times_s, as_power=True)[0][:, 1:], axis=1) > 180
    assert state.verdict == "angle_violation" and {state.machine, state.other_machine} == {"2_1", "3_1"}
    assert 0.05 + state.decided_at_s == pytest.approx(times_s[apart.argmax()], abs=1e-3)


def test_the_example_study_is_decided_by_its_voltage_rule_and_held_to_its_damping(tmp_path, scheduler, pytestconfig):
    example = pytestconfig.rootpath / "configs" / "valley" / "sequences.toml"
    results = screener.run(example, tmp_path / "out.h5", scheduler=scheduler)
    table = results.contingencies().set_index("name")
    stuck, mild = table.loc["stuck breaker"], table.loc["stuck breaker on one phase"]
    assert (stuck.voltage_violation, stuck.critical_verdict, stuck["rank"]) == (1, "voltage_violation", 1)
    assert 0.08 < stuck.cct_s < 0.2 and mild.safe_to_horizon == 1 and screener.verify(results).faults == ()
    tables = screener.load_study(example).model_dump(exclude_unset=True)
    tables["limits"]["damping_ratio"] = 1.2 * mild.damping_ratio
    assert screener.simulate(tables, contingency=mild.name).verdict == "damping_violation"
