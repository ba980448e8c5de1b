"""A slack beyond its range is a typed assumption, and a caution on each row of its operating point."""

import pytest

import screener
from screener.formats.case import load_grid
from screener.grid.assumptions import Kind

RAW = """0,100,33,0,0,60
three machines and 300 MW of load

1,'A',230,3,1,1,1,1,0
2,'B',230,2,1,1,1,1,0
3,'C',230,2,1,1,1,1,0
0 / bus
3,'1',1,1,1,300,30
0 / load
0 / shunt
1,'1',0,0,999,-999,1.0,0,500,0,0.2,0,0,1,1,100,{most},{least}
2,'1',100,0,999,-999,1.0,0,500,0,0.2,0,0,1,1
3,'1',60,0,999,-999,1.0,0,500,0,0.2,0,0,1,1
0 / gen
1,2,'1',0,0.05,0
2,3,'1',0,0.05,0
1,3,'1',0,0.05,0
0 / branch
0 / trf
Q
"""


def files(folder, least, most, slack_h_s=4):
    (folder / "grid.raw").write_text(RAW.format(least=least, most=most))
    (folder / "grid.dyr").write_text(f"1 'GENCLS' 1 {slack_h_s} 2 /\n2 'GENCLS' 1 4 2 /\n3 'GENCLS' 1 4 2 /\n")
    return folder / "grid.raw", folder / "grid.dyr"


def beyond(grid):
    return [figure for note in grid.assumptions if note.kind is Kind.SLACK for figure in note.figures]


@pytest.mark.parametrize(
    ("least", "most", "figures"),
    [
        (0, 120, [140, 120]),
        (160, 400, [140, 160]),
        (0, 139.7, []),
        (0, 0, []),
        (-9999, 9999, []),
        (160, 9999, [140, 160]),
    ],
)
def test_either_end_counts_but_not_rounding_or_a_placeholder(tmp_path, least, most, figures):
    assert beyond(load_grid(*files(tmp_path, least, most))) == pytest.approx(figures)


def test_an_infinite_bus_has_no_range(tmp_path):
    assert beyond(load_grid(*files(tmp_path, 0, 120, slack_h_s=0))) == []


@pytest.mark.parametrize(
    ("network", "dynamics"),
    [("omib.raw", "omib.dyr"), ("ieee145_v23.raw", "ieee145.dyr"), ("hawaii40.raw", "hawaii40.dyr")],
)
def test_sound_public_cases_are_not_flagged(shared, network, dynamics):
    assert beyond(load_grid(shared / "cases" / network, shared / "cases" / dynamics)) == []


def test_only_the_rows_of_that_operating_point_need_a_look(tmp_path, scheduler):
    network, dynamics = files(tmp_path, 0, 150)
    (tmp_path / "list.csv").write_text("name,fault_bus,out_generators\nintact,2,\nplant out,2,3\n")
    study = {
        "grid": {"network": str(network), "dynamics": str(dynamics)},
        "contingencies": {
            "file": str(tmp_path / "list.csv"),
            "clearing_times_s": [0.02],
            "critical_clearing_time": False,
        },
        "certificate": {"solver": "riccati", "cache": False},
    }
    looks = screener.run(study, tmp_path / "out.h5", scheduler=scheduler).contingencies().needs_a_look
    assert looks.tolist() == ["", "starts with the slack at 200.0 MW, above its maximum of 150.0 MW"]
