"""Times processes, in turns."""

from __future__ import annotations

import os
import re
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

HERE = Path(__file__).resolve().parent
CORES = sorted(os.sched_getaffinity(0))

Result = TypeVar("Result")


MIXED = ("--method=mixed", "--random=own")
"""The flags for Arbor's step, as in the peers that run on it, and for the same random numbers on both back ends."""


class Fault(Exception):
    """A process failed, or two routes disagree."""


class TooSlow(Fault):
    """A process was stopped at its limit."""


@dataclass
class Run:
    """What was measured on a process that has ended."""

    seconds: float
    peak_bytes: int
    """The peak memory of the largest among the process and its children."""
    output: str
    """What it wrote to stdout and stderr."""

    def number(self, pattern: str) -> float:
        """Returns the number that a pattern's first group finds in the output, or raises `Fault`."""
        if not (match := re.search(pattern, self.output)):
            raise Fault(f"{pattern!r} is not in: {self.output[-500:]}")
        return float(match[1])

    @property
    def simulation(self) -> float:
        """The seconds inside the simulator's run call, as `nmlcc -v` and the scripts in peers/ print them."""
        return self.number(r"simulation took (\S+) s")


@dataclass
class Bench:
    """The settings that all parts of the benchmark share."""

    nmlcc: Path
    shared: Path
    """The folder that holds the published models in `corpus/`, and the single cell in `bench/`."""
    rounds: int
    cases: str
    """A pattern for the corpus cases to run."""

    def run(
        self, lems: Path, folder: Path, cache: Path | None, *flags: str, cores: Sequence[int] | None = CORES[-1:]
    ) -> Run:
        """Times `nmlcc run` on a model, in `folder`. If `cache` is None, it starts with an empty cache."""
        with tempfile.TemporaryDirectory() as empty:
            command: list[str | Path] = [self.nmlcc, "-v", "run", lems, "--python", sys.executable, *flags]
            return execute(command, folder, cores, {"XDG_CACHE_HOME": str(cache or empty)})


def execute(
    command: Sequence[str | Path],
    folder: Path,
    cores: Sequence[int] | None = CORES[-1:],
    variables: Mapping[str, str] | None = None,
    limit: float = 3600,
) -> Run:
    """Runs a command in a folder, and measures its time and memory.

    It is pinned to `cores`, or to all if that is None, and `variables` are added to its environment. This raises
    `TooSlow` if the command takes over `limit` seconds, and `Fault` if it fails.
    """
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    environment = {"NEURON_HOME": sys.prefix, **os.environ, "PATH": path, **(variables or {})}
    pinned = ["taskset", "--cpu-list", ",".join(map(str, cores or CORES)), *command]
    with tempfile.TemporaryFile("w+", errors="replace") as log, tempfile.NamedTemporaryFile("r") as peak:
        # A child of this process would count this one's memory as its own.
        watched = ["time", "--quiet", "--format=%M", f"--output={peak.name}", *pinned]
        start = time.perf_counter()
        process = subprocess.Popen(
            watched, cwd=folder, env=environment, stdin=subprocess.DEVNULL, stdout=log, stderr=log, process_group=0
        )
        timer = threading.Timer(limit, os.killpg, (process.pid, signal.SIGKILL))
        timer.start()
        try:
            process.wait()
        except KeyboardInterrupt:
            os.killpg(process.pid, signal.SIGKILL)
            raise
        finally:
            timer.cancel()
        seconds = time.perf_counter() - start
        log.seek(0)
        output = log.read()
        kibibytes = peak.read()
    if process.returncode and seconds >= limit:
        raise TooSlow(f"{command[0]} took over {limit:.3g} s")
    if process.returncode:
        raise Fault(f"{' '.join(map(str, command))} gave status {process.returncode}:\n{output[-2000:]}")
    return Run(seconds, 1024 * int(kibibytes), output)


def in_turns(routes: Mapping[str, Callable[[], Result]], rounds: int) -> dict[str, list[Result]]:
    """Calls each route once in each round, so that all meet the same load, and returns their results by route."""
    results: dict[str, list[Result]] = {name: [] for name in routes}
    for _ in range(rounds):
        for name, route in routes.items():
            results[name].append(route())
    return results
