"""What is said of the proved clearing times."""

from dataclasses import replace

import screener
from screener.report.findings import Findings
from screener.screening.records import Finding
from tests.report.samples import PROVED, SAFE, Fault, made_results

SHORT = Fault("short", SAFE, replace(PROVED, proved_cct_s=0.15, proved_until_s=10.0))
IN_DETAIL = {"detailed_verdict": "angle_violation", "detailed_machine": "2_1", "detailed_other_machine": "1_1"}
LOST = Fault("lost", SAFE, PROVED, review=Finding(IN_DETAIL))


def test_each_safe_scenario_is_proved_or_simulated(tmp_path):
    faults = [Fault("whole", SAFE, PROVED), SHORT, SHORT._replace(name="later", verdicts=("certified_later",) * 2)]
    found = Findings(made_results(tmp_path, faults))
    assert list(found.status) == ["proved safe", "safe to horizon", "simulated into a safe set"]
    assert found.proved_times() == (
        "3 of 3 faults, at every clearing time to a median 50% of the critical, 1 for all time and the rest to the "
        "horizon in the classical model: 4 of 6 safe fault scenarios; the rest are simulated."
    )
    screener.write_report(found.results, tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text("utf-8")
    assert found.proved_times() in page and "Proved against simulated" in page and "Certified (ms)" not in page


def test_no_proved_time_is_shown_where_the_cross_check_fails(tmp_path):
    found = Findings(made_results(tmp_path, [LOST, SHORT]))
    assert [row.proved_ms for row in found.rows([0, 1])] == ["-", "150"]
    assert found.proved_times().startswith("1 of 2 faults,") and "a proof is no promise" in found.proved_times()
