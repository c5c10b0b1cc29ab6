"""Usage: stepping.py. Times the calls of a live simulation from Python. It needs `pip install .`."""

import statistics
import time
from collections.abc import Callable
from pathlib import Path

import nmlcc

CELL = Path(__file__).resolve().parent.parent / "example/LEMS_hh_cell.xml"
ROUNDS = 9
CALLS = 2000


def microseconds(call: Callable[[], object]) -> list[float]:
    """Returns the mean time of a call in each round. The first call may compile kernels, and is not timed."""
    call()
    means = []
    for _ in range(ROUNDS):
        started = time.perf_counter()
        for _ in range(CALLS):
            call()
        means.append((time.perf_counter() - started) / CALLS * 1e6)
    return means


def main() -> None:
    simulation = nmlcc.load(CELL).start()
    step = simulation.step * 1000
    calls: dict[str, Callable[[], object]] = {
        "advance by one step": lambda: simulation.advance(step),
        "get a voltage": lambda: simulation.get("hhpop[0]/v"),
        "set an amplitude": lambda: simulation.set("step/amplitude", 1e-10),
    }
    for name, call in calls.items():
        means = microseconds(call)
        print(f"{name}: {statistics.median(means):.0f} µs ({min(means):.0f} to {max(means):.0f})")


if __name__ == "__main__":
    main()
