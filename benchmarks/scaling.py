"""How a run scales: with its age, its islands, its sizes, and with uneven evaluations.

    python benchmarks/scaling.py [age checkpoints efficiency uneven islands growth]

Run nothing else on the machine meanwhile.
"""

import argparse
import multiprocessing
import statistics
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np
import psutil

import islands
from islands.algorithms import ACS, DE
from islands.topologies import Migration

BOUNDS = [(-5, 5)] * 10


def search(*problem: Any, **options: Any) -> islands.Result:
    return islands.minimize(*problem, seed=1, progress=False, **options)


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def heading(*titles: str) -> None:
    print()
    row(*titles)
    row(*["---"] * len(titles))


def age() -> None:
    """The coordinator over 100,000 epochs on Ray, with a checkpoint every second."""
    marks = {}

    def note(status: islands.Status) -> None:
        if status.epoch % 20_000 == 0 or status.epoch == 100:
            marks[status.epoch] = status.epoch, status.elapsed, psutil.Process().memory_info().rss

    with tempfile.TemporaryDirectory() as run_dir:
        options = {"migration": Migration(1), "max_generations": 100_001, "checkpoint_interval": 1}
        search(
            "rastrigin:10",
            algorithm=DE(8),
            n_islands=2,
            n_actors=1,
            run_dir=run_dir,
            callback=note,
            **options,
        )
    heading("Up to epoch", "ms an epoch", "Coordinator's MB")
    for (start, then, _), (end, now, memory) in pairwise(marks.values()):
        row(f"{end:,}", f"{1000 * (now - then) / (end - start):.2f}", f"{memory / 1e6:.0f}")


def checkpoints() -> None:
    """A checkpoint is too cheap to see at the default interval, so take 100 times as many too."""

    def rate(**options: Any) -> float:
        with tempfile.TemporaryDirectory() as run_dir:
            result = search(
                "rastrigin:30",
                algorithm=DE(64),
                backend="local",
                max_time=3,
                run_dir=run_dir,
                **options,
            )
        return result.nfev / result.elapsed

    rate()
    pairs = [(rate(checkpoint_interval=0.1), rate(checkpoint_interval=1e9)) for _ in range(5)]
    loss = 1 - statistics.median(often / never for often, never in pairs)
    heading("Throughput lost with a checkpoint every 0.1 s", "So every 10 s")
    row(f"{loss:.1%}", f"{loss / 100:.2%}")


def millisecond(x: np.ndarray) -> float:
    end = time.thread_time() + 0.001
    while time.thread_time() < end:
        pass
    return float(x @ x)


def bare_loop(count: int) -> float:
    started = time.perf_counter()
    for point in np.zeros((count, 10)):
        millisecond(point)
    return count / (time.perf_counter() - started)


def efficiency() -> None:
    pairs = []
    with multiprocessing.get_context("spawn").Pool(2) as pool:
        for _ in range(3):
            result = search(
                millisecond, BOUNDS, algorithm="de", n_islands=2, max_evaluations=10_000
            )
            pairs.append((result.nfev / result.elapsed, sum(pool.map(bare_loop, [3000] * 2))))
    ours, bare = (statistics.median(each) for each in zip(*pairs, strict=True))
    heading("Two islands, evaluations a second", "Two bare processes", "Ratio")
    row(f"{ours:,.0f}", f"{bare:,.0f}", f"{ours / bare:.3f}")


def uneven() -> None:
    """Evaluations sleep, so that two cores can stand for eight machines."""

    def dawdle(x: np.ndarray) -> float:
        time.sleep(0.005 * 10 ** np.random.random())  # noqa: NPY002
        return float(x @ x)

    heading("Migration", "Evaluations a second", "Gain")
    paces: dict[str, Any] = {
        "lag=0": {},
        "lag=1": {"lag": 1},
        "lag=4": {"lag": 4},
        "async": {"mode": "async"},
    }
    first = 0.0
    for name, pace in paces.items():
        options = {"algorithm": DE(5), "n_islands": 8, "migration": Migration(1, **pace)}
        result = search(dawdle, BOUNDS, max_evaluations=2400, **options)
        rate = result.nfev / result.elapsed
        first = first or rate
        row(name, f"{rate:.0f}", f"{rate / first:.2f}")


def many_islands() -> None:
    heading("Islands", "Actors", "Coordinator's µs an island and epoch")
    for count, actors in ((16, 16), (16, 2), (64, 2), (256, 2), (1024, 2)):
        marks: list[float] = []
        epochs = max(12, 2000 // count)
        options = {"migration": Migration(5), "max_generations": 5 * epochs, "n_actors": actors}
        search(
            "rastrigin:30",
            algorithm=DE(64),
            n_islands=count,
            callback=lambda _, m=marks: m.append(time.process_time()),
            **options,
        )
        row(f"{count:,}", actors, f"{1e6 * statistics.median(np.diff(marks)) / count:.0f}")


def growth() -> None:
    def cities(count: int, in_strips: bool = False) -> islands.Problem:
        points = np.random.default_rng(0).random((count, 2))
        if in_strips:  # neighbours get near numbers, and so share the processor's cache
            points = points[np.lexsort((points[:, 1], np.floor(points[:, 0] * count**0.5 / 8)))]
        return islands.problems.tsp(points)

    cases: dict[str, tuple[int, Callable[[int], tuple[Any, Any, int]]]] = {
        "dimension (DE)": (300, lambda n: (f"rastrigin:{n}", DE(64), 1)),
        "population (DE)": (640, lambda n: ("rastrigin:30", DE(n), 1)),
        "cities (ACS)": (2000, lambda n: (cities(n), ACS(2, "none"), 1)),
        "cities, past the caches (ACS)": (20_000, lambda n: (cities(n), ACS(2, "none"), 1)),
        "the same, numbered by place": (20_000, lambda n: (cities(n, True), ACS(2, "none"), 1)),
        "islands (DE)": (32, lambda n: ("rastrigin:30", DE(64), n)),
    }

    def once(problem: Any, algorithm: Any, count: int) -> float:
        started = time.perf_counter()
        search(problem, algorithm=algorithm, n_islands=count, max_generations=60, backend="local")
        return time.perf_counter() - started

    def peak(*case: Any) -> int:
        tracemalloc.start()
        once(*case)
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    heading("Ten times the", "From", "Time", "Peak memory")
    for name, (size, case) in cases.items():
        once(*case(size))  # compiles
        slower = statistics.median(once(*case(10 * size)) / once(*case(size)) for _ in range(5))
        row(
            name,
            f"{size:,}",
            f"{slower:.1f}x",
            f"{peak(*case(10 * size)) / peak(*case(size)):.1f}x",
        )


SECTIONS = {each.__name__: each for each in (age, checkpoints, efficiency, uneven, growth)}
SECTIONS["islands"] = many_islands

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", help=", ".join(SECTIONS))
    for section in parser.parse_args().sections or SECTIONS:
        SECTIONS[section]()
