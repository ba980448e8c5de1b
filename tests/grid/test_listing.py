import pytest

from screener.errors import InputError
from screener.formats.case import load_grid
from screener.grid.contingency import Contingency, Fault, Outage
from screener.grid.listing import find_contingency, n_minus_1
from tests.formats.samples import raw, typical


@pytest.fixture(scope="module")
def smib():
    return load_grid("smib").network


def test_each_branch_is_faulted_at_each_end(smib):
    assert [(each.name, each.fault, each.outage.branches) for each in n_minus_1(smib)] == [
        ("2-3@2", Fault(1, 0), (0,)),
        ("2-3@3", Fault(2, 0), (0,)),
        ("2-3:2@2", Fault(1, 1), (1,)),
        ("2-3:2@3", Fault(2, 1), (1,)),
        ("1-2@1", Fault(0), (2,)),
        ("1-2@2", Fault(1), (2,)),
    ]


def test_every_name_finds_its_own_contingency():
    network = load_grid("ne39").network
    listed = n_minus_1(network)
    assert len({each.name for each in listed}) == 2 * 46
    for each in listed:
        branch, bus = each.name.split("@")
        assert find_contingency(network, int(bus), [branch]) == each


def test_filters_choose_the_faulted_buses(smib):
    assert [each.name for each in n_minus_1(smib, max_kv=24)] == ["1-2@1"]
    assert len(n_minus_1(smib, min_kv=500)) == 5
    names = {each.name for each in n_minus_1(load_grid("ne39").network, areas=[3])}
    assert {"16-17@16", "15-16@15"} <= names
    assert "16-17@17" not in names
    with pytest.raises(InputError, match="has 24, 500 kV and areas 1"):
        n_minus_1(smib, areas=[2])


def test_trips_may_be_reversed_several_or_none(smib):
    assert find_contingency(smib, 3, ["3-2-2"]) == n_minus_1(smib)[3]
    assert find_contingency(smib, None, ["2-3:2", "2-3"]).outage == Outage((0, 1))
    assert find_contingency(smib, 2, []) == Contingency("@2", Fault(1), Outage())


@pytest.mark.parametrize(
    ("bus", "trips", "message"),
    [
        (None, [], "nothing happens"),
        (9, [], "bus 9 is not in the network"),
        (2, ["1-3"], "no branch 1-3 is in service; bus 1 has 1-2"),
        (2, ["2-3-7"], "no circuit 7 in service: give one of 1, 2"),
        (2, ["2"], "write FROM-TO"),
    ],
)
def test_what_is_not_there_is_named(smib, bus, trips, message):
    with pytest.raises(InputError, match=message):
        find_contingency(smib, bus, trips)


def test_a_third_number_is_a_bus_or_a_circuit_and_never_a_guess(tmp_path):
    def network(status, *branches):
        windings = [f"2,3,4,'1',1,1,1,0,0,2,'',{status}", "0,0.3,100,0,0.4,100,0,0.5,100", "1", "1", "1"]
        (tmp_path / "a.raw").write_text(raw(transformer=windings, more_branch=branches))
        return typical(tmp_path / "a.raw").network

    assert find_contingency(network(1), None, ["2-3-4"]).outage == Outage((4, 5, 6))
    assert find_contingency(network(1), None, ["2-3"]).outage == Outage((1,))
    with pytest.raises(InputError, match="write 2-3:4 or 2-3-4:1"):
        find_contingency(network(1, "2,3,'4',0,0.1"), None, ["2-3-4"])
    one_winding_out = network(3)
    assert find_contingency(one_winding_out, None, ["2-3-4"]).outage == Outage((4, 5))
    assert len({each.name for each in n_minus_1(one_winding_out)}) == 10
