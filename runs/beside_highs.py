"""Branch and price beside HiGHS's own search, on an LP or MPS file with its .dec: python runs/beside_highs.py FILE"""

import argparse
import time

from pyomo.contrib.solver.solvers.highs import Highs

from wagonflow import WagonflowError
from wagonflow.decomposition import dantzig_wolfe, read

ROW = "{:<18}{:<14}{:>14}{:>14}{:>14}{:>14}{:>9}{:>9}"


def by_highs(model, options):
    """The status, the LP bound, the root bound, the bound and the objective."""
    found = Highs().solve(
        model,
        rel_gap=0,
        time_limit=options.time_limit,
        load_solutions=False,
        raise_exception_on_nonoptimal_result=False,
    )
    status = "stopped" if found.solution_status.name == "noSolution" else found.solution_status.name
    is_infeasible = found.termination_condition.name == "provenInfeasible"
    return "infeasible" if is_infeasible else status, None, None, found.objective_bound, found.incumbent_objective


def by_branch_and_price(model, options):
    result = dantzig_wolfe(model, time_limit=options.time_limit, smoothing=options.smoothing)
    return result.status, result.lp_bound, result.root_bound, result.bound, result.objective


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", help="an .lp or .mps file, with a .dec file beside it")
    parser.add_argument("--time-limit", type=float, default=600, help="seconds for each of the two")
    parser.add_argument("--smoothing", type=float, default=0.0, help="as in dantzig_wolfe")
    options = parser.parse_args(arguments)

    print(ROW.format("", "status", "LP bound", "root bound", "bound", "objective", "wall s", "CPU s"))
    for name, solve in (("HiGHS", by_highs), ("branch and price", by_branch_and_price)):
        try:
            model = read(options.file)
            wall, cpu = time.perf_counter(), time.process_time()
            status, *figures = solve(model, options)
        except WagonflowError as error:
            parser.exit(2, f"Error: {error}\n")
        seconds = f"{time.perf_counter() - wall:.1f}", f"{time.process_time() - cpu:.1f}"
        print(ROW.format(name, status, *("" if f is None else f"{f:,.3f}" for f in figures), *seconds), flush=True)


if __name__ == "__main__":
    main()
