"""The result of a solve: its figures and tables."""

from wagonflow.plan.plan import Check, Plan

__all__ = ["Check", "Plan"]
