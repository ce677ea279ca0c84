"""What all the tests share."""

import gc
import logging
import signal
import sys

import pytest

from wagonflow.cli import main


@pytest.fixture(scope="session", autouse=True)
def _process():
    """A shell's background job ignores Ctrl-C, as its children would. And collections need not walk the imports."""
    signal.signal(signal.SIGINT, signal.default_int_handler)
    gc.freeze()


@pytest.fixture
def command(tmp_path, monkeypatch, capfd):
    """Runs `wagonflow` in this process and in `tmp_path`, checks its exit code, and gives what it printed."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("gc.freeze", lambda: None)
    log = logging.getLogger("wagonflow")
    for name in ("handlers", "propagate"):
        monkeypatch.setattr(log, name, getattr(log, name))
    level = log.level

    def run(*arguments, code=0):
        monkeypatch.setattr(sys, "argv", ["wagonflow", *map(str, arguments)])
        with pytest.raises(SystemExit) as ended:
            main()
        printed = capfd.readouterr()
        assert (ended.value.code or 0) == code, printed.err
        assert "Traceback" not in printed.err
        return printed

    yield run
    log.setLevel(level)
    gc.enable()  # the command turns it off
