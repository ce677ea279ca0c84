"""The measurements that bench.py takes from inside the library: python runs/probes.py NAME WORKBOOK [ARGUMENT]"""

import gc
import json
import statistics
import sys
import time
from dataclasses import replace
from pathlib import Path

import wagonflow
from wagonflow.decomposition import dantzig_wolfe
from wagonflow.methods.built import arc_variables
from wagonflow.workbook import workbook_bytes


def size(problem):
    return {"variables": arc_variables(problem)}


def smoothing(problem, repeat):
    """The driver's iterations and seconds, at each weight."""
    model, results = wagonflow.build_model(problem), {}
    for weight in ("0", "0.5", "0.8"):
        runs = [dantzig_wolfe(model, smoothing=float(weight)).history for _ in range(int(repeat))]
        results[weight] = len(runs[0]), statistics.median(run.seconds.iloc[-1] for run in runs)
    return results


def page(problem):
    """Solving, without its imports, against writing the page, with them."""
    plan = wagonflow.solve(problem)
    began = time.perf_counter()
    from wagonflow.report.plan import page as plan_page

    written = plan_page(plan).encode()
    return {"solve": plan.seconds, "page": time.perf_counter() - began, "bytes": len(written)}


def tenfold(problem, path):
    """Write the workbook again with each demand ten times."""
    copies = [replace(d, id=f"{d.id} copy {i}") for d in problem.demands.values() for i in range(9)]
    Path(path).write_bytes(workbook_bytes(replace(problem, demands=[*problem.demands.values(), *copies])))
    return {}


if __name__ == "__main__":
    gc.disable()  # as the command does
    name, workbook, *arguments = sys.argv[1:]
    measure = {"size": size, "smoothing": smoothing, "page": page, "tenfold": tenfold}[name]
    print(json.dumps(measure(wagonflow.read_workbook(workbook), *arguments)))
