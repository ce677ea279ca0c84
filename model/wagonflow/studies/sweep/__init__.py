"""Many variants of one problem, solved and compared.

`design` lists the scenarios, a pool hands each to `job.run`, and `tally` makes the tables.
"""

from wagonflow.studies.sweep.result import Sweep
from wagonflow.studies.sweep.sweeping import sweep

__all__ = ["Sweep", "sweep"]
