"""Copies the states of the mechanisms into tables, and finds them there again, also for another plan of the model."""

from __future__ import annotations

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from ..clock import Clock
from ..model import Model, Record
from . import abi
from .memory import Block, Memory, StateValues
from .snapshot import Misfit, Snapshot, StateTable

DEVICES = "devices"
"""The family of synapses, inputs and junction ends."""
STEPS_PER_SUM = 1 << 20
"""A clock is added up in pieces of so many steps."""


class _Column(NamedTuple):
    """The saved values of one state, sorted by instance."""

    instances: np.ndarray
    values: np.ndarray


class StateKeeper:
    """Knows what each state is for, from the `roles` of each mechanism that nmlcc's `roles.rs` describes.

    An instance has the same number in every plan. That of a density is its volume, and that of a synapse is the row of
    its first connection. The inputs and junction ends follow the connections. nmlcc's own probes of junctions have the
    numbers of their volumes, in families of their own.
    """

    def __init__(self, model: Model, clock: Clock, roles: dict[str, Record]) -> None:
        self._model, self._clock, self._roles = model, clock, roles
        connections = model.connections.rows
        placement_rows = model.placements.starts[connections["gid"]] + connections["index"]
        synapse_rows, first_connections = np.unique(placement_rows, return_index=True)
        is_device = np.array(
            [roles[device["mechanism"]["name"]]["family"] == DEVICES for device in model.devices], bool
        )
        is_other = is_device[model.placements.rows["device"]]
        is_other[synapse_rows] = False
        self._numbers = len(connections) - 1 + is_other.cumsum()
        """The number of the instance at each row of the table of placements."""
        self._numbers[synapse_rows] = first_connections
        self.synapses: np.ndarray = self._numbers[placement_rows].astype(np.uint32)
        """For each connection, the number of its synapse."""

    def constants(self, block: Block) -> list[str]:
        """Returns the states that only keep a formula of the parameters."""
        constants: list[str] = self._roles[block.mechanism.name]["constants"]
        return constants

    def reseed(self, block: Block, key: int, is_chosen: np.ndarray) -> None:
        """Mixes a key into the random states of a block, as `random_states.rs` does. `is_chosen` marks the entries."""
        greatest: dict[str, int] = self._roles[block.mechanism.name]["random"]
        for name, values, where in zip(block.mechanism.states, block.states, is_chosen, strict=True):
            if name in greatest:
                keys = values.astype(np.int64).view(np.uint64) ^ np.uint64(key)
                np.copyto(values, 1.0 + _mixed(keys) % np.uint64(greatest[name]), where=where)

    def tables(self, memory: Memory) -> list[StateTable]:
        """Returns a copy of all states but the constants."""
        tables = []
        for name, blocks in sorted(memory.blocks.items()):
            states, constants = blocks[0].mechanism.states, self.constants(blocks[0])
            rows = [row for row, state in enumerate(states) if state not in constants]
            if rows:
                instances = np.concatenate([self._instances(block) for block in blocks])
                values, order = np.hstack([block.states[rows] for block in blocks]), instances.argsort(kind="stable")
                names = [states[row] for row in rows]
                tables.append(StateTable(self._roles[name]["family"], names, instances[order], values[:, order]))
        return tables

    def find(self, snapshot: Snapshot, memory: Memory, warnings: list[str]) -> dict[Block, StateValues]:
        """Returns the saved states of each block. It warns of a state that was not saved and could have mattered."""
        if len(snapshot.synapses) != len(self.synapses):
            raise Misfit("it has other connections")
        columns = self._columns(snapshot)
        clocks: dict[str, float] = {}
        states, lacking = {}, set()
        for block in memory.all_blocks():
            roles, instances = self._roles[block.mechanism.name], self._instances(block)
            states[block] = values, is_given = StateValues(
                np.zeros(block.states.shape), np.zeros(block.states.shape, bool)
            )
            for row, name in enumerate(block.mechanism.states):
                if name in roles["constants"]:
                    continue
                if saved := columns.get((roles["family"], name)):
                    places = saved.instances.searchsorted(instances).clip(max=len(saved.instances) - 1)
                    values[row], is_given[row] = saved.values[places], saved.instances[places] == instances
                if is_given[row].all() or snapshot.step == 0:
                    continue
                if name in roles["named"]:
                    raise Misfit(f"it lacks the state `{roles['named'][name]}` of `{block.mechanism.name}`")
                if unit := roles["clocks"].get(name):
                    if unit not in clocks:
                        clocks[unit] = self._clock_after(snapshot.step, unit)
                    values[row, ~is_given[row]], is_given[row] = clocks[unit], True
                elif name in roles["carried"]:
                    lacking.add(f"`{name.removeprefix('recorded_')}`")
        if lacking:
            warnings.append(
                f"the saved state lacks {', '.join(sorted(lacking))}, which its run did not need or record. "
                "For one step, each has its value at the time 0"
            )
        return states

    def _instances(self, block: Block) -> np.ndarray:
        """Returns the number that each instance of a block has in a snapshot."""
        is_placed = block.mechanism.kind in (abi.POINT, abi.JUNCTION)
        if is_placed and self._roles[block.mechanism.name]["family"] == DEVICES:
            return np.asarray(self._numbers[block.instances])
        return block.volumes

    def _columns(self, snapshot: Snapshot) -> dict[tuple[str, str], _Column]:
        """Returns the saved values by family and state, for the synapses as they are shared now."""
        parts: dict[tuple[str, str], list[_Column]] = defaultdict(list)
        is_shared_alike = np.array_equal(snapshot.synapses, self.synapses)
        for table in snapshot.tables:
            if table.family == DEVICES and not is_shared_alike:
                table = self._shared_as_now(table, snapshot.synapses)
            for name, values in zip(table.names, table.values, strict=True):
                if len(values):
                    parts[table.family, name].append(_Column(table.instances, values))
        columns = {}
        for key, pieces in parts.items():
            instances = np.concatenate([piece.instances for piece in pieces])
            order = instances.argsort(kind="stable")
            instances, values = instances[order], np.concatenate([piece.values for piece in pieces])[order]
            if key[0] == DEVICES and not is_shared_alike:
                # Only linear synapses are merged, and their states add up.
                instances, firsts = np.unique(instances, return_index=True)
                values = np.add.reduceat(values, firsts)
            columns[key] = _Column(instances, values)
        return columns

    def _shared_as_now(self, table: StateTable, saved_synapses: np.ndarray) -> StateTable:
        """Gives each saved synapse the number that its first connection has now, so that several may have one.

        A synapse that is now several can be divided among those only while its states are 0.
        """
        count = len(self.synapses)
        if not ((saved_synapses >= 0) & (saved_synapses < count)).all() or (table.instances < 0).any():
            raise Misfit("it is damaged")
        has_left = np.isin(saved_synapses, table.instances) & (self.synapses != self.synapses[saved_synapses])
        if table.values[:, np.isin(table.instances, saved_synapses[has_left])].any():
            raise Misfit("it has merged synapses that must now be apart. Record them in the run that saves it too")
        instances, is_synapse = table.instances.copy(), table.instances < count
        instances[is_synapse] = self.synapses[instances[is_synapse]]
        parted = np.unique(self.synapses[has_left])
        values = np.hstack([table.values, np.zeros((len(table.names), len(parted)))])
        return StateTable(table.family, table.names, np.concatenate([instances, parted]), values)

    def _clock_after(self, steps: int, unit: str) -> float:
        """Returns what a mechanism's clock shows after some steps. One in seconds adds them up, as jLEMS does."""
        if unit == "ms":
            return self._clock.at(steps)
        total = 0.0
        for first in range(0, steps, STEPS_PER_SUM):
            terms = np.full(1 + min(STEPS_PER_SUM, steps - first), self._clock.step * 0.001)
            terms[0] = total
            total = float(terms.cumsum()[-1])
        return total


def _mixed(keys: np.ndarray) -> np.ndarray:
    """Scrambles unsigned integers of 64 bits by SplitMix64."""
    keys = keys + np.uint64(0x9E3779B97F4A7C15)
    keys = (keys ^ (keys >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    keys = (keys ^ (keys >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.asarray(keys ^ (keys >> np.uint64(31)))
