"""A plan in a few lines, for the terminal, the workbook, the page and a notebook."""

from typing import TYPE_CHECKING

from wagonflow.text import counted, number

if TYPE_CHECKING:
    from wagonflow.plan.plan import Check, Plan

COSTS = {"carriage": "Carriage cost", "loaded_km": "Loaded-km cost", "empty_km": "Empty-km cost", "penalty": "Penalty"}
_STOPS = {"time limit": "stopped at the time limit", "interrupt": "interrupted", "gap": "stopped at the gap asked for"}


def summarise(plan: "Plan") -> list[tuple[str, str]]:
    """Lines of (label, text). A line that continues the one above has no label."""
    lines = [("Status", status_line(plan))]
    if plan.costs is not None:
        profit = plan.problem.settings.objective == "profit"
        lines += [
            ("Carried", f"{number(plan.tonnes_carried)} t/day"),
            ("Unmet", f"{number(plan.tonnes_unmet)} t/day"),
            ("Profit" if profit else "Total cost", f"{number(plan.objective)} a day"),
        ]
        lines += [("Revenue", number(plan.revenue))] if profit else []
        lines += [(COSTS[name], number(cost)) for name, cost in plan.costs.items()]
        lines += [("Extensions' cost", number(plan.extension_cost))] if plan.extension_cost else []
        if plan.status != "optimal" and plan.gap is not None:
            lines.append(("Bound", f"{number(plan.bound)}, a gap of {100 * plan.gap:.3g}%"))
        if plan.lp_bound is not None and plan.objective is not None:
            gap = abs(plan.objective - plan.lp_bound) / max(1.0, abs(plan.objective))
            lines.append(("LP bound", f"{number(plan.lp_bound)}, a gap of {100 * round(gap, 9):.3g}%"))
    lines += _labelled("In conflict", list(plan.conflict))
    if plan.check:
        lines += _labelled("Check", _verdict(plan.check))
    else:
        lines.append(("Check", "nothing to check" if plan.options["check"] else "turned off"))
    flows = (*plan._rows.get("routes", []), *plan._rows.get("empty", []))
    if not plan.options["whole_wagons"] and any(abs(f["wagons"] - round(f["wagons"])) > 1e-6 for f in flows):
        lines.append(("Note", "Some flows are fractions of a wagon. --whole-wagons finds an integer plan."))
    if plan.options["whole_wagons"] and (plan.method, plan.status) == ("paths", "feasible"):
        lines.append(("Note", "The integer search covered only the routes that the linear program generated."))
    return lines


def status_line(plan: "Plan") -> str:
    """How the run ended."""
    words = {"feasible": "feasible, not proved optimal", "stopped": "stopped with no plan"}
    if plan.check and not plan.check.passed:
        words[plan.status] = "not to be used"
    parts = [words.get(plan.status, plan.status), f"by {plan.method}"]
    parts += ["in whole wagons"] if plan.options["whole_wagons"] else []
    parts += [counted(plan.iterations, "iteration")] if plan.iterations else []
    parts += [_STOPS[plan.stopped_by]] if plan.stopped_by else []
    return ", ".join([*parts, f"{plan.seconds:.1f} s"])


def _verdict(check: "Check") -> list[str]:
    unproved = [f"Not checked: {line}" for line in check.not_checked]
    return ["passed", *check.checked, *unproved] if check.passed else ["FAILED", *check.failures]


def _labelled(label: str, texts: list[str]) -> list[tuple[str, str]]:
    return [("" if i else label, text) for i, text in enumerate(texts)]
