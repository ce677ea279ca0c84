"""Many variants of one problem, solved and compared."""

from wagonflow.sweeps.result import Sweep

__all__ = ["Sweep"]
