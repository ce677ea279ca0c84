"""Services, supply, markets, terminals and modes, as they are read, refused, changed and written."""

import math
import pickle
import random
from dataclasses import replace

import pandas as pd
import pytest

import wagonflow
from wagonflow.errors import InputError
from wagonflow.problem import Demand, Market, Override, Service, Spread, Supply, Terminal, with_overrides
from wagonflow.problem.penalty import dearest_chain
from wagonflow.studies.uncertainty import Cell, Uncertainty
from wagonflow.workbook import read_workbook, write_workbook
from workbook.books import CLEAN, frames, refusal, tables, xlsx


def cargo(**sheets):
    return tables() | {
        "services": [
            ["product", "origin", "destination", "wagon_type", "cost", "payload_t", "loaded_days", "owner", "máximo"],
            ["Soy", "Farm", "bu", None, 8, None, None, "them", None],
            ["soy ", "BU", "ZZ", "hs", 3, 50, 2, "us", None],
        ],
        "supply": [["product", "station", "tonnes_per_day"], ["SOY", "farm", 300]],
        "markets": [["product", "station", "tonnes_per_day"], ["soy", "ZZ", None]],
        "terminals": [["station", "product", "unload_t", "cost_per_t"], ["BU", "gas", 900, 1], ["BU", None, None, 2]],
    } | sheets  # fmt: skip


def plus(sheet, *rows):
    return cargo(**{sheet: [*cargo()[sheet], *rows]})


def change(problem, sheet, column, row=None, **how):
    return with_overrides(problem, [Override(sheet=sheet, column=column, row=row, **how)])


def test_the_records_have_one_spelling_and_their_defaults(tmp_path):
    problem = read_workbook(xlsx(tmp_path, cargo()))
    assert problem.source.warnings == ()
    assert problem.supply == {"H1": Supply(id="H1", product="Soy", station="Farm", tonnes_per_day=300)}
    assert problem.markets == {"K1": Market(id="K1", product="Soy", station="ZZ", tonnes_per_day=None)}
    assert problem.terminals["T1"] == Terminal(id="T1", station="BU", product="GAS", unload_t=900, cost_per_t=1)
    assert list(problem.stations) == ["ZZ", "IQ", "BU", "Farm"]
    assert problem.arcs == CLEAN.arcs and problem.demands == CLEAN.demands
    assert problem.extra_sheets["services"][1]["owner"] == "us"
    assert pickle.loads(pickle.dumps(problem)) == problem == frames(cargo())


def test_a_service_in_our_wagons_is_a_load():
    problem = frames(cargo())
    ends = {"product": "Soy", "origin": "BU", "destination": "ZZ", "wagon_type": "HS", "extra": {"owner": "us"}}
    figures = {"tonnes_per_day": math.inf, "cost_per_t": 3, "payload_t": 50, "loaded_days": 2, "penalty_per_t": 0}
    assert problem.loads["HS"] == {"V2": Demand(id="V2", **ends, **figures)}
    assert change(problem, "services", "max_tonnes_per_day", value=0).loads["HS"]["V2"].tonnes_per_day == 0


def test_a_service_s_payload_follows_its_type():
    sheets = plus("services", ["soy", "IQ", "ZZ", "HS", 1, None, 1])
    problem = frames(sheets | {"wagons": tables(wagons_D1="payload_t", wagons_D3=60)["wagons"]})
    assert (problem.services["V3"].payload_t, problem.loads["HS"]["V3"].payload_t) == (None, 60)
    assert change(problem, "wagons", "payload_t", factor=2).loads["HS"]["V3"].payload_t == 120
    halved = change(problem, "services", "payload_t", factor=0.5)
    assert [service.payload_t for service in halved.services.values()] == [None, 25, 30]


def test_demands_may_be_left_out_only_with_services(tmp_path):
    sheets = {name: rows for name, rows in cargo().items() if name not in ("demands", "terminals")}
    given = {name: pd.DataFrame(rows[1:], columns=rows[0]) for name, rows in sheets.items()}
    problem = wagonflow.from_dataframes(**given)
    assert not problem.demands and problem == read_workbook(xlsx(tmp_path, sheets))
    assert "no rows" in refusal(xlsx(tmp_path, sheets | {"services": sheets["services"][:1]}))
    del given["services"]
    with pytest.raises(InputError, match="no sheet named demands"):
        wagonflow.from_dataframes(**given)


def test_portuguese_headers_and_units():
    problem = frames(
        tables()
        | {
            "Serviços": [
                ["Produto", "Origem", "Destino", "Frete (R$/t)", "Máximo (t/semana)"],
                ["soja", "F", "ZZ", "8,5", 700],
            ],
            "Oferta": [["Produto", "Local", "Toneladas/ano"], ["soja", "F", 36_500]],
            "Mercados": [["Produto", "Estação", "Cadência (kt/dia)", "Mínimo (t/dia)"], ["soja", "ZZ", 2, 5]],
            "Terminais": [["Estação", "Descarga (Mt/ano)"], ["ZZ", 3.65]],
        }
    )
    assert (problem.services["V1"].cost_per_t, problem.services["V1"].max_tonnes_per_day) == (8.5, 100)
    assert (problem.supply["H1"].tonnes_per_day, problem.markets["K1"].tonnes_per_day) == (100, 2000)
    assert (problem.markets["K1"].min_tonnes_per_day, problem.terminals["T1"].unload_t) == (5, 10_000)


def test_every_fault_is_named_by_its_cell(tmp_path):
    sheets = cargo(
        services=[
            ["id", "product", "origin", "destination", "wagon_type", "cost_per_t", "payload_t", "loaded_days"],
            ["p1", "soy", "Farm", "farm", None, -1],
            ["b", "soy", "Nowhere", "ZZ", "HS", 1],
            ["b", "soy", "BU", "ZZ", "XX", 1, 50, 1],
        ],
        supply=[["product", "station", "tonnes_per_day"], ["soy", "Frm", None]],
        markets=[
            ["product", "station", "tonnes_per_day", "min_tonnes_per_day", "penalty_per_t"],
            ["soy", "ZZ", None, 5, 2],
            ["soy", "ZZ", 4, 5],
        ],
        terminals=[["station", "unload_t (m3)"], ["ZZ", 1]],
    )
    places = {line.split()[0] for line in refusal(xlsx(tmp_path, sheets)).splitlines()[1:] if line.startswith("  ")}
    services = {f"services!{cell}" for cell in ("A2", "D2", "F2", "C3", "G3", "H3", "A4", "E4")}
    assert places == {*services, "supply!B2", "supply!C2", "markets!E2", "markets!D3", "terminals!B1"}


def test_numbered_services_avoid_the_demands_ids():
    assert list(frames(cargo(demands=tables(demands_A2="v1")["demands"])).services) == ["V2", "V3"]


@pytest.mark.parametrize(
    ("sheets", "words"),
    [
        (plus("supply", ["soy", "IQ", 5]), "This supply can reach no market: H2."),
        (plus("supply", ["maize", "Farm", 5]), "This supply can reach no market: H2."),
        (plus("markets", ["soy", "IQ", 5]), "No supply can reach these markets: K2."),
        (plus("services", ["soy", "Fram", "ZZ", None, 1]), "only one row names each: Fram."),
        (plus("services", ["soy", "Farm", "ZZ", None, 1, 50, 2]), "so they are hired"),
        (plus("services", ["soy", "Farm", "ZZ", "HS", 1, 50, 2]), "so they carry nothing: V3 (Farm)."),
        (plus("terminals", ["ZZ", "GAS", 5], ["IQ", None, 5], ["Farm", None, 5]), "ends there: T3, T5."),
        (cargo(bans=[["section", "product"], ["S1", "soy"], ["S1", "ore"]]), "in our wagons has them: ore."),
    ],
)
def test_loose_ends(sheets, words):
    [warning] = frames(sheets).source.warnings
    assert words in warning


def test_sheets_that_lack_our_columns_or_the_services_are_the_user_s_own():
    own = {"services": [["train", "cost_per_t"], ["mail", 2]], "terminals": [["station", "capacity"], ["ZZ", 3]]}
    problem = frames(cargo(**own))
    assert not (problem.services or problem.supply or problem.markets or problem.terminals)
    assert (
        change(problem, "supply", "tonnes_per_day", "soy", factor=2).extra_sheets["supply"][0]["tonnes_per_day"] == 600
    )
    assert not any(cell.sheet in own for cell in Uncertainty.of(problem, 20).cells)
    assert len(frames(tables() | {"terminals": cargo()["terminals"]}).terminals) == 2


@pytest.mark.parametrize(
    ("sections", "wagons", "barred"),
    [
        ((None, "River"), (None, "river "), [["S2"], ["S1"]]),
        (("ferrovia", "hidrovia"), (None, "Hidrovia"), [["S2"], ["S1"]]),
        (("rail", "river"), ("Rail", None), [["S2"], ["S2"]]),
        ((None, "river"), (None, None), [[], []]),
        (("electric", "diesel"), ("unit train", None), [[], []]),
    ],
)
def test_modes(sections, wagons, barred):
    cells = {"sections_G2": sections[0], "sections_G3": sections[1], "wagons_D2": wagons[0], "wagons_D3": wagons[1]}
    problem = frames(tables(sections_G1="mode", wagons_D1="modal", **cells))
    assert [list(problem.barred(wagon_type, "GAS")) for wagon_type in ("TC", "HS")] == barred
    [note] = [line for line in replace(problem).source.defaults if line.startswith("modes")]
    assert note.startswith("modes apply" if any(barred) else "modes do not apply")
    assert problem.sections["S2"].extra["mode"] == sections[1]


@pytest.mark.parametrize("seed", range(20))
def test_the_dearest_chain_against_every_chain(seed):
    chance, has_circles = random.Random(seed), seed % 2
    ends = [chance.sample("ABCDEF", 2) for _ in range(10)]
    ends = ends if has_circles else list(map(sorted, ends))
    services = [
        Service(id=str(n), product="soy", origin=a, destination=b, cost_per_t=chance.randint(0, 9))
        for n, (a, b) in enumerate(ends)
    ]

    def dearest(seen):
        onward = [s for s in services if s.origin == seen[-1] and s.destination not in seen]
        return max((s.cost_per_t + dearest(seen + s.destination) for s in onward), default=0)

    bound, true = dearest_chain(services, {s.id: s.cost_per_t for s in services}), max(map(dearest, "ABCDEF"))
    assert bound >= true if has_circles else bound == true


@pytest.mark.parametrize(("price", "penalty"), [(0, 100), (36.8, 100), (37, 1000)])
def test_the_derived_penalty_covers_the_price_the_chain_and_its_handling(price, penalty):
    """Beside the price, a tonne costs 8 by truck, 2 to unload, and 3 + 286.5 * 0.02 / 50 by rail: 13.11."""
    problem = change(replace(frames(cargo()), demands=[]), "supply", "cost_per_t", value=price)
    assert problem.unmet_penalty_per_t == penalty
    assert f"so it is {penalty}: more than any round trip or chain of services" in problem.source.defaults[-1]
    assert not any("is not set" in line for line in change(problem, "supply", "penalty_per_t", value=1).source.defaults)


def test_scenarios_reach_the_records_and_the_sheet_that_an_extension_reads():
    rows = [
        ["scenario", "sheet", "column", "row", "factor", "value"],
        ["a", "oferta", "cadência", "soy", 2],
        ["a", "services", "owner", "HS", None, "lessor"],
        ["a", "terminals", "unload_t", "T1", None, "7 kt/week"],
        ["a", "terminals", "cost_per_t", "BU", 3],
    ]
    problem = frames(cargo(scenarios=rows))
    changed = with_overrides(problem, problem.scenarios["a"])
    assert changed.supply["H1"].tonnes_per_day == changed.extra_sheets["supply"][0]["tonnes_per_day"] == 600
    assert changed.loads["HS"]["V2"].extra["owner"] == changed.extra_sheets["services"][1]["owner"] == "lessor"
    assert [(t.unload_t, t.cost_per_t) for t in changed.terminals.values()] == [(1000, 3), (None, 6)]


def test_each_column_s_worse_end_is_the_dearer_one():
    markets = [
        ["product", "station", "tonnes_per_day", "min_tonnes_per_day", "penalty_per_t"],
        ["soy", "ZZ", 50, 10],
        ["soy", "BU", 40, 40],
        ["soy", "BU", 20, 0, 5],
    ]
    problem = change(frames(cargo(markets=markets)), "services", "max_tonnes_per_day", value=200)
    columns = {
        "services": ["cost_per_t", "loaded_days", "max_tonnes_per_day"],
        "supply": ["tonnes_per_day", "penalty_per_t"],
        "markets": ["tonnes_per_day", "min_tonnes_per_day", "penalty_per_t"],
        "terminals": ["unload_t", "cost_per_t"],
    }
    spreads = [Spread(sheet=sheet, column=column, percent=60) for sheet in columns for column in columns[sheet]]
    uncertainty = Uncertainty.of(replace(problem, spreads=spreads), None)
    undecided = {cell for cell in uncertainty.cells if not uncertainty.worse(cell)}
    assert undecided == {
        Cell(s, "tonnes_per_day", id) for s, id in [("supply", "H1"), ("markets", "K2"), ("markets", "K3")]
    }
    for cell in uncertainty.cells.keys() - undecided:
        alone = replace(uncertainty, cells={cell: 60})
        best, worst = (wagonflow.solve(with_overrides(problem, alone.extreme(end)), method="direct") for end in (-1, 1))
        assert best.objective <= worst.objective + 1e-6, cell
    samples = [with_overrides(problem, uncertainty.sample(0, n)).markets["K2"] for n in range(10)]
    assert any(market.min_tonnes_per_day == market.tonnes_per_day for market in samples)


def test_cargo_is_written_back_as_it_is_now(tmp_path):
    supply = [["produto", "local", "toneladas", "unit", "grower"], ["soy", "Farm", 700, "t/week", "Ana"]]
    read = frames(cargo(supply=supply))
    made = replace(CLEAN, terminals=[Terminal(id="T", station="BU", unload_t=None, extra={"cranes": 2.0})])
    for problem in (change(read, "services", "cost_per_t", factor=2), made):
        write_workbook(problem, tmp_path / "copy.xlsx")
        copy = read_workbook(tmp_path / "copy.xlsx")
        assert (copy.services, copy.markets, copy.terminals) == (problem.services, problem.markets, problem.terminals)
        assert [(s.tonnes_per_day, s.extra["grower"]) for s in copy.supply.values()] == [(100, "Ana")] * len(
            problem.supply
        )
    assert copy == made
