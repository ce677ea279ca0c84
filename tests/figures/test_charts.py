"""Each chart shows the result's own numbers, or says why there is none to draw."""

import re
import shutil
from dataclasses import replace
from html import unescape

import numpy as np
import pytest

import wagonflow
from figures.samples import PRODUCT, awkward, solved, swept
from railways import ROOT, changed, demand, railway, section, thesis, with_settings
from wagonflow import InputError, figures


def series(figure):
    return {trace.name: trace for trace in figure.data}


def total(trace):
    return sum(value or 0 for value in trace.x)


def test_demands_add_up_to_the_plan_s_tonnes_under_each_reason():
    figure = figures.demands_carried(awkward())
    totals = {name: total(trace) for name, trace in series(figure).items() if name}
    assert totals == pytest.approx({"carried": 650, "unmet: no route": 500, "unmet: limits": 50})
    assert "No open route" in series(figure)["unmet: no route"].hovertext[1]
    assert [unescape(text) for text in figure.layout.yaxis.ticktext] == [
        f"1 · {PRODUCT}",
        "01 · 2020-01",
        "2 · 2020-01",
    ]


def test_many_demands_go_by_product_and_none_is_lost():
    demands = [demand(f"P{i}", "A", "B", 10.0 + i, product=f"good {i % 30}") for i in range(60)]
    plan = wagonflow.solve(railway([section("S1", "A", "B")], demands), method="paths")
    figure = figures.demands_carried(plan)
    assert figure.layout.yaxis.ticktext[::24] == ("good 29", "6 other products")
    assert total(series(figure)["carried"]) == pytest.approx(plan.tonnes_carried)


def test_fleets_and_sections_show_the_share_used_with_the_fullest_first():
    fleets = figures.fleet_use(solved("1.4"))
    assert fleets.layout.yaxis.ticktext == ("HS", "TC")
    assert series(fleets)["binding"].x == (pytest.approx(100), None)
    assert series(fleets)["used"].x == (None, pytest.approx(100 * 24 / 70))
    sections = figures.section_use(solved("2.1")).layout
    assert (sections.yaxis.ticktext[0], sections.yaxis2.ticktext[0]) == ("S1 Iperó → Sorocaba", "1,500 of 1,500")


def test_full_sections_rank_by_what_one_more_tonne_gains():
    sections = [section(f"S{i}", "A", f"B{i}", capacity_t=100.0) for i in range(20)]
    demands = [demand(f"P{i}", "A", f"B{i}", penalty_per_t=100.0 + 7 * i % 20) for i in range(20)]
    plan = wagonflow.solve(railway(sections, demands), method="direct")
    figure, dearest = figures.section_use(plan), plan.traction.nlargest(15, "shadow_price")
    assert [text.split()[0] for text in figure.layout.yaxis.ticktext] == list(dearest["section"])
    gains = series(figure)["gain, mostly penalty saved"].x
    assert gains == tuple(dearest["shadow_price"])
    assert len(set(gains)) == 15


def test_with_no_limits_the_bars_are_amounts():
    figure = figures.fleet_use(wagonflow.solve(railway([section("S1", "A", "B")], [demand("P", "A", "B")])))
    assert series(figure)["used"].x == (pytest.approx(20),)
    assert figure.layout.yaxis2.ticktext == ("20, no limit",)


@pytest.mark.parametrize("objective", ["cost", "profit"])
def test_the_line_called_upper_is_above_and_both_end_at_the_objective(objective):
    plan = wagonflow.solve(with_settings(thesis("1.4"), objective=objective, unmet_penalty_per_t=100.0))
    upper, lower = (next(t.y for t in figures.convergence(plan).data if word in t.name) for word in ("upper", "lower"))
    assert all(a >= b - 1e-6 for a, b in zip(upper, lower, strict=True) if None not in (a, b))
    assert [upper[-1], lower[-1]] == pytest.approx([plan.objective] * 2)


def test_the_matrix_marks_exactly_its_nonzeros():
    plan = solved("1.4")
    marked = np.zeros(plan._structure.nonzeros.shape, bool)
    for trace in figures.block_structure(plan).select_traces({"showlegend": False}):
        for left, right, row in zip(trace.x[::6], trace.x[1::6], trace.y[::6], strict=True):
            marked[row, left:right] = True
    assert np.array_equal(marked, plan._structure.nonzeros > 0)


def test_a_scenario_s_bars_add_up_to_its_objective():
    figure, rows = figures.scenario_costs(swept()), swept().to_dict()["scenarios"][:4]
    assert [unescape(text) for text in figure.layout.yaxis.ticktext] == ["base", PRODUCT, "worst", "best"]
    stacked = np.sum([trace.x for trace in figure.select_traces({"type": "bar"})], axis=0)
    assert stacked == pytest.approx([row["objective"] for row in rows])


def test_each_histogram_holds_every_sample_and_marks_the_base_case():
    figure, base = figures.sample_spread(swept()), swept().to_dict()["scenarios"][0]
    assert [sum(trace.y) for trace in figure.select_traces({"type": "bar"})] == [12, 12]
    marks = [trace.x[0] for trace in figure.select_traces({"name": "base case"})]
    assert marks == [base["objective"], base["tonnes_carried"]]


def test_an_infeasible_outage_is_drawn_as_worse_than_any_loss():
    drawn = series(figures.worst_outages(swept()))
    loss = next(row["loss"] for row in swept().to_dict()["scenarios"] if row["name"] == "outage S4")
    assert drawn["loss"].x == (None, None, None, loss)
    assert min(drawn["infeasible"].x[:3]) > loss


def test_the_map_has_a_dot_for_each_harmful_outage_and_its_label_says_what_the_figures_are():
    base, outage = (next(r for r in swept()._rows["scenarios"] if r["name"] == n) for n in ("base", "outage S4"))
    harms = {"S1": (2_500_000.0, 1234.4), "S2": (30.0, 0.0), "S3": (1e-12, 0.0)}
    rows = [outage | {"section": s, "loss": loss, "tonnes_lost": lost} for s, (loss, lost) in harms.items()]
    drawn = series(figures.outage_map(replace(swept(), _rows={"scenarios": [base, *rows]})))
    assert drawn["notes"].text == (
        "<b>S1 closed</b><br>costs 2.50 million a day<br>loses 1,234 t/day",
        "<b>S2 closed</b><br>costs 30 a day",
    )
    (large,), (small,) = drawn["cargo lost"].marker.size, drawn["no cargo lost"].marker.size
    assert large > small
    assert len(series(figures.outage_map(swept()))["leaves no plan"].x) == 3


def test_many_outages_that_do_the_same_harm_share_a_bar():
    outage = next(row for row in swept()._rows["scenarios"] if row["name"] == "outage S4")
    figure = figures.worst_outages(replace(swept(), _rows={"scenarios": [outage] * 30 + [outage | {"loss": 1.0}]}))
    assert series(figure)["loss"].x == (outage["loss"], 1.0)
    assert figure.layout.yaxis.ticktext[0].endswith("and 29 more")


def test_a_figure_with_nothing_to_draw_says_why():
    infeasible = wagonflow.solve(changed(thesis("1.4"), "demands", "P1", min_tonnes_per_day=400.0))
    base_only = replace(swept(), _rows={"scenarios": swept().to_dict()["scenarios"][:1]})
    for draw, result, why in (
        (figures.convergence, solved("1.4", method="direct"), "direct solve has no iterations"),
        (figures.block_structure, solved("1.4", method="paths"), "never builds"),
        (figures.demands_carried, infeasible, "infeasible"),
        (figures.sample_spread, base_only, "no samples"),
        (figures.worst_outages, base_only, "no outages"),
        (figures.outage_map, base_only, "no outages"),
        (figures.solution_graph, thesis("1.4"), "takes a Plan, not a Problem"),
        (figures.scenario_costs, solved("1.4"), "takes a Sweep, not a Plan"),
    ):
        with pytest.raises(InputError, match=why):
            draw(result)


def test_the_manual_s_example_runs(tmp_path, monkeypatch):
    manual = (ROOT / "docs" / "report.md").read_text("utf-8")
    shutil.copy(ROOT / "data" / "thesis-2.1.xlsx", tmp_path)
    monkeypatch.chdir(tmp_path)
    exec(re.search(r"(?s)```python\n(.*?)```", manual)[1], {})
    assert "Example 2.1" in (tmp_path / "graph.html").read_text("utf-8")
