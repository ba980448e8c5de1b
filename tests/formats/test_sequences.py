"""Reading timed rows, faults by type and prior outages."""

import openpyxl
import pytest

import screener
from screener.errors import InputError
from screener.grid.contingency import FaultType, Outage
from screener.report.plan_inspection import contingency_lines
from screener.study.plan import make_plan

TIMED = "name,fault_bus,trip_branches,close_branches,at_ms,after_ms,fault_state,position\n"
STUCK = TIMED + "a,8,8-9 7-8,,,,,\na,,8-9@9,,50,,,\n"


@pytest.fixture
def plan(tmp_path):
    def plan(text, name="a.csv", grid=None, **tables):
        if text:
            (tmp_path / name).write_text(text)
        contingencies = {"file": tmp_path / name} | tables.pop("contingencies", {})
        return make_plan(
            screener.load_study({"grid": grid or {"network": "wscc9"}, "contingencies": contingencies} | tables)
        )

    return plan


@pytest.fixture
def valley(pytestconfig):
    folder = pytestconfig.rootpath / "configs" / "valley"
    return {"network": folder / "valley.raw", "dynamics": folder / "valley.dyr"}


def test_the_rows_order_units_and_container_do_not_matter(plan, tmp_path):
    expected = plan(STUCK).contingencies
    assert plan(TIMED + "a,,8-9@9,,50,,,\na,8,8-9 7-8,,,,,\n").contingencies == expected
    assert plan("Name;Fault bus;Trip branches;At (cycles)\na;8;8-9 7-8;\n;;9-8 @ 9;3\n").contingencies == expected
    book = openpyxl.Workbook()
    for row in (["name", "fault_bus", "trip_branches", "at_s"], ["a", 8, "8-9 7-8"], [None, None, "8-9@9", 0.05]):
        book.active.append(row)
    book.save(tmp_path / "a.xlsx")
    assert plan(None, "a.xlsx").contingencies == expected


def test_inspect_says_what_each_step_was_read_as(plan, valley):
    text = "name,fault_bus,trip_branches,trip_shunts,close_shunts,at_ms,after_s,out_generators\n"
    text += "a,DAM,DAM-TOWN,30,,,,HYDRO:2\n,,DAM-TOWN@TOWN,,,60,,\n,,,,TOWN,,2,\n"
    assert contingency_lines(plan(text, grid=valley)) == (
        "a: prior outage of G1:2; fault at 10 DAM, with clearing at 83 ms; at 0 ms: three-phase fault; "
        "at 60 ms: 10-30 at 30 opens; at clearing: 10-30 opens, shunt 30 trips, fault cleared; "
        "2000 ms after clearing: shunt 30 closes",
    )


def test_a_sequence_shares_the_topology_that_it_ends_in(plan):
    found = plan(STUCK + "b,7,7-8 8-9,,,,,\nc,8,8-9,,,,,\nc,,,8-9,,300,,\nd,5,,,,,,\n")
    assert found.topology.tolist() == [0, 0, 1, 1] and found.contingencies[2].outage == Outage()


@pytest.mark.parametrize(
    ("kind", "spellings"),
    [
        (FaultType.LINE_TO_GROUND, "SLG|lg|1PH|single line to ground|Single-phase|line-to-ground|1LG|phase to earth"),
        (FaultType.LINE_TO_LINE, "LL|line-to-line|2ph|phase to phase"),
        (FaultType.TWO_LINES_TO_GROUND, "LLG|DLG|2LG|double line-to-ground|two-phase to ground"),
    ],
)
def test_fault_types_as_people_write_them(plan, kind, spellings):
    rows = "".join(f"8,{spelling},1\n" for spelling in spellings.split("|"))
    assert {c.steps[0].fault for c in plan("fault_bus,fault type,z0_z1\n" + rows).contingencies} == {kind}


def test_a_three_phase_row_is_a_plain_contingency(plan):
    assert plan("fault_bus,fault_type,z0_z1\n8,3PH,\n").contingencies == plan("fault_bus\n8\n").contingencies


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TIMED + "a,8,8-9,,,,,\nb,,7-8,,50,,,\n", "line 3: this timed row belongs to no contingency"),
        (TIMED + "a,8,8-9,,,,,\na,7,7-8,,50,,,\n", "line 3: fault_bus belongs on the contingency's own row"),
        (TIMED + "a,8,8-9,,,,,\na,,7-8,,50,60,,\n", "line 3: .* keep one"),
        (TIMED + "a,8,8-9,,,,,\na,,,,50,,,\n", "line 3: nothing happens"),
        (TIMED + "a,8,8-9,,,,,\na,,,7-8,,300,,\n", "line 3: 7-8 is not open by then"),
        (TIMED + "a,8,8-9,,,,,\na,,,8-9,,300,on,\n", "line 3: the fault is still on"),
        (TIMED + "a,8,8-9,,,,,\na,,,8-9,,300,lasting,\n", "line 3: fault_state is 'lasting'"),
        (TIMED + "a,8,8-9@8,,,,,\na,,8-9@9,,,50,,\n", "line 2: the faulted line is still closed at one end"),
        (TIMED + "a,8,8-9,,,,,0.5\na,,8-9,,50,,,\n", "line 3: the fault is on, but its line is open at both ends"),
        (TIMED + "a,8,8-9,,,,,\na,,8-9@7,,50,,,\n", "line 3: 8-9 has no end at bus 7"),
        (TIMED + "a,8,8-9,,,,,\na,,7-8,,500,,,\n", "a has a step at 500 ms, past its clearing time of 83 ms"),
        (TIMED + "a,8,8-9,,,,,\na,,7-8,,,0.3,,\n", "line 3: after_ms is 0.3; that is only 0.3 ms"),
        (TIMED + "a,,8-9,,,,,\na,,7-8,,,300,on,\n", "line 3: .* has no fault_bus"),
        (TIMED + "a,8,8-9,,,,,\n" + "a,,7-8,,,50,,\n" * 21, "the limit is 20"),
        ("fault_bus,fault_type\n8,SLG\n", "line 2: a fault to ground needs the zero sequence"),
        ("fault_bus,fault_type\n8,open phase\n", "line 2: fault_type is 'open phase'"),
        ("fault_bus,fault_type,z0_z1,zero_reactance_pu\n8,SLG,1,0.1\n", "line 2: .* keep one"),
        ("fault_bus,fault_type,z0_z1\n8,SLG,-1\n", "line 2: .* negative"),
        ("fault_bus,shunt_mvar\n8,50\n", "line 2: switch_bus goes with"),
        ("switch_bus,load_mw\n5,-91\n", "line 2: load_mw sheds more than the 90.0 MW"),
        ("fault_bus,trip_branches,out_branches\n8,8-9,8-9\n", "line 2: branch 8-9 is out of service"),
        ("fault_bus,out_branches\n8,8-9@8\n", "line 2: only a whole branch"),
        ("fault_bus,out_branch\n8,8-9\n", "did you mean out_branches"),
        ("fault_bus,stuck breaker\n8,yes\n", "seems to describe a sequence"),
    ],
)
def test_a_bad_sequence_is_refused_with_its_place(plan, text, message):
    with pytest.raises(InputError, match=message):
        plan(text)


def test_backup_clearing_that_comes_after_the_fault_has_ended_is_questioned(plan):
    def doubts(text):
        return [note.text for note in plan(TIMED + text).assumptions if note.kind == "doubtful"]

    assert "set fault_state to on" in doubts("a,8,8-9,,,,,\na,,7-8,,,100,,\n")[0]
    assert doubts("a,8,8-9,,,,on,\na,,7-8,,,100,off,\n") == doubts("a,8,8-9,,,,,\na,,5-6,,,100,,\n") == []


def test_own_states_cannot_go_with_a_sequence(plan, tmp_path):
    (tmp_path / "states.csv").write_text("")
    with pytest.raises(InputError, match="states cannot go with a,"):
        plan(STUCK, contingencies={"states": tmp_path / "states.csv"})


def test_each_outage_beforehand_is_an_operating_point_or_is_not_judged(plan):
    points = [{"name": "day"}, {"name": "peak", "load_scale": 1.6}]
    found = plan("fault_bus,out_branches\n8,\n8,5-6\n7,6-5\n8,9-4\n", operating_points=points)
    assert [found.point_names[point] for point in found.point] == [
        *("day", "day, 5-6 out", "day, 5-6 out", "day, 9-4 out", "peak", "peak, 5-6 out", "peak, 5-6 out")
    ]
    ((_, case),) = found.unjudged
    assert case.name == "@8 with 9-4 out [peak]" and "no operating point" in case.reason


def test_a_fault_with_no_position_stays_on_its_bus(plan):
    on_bus, on_line = (plan(TIMED + f"a,8,8-9,,,,,{position}\na,,8-9@8,,50,,,\n") for position in ("", "0"))
    assert on_bus.contingencies[0].fault.branch is None and on_line.contingencies[0].fault.branch is not None
    assert [[note.kind for note in each.assumptions].count("doubtful") for each in (on_bus, on_line)] == [1, 0]


def test_a_unit_with_no_machine_does_not_come_back_with_its_line(plan, valley):
    text = TIMED + "a,20,10-20 20-30,,,,,\na,,,10-20 20-30,,500,,\nb,20,10-20,,,,,\nb,,,10-20,,500,,\n"
    stranded, fed = plan(text, grid=valley).contingencies
    assert (stranded.outage, fed.outage) == (Outage(units=(3,)), Outage())
    assert "unit 20_W is cut off for good" in stranded.steps[1].label


def test_ending_a_fault_that_has_already_ended_is_refused(plan):
    with pytest.raises(InputError, match=r"line 3: the fault has already ended here; set fault_state to on"):
        plan(TIMED + "a,8,8-9,,,,,\na,,7-8,,,200,off,\n")


@pytest.mark.parametrize("column", ["out_lines", "units_out", "already_out", "close", "close_lines", "after"])
def test_a_column_that_nearly_names_a_step_is_refused(plan, column):
    with pytest.raises(InputError, match="would not be used"):
        plan(f"fault_bus,trip_branches,{column}\n8,8-9,7-8\n")


def test_a_draw_that_replaces_the_lists_own_times_says_so(plan):
    drawn = {"clearing_time_s": {"distribution": "uniform", "low": 0.08, "high": 0.09}}
    made = plan("name,fault_bus,trip_branches,clearing_time_ms\nbackup,8,8-9,300\n", monte_carlo=drawn)
    assert [note.kind for note in made.assumptions if "NOT USED" in note.text and "backup" in note.text] == ["doubtful"]


@pytest.mark.parametrize(("out", "left", "reactance_pu"), [("1", "1.2", 0.08), ("1.2", "1", 0.05)])
def test_a_prior_outage_of_a_repeated_circuit_removes_that_one_alone(tmp_path, pytestconfig, out, left, reactance_pu):
    valley = pytestconfig.rootpath / "configs" / "valley"
    text = (valley / "valley.raw").read_text().replace("30,40,'2', 0.006, 0.05", "30,40,'1', 0.006, 0.08")
    (tmp_path / "grid.raw").write_text(text)
    (tmp_path / "list.csv").write_text(f"fault_bus,trip_branches,out_branches\n30,30-40:{left},30-40:{out}\n")
    files = {"network": tmp_path / "grid.raw", "dynamics": valley / "valley.dyr"}
    plan = make_plan(screener.load_study({"grid": files, "contingencies": {"file": tmp_path / "list.csv"}}))
    intact, reduced = (grid.network.branches for grid in plan.grids)
    (opened,) = plan.contingencies[0].outage.branches
    assert len(reduced.circuit) == len(intact.circuit) - 1
    assert (reduced.circuit[opened], reduced.impedance_pu[opened].imag) == (left, reactance_pu)
