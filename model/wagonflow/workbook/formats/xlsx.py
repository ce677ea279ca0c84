"""An `.xlsx` or `.xlsm` file: which parts are its sheets, and what they share."""

import posixpath
from urllib.parse import unquote

from wagonflow.workbook.formats.archive import Archive
from wagonflow.workbook.formats.number_formats import Converter, converter
from wagonflow.workbook.formats.xlsx_cells import Shared, read_cells, read_strings, unescape
from wagonflow.workbook.grid import Grid
from wagonflow.workbook.limits import Budget


def read_xlsx(archive: Archive) -> list[Grid]:
    """The worksheets, or none if the archive is no workbook."""
    main = next((part for kind, part in _links(archive, "").values() if kind == "officeDocument"), "")
    elements = archive.elements(main)
    links = _links(archive, main)
    linked = [(sheet["name"], *links[sheet["id"]]) for tag, sheet, _ in elements if tag == "sheet"]
    sheets = [(unescape(name), part) for name, kind, part in linked if kind == "worksheet"]
    if not sheets:
        return []
    parts = dict(links.values())
    strings = [parts["sharedStrings"]] if archive.has(parts.get("sharedStrings", "")) else []
    archive.survey([*strings, *(part for _, part in sheets)])

    flags = {name for _, attributes, _ in elements for name, on in attributes.items() if on in ("1", "true")}
    uncalculated = any(attributes.get("calcOnSave") in ("0", "false") for _, attributes, _ in elements)
    shared = Shared(
        strings=[text for part in strings for text in read_strings(archive, part)],
        converters=_converters(archive, parts.get("styles", ""), "date1904" in flags),
        stale="fullCalcOnLoad" in flags or uncalculated,
    )
    budget = Budget()
    return [read_cells(archive, part, shared, Grid(name, budget)) for name, part in sheets]


def _links(archive: Archive, part: str) -> dict[str, tuple[str, str]]:
    """The kind and the part that each of a part's relationships leads to, by id."""
    folder, name = posixpath.split(part)
    return {
        link["Id"]: (
            posixpath.basename(link["Type"]),
            posixpath.normpath(posixpath.join(folder, unquote(link["Target"]))).lstrip("/"),
        )
        for tag, link, _ in archive.elements(posixpath.join(folder, "_rels", f"{name}.rels"))
        if tag == "Relationship"
    }


def _converters(archive: Archive, part: str, epoch_1904: bool) -> dict[str, Converter]:
    """By a cell's style, how to read its number, where that is not plain."""
    elements = archive.elements(part)
    codes = {int(one["numFmtId"]): one.get("formatCode") for _, one, within in elements if within == "numFmts"}
    numbers = [int(style.get("numFmtId", 0)) for _, style, within in elements if within == "cellXfs"]
    by_number = {number: converter(number, codes.get(number), epoch_1904) for number in set(numbers)}
    return {str(style): convert for style, number in enumerate(numbers) if (convert := by_number[number])}
