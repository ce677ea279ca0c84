"""The examples of Mendes (1995): the printed figures beside ours."""

from pathlib import Path

import wagonflow

DATA = Path(__file__).resolve().parents[1] / "data"

# example: the thesis's tables, tonnes a day, and "custo por dia" (our carriage cost)
PRINTED = {
    "1.1": ("4.4-4.7", 1600, 5800),
    "1.2": ("4.11-4.14", 1100, 4050),
    "1.3": ("4.18-4.21", 700, 2350),
    "1.4": ("4.25-4.28", 600, 2050),
    "1.4-worst": ("4.29", 450, 1860),
    "1.4-best": ("4.30", 650, 1760),
    "2.1": ("4.35-4.40", 21150, 39400),
    "3.1": ("4.44-4.45", 1250, 4250),
}


def figures(tonnes: float, cost: float) -> str:
    return f"{round(tonnes, 2):g} / {round(cost, 2):g}"


def table() -> str:
    """A Markdown table. Every plan in it is proved optimal and has passed its check."""
    rows = [["example", "tables", "printed (t / cost)", "whole wagons", "agrees", "LP"], ["---"] * 6]
    for example, (tables, *printed) in PRINTED.items():
        problem = wagonflow.read_workbook(DATA / f"thesis-{example}.xlsx")
        plans = [wagonflow.solve(problem, method="decomposition", whole_wagons=whole) for whole in (True, False)]
        if any(plan.status != "optimal" for plan in plans):
            raise SystemExit(f"Example {example} was not solved to the end.")
        whole, lp = (figures(plan.tonnes_carried, plan.costs["carriage"]) for plan in plans)
        rows.append([example, tables, figures(*printed), whole, "yes" if whole == figures(*printed) else "no", lp])
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("| " + " | ".join(map(str.ljust, row, widths)) + " |" for row in rows)


if __name__ == "__main__":
    print(table())
