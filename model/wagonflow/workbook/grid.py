"""A sheet's cells, whatever format they came from."""

from datetime import datetime

EXCEL_ROWS = 1_048_576
EXCEL_EPOCH = datetime(1899, 12, 30)


def column_letters(index: int) -> str:
    """0 is A, and 26 is AA."""
    return (column_letters(index // 26 - 1) if index >= 26 else "") + chr(ord("A") + index % 26)
