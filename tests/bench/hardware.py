#!/usr/bin/env python3
"""Compares models with measurements of real drives:  hardware.py build/headway DATA

It prints the table of docs/measuring.md, which also says what the folder DATA must hold.
"""

import csv
import json
import math
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

DEPTHS = (1, 2, 4, 8, 16, 32)
GIVEN = (1, 8, 32)
WRITES = {"randread": 0, "randwrite": 100, "randrw": 50}
LOADS = {"randread": "reads", "randwrite": "writes", "randrw": "mixed"}
EXAMPLES = Path(__file__).parents[2] / "examples"
Metrics = dict[str, float]


@dataclass(frozen=True)
class Side:
    iops: float
    mean_us: float
    p50_us: float
    p99_us: float


# By pattern and depth, and then by direction.
Curves = dict[tuple[str, int], dict[str, Side]]


def side_of(row: dict[str, str], prefix: str) -> Side:
    return Side(*(float(row[prefix + name]) for name in ("iops", "mean_us", "p50_us", "p99_us")))


def rows_of(path: Path) -> list[dict[str, str]]:
    return list(csv.DictReader(path.read_text(encoding="utf-8").splitlines()))


def curves_of_device(path: Path, device: str) -> Curves:
    rows = [row for row in rows_of(path) if row["device"] == device]
    return {(row["rw"], int(row["depth"])): {row["rw"].removeprefix("rand"): side_of(row, "")} for row in rows}


def curves_of_files(*paths: Path) -> Curves:
    return {
        (row["rw"], int(row["iodepth"])): {
            op: side_of(row, op + "_") for op in ("read", "write") if row[op + "_mean_us"]
        }
        for path in paths
        for row in rows_of(path)
        if row["numjobs"] == "1"
    }


def as_fio(curves: Curves, patterns: tuple[str, ...]) -> str:
    jobs: list[dict[str, object]] = []
    for (pattern, depth), sides in curves.items():
        if pattern not in patterns or depth not in GIVEN:
            continue
        options = {"rw": pattern, "iodepth": str(depth), "ioengine": "libaio"}
        jobs.append({"groupid": len(jobs), "job options": options})
        for op, side in sides.items():
            latency = {"mean": side.mean_us * 1e3, "percentile": {"50": side.p50_us * 1e3, "99": side.p99_us * 1e3}}
            jobs[-1][op] = {"iops": side.iops, "bw_bytes": side.iops * 4096, "lat_ns": latency}
    return json.dumps({"fio version": "fio-3.1", "jobs": jobs})


class Bench:
    def __init__(self, binary: str, folder: Path) -> None:
        self.binary = binary
        self.folder = folder

    def call(self, command: str, name: str, text: str, *flags: str) -> str:
        (self.folder / name).write_text(text, encoding="utf-8")
        done = subprocess.run(
            [self.binary, command, self.folder / name, *flags], capture_output=True, text=True, check=False
        )
        if done.returncode != 0:
            sys.exit(done.stderr)
        return done.stdout

    def simulate(self, model: str) -> dict[str, Metrics]:
        runs = json.loads(self.call("run", "model.perf", model, "--engine", "sim", "--format", "json"))["runs"]
        return {run["scenario"]: {name: each["value"] for name, each in run["sim"]["metrics"].items()} for run in runs}

    def inspected(self, curves: Curves, patterns: tuple[str, ...]) -> str:
        return self.call("inspect", "fio.json", as_fio(curves, patterns), "--model")

    def compare(self, device: str, name: str, model: str, curves: Curves, fitted: dict[str, tuple[int, ...]]) -> None:
        """Prints a row for each pattern in `fitted`, which gives the depths that the model has seen."""
        asked = [(pattern, depth) for pattern in fitted for depth in DEPTHS if (pattern, depth) in curves]
        for pattern, depth in asked:
            writes = f", writes = {WRITES[pattern]}%" if WRITES[pattern] else ""
            model += f"\nscenario {pattern}{depth} {{ depth = {depth}{writes} }}"
        runs = self.simulate(model)
        for pattern, seen in fitted.items():
            rates, tails = [], []
            for depth in DEPTHS:
                errors = ["·", "·"]
                if (pattern, depth) in curves:
                    run, sides = runs[f"{pattern}{depth}"], curves[pattern, depth]
                    tail = run["io.read.response.p99" if len(sides) > 1 else "io.response.p99"] * 1e6
                    ratios = (
                        run["io.throughput"] / sum(side.iops for side in sides.values()),
                        tail / next(iter(sides.values())).p99_us,
                    )
                    errors = [
                        ("({:+d})" if depth in seen else "{:+d}").format(round(100 * (ratio - 1))) for ratio in ratios
                    ]
                rates.append(errors[0])
                tails.append(errors[1])
            print(f"| {device}, {LOADS[pattern]} | {name} | {' '.join(rates)} | {' '.join(tails)} |", flush=True)

    def replay(self, device: str, preset: str, trace: Path) -> None:
        times = sorted(float(line.split()[4]) * 1e-6 for line in trace.read_text(encoding="utf-8").splitlines())
        measured = {percent: times[math.ceil(percent * len(times) / 100) - 1] for percent in range(1, 100)}
        model = f'import "std/disks"\ndevice d : {preset}\ntopology {{ io -> d }}\n'
        model += f'workload io {{ arrivals = trace("{trace.resolve()}", format = disksim) }}\n'
        (run,) = self.simulate(
            model + "".join(f"expect io.response.p{percent} > 0 s\n" for percent in measured)
        ).values()
        distance = math.dist([run[f"io.response.p{percent}"] for percent in measured], measured.values()) / math.sqrt(
            99
        )
        mean = run["io.response.mean"] * len(times) / sum(times) - 1
        tail = run["io.response.p99"] / measured[99] - 1
        print(
            f"| {device}, a trace | `{preset}` | (mean {mean:+.1%}) | (p99 {tail:+.1%}; distance {distance * 1e3:.3f} ms) |"
        )


def main() -> None:
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    data = Path(sys.argv[2])
    fio = data / "fio"
    pure = {"randread": GIVEN, "randwrite": GIVEN}
    names = {
        "s4610-m1015": "Intel S4610",
        "860pro-m1015": "Samsung 860 Pro",
        "pm883-m1015": "Samsung PM883",
        "samsung-f1": "Samsung F1 disk",
    }
    print("| Device and load | Model | IOPS, at depths 1 to 32 | p99 |\n|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(sys.argv[1], Path(folder))
        for device, name in names.items():
            curves = curves_of_device(fio / "curves.csv", device)
            bench.compare(name, "`inspect`", bench.inspected(curves, tuple(pure)), curves, pure)
        curves = curves_of_files(fio / "s4610-p420i.csv", fio / "s4610-p420i-mixed.csv")
        bench.compare(
            "S4610 on a P420i", "`inspect`", bench.inspected(curves, tuple(pure)), curves, pure | {"randrw": ()}
        )
        bench.compare(
            "S4610 on a P420i",
            "`inspect`, with mixes",
            bench.inspected(curves, tuple(WRITES)),
            curves,
            {"randrw": GIVEN},
        )
        array = (EXAMPLES / "raid5-8-disks.perf").read_text(encoding="utf-8")
        bench.compare(
            "md RAID 5",
            "`raid5-8-disks`",
            array,
            curves_of_files(fio / "raid5-md.csv"),
            {"randread": (1,), "randwrite": (8,)},
        )
        curves = curves_of_files(fio / "raid5-highpoint.csv", fio / "raid5-highpoint-mixed.csv")
        bench.compare(
            "HighPoint RAID 5",
            "the same, less `md_raid`",
            array.replace("md { volume }", "volume"),
            curves,
            dict.fromkeys(WRITES, ()),
        )
        bench.replay("Cheetah 9LP", "cheetah_9lp", data / "cheetah9LP.trace")
        bench.replay("Atlas 10K", "atlas_10k", data / "atlas10k.trace")


if __name__ == "__main__":
    main()
