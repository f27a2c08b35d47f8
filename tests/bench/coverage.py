#!/usr/bin/env python3
"""How often the 95% intervals hold the true value:  coverage.py build/headway [MODEL ...]

It prints the tables of docs/methods.md. In the first, the true value is the exact one where theory has it, and otherwise
that of one run of a billion requests with a seed of its own. The second has models that look steady before they are,
each with a value from theory.
"""

import math
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from os import cpu_count
from pathlib import Path
from typing import Any, NamedTuple

from measuring import Headway, Measurement, print_header, print_row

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


class Hard(NamedTuple):
    model: str
    # With none, it is the range of the model's find.
    metric: str | None
    truth: float


def erlang_c(servers: int, load: float) -> float:
    blocked = 1.0
    for count in range(1, servers + 1):
        blocked = load * blocked / (count + load * blocked)
    return blocked / (1 - load / servers * (1 - blocked))


def repair_time(users: int, think: float, service: float) -> float:
    """By mean value analysis."""
    present = response = 0.0
    for count in range(1, users + 1):
        response = service * (1 + present)
        present = response * count / (think + response)
    return response


def one_queue(device: str, load: str, route: str = "q") -> str:
    return f"device q : queue {{ {device} }}\nworkload w {{ {load} }}\ntopology {{ w -> {route} }}\n"


HARD_SEEDS = range(1, 201)
HARD = {
    "many-servers": Hard(
        one_queue("servers = 1020, service = exponential(3 min)", "arrivals = poisson(20000/h)"),
        "q.wait.mean", erlang_c(1020, 1000) * 180 / 20),
    "constant-think": Hard(
        one_queue("service = exponential(5 ms)", "users = 2000, think = 60 s"),
        "w.response.mean", repair_time(2000, 60, 0.005)),
    "late-work": Hard(
        one_queue("service = exponential(50 ms)", "arrivals = poisson(5/s)",
                  "q -> choose { 2%: async { sleep(1 h) -> repeat(30) { q } }, else: skip }"),
        "q.utilization", 0.4),
    "rare-stall": Hard(
        one_queue("service = mix([99999, 1], [1 ms, 200 ms])", "arrivals = poisson(500/s)"),
        "w.response.mean", 1.00199e-3 + 500 * 1.39999e-6 / (2 * (1 - 0.500995))),
    "heavy-pause": Hard(
        one_queue("service = 1 ms", "arrivals = poisson(1/s)", "q -> sleep(pareto(10 ms, shape = 1.5))"),
        "w.response.mean", 0.011 + 1e-6 / (2 * 0.999)),
    "rare-drops": Hard(
        one_queue("service = exponential(1 ms), capacity = 90", "arrivals = poisson(900/s)"),
        "w.failed", 0.1 * 0.9**90 / (1 - 0.9**91)),
    "daily-peak": Hard(
        one_queue("servers = 4, service = exponential(1 s)",
                  "arrivals = poisson(cycle([0.5/s, 3.5/s, 1/s], [14 h, 4 h, 6 h]))"),
        "q.utilization", 1.125 / 4),
    "rare-workload": Hard(
        "param rate = 300/s\n" + one_queue("service = exponential(1 ms)", "arrivals = poisson(rate)")
        + "workload admin { arrivals = poisson(1/s) }\ntopology { admin -> q }\n"
        + "find max rate in 100/s .. 990/s where admin.response.p99 < 20 ms\n",
        None, 999 - math.log(100) / 0.02),
}


def true_values(headway: Headway, model: Path) -> dict[str, float]:
    theory = headway.solve(model, 1).result("analytic")["metrics"]
    exact = {name: theory[name]["value"] for name in METRICS if theory.get(name, {}).get("exact")}
    if len(exact) == len(METRICS):
        return exact
    flags = ["--engine", "sim", "--requests", "1e9", "--seed", "0"]
    long_run = headway.run(model, flags, 1, cpu_count() or 1).result("sim")["metrics"]
    return {name: long_run[name]["value"] for name in METRICS} | exact


def share_held(claims: list[dict[str, float]], runs: int, truth: float) -> str:
    held = sum(claim.get("low", math.inf) <= truth <= claim.get("high", 0) for claim in claims)
    warned = 1 - len(claims) / runs
    if not claims:
        return "warns"
    return f"{held / len(claims):.1%}" + (f" ({warned:.0%} warn)" if warned >= 0.005 else "")


def summary(results: list[dict[str, Any]], name: str, truth: float) -> str:
    """A run that has no interval, or that has not converged, has a note that says so."""
    return share_held([result["metrics"][name] for result in results if "notes" not in result], len(results), truth)


def main() -> None:
    if len(sys.argv) < 2 or not set(sys.argv[2:]) <= {*MODELS, *HARD}:
        sys.exit(__doc__)
    headway = Headway(Path(sys.argv[1]))
    wanted = sys.argv[2:] or [*MODELS, *HARD]
    with tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor(cpu_count()) as pool:
        model = Path(folder) / "model.perf"

        def simulate(flags: list[str], seeds: range) -> list[Measurement]:
            return list(pool.map(lambda seed: headway.run(model, ["--engine", "sim", *flags, "--seed", str(seed)], 1), seeds))

        print_header("Mean; p99", *(f"`{' '.join(flags)}`" for flags in RUNS))
        for name in (name for name in wanted if name in MODELS):
            service, load = MODELS[name]
            model.write_text(one_queue(f"service = {service}", load))
            truth = true_values(headway, model)
            runs = [[run.result("sim") for run in simulate(flags, SEEDS)] for flags in RUNS]
            print_row(name, *("; ".join(summary(each, metric, truth[metric]) for metric in METRICS) for each in runs))

        print_header("Hard kind", "Figure", "`--precision 10%`")
        for name in (name for name in wanted if name in HARD):
            text, metric, value = HARD[name]
            model.write_text(text)
            done = simulate(["--precision", "10%"], HARD_SEEDS)
            if metric:
                print_row(name, f"`{metric}`", summary([run.result("sim") for run in done], metric, value))
            else:
                print_row(name, "the range of a `find`", share_held([run.report["finds"][0] for run in done], len(done), value))


if __name__ == "__main__":
    main()
