"""Workbooks in and out."""

from wagonflow.workbook.bundled import example_bytes, examples
from wagonflow.workbook.reader import read_workbook
from wagonflow.workbook.writer import sheets_bytes

__all__ = ["example_bytes", "examples", "read_workbook", "sheets_bytes"]
