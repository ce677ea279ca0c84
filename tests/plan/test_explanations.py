"""Routes, reasons and bottlenecks."""

import pytest

from railways import METHODS, demand, railway, section, thesis, wagon
from wagonflow import solve
from wagonflow.methods.paths import Paths
from wagonflow.plan.routes import route_rows


@pytest.mark.parametrize("method", METHODS)
def test_each_reason(method):
    sections = [
        section("S1", "X", "Y", capacity_t=300),
        section("S2", "X", "end", one_way=True),
        section("S3", "X", "Z"),
    ]
    demands = [
        demand("P1", "X", "island"),
        demand("P2", "X", "end"),
        demand("P3", "X", "Z", cost_per_t=101),
        demand("P4", "X", "Y"),
        demand("P5", "X", "Z", wagon_type="B"),
        demand("P6", "X", "Z"),
    ]
    plan = solve(railway(sections, demands, [wagon(), wagon("B", fleet=2)], stations=["island"]), method=method)
    rows = plan.to_dict()["demands"]
    assert [row["reason"] for row in rows] == [
        "no route",
        "no way back",
        "not worth carrying",
        "limits",
        "limits",
        None,
    ]
    assert rows[3]["why"] == "Shut out by section S1 X > Y (97.96 a tonne)."
    assert rows[4]["why"] == "Shut out by the B fleet (97.96 a tonne)."


def test_a_part_load_stays_behind_in_whole_wagons():
    plan = solve(railway([section("S1", "X", "Y")], [demand("P1", "X", "Y", 120)]), whole_wagons=True)
    assert (plan.tonnes_unmet, plan.demands.reason[0], plan.lp_bound) == (20, "whole wagons", pytest.approx(244.8))
    assert plan.traction.shadow_price.isna().all()


def test_a_promise_that_only_fractions_can_keep():
    problem = railway([section("S1", "X", "Y")], [demand("P1", "X", "Y", 120, min_tonnes_per_day=110)])
    plan = solve(problem, whole_wagons=True)
    assert plan.status == "infeasible"
    assert "whole numbers" in plan.conflict[0]


IN_SERIES = railway(
    [section("S1", "X", "Y", capacity_t=300), section("S2", "Y", "Z", capacity_t=300)], [demand("P1", "X", "Z")]
)


@pytest.mark.parametrize("method", METHODS)
def test_one_of_two_full_sections_in_a_row_gains_nothing_alone(method):
    plan = solve(IN_SERIES, method=method)
    assert plan.bottlenecks.shadow_price.tolist() == [0, 0]
    assert plan.bottlenecks.dual.sum() == pytest.approx(97.92 / 1.5)
    assert "nothing alone" in plan.bottlenecks.note[0]
    assert "Shut out by section" in plan.demands.why[0]


def test_a_price_that_was_not_settled_says_so(monkeypatch):
    monkeypatch.setattr(Paths, "price_budget", 0)
    first = solve(IN_SERIES, method="paths").bottlenecks.iloc[0]
    assert (first.exact, first.note, first.shadow_price) == (False, "at most this", first.dual)


def test_bottlenecks_are_ranked_and_say_when_the_price_is_mostly_penalty():
    rows = solve(thesis("2.1")).to_dict()["bottlenecks"]
    assert [(row["name"], row["note"]) for row in rows] == [("HS", "mostly the penalty"), ("S1 IE > SS", None)]
    assert rows[1]["shadow_price"] == pytest.approx((1227.4 - 916) * 0.01 / 75)


def test_a_loop_and_rounding_noise_do_not_spoil_a_route():
    ends = ["XY", "YZ", "YW", "WY", "XV"]
    problem = railway([section(e, *e, one_way=True) for e in ends], [demand("P1", "X", "Z")])
    flows = [("A", "P1", a, n) for a, n in zip(problem.arcs, [3, 3, 7, 7, 1e-8], strict=True)]
    routes = [("".join(row["stations"]), row["wagons"]) for row in route_rows(problem, flows)]
    assert routes == [("YWY", 7), ("XYZ", 3)]


def test_a_loop_through_both_ends_is_no_delivery():
    problem = railway([section("S1", "X", "Y")], [demand("P1", "X", "Y")])
    flows = [("A", "P1", a, n) for a, n in zip(problem.arcs, [10, 7], strict=True)]
    assert [("".join(row["stations"]), row["wagons"]) for row in route_rows(problem, flows)] == [("XYX", 7), ("XY", 3)]


def test_the_summary_mentions_whole_wagons_only_for_fractions_and_escapes_text():
    assert "--whole-wagons" in repr(solve(thesis("1.4")))
    assert "--whole-wagons" not in repr(solve(thesis("1.1")))
    promised = demand("P1", "X", "Y", product="<b>R&D</b>", min_tonnes_per_day=1)
    plan = solve(railway([section("S1", "X", "Y", closed=True)], [promised]))
    assert "&lt;b&gt;R&amp;D&lt;/b&gt;" in plan._repr_html_()
