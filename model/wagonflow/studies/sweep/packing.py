"""A job as bytes, for a worker that shares neither memory nor disk with the caller."""

import pickle
import sys
import threading
from contextlib import ExitStack

import cloudpickle

from wagonflow.errors import InputError
from wagonflow.extensions import Extension, extension_name
from wagonflow.studies.sweep.design import Scenario
from wagonflow.studies.sweep.job import Job, Outcome, empty_row

_ONE_AT_A_TIME = threading.Lock()  # a Dask worker may have many threads, and Pyomo is not safe in them


def pack(job: Job) -> bytes:
    """With the code of each extension, and of whatever it uses from its own module."""
    with ExitStack() as stack:
        for extension in job.options.extensions:
            _send_by_value(extension, stack)
            try:
                cloudpickle.dumps(extension)
            except Exception as error:
                raise InputError(
                    f"The extension {extension_name(extension)} cannot be sent to a worker: {error}. "
                    "Create that object inside the function, or run the sweep with workers=1."
                ) from None
        return cloudpickle.dumps(job)


def run_packed(packed: bytes, scenario: Scenario) -> Outcome:
    """`Job.run`, on the worker."""
    with _ONE_AT_A_TIME:
        try:
            job = pickle.loads(packed)
        except Exception as error:
            message = (
                f"A worker cannot load the sweep: {type(error).__name__}: {error}. "
                "Install on every worker what the extensions import."
            )
            return Outcome(empty_row(scenario, "failed", message), mistake=InputError(message))
        return job.run(scenario)


def _send_by_value(extension: Extension, stack: ExitStack) -> None:
    """Left alone, cloudpickle sends only the name of a function that can be imported here."""
    name = getattr(getattr(extension, "func", extension), "__module__", None) or ""
    is_ours = name.partition(".")[0] == "wagonflow"
    if name in sys.modules and not is_ours and name not in cloudpickle.list_registry_pickle_by_value():
        cloudpickle.register_pickle_by_value(sys.modules[name])
        stack.callback(cloudpickle.unregister_pickle_by_value, sys.modules[name])
