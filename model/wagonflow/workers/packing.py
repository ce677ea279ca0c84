"""A function as bytes, for a worker that shares neither memory nor disk with the caller."""

import pickle
import sys
import traceback
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from typing import Any

import cloudpickle

from wagonflow.errors import InputError
from wagonflow.workers.pool import Reply


def pack(function: Callable[[Any], Any], extensions: Sequence[Callable[..., Any]]) -> bytes:
    """With the code of each extension, and of whatever it uses from its own module."""
    with ExitStack() as stack:
        for extension in extensions:
            _send_by_value(extension, stack)
            try:
                cloudpickle.dumps(extension)
            except Exception as error:
                raise InputError(
                    f"The extension {getattr(extension, '__qualname__', extension)} cannot be sent to a worker: "
                    f"{error}. Create that object inside the function, or run with workers=1."
                ) from None
        return cloudpickle.dumps(function)


def reply_to(function: Callable[[Any], Any], task: Any) -> Reply:
    """An error keeps the worker's traceback as a note."""
    try:
        return Reply(function(task))
    except Exception as error:
        error.add_note(f"On the worker:\n{traceback.format_exc()}")
        with suppress(Exception):
            return Reply(error=pickle.loads(pickle.dumps(error)))
        return Reply(error=RuntimeError("".join(traceback.format_exception(error))))  # one that cannot travel


def unpack(packed: bytes) -> Callable[[Any], Any]:
    """The function, on the worker."""
    try:
        return pickle.loads(packed)
    except Exception as error:
        raise InputError(
            f"A worker cannot load the study: {type(error).__name__}: {error}. "
            "Install on every worker what the extensions import."
        ) from None


def _send_by_value(extension: Callable[..., Any], stack: ExitStack) -> None:
    """Left alone, cloudpickle sends only the name of a function that can be imported here."""
    name = getattr(getattr(extension, "func", extension), "__module__", None) or ""
    is_ours = name.partition(".")[0] == "wagonflow"
    if name in sys.modules and not is_ours and name not in cloudpickle.list_registry_pickle_by_value():
        cloudpickle.register_pickle_by_value(sys.modules[name])
        stack.callback(cloudpickle.unregister_pickle_by_value, sys.modules[name])
