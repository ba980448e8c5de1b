import screener
from screener.grid.assumptions import Assumption, Kind
from screener.report import assumptions
from screener.report.note_groups import grouped
from screener.study.plan import make_plan


def test_a_hundred_prior_outages_make_one_note_of_each_form():
    notes = [
        Assumption(text, kind, f"1, {k}-{k + 1} out")
        for k in range(100)
        for text, kind in (
            (f"With the prior outage of {k}-{k + 1}, the slack went to {k * 7.5 - 20} MW.", Kind.DETAIL),
            ("Netted 3 units.", Kind.NETTED),
        )
    ]
    netted, solved = grouped(notes, 100)
    assert str(netted) == "Netted 3 units." and len(solved.each) == 100
    assert str(solved).endswith("at 1, 1-2 out; 1, 2-3 out; 1, 3-4 out; and 96 other operating points.")


def test_no_note_that_changes_a_verdict_is_folded_away(mixed, monkeypatch):
    grave = [Assumption(f"Line {k} was ignored.", Kind.IGNORED) for k in range(9)]
    grave += [Assumption(f"2 {model} are left out.", Kind.NOT_MODELLED, model) for model in ("ESST1A", "ESST4B")]
    monkeypatch.setattr(assumptions, "read_assumptions", lambda _: [Assumption("A detail."), *grave])
    *shown, last = assumptions.brief_notes(mixed, 0, "below")
    assert shown == [note.text for note in grave] and last == "And 1 more, below."


def test_a_requested_outage_does_not_say_that_the_stored_state_is_out_of_balance(shared, tmp_path):
    (tmp_path / "list.csv").write_text("fault_bus,out_generators\n37,35\n")
    grid = {"network": str(shared / "cases" / "hawaii40.raw"), "dynamics": str(shared / "cases" / "hawaii40.dyr")}
    plan = make_plan(screener.load_study({"grid": grid, "contingencies": {"file": str(tmp_path / "list.csv")}}))
    said = " ".join(note.text for note in plan.assumptions)
    assert "solved again" in said and "does not balance" not in said
