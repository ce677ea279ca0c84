"""A pool of workers on a Dask cluster.

Each task is sent to one named worker. Left to itself, Dask would hand a task that kills its worker
to three more, and count each death against every other task that waited there.
"""

import asyncio
import logging
import pickle
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from functools import partial
from importlib.metadata import version
from typing import Any

from wagonflow.errors import InputError
from wagonflow.workers.packing import pack, reply_to, run_packed
from wagonflow.workers.pool import Finished, Pool, PoolLost, Reply, Ticket

log = logging.getLogger("wagonflow")

_VERSION = version("wagonflow")

CONNECT_SECONDS = 4.0
POLL_SECONDS = 0.5

ANSWER_SECONDS = 30.0
"""A scheduler that is silent for this long is taken for lost."""

WORKERLESS_SECONDS = 120.0
"""How long to wait for a worker to join a cluster that has none."""


class Cluster(Pool):
    """The workers that the scheduler has at any moment, or at most `size` of them."""

    def __init__(
        self, function: Callable[[Any], Any], extensions: Sequence[Any], address: str, size: int | None
    ) -> None:
        try:
            import distributed
        except ImportError:
            raise InputError("A scheduler needs Dask. In wagonflow's checkout, run: pip install '.[cluster]'") from None
        super().__init__(function)
        self._dask, self._address, self._size, self._packed = distributed, address, size, pack(function, extensions)
        self._running: dict[str, tuple[Ticket, Any]] = {}
        self._workers: list[str] = []
        self._workerless_since: float | None = None
        self._client: Any = None

    def _has_room(self) -> bool:
        return len(self._running) < len(self._workers[: self._size])

    def _submit(self, ticket: Ticket) -> None:
        worker = next(worker for worker in self._workers if worker not in self._running)
        call = pickle.dumps((reply_to, (partial(run_packed, self._packed), ticket.task)))
        with self._talking(), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            future = self._client.submit(_entry(), call, _VERSION, workers=[worker], pure=False)
        self._running[worker] = ticket, future

    def _collect(self) -> Finished:
        if self._client is None:
            self._connect()
        elif self._running:
            with suppress(Exception):  # a time-out, or a fault that shows below
                futures = [future for _, future in self._running.values()]
                self._dask.wait(futures, POLL_SECONDS, "FIRST_COMPLETED")
        else:
            time.sleep(POLL_SECONDS)
        self._find_workers()
        over = [w for w, (_, future) in self._running.items() if future.done() or w not in self._workers]
        return [self._result(worker) for worker in over]

    def _close(self) -> None:
        with suppress(Exception):
            self._running.clear()
            if self._client is not None:
                self._client.close(timeout=CONNECT_SECONDS)

    def _connect(self) -> None:
        """Dask's log is silenced, since each fault that matters becomes a message here."""
        dask_log = logging.getLogger("distributed")
        self._exits.callback(dask_log.setLevel, dask_log.level)
        dask_log.setLevel(logging.CRITICAL + 1)
        try:
            with ThreadPoolExecutor(1) as thread:  # a notebook's own thread already runs a loop
                thread.submit(asyncio.run, asyncio.wait_for(self._knock(), CONNECT_SECONDS)).result()
            self._client = self._dask.Client(self._address, timeout=CONNECT_SECONDS, set_as_default=False)
        except Exception as error:
            cause = "" if isinstance(error, OSError) else f": {error}"
            raise InputError(
                f"Cannot reach a Dask scheduler at {self._address}{cause}. Give the address that "
                "`dask scheduler` prints, such as tcp://HOST:8786, and check that it is running."
            ) from None

    async def _knock(self) -> None:
        """A client waits for ever on a port that is open but silent, and one that fails to start hangs on exit."""
        security = self._dask.Security().get_connection_args("client")
        async with self._dask.rpc(self._address, connection_args=security) as peer:
            if (await peer.identity())["type"] in ("Worker", "Nanny"):
                raise ValueError("that is a worker")

    def _find_workers(self) -> None:
        with self._talking():
            self._workers = list(self._client.nthreads(callback_timeout=ANSWER_SECONDS))
        if self._workers:
            self._workerless_since = None
        elif self._workerless_since is None:
            self._workerless_since = time.monotonic()
            log.warning(
                f"The scheduler has no workers. Waiting up to {WORKERLESS_SECONDS:g} s for one: "
                f"dask worker {self._address} --nworkers auto --nthreads 1"
            )
        elif time.monotonic() > self._workerless_since + WORKERLESS_SECONDS:
            raise PoolLost(f"No worker joined the scheduler at {self._address}. Start one, and run again.")

    def _result(self, worker: str) -> tuple[Ticket, Reply | None]:
        ticket, future = self._running.pop(worker)
        answer = None
        with suppress(Exception):  # the worker was lost, and its answer with it
            if future.done() and worker in self._workers:
                fetch = partial(self._client.gather, future, asynchronous=True)
                answer = self._client.sync(fetch, callback_timeout=ANSWER_SECONDS)
        future.release()
        if isinstance(answer, str):
            raise InputError(
                f"The worker at {worker} cannot run the study: {answer}. Install there the same "
                "versions of Python and wagonflow as here."
            )
        return ticket, answer and pickle.loads(answer)

    @contextmanager
    def _talking(self) -> Iterator[None]:
        try:
            yield
        except Exception:
            raise PoolLost(f"Lost the scheduler at {self._address}. Start it, and run again.") from None


def _entry() -> Callable[[bytes, str], bytes | str]:
    """A nested function travels as code, so the scheduler needs no wagonflow and a worker can say what it lacks."""

    def task(call: bytes, wanted: str) -> bytes | str:
        try:
            if (found := version("wagonflow")) != wanted:
                return f"it has wagonflow {found}, not {wanted}"
            function, arguments = pickle.loads(call)
        except Exception as error:
            return f"{type(error).__name__}: {error}"
        return pickle.dumps(function(*arguments))

    return task
