"""`inspect` of a study shows what will be run."""

import pytest

import screener


@pytest.fixture
def inspected(pytestconfig):
    valley = pytestconfig.rootpath / "configs" / "valley"
    grid = {"network": valley / "valley.raw", "dynamics": valley / "valley.dyr"}
    return lambda *points: screener.inspect({"grid": grid, "operating_points": list(points)})


def slack_notes(found):
    return [note for note in found.assumptions if "The slack went" in note]


def test_the_load_and_the_dispatch_are_scaled(inspected):
    found = inspected({"load_scale": 0.5, "dispatch_scale": 0.8})
    assert dict(found.facts)["Loads"] == "2, drawing 460.0 MW and 105.0 Mvar"
    (note,) = slack_notes(found)
    slack_mw, given_mw = float(note.split()[-2]), float(dict(found.facts)["Units"].split()[2])
    assert given_mw == pytest.approx(0.8 * (150 + 130 + 60) + slack_mw, abs=0.1)


def test_with_several_operating_points_each_figure_says_whose_it_is(inspected):
    found = inspected({"name": "light", "load_scale": 0.5}, {"name": "peak"})
    assert dict(found.facts)["Operating point"] == "light, the first of 2"
    assert [note.split()[-1] for note in slack_notes(found)] == ["[light]", "[peak]"]
    assert [note for note in found.assumptions if "Netted" in note] == [
        "Netted with load: 1 unit with no machine record, 30.0 MW (20_W). [light]",
        "Netted with load: 1 unit with no machine record, 60.0 MW (20_W). [peak]",
    ]


def test_a_scaled_load_that_has_no_solution_is_shown_as_scaled(inspected):
    found = inspected({"load_scale": 10})
    assert found.problem and dict(found.facts)["Loads"].startswith("2, drawing 9200.0 MW")
