"""The example assessment, with each figure of its table worked out again from the traces."""

import tomllib
from pathlib import Path

import pytest

import screener
from tests.by_trace import check_assessment

EXAMPLE = Path(__file__).parents[2] / "configs" / "valley" / "assessment.toml"
BUSES = {"dip": [30, 40], "ride-through": [10, 40], "overvoltage": [1, 2, 10, 20, 30, 40], "load shedding": [30, 40]}


@pytest.fixture(scope="module")
def results(tmp_path_factory, scheduler):
    return screener.run(EXAMPLE, tmp_path_factory.mktemp("assessment") / "out.h5", scheduler=scheduler)


def test_it_has_every_criterion_for_four_categories_at_two_loads(results):
    table = results.assessment()
    assert set(table.category) == {"P1", "P4", "P6", "P7"}
    assert {point.split(",")[0] for point in table.operating_point} == {"peak", "light"}
    assert set(table.groupby("contingency").criterion.agg(frozenset)) == {
        frozenset({*BUSES, "synchronism", "angle", "damping"})
    }
    assert table.passes.any() and not table.passes.all() and screener.verify(results).faults == ()


def test_each_figure_is_that_of_the_trace(results, no_flat_run):
    limits = tomllib.loads(EXAMPLE.read_text())["limits"]

    def rule_of(row):
        rules = (rule for rule in limits["voltage"] + limits["frequency"] if rule["name"] == row.criterion)
        return next(
            ((rule, BUSES[row.criterion]) for rule in rules if row.category in rule.get("categories", [row.category])),
            None,
        )

    assert check_assessment(EXAMPLE, results, rule_of) > 300
