"""Workbooks in and out."""

from wagonflow.workbook.bundled import example_bytes, examples
from wagonflow.workbook.export import workbook_bytes
from wagonflow.workbook.frames import from_dataframes
from wagonflow.workbook.reader import read_workbook
from wagonflow.workbook.remarks import describe
from wagonflow.workbook.writer import sheets_bytes

__all__ = [
    "describe",
    "example_bytes",
    "examples",
    "from_dataframes",
    "read_workbook",
    "sheets_bytes",
    "workbook_bytes",
]
