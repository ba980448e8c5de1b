"""No work that was done on one version of the input files may enter the results of another."""

import shutil
from pathlib import Path

import pytest

import screener
from screener.results.journal import Journal
from screener.study import plan

RELEASED = Path(__file__).parents[1] / "release" / "second" / "inputs"


@pytest.fixture(autouse=True)
def inputs(tmp_path, monkeypatch):
    shutil.copytree(RELEASED, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)


def stop_at(kind, study, scheduler):
    """Run until an entry of that kind is in the journal."""
    add = Journal.add

    def add_and_stop(journal, entries):
        add(journal, entries := list(entries))
        if any(entry.kind == kind for entry in entries):
            raise KeyboardInterrupt

    with pytest.MonkeyPatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Journal, "add", add_and_stop)
        screener.run(study, "out.h5", scheduler=scheduler)


def edit(name, old, new):
    assert old in Path(name).read_text()
    Path(name).write_text(Path(name).read_text().replace(old, new))


def test_operating_points_that_were_started_on_other_models_are_started_again(scheduler):
    study = {
        "grid": {"network": "valley.raw", "dynamics": "valley.dyr", "machines": "detailed"},
        "operating_points": [{"load_scale": 1}, {"load_scale": 0.98}],
        "contingencies": {"file": "faults.csv", "critical_clearing_time": False},
        "simulation": {"horizon_s": 1},
    }
    stop_at("start", study, scheduler)
    edit("valley.dyr", "  10.0 3.0 3.0", "  -10.0 3.0 3.0")
    resumed = screener.run(study, "out.h5", scheduler=scheduler).contingencies()
    assert resumed.needs_a_look.str.startswith("the grid is unstable before any fault").all()
    assert resumed.equals(screener.run(study, "fresh.h5", scheduler=scheduler).contingencies())


def test_a_subsystem_file_that_is_found_beside_the_list_counts_as_an_input(scheduler):
    Path("groups.sub").rename("outages.sub")
    edit("by_margin.toml", 'subsystems = "groups.sub"\nsearch = "margin"', "critical_clearing_time = false")
    stop_at("topology", "by_margin.toml", scheduler)
    edit("outages.sub", " BUS 20\n", " BUS 20\n BUS 2\n")  # which gives the same list
    with pytest.raises(screener.InputError, match=r"has changed: the content of .*contingencies.subsystems"):
        screener.run("by_margin.toml", "out.h5", scheduler=scheduler)


def test_a_file_that_changes_while_it_is_read_is_refused(monkeypatch):
    def load_and_change(study, point, load=plan.load_point):
        grid = load(study, point)
        edit("valley.dyr", "3.2", "3.3")
        return grid

    monkeypatch.setattr(plan, "load_point", load_and_change)
    with pytest.raises(screener.InputError, match=r"the file of grid.dynamics changed while the study was being read"):
        plan.make_plan(screener.load_study("checked.toml"))
