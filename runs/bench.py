"""Whole commands timed side by side, with their peak memory: python runs/bench.py [CASE...] [--parts ...]

A CASE is a size of generate.py or a workbook. T, the unit of the ratios, is the direct solve of the first
case, with no check. The exit code is 1 if two methods disagree or a command fails. Needs Linux or macOS.
"""

import argparse
import json
import os
import platform
import subprocess
import sys
import tempfile
import threading
import time
from dataclasses import dataclass
from pathlib import Path

RUNS = Path(__file__).resolve().parent
WAGONFLOW = [sys.executable, "-m", "wagonflow"]
SIZES = ("small", "medium", "large", "huge")
PATIENCE = 30
"""An arc model is stopped once it has taken this many times as long as the default."""

ARC_VARIABLES, SMOOTHED_VARIABLES = 2_000_000, 500_000
"""The largest arc models that are tried at all, and with each smoothing."""


@dataclass
class Run:
    seconds: float
    megabytes: float
    output: str | None  # None if it was stopped


def run(command: list, repeat: int = 1, limit: float = 3600) -> Run:
    """The median of a few runs. This process stays small, since a child's peak memory starts from its parent's."""
    runs = []
    for _ in range(repeat):
        with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as errors:
            began = time.perf_counter()
            process = subprocess.Popen(list(map(str, command)), stdout=output, stderr=errors)
            timer = threading.Timer(limit, process.kill)
            timer.start()
            try:
                _, status, usage = os.wait4(process.pid, 0)
            finally:
                timer.cancel()
            seconds, process.returncode = time.perf_counter() - began, status
            megabytes = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024)
            if seconds >= limit:
                return Run(seconds, megabytes, None)
            output.seek(0), errors.seek(0)
            if status:
                raise SystemExit(f"{' '.join(map(str, command))} failed:\n{errors.read()}")
            runs.append(Run(seconds, megabytes, output.read(5000)))
    return sorted(runs, key=lambda r: r.seconds)[(repeat - 1) // 2]


def probe(*arguments: object) -> dict:
    """A measurement from inside the library, in a process of its own."""
    return json.loads(run([sys.executable, RUNS / "probes.py", *arguments]).output)


def head(plan: str) -> dict:
    """The figures at the top of a plan's JSON, which has an entry on each line."""
    return json.loads(plan[: plan.index(',\n "check"')] + "}")


def row(*cells: object, header: bool = False) -> None:
    print("\n" * header + "| " + " | ".join(map(str, cells)) + " |", flush=True)
    if header:
        print("|---" * len(cells) + "|")


def methods(cases: dict[str, Path], repeat: int) -> None:
    def solve(path: Path, *options: str, limit: float = 3600) -> Run:
        return run([*WAGONFLOW, "solve", path, "--json", *options], repeat, limit)

    row("case", "arc variables", "run", "time (s)", "in T", "peak (MB)", "iterations", header=True)
    unit = solve(next(iter(cases.values())), "--method", "direct", "--no-check")
    for i, (name, path) in enumerate(cases.items()):
        size, default = probe("size", path)["variables"], solve(path)
        best = head(default.output)
        runs = {f"default: {best['method']} and its check": default}
        for method in ("direct", "decomposition", "paths"):
            if size <= ARC_VARIABLES or method == "paths":
                options = "--method", method, "--no-check"
                known = i == 0 and method == "direct"
                runs[f"{method}, no check"] = unit if known else solve(path, *options, limit=PATIENCE * default.seconds)
        for label, done in runs.items():
            plan, over = head(done.output) if done.output else {}, "" if done.output else "stopped at "
            figures = f"{over}{done.seconds:.1f}", f"{done.seconds / unit.seconds:.2f}", f"{done.megabytes:,.0f}"
            row(name, f"{size:,}", label, *figures, plan.get("iterations") or "")
            real = sum(best["costs"].values()) - best["costs"]["penalty"] - (best["revenue"] or 0)
            if plan and abs(plan["objective"] - best["objective"]) > 1e-6 * max(1, abs(real)):
                raise SystemExit(f"On {name}, {label} gives {plan['objective']}, not {best['objective']}.")


def smoothing(cases: dict[str, Path], repeat: int) -> None:
    row("case", "smoothing", "iterations", "time (s)", "against none", header=True)
    for name, path in cases.items():
        if probe("size", path)["variables"] <= SMOOTHED_VARIABLES:
            results = probe("smoothing", path, repeat)
            for weight, (iterations, seconds) in results.items():
                row(name, weight, iterations, f"{seconds:.2f}", f"{seconds / results['0'][1]:.2f}")


def pages(cases: dict[str, Path], repeat: int) -> None:
    row("case", "solve (s)", "report.html (s)", "ratio", "size (MB)", header=True)
    for name, path in cases.items():
        page = probe("page", path)
        times = page["solve"], page["page"], page["page"] / page["solve"]
        row(name, *(f"{figure:.2f}" for figure in times), f"{page['bytes'] / 1e6:.1f}")


def reading(cases: dict[str, Path], repeat: int) -> None:
    row("workbook", "validate (s)", "peak (MB)", header=True)
    name, path = list(cases.items())[-1]
    with tempfile.TemporaryDirectory() as scratch:
        probe("tenfold", path, tenfold := Path(scratch, "tenfold.xlsx"))
        for label, file in ((name, path), (f"{name}, ten times the demands", tenfold)):
            done = run([*WAGONFLOW, "validate", file], repeat)
            row(label, f"{done.seconds:.2f}", f"{done.megabytes:,.0f}")


def sweeps(cases: dict[str, Path], repeat: int) -> None:
    row("samples of example 2.1", "workers", "time (s)", "speed-up", "peak of one process (MB)", header=True)
    command, pace = [*WAGONFLOW, "sweep", RUNS.parent / "data" / "thesis-2.1.xlsx", "--swing", 20], None
    for samples, workers in ((200, 1), (200, 2), (2000, 2)):
        done = run([*command, "--samples", samples, "--workers", workers], repeat if samples == 200 else 1)
        pace = pace or done.seconds
        speed_up = f"{pace / done.seconds:.2f}" if samples == 200 else ""
        row(samples, workers, f"{done.seconds:.1f}", speed_up, f"{done.megabytes:,.0f}")


PARTS = {part.__name__: part for part in (methods, smoothing, pages, reading, sweeps)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("cases", nargs="*", default=SIZES[1:], metavar="CASE")
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=list(PARTS))
    parser.add_argument("--repeat", type=int, default=3, help="runs of each command; the median counts")
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    with tempfile.TemporaryDirectory() as scratch:
        cases = {case: Path(scratch, f"{case}.xlsx") if case in SIZES else Path(case) for case in args.cases}
        for size in set(cases) & set(SIZES):
            run([sys.executable, RUNS / "generate.py", size, cases[size], "--seed", args.seed])
        for part in args.parts:
            PARTS[part]({case if case in SIZES else path.name: path for case, path in cases.items()}, args.repeat)


if __name__ == "__main__":
    main()
