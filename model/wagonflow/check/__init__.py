"""The check of a plan against the problem's tables.

It shares no code with the formulation or the methods, or it would share their mistakes.
"""

from wagonflow.check.verdict import check_plan

__all__ = ["check_plan"]
