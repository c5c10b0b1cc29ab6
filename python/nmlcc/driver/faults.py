"""Notices a state that is no longer finite, and finds where and when that began."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from .engine import Engine
from .model import Failure
from .recipe import WATCH

MOST_SUSPECTS = 200


class Watch:
    """Samples every voltage at a few steps. Doing so at every step would be slow."""

    def __init__(self, engine: Engine, steps: Iterable[int]) -> None:
        self._engine, self._steps = engine, set(steps)
        hosts = (host for host in sorted(engine.hosts) if not engine.recipe.is_source(host))
        self._handles = {host: engine.sample_at(host, WATCH, sorted(self._steps)) for host in hosts}
        self._healthy_until = 0

    def check(self, end: int) -> None:
        """Call it after each stretch, with the step at which that ends."""
        if end - 1 not in self._steps:
            return
        suspects = [
            gid
            for host, handle in self._handles.items()
            if not np.isfinite(self._engine.samples(handle)).all()
            for gid in self._engine.recipe.seating.cells(host)
        ]
        if suspects := sorted(self._engine.recipe.cluster.share(suspects)):
            raise self._first_fault(suspects[:MOST_SUSPECTS], self._healthy_until, end)
        self._healthy_until = end

    def _first_fault(self, suspects: list[int], start: int, end: int) -> Failure:
        """Repeats the run with each cell on its own, since a fault spreads over a whole host at once."""
        engine = self._engine.unpacked()
        handles = {gid: engine.sample_each_step(gid, WATCH, start, end) for gid in suspects if gid in engine.hosts}
        faults: list[tuple[int, int]] = []
        for first, last in engine.stretches(end, len(suspects)):
            engine.advance_to(last)
            for gid, handle in handles.items():
                bad = np.flatnonzero(~np.isfinite(engine.samples(handle)))
                faults += [(max(first, start) + int(row), gid) for row in bad[:1]]
            if faults := engine.recipe.cluster.share(faults):
                break
        engine.recipe.cluster.leave_to_first()
        step, gid = min(faults, default=(end, suspects[0]))
        return Failure(
            f"a state of the cell {engine.recipe.model.describe(gid)} became NaN or infinite "
            f"at {step * engine.clock.step:.10g} ms. "
            "A smaller step may help; else look for a division by zero, or a state that grows without bound"
        )
