"""The report of a study with voltage and damping limits."""

import base64
import re
from pathlib import Path

import pytest

import screener
from screener.engines.sparse import engine
from screener.report.findings import Findings
from screener.report.kinds import worst_of_each_kind

CRITERIA = Path(__file__).parents[2] / "configs" / "valley" / "criteria.toml"
STUDY = {
    "grid": {"network": "wscc9", "machines": "detailed"},
    "limits": {"voltage": [{"below_pu": 0.8, "for_s": 0.1}], "damping_ratio": 0.025},
    "contingencies": {"clearing_times_s": [0.12], "critical_clearing_time": False},
    "report": {"traces": 8},
}


@pytest.fixture(scope="module")
def results(tmp_path_factory, scheduler):
    return screener.run(STUDY, tmp_path_factory.mktemp("kinds") / "out.h5", scheduler=scheduler)


def test_each_kind_leads_with_its_own_worst(results):
    table, kinds = results.contingencies(), {kind.title: kind for kind in worst_of_each_kind(Findings(results))}
    assert list(kinds) == ["Angle", "Rotor speed", "Voltage", "Damping"]
    assert kinds["Angle"].rows[0][0].index == table.peak_angle_deg.idxmax()
    for title, column in (("Voltage", "lowest_voltage_pu"), ("Damping", "damping_ratio")):
        row, broke, _ = kinds[title].rows[0]
        assert broke and row.index == table[column][table[f"{title.lower()}_violation"] > 0].idxmin()


def test_as_many_traces_as_asked_are_drawn_against_their_levels(results, tmp_path):
    screener.write_report(results, tmp_path / "out.html")
    page = (tmp_path / "out.html").read_text("utf-8")
    images = [base64.b64decode(data).decode() for data in re.findall(r"svg\+xml;base64,([^\"]+)", page)]
    assert len(results.curves()) == len(images) == 8 and all("below: 0.1 s" in image for image in images)
    assert "no load or unit bus below 0.8 pu for over 0.1 s" in page and "where the limit is 2.5%" in page


def test_a_large_batch_is_judged_alike_in_parts(results, tmp_path, scheduler, monkeypatch):
    monkeypatch.setattr(engine, "_MOST_RECORDED", 1000)
    parted = screener.run(STUDY | {"report": {"traces": 0}}, tmp_path / "out.h5", scheduler=scheduler)
    assert parted.states().equals(results.states()) and parted.curves() == []


def test_the_example_criteria_and_their_commented_rules_can_be_judged(tmp_path):
    text = CRITERIA.read_text().replace("    # { ", "    { ") + "[simulation]\nhorizon_s = 12\n"
    (tmp_path / "all.toml").write_text(re.sub(r'"(\w+\.(raw|dyr|csv))"', rf"'{CRITERIA.parent.as_posix()}/\1'", text))
    assert len(screener.load_study(tmp_path / "all.toml").limits.voltage) == 12
    passes, fails = (
        screener.simulate(tmp_path / "all.toml", contingency="dam to town", clearing_time_s=t) for t in (0.08, 0.145)
    )
    assert (passes.verdict, fails.verdict) == ("safe_to_horizon", "voltage_violation")
