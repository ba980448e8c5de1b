import pytest

from screener.errors import InputError
from screener.formats.contingencies import read_contingencies
from screener.grid.contingency import Contingency, Fault, Outage
from tests.formats.samples import raw, typical

# Branch rows: 0 is 1-3, 1 is 2-3, 2 is 3-4, 3 is 2-4, 4 is 3-1 circuit B, and 5 to 7 are the windings of 1-2-4.
GRID = raw(
    more_branch=["3,1,'B',0.01,0.1"],
    transformer=["1,2,4,'1'", "0,0.3,100,0,0.4,100,0,0.5,100", "1.0", "1.0", "1.0"],
    more_generator=["2,'2',10"],
    more_load=["3,'2',1,1,1,5,0"],
)


@pytest.fixture
def read(write):
    network = typical(write("grid.raw", GRID)).network
    return lambda content, name="list.csv": read_contingencies(write(name, content), network)


def test_the_interfaces_columns(read):
    text = "name,fault_bus,from_bus,to_bus,circuit,clearing_time_s\nSüd,3,1,3,b,0.1\n,1,3,1,,\n"
    expected = [
        Contingency("Süd", Fault(2, 4), Outage((4,)), 0.1, from_bus=3, to_bus=1, circuit="B"),
        Contingency("1-3@1", Fault(0, 0), Outage((0,)), from_bus=1, to_bus=3, circuit="1"),
    ]
    assert read(text) == expected
    spreadsheet = (
        "Winter list\r\n\r\nCKT;To Bus;From Bus;Fault Bus;Clearing time (s);NAME\r\nB;3;1;3;0,1;Süd\r\n;1;3;1;;\r\n"
    )
    assert read(spreadsheet.encode("cp1252")) == read(spreadsheet.encode("utf-16")) == expected


@pytest.mark.parametrize(
    ("cells", "name", "fault", "outage"),
    [
        ({"fault_bus": 4}, "@4", Fault(3), Outage()),
        ({"from_bus": 4, "to_bus": 3}, "3-4", None, Outage((2,))),
        ({"fault_bus": 2, "from_bus": 3, "to_bus": 4}, "3-4@2", Fault(1), Outage((2,))),
        ({"fault_bus": 4, "from_bus": 3, "to_bus": 4, "position": 0.25}, "3-4@4+25%", Fault(3, 2, 0.25), Outage((2,))),
        ({"from_bus": 3, "to_bus": 4, "position": 0.5}, "3-4@3+50%", Fault(2, 2, 0.5), Outage((2,))),
        (
            {"fault_bus": 4, "fault_resistance_pu": 0.01, "fault_reactance_pu": 0.02},
            "@4",
            Fault(3, impedance_pu=0.01 + 0.02j),
            Outage(),
        ),
        ({"fault_bus": 4, "from_bus": 4, "to_bus": 1, "third_bus": 2}, "1-2-4@4", Fault(3), Outage((5, 6, 7))),
        ({"from_bus": 1, "to_bus": 2}, "1-2-4", None, Outage((5, 6, 7))),
        ({"trip_generators": "2:2"}, "G2:2", None, Outage(units=(2,))),
        ({"trip_generators": 2, "trip_loads": "4 3:1"}, "G2+L4+L3:1", None, Outage(units=(1, 2), loads=(0, 1))),
        (
            {"fault_bus": 3, "from_bus": 2, "to_bus": 3, "trip_branches": "1-3-B; 3-4 2-3"},
            "2-3+3-1:B+3-4@3",
            Fault(2, 1),
            Outage((1, 2, 4)),
        ),
    ],
)
def test_each_kind_of_event(read, cells, name, fault, outage):
    (found,) = read(",".join(cells) + "\n" + ",".join(map(str, cells.values())) + "\n")
    assert (found.name, found.fault, found.outage) == (name, fault, outage)


def test_names_are_unique_and_weights_are_kept(read):
    listed = read("fault_bus,weight,name\n4,0.5,\n4,,\n3,2,@4(2)\n")
    assert [(each.name, each.weight) for each in listed] == [("@4", 0.5), ("@4(3)", 1.0), ("@4(2)", 2.0)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("fault_bus\n3\n9", "line 3: bus 9 is not in the network"),
        ("fault_bus\n3.5", "give a bus number"),
        ("fault_bus\n-1", "give a bus number"),
        ("from_bus,to_bus\n3,3", "no branch 3-3"),
        ("from_bus,to_bus,circuit\n1,3,2", "no circuit 2 in service: give one of 1, B"),
        ("from_bus,to_bus\n3,", "both from_bus and to_bus"),
        ("name,fault_bus\nx,", "nothing happens"),
        ("name,fault_bus\nx,3\nx,4", "used twice"),
        ("fault_bus,from_bus,to_bus,position\n3,3,4,50", "position is 50"),
        ("fault_bus,from_bus,to_bus,position\n1,1,2,0.5", "not a transformer"),
        ("fault_bus,from_bus,to_bus,position\n1,3,4,0.5", "ends at fault_bus"),
        ("from_bus,to_bus,fault_reactance_pu\n3,4,0.1", "no fault_bus"),
        ("fault_bus,fault_reactance_pu\n3,-0.1", "negative"),
        ("fault_bus,clearing_time_s\n3,83", "give seconds"),
        ("fault_bus,clearing_time_s\n3,NaN", "finite"),
        ("fault_bus,clearing_time_ms\n3,83", "rename it clearing_time_s, with its values in s"),
        ("bus,from_bus,to_bus\n3,3,4", "rename it fault_bus"),
        ("fault_bus,weight\n3,-1", "weight"),
        ("trip_generators\n3", "bus 3 has no unit"),
        ("trip_loads\n3:9", "no load 9 in service: give one of 1, 2"),
        ("trip_branches\n3 to 4", "not a branch"),
    ],
)
def test_a_bad_csv_names_the_cause(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text + "\n")


CON = """/ winter outages
CONTINGENCY 'Both 1-3'
  OPEN BRANCH FROM BUS 1 TO BUS 3 CKT 1
  trip line from bus 1 to bus 3 circuit 'B '
END
COM the three-winding transformer
CONTINGENCY T
  DISCONNECT BRANCH FROM BUS 4 TO BUS 2 TO BUS 1
END
CONTINGENCY G
  REMOVE MACHINE 2 FROM BUS 2
  REMOVE LOAD FROM BUS 3
END
CONTINGENCY BUS
  DISCONNECT BUS 2
END
END
"""


@pytest.mark.parametrize("name", ["list.con", "list.txt"])
def test_a_con_case_is_faulted_at_each_end_of_what_it_opens(read, name):
    listed = read(CON.replace("\n", "\r\n").encode("utf-16"), name)
    assert [(each.name, each.fault, each.outage) for each in listed] == [
        ("Both 1-3@1", Fault(0, 0), Outage((0, 4))),
        ("Both 1-3@3", Fault(2, 0), Outage((0, 4))),
        ("T@1", Fault(0), Outage((5, 6, 7))),
        ("T@2", Fault(1), Outage((5, 6, 7))),
        ("T@4", Fault(3), Outage((5, 6, 7))),
        ("G", None, Outage(units=(2,), loads=(0, 2))),
        ("BUS@2", Fault(1, 1), Outage((1, 3, 5, 6, 7), units=(1, 2))),
    ]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("DISCONNECT BUS 2", "CLOSE BRANCH FROM BUS 1 TO BUS 3", "line 15: cannot read `CLOSE"),
        ("DISCONNECT BUS 2", "SET BUS 3 LOAD TO 10 MW", "'BUS': it would change load"),
        ("DISCONNECT BUS 2", "OPEN THREEWINDING AT BUS 1 TO BUS 2 TO BUS 4", "line 15: one winding"),
        ("DISCONNECT BUS 2", "DISCONNECT BUS 9", "bus 9 is not in the network"),
        ("DISCONNECT BUS 2", "", "nothing happens"),
        ("CONTINGENCY BUS", "CONTINGENCY T", "used twice"),
        ("END\nEND\n", "", "has no END"),
        ("END\nCONTINGENCY G", "END\nEND\nCONTINGENCY G", "follows the file END"),
        ("END\nEND\n", "END\nSINGLE BRANCH IN SUBSYSTEM 'A'\nEND\n", "subsystem file"),
    ],
)
def test_a_bad_con_file_names_the_cause(read, old, new, message):
    with pytest.raises(InputError, match=message):
        read(CON.replace(old, new), "list.con")
