"""Workbooks out: any tables as formatted sheets, or a problem as a clean workbook."""

from wagonflow.workbook.writer.problem import workbook_bytes, write_workbook
from wagonflow.workbook.writer.xlsx import Table, sheets_bytes

__all__ = ["Table", "sheets_bytes", "workbook_bytes", "write_workbook"]
