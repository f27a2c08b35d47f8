#!/usr/bin/env python3
"""Measures speed and memory:  run.py build/headway [NAME ...]

Each figure is for the whole process on one thread, and is the median of several runs.
"""

import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

HERE = Path(__file__).resolve().parent
ROOT = HERE.parent.parent


@dataclass(frozen=True)
class Benchmark:
    name: str
    model: Path
    requests: int


@dataclass(frozen=True)
class Task:
    name: str
    description: str
    model: Path
    flags: tuple[str, ...]


@dataclass(frozen=True)
class Measurement:
    seconds: float
    peak_bytes: int
    visits: int


BENCHMARKS = [
    Benchmark("mm1", HERE / "mm1.perf", 30_000_000),
    Benchmark("central", HERE / "central.perf", 1_000_000),
    Benchmark("shop", ROOT / "examples" / "shop.perf", 2_000_000),
    Benchmark("wide", HERE / "wide.perf", 3_000_000),
    Benchmark("array", ROOT / "examples" / "disk-array.perf", 2_000_000),
]

ANALYTIC = ("--engine", "analytic")
CALLS = ("--engine", "sim", "--requests", "5000000")
TASKS = [
    Task("tandem", "the exact tandem, with 105,000 states", HERE / "tandem.perf", ANALYTIC),
    Task("working-set", "the working set of 10,000 pages", HERE / "working-set.perf", ANALYTIC),
    Task("sweep", "an analytic sweep of M/M/1 over 1,000 points", HERE / "sweep.perf", ANALYTIC),
    Task("explicit", "5 million Unix reads, `explicit`", HERE / "unix-io.perf", CALLS),
    Task("hybrid", "the same, `hybrid`", HERE / "unix-io.perf", (*CALLS, "--set", "method = hybrid")),
]


def measure_once(command: list[str]) -> Measurement:
    with tempfile.TemporaryFile() as output:
        start = time.perf_counter()
        process = subprocess.Popen(command, stdout=output)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
        if status != 0:
            sys.exit(f"failed: {' '.join(command)}")
        output.seek(0)
        visits = json.load(output)["runs"][0].get("sim", {}).get("visits", 0)
    return Measurement(seconds, usage.ru_maxrss * 1024, visits)


def measure(binary: str, model: Path, flags: list[str], times: int) -> Measurement:
    command = [binary, "run", str(model), "--format", "json", "--threads", "1", *flags]
    runs = [measure_once(command) for _ in range(times)]
    return Measurement(statistics.median(run.seconds for run in runs), runs[0].peak_bytes, runs[0].visits)


def main() -> None:
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    binary, *names = sys.argv[1:]
    unknown = set(names) - {benchmark.name for benchmark in BENCHMARKS} - {task.name for task in TASKS}
    if unknown:
        sys.exit(f"no benchmark called {', '.join(sorted(unknown))}")
    print("| Model | Analytic run | Compile and simulate one request | Visits per second | Peak memory |")
    print("|---|---|---|---|---|")
    for benchmark in BENCHMARKS:
        if names and benchmark.name not in names:
            continue
        analytic = measure(binary, benchmark.model, ["--engine", "analytic"], 11)
        start_up = measure(binary, benchmark.model, ["--engine", "sim", "--requests", "1"], 7)
        long_run = measure(binary, benchmark.model, ["--engine", "sim", "--requests", str(benchmark.requests)], 3)
        print(
            f"| {benchmark.name} | {analytic.seconds * 1e3:.0f} ms | {start_up.seconds * 1e3:.0f} ms"
            f" | {long_run.visits / long_run.seconds / 1e6:.1f} million | {long_run.peak_bytes / 2**20:.0f} MiB |",
            flush=True,
        )
    print("\n| Name | Task | Time |\n|---|---|---|")
    for task in TASKS:
        if not names or task.name in names:
            seconds = measure(binary, task.model, list(task.flags), 3).seconds
            print(f"| {task.name} | {task.description} | {seconds:.2f} s |", flush=True)


if __name__ == "__main__":
    main()
