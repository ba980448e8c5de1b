"""A program and a script written against the second release: every name, argument and flag that it added."""

import inspect
import math
from pathlib import Path

import pandas as pd
import pytest

import screener

KEYWORDS = {
    "run": "patience_s=3600.0 work_folder=None",
    "simulate": "voltage_buses=()",
    "inspect": "machines='classical'",
    "write_starter_study": "machines=None",
}
TRAJECTORY = (
    "signals detailed faulted steps islands split_at_s voltage_bus voltage_rule voltage_levels_pu damping_ratio "
    "mode_hz swings_grow damping_limit"
)


def test_arguments_keep_their_names_order_and_defaults():
    for name, keywords in KEYWORDS.items():
        parameters = inspect.signature(getattr(screener, name)).parameters.values()
        assert set(keywords.split()) <= {f"{p.name}={p.default!r}" for p in parameters}
    assert list(inspect.signature(screener.Trajectory).parameters)[12:25] == TRAJECTORY.split()
    assert (screener.Verdict.VOLTAGE_VIOLATION, screener.Verdict.DAMPING_VIOLATION) == (7, 8)


def test_a_detailed_trajectory(inputs):
    path = screener.simulate("criteria.toml", contingency="close", sample=2, voltage_buses=[30])
    assert (path.detailed, path.faulted, path.steps, path.islands, path.split_at_s) == (True, True, (), {}, None)
    assert (path.verdict, path.damping_limit, path.swings_grow) == ("voltage_violation", 0.08, False)
    path = screener.simulate("criteria.toml", contingency="close", sample=1)
    rule = "above 1.1 pu for over 0.5 s in all"
    assert (path.voltage_bus, path.voltage_rule, path.voltage_levels_pu) == (1, rule, {rule: 1.1})
    path = screener.simulate("criteria.toml", contingency="mild")
    assert (path.damping_ratio, path.mode_hz) == pytest.approx((0.1183, 1.1297), abs=1e-3)
    screener.export_trajectory(path, "path.csv")
    quantities = ("field_pu_1_1", "mechanical_mw_1_1", "power_mw_1_1", "reactive_mvar_1_1", "voltage_pu_30")
    assert list(pd.read_csv("path.csv").loc[50, list(quantities)]) == pytest.approx(
        (1.0558, 150.081, 146.795, 15.7344, 1.01209), rel=1e-4
    )
    assert set(quantities) <= set(path.signals)


def test_a_sequence_and_islands(inputs):
    path = screener.simulate("events.toml", contingency="reclosing")
    assert [(round(time_s, 6), on) for time_s, _, on in path.steps] == [
        (0, True),
        (0.08, False),
        (0.68, True),
        (0.76, False),
    ]
    path = screener.simulate("events.toml", contingency="islands")
    assert (path.faulted, path.islands, path.split_at_s) == (False, {"1_1": 0, "1_2": 0, "2_1": 1}, 0.083)
    assert not math.isnan(path.frequency_hz[-1, 0])


def test_inspecting_and_starting_a_study(inputs):
    found = screener.inspect("events.toml")
    assert [line.partition(":")[0] for line in found.contingencies][:2] == ["stuck breaker", "zone 2"]
    assert "GENSAL" in str(screener.inspect("valley.raw", Path("valley.dyr"), machines="detailed"))
    screener.write_starter_study("valley.raw", "new.toml", dynamics=Path("valley.dyr"), machines="classical")
    assert screener.load_study("new.toml").grid.machines == "classical"


def test_the_results_of_proofs(inputs, scheduler):
    Path("work").mkdir()
    results = screener.run("checked.toml", "out.h5", scheduler=scheduler, patience_s=600, work_folder="work")
    assert results.withdrawn_times == 0 and results.format_version >= 2
    found = screener.verify(results)
    assert (found.faults, found.proved_times, found.safe_rows, found.unchecked) == ((), 2, 6, ())
    speeds = screener.screen_states(results.certificate("close"), [[0.0] * 3], [[0.0] * 3])
    assert speeds.voltage.tolist() == [[-1, -1]]


def test_the_flags(inputs, scheduler, command):
    def said(arguments):
        status, out, errors = command(*arguments.split())
        assert status == 0, errors
        return out

    grid = "valley.raw --dynamics valley.dyr --machines detailed"
    said(f"simulate {grid} --fault-bus DAM --trip DAM-TOWN --voltage-bus 30 --voltage-bus 40 -o path.csv")
    assert pd.read_csv("path.csv").voltage_pu_40[50] == pytest.approx(0.96952, abs=1e-4)
    assert "GENSAL" in said(f"inspect {grid}") and "stuck breaker" in said("inspect events.toml")
    said(f"init {grid}")
    assert screener.load_study("study.toml").grid.machines == "detailed"
    Path("work").mkdir()
    said(f"run undrawn.toml --machines DETAILED --scheduler {scheduler} --patience-s 600 --work-folder work")
    assert set(screener.Results("results.h5").contingencies().model) == {"detailed"}


def test_a_study_gives_its_limits_as_certify_takes_them():
    study = screener.load_study({"grid": {"network": "smib"}, "limits": {"angle_deg": 120, "frequency_hz": 2}})
    assert study.limits.as_limits() == screener.Limits(120, 2)
