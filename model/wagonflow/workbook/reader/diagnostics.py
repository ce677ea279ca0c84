"""What the reader tells a user: what was understood, what was assumed, what looks odd and what is wrong."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

from wagonflow.problem import Problem, Section
from wagonflow.problem.access import gauges, mode_key
from wagonflow.problem.columns import Column
from wagonflow.problem.faults import Fault
from wagonflow.problem.names import code_key, listed, name_key, printable, shown
from wagonflow.problem.tables import TABLES, Table
from wagonflow.text import counted
from wagonflow.workbook.reader.grid import Measure, Sheet
from wagonflow.workbook.reader.loose_ends import loose_ends


@dataclass
class Diagnostics:
    """`missing` holds each (table, column) that is reported absent; no column means the whole table."""

    faults: list[Fault] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    understood: list[str] = field(default_factory=list)
    missing: set[tuple[str, str]] = field(default_factory=set)

    def refuse(self, place: str, message: str, kind: str = "") -> None:
        """Add a fault. Many of one `kind` are cut short in the message."""
        self.faults.append(Fault(message, column=kind, place=place))

    def is_news(self, fault: Fault) -> bool:
        """Whether a fault is more than the echo of a missing sheet or column."""
        echoes = {(fault.sheet, ""), (fault.sheet, fault.column)}
        echoes |= {(fault.source, column) for column in ("", "from", "to", "wagon_type")}
        return not echoes & self.missing


def describe(problem: Problem) -> str:
    """Plain text on what was read: the counts, the headers, the defaults used and the warnings."""
    source = problem.source
    counts = [
        counted(len(problem.stations), "station"),
        f"{counted(len(problem.sections), 'section')} ({counted(len(problem.arcs), 'arc')})",
        counted(len(problem.demands), "demand"),
        counted(len(problem.wagons), "wagon type"),
    ]
    optional = [(problem.alternatives, "alternative"), (problem.scenarios, "scenario")]
    optional += [
        (getattr(problem, table.name), table.noun)
        for table in TABLES.values()
        if table.added and table.name != "calendar"
    ]
    counts += [counted(len(rows), noun) for rows, noun in optional if rows]
    offered = sum(offer.tonnes_per_day for offers in (problem.demands, problem.supply) for offer in offers.values())
    tonnes = f"{offered:,.2f}".removesuffix(".00")
    lines = [
        f"{printable(source.name)} is valid: {', '.join(counts)}.",
        f"{tonnes} t a day are on offer, and the objective is {problem.settings.objective}.",
    ]
    parts = {"Read": source.understood, "Defaults used": source.defaults, "Warnings": source.warnings}
    parts["Not used, unless by an extension"] = source.unused
    parts["To mend before a study uses them"] = tuple(fault.line(fault.place) for fault in problem._faults())
    for heading, items in parts.items():
        lines += ["", f"{heading}:", *(f"  {item}" for item in items)] if items else []
    return "\n".join(lines)


def sheet_lines(sheet: Sheet, table: Table | None) -> Iterator[str]:
    """Which table a sheet became, and which column each of its headers."""
    grid = sheet.grid
    yield f"{grid.title} -> {table.name if table else 'an extra sheet'}, {counted(len(sheet.rows), 'row')}"
    names = dict.fromkeys(sheet.extras, "extra") | {at: name for name, at in sheet.columns.items()}
    if table is None:
        yield f"  {listed(map(shown, sheet.extras.values()), 10)}"
        return
    for at, name in sorted(names.items()):
        cell = grid.place(sheet.header, at).removeprefix(grid.title).lstrip("!, ")
        yield f"  {cell} {shown(grid.rows[sheet.header][at])} -> {name}"


def default_lines(sheets: Mapping[str, Sheet], unset: list[Column], profit: bool) -> Iterator[str]:
    """Every default used. Absent columns and settings share a line, unless they assume a figure."""
    plain = []
    for name, sheet in sheets.items():
        for column in TABLES[name].columns.values():
            blanks = _is_used(column, sheet, profit) and sheet.declared_cells(column).count(None)
            if not blanks:
                continue
            subject = f"{name}.{column.name}"
            if column.name in sheet.columns:
                rows = counted(len(sheet.rows), "row")
                yield _sentence(f"{subject} is blank in {blanks:,} of {rows}, so it is {column.blank_means}")
            elif column.is_numeric and (column.default or not column.optional):
                yield f"{subject} is not given, so it is {column.blank_means}."
            else:
                plain.append(f"{subject} is {column.blank_means}")
    plain += [f"{column.name} is {column.blank_means}" for column in unset]
    if plain:
        yield _sentence(f"not given, so {'; '.join(plain)}")


def _sentence(text: str) -> str:
    return text if text.endswith(".") else f"{text}."


def _is_used(column: Column, sheet: Sheet, profit: bool) -> bool:
    if column.name == "tariff_per_t":
        return profit
    if column.added:
        return False
    has_own_sentence = column.blank == "unmet_penalty_per_t" and column.name not in sheet.columns
    return bool(column.blank_means) and not has_own_sentence


def mistaken_percentages(sheet: Sheet, column: Column, values: list[Any]) -> Iterator[str]:
    """A warning of bare numbers that look like fractions in a column of percentages, or the reverse."""
    if column.unit != "%" and not column.percent_from:
        return
    least, most = (column.percent_from, column.most) if column.percent_from else (0, 1)
    odd = [
        (row, value)
        for row, cell, value in zip(sheet.rows, sheet.declared_cells(column), values, strict=True)
        if type(value) is float and value and least <= value < most
        if "%" not in (cell.unit if isinstance(cell, Measure) else str(cell))
    ]
    if odd:
        places, value = listed(sheet.grid.place(row, sheet.columns[column.name]) for row, _ in odd), odd[0][1]
        read, meant = (f"{value:g} times", value) if column.percent_from else (f"{value:g}%", 100 * value)
        yield f"{places} ({column.name}): {value:g} is read as {read}. If {meant:g}% is meant, type it with its %."


def _lookalikes(problem: Problem) -> Iterator[str]:
    """Codes that are one number, as `102` and `102.0` are; and stations that differ only in accents or punctuation."""
    for table in (table for table in TABLES.values() if table.key):
        alike: dict[object, list[str]] = defaultdict(list)
        for code in getattr(problem, table.name):
            if re.fullmatch(r"[0-9]+([.,][0-9]*)?([eE]\+?[0-9]{1,2})?", code):
                alike[Decimal(code.replace(",", "."))].append(code)
            if table.name == "stations" and not re.fullmatch(r"\d+[.,]0{1,2}", code):  # 102.0 is not like 1020
                letters = code.casefold() if code.isascii() and code.isalnum() else name_key(code)
                alike[letters.lstrip("0")].append(code)
        if pairs := dict.fromkeys(" and ".join(map(shown, codes)) for codes in alike.values() if len(codes) > 1):
            yield f"These {table.noun}s look alike, and are taken as different ones: {listed(pairs)}."


def _cut_off(problem: Problem, hired_to: set[str]) -> Iterator[str]:
    """The loads whose ends no sections join, even if all were open both ways. `hired_to` is off the railway."""
    piece = {code: [code] for code in problem.stations}  # joined stations share one list
    for section in problem.sections.values():
        smaller, larger = sorted((piece[section.from_station], piece[section.to_station]), key=len)
        if smaller is not larger:
            larger += smaller
            piece.update(dict.fromkeys(smaller, larger))
    loads = {load.id: load for by_id in problem.loads.values() for load in by_id.values()}
    cut = [load for load in loads.values() if piece[load.origin] is not piece[load.destination]]
    if off := {load.id: end for load in cut for end in (load.origin, load.destination) if end in hired_to}:
        yield (
            f"These run in our wagons, and have an end that no section reaches, so they carry nothing: "
            f"{listed(f'{id} ({end})' for id, end in off.items())}. Only a hired service can leave the railway."
        )
    if cut := [load for load in cut if load.id not in off]:
        pieces = len({stations[0] for stations in piece.values()} - hired_to)
        smallest = min(piece[cut[0].origin], piece[cut[0].destination], key=len)
        yield (
            f"The network is in {pieces:,} pieces, and no sections join the ends of {listed(load.id for load in cut)}. "
            f"For {cut[0].id}, the smaller piece is {listed(sorted(smallest))}. Is a section or a code wrong?"
        )


def oddities(problem: Problem, listed_stations: int) -> Iterator[str]:
    """Warnings about a valid problem that is probably not what was meant."""
    yield from _lookalikes(problem)
    ends = {code for s in problem.sections.values() for code in (s.from_station, s.to_station)}
    hired = [service for service in problem.services.values() if service.wagon_type is None]
    hired_to = {code for service in hired for code in (service.origin, service.destination)} - ends
    yield from _cut_off(problem, hired_to)
    yield from loose_ends(problem, ends)
    if listed_stations and (unlisted := [code for code in list(problem.stations)[listed_stations:] if code in ends]):
        yield f"These stations are on sections, and not in the stations sheet: {listed(unlisted)}."
    if apart := [code for code in problem.stations if code not in ends and code not in hired_to]:
        yield f"These stations are on no section: {listed(apart)}."
    first: dict[tuple[str, str], Section] = {}
    doubled = []
    for section in (section for section in problem.sections.values() if not section.closed):
        first.setdefault((section.from_station, section.to_station), section)
        if (back := first.get((section.to_station, section.from_station))) and not (back.one_way and section.one_way):
            doubled.append(f"{back.id} and {section.id}")
    if doubled:
        yield (
            f"These sections join the same stations in opposite directions: {listed(doubled)}. A section runs both "
            "ways, so their capacities add up. If they are one line, delete one row, or mark both as one_way."
        )
    products = {code_key(load.product) for loads in problem.loads.values() for load in loads.values()}
    if unknown := [ban.product for ban in problem.bans if ban.product and code_key(ban.product) not in products]:
        loads = "demand or service in our wagons" if problem.services else "demand"
        yield f"These products are banned, and no {loads} has them: {listed(dict.fromkeys(unknown))}."
    laid = {gauge for section in problem.sections.values() for gauge in gauges(section.gauge or "")}
    if laid and (misfits := [k for k, w in problem.wagons.items() if w.gauge and laid.isdisjoint(gauges(w.gauge))]):
        yield f"These wagon types have a gauge that no section has: {listed(misfits)}."
    modes = {mode_key(section.mode) for section in problem.sections.values()}
    misfits = [k for k, wagon in problem.wagons.items() if mode_key(wagon.mode) not in modes]
    if misfits and problem._access.modes_apply:
        yield f"These wagon types have a mode that no section has: {listed(misfits)}."
    tariffs = (row.tariff_per_t for rows in (problem.demands, problem.markets) for row in rows.values())
    if problem.settings.objective == "profit" and not any(tariffs):
        yield f"The objective is profit, and no demand{' or market' * bool(problem.markets)} has a tariff_per_t."
