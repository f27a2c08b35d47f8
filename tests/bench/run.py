#!/usr/bin/env python3
"""Measures speed and memory:  run.py build/headway [models|scaling|growth|peers|tasks|MODEL ...]

A model's name, such as llm, stands for its row of the first table.
Each figure is for the whole process, and is the median of several runs. Fails if a peer's answer differs.
"""

import functools
import math
import random
import subprocess
import sys
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from measuring import Headway, measure, print_header, print_row

HERE = Path(__file__).resolve().parent
SYSTEM_PYTHON = "/usr/bin/python3"
MIB = 2**20


@dataclass(frozen=True)
class Benchmark:
    name: str
    requests: int
    simpy_requests: int


BENCHMARKS = [
    Benchmark("mm1", 800_000_000, 400_000),
    Benchmark("central", 5_000_000, 30_000),
    Benchmark("array", 70_000_000, 40_000),
    Benchmark("cached-raid", 15_000_000, 200_000),
    Benchmark("retries", 20_000_000, 120_000),
    Benchmark("wide", 12_000_000, 100_000),
    Benchmark("llm", 600_000, 15_000),
    Benchmark("autoscaler", 26_000_000, 870_000),
]


def works(*command: str) -> bool:
    try:
        return subprocess.run(command, capture_output=True, check=False).returncode == 0
    except FileNotFoundError:
        return False


def simpy_rate(benchmark: Benchmark, metrics: dict[str, dict[str, float]]) -> float:
    """SimPy's visits per second, once its means have been found to agree."""
    run = measure([SYSTEM_PYTHON, "-B", str(HERE / "simpy_models.py"), benchmark.name, str(benchmark.simpy_requests)], 1)
    visits, *lines = run.output.splitlines()
    for name, their_mean, error in map(str.split, lines):
        mean = metrics[name]
        own_error = (mean["high"] - mean["low"]) / 4 if "high" in mean else 0
        if abs(float(their_mean) - mean["value"]) > 4 * math.hypot(float(error), own_error):
            sys.exit(f"{benchmark.name}: SimPy's {name} is {their_mean} s, and Headway's {mean['value']} s")
    return float(visits) / run.seconds


def models(headway: Headway, _: Path, only: str | None = None) -> None:
    has_simpy = works(SYSTEM_PYTHON, "-c", "import simpy")
    print_header("Model", "Compile and run one request", "Visits per second", "Times SimPy", "Two threads", "Peak memory")
    for benchmark in BENCHMARKS:
        if only not in (None, benchmark.name):
            continue
        model = HERE / f"{benchmark.name}.perf"
        run = headway.simulate(model, benchmark.requests)
        result = run.result("sim")
        rate = result["visits"] / run.seconds
        print_row(
            benchmark.name,
            f"{headway.simulate(model, 1, times=7).seconds * 1e3:.0f} ms",
            f"{rate / 1e6:.0f} million",
            f"{rate / simpy_rate(benchmark, result['metrics']):,.0f}" if has_simpy else "absent",
            f"×{run.seconds / headway.simulate(model, benchmark.requests, threads=2).seconds:.2f}",
            f"{run.peak_bytes / MIB:.0f} MiB",
        )


def group(devices: int) -> tuple[str, int]:
    """A model's text, and its visits for each request."""
    return (
        f"device q[{devices}] : queue {{ service = exponential(10 ms) }}\n"
        f"workload w {{ users = {3 * devices}, think = exponential(10 ms) }}\n"
        "topology { w -> repeat(4) { any(q) } }"
    ), 4


def named_devices(devices: int) -> str:
    return "".join(f"device q{i} : queue {{ service = exponential({5 + i % 5} ms) }}\n" for i in range(devices))


def chain(devices: int) -> tuple[str, int]:
    route = " -> ".join(f"q{i}" for i in range(devices))
    return f"{named_devices(devices)}workload w {{ arrivals = poisson(70/s) }}\ntopology {{ w -> {route} }}", devices


def mesh(devices: int) -> tuple[str, int]:
    entries = ", ".join(f"1/{devices}: p{i}" for i in range(devices))
    paths = "".join(
        f"p{i} = q{i} -> choose {{ 10%: skip, 45%: p{(i + 1) % devices}, else: p{(7 * i + 3) % devices} }}\n"
        for i in range(devices)
    )
    workload = f"workload w {{ arrivals = poisson({5 * devices}/s) }}\n"
    return f"{named_devices(devices)}{workload}topology {{ w -> choose {{ {entries} }}\n{paths}}}", 10


def scaling(headway: Headway, scratch: Path) -> None:
    print_header("20 million visits", "200 devices", "2,000 devices", "Ratio", "One request, 2,000", "Peak memory, 2,000")
    for shape in (group, chain, mesh):
        model = scratch / "large.perf"
        runs = []
        for devices in (200, 2000):
            text, visits = shape(devices)
            model.write_text(text)
            runs.append(headway.simulate(model, 20_000_000 // visits))
        print_row(
            shape.__name__,
            *(f"{run.seconds:.2f} s" for run in runs),
            f"{runs[1].seconds / runs[0].seconds:.1f}",
            f"{headway.simulate(model, 1).seconds:.2f} s",
            f"{runs[1].peak_bytes / MIB:.0f} MiB",
        )


def growth(headway: Headway, _: Path) -> None:
    print_header("Task", "Smaller", "Time", "Larger", "Time", "Peak memory")
    simulated = ["--engine", "sim", "--replications", "1", "--requests", "5e6"]
    for description, name, parameter, sizes, flags in (
        ("5 million requests, by preemptive servers", "servers", "count", (1000, 10_000), simulated),
        ("5 million requests, by users", "users", "count", (1000, 1_000_000), simulated),
        # Last, since its long output stays in this process and would count in the peak memory of later ones.
        ("an analytic sweep of M/M/1, by points", "sweep", "points", (1000, 10_000), ["--engine", "analytic"]),
    ):
        runs = [headway.run(HERE / f"{name}.perf", [*flags, "--set", f"{parameter} = {size}"]) for size in sizes]
        cells = [cell for size, run in zip(sizes, runs) for cell in (f"{size:,}", f"{run.seconds:.2f} s")]
        print_row(description, *cells, f"{runs[1].peak_bytes / MIB:.0f} MiB")


def peers(headway: Headway, _: Path) -> None:
    print_header("Task", "Headway", "Peer", "Ratio")
    plain, own = map(float, measure([str(headway.binary.parent / "tests" / "bench_stack_depths")], 1).output.split())
    print_row("LRU stack depths", f"{own:.2f} s", f"Fenwick tree and hash map, {plain:.1f} s", f"{plain / own:.1f}")
    run = headway.solve(HERE / "mva.perf")
    if not works("octave-cli", "--eval", "pkg load queueing"):
        print_row("exact closed network", f"{run.seconds * 1e3:.0f} ms", "Octave is absent", "")
        return
    octave = measure(["octave-cli", "--no-history", str(HERE / "mva.m")], 1)
    if not math.isclose(float(octave.output), run.result("analytic")["metrics"]["a.throughput"]["value"], rel_tol=1e-9):
        sys.exit("mva: Octave's throughput differs")
    print_row(
        "exact closed network",
        f"{run.seconds * 1e3:.0f} ms",
        f"Octave's `qncmmva`, {octave.seconds:.1f} s",
        f"{octave.seconds / run.seconds:.0f}",
    )


def write_trace(folder: Path, rows: int) -> Path:
    """Writes a block trace, and returns a model that replays it."""
    draws = random.Random(1)
    with (folder / "trace.csv").open("w") as file:
        file.write("time,op,offset,size\n")
        for row in range(rows):
            file.write(f"{row * 250 + draws.randrange(200)},{'RRRW'[row % 4]},{draws.randrange(2**24) * 4096},4096\n")
    model = folder / "replay.perf"
    model.write_text(
        'workload w { arrivals = trace("trace.csv", time = column("time") * 1 us, writes = column("op"),\n'
        '  offset = column("offset") * 1 B, size = column("size") * 1 B) }\n'
        "device q : queue { service = size / (100 MB/s) }\ntopology { w -> q }\n"
    )
    return model


def tasks(headway: Headway, scratch: Path) -> None:
    print_header("Task", "Time")
    for name, description in (
        ("mm1", "solving a small model"),
        ("wide", "solving `wide`"),
        ("tandem", "the exact tandem, with 105,000 states"),
        ("working-set", "the working set of 10,000 pages"),
    ):
        print_row(description, f"{headway.solve(HERE / f'{name}.perf', 5).seconds * 1e3:.0f} ms")
    for method in ("explicit", "hybrid"):
        run = headway.run(HERE / "unix-io.perf", ["--engine", "sim", "--requests", "5e6", "--set", f"method = {method}"])
        print_row(f"5 million Unix reads, `{method}`", f"{run.seconds:.2f} s")
    replay = write_trace(scratch, 10_000_000)
    print_row("reading 10 million rows of a trace (`check`)", f"{measure([str(headway.binary), 'check', str(replay)], 3).seconds:.2f} s")
    print_row("replaying them through a queue", f"{headway.run(replay, ['--engine', 'sim']).seconds:.2f} s")


def main() -> None:
    suites: dict[str, Callable[[Headway, Path], None]] = {
        suite.__name__: suite for suite in (models, scaling, growth, peers, tasks)
    }
    rows = {benchmark.name: functools.partial(models, only=benchmark.name) for benchmark in BENCHMARKS}
    if len(sys.argv) < 2 or not set(sys.argv[2:]) <= {*suites, *rows}:
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as scratch:
        for name in sys.argv[2:] or suites:
            (suites.get(name) or rows[name])(Headway(Path(sys.argv[1])), Path(scratch))


if __name__ == "__main__":
    main()
