"""From a file or a folder to grids. A file's format is known by its bytes, not by its name."""

import hashlib
import re
from collections import defaultdict
from pathlib import Path

from wagonflow.problem.tables import TABLES, table_named
from wagonflow.workbook.reader.formats.archive import Archive
from wagonflow.workbook.reader.formats.delimited import read_delimited
from wagonflow.workbook.reader.formats.ods import read_ods
from wagonflow.workbook.reader.formats.xls import read_xls
from wagonflow.workbook.reader.formats.xlsx import read_xlsx
from wagonflow.workbook.reader.grid import MOST_FILE_MB, Budget, Grid, Unreadable, require_within

_NO_WORKBOOK = "it is not a workbook. Give an .xlsx, .xlsm, .xls or .ods file, or a folder of CSV files."
_PASSWORD = "it is protected by a password. Save a copy without one."


def load_grids(path: Path) -> tuple[list[Grid], str]:
    """The sheets, and the SHA-256 of the bytes that they came from. Raises `Unreadable`."""
    try:
        grids, digest = _load_folder(path) if path.is_dir() else _load_file(path)
        for grid in grids:
            grid.finish()
    except Unreadable:
        raise
    except Exception as error:  # zipfile, zlib, expat and xlrd each fail in many ways on damaged bytes
        if isinstance(error, OSError) and error.filename:
            raise Unreadable(f"{error.strerror} ({error.filename}). Check the path and its permissions.") from None
        if "encrypted" in str(error):
            raise Unreadable(_PASSWORD) from None
        raise Unreadable("it is damaged or cut short. Save it again, or fetch another copy.") from error
    return grids, digest


def _contents(paths: list[Path]) -> list[bytes]:
    require_within(sum(path.stat().st_size for path in paths) / 1e6, MOST_FILE_MB, "MB on disk")
    return [path.read_bytes() for path in paths]


def _load_file(path: Path) -> tuple[list[Grid], str]:
    if not path.exists():
        raise Unreadable("there is no such file or folder. Check the path.")
    if not path.is_file():
        raise Unreadable(_NO_WORKBOOK)
    [content] = _contents([path])
    return _read(content, path), hashlib.sha256(content).hexdigest()


def _read(content: bytes, path: Path) -> list[Grid]:
    if not content:
        raise Unreadable("the file is empty. Save it again, or fetch another copy.")
    if content.startswith(b"PK"):
        archive = Archive(content)
        if archive.has("content.xml"):
            if any(tag == "encryption-data" for tag, _, _ in archive.elements("META-INF/manifest.xml")):
                raise Unreadable(_PASSWORD)
            return read_ods(archive)
        if archive.has("xl/workbook.bin"):
            raise Unreadable("it is a binary .xlsb workbook. Save it as .xlsx.")
        if grids := read_xlsx(archive):
            return grids
    elif content.startswith(b"\xd0\xcf\x11\xe0"):
        if "EncryptedPackage".encode("utf-16-le") in content:
            raise Unreadable(_PASSWORD)
        return read_xls(content)
    elif path.suffix.lower() in (".csv", ".tsv"):
        raise Unreadable("one CSV file holds only one table. Give the folder with a file for each table.")
    raise Unreadable(_NO_WORKBOOK)


def _holds_table(path: Path) -> bool:
    table = table_named(path.stem)
    suffixes = (".csv", ".tsv", ".txt") if table and not table.added else (".csv", ".tsv")
    return path.suffix.lower() in suffixes and not path.name.startswith((".", "~$")) and not path.is_dir()


def _export_prefixes(stems: list[str]) -> list[str]:
    """The `plan-` of `plan-sections`, as spreadsheet programs name an export, where every required table has it."""
    found: dict[str, set[str]] = defaultdict(set)
    for stem in stems:
        for cut in [0, *(mark.end() for mark in re.finditer(r"[-_ ]+", stem))]:
            if table := table_named(stem[cut:]):
                found[stem[:cut]].add(table.name)
    required = {table.name for table in TABLES.values() if table.required}
    whole = sorted((prefix for prefix, names in found.items() if names >= required), key=len, reverse=True)
    return [] if "" in whole else whole


def _load_folder(folder: Path) -> tuple[list[Grid], str]:
    paths = sorted(filter(_holds_table, folder.iterdir()))
    if not paths:
        raise Unreadable("the folder has no CSV files. Give one with sections.csv, demands.csv and wagons.csv.")
    for path in paths:
        if not path.is_file():
            raise Unreadable(f"{path.name} is not an ordinary file. Replace it, or remove it.")
    grids = []
    digest = hashlib.sha256()
    budget = Budget()
    prefixes = _export_prefixes([path.stem for path in paths])
    for path, content in zip(paths, _contents(paths), strict=True):
        digest.update(path.name.encode(errors="replace") + hashlib.sha256(content).digest())
        prefix = next(filter(path.stem.startswith, prefixes), "")
        grids.append(read_delimited(content, Grid(path.stem.removeprefix(prefix), budget, path.suffix, prefix)))
    return grids, digest.hexdigest()
