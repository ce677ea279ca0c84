"""Sweeps on a real Dask cluster, on loopback."""

import importlib
import json
import os
import socket
import subprocess
import sys
import time
from contextlib import ExitStack
from pathlib import Path

import pytest

import wagonflow

pytest.importorskip("distributed")

SOURCE = str(Path(wagonflow.__file__).parents[1])


class LocalCluster:
    """A scheduler and workers as the manual starts them, in a folder that holds none of the tests' files."""

    def __init__(self, folder, stack):
        self.folder, self.stack = folder, stack
        file = folder / "scheduler.json"
        self.scheduler = self._start("scheduler", "--port=0", f"--scheduler-file={file}")
        deadline = time.monotonic() + 120
        while not (file.exists() and (text := file.read_text()).rstrip().endswith("}")):
            assert time.monotonic() < deadline and self.scheduler.poll() is None
            time.sleep(0.05)
        self.address = json.loads(text)["address"]

    def add_workers(self, count):
        import distributed

        workers = [self._start("worker", self.address, "--nthreads=1", "--no-nanny") for _ in range(count)]
        with distributed.Client(self.address, set_as_default=False) as client:
            client.wait_for_workers(count, timeout=120)
        return workers

    def _start(self, *arguments):
        private = ["--host=127.0.0.1", "--no-dashboard", "--dashboard-address=127.0.0.1:0"]
        process = subprocess.Popen(
            [sys.executable, "-m", "dask", *arguments, *private],
            cwd=self.folder,
            env=os.environ | {"DASK_TEMPORARY_DIRECTORY": str(self.folder), "PYTHONPATH": SOURCE},
            stderr=subprocess.DEVNULL,
        )
        self.stack.enter_context(process)
        self.stack.callback(process.kill)
        return process


@pytest.fixture
def cluster(tmp_path_factory):
    with ExitStack() as stack:
        yield LocalCluster(tmp_path_factory.mktemp("cluster"), stack)


def test_the_results_are_the_serial_ones_though_a_worker_is_lost(cluster, small, tables, tmp_path, monkeypatch, caplog):
    workers = cluster.add_workers(2)
    file, module = tmp_path / "rule.py", tmp_path / "only_here.py"
    file.write_text("def extend(model, problem): model.wagon['HS'].carried['P3'].setub(1)")
    module.write_text("MOST = 3\ndef rule(model, problem): model.wagon['TC'].carried['P2'].setub(MOST)")
    monkeypatch.syspath_prepend(tmp_path)
    options = {"swing": 20, "samples": 12, "seed": 5, "outages": True}
    rules = [file, importlib.import_module("only_here").rule]
    serial = wagonflow.sweep(small, workers=1, extensions=rules, **options)

    warm = wagonflow.sweep(small, swing=20, scheduler=cluster.address)  # so that both workers are under way
    assert warm.scenarios.checked.all()
    victim, midway = workers[0].pid, tmp_path / "midway"

    def die_midway(model, problem):
        if os.getpid() == victim and midway.exists():
            os._exit(1)

    def watch(done, total):
        file.unlink(missing_ok=True)  # its text must travel
        if done == 4:
            midway.touch()

    found = wagonflow.sweep(
        small, scheduler=cluster.address, extensions=[*rules, die_midway], callback=watch, **options
    )
    assert tables(found.to_dict()) == tables(serial.to_dict())
    assert workers[0].wait(30) == 1 and "A worker was lost" in caplog.text

    with monkeypatch.context() as patch:
        patch.setattr("wagonflow.workers.cluster._VERSION", "0.0.1")
        with pytest.raises(wagonflow.InputError, match=r"has wagonflow .*, not 0\.0\.1"):
            wagonflow.sweep(small, swing=20, scheduler=cluster.address)

    def kill_the_scheduler(done, total):
        if done == 3:
            cluster.scheduler.kill()

    cut = wagonflow.sweep(small, samples=10**9, scheduler=cluster.address, callback=kill_the_scheduler)
    assert cut.stopped_by == "lost workers" and "Lost the scheduler" in caplog.text
    assert len(cut.scenarios) >= 3 and set(cut.scenarios.status) == {"optimal"}


def test_a_scheduler_without_workers(cluster, small, monkeypatch, caplog):
    monkeypatch.setattr("wagonflow.workers.cluster.WORKERLESS_SECONDS", 0.1)
    with pytest.raises(wagonflow.InputError, match="No worker joined"):
        wagonflow.sweep(small, swing=20, scheduler=cluster.address)
    assert f"dask worker {cluster.address}" in caplog.text


def test_an_unreachable_scheduler(small, closed_address, monkeypatch):
    monkeypatch.setattr("wagonflow.workers.cluster.CONNECT_SECONDS", 0.3)
    with pytest.raises(wagonflow.InputError, match=f"Cannot reach a Dask scheduler at {closed_address}"):
        wagonflow.sweep(small, swing=20, scheduler=closed_address)


def test_a_port_that_is_open_but_silent(small, monkeypatch):
    monkeypatch.setattr("wagonflow.workers.cluster.CONNECT_SECONDS", 0.3)
    with (
        socket.create_server(("127.0.0.1", 0)) as mute,
        pytest.raises(wagonflow.InputError, match="Cannot reach"),
    ):
        wagonflow.sweep(small, swing=20, scheduler=f"tcp://127.0.0.1:{mute.getsockname()[1]}")


def test_a_web_address_is_no_scheduler(small, closed_address):
    with pytest.raises(wagonflow.InputError, match=r"'http'.*such as tcp://"):
        wagonflow.sweep(small, swing=20, scheduler=closed_address.replace("tcp", "http"))


def test_without_dask_the_extra_is_named(small, closed_address, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(wagonflow.InputError, match=r"\[cluster\]"):
        wagonflow.sweep(small, swing=20, scheduler=closed_address)
