"""Generated lists, clearing times by voltage, several files, DataFrames, and the list that is written out."""

import csv
import json
from collections import Counter
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

import screener
from screener import InputError, load_study
from screener.grid.assumptions import Kind
from screener.results.manifest import changes, make_manifest
from screener.study.plan import make_plan

SMALL = Path(__file__).parents[1] / "formats" / "small"
VALLEY = Path(__file__).parents[2] / "configs" / "valley"
QUICK = {"certificate": {"solver": "none"}, "validation": {"detailed": False}, "simulation": {"horizon_s": 2}}
KINDS = ("branch", "unit", "bus", "parallel", "stuck_breaker", "n-1-1")
BANDS = [{"min_kv": 0, "ms": 140}, {"min_kv": 200, "cycles": 4}]


def valley(network=VALLEY / "valley.raw", **contingencies):
    """50 Hz. At 220 kV, the ring 10-20-30 and two circuits 30-40. Step-ups join 10 to 1 (15 kV) and 40 to 2 (21 kV)."""
    grid = {"network": network, "dynamics": VALLEY / "valley.dyr", "min_damping": 0.5}
    return {"grid": grid, "contingencies": {"critical_clearing_time": False} | contingencies} | QUICK


def planned(study):
    return make_plan(load_study(study))


def names(plan):
    return [each.name for each in plan.contingencies] + [case.name for _, case in plan.unjudged]


def said(plan, kind):
    return " ".join(note.text for note in plan.assumptions if note.kind is kind)


@pytest.fixture
def write(tmp_path):
    def write(text, name="a.csv"):
        (path := tmp_path / name).write_text(text, "utf-8")
        return path

    return write


@pytest.mark.parametrize(
    ("table", "count"),
    [
        ({"kind": "branch"}, 14),
        ({"kind": "branch", "min_kv": 200}, 12),
        ({"kind": "unit"}, 4),
        ({"kind": "unit", "max_kv": 20}, 2),
        ({"kind": "bus"}, 6),
        ({"kind": "bus", "areas": [2]}, 3),
        ({"kind": "parallel"}, 2),
        ({"kind": "stuck_breaker"}, 3 + 2 + 4 + 3),
        # Ordered pairs at buses 10, 20, 30 and 40, less the two circuits' second meeting. Each has two ends.
        ({"kind": "n-1-1"}, 2 * (6 + 2 + 12 + 6 - 2)),
        ({"kind": "n-1-1", "within_buses": 3}, 2 * 7 * 6),
    ],
)
def test_each_kind_gives_the_count_made_by_hand(table, count):
    plan = planned(valley(generate=[table | {"category": "P9"}]))
    assert len(set(names(plan))) == len(names(plan)) == count
    assert {each.category for each in (*plan.contingencies, *(case for _, case in plan.unjudged))} == {"P9"}


def test_generated_branch_faults_are_the_default_list():
    assert planned(valley(generate=[{"kind": "branch"}])).contingencies == planned(valley()).contingencies


HEADER = "name,fault_bus,trip_branches,trip_generators,out_branches,after_ms,fault_state,fault_type,z0_z1\n"


@pytest.mark.parametrize(
    ("table", "rows"),
    [
        ({"kind": "unit"}, "unit 1_2,,,1:2"),
        ({"kind": "unit", "with_fault": True}, "unit 1_2@1,1,,1:2"),
        ({"kind": "bus"}, "bus 20,20,10-20 20-30,20"),
        ({"kind": "parallel"}, "30-40+30-40:2@40,40,30-40:1 30-40:2"),
        ({"kind": "n-1-1"}, "20-30@20 with 10-30 out,20,20-30,,10-30"),
        ({"kind": "branch", "fault_type": "SLG", "z0_z1": 1.125}, "10-20@20 SLG,20,10-20,,,,,SLG,1.125"),
        ({"kind": "stuck_breaker"}, "10-30@10 stuck,10,10-30@30,,,,on\n,,10-20 10-30 10-1,,,200,off"),
        (
            {"kind": "stuck_breaker", "backup_delay_ms": 120},
            "20-30@20 stuck,20,20-30@30,,,,on\n,,10-20 20-30,20:W,,120,off",
        ),
    ],
)
def test_a_generated_case_is_the_one_written_by_hand(write, table, rows):
    def essence(each):
        steps = [replace(step, label="") for step in each.steps]
        return each.fault, each.outage, each.prior_outage, steps

    (by_hand,) = planned(valley(file=write(f"{HEADER}{rows}\n"))).contingencies
    generated = {each.name: each for each in planned(valley(generate=[table])).contingencies}
    assert essence(generated[by_hand.name]) == essence(by_hand)


def test_the_stuck_breakers_rule_is_among_the_assumptions_that_are_always_shown():
    assert "200 ms later" in said(planned(valley(generate=[{"kind": "stuck_breaker"}])), Kind.DEFAULTED)


def test_a_prior_outage_with_no_solution_is_not_judged():
    plan = planned(valley(generate=[{"kind": "n-1-1"}]))
    reasons = {case.name: case.reason for _, case in plan.unjudged}
    assert reasons["30-40@30 with 40-2 out"].startswith("with 40-2 out there is no operating point")
    assert set(plan.point.tolist()) == set(range(1, len(plan.grids)))


def test_what_a_prior_outage_has_cut_off_is_not_judged(write):
    rows = "name,fault_bus,trip_branches,out_branches\ndead,5,4-5,4-5 5-6\nlive,8,8-9,4-5 5-6\n"
    plan = planned({"grid": {"network": "wscc9"}, "contingencies": {"file": write(rows)}})
    assert [each.name for each in plan.contingencies] == ["live"]
    assert [(case.name, "cut off" in case.reason) for _, case in plan.unjudged] == [("dead", True)]


@pytest.mark.parametrize(("limit", "words"), [("MAX_ROWS", "limit of 5 rows"), ("MOST_PRIOR_OUTAGES", "over 5 diff")])
def test_too_long_a_list_is_refused_before_any_prior_outage_is_solved(monkeypatch, limit, words):
    monkeypatch.setattr(f"screener.study.generate.{limit}", 5)
    monkeypatch.setattr("screener.study.sequences.build_grid", None)
    with pytest.raises(InputError, match=words):
        planned(valley(generate=[{"kind": "n-1-1"}]))


def test_a_table_that_gives_nothing_is_said_and_a_study_with_nothing_is_refused():
    nothing = {"kind": "unit", "min_kv": 300}
    assert "15, 21, 220 kV" in said(planned(valley(generate=[{"kind": "bus"}, nothing])), Kind.IGNORED)
    with pytest.raises(InputError, match="generates nothing"):
        planned(valley(generate=[nothing]))


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"generate": [{"kind": "line"}]}, "generate.0.kind: give 'branch'"),
        ({"generate": {"kind": "bus"}}, r"\[\[contingencies.generate\]\]"),
        ({"generate": [{"kind": "bus", "within_buses": 2}]}, 'is for kind = "n-1-1"'),
        ({"generate": [{"kind": "bus", "fault_type": "SLG"}]}, "z0_z1"),
        ({"generate": [{"kind": "bus"}], "min_kv": 100}, "move them"),
        ({"generate": [{"kind": "stuck_breaker", "backup_delay_ms": 0.15}]}, "backup_delay_ms: .* check the unit"),
        ({"clearing_by_kv": [{"min_kv": 0}]}, "either cycles or ms"),
        ({"clearing_by_kv": [{"min_kv": 0, "ms": 0.1}]}, "check the unit"),
        ({"clearing_by_kv": [{"min_kv": 0, "ms": 80}, {"min_kv": 0, "ms": 90}]}, "same min_kv"),
        ({"file": []}, "from 1 to"),
        ({"file": ["a.csv", "./a.csv"]}, "given twice"),
        ({"file": 3}, "file's name"),
    ],
)
def test_bad_keys_are_refused_with_the_fix(keys, words):
    with pytest.raises(InputError, match=words):
        planned(valley(**keys))


TIMED = "name,fault_bus,trip_branches,clearing_time_ms\nhigh,10,10-1,\nlow,1,10-1,\nown,10,10-20,60\nnone,,10-20,\n"


def test_a_fault_is_cleared_by_its_buss_voltage_unless_its_row_has_a_time(write):
    plan = planned(valley(file=write(TIMED), clearing_by_kv=BANDS))
    assert [each.clearing_time_s for each in plan.contingencies] == [0.08, 0.14, 0.06, None]
    assert not said(plan, Kind.DOUBTFUL)


@pytest.mark.parametrize(("study_s", "expected_s"), [(0.05, 0.1), (0.3, 0.3)])
def test_a_bus_below_every_band_gets_the_longest_time_and_a_question(write, study_s, expected_s):
    bands = [{"min_kv": 200, "cycles": 4}, {"min_kv": 100, "cycles": 5}]
    plan = planned(valley(file=write(TIMED), clearing_by_kv=bands, clearing_times_s=study_s))
    assert plan.batch(1, plan.samples(1)).clearing_time_s.tolist() == [expected_s]
    assert "at bus 1," in said(plan, Kind.DOUBTFUL)


def test_a_bus_with_no_kv_is_in_no_band_and_a_grid_with_none_is_refused(write):
    text = (VALLEY / "valley.raw").read_text().replace("'DAM', 220.0", "'DAM', 0.0")
    bands = [{"min_kv": 0, "ms": 90}, {"min_kv": 200, "ms": 120}]
    plan = planned(valley(write(text, "one.raw"), file=write(TIMED), clearing_by_kv=bands))
    assert plan.contingencies[0].clearing_time_s == 0.12 and "at bus 10," in said(plan, Kind.DOUBTFUL)
    for kv in ("220.0", "15.0", "21.0"):
        text = text.replace(f"', {kv},", "', 0.0,")
    with pytest.raises(InputError, match="gives no bus a base kV"):
        planned(valley(write(text, "none.raw"), clearing_by_kv=bands))


def test_files_and_generated_lists_share_their_prior_outages_and_no_name(write):
    header = "name,fault_bus,trip_branches,out_branches\n"
    files = [write(f"{header}A,10,10-20,30-40:2\nbus 1,10,10-1,\n"), write(f"{header}A,20,20-30,30-40:2\n", "b.csv")]
    tables = [{"kind": "bus", "max_kv": 16}, {"kind": "bus", "max_kv": 30}]
    plan = planned(valley(file=files, generate=tables))
    assert names(plan) == ["A", "bus 1", "A(2)", "bus 1(2)", "bus 2"]
    assert plan.point.tolist() == [1, 0, 1, 0, 0]


def test_a_change_in_any_file_is_noticed_and_a_move_is_not(write):
    def manifest(files):
        return json.loads(json.dumps(make_manifest(planned(valley(file=files)))))

    first, second = write("fault_bus\n10\n"), write("fault_bus,cycles\n20,4\n", "b.csv")
    assert manifest(first)["study"]["contingencies"]["file"] == str(first)
    before = manifest([first, second])
    assert changes(before, manifest([first, write(second.read_text(), "moved.csv")])) == []
    write("fault_bus,cycles\n20,9\n", "b.csv")
    assert changes(before, manifest([first, second])) == ["the content of b.csv (contingencies.file.1)"]


OWN = """Remarks;Name;Category;fault_bus;position;clearing_time_ms;at_ms;after_s;trip_branches;out_branches;load_mw;switch_bus;Comment
=1+1;-far end;P2;DAM;0,125;150,5;;;10-30;;;;Süd, "old"
;;;;;;67;;10-30@10;;;;early end
;;;;;;;1,125;;;-20,5;30;
'=kept;# 2;@P6;20;;;;;20-30;30-40:2;;;
no slack;lost;P6;30;;;;;30-40:1;40-2;;;
;;;40;;5,5 cycles;;;30-40:2;;;;
"""  # noqa: E501


def test_the_written_list_gives_the_studys_results(write, tmp_path, scheduler):
    con = "CONTINGENCY 'both'\nOPEN LINE FROM BUS 40 TO BUS 30 CKT 2\nREMOVE LOAD 1 FROM BUS 30\nEND\n"
    con += "CONTINGENCY 'odd'\nSET BUS 30 LOAD TO 10 MW\nEND\nEND\n"
    tables = [{"kind": kind, "category": kind, "areas": [1]} for kind in KINDS[:3]]
    tables += [{"kind": kind, "category": kind, "min_kv": 200} for kind in KINDS[3:]]
    study = valley(file=[write(OWN), write(con, "b.con")], generate=tables, clearing_by_kv=BANDS)
    count = screener.write_list(study, listed := tmp_path / "list.csv")
    first, second = (
        screener.run(each, tmp_path / f"{k}.h5", scheduler=scheduler)
        for k, each in enumerate([study, valley(file=listed)])
    )
    pd.testing.assert_frame_equal(table := first.contingencies(), second.contingencies())
    pd.testing.assert_frame_equal(first.states(), second.states())
    assert len(table) == count and not table["error"].any()
    texts = table.set_index("name")[["category", "remarks"]]
    assert texts.loc["-far end"].tolist() == ["P2", '=1+1; Süd, "old"; early end']
    assert texts.loc["# 2"].tolist() == ["@P6", "=kept"]
    assert texts.loc["lost"].tolist() == ["P6", "no slack"] and "odd" in texts.index
    cells = [cell for row in csv.reader(listed.read_text("utf-8-sig").splitlines()) for cell in row]
    assert [cell for cell in cells if cell.startswith(("=", "+", "-", "@"))] == ["-20.5"]


@pytest.mark.parametrize("network", ["five.raw", "six.raw", "multisection.raw"])
@pytest.mark.parametrize("keys", [{}, {"generate": [{"kind": kind} for kind in KINDS[:5]]}])
def test_the_list_of_any_equipment_reads_back_the_same(tmp_path, network, keys):
    grid = {"grid": {"network": SMALL / network, "typical_machines": True}}
    screener.write_list(grid | {"contingencies": keys}, listed := tmp_path / "list.csv")
    before, after = (planned(grid | {"contingencies": each}) for each in (keys, {"file": listed}))
    assert before.contingencies == after.contingencies and not before.unjudged
    assert not said(after, Kind.DOUBTFUL)


def test_the_command_writes_the_list_and_spares_its_inputs(command, write):
    status, out, _ = command("list", "wscc9")
    assert status == 0 and len(out.splitlines()) == 1 + 2 * 9
    assert command("list", "wscc9", "-o", "a.csv")[2] == "wrote a.csv: 18 contingencies\n"
    write('[grid]\nnetwork = "wscc9"\n[contingencies]\nfile = ["a.csv"]\n', "s.toml")
    status, _, error = command("list", "s.toml", "-o", "a.csv", "--overwrite")
    assert status == 2 and "one of the command's inputs" in error


def test_operating_points_with_different_lists_need_a_choice(write, tmp_path):
    text = (VALLEY / "valley.raw").read_text().replace("30,40,'2', 0.006, 0.05, 0.07\n", "")
    points = [{"name": "peak"}, {"name": "light", "load_scale": 0.8}, {"name": "weak", "network": write(text, "w.raw")}]
    assert screener.write_list(valley() | {"operating_points": points[:2]}, tmp_path / "same.csv") == 14
    with pytest.raises(InputError, match="peak and weak have different lists"):
        screener.write_list(valley() | {"operating_points": points}, tmp_path / "list.csv")
    assert (
        screener.write_list(valley() | {"operating_points": points}, tmp_path / "w.csv", operating_point="weak") == 12
    )


def test_only_a_fault_far_from_all_that_opens_is_questioned(write, caplog):
    rows = (
        "name,fault_bus,trip_branches,trip_generators,after_ms\n"
        "typo,10,30-40:1,,\nsplit,10,30-40:1 30-40:2,,\nremedial,30,30-40:1,1:1,\nunit only,30,,1:1,\n"
        "cross trip,10,10-20,,\n,,30-40:2,,100\nown unit,1,30-40:1,1:1,\ntapped,1,10-20 10-30,,\nno fault,,30-40:1,,\n"
    )
    question = said(planned(valley(file=write(rows))), Kind.DOUBTFUL)
    assert " in typo (line 2), split (line 3). " in question and question in caplog.text


def test_a_dataframe_is_read_as_its_csv(write, tmp_path, scheduler):
    rows = (
        "name,category,fault_bus,from_bus,to_bus,circuit,trip_generators,clearing_time_s,after_ms,notes\n"
        "A,P1,30,30,40,2,,0.125,,first\n,,,,,,1,,50,\nB,P1,,,,,20,,,\n"
    )
    frame = pd.read_csv(path := write(rows))
    expected = planned(valley(file=path)).contingencies
    for same in (frame, frame.convert_dtypes(), frame.set_index("name"), [frame[:2], frame[2:]]):
        assert planned(load_study(valley(file=same))).contingencies == expected
    results = screener.run(valley(file=frame), tmp_path / "r.h5", scheduler=scheduler)
    assert results.study["contingencies"]["file"] == "<DataFrame>"
    assert Counter(results.contingencies()["remarks"]) == {"first": 1, "": 1}
    before, same, edited = (
        make_manifest(planned(valley(file=each))) for each in (frame, frame.copy(), frame.replace(0.125, 0.2))
    )
    assert changes(before, same) == []
    assert changes(before, edited) == ["the content of <DataFrame> (contingencies.file)"]
    with pytest.raises(InputError, match=r"<DataFrame>, line 2: .*bus 31"):
        planned(valley(file=frame.replace({"fault_bus": {30: 31}})))
