"""The README and the docs: their examples run, their links hold, and the code is laid out as they say."""

import ast
import re
import subprocess
import sys
from pathlib import Path

import pytest

import thesis as thesis_script
import wagonflow
from railways import ROOT, thesis
from wagonflow.plan.tables import TABLES

PAGES = {path.relative_to(ROOT).as_posix(): path for path in [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]}


@pytest.mark.parametrize("page", ["README.md", "docs/solving.md", "docs/changing.md", "docs/decomposition.md"])
def test_the_examples_run_and_print_what_is_shown(page, tmp_path):
    """A Python block that starts with `# name.py` is saved under that name; any other is run."""
    printed = []
    for language, code in re.findall(r"^```(\w+)\n(.*?)^```", PAGES[page].read_text("utf-8"), re.DOTALL | re.MULTILINE):
        commands = []
        if language == "python" and (named := re.match(r"# (\w+\.py)", code)):
            (tmp_path / named[1]).write_text(code, "utf-8")
        elif language == "python":
            commands = [["-c", code]]
        elif language == "sh":
            commands = [["-m", *line.split()] for line in code.splitlines()]
        elif language == "text":
            assert [line for line in code.splitlines() if line and line.split() not in printed] == []
        for command in commands:
            done = subprocess.run([sys.executable, *command], cwd=tmp_path, capture_output=True, text=True)
            assert done.returncode == 0, done.stderr
            printed += [line.split() for line in done.stdout.splitlines()]
    assert printed


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", PAGES[page].read_text("utf-8")):
        path = PAGES[page].parent / target if target else PAGES[page]
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]


def test_the_thesis_page_holds_the_script_s_table():
    assert thesis_script.table() in PAGES["docs/thesis.md"].read_text("utf-8")


def test_every_name_in_the_json_is_documented():
    document, page = wagonflow.solve(thesis("2.1")).to_dict(), PAGES["docs/solving.md"].read_text("utf-8")
    assert all(f"`{name}`" in page for name in document)
    for table, columns in TABLES.items():
        assert f"| `{table}` | " + ", ".join(f"`{column}`" for column in columns) in page
        assert all(list(row) == list(columns) for row in document[table])


LAYERS = [
    "errors text files clock evidence saving",
    "workers",
    "problem",
    "workbook provenance network extensions",
    "lp",
    "decomposition",
    "formulation options",
    "methods",
    "plan",
    "check",
    "solving",
    "studies",
    "figures",
    "report",
    "cli",
    "__init__ __main__",
]


def test_imports_run_one_way():
    layer = {name: i for i, names in enumerate(LAYERS) for name in names.split()}
    package = ROOT / "model" / "wagonflow"
    for path in package.rglob("*.py"):
        own = Path(path.relative_to(package).parts[0]).stem
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("wagonflow."):
                other = node.module.split(".")[1]
                assert other == own or layer[other] < layer[own] or layer[own] == 0 == layer[other], (path, other)
