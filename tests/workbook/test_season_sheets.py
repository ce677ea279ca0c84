"""Periods, the calendar, stores, maintenance, and traffic with a row for each month."""

import pickle
from dataclasses import replace
from datetime import date

import pytest

import wagonflow
from wagonflow.errors import InputError
from wagonflow.problem import Override, Period, periods_of, seasons_ignored, with_overrides
from wagonflow.workbook import describe, read_workbook, write_workbook
from workbook.books import CLEAN, csvs, frames, refusal, tables, xlsx
from workbook.test_cargo_sheets import cargo

PARTS = "periods", "calendar", "stores", "maintenance"
PERIODS = [["period", "days"], ["Jan", 31], ["Feb", 28], ["rest", 306]]
MONTHLY = ["month", "product", "origin", "destination", "cost_per_t", "payload_t", "loaded_days", "wagon_type"]


def year(**sheets):
    return tables() | {"periods": PERIODS} | sheets


def tonnes(problem, id="P1", sheet="demands"):
    return [getattr(problem.in_period(name), sheet)[id].tonnes_per_day for name in problem.periods]


def faults(problem):
    with pytest.raises(InputError) as caught:
        problem.require(*PARTS)
    return [line.strip() for line in str(caught.value).splitlines()[1:]]


def again(problem, tmp_path):
    write_workbook(problem, tmp_path / "copy.xlsx")
    return read_workbook(tmp_path / "copy.xlsx")


CALENDAR = [
    ["sheet", "column", "row", "feb", "JAN", "rest", "why"],
    [None, None, "gas", 10, 20, None, "the harvest"],
    [None, None, "P2", 0, None, "700 t/week"],
    ["Trechos", "fechado", "S2", "sim"],
    ["sections", "capacity_t", None, None, "unlimited"],
    ["caps", "tonnes", "CO2", 5],
]


@pytest.mark.parametrize("save", [xlsx, csvs])
def test_each_period_has_its_values(save, tmp_path):
    problem = read_workbook(save(tmp_path, year(calendar=CALENDAR, caps=[["gas", "tonnes"], ["CO2", 9]])))
    problem.require(*PARTS)
    assert len(problem.source.warnings) == 1 and "700 is 100" in problem.source.warnings[0]
    assert problem.demands == CLEAN.demands
    assert (tonnes(problem), tonnes(problem, "P2")) == ([20, 10, 500], [20, 0, 100])
    days = [problem.in_period(name) for name in problem.periods]
    assert [(day.sections["S2"].closed, day.sections["S2"].capacity_t) for day in days] == [
        (False, None),
        (True, 300),
        (False, 300),
    ]
    assert [day.extra_sheets["caps"][0]["tonnes"] for day in days] == [9, 5, 9]
    assert problem.in_period("jan") is days[0] and not days[0].calendar
    assert pickle.loads(pickle.dumps(problem)) == problem == again(problem, tmp_path)
    with pytest.raises(InputError, match="no period 'Mar'"):
        problem.in_period("Mar")


@pytest.mark.parametrize(
    "calendar",
    [
        [["column", "row", "Jan", "Feb", "rest"], ["tonnes (t/month)", "P1", 310, 280, 365]],
        [["row", "Jan (t/month)", "Feb (t/month)", "rest (t/month)"], ["P1", 310, 280, 365]],
        [["row", "Jan", "Feb", "rest", "unit"], ["P1", 310, 280, 365, "t/month"]],
        [["row", "Jan", "Feb", "rest"], [None, "t/month", "t/month", "t/month"], ["P1", 310, 280, 365]],
        [["Demands, in tonnes per month"], ["row", "Jan", "Feb", "rest"], ["P1", 310, 280, 365]],
        [
            ["column", "row", "Jan", "Feb", "rest", "unit"],
            [None, "P1", 310, 280, 365, "t/mês"],
            ["loaded_days", "P1", 1, 2, 3, "h"],
        ],
    ],
)
def test_a_month_in_the_calendar_has_its_period_s_days(calendar, tmp_path):
    assert tonnes(read_workbook(xlsx(tmp_path, year(calendar=calendar)))) == [10, 10, 12]


@pytest.mark.parametrize(("unit", "warns"), [(" (t)", True), (" (kt)", True), (" (t/day)", False), ("", False)])
def test_a_period_s_tonnes_with_no_time_in_their_unit_may_be_its_total(unit, warns, tmp_path):
    warnings = read_workbook(xlsx(tmp_path, year(calendar=[["row", f"Jan{unit}"], ["P1", 310]]))).source.warnings
    assert any("calendar!B2: read as tonnes a day" in warning for warning in warnings) == warns


@pytest.mark.parametrize(
    ("header", "warns"),
    [("tonnes", True), ("tonnes (t)", True), ("tonnes (t/month)", False), ("tonnes_per_day", False)],
)
def test_so_may_those_of_a_row_for_each_month(header, warns):
    d = CLEAN.demands["P1"]
    rows = [[month, d.product, d.origin, d.destination, 1, 50, 1, d.wagon_type, 310] for month in ("Jan", "Feb")]
    warnings = frames(year(demands=[[*MONTHLY, header], *rows])).source.warnings
    assert any("is read as tonnes a day" in warning for warning in warnings) == warns


def test_a_first_row_of_figures_with_units_is_no_row_of_units():
    assert tonnes(frames(year(calendar=[["row", "Jan"], ["P1", "1000 t/day"]]))) == [1000, 500, 500]


def test_dates_and_numbers_name_periods(tmp_path):
    names = [date(2024, 1, 1), 2, "rest of the year"]
    sheets = year(
        periods=[["período", "dias"], *([name, 30] for name in names)], calendar=[["row", *names], ["P1", 1, 2, 3]]
    )
    sheets["manutenção"] = [["trecho", "dias", "último período"], ["S1", 5, names[0]]]
    problem = read_workbook(xlsx(tmp_path, sheets))
    assert tonnes(problem) == [1, 2, 3]
    assert periods_of(problem, problem.maintenance["M1"]) == ["2024-01-01"]


def test_the_periods_share_the_greatest_derived_penalty():
    problem = frames(year(calendar=[["column", "row", "Jan", "Feb", "rest"], ["cost_per_t", "P1", None, 400]]))
    assert problem.unmet_penalty_per_t == 10
    assert [problem.in_period(name).settings.unmet_penalty_per_t for name in problem.periods] == [1000] * 3
    assert problem.in_period("Jan").source.defaults[-1] == "unmet_penalty_per_t is not set, so every period uses 1000."


def test_faults_stop_only_the_season_and_name_their_cells(tmp_path):
    sheets = cargo(
        periods=PERIODS,
        calendar=[
            ["sheet", "column", "row", "Jan", "Fbe", "rest", "total"],
            [None, None, "P9", 1, 2, 3, 6],
            [None, None, "P1", -1, 2, "many"],
            ["settings", "objective", None, "profit"],
        ],
        stores=[
            ["station", "product", "capacity_t", "opening_t", "closing_t"],
            ["Frm", "soy", 10, 20],
            ["Farm", None, None, None, 5],
        ],
        maintenance=[
            ["section", "days", "factor", "first_period", "last_period"],
            ["S1", 40, 2, None, "Feb"],
            ["S9", 1, None, "Mar"],
            ["S1", 1, None, "Feb", "Jan"],
        ],
    )
    problem = replace(read_workbook(xlsx(tmp_path, sheets)))
    cells = {"calendar": "E1 C2 D3 F3 B4", "stores": "A2 D2 E3 E3", "maintenance": "B2 C2 A3 D3 E4"}
    expected = [f"{sheet}!{cell}" for sheet, places in cells.items() for cell in places.split()]
    assert sorted(line.split()[0].rstrip(":") for line in faults(problem)) == sorted(expected)
    assert not (problem.calendar or problem.stores or problem.maintenance)
    assert "ignores the calendar, stores and maintenance" in seasons_ignored(problem)
    assert wagonflow.solve(problem).objective == pytest.approx(wagonflow.solve(frames(cargo())).objective)


def test_values_that_are_wrong_together_are_traced_to_the_calendar(tmp_path):
    sheets = year(calendar=[["row", "Jan", "Feb", "rest"], ["P2", 1, 1, 1], ["P1", 200, 50]])
    sheets["demands"] = tables(demands_J1="min_tonnes_per_day", demands_J2=100)["demands"]
    problem = read_workbook(xlsx(tmp_path, sheets))
    [fault] = faults(problem)
    assert fault.startswith("calendar!C3 (demands P1 min_tonnes_per_day, in Feb): 100 is above")
    assert fault in describe(problem)


def test_periods_that_are_absent_empty_or_too_many(tmp_path):
    assert faults(CLEAN)[0].startswith("There are no periods. Give a sheet named periods")
    assert seasons_ignored(CLEAN) is None
    problem = read_workbook(xlsx(tmp_path, year(periods=[*PERIODS, ["May", 0], ["jan", 31]], calendar=CALENDAR[:2])))
    assert [line.split()[0] for line in faults(replace(problem))] == ["periods!B5", "periods!A6"]
    hours = [Period(period=f"h{n}", days=1 / 24) for n in range(8760)]
    assert "there are 8,760 periods" in faults(replace(CLEAN, periods=hours))[0]
    in_may = {"May": [Override(sheet="wagons", column="fleet", factor=2)]}
    assert "'May' is not a period" in faults(replace(frames(year()), calendar=in_may))[0]


def test_a_job_needs_a_long_period_and_a_capacity_in_each_of_them():
    sheets = year(maintenance=[["section", "days", "first_period"], ["S1", 30], ["S2", 28, "feb"]])
    problem = frames(sheets | {"settings": [["setting", "value"], ["jobs_per_period", 1]]})
    assert [periods_of(problem, job) for job in problem.maintenance.values()] == [["Jan", "rest"], ["Feb", "rest"]]
    assert problem.settings.jobs_per_period == 1
    sheets["sections"] = tables(sections_E2=None)["sections"]
    assert "'S1' has no capacity_t in 'Jan'" in faults(frames(sheets))[0]
    headers = ["sheet", "column", "row", "Jan", "Feb", "rest"]
    frames(sheets | {"calendar": [headers, ["sections", "capacity_t", "S1", 5, None, 5]]}).require(*PARTS)
    [fault] = faults(frames(sheets | {"calendar": [headers, ["sections", "capacity_t", None, 5, "inf", 5]]}))
    assert "'S2' has no capacity_t in 'Feb'" in fault


def traffic(*rows, own=()):
    """Each row is its month, destination, tonnes a month, and any cells of the user's own."""
    cells = [[month, "ore", "ZZ", end, 2, 50, 2, "TC", *rest] for month, end, *rest in rows]
    return year(demands=[[*MONTHLY, "tonnes (t/month)", *own], *cells])


def test_a_row_for_each_month(tmp_path):
    rows = (
        ("Jan", "BU", 3100, "us", 1),
        ("jan", "IQ", 62),
        ("Feb", "bu", 560, "us", 2),
        ("Jan", "BU", 310),
        ("rest", "IQ", 365),
    )
    problem = read_workbook(xlsx(tmp_path, traffic(*rows, own=["owner", "invoice"])))
    assert (tonnes(problem), tonnes(problem, "P2")) == ([110, 20, 0], [2, 0, 12])
    assert problem.demands["P1"].tonnes_per_day == pytest.approx((3100 + 560 + 310) / 365)
    assert "5 rows are merged into 2" in problem.source.warnings[-1]
    assert problem.demands["P1"].extra["owner"] == "us"
    with pytest.raises(InputError, match="differ in 'invoice'"):
        problem.demands["P1"].extra["invoice"]
    assert again(problem, tmp_path) == problem


def test_supply_by_period_with_ids_a_blank_period_and_a_calendar(tmp_path):
    supply = [
        ["id", "período", "product", "station", "tonnes"],
        ["a", "safra", "soy", "Farm", 30],
        ["b", "safra", "soy", "Farm", 5],
        ["A", None, "soy", "Farm", 1],
    ]
    periods = [["period", "days"], ["safra", 100], ["entressafra", 200]]
    calendar = [["sheet", "column", "row", "safra", "entressafra", "why"], ["supply", None, "b", None, 7, "imports"]]
    problem = read_workbook(xlsx(tmp_path, cargo(supply=supply, periods=periods, calendar=calendar)))
    assert (tonnes(problem, "a", "supply"), tonnes(problem, "b", "supply")) == ([31, 1], [5, 7])
    assert problem.supply["a"].tonnes_per_day == 11
    assert problem.source.warnings[0] == "supply!B4: no period is named, so the row counts in every period."
    copy = again(problem, tmp_path)
    assert copy == problem and "imports" in [row["why"] for row in copy.extra_sheets["calendar"]]


def test_monthly_rows_that_cannot_be_merged(tmp_path):
    sheets = traffic(("Jan", "BU", 1), ("Feb", "BU", -1), ("Mar", "BU", 1), ("rest", "BU", 1))
    sheets["demands"][4][4] = 3
    message = refusal(xlsx(tmp_path, sheets))
    assert "demands!A4: 'Mar' is not a period" in message and "demands!I3 (tonnes_per_day)" in message
    assert "demands!E5 (cost_per_t): 3 differs from 2 in demands!E2" in message
    january = traffic(("Jan", "BU", 1))
    assert "periods!B5" in refusal(xlsx(tmp_path, january | {"periods": [*PERIODS, ["May", 0]]}))
    assert "503 periods" in refusal(xlsx(tmp_path, january | {"periods": [*PERIODS, *([n, 1] for n in range(500))]}))


def test_months_that_name_no_period_are_not_added_up_by_a_season():
    problem = frames(traffic((1, "BU", 10), (2, "BU", 20)))
    assert len(problem.demands) == 2
    [fault] = faults(problem)
    assert "'month' in demands" in fault and "none of its values is a period" in fault
    frames(traffic((1, "BU", 10), (2, "IQ", 20))).require(*PARTS)


def test_a_scenario_keeps_the_calendar_and_can_change_a_store():
    scenarios = [["scenario", "sheet", "column", "factor"], ["more", "demands", "tonnes_per_day", 2]]
    stores = [["station", "capacity_t"], ["Farm", 100]]
    problem = frames(cargo(periods=PERIODS, calendar=CALENDAR[:3], scenarios=scenarios, stores=stores))
    plain = frames(cargo(scenarios=scenarios))
    swept = [wagonflow.sweep(each, workers=1).scenarios.objective.tolist() for each in (problem, plain)]
    assert swept[0] == pytest.approx(swept[1])
    assert tonnes(with_overrides(problem, problem.scenarios["more"])) == [20, 10, 1000]
    assert (
        with_overrides(problem, [Override(sheet="stores", column="capacity_t", factor=2)]).stores["A1"].capacity_t
        == 200
    )


def test_a_calendar_made_in_python_is_written_in_its_order(tmp_path):
    every, one = (
        Override(sheet="demands", column="tonnes_per_day", row=row, value=n) for row, n in ((None, 1.0), ("P1", 2.0))
    )
    problem = replace(CLEAN, periods=frames(year()).periods, calendar={"feb": [every, one], "Jan": [one, every]})
    assert tonnes(problem) == [1, 2, 500]
    assert again(problem, tmp_path) == problem
    assert not again(problem.in_period("Feb"), tmp_path).calendar


def test_a_scenario_that_names_a_faulty_store_stops_no_other_study():
    scenarios = [["scenario", "sheet", "column", "row", "factor"], ["more", "stores", "capacity_t", "A1", 2]]
    problem = frames(year(stores=[["station", "capacity_t"], ["ZZ", "lots"]], scenarios=scenarios))
    assert len(faults(replace(problem))) == 1
