import re
import tomllib
from pathlib import Path

import pytest

from screener import InputError, load_study, simulate, write_starter_study
from screener.study.plan import make_plan
from tests.formats.samples import DYR, raw


def starter(folder, name="grid.raw", dyr=DYR, **changes):
    (folder / name).write_text(raw(**changes))
    (folder / "grid.dyr").write_text(dyr or "")
    write_starter_study(folder / name, folder / "study.toml", dynamics=folder / "grid.dyr" if dyr else None)
    return folder / "study.toml"


def test_a_bundled_grid_gets_the_defaults(tmp_path):
    write_starter_study("wscc9", tmp_path / "study.toml")
    assert load_study(tmp_path / "study.toml") == load_study(
        {"grid": {"network": "wscc9"}, "limits": {"angle_change_deg": 180}}
    )
    assert "18 faults" in (tmp_path / "study.toml").read_text()


def test_good_data_brings_no_warning_and_no_assumption(tmp_path):
    study = starter(tmp_path)
    assert "# NO " not in study.read_text()
    assert tomllib.loads(study.read_text())["grid"] == {"network": "grid.raw", "dynamics": "grid.dyr"}


def test_a_network_alone_runs_on_typical_values_and_says_so(tmp_path):
    study = starter(tmp_path, dyr=None)
    assert "NO MACHINE DATA" in study.read_text()
    assert simulate(study, fault_bus=3, trip="3-4").verdict == "safe_to_horizon"


def test_missing_damping_is_pointed_out_but_never_assumed(tmp_path):
    study = starter(tmp_path, dyr=DYR.replace("5.0 1.0", "5.0 0.0"))
    assert "NO DAMPING on 1 of 2 machines" in study.read_text()
    assert load_study(study).grid.min_damping == 0


@pytest.mark.parametrize("name", ["a \"b\" 'c' #d\\e é😀\x7f\n.raw", "ne39", "~"])
def test_any_file_name_is_read_back(tmp_path, name):
    assert len(make_plan(load_study(starter(tmp_path, name))).grids[0].machine_names()) == 2


def test_paths_hold_from_a_linked_folder_and_after_a_move(tmp_path):
    (tmp_path / "project/deep/studies").mkdir(parents=True)
    (tmp_path / "project/link").symlink_to("deep/studies")
    (tmp_path / "project/grid.raw").write_text(raw())
    write_starter_study(str(tmp_path / "project/grid.raw"), tmp_path / "project/link/study.toml")
    moved = (tmp_path / "project").rename(tmp_path / "moved")
    assert Path(load_study(moved / "link/study.toml").grid.network).samefile(moved / "grid.raw")


@pytest.mark.parametrize("options", [{}, {"dyr": None, "frequency": 0}])
def test_each_commented_key_is_valid(tmp_path, options):
    study = starter(tmp_path, **options)
    (tmp_path / "machines.dyr").write_text(DYR)
    (tmp_path / "faults.csv").write_text("fault_bus,from_bus,to_bus\n3,3,4\n")
    lines = study.read_text().splitlines()
    keys = [number for number, line in enumerate(lines) if re.match(r"# \w+ = ", line)]
    table = lines.index("# [monte_carlo]")
    assert len(keys) >= 14
    for key in keys:
        chosen = {key, table} if key > table else {key}
        study.write_text("\n".join(line[2:] if k in chosen else line for k, line in enumerate(lines)))
        assert make_plan(load_study(study)).rows > 0, lines[key]


@pytest.mark.parametrize(
    ("changes", "message"),
    [({"more_branch": ["1,99,'1',0.01,0.1,0.0"]}, "bus 99"), ({"dyr": DYR.replace("5.0", "-5.0")}, "negative")],
)
def test_bad_files_are_refused_and_nothing_is_written(tmp_path, changes, message):
    with pytest.raises(InputError, match=message):
        starter(tmp_path, **changes)
    assert {file.name for file in tmp_path.iterdir()} == {"grid.raw", "grid.dyr"}


def test_the_output_must_be_a_new_toml_file(tmp_path):
    with pytest.raises(InputError, match=r"end the name in \.toml"):
        write_starter_study("smib", tmp_path / "study.txt")
    study = starter(tmp_path)
    with pytest.raises(InputError, match="already exists"):
        write_starter_study("smib", study)
    write_starter_study("smib", study, overwrite=True)
    assert load_study(study).grid.network == "smib"
