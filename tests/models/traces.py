"""The commercial programs' traces in ../shared/traces, run through `simulate`."""

import tomllib
from functools import cache

import numpy as np
import pandas as pd

import screener
from screener.models.unit import Unit
from screener.simulation.detailed.signals import Signal

LOADS = {
    "constant_impedance": {},
    "constant_current": {"real_current": 1, "reactive_current": 1},
    "constant_power": {"real_power": 1, "reactive_power": 1},
    "current_p_admittance_q": {"real_current": 1},
}


@cache
def cases_in(shared):
    return tomllib.loads((shared / "traces" / "cases.toml").read_text())


def case_of(shared, name):
    return cases_in(shared)[name]


def columns_of(path):
    table = {f"angle_deg_{name}": path.angle_deg[:, k] for k, name in enumerate(path.machines)}
    table |= {f"frequency_hz_{name}": path.frequency_hz[:, k] for k, name in enumerate(path.machines)}
    return table | path.signals


def errors(shared, name, folder, monkeypatch, step_s=0.002):
    """The largest error in each quantity of a trace."""
    case = case_of(shared, name)
    source = shared / "traces" / case["folder"]
    trace = pd.read_csv(source / case["trace"]).query("time_s > 0")
    row = {"name": "event", "clearing_time_s": case.get("clearing_time_s", 0)}
    row |= {key: case[key] for key in ("fault_bus", "fault_resistance_pu", "fault_reactance_pu") if key in case}
    row |= case.get("trip_branch", {})
    if unit := case.get("trip_unit"):
        row["trip_generators"] = "{bus}_{id}".format(**unit)
    if step := case.get("voltage_reference_step"):
        # No study can step a reference. This adds to the error a constant that the start does not know of.
        error, raised = Unit.voltage_error, Signal({}, step["step_pu"], 0.0)
        monkeypatch.setattr(Unit, "voltage_error", lambda *given, **named: error(*given, **named) + raised)
        row["fault_bus"] = step["bus"]  # for no time at all
    pd.DataFrame([row]).to_csv(folder / "event.csv", index=False)
    study = {
        "grid": {
            "network": source / "grid.raw",
            "dynamics": source / "machines.dyr",
            "machines": "detailed",
        },
        "loads": LOADS[case["load_model"]],
        "contingencies": {"file": folder / "event.csv"},
        "simulation": {"step_s": step_s, "horizon_s": trace.time_s.max()},
    }
    path = screener.simulate(study, contingency="event")
    ours, found = columns_of(path), {}
    for column in trace.columns[1:]:
        quantity = next(key for key in case["checked_error"] if column.startswith(key))
        error = np.abs(
            np.interp(trace.time_s, path.time_s, ours.get(column, np.full(len(path.time_s), np.nan))) - trace[column]
        ).max(skipna=False)
        found[quantity] = np.maximum(found.get(quantity, 0.0), error)
    return found
