"""Every study key, input column and exported column that the second release added, with that release's answers."""

import shutil
from pathlib import Path

import pandas as pd
import pytest

import screener

TABLES = ("states", "contingencies", "topologies")
# These rest on a solver's last digits, and a later release may prove more.
OF_THE_SOLVER = ["certified", "certified_later", "certified_cct_s", "disturbance_bound_pu", "paper_bound_pu"]
OF_THE_SOLVER += ["lyapunov_ratio", "validated_certified_states", "largest_rise", "proved_cct_s"]
OF_THE_SWINGS = ["peak_angle_deg", "damping_ratio", "mode_hz", "lowest_voltage_pu"]


@pytest.mark.parametrize("study", ["events", "criteria", "checked", "by_margin", "undrawn"])
def test_a_released_study_keeps_its_answers(study, inputs, scheduler, exported):
    results = screener.run(f"{study}.toml", "out.h5", scheduler=scheduler)
    for table in TABLES:
        screener.export(results, table, f"out_{table}.csv")
        now, then = exported(f"out_{table}.csv", f"{study}_{table}")
        if table == "states" and (proved := then.verdict.str.startswith("certified")).any():
            assert now.verdict[proved].str.startswith("certified").all()
            now.loc[proved, ["verdict", "decided_at_s"]] = then.loc[proved, ["verdict", "decided_at_s"]]
        if table == "contingencies":
            assert (now.proved_cct_s >= 0.98 * then.proved_cct_s)[then.proved_cct_s.notna()].all()
            # A later release may find more reasons to look, and must keep these.
            kept = [
                new.startswith(old)
                for new, old in zip(
                    now.needs_a_look.astype("string").fillna(""),
                    then.needs_a_look.astype("string").fillna(""),
                    strict=True,
                )
            ]
            assert all(kept)
            now["needs_a_look"] = then.needs_a_look
            # The release let a netted unit feed the negative sequence, so its swings after those faults were wrong.
            unbalanced = then.sequence.astype("string").fillna("").str.contains("line-to-")
            now.loc[unbalanced, OF_THE_SWINGS] = then.loc[unbalanced, OF_THE_SWINGS]
        keys = [key for key in then if key not in OF_THE_SOLVER]
        pd.testing.assert_frame_equal(now[keys], then[keys], rtol=1e-4)
    assert len(results.curves()) == (2 if study in ("events", "by_margin") else 3)


def test_the_defaults_are_the_released_ones():
    study = screener.load_study("ne39")
    defaults = {
        "grid": {"machines": "classical"},
        "loads": {"real_current": 0, "real_power": 0, "reactive_current": 0, "reactive_power": 0},
        "limits": {"voltage": None, "damping_ratio": None},
        "contingencies": {"search": "auto", "subsystems": None, "clearing_times_ms": None},
        "certificate": {"prove_clearing_time": "auto"},
        "validation": {"detailed": True},
        "report": {"traces": 6},
    }
    assert {name: {k: getattr(getattr(study, name), k) for k in keys} for name, keys in defaults.items()} == defaults
    tables = {"grid": {"network": "ne39"}, "limits": {"voltage": [{"below_pu": 0.7, "for_s": 1}]}}
    (rule,) = screener.load_study(tables, machines="detailed").limits.voltage
    assert (rule.below_pu, rule.at, rule.relative, rule.cumulative, rule.areas) == (0.7, "both", False, False, None)


@pytest.mark.parametrize("name", ["unfinished", "unreported"])
def test_an_unfinished_run_opens_whole_and_unchanged(name, pinned, inputs, exported):
    shutil.copytree(pinned / f"{name}.h5.partial", f"{name}.h5.partial")
    results = screener.Results(f"{name}.h5")
    assert (results.format_version, results.complete, results.scenarios) == (2, name == "unreported", 24)
    for table in TABLES:
        screener.export(results, table, f"out_{table}.csv")
        now, then = exported(f"out_{table}.csv", f"{name}_{table}")
        pd.testing.assert_frame_equal(now[list(then)], then)
    found = screener.verify(results)
    assert (found.checked, found.faults, found.proved_times) == (3, (), 1)
    screener.write_report(results, "out.html")
    page = Path("out.html").read_text("utf-8")
    assert "loses 589 of 929 MW" in page and ("PARTIAL RESULTS" in page) == (name == "unfinished")
    journal = Path(f"{name}.h5.partial", "journal.sqlite")
    assert journal.read_bytes() == (pinned / journal).read_bytes()


def test_a_later_release_does_not_mix_its_work_with_an_unfinished_run(pinned, inputs, scheduler):
    shutil.copytree(pinned / "unfinished.h5.partial", "unfinished.h5.partial")
    if screener.__version__ != "0.2.0":
        with pytest.raises(screener.InputError, match=r"screener's version \(from 0.2.0"):
            screener.run("stopped.toml", "unfinished.h5", scheduler=scheduler)
    assert sum(screener.Results("unfinished.h5").verdict_counts.values()) == 16
