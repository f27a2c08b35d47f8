"""The models over which accuracy.py compares the engines. Each has a device `q` and a workload `w`."""

from dataclasses import dataclass
from itertools import product

LOADS = (0.2, 0.5, 0.7, 0.85)
PLAIN_FLASH = "plain_flash"
POISSON = "arrivals = poisson(rate)"


@dataclass(frozen=True)
class Model:
    label: str
    text: str
    # An open model uses `rate`, which is set so that the highest of the gauges equals the load.
    load: float | None = None
    gauges: tuple[str, ...] = ("q.saturation", "q.utilization", "q.member.saturation", "q.member.utilization")


@dataclass(frozen=True)
class Grid:
    name: str
    extent: str
    models: list[Model]
    metric: str = "w.response.mean"


def source(device: str, workload: str, route: str = "q") -> str:
    libraries = "".join(f'import "std/{name}"\n' for name in ("disks", "paging", "unix"))
    libraries += (
        f"type {PLAIN_FLASH} : flash {{ capacity = 64 GiB, spare = 28%, page = 4 KiB, pages_per_block = 128, dies = 8,"
        " read_time = 50 us, program_time = 500 us, erase_time = 3 ms }\n"
    )
    return f"{libraries}device q : {device}\nworkload w {{ {workload} }}\ntopology {{ w -> {route} }}\n"


def under_loads(label: str, device: str, workload: str, loads: tuple[float, ...] = LOADS) -> list[Model]:
    return [Model(f"{label}, load {load:.0%}", source(device, workload), load) for load in loads]


def under_users(label: str, device: str, carried: str = "size = 4 KiB") -> list[Model]:
    return [
        Model(f"{label}, {users} users", source(device, f"users = {users}, think = exponential(20 ms), {carried}"))
        for users in (2, 5, 12, 40)
    ]


def drums(gaps: dict[str, str], discipline: str = "sector") -> list[Model]:
    return [
        model
        for (name, gap), sectors in product(gaps.items(), (4, 16))
        for model in under_loads(
            f"{name}, {sectors} sectors",
            f"drum {{ sectors = {sectors}, rotation = 20 ms, discipline = {discipline} }}",
            f"arrivals = every({gap})",
        )
    ]


def caches(policies: tuple[str, ...]) -> list[Model]:
    return [
        Model(
            f"{policy}, exponent {exponent}, {capacity:,} of {keys:,} keys",
            source(
                f"cache {{ capacity = {capacity}, policy = {policy} }}",
                f"arrivals = poisson(1000/s), key = zipf({keys}, {exponent}), writes = 20%",
                "lookup(q) { miss: sleep(1 ms) }",
            ),
        )
        for policy, exponent, (capacity, keys) in product(
            policies, (0.6, 0.9, 1.2), ((5, 50), (100, 100_000), (5000, 20_000))
        )
    ]


def stacks() -> list[Model]:
    return [
        Model(
            f"{capacity} frames",
            source(
                f"cache {{ capacity = {capacity}, depths = sager, window = 1024 }}",
                "arrivals = poisson(1000/s)",
                "lookup(q) { miss: sleep(1 ms) }",
            ),
        )
        for capacity in (1, 3, 6, 9)
    ]


def tandems(times: dict[str, str]) -> list[tuple[str, str]]:
    return [
        (
            f"{name}, {disks} disks on {controllers}",
            f"tandem {{ disks = {disks}, controllers = {controllers}, {properties} }}",
        )
        for (name, properties), (disks, controllers) in product(times.items(), ((2, 1), (4, 2), (12, 2)))
    ]


def open_tandems(times: dict[str, str]) -> list[Model]:
    gauges = ("q.utilization", "q.controller.utilization")
    return [
        Model(f"{label}, load {load:.0%}", source(device, POISSON), load, gauges)
        for (label, device), load in product(tandems(times), (0.2, 0.5, 0.7))
    ]


def disks(disciplines: tuple[str, ...]) -> list[Model]:
    models = []
    for drive, discipline in product(("yang_disk", "hdd_7200"), disciplines):
        label, device = f"{drive}, {discipline}", f"{drive} {{ discipline = {discipline} }}"
        models += [
            Model(f"{label}, load {load:.0%}", source(device, f"{POISSON}, size = 4 KiB"), load, ("q.utilization",))
            for load in LOADS
        ]
        models += under_users(label, device)
    return models


def stripes(members: dict[str, str], shapes: list[tuple[int, int]]) -> list[Model]:
    return [
        model
        for (name, member), (count, pieces), placement in product(members.items(), shapes, ("contiguous", "scattered"))
        for model in under_loads(
            f"{name}{pieces} of {count} {placement}",
            f"array {{ disks = {count}, member = {member}, stripe = 4 KiB, placement = {placement} }}",
            f"{POISSON}, size = {4 * pieces} KiB",
        )
    ]


def raids(levels: tuple[str, ...], failed: int = 0, member: str = "yang_disk") -> list[Model]:
    sizes = {"1 chunk": "4 KiB", "3 chunks": "12 KiB", "mixed sizes": "mix([3, 1], [4 KiB, 64 KiB])"}
    return [
        model
        for level, (name, size), writes in product(levels, sizes.items(), (0, 40))
        for model in under_loads(
            f"{level}, {name}, {writes}% writes",
            f"array {{ disks = {2 if level == 'raid1' else 10}, member = {member}, stripe = 4 KiB, level = {level},"
            f" failed = {failed} }}",
            f"{POISSON}, size = {size}, writes = {writes}%",
            (0.3, 0.6, 0.8),
        )
    ]


def drives(devices: dict[str, str], mixes: tuple[int, ...], sizes: tuple[str, ...] = ("4 KiB",)) -> list[Model]:
    return [
        model
        for (name, device), writes, size in product(devices.items(), mixes, sizes)
        for model in under_loads(
            f"{name}, {size}, {writes}% writes",
            device,
            f"{POISSON}, size = {size}, writes = {writes}%",
            (0.3, 0.6, 0.8),
        )
    ]


def closed_drives(devices: dict[str, str], mixes: tuple[int, ...]) -> list[Model]:
    return [
        Model(
            f"{name}, {writes}% writes, {users} users",
            source(device, f"users = {users}, size = 4 KiB, writes = {writes}%"),
        )
        for (name, device), writes, users in product(devices.items(), mixes, (1, 4, 32))
    ]


def cleanings() -> list[Model]:
    return [
        Model(
            f"{cleaning}, spare {spare}%, {pages} pages a block",
            source(
                f"{PLAIN_FLASH} {{ cleaning = {cleaning}, spare = {spare}%, pages_per_block = {pages} }}",
                "arrivals = poisson(100/s), size = 4 KiB, writes = 100%",
            ),
        )
        for cleaning, spare, pages in product(("greedy", "fifo"), (7, 28, 100), (32, 256))
    ]


def rebuilds() -> list[Model]:
    return [
        Model(
            f"{name}, {speed} MB/s, {rate}/s, {writes}% writes",
            source(
                f"array {{ {layout}, stripe = 256 KiB, failed = 1, rebuild = {speed} MB/s,"
                f" member = hdd_7200 {{ capacity = 20 GB }} }}",
                f"arrivals = poisson({rate}/s), size = 4 KiB, writes = {writes}%",
            ),
        )
        for (name, layout), speed, rate, writes in product(CODES.items(), (5, 20), (20, 80), (0, 20))
    ]


def unix(mode: str, gauge: str, properties: str = "", loads: tuple[float, ...] = (0.2, 0.5, 0.7)) -> list[Model]:
    tasks = "mix([60, 10, 5, 10, 5, 5, 5], [read, write, sync_write, open, reopen, close, release])"
    return [
        Model(
            f"{server}, {name}, load {load:.0%}",
            source(
                f"{server} {{ mode = {mode}, hit_ratio = 30%, hot_adapters = 1, hot_share = 40%, {properties} }}",
                f"{POISSON}, size = integer(1, 64) * 1 kB",
                f"q(task = {task})",
            ),
            load,
            (gauge,),
        )
        for server, (name, task), load in product(
            ("hp9000_t500", "sparccenter_2000"), (("reads", "read"), ("all tasks", tasks)), loads
        )
    ]


PHASE_TYPE = {"Poisson": "exponential(1 / rate)", "scv 9": "hyperexponential(1 / rate, scv = 9)"}
OTHER_GAPS = {"lognormal": "lognormal(1 / rate, scv = 5)", "uniform": "uniform(0, 2 / rate)"}
EXPONENTIAL = {"exponential": "seek = exponential(30 ms), transfer = exponential(15 ms)"}
STEADY = {"steady times": "seek = uniform(0, 60 ms), transfer = 15 ms"}
SHAPES = [(count, pieces) for count in (8, 30, 100) for pieces in (2, 8, 32)]
FEW_SHAPES = [(8, 2), (8, 8), (40, 8), (100, 32)]
VARIED = {
    "exponential, ": "queue { service = exponential(10 ms) }",
    "uniform, ": "queue { service = uniform(0, 20 ms) }",
    "scv 3, ": "queue { service = hyperexponential(10 ms, scv = 3) }",
}
CONSTANT = {"constant, ": "queue { service = 10 ms }", "±10%, ": "queue { service = uniform(9 ms, 11 ms) }"}
FLASH = {"SATA": "sata_flash", "NVMe": "nvme_flash", "no suspending": "sata_flash { suspend = false }"}
SMALL_BUFFER = {"a buffer of 1 MiB": "sata_flash { spare = 28%, buffer = 1 MiB }"}
UNBUFFERED = {"8 dies": PLAIN_FLASH, "2 channels": f"{PLAIN_FLASH} {{ channels = 2, channel_rate = 200 MB/s }}"}
WRITE_BACK = {
    f"{discipline}, {size}": (
        f"hdd_7200 {{ write_back = true, buffer = {size}, discipline = {discipline}, overhead = 0.2 ms }}"
    )
    for discipline, size in (("fcfs", "16 KiB"), ("fcfs", "2 MiB"), ("sptf", "256 KiB"))
}
FLASH_ARRAYS = {
    level: f"array {{ disks = 6, level = {level}, stripe = 16 KiB, member = sata_flash }}"
    for level in ("raid10", "raid5")
}
CODES = {"RAID 5": "disks = 6, level = raid5", "8+3": "disks = 11, level = erasure, parity = 3"}
DISK_GAUGE = "q.disk.utilization"

GRIDS = [
    Grid("drum, exact", "Poisson and hyperexponential gaps", drums(PHASE_TYPE)),
    Grid("drum, fitted gaps", "lognormal and uniform gaps", drums(OTHER_GAPS)),
    Grid("drum, `fcfs`", "Poisson and hyperexponential gaps", drums(PHASE_TYPE, "fcfs")),
    Grid(
        "drum, closed",
        "4 and 16 sectors",
        [m for n in (4, 16) for m in under_users(f"{n} sectors", f"drum {{ sectors = {n}, rotation = 20 ms }}")],
    ),
    Grid("cache, exact", "Sager's depths", stacks(), "q.miss_ratio"),
    Grid("cache, Zipf keys", "three policies; exponents 0.6 to 1.2", caches(("lru", "fifo", "clock")), "q.miss_ratio"),
    Grid("cache, `slru`, `arc` and `s3fifo`", "the same", caches(("slru", "arc", "s3fifo")), "q.miss_ratio"),
    Grid("cache, `lfu` and `sieve`", "the same", caches(("lfu", "sieve")), "q.miss_ratio"),
    Grid(
        "cache, `ttl`",
        "the same; four policies; 1 s and 20 s",
        caches(tuple(f"{p}, ttl = {t} s" for p in ("lru", "fifo", "clock", "random") for t in (1, 20))),
        "q.miss_ratio",
    ),
    Grid(
        "cache, write-backs",
        "the same; five policies; 20% writes",
        caches(("lru", "fifo", "clock", "random", "slru")),
        "q.writebacks",
    ),
    Grid(
        "tandem, exact",
        "exponential times; open and closed",
        open_tandems(EXPONENTIAL) + [m for t in tandems(EXPONENTIAL) for m in under_users(*t)],
    ),
    Grid("tandem, closed", "uniform seek, constant transfer", [m for t in tandems(STEADY) for m in under_users(*t)]),
    Grid("tandem, open", "the same; loads to 70%", open_tandems(STEADY)),
    Grid("disk, `fcfs`", "two drives; open and closed", disks(("fcfs",))),
    Grid("disk, `sstf` and `elevator`", "the same", disks(("sstf", "elevator"))),
    Grid("disk, `sptf`", "the same", disks(("sptf",))),
    Grid("disk, `write_back`", "three buffers; loads to 80%", drives(WRITE_BACK, (30, 70))),
    Grid("disk, `write_back`, closed", "the same; 1 to 32 users", closed_drives(WRITE_BACK, (30, 100))),
    Grid("flash, write amplification", "7% to 100% spare", cleanings(), "q.write_amplification"),
    Grid("flash, reads", "five drives; two sizes; loads to 80%", drives(FLASH | UNBUFFERED, (0,), ("4 KiB", "64 KiB"))),
    Grid("flash, buffered writes", "four drives; loads to 80%", drives(FLASH | SMALL_BUFFER, (30, 100))),
    Grid("flash, no buffer", "two drives; two sizes; loads to 80%", drives(UNBUFFERED, (30, 100), ("4 KiB", "16 KiB"))),
    Grid("flash, closed", "five drives; 1 to 32 users", closed_drives(FLASH | UNBUFFERED, (0, 30, 100))),
    Grid("array, the paper's disk", "8 to 100 disks; 2 to 32 pieces", stripes({"": "yang_disk"}, SHAPES)),
    Grid("array, other members", "exponential, uniform and hyperexponential", stripes(VARIED, FEW_SHAPES)),
    Grid("array, steady members", "constant, and within 10% of that", stripes(CONSTANT, FEW_SHAPES)),
    Grid("array, mirrors", "three sizes; with and without writes; loads to 80%", raids(("raid1", "raid10"))),
    Grid("array, parity", "the same", raids(("raid5", "raid6"))),
    Grid("array, a failed disk", "the same", raids(("raid10", "raid5", "raid6"), 1)),
    Grid(
        "array, erasure codes",
        "the same, 7+3; whole, and with two failed",
        [m for n in (0, 2) for m in raids(("erasure, parity = 3",), n)],
    ),
    Grid(
        "array, flash members",
        "RAID 10 and 5; two sizes; loads to 80%",
        drives(FLASH_ARRAYS, (0, 30), ("4 KiB", "64 KiB")),
    ),
    Grid("array, rebuild", "RAID 5 and 8+3; two speeds; two loads", rebuilds()),
    Grid("array, `sstf` members", "as for mirrors", raids(("raid0",), 0, "yang_disk { discipline = sstf }")),
    Grid(
        "array, closed",
        "16 disks; 1 to 8 pieces",
        [
            model
            for n in (1, 4, 8)
            for model in under_users(
                f"{n} of 16", "array { disks = 16, member = yang_disk, stripe = 4 KiB }", f"size = {4 * n} KiB"
            )
        ],
    ),
    Grid("unix_io, explicit", "4 disks an adapter, to 70%", unix("explicit", DISK_GAUGE, "disks_per_adapter = 4")),
    Grid("unix_io, hybrid (the same formulas)", "the same", unix("hybrid", DISK_GAUGE, "disks_per_adapter = 4")),
    Grid("unix_io, explicit, full adapters", "6 or 12 disks an adapter, to 70%", unix("explicit", DISK_GAUGE)),
    Grid(
        "unix_io, explicit, adapters the bottleneck",
        "40 disks an adapter; adapters to 90%",
        unix("explicit", "q.adapter.utilization", "disks_per_adapter = 40, search_time = 0.1 ms", (0.5, 0.7, 0.9)),
    ),
]
