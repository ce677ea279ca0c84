"""An investment study on the terminal, and the files that `--out` writes."""

import logging
from collections.abc import Mapping
from typing import Any

from wagonflow.errors import InputError
from wagonflow.plan.places import Places
from wagonflow.report.study import summary_sheet, table_sheets
from wagonflow.report.terminal import open_console, print_summary, print_table
from wagonflow.studies.invest.result import TABLES, InvestmentPlan
from wagonflow.text import percent
from wagonflow.workbook.writer import Table, workbook_bytes

log = logging.getLogger("wagonflow")


def show(result: InvestmentPlan) -> None:
    """Write it to standard output. Of samples, it lists only the five worst."""
    console = open_console()
    places = Places(result.problem)
    word = result._word
    print_summary(console, result._summary())
    print_table(
        console,
        "What to buy",
        ["investment", "for", "amount", "unit", "on top of", "cost a day"],
        [
            [r["id"], r["wagon_type"] or places.section(r["section"]), r["amount"], r["unit"], r["limit"], r["cost"]]
            for r in result.rows("investments")
            if r["amount"]
        ],
    )
    futures, title = result.rows("scenarios"), "Each future"
    if result.options["samples"] > 5:
        worst_first = sorted(futures, key=lambda row: row["objective"] or 0, reverse=word == "cost")
        futures, title = worst_first[:5], "The five worst samples"
    print_table(
        console,
        f"{title}, before the investments' cost",
        ["future", "probability", f"{word} a day", "without", "t/day", "without"],
        [
            [
                *(row["name"], percent(row["probability"]), row["objective"]),
                "no plan" if row["status_without"] == "infeasible" else row["objective_without"],
                *(row["tonnes_carried"], row["tonnes_carried_without"]),
            ]
            for row in futures
        ],
    )


def sheets(result: InvestmentPlan, document: Mapping[str, Any]) -> dict[str, Table]:
    """The sheets of `invest.xlsx`, given the JSON document."""
    return summary_sheet(result, document) | table_sheets(result, TABLES)


def further_files(result: InvestmentPlan) -> dict[str, bytes]:
    """`invested.xlsx`, if there is a choice to use. A problem that no workbook can hold must not lose the study."""
    try:
        return {"invested.xlsx": workbook_bytes(result._invested())} if result._invested else {}
    except InputError as error:
        log.warning(f"invested.xlsx is left out. {error}")
        return {}


def page(result: InvestmentPlan) -> str:
    """The text of `report.html`."""
    from wagonflow.figures.invest import draw_futures, draw_investment_map, draw_purchases  # slow to import
    from wagonflow.report.page import PageTable, render

    figures = {"purchases": draw_purchases, "investment_map": draw_investment_map, "future_costs": draw_futures}
    styles = {"section": "section", "most": "limit", "probability": "share", "weight": "share"}
    tables = {name: PageTable(headers, result.rows(name), styles) for name, headers in TABLES.items()}
    summary = result._summary()
    if result.objective is not None:
        first, *others = result._figures()
        counted = ("Counted", f"the investments with {result._risk}")
        summary = [counted if line == first else line for line in summary if line not in others]
    return render(result, figures, tables, summary=summary, word=result._word)
