#!/usr/bin/env python3
"""Compares each storage solver with the simulator over a grid of models:  accuracy.py build/headway [WORD ...]

It prints the table of docs/devices.md, or the rows whose names contain one of the words.
"""

import json
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

from grids import GRIDS, Grid, Model

PRECISION = "1%"
Metrics = dict[str, float]


@dataclass(frozen=True)
class Error:
    relative: float
    label: str


def run(binary: str, text: str, flags: list[str]) -> dict[str, Metrics]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "model.perf"
        path.write_text(text, encoding="utf-8")
        done = subprocess.run(
            [binary, "run", str(path), "--format", "json", *flags], capture_output=True, text=True, check=False
        )
    if done.returncode != 0:
        sys.exit(f"{text}\n{done.stderr}{done.stdout}")
    result = json.loads(done.stdout)["runs"][0]
    return {
        engine: {name: metric["value"] for name, metric in result[engine]["metrics"].items()}
        for engine in ("analytic", "sim")
        if engine in result
    }


def at_its_load(binary: str, model: Model) -> str:
    """Sets the parameter `rate` so that the model's gauge shows the load that it asks for."""
    if model.load is None:
        return model.text
    probe = 0.01
    metrics = run(binary, f"param rate = {probe}/s\n{model.text}", ["--engine", "analytic"])["analytic"]
    gauge = max(metrics[name] for name in model.gauges if name in metrics)
    return f"param rate = {probe * model.load / gauge}/s\n{model.text}"


def worst(errors: list[Error]) -> Error:
    return max(errors, key=lambda error: abs(error.relative))


def row(binary: str, grid: Grid) -> str:
    means: list[Error] = []
    tails: list[Error] = []
    for model in grid.models:
        result = run(binary, at_its_load(binary, model), ["--precision", PRECISION])
        for name, errors in ((grid.metric, means), (grid.metric.replace(".mean", ".p99"), tails)):
            if name in result["analytic"]:
                errors.append(Error(result["analytic"][name] / result["sim"][name] - 1, model.label))
    mean = worst(means)
    tail = f"{worst(tails).relative:+.0%}" if tails and grid.metric.endswith(".mean") else ""
    return f"| {grid.name} | {grid.extent} | {mean.relative:+.1%} | {mean.label} | {tail} |"


def main() -> None:
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    binary, *words = sys.argv[1:]
    grids = [grid for grid in GRIDS if not words or any(word in grid.name for word in words)]
    if not grids:
        sys.exit(f"no row is about {' or '.join(words)}")
    print("| Solver | Grid | Worst error | Where | Worst at p99 |")
    print("|---|---|---|---|---|")
    for grid in grids:
        print(row(binary, grid), flush=True)


if __name__ == "__main__":
    main()
