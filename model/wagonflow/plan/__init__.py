"""The result of a solve: its figures and tables."""

from wagonflow.check.verdict import Check
from wagonflow.plan.plan import Plan

__all__ = ["Check", "Plan"]
