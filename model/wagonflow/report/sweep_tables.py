"""A sweep on the terminal, and the files that `--out` writes."""

from pathlib import Path

from wagonflow.files import write_files
from wagonflow.report.documents import about_sheet, json_text
from wagonflow.report.terminal import open_console, print_summary, print_table
from wagonflow.sweeps.result import Sweep, cells, flat, summarise
from wagonflow.sweeps.tables import TABLES
from wagonflow.workbook.writer import Table, sheets_bytes


def print_sweep(sweep: Sweep) -> None:
    """Write it to standard output. Samples show as statistics, and not one by one."""
    console, rows = open_console(), sweep._rows
    figures = {
        "tonnes_carried": "carried t",
        "carriage": "carriage",
        "cost_per_t": "per t",
        "objective": "profit" if sweep.problem.settings.objective == "profit" else "total cost",
        "loss": "loss",
    }
    print_summary(console, summarise(sweep))
    print_table(
        console,
        "Scenarios, per day",
        ["scenario", "status", *figures.values()],
        [
            [row["name"], row["status"], *map(flat(row).get, figures)]
            for row in rows["scenarios"]
            if row["kind"] != "sample"
        ],
    )
    print_table(
        console,
        "Quantiles of the samples that have a plan, each column on its own",
        ["quantile", *figures.values()],
        [[f"{row['quantile']:.0%}", *map(row.get, figures)] for row in rows["quantiles"]],
    )
    for table, title, headers in (
        ("short", "Demands not carried in full", ["demand", "product"]),
        ("binding", "Limits that bind", ["limit", "where"]),
    ):
        shares = [[*names, 100 * share] for *names, share in cells(sweep, table)]
        print_table(console, title, [*headers, "% of samples"], shares)
    print_table(
        console,
        "Scenarios without a plan",
        ["scenario", "status", "why"],
        [
            [row["name"], row["status"], _shortened(row["error"] or "")]
            for row in rows["scenarios"]
            if row["objective"] is None
        ],
    )


def write_sweep(sweep: Sweep, workbook: Path, json: Path, page: Path) -> None:
    """Replace all three files, or none."""
    from wagonflow.report.page import sweep_page  # only now, since its libraries are slow to import

    document = sweep.to_dict()
    sheets: dict[str, Table] = {
        name: (list(headers.values()), cells(sweep, name)) for name, headers in TABLES.items() if document[name]
    }
    sheets["summary"] = about_sheet({name: entry for name, entry in document.items() if name not in TABLES})
    texts = {json: json_text(document) + "\n", page: sweep_page(sweep)}
    write_files({workbook: sheets_bytes(sheets)} | {path: text.encode() for path, text in texts.items()})


def _shortened(error: str) -> str:
    """On one line. A long conflict keeps both ends, since it lists demands and then limits."""
    lines = [line.strip() for line in error.split("\n")]
    if len(lines) > 5:
        lines[2:-2] = [f"({len(lines) - 4:,} more, in --json or --out)"]
    return "; ".join(lines).replace(":; ", ": ")
