"""Overrides change the cells they name, and the result is validated again."""

import math
from dataclasses import replace

import pytest

from wagonflow.errors import InputError
from wagonflow.problem import Alternative, Override, with_overrides
from workbook.books import CLEAN

BASE = replace(CLEAN, alternatives=[Alternative(demand=name, wagon_type="HS") for name in ("P1", "P2")])


def apply(*changes):
    return with_overrides(BASE, [Override(sheet=s, column=c, row=r, **how) for s, c, r, how in changes])


def test_no_override_changes_nothing():
    assert apply() == BASE


def test_overrides_apply_in_order_and_leave_the_base_alone():
    problem = apply(("wagons", "fleet", "tc", {"value": 10}), ("Frota", "máximo", None, {"factor": 2}))
    assert [wagon.fleet for wagon in problem.wagons.values()] == [20, 60]
    assert BASE.wagons["TC"].fleet == 70


@pytest.mark.parametrize("factor", [0, 0.5])
def test_a_factor_on_no_limit_leaves_no_limit(factor):
    problem = apply(("wagons", "fleet", "TC", {"value": math.inf}), ("wagons", "fleet", None, {"factor": factor}))
    assert [wagon.fleet for wagon in problem.wagons.values()] == [None, 30 * factor]


def test_what_follows_from_the_tables_follows_the_change():
    assert len(BASE.arcs) == 4
    assert list(apply(("sections", "closed", "S1", {"value": True})).arcs) == ["S2:IQ>BU", "S2:BU>IQ"]


@pytest.mark.parametrize(("row", "costs"), [(None, [8, 6]), ("HS", [8, 6]), ("P1", [8, 3]), ("P2/HS", [4, 6])])
def test_rows_of_alternatives(row, costs):
    problem = apply(("alternatives", "cost_per_t", row, {"factor": 2}))
    assert [demand.cost_per_t for demand in problem.loads["HS"].values()] == costs


def test_an_inherited_value_is_not_scaled_twice():
    problem = apply(*((sheet, "cost_per_t", None, {"factor": 2}) for sheet in ("demands", "alternatives")))
    assert problem.loads["HS"]["P1"].cost_per_t == problem.loads["TC"]["P1"].cost_per_t == 8


@pytest.mark.parametrize(("row", "tonnes"), [("TC", [1, 1]), ("HS", [500, 200]), ("P2", [500, 1])])
def test_demands_by_id_or_by_wagon_type(row, tonnes):
    problem = apply(("demands", "tonnes_per_day", row, {"value": 1}))
    assert [demand.tonnes_per_day for demand in problem.demands.values()] == tonnes


def test_settings_and_penalties():
    problem = apply(
        ("settings", "unmet_penalty_per_t", None, {"factor": 3}),
        ("demands", "penalty_per_t", "P1", {"factor": 5}),
        ("settings", "value", "empties_use_traction", {"value": True}),
    )
    assert (problem.penalty_per_t("P1"), problem.penalty_per_t("P2")) == (50, 30)
    assert problem.settings.empties_use_traction


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (("demands", "payload_t", None, {"factor": 0}), "demands P2, payload_t"),
        (("demands", "min_tonnes_per_day", None, {"value": 300}), "300 is above"),
        (("demands", "km", None, {"factor": 2}), "override 1, column"),
        (("demands", "payload_t", "P9", {"factor": 2}), "override 1, row"),
        (("wagons", "fleet", None, {"factor": math.nan}), "override 1, factor"),
        (("wagons", "fleet", None, {"value": " "}), "not a number"),
    ],
)
def test_bad_overrides(change, words):
    with pytest.raises(InputError, match=words):
        apply(change)
