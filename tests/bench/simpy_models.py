"""The benchmark models in SimPy:  simpy_models.py NAME REQUESTS

Prints the visits, and then a line with the name, the mean and the standard error of each time that the model keeps.
"""

import collections
import itertools
import math
import random
import statistics
import sys
from collections.abc import Callable, Generator

import simpy

Process = Generator[simpy.Event, object, object]
Route = Callable[[], Process]


class Simulation:
    def __init__(self, requests: int) -> None:
        self.env = simpy.Environment()
        self.left = requests
        self.visits = 0
        self.times: dict[str, list[float]] = collections.defaultdict(list)
        self.responses = self.times["w.response.mean"]

    def queues(self, count: int, servers: int = 1) -> list[simpy.Resource]:
        return [simpy.Resource(self.env, servers) for _ in range(count)]

    def visit(self, queue: simpy.Resource, service: float) -> Process:
        with queue.request() as turn:
            yield turn
            yield self.env.timeout(service)
        self.visits += 1

    def fork(self, queues: list[simpy.Resource], service: Callable[[], float]) -> simpy.Event:
        return self.env.all_of([self.env.process(self.visit(queue, service())) for queue in queues])

    def request(self, route: Route) -> Process:
        start = self.env.now
        if (yield from route()) is not False:
            self.responses.append(self.env.now - start)

    def arrivals(self, rate: float, route: Route) -> Process:
        for _ in range(self.left):
            yield self.env.timeout(random.expovariate(rate))
            self.env.process(self.request(route))

    def user(self, think: float, route: Route) -> Process:
        while self.left > 0:
            self.left -= 1
            yield self.env.timeout(random.expovariate(1 / think))
            yield from self.request(route)


def mm1(sim: Simulation) -> list[Process]:
    [queue] = sim.queues(1)
    return [sim.arrivals(90, lambda: sim.visit(queue, random.expovariate(100)))]


def central(sim: Simulation) -> list[Process]:
    # SimPy cannot share a processor. With exponential times, taking turns gives the same mean.
    cpu, *disks = sim.queues(5)

    def route() -> Process:
        yield from sim.visit(cpu, random.expovariate(200))
        while random.random() >= 0.1:
            yield from sim.visit(random.choice(disks), random.expovariate(50))
            yield from sim.visit(cpu, random.expovariate(200))

    return [sim.user(1, route) for _ in range(50)]


def array(sim: Simulation) -> list[Process]:
    disks = sim.queues(64)

    def service() -> float:
        return 0.004 + 0.012 * math.sqrt(abs(random.random() - random.random())) + random.uniform(0, 0.016)

    def route() -> Process:
        first = random.randrange(64)
        yield sim.fork([disks[(first + i) % 64] for i in range(8)], service)

    return [sim.arrivals(300, route)]


def cached_raid(sim: Simulation) -> list[Process]:
    disks = sim.queues(8)
    cache: collections.OrderedDict[int, None] = collections.OrderedDict()
    keys = range(1, 20_001)
    popularity = list(itertools.accumulate(rank**-0.9 for rank in keys))

    def service() -> float:
        return random.uniform(0.002, 0.010)

    def route() -> Process:
        first = random.randrange(8)
        if random.random() < 0.2:
            for _ in ("read", "write"):
                yield sim.fork([disks[first], disks[first - 1]], service)
            return
        [key] = random.choices(keys, cum_weights=popularity)
        if key in cache:
            cache.move_to_end(key)
            return
        cache[key] = None
        if len(cache) > 2000:
            cache.popitem(last=False)
        yield from sim.visit(disks[first], service())

    return [sim.arrivals(700, route)]


def retries(sim: Simulation) -> list[Process]:
    [web], [db] = sim.queues(1, 4), sim.queues(1, 8)

    def attempt() -> Process:
        try:
            yield from sim.visit(db, random.expovariate(100))
        except simpy.Interrupt:
            pass

    def route() -> Process:
        yield from sim.visit(web, random.expovariate(250))
        for number in range(3):
            if number > 0:
                yield sim.env.timeout(random.uniform(0, 0.020))
            call = sim.env.process(attempt())
            yield call | sim.env.timeout(0.030)
            if not call.is_alive:
                return True
            call.interrupt()
        return False

    return [sim.arrivals(600, route)]


def wide(sim: Simulation) -> list[Process]:
    front, shards = sim.queues(200, 4), sim.queues(800)
    variance = math.log(3)

    def route() -> Process:
        service = random.lognormvariate(math.log(0.005) - variance / 2, math.sqrt(variance))
        yield from sim.visit(random.choice(front), service)
        for _ in range(3):
            yield from sim.visit(random.choice(shards), random.expovariate(500))

    return [sim.arrivals(100_000, route)]


def llm(sim: Simulation) -> list[Process]:
    env = sim.env
    kv_cache = simpy.Container(env, 60_000, 60_000)
    waiting: list[tuple[float, simpy.Event]] = []
    to_first, between = sim.times["time_to_first_token"], sim.times["time_between_tokens"]
    wake = env.event()

    def one_pass(work: float) -> simpy.Event:
        done = env.event()
        waiting.append((work, done))
        if not wake.triggered:
            wake.succeed()
        return done

    def scheduler() -> Process:
        nonlocal wake
        while True:
            if not waiting:
                wake = env.event()
                yield wake
            while env.peek() == env.now:
                yield env.timeout(0)
            batch = waiting[:128]
            del waiting[:128]
            yield env.timeout(0.010 + sum(work for work, _ in batch))
            sim.visits += 1
            for _, done in batch:
                done.succeed()

    def route() -> Process:
        prompt, answer = random.randint(100, 1900), random.randint(20, 380)
        reading = (prompt + answer / 2) * 0.08e-6
        start = env.now
        yield kv_cache.get(prompt + answer)
        yield one_pass(reading + prompt * 60e-6)
        to_first.append(env.now - start)
        for _ in range(answer - 1):
            start = env.now
            yield one_pass(reading + 60e-6)
            between.append(env.now - start)
        kv_cache.put(prompt + answer)

    return [scheduler(), sim.arrivals(6, route)]


def autoscaler(sim: Simulation) -> list[Process]:
    env = sim.env
    least, most, target, period, start_up, cool_down = 2, 12, 0.6, 60, 120, 300
    pods = sim.queues(most)
    present = [0] * most
    replicas = ordered = peak = least
    confirmed = busy = on_duty = counted = 0.0
    turn = 0

    def count_time() -> None:
        nonlocal busy, on_duty, counted
        working = [count > 0 for count in present]
        busy += sum(working) * (env.now - counted)
        on_duty += (replicas + sum(working[replicas:])) * (env.now - counted)
        counted = env.now

    def route() -> Process:
        nonlocal turn
        pod = min(range(turn, turn + replicas), key=lambda each: present[each % replicas]) % replicas
        turn = pod + 1
        count_time()
        present[pod] += 1
        yield from sim.visit(pods[pod], random.expovariate(5))
        count_time()
        present[pod] -= 1

    def start(wanted: int) -> Process:
        nonlocal replicas
        yield env.timeout(start_up)
        count_time()
        replicas = max(replicas, min(wanted, ordered))

    def control() -> Process:
        nonlocal replicas, ordered, peak, confirmed, busy, on_duty
        while sim.left > 0:
            yield env.timeout(period)
            count_time()
            load, busy, on_duty = busy / on_duty, 0, 0
            needed = math.ceil(replicas * load / target) if abs(load / target - 1) > 0.1 else replicas
            wanted = max(least, min(most, needed))
            if wanted >= ordered:
                ordered, peak, confirmed = wanted, least, env.now
                env.process(start(wanted))
                continue
            peak = max(peak, wanted)
            if env.now - confirmed >= cool_down:
                ordered, replicas, peak, confirmed = peak, min(replicas, peak), least, env.now

    def arrivals() -> Process:
        for rate, hours in itertools.cycle([(3, 6), (8, 2), (14, 4), (30, 1), (14, 7), (6, 4)]):
            end = env.now + hours * 3600
            while env.now + (gap := random.expovariate(rate)) < end:
                if sim.left == 0:
                    return
                yield env.timeout(gap)
                sim.left -= 1
                env.process(sim.request(route))
            yield env.timeout(end - env.now)

    sim.responses = sim.times["users.response.mean"]
    del sim.times["w.response.mean"]
    return [arrivals(), control()]


def main() -> None:
    every = (mm1, central, array, cached_raid, retries, wide, llm, autoscaler)
    models = {model.__name__.replace("_", "-"): model for model in every}
    random.seed(1)
    sim = Simulation(int(sys.argv[2]))
    for process in models[sys.argv[1]](sim):
        sim.env.process(process)
    sim.env.run()
    print(sim.visits)
    for name, times in sim.times.items():
        # Twenty batches, of which the first is the warm-up.
        size = len(times) // 20
        means = [statistics.fmean(times[i * size : (i + 1) * size]) for i in range(1, 20)]
        print(name, statistics.fmean(means), statistics.stdev(means) / math.sqrt(len(means)))


if __name__ == "__main__":
    main()
