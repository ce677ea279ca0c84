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


def run(command: list, limit: float = 3600) -> Run:
    """One run. This process stays small, since a child's peak memory starts from its parent's."""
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
        return Run(seconds, megabytes, output.read(5000))


def in_turn(commands: dict[object, list], repeat: int, pacers: dict | None = None) -> dict[object, Run]:
    """Each command's median run. They take turns, so that a machine that slows down slows them all.

    A command in `pacers` is stopped, for good, at PATIENCE times the slowest run so far of the one named there.
    """
    runs = {name: [] for name in commands}
    for _ in range(repeat):
        for name, done in runs.items():
            if not done or done[-1].output is not None:
                paced = [PATIENCE * r.seconds for r in runs.get((pacers or {}).get(name), ())]
                done.append(run(commands[name], max(paced, default=3600)))
    return {name: sorted(done, key=lambda r: r.seconds)[(len(done) - 1) // 2] for name, done in runs.items()}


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
    sizes, commands = {name: probe("size", path)["variables"] for name, path in cases.items()}, {}
    for name, path in cases.items():
        commands[name, "auto"] = solve = [*WAGONFLOW, "solve", path, "--json"]
        fits = sizes[name] <= ARC_VARIABLES or name == next(iter(cases))
        for method in ("direct", "decomposition", "paths") if fits else ():
            commands[name, method] = [*solve, "--method", method, "--no-check"]
    runs = in_turn(commands, repeat, {(name, method): (name, "auto") for name, method in commands if method != "auto"})

    row("case", "arc variables", "run", "time (s)", "in T", "peak (MB)", "iterations", header=True)
    unit = runs[next(iter(cases)), "direct"]
    for (name, method), done in runs.items():
        best = head(runs[name, "auto"].output)
        label = f"default: {best['method']} and its check" if method == "auto" else f"{method}, no check"
        plan, over = head(done.output) if done.output else {}, "" if done.output else "stopped at "
        figures = f"{over}{done.seconds:.1f}", f"{done.seconds / unit.seconds:.2f}", f"{done.megabytes:,.0f}"
        row(name, f"{sizes[name]:,}", label, *figures, plan.get("iterations") or "")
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
        files = {name: path, f"{name}, ten times the demands": tenfold}
        for label, done in in_turn({n: [*WAGONFLOW, "validate", file] for n, file in files.items()}, repeat).items():
            row(label, f"{done.seconds:.2f}", f"{done.megabytes:,.0f}")


def sweeps(cases: dict[str, Path], repeat: int) -> None:
    row("samples of example 2.1", "workers", "time (s)", "speed-up", "peak of one process (MB)", header=True)
    sweep = [*WAGONFLOW, "sweep", RUNS.parent / "data" / "thesis-2.1.xlsx", "--swing", 20, "--samples"]
    runs = in_turn({workers: [*sweep, 200, "--workers", workers] for workers in (1, 2)}, repeat)
    for workers, done in runs.items():
        row(200, workers, f"{done.seconds:.1f}", f"{runs[1].seconds / done.seconds:.2f}", f"{done.megabytes:,.0f}")
    many = run([*sweep, 2000, "--workers", 2])
    row(2000, 2, f"{many.seconds:.1f}", "", f"{many.megabytes:,.0f}")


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
