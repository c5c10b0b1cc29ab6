"""Usage: time_arbor.py SCRIPT. Runs an Arbor script as it is, and prints the time of its `simulation.run`."""

import runpy
import sys
import time
from typing import Any

import arbor


class TimedSimulation(arbor.simulation):  # type: ignore[misc]
    def run(self, *arguments: Any) -> None:
        start = time.perf_counter()
        super().run(*arguments)
        print(f"simulation took {time.perf_counter() - start} s")


arbor.simulation = TimedSimulation
runpy.run_path(sys.argv[1], run_name="__main__")
