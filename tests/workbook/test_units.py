"""A unit in a header or in a cell's format is honoured or refused, never dropped."""

import pytest

from wagonflow.workbook import read_workbook
from workbook.books import CLEAN, ods, refusal, rewrite, tables, xlsx


def formatted(folder, sheets, sheet, cell, code):
    return xlsx(folder, sheets, edit=lambda book: setattr(book[sheet][cell], "number_format", code))


def shown_in_ods(folder, sheets, number, text):
    return rewrite(ods(folder, sheets), "content.xml", f"<text:p>{number}</text:p>", f"<text:p>{text}</text:p>")


@pytest.mark.parametrize("unit", ["x1000", "10^3 t", "10³ t", "%", "t/wk", "tpa", "kton"])
def test_a_header_in_another_unit(tmp_path, unit):
    message = refusal(xlsx(tmp_path, tables(sections_E1=f"capacity ({unit})")))
    assert "sections!E1" in message
    assert "is in another unit than capacity_t, which is in t/day" in message


def test_an_unknown_word_in_brackets_is_a_warning(tmp_path):
    problem = read_workbook(xlsx(tmp_path, tables(sections_D1="distance (leagues)")))
    assert problem == CLEAN
    assert problem.source.warnings == ("sections!D1: 'leagues' is not a known unit. The column is read as km, in km.",)


def test_days_shown_as_hours(tmp_path):
    assert read_workbook(formatted(tmp_path, tables(sections_F3=36), "sections", "F3", '0 "h"')) == CLEAN
    assert read_workbook(shown_in_ods(tmp_path, tables(sections_F3=36), 36, "36 h")) == CLEAN


@pytest.mark.parametrize("code", ['0 "t"', '#,##0 "t/day"', '0.0, "kt"', '"R$" 0.00'])
def test_formats_that_leave_the_number_alone(tmp_path, code):
    assert read_workbook(formatted(tmp_path, tables(), "sections", "E2", code)) == CLEAN


@pytest.mark.parametrize(("code", "text"), [('0 "kt"', "400 kt"), ('0 "t/month"', "400 t/month"), ("0%", "40000%")])
def test_a_cell_shown_in_another_unit(tmp_path, code, text):
    complaint = f"sections!E2 (capacity_t): '{text}' is in another unit"
    assert complaint in refusal(formatted(tmp_path, tables(), "sections", "E2", code))
    path = shown_in_ods(tmp_path, tables(), 400, text)
    if code == "0%":
        rewrite(path, "content.xml", '"float" office:value="400"', '"percentage" office:value="400"')
    assert complaint in refusal(path)


def test_a_factor_shown_as_a_percentage(tmp_path):
    sheets = tables() | {"scenarios": [["scenario", "sheet", "column", "factor"], ["less", "wagons", "fleet", 0.8]]}
    problem = read_workbook(formatted(tmp_path, sheets, "scenarios", "D2", "0%"))
    assert problem.scenarios["less"][0].factor == 0.8
