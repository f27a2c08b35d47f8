#!/usr/bin/env python3
"""How often the 95% intervals hold the true value:  coverage.py build/headway [MODEL ...]

It prints the table of docs/methods.md. The true value is the exact one where theory has it, and otherwise that of one
run of a billion requests with a seed of its own.
"""

import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from os import cpu_count
from pathlib import Path
from typing import Any

from measuring import Headway, print_header, print_row

SEEDS = range(1, 401)
METRICS = ("w.response.mean", "w.response.p99")
RUNS = (["--precision", "2%"], ["--precision", "10%"], ["--requests", "200_000"])
MODELS = {
    "light": ("exponential(10 ms)", "arrivals = poisson(30/s)"),
    "heavy": ("exponential(10 ms)", "arrivals = poisson(90/s)"),
    "lognormal": ("lognormal(10 ms, scv = 5)", "arrivals = poisson(50/s)"),
    "pareto-5": ("pareto(10 ms, shape = 5)", "arrivals = poisson(50/s)"),
    "pareto-3": ("pareto(10 ms, shape = 3)", "arrivals = poisson(50/s)"),
    "bursty": ("exponential(10 ms)", "arrivals = mmpp([30/s, 120/s], [4 s, 1 s])"),
    "closed": ("exponential(10 ms)", "users = 20, think = exponential(200 ms)"),
}


def true_values(headway: Headway, model: Path) -> dict[str, float]:
    theory = headway.solve(model, 1).result("analytic")["metrics"]
    exact = {name: theory[name]["value"] for name in METRICS if theory.get(name, {}).get("exact")}
    if len(exact) == len(METRICS):
        return exact
    flags = ["--engine", "sim", "--requests", "1e9", "--seed", "0"]
    long_run = headway.run(model, flags, 1, cpu_count() or 1).result("sim")["metrics"]
    return {name: long_run[name]["value"] for name in METRICS} | exact


def summary(results: list[dict[str, Any]], truth: dict[str, float]) -> str:
    """A run that has no interval, or that has not converged, has a note that says so."""
    cells = []
    for name in METRICS:
        claims = [result["metrics"][name] for result in results if "notes" not in result]
        held = sum("low" in claim and claim["low"] <= truth[name] <= claim["high"] for claim in claims)
        warned = 1 - len(claims) / len(results)
        cell = f"{held / len(claims):.1%}" if claims else "warns"
        cells.append(cell + (f" ({warned:.0%} warn)" if claims and warned >= 0.005 else ""))
    return "; ".join(cells)


def main() -> None:
    if len(sys.argv) < 2 or not set(sys.argv[2:]) <= set(MODELS):
        sys.exit(__doc__)
    headway = Headway(Path(sys.argv[1]))
    print_header("Mean; p99", *(f"`{' '.join(flags)}`" for flags in RUNS))
    with tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor(cpu_count()) as pool:
        model = Path(folder) / "model.perf"

        def simulate(flags: list[str]) -> dict[str, Any]:
            return headway.run(model, ["--engine", "sim", *flags], 1).result("sim")

        for name in sys.argv[2:] or MODELS:
            service, load = MODELS[name]
            model.write_text(f"device q : queue {{ service = {service} }}\nworkload w {{ {load} }}\ntopology {{ w -> q }}")
            truth = true_values(headway, model)
            cells = []
            for flags in RUNS:
                results = list(pool.map(simulate, [[*flags, "--seed", str(seed)] for seed in SEEDS]))
                cells.append(summary(results, truth))
            print_row(name, *cells)


if __name__ == "__main__":
    main()
