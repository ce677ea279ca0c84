"""The command, its files and its manual."""

import json
import re
import shlex
from dataclasses import replace

import openpyxl
import pytest

import wagonflow
from railways import ROOT
from studies.invest.offers import shuttle
from wagonflow.plan import Check
from wagonflow.workbook import workbook_bytes


def test_the_manual_s_examples_and_the_files(command, tmp_path, monkeypatch, directly):
    monkeypatch.setattr("wagonflow.workers._free_cores", lambda _: 1)
    manual = (ROOT / "docs" / "invest.md").read_text("utf-8")
    blocks = dict(re.findall(r"^```(\w+)\n(.*?)^```", manual, re.DOTALL | re.MULTILINE))
    for line in blocks["sh"].splitlines():
        printed = command(*shlex.split(line)[1:])
    assert "auto chose extensive" in printed.err
    shown = [line.split() for line in printed.out.splitlines()]
    assert [line for line in blocks["text"].splitlines() if line.split() not in shown] == []
    exec(blocks["python"], {})

    document = json.loads((tmp_path / "study" / "invest.json").read_text())
    names = {*document, *(name for table in ("investments", "scenarios", "history") for name in document[table][0])}
    assert [name for name in names if f"`{name}`" not in manual] == []
    book = openpyxl.load_workbook(tmp_path / "study" / "invest.xlsx")
    assert [row[3] for row in list(book["investments"].values)[1:]] == pytest.approx(
        [row["amount"] for row in document["investments"]]
    )
    page = (tmp_path / "study" / "report.html").read_text("utf-8")
    assert re.findall(r'data-plot="(\w+)"', page)[:3] == ["purchases", "investment_map", "future_costs"]


def test_each_ending_has_its_exit_code_and_its_page(command, tmp_path, monkeypatch, directly):
    def run(problem, *options, code):
        (tmp_path / "in.xlsx").write_bytes(workbook_bytes(problem))
        printed = command("invest", "in.xlsx", "--workers=1", "--out=out", *options, code=code)
        return printed.out + printed.err + (tmp_path / "out" / "report.html").read_text("utf-8") * (code != 2)

    assert "No choice: the study is infeasible" in run(shuttle(minimum=500.0, most=5.0), code=1)
    assert "stopped with no choice" in run(shuttle(), "--time-limit=0", code=1)
    assert "nothing to invest in" in run(replace(shuttle(), investments=[]), code=2)
    monkeypatch.setattr("wagonflow.solving.check_plan", lambda *_: Check(failures=("Wagons vanish.",)))
    assert "In harvest: Wagons vanish." in run(shuttle(), code=3)


def test_the_figure_counts_the_investments_and_fresh_samples_may_break_a_promise(directly):
    without, invested = wagonflow.figures.future_costs(wagonflow.invest(shuttle(), workers=1)).data[:2]
    assert [*without.x, *invested.x] == pytest.approx([25_500, 75_500, 11_000, 61_000])

    sampled = wagonflow.invest(shuttle(minimum=500.0), samples=2, cvar=0.1, workers=1)
    assert 0 < sampled.out_of_sample["infeasible"] < 10
    assert "of 10 have no plan" in repr(sampled)
    assert "a day on the others, too few in the tail for an interval" in repr(sampled)
    assert "the promises of 2 futures cannot be kept" in repr(sampled)
