"""The README and the docs: their examples run, their links hold, and the code is laid out as they say."""

import ast
import re
import shlex
from pathlib import Path

import nbclient
import nbformat
import pytest
from jupyter_client import AsyncKernelManager
from jupyter_client.kernelspec import KernelSpecManager

import manual
import thesis as thesis_script
import wagonflow
from railways import ROOT, thesis
from wagonflow.plan.reasons import REASONS
from wagonflow.plan.tables import TABLES

PAGES = {path.relative_to(ROOT).as_posix(): path for path in [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]}


def blocks(page):
    return manual.FENCED.findall(PAGES[page].read_text("utf-8"))


def not_printed(text, printed):
    """The lines of a page's text that are not among those printed, whatever their spacing."""
    lines = [line.split() for line in printed.splitlines()]
    return [line for line in text.splitlines() if line and line.split() not in lines]


@pytest.mark.parametrize(
    "page",
    [
        "README.md",
        "docs/solving.md",
        "docs/changing.md",
        "docs/recipes.md",
        "docs/decomposition.md",
        "docs/cargo.md",
        "docs/season.md",
    ],
)
def test_the_examples_run_and_print_what_is_shown(page, command, capfd):
    """A Python block that starts with `# name.py` is saved under that name; any other is run on its own."""
    printed = ""
    for language, code in blocks(page):
        if language == "python" and (named := re.match(r"# (\w+\.py)", code)):
            Path(named[1]).write_text(code, "utf-8")
        elif language == "python":
            exec(code, {"__name__": "__main__"})
            printed += capfd.readouterr().out
        elif language == "sh":
            for program, *arguments in (shlex.split(line, comments=True) for line in code.splitlines()):
                assert program == "wagonflow"
                printed += command(*arguments).out
        elif language == "text":
            assert not_printed(code, printed) == []
    assert printed


@pytest.mark.parametrize("path", manual.WRITERS)
def test_what_is_generated_is_current(path):
    assert (ROOT / path).read_text("utf-8") == manual.WRITERS[path](), "Run `make manual`."


def test_the_tutorial_runs_in_a_kernel_and_prints_what_is_shown(command, tmp_path, monkeypatch):
    """The notebook is made from the page, so its cells are the page's code. `make run` comes before them."""
    (tmp_path / "data").symlink_to(ROOT / "data")
    (tmp_path / "runs").mkdir()
    recipe = re.search(r"^run:.*\n\t\S*/wagonflow (.*)", (ROOT / "Makefile").read_text("utf-8"), re.MULTILINE)[1]
    printed = command(*recipe.split()).out
    assert (tmp_path / "out" / "report.html").exists()

    monkeypatch.setenv("IPYTHONDIR", str(tmp_path / "ipython"))
    notebook = nbformat.read(ROOT / "runs" / "tutorial.ipynb", as_version=4)
    nbformat.validate(notebook)
    own_python = AsyncKernelManager(kernel_spec_manager=KernelSpecManager(kernel_dirs=[]))  # and no user's kernel
    client = nbclient.NotebookClient(notebook, own_python, timeout=120, resources={"metadata": {"path": "runs"}})
    client.execute(cleanup_kc=True)

    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert [output.text for output in outputs if output.get("name") == "stderr"] == []
    printed += re.sub(r"\x1b\[[\d;?]*[a-zA-Z]", "", "".join(output.get("text", "") for output in outputs))
    shown = "".join(code for language, code in blocks("docs/tutorial.md") if language == "text")
    assert not_printed(shown, printed) == []

    summary, figure = (output.data for output in outputs if "data" in output)
    assert re.search(r"<th[^>]*>Total cost</th><td[^>]*>48,766.34 a day</td>", summary["text/html"])
    assert len(figure["application/vnd.plotly.v1+json"]["data"]) >= 2
    for folder in "pool", "hire":
        assert {path.name for path in Path("out", folder).iterdir()} == {"plan.xlsx", "plan.json", "report.html"}


def test_the_reference_explains_every_public_name():
    page = PAGES["docs/reference.md"].read_text("utf-8")
    entries = dict(re.findall(r"^### (?:class )?`(\w+)`\n(.*?)(?=^#|\Z)", page, re.DOTALL | re.MULTILINE))
    assert re.findall(r"^\| (.*) \|  \|$", page, re.MULTILINE) == []
    for module in manual.MODULES:
        assert all(name in entries and getattr(module, name).__doc__ for name in module.__all__)

    plan = wagonflow.solve(problem := thesis("1.1"), engine="arrays")
    driven = wagonflow.decomposition.dantzig_wolfe(wagonflow.build_model(problem), engine="arrays")
    for thing in plan, plan.check, driven, problem, problem.source, problem.settings, problem.demands["P1"]:
        listed = re.findall(r"^\| `(\w+)", entries[type(thing).__name__], re.MULTILINE)
        assert sorted(listed) == [name for name in dir(thing) if not name.startswith("_")]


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
    assert [name for name in (*document, *document["input"], *REASONS) if f"`{name}`" not in page] == []
    for table, columns in TABLES.items():
        assert f"| `{table}` | " + ", ".join(f"`{column}`" for column in columns) in page
        assert all(list(row) == list(columns) for row in document[table])


LAYERS = [
    "errors text files clock evidence memory saving",
    "workers",
    "problem",
    "contraction",
    "workbook provenance network extensions",
    "check",
    "lp",
    "decomposition",
    "formulation",
    "options",
    "methods",
    "plan",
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
        source = path.read_text("utf-8")
        if own == "check":  # it reads a plan, whose type it names
            source = re.sub(r"    from wagonflow.plan import .*", "    pass", source)
        for node in ast.walk(ast.parse(source)):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("wagonflow."):
                other = node.module.split(".")[1]
                assert other == own or layer[other] < layer[own] or layer[own] == 0 == layer[other], (path, other)
