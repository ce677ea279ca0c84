"""Many variants of one problem, solved and compared.

`design` lists the scenarios, a pool hands each to `job.run`, and `tally` makes the tables.
"""

from wagonflow.sweeps.result import Sweep
from wagonflow.sweeps.sweeping import sweep

__all__ = ["Sweep", "sweep"]
