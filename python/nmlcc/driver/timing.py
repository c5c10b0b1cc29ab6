"""Where the time of a run goes."""

from __future__ import annotations

import time
from collections.abc import Iterator
from contextlib import contextmanager


class Timing:
    """Adds up the wall time and the processor time of each phase of a run."""

    def __init__(self) -> None:
        self._phases: dict[str, tuple[float, float]] = {}

    @contextmanager
    def of(self, phase: str) -> Iterator[None]:
        """Counts the time of its block towards a phase."""
        wall, cpu = self._phases.get(phase, (0.0, 0.0))
        wall, cpu = wall - time.perf_counter(), cpu - time.process_time()
        yield
        self._phases[phase] = wall + time.perf_counter(), cpu + time.process_time()

    def seconds(self, *phases: str) -> float:
        """Returns the wall time of some phases together."""
        return sum(wall for phase, (wall, _) in self._phases.items() if phase in phases)

    def __str__(self) -> str:
        """Gives a line for each phase. The processor time is that of all threads, without compilers and printers."""
        lines = (f"{phase} took {wall:.5f} s, {cpu:.5f} s of CPU" for phase, (wall, cpu) in self._phases.items())
        return "\n".join(lines)
