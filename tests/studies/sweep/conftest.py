"""What the tests of sweeps share."""

import socket
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest

import wagonflow
from wagonflow.problem import Override

DATA = Path(__file__).parents[3] / "data"


@pytest.fixture(scope="session")
def thesis():
    """Reads an example by its number."""
    return lambda number: wagonflow.read_workbook(DATA / f"thesis-{number}.xlsx")


@pytest.fixture(scope="session")
def small(thesis):
    return thesis("1.4")


@pytest.fixture(scope="session")
def with_scenarios(small):
    """Adds scenarios, each a list of dicts, to example 1.4 or to the problem given."""

    def add(problem=small, **scenarios):
        made = {name: [Override(**change) for change in changes] for name, changes in scenarios.items()}
        return replace(problem, scenarios=made)

    return add


@pytest.fixture(scope="session")
def tables():
    """The part of a sweep's JSON that must not depend on where it ran."""
    return lambda document: {name: document[name] for name in ("scenarios", "quantiles", "short", "binding")}


@pytest.fixture
def closed_address():
    """A loopback port that the test holds, and on which nothing listens."""
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        yield f"tcp://127.0.0.1:{closed.getsockname()[1]}"


@pytest.fixture
def sweep_command(tmp_path):
    """Starts `wagonflow sweep` on example 1.4, in a process group of its own as a shell would."""
    started = []

    def start(*arguments, extension=None):
        if extension:
            (tmp_path / "rule.py").write_text(extension)
            arguments += ("--extension", "rule.py")
        command = [sys.executable, "-m", "wagonflow", "sweep", DATA / "thesis-1.4.xlsx", *arguments]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        started.append(subprocess.Popen(command, cwd=tmp_path, text=True, start_new_session=True, **pipes))
        return started[-1]

    yield start
    for process in started:
        with process:
            process.kill()
