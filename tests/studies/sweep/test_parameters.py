"""Parameter studies: own data, the extensions' variables, chosen outages and full plans."""

import re
from dataclasses import replace
from itertools import pairwise

import openpyxl
import pyomo.environ as pyo
import pytest

import wagonflow
from railways import METHODS, changed, demand, railway, random_railway, section
from wagonflow.problem import Override
from wagonflow.studies.sweep.outages import runs


def sweep(problem, **options):
    return wagonflow.sweep(problem, workers=1, **{"method": "direct"} | options)


@pytest.fixture(scope="module")
def line():
    """A-B-C-D-E with a spur at B and a long way round, by F, from A to D. Ore goes from A to D, and more on to E."""
    sections = [section(a + b, a, b) for a, b in pairwise("ABCDE")]
    sections += [section("spur", "B", "X"), section("AF", "A", "F", km=900), section("FD", "F", "D", km=900)]
    return railway(sections, [demand("near", "A", "D"), demand("far", "A", "E", 100)])


def test_rows_hold_the_variables_and_any_plan_can_be_had(line, tmp_path):
    def capped(model, problem):
        model.loss, model.wagons = pyo.Var(), pyo.Var(["near"])
        model.rules = pyo.ConstraintList()
        model.rules.add(model.loss == sum(model.unmet.values()))
        model.rules.add(model.wagons["near"] == model.wagon["A"].carried["near"])
        model.rules.add(model.wagons["near"] <= problem.extra_sheets["caps"][0]["most"])

    scenarios = {f"cap {most}": [Override(sheet="caps", column="most", value=most)] for most in (4, 2, -1)}
    result = sweep(replace(line, extra_sheets={"caps": [{"most": 99}]}, scenarios=scenarios), extensions=[capped])
    assert result.scenarios["wagons[near]"].tolist()[:3] == [10, 4, 2]
    assert result.scenarios["variable loss"].tolist()[:3] == [0, 300, 400] and result.scenarios.loss[1] > 1000
    assert [row["variables"] for row in result.to_dict()["scenarios"][2:]] == [{"loss": 400, "wagons[near]": 2}, None]
    result.save(tmp_path)
    header, base, *_ = openpyxl.load_workbook(tmp_path / "sweep.xlsx")["scenarios"].values
    assert (header[-1], base[-1]) == ("wagons[near]", 10)
    assert result.to_dict()["input"]["code"][__file__] in (tmp_path / "report.html").read_text("utf-8")
    assert re.search(r"Extensions +\S+capped", repr(result))
    assert result.plan("cap 4").demands.tonnes.tolist() == [200, 100]
    with pytest.raises(wagonflow.InputError, match="no scenario 'cap 5'"):
        result.plan("cap 5")


def test_a_run_of_sections_is_one_solve(line, monkeypatch):
    solved, solve = [], wagonflow.solving.solve_with
    monkeypatch.setattr("wagonflow.studies.solves.solve_with", lambda p, *how: solved.append(p) or solve(p, *how))
    steps = []
    result = sweep(line, outages=True, callback=lambda *step: steps.append(step))
    found = {row["section"]: row["same_as"] for row in result.to_dict()["scenarios"][1:]}
    assert found == {"AB": None, "BC": "AB", "CD": "AB", "DE": None}
    assert len(solved) == 3 and steps[-1] == (5, 5) and "4 sections closed in turn, in 2 solves" in repr(result)
    assert result.plan("outage CD").problem.sections["CD"].closed
    assert runs(changed(line, "demands", "far", destination="X"), line.sections)[:2] == [["AB"], ["BC", "CD"]]


@pytest.mark.parametrize("seed", range(12))
def test_every_section_of_a_run_has_the_same_optimum(seed):
    problem = random_railway(seed)
    halves = [
        half
        for s in problem.sections.values()
        for half in (replace(s, to_station=f"mid {s.id}"), replace(s, id=f"{s.id}b", from_station=f"mid {s.id}", km=1))
    ]
    problem = replace(problem, sections=halves)
    result = sweep(problem, close=[s.id for s in halves if not s.closed][:6], check=False)
    merged = [row for row in result.to_dict()["scenarios"][1:] if row["same_as"]]
    assert merged
    for row in merged:
        plan = result.plan(row["name"])
        assert (row["status"], row["objective"]) == (plan.status, pytest.approx(plan.objective))


def test_outages_of_named_sections_and_of_the_busiest(line):
    def closed(**options):
        return set(sweep(line, **options).scenarios.section[1:])

    assert closed(busiest=3) == {"AB", "BC", "CD"}
    assert closed(outages=True, close=["af", "DE"]) == {"AF", "DE"}
    assert closed(busiest=1, close="spur") == {"AB", "spur"}
    with pytest.raises(wagonflow.InputError, match="no section 'DF'"):
        closed(close=["DF"])


@pytest.mark.parametrize("method", METHODS)
def test_an_extension_may_name_an_arc_of_the_section_that_is_closed(line, method):
    def widened(model, problem):
        model.traction["BC:B>C"] = model.gross_t["BC:B>C"] <= 1e6

    found = sweep(line, outages=True, extensions=[widened], method=method).scenarios.set_index("name")
    assert found.checked.all() and found.same_as.isna().all()
    assert found.loss["outage BC"] == pytest.approx(found.loss["outage AB"]) and found.loss["outage BC"] > 0
    with pytest.raises(wagonflow.ModelError, match="The section BC is closed, so it has no arcs"):
        wagonflow.solve(changed(line, "sections", "BC", closed=True), extensions=[widened], method=method)
