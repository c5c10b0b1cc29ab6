"""Usage: stepping.py. Times the calls of a live simulation from Python. It needs `pip install .`."""

import statistics
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

import nmlcc

CELL = Path(__file__).resolve().parent.parent / "example/LEMS_hh_cell.xml"
ROUNDS = 9
CALLS = 2000
ARRAY = 400_000
CALLS_WITH_ARRAYS = 20
NETWORK = f"""model Cell {{ param gain = 1; d/dt v: volt = -gain * v / 10 ms; spike when v > 1 V; }}
synapse Plastic {{ state w: 1; d/dt x: 1 = -x / 10 ms; on_pre {{ v_post += w * 1 mV; x += 1; }} on_post {{ w += x; }} }}
group cells[{ARRAY}] = Cell(); group few[400] = Cell(); group noise[{ARRAY // 400}] = Poisson(rate = 1 Hz);
connect wires: noise -> few with Plastic(); record few[0].v to "v.dat"; run 1 s;"""


def microseconds(call: Callable[[], object], calls: int = CALLS) -> list[float]:
    """Returns the mean time of a call in each round. The first call may compile kernels, and is not timed."""
    call()
    means = []
    for _ in range(ROUNDS):
        started = time.perf_counter()
        for _ in range(calls):
            call()
        means.append((time.perf_counter() - started) / calls * 1e6)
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

    network, values = nmlcc.load(NETWORK, threads=1).start(), np.random.default_rng(1).random(ARRAY)
    network.advance(step)
    for path in ("cells/gain", "wires/w", "cells/v"):
        calls = {"set": partial(network.set, path, values), "get": partial(network.get, path)}
        for name, call in calls.items():
            means = [1000 * mean / ARRAY for mean in microseconds(call, CALLS_WITH_ARRAYS)]
            print(f"{name} {path}: {statistics.median(means):.1f} ns a value ({min(means):.1f} to {max(means):.1f})")


if __name__ == "__main__":
    main()
