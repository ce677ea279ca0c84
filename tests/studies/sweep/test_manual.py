"""The examples in docs/sweeps.md."""

import re
import shlex
from pathlib import Path

import openpyxl
from typer.testing import CliRunner

import wagonflow
from wagonflow.cli.app import app

MANUAL = (Path(__file__).parents[3] / "docs" / "sweeps.md").read_text(encoding="utf-8")


def blocks(language):
    return re.findall(rf"^```{language}\n(.*?)^```", MANUAL, re.DOTALL | re.MULTILINE)


def add_table(book, name, header):
    """The manual's table that starts with this header, as a sheet."""
    lines = re.search(rf"^\| {re.escape(header)}.*?\n\n", MANUAL, re.DOTALL | re.MULTILINE)[0].strip().split("\n")
    sheet = book.create_sheet(name)
    for line in lines[:1] + lines[2:]:
        sheet.append([cell.strip() or None for cell in line.split("|")[1:-1]])


def example(path, **headers):
    book = openpyxl.load_workbook(Path(__file__).parents[3] / "data" / "thesis-1.4.xlsx")
    for name, header in headers.items():
        add_table(book, name, header)
    book.save(path)
    return wagonflow.read_workbook(path)


def test_the_commands_and_the_script_run_and_print_what_is_shown(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    extension, script = blocks("python")
    Path("co2.py").write_text(extension)
    example("green.xlsx", co2="kg_per_tonne_km", scenarios="scenario | sheet | column | value")
    printed = []
    for command in "".join(blocks("sh")).splitlines():
        result = CliRunner().invoke(app, shlex.split(command)[1:], catch_exceptions=False)
        assert result.exit_code == 0, command
        printed += [line.split() for line in result.stdout.splitlines()]
    for line in "".join(blocks("text")).splitlines():
        assert line.split() in printed
    assert {path.name for path in Path("study").iterdir()} == {"sweep.xlsx", "sweep.json", "report.html"}

    exec(script, {})
    assert "12 optimal" in capsys.readouterr().out


def test_the_scenarios_and_spreads_sheets(tmp_path):
    problem = example(tmp_path / "small.xlsx", scenarios="scenario | sheet | column | row", spreads="sheet | column")
    found = wagonflow.sweep(problem, samples=1, workers=1).scenarios.set_index("name")
    assert found.index.tolist() == ["base", "harvest", "flood", "sample 1"]
    assert found.tonnes_unmet["harvest"] > found.tonnes_unmet["base"] and found.tonnes_lost["flood"] > 0
    asked = found.tonnes_carried + found.tonnes_unmet
    assert abs(asked["sample 1"] - asked["base"]) > 1
