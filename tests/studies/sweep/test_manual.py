"""The examples in docs/sweeps.md."""

import re
import shlex
import subprocess
import sys
from pathlib import Path

import openpyxl
from typer.testing import CliRunner

import wagonflow
from wagonflow.cli.app import app

MANUAL = (Path(__file__).parents[3] / "docs" / "sweeps.md").read_text(encoding="utf-8")


def blocks(language):
    return re.findall(rf"^```{language}\n(.*?)^```", MANUAL, re.DOTALL | re.MULTILINE)


def test_the_commands_and_the_script_run_and_print_what_is_shown(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    printed = []
    for command in "".join(blocks("sh")).splitlines():
        result = CliRunner().invoke(app, shlex.split(command)[1:], catch_exceptions=False)
        assert result.exit_code == 0, command
        printed += [line.split() for line in result.stdout.splitlines()]
    for line in "".join(blocks("text")).splitlines():
        assert line.split() in printed
    assert {path.name for path in Path("study").iterdir()} == {"sweep.xlsx", "sweep.json", "report.html"}

    [script] = blocks("python")
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, timeout=120)
    assert done.returncode == 0 and "12 optimal" in done.stdout, done.stderr


def test_the_scenarios_sheet(tmp_path):
    book = openpyxl.load_workbook(Path(__file__).parents[3] / "data" / "thesis-1.4.xlsx")
    sheet = book.create_sheet("scenarios")
    for line in re.findall(r"^\| (?:scenario|harvest|flood) \|.*", MANUAL, re.MULTILINE):
        sheet.append([cell.strip() or None for cell in line.split("|")[1:-1]])
    book.save(tmp_path / "plan.xlsx")
    found = wagonflow.sweep(wagonflow.read_workbook(tmp_path / "plan.xlsx"), workers=1).scenarios.set_index("name")
    assert found.index.tolist() == ["base", "harvest", "flood"]
    assert found.tonnes_unmet["harvest"] > found.tonnes_unmet["base"] and found.tonnes_lost["flood"] > 0
