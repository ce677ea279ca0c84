"""Ctrl-C, at moments when it loses nothing that has finished."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any


class Interrupts:
    """A SIGINT handler that raises inside `allowed`, and otherwise at the next such block.

    It also keeps `solve` from taking Ctrl-C for the end of one scenario alone.
    """

    def __init__(self) -> None:
        self._seen = self._allowed = False

    def __call__(self, *_: object) -> None:
        self._seen = True
        if self._allowed:
            self._allowed = False
            raise KeyboardInterrupt

    @contextmanager
    def allowed(self) -> Iterator[None]:
        try:
            self._allowed = True
            if self._seen:
                raise KeyboardInterrupt
            yield
        finally:
            self._allowed = False
        if self._seen:  # a solver or an extension swallowed it, so the block's result is in doubt
            raise KeyboardInterrupt


@contextmanager
def handling_interrupts(handler: Any) -> Iterator[None]:
    """Set the handler of SIGINT for a while. One that the caller installed is left alone."""
    previous = signal.getsignal(signal.SIGINT)
    is_ours = previous is signal.default_int_handler or isinstance(previous, Interrupts)
    if not is_ours or threading.current_thread() is not threading.main_thread():
        yield
        return
    signal.signal(signal.SIGINT, handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, previous)
