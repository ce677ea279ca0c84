"""What every result can do: write the files of `--out`."""

import os
from importlib import import_module
from pathlib import Path
from typing import ClassVar


def output_files(name: str, folder: str | os.PathLike[str]) -> list[Path]:
    """The workbook, the JSON and the page of a result called `name`."""
    return [Path(folder, file) for file in (f"{name}.xlsx", f"{name}.json", "report.html")]


class Saveable:
    """A result whose files are laid out by the module `wagonflow.report.<_name>`."""

    _name: ClassVar[str]

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write the workbook, the JSON and `report.html` into a folder, as `--out` does: all of them, or none."""
        import_module("wagonflow.report.documents").save(self, folder)  # the report is a later layer
