"""Time and memory of whole processes."""

import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any


@dataclass(frozen=True)
class Measurement:
    seconds: float
    peak_bytes: int
    output: str

    @property
    def report(self) -> dict[str, Any]:
        return json.loads(self.output)

    def result(self, engine: str) -> dict[str, Any]:
        return self.report["runs"][0][engine]


def measure_once(command: list[str]) -> Measurement:
    with tempfile.TemporaryFile("w+") as output:
        start = time.perf_counter()
        process = subprocess.Popen(command, stdout=output)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
        if status != 0:
            sys.exit(f"failed: {' '.join(command)}")
        output.seek(0)
        return Measurement(seconds, usage.ru_maxrss * 1024, output.read())


def measure(command: list[str], times: int) -> Measurement:
    runs = [measure_once(command) for _ in range(times)]
    return Measurement(statistics.median(run.seconds for run in runs), runs[0].peak_bytes, runs[0].output)


@dataclass(frozen=True)
class Headway:
    binary: Path

    def run(self, model: Path, flags: list[str], times: int = 3, threads: int = 1) -> Measurement:
        command = [str(self.binary), "run", str(model), "--format", "json", "--threads", str(threads), *flags]
        return measure(command, times)

    def simulate(self, model: Path, requests: int, times: int = 3, threads: int = 1) -> Measurement:
        return self.run(model, ["--engine", "sim", "--requests", str(requests)], times, threads)

    def solve(self, model: Path, times: int = 11) -> Measurement:
        return self.run(model, ["--engine", "analytic"], times)


def print_header(*columns: str) -> None:
    print()
    print_row(*columns)
    print("|" + "---|" * len(columns))


def print_row(*cells: str) -> None:
    print("| " + " | ".join(cells) + " |", flush=True)
