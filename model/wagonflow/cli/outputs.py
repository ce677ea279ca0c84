"""Where a command's result goes: the files of `--out`, and standard output."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from wagonflow.cli.streams import say
from wagonflow.files import require_writable
from wagonflow.saving import output_files


class Outputs:
    """Made before the work starts, so that a `folder` that cannot be written is found at once."""

    def __init__(self, name: str, folder: Path | None, json: bool, inputs: Iterable[Path]) -> None:
        self._folder, self._json = folder, json
        self._files = output_files(name, folder) if folder else []
        require_writable(self._files, inputs)

    def deliver(self, result: Any) -> None:
        """The files come first, since a pager or `head` may close standard output."""
        from wagonflow.report.documents import json_text, layout

        try:
            if self._files:
                result.save(self._folder)
                say(f"Wrote {', '.join(file.name for file in self._files)} in {self._folder}")
        finally:
            if self._json:
                print(json_text(result.to_dict()))
            else:
                layout(result).show(result)
