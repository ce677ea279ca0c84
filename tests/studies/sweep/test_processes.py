"""Sweeps on this machine's cores."""

import json
import os
import subprocess
import sys
from pathlib import Path

import wagonflow

SCRIPT = """
import json, os, sys, threading
import wagonflow

threading.Thread(target=threading.Event().wait, daemon=True).start()  # as in a notebook, so no fork
print("started", file=sys.stderr)
most, parent = 100, os.getpid()

def elsewhere(model, problem):
    assert os.getpid() != parent

problem = wagonflow.read_workbook(sys.argv[1])
rules = [elsewhere, lambda model, _: model.wagon["HS"].carried["P3"].setub(most / 100)]
result = wagonflow.sweep(problem, swing=20, samples=2, outages=True, extensions=rules, workers=2)
print(json.dumps(result.to_dict()))
"""


def test_a_script_without_a_guard_gets_the_serial_results(small, tables, tmp_path):
    (tmp_path / "study.py").write_text(SCRIPT)
    command = [sys.executable, "study.py", Path(__file__).parents[3] / "data" / "thesis-1.4.xlsx"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=120)
    assert (done.returncode, done.stderr) == (0, "started\n")

    def rule(model, problem):
        model.wagon["HS"].carried["P3"].setub(1)

    serial = wagonflow.sweep(small, swing=20, samples=2, outages=True, extensions=[rule], workers=1)
    assert tables(json.loads(done.stdout)) == tables(serial.to_dict())


def test_a_small_sweep_does_not_wait_for_new_pythons(small, monkeypatch):
    monkeypatch.setattr("psutil.Process.num_threads", lambda _: 2)
    places = []
    wagonflow.sweep(small, swing=20, extensions=[lambda *_: places.append(os.getpid())])
    assert places == [os.getpid()] * 3
