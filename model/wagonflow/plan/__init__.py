"""The result of a solve: its figures and tables."""

from wagonflow.check.verdict import Check
from wagonflow.plan.answer import Answer
from wagonflow.plan.plan import Plan
from wagonflow.plan.season import Season

__all__ = ["Answer", "Check", "Plan", "Season"]
