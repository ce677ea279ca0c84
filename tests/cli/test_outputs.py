"""The files of `--out` do not depend on standard output."""

import json
import os
import subprocess
import sys

import pytest

from railways import ROOT


@pytest.mark.parametrize(("command", "name"), [("solve", "plan"), ("sweep", "sweep")])
def test_a_closed_pipe_loses_no_file(tmp_path, command, name):
    reader, writer = os.pipe()
    os.close(reader)
    arguments = [command, ROOT / "data" / "thesis-1.4.xlsx", "--out", tmp_path]
    with os.fdopen(writer, "w") as closed:
        done = subprocess.run([sys.executable, "-m", "wagonflow", *arguments], stdout=closed, stderr=subprocess.PIPE)
    assert b"Traceback" not in done.stderr
    assert {path.name for path in tmp_path.iterdir()} == {f"{name}.xlsx", f"{name}.json", "report.html"}
    assert json.loads((tmp_path / f"{name}.json").read_text())["format"] == 1
