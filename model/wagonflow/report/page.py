"""A plan or a sweep as one HTML file that opens offline."""

from collections.abc import Callable, Mapping
from functools import partial
from importlib.resources import files
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from wagonflow.figures.bounds import draw_bounds
from wagonflow.figures.drawing import Drawing, NothingToDraw
from wagonflow.figures.graph import draw_graph
from wagonflow.figures.matrix import draw_matrix
from wagonflow.figures.scenarios import draw_outages, draw_samples, draw_scenarios
from wagonflow.figures.use import draw_demands, draw_fleets, draw_sections
from wagonflow.plan import Plan
from wagonflow.plan.summary import summarise
from wagonflow.provenance import provenance
from wagonflow.report.page_tables import cell, plan_tables, sweep_tables
from wagonflow.studies.sweep import Sweep
from wagonflow.studies.sweep.result import summarise as summarise_sweep
from wagonflow.text import counted, number, printable

# The names are the public functions', and those of the files that the toolbar saves.
PLAN_FIGURES = {
    "solution_graph": draw_graph,
    "demands_carried": draw_demands,
    "fleet_use": draw_fleets,
    "section_use": draw_sections,
    "convergence": draw_bounds,
    "block_structure": draw_matrix,
}
SWEEP_FIGURES = {
    "scenario_costs": draw_scenarios,
    "sample_spread": draw_samples,
    "worst_outages": draw_outages,
}


def plan_page(plan: Plan) -> str:
    """The text of `report.html`."""
    figures = {name: partial(draw, plan) for name, draw in PLAN_FIGURES.items()}
    return _render("plan.html", plan, figures, plan=plan, summary=summarise(plan), tables=plan_tables(plan))


def sweep_page(sweep: Sweep) -> str:
    """The text of a sweep's page."""
    figures = {name: partial(draw, sweep) for name, draw in SWEEP_FIGURES.items()}
    shown = {
        "summary": summarise_sweep(sweep),
        "tables": sweep_tables(sweep),
        "rows": sweep._rows["scenarios"],
    }
    return _render("sweep.html", sweep, figures, sweep=sweep, **shown)


def _render(template: str, result: Plan | Sweep, figures: Mapping[str, Callable[[], Drawing]], **shown: Any) -> str:
    drawings, absent = {}, {}
    for name, draw in figures.items():
        try:
            drawings[name] = draw()
        except NothingToDraw as reason:
            absent[name] = str(reason)
    environment = Environment(
        loader=PackageLoader("wagonflow.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"cell": cell, "counted": counted, "number": number, "printable": printable}
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "ensure_ascii": False}
    page = environment.get_template(template).render(
        problem=result.problem,
        drawings=drawings,
        absent=absent,
        plotly=files("plotly").joinpath("package_data", "plotly.min.js").read_text("utf-8"),
        **provenance(result.problem, result.options),
        **shown,
    )
    return page.encode(errors="backslashreplace").decode()  # a file's name need not be Unicode
