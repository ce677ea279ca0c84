"""Cargo on the terminal, in the workbook, on the page and in the figures."""

from collections import Counter
from dataclasses import replace
from functools import cache
from itertools import combinations

import pytest

import wagonflow
from cargoes import corridor, hired, own, random_cargo
from figures.samples import NAME, PRODUCT, located, solved
from railways import section, wagon
from report.test_page import body, table, words
from wagonflow import figures
from wagonflow.figures.cargo import MOST_CHAINS, draw_chains
from wagonflow.figures.map import NetworkMap
from wagonflow.problem import Market, Source, Station, Supply, Terminal
from wagonflow.report.plan import CARGO, page, sheets, show


@cache
def by_river():
    """The far port is reached by a barge from Y. It takes 300 t, so 100 t stay on the farm."""
    problem = corridor(
        sections=[section("XY", "X", "Y", 100), section("YZ", "Y", "Z", 300, mode="river")],
        wagons=[wagon(), wagon("barge", mode="river")],
        services=[hired("truck", "farm", "X"), own("rail", "X", "Y"), own("boat", "Y", "Z", wagon_type="barge")],
        markets=[
            Market(id=code, product="soy", station=code, tonnes_per_day=t) for code, t in (("Y", 600), ("Z", 300))
        ],
        terminals=[Terminal(id="quay", station="Y", unload_t=2000.0), Terminal(id="pier", station="Z", unload_t=300.0)],
    )
    return wagonflow.solve(problem, method="direct")


def named(figure, name):
    return [trace for trace in figure.data if trace.name == name]


def test_the_terminal_shows_modes_chains_and_what_is_left(capsys):
    show(by_river())
    text = " ".join(capsys.readouterr().out.split())
    for line in (
        "rail 900 90,000 river 300 90,000 hired 900",
        "soy crop Y 600 farm > X > Y hired > rail",
        "soy crop Z 300 farm > X > Y > Z hired > rail > river",
        "crop soy 1,000 100 On its way to market",
        "quay Y 900 2,000 pier Z 300 300 full",
    ):
        assert line in text
    assert "demand" not in text.lower()


def test_the_page_of_a_workbook_with_no_demands_speaks_of_none():
    html = page(by_river())
    text = words(body(html))
    assert "demand" not in text.lower()
    assert "Carried 900 t/day, to markets Unmet 100 t/day left or short at a penalty" in text
    assert [row["modes"] for row in table(html, "chains")] == ["hired → rail", "hired → rail → river"]
    assert [row["left (t/day)"] for row in table(html, "left")] == ["100"]
    assert {row["service"] for row in table(html, "routes")} == {"rail", "boat"}


def test_only_a_plan_with_cargo_has_its_sheets_and_its_part_of_the_page():
    plain = solved("3.1")
    assert set(CARGO) <= set(sheets(by_river(), by_river().to_dict()))
    assert not set(CARGO) & set(sheets(plain, plain.to_dict()))
    assert 'id="cargo"' not in page(plain)
    with pytest.raises(wagonflow.InputError, match="no chains"):
        figures.cargo_chains(plain)


def test_the_page_lists_what_was_not_used():
    problem = replace(by_river().problem, source=Source(unused=("the sheet <notes>",)))
    text = words(body(page(replace(by_river(), problem=problem))))
    assert "Not used, unless by an extension the sheet <notes>" in text


def test_the_map_shows_the_river_the_truck_and_the_terminals():
    graph, at = figures.solution_graph(by_river()), NetworkMap(by_river().problem).at
    ((truck,), (river,)) = named(graph, "hired"), named(graph, "river")
    assert [complex(truck.x[i], truck.y[i]) for i in (0, -2)] == pytest.approx([at["farm"], at["X"]])
    middle = complex(sum(river.x[:4]), sum(river.y[:4])) / 4
    assert abs(middle - (at["Y"] + at["Z"]) / 2) < 20
    for name, code in ("terminal", "Y"), ("full terminal", "Z"):
        assert [complex(x, y) for t in named(graph, name) for x, y in zip(t.x, t.y, strict=True)] == [at[code]]
    texts = "\n".join(named(graph, "stations")[0].hovertext)
    assert "Taken from supply: 900 t/day<br>Loaded: 900 t/day<br>Left behind: 100 t/day" in texts
    assert "Terminal pier: 300 of 300 t/day, <b>full</b>" in texts


@pytest.mark.parametrize("places", [{}, {"X": (-22, -49), "Y": (-23, -48), "Z": (-24, -45)}])
def test_farms_with_no_coordinates_lie_apart_and_near_their_railhead(places):
    trucks = [hired(f"truck {i}", f"farm {i}", "X") for i in range(4)]
    problem = corridor()
    at = NetworkMap(located(replace(problem, services=[*problem.services.values(), *trucks]), **places)).at
    assert min(abs(a - b) for a, b in combinations(at.values(), 2)) > 25
    assert all(abs(at[v.origin] - at["X"]) < abs(at[v.origin] - at["Z"]) for v in trucks)


@pytest.mark.parametrize("seed", range(12))
def test_the_sankey_diagram_loses_no_tonne_and_the_page_is_made(seed):
    plan = wagonflow.solve(random_cargo(seed), method="direct", check=False)
    assert ('id="cargo"' in page(plan)) == (plan.objective is not None)
    if plan.rows("chains"):
        link, net = figures.cargo_chains(plan).data[0].link, Counter()
        for source, target, tonnes in zip(link.source, link.target, link.value, strict=True):
            net[source] -= tonnes
            net[target] += tonnes
        assert sum(abs(tonnes) for tonnes in net.values()) / 2 == pytest.approx(plan.markets["tonnes"].sum())


def test_a_band_that_skips_a_column_passes_through_no_place():
    sankey = figures.cargo_chains(by_river()).data[0]
    labels = sankey.node.label
    links = {(labels[a], labels[b]) for a, b in zip(sankey.link.source, sankey.link.target, strict=True)}
    farm, x, via, y, z = (
        f"<b>{code}</b> {t}" for code, t in (("farm", 900), ("X", 900), ("Y", 300), ("Y", 600), ("Z", 300))
    )
    assert links == {(farm, x), (x, via), (via, z), (x, ""), ("", y)}


def test_many_chains_are_cut_to_the_largest_and_the_caption_says_so():
    farms = range(1, MOST_CHAINS + 11)
    supply = [Supply(id=f"H{i}", product="soy", station=f"F{i}", tonnes_per_day=float(i)) for i in farms]
    plan = wagonflow.solve(corridor(services=[hired(f"V{i}", f"F{i}", "Z") for i in farms], supply=supply))
    assert "largest 40 of 50 chains, with 95.7% of the tonnes" in draw_chains(plan).caption  # 1,220 of 1,275
    assert "None of our wagons run." in words(body(page(plan)))


def test_users_text_stays_text_in_the_figures():
    problem = corridor(services=[hired(PRODUCT, "farm", "X"), own("rail", "X", "Y")])
    plan = wagonflow.solve(replace(problem, stations={**problem.stations, "farm": Station(code="farm", name=NAME)}))
    for figure in figures.cargo_chains(plan), figures.solution_graph(plan):
        text = str(figure.to_dict())
        assert "R&#38;D" in text
        assert "<b>R&D" not in text
        assert "<img" not in text
