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
"""Arbor's own step, as in the peers that run on it, and the same random numbers on both back ends."""


class Fault(Exception):
    """A process failed, or two routes disagree."""


class TooSlow(Fault):
    """A process was stopped at its limit."""


@dataclass
class Run:
    seconds: float
    peak_bytes: int
    """Of the largest process, children included."""
    output: str

    def number(self, pattern: str) -> float:
        if not (found := re.search(pattern, self.output)):
            raise Fault(f"{pattern!r} is not in: {self.output[-500:]}")
        return float(found[1])

    @property
    def simulation(self) -> float:
        """Seconds inside the simulator's own run call, as `nmlcc -v` and the scripts in peers/ print them."""
        return self.number(r"simulation took (\S+) s")


@dataclass
class Bench:
    nmlcc: Path
    shared: Path
    rounds: int
    cases: str
    """A pattern for the corpus cases to run."""

    def run(
        self, lems: Path, folder: Path, cache: Path | None, *flags: str, cores: Sequence[int] | None = CORES[-1:]
    ) -> Run:
        """With no cache, it starts with an empty one."""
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
        output, kibibytes = log.read(), peak.read()
    if process.returncode and seconds >= limit:
        raise TooSlow(f"{command[0]} took over {limit:.3g} s")
    if process.returncode:
        raise Fault(f"{' '.join(map(str, command))} gave status {process.returncode}:\n{output[-2000:]}")
    return Run(seconds, 1024 * int(kibibytes), output)


def in_turns(routes: Mapping[str, Callable[[], Result]], rounds: int) -> dict[str, list[Result]]:
    results: dict[str, list[Result]] = {name: [] for name in routes}
    for _ in range(rounds):
        for name, route in routes.items():
            results[name].append(route())
    return results
