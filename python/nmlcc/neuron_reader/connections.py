"""Describes the `NetCon`s, and records the events that reach them."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from neuron import h

NETCON_EVENTS = 2
"""The kind of event by which `CVode.event_queue_info` lists those on their way along a `NetCon`."""
SELF_EVENTS = 3
"""The same for those that a point process has sent to itself."""


class SpikeRecorder:
    """Notes the times at which point processes send events to others, from the next start on."""

    def __init__(self) -> None:
        # A source records into only one vector, so those that the script has set are put back afterwards.
        self._earlier = [(each, each.get_recordvec()) for each in h.List("NetCon") if each.pre() is not None]
        self._times: dict[str, Any] = {}
        self._recording: list[Any] = []
        self.add_senders()

    def add_senders(self) -> bool:
        """Records each sender that it does not yet, and says whether there was one."""
        count = len(self._times)
        for sender in [each.pre() for each in acting()]:
            if sender is not None and sender.hname() not in self._times:
                self._recording.append(h.NetCon(sender, None))
                self._recording[-1].record(self._times.setdefault(sender.hname(), h.Vector()))
        return len(self._times) > count

    def spikes(self) -> dict[str, list[float]]:
        """Returns the times so far, by the sender's name."""
        return {name: list(vector) for name, vector in self._times.items()}

    def stop(self) -> None:
        self._recording.clear()
        for connection, vector in self._earlier:
            if vector is not None:
                connection.record(vector)


def describe(
    points: Sequence[Any], place: Callable[[Any], Any], spikes: Mapping[str, Sequence[float]], omissions: list[str]
) -> list[dict[str, Any]]:
    """Describes each active `NetCon` that has a target, just after the start, when the senders have sent `spikes`.

    `place` describes a segment. A connection whose source cannot be told is added to the omissions.
    """
    numbers = {point.hname(): number for number, point in enumerate(points)}
    pending = pending_events()
    described = []
    for connection in acting():
        events = pending.get(connection.hname(), [])
        source: dict[str, Any] | None = None
        sent: Sequence[float] = []
        if (sender := connection.pre()) is not None:
            source, sent = {"point": numbers[sender.hname()]}, spikes[sender.hname()]
        elif (segment := _watched_segment(connection)) is not None:
            source, sent = {"voltage": place(segment)}, [0.0] * (segment.v > connection.threshold)
        elif not events:
            omissions.append(f"{connection.hname()}, whose source is neither a voltage nor a point process")
        arrivals = [time + connection.delay for time in sent if time >= 0]
        described.append(
            {
                "name": connection.hname(),
                "source": source,
                "target": numbers[connection.syn().hname()],
                "weight": connection.weight[0],
                "delay": connection.delay,
                "threshold": connection.threshold if source else 0.0,
                "events": [time for time in events if not any(math.isclose(time, each) for each in arrivals)],
            }
        )
    return [each for each in described if each["source"] or each["events"]]


def acting() -> list[Any]:
    return [each for each in h.List("NetCon") if each.syn() is not None and each.active()]


def pending_events() -> dict[str, list[float]]:
    """Returns the times of the events that are on their way, by the name of their `NetCon`."""
    times, connections = h.Vector(), h.List()
    h.CVode().event_queue_info(NETCON_EVENTS, times, connections)
    found: dict[str, list[float]] = {}
    for time, connection in zip(times, connections, strict=True):
        found.setdefault(connection.hname(), []).append(time)
    return found


def patterns_cut_short(length: float) -> list[str]:
    """Names the events that a `PatternStim` has not sent at the start, since it sends about 100 at a time."""
    times, flags, targets = h.Vector(), h.Vector(), h.List()
    h.CVode().event_queue_info(SELF_EVENTS, times, flags, targets)
    waiting = [(target.hname(), time) for target, time in zip(targets, times, strict=True) if time < length]
    return [f"the events of {name} after {time:g} ms" for name, time in waiting if name.startswith("PatternStim[")]


def _watched_segment(connection: Any) -> Any:
    """Returns the segment whose voltage a `NetCon` watches, or None."""
    try:
        return connection.preseg()
    except RuntimeError:
        return None
