"""Finds the voltages, states and parameters of a model in the memory of Arbor's simulation."""

from __future__ import annotations

import ctypes
import threading
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..engine import Engine
from ..model import Failure, Record
from ..recipe import Recipe
from . import abi
from .volumes import NO_VOLUME, Volumes

UNKNOWN_ORDER = "this Arbor orders the instances of a mechanism in an unknown way; please report this"


@dataclass
class Group:
    """One of Arbor's groups of cable cells."""

    packs: list[int]
    volumes: np.ndarray
    """The number of each of its control volumes, in Arbor's order."""
    voltages: np.ndarray


class _Concentration(NamedTuple):
    """A concentration that a mechanism writes. Arbor adds each instance's state to it, times the instance's share."""

    values: np.ndarray
    indices: np.ndarray
    state: np.ndarray


class Block:
    """The instances of one mechanism in one group. Its matrices have a row for each variable, and a column for each."""

    def __init__(self, mechanism: abi.Mechanism, arrays: abi.Arrays, group: Group) -> None:
        self.mechanism, self.arrays, self.group = mechanism, arrays, group
        self.states = abi.matrix(arrays.state_vars, len(mechanism.states), arrays.width)
        self.parameters = abi.matrix(arrays.parameters, len(mechanism.defaults), arrays.width)
        self.volumes: np.ndarray = group.volumes[abi.view(arrays.node_index, arrays.width, ctypes.c_int)]
        self.instances = self.volumes
        """Which instance each column is: its volume for a density, and else its row in the table of placements."""
        self.rows = dict(zip([*mechanism.states, *mechanism.defaults], [*self.states, *self.parameters], strict=True))
        """The row of each state and parameter, by its name."""

    def work_out_again(self, constants: list[str]) -> None:
        """Gives the states that only keep a formula of the parameters their values for the present parameters."""
        if constants:
            others = [row for row, name in enumerate(self.mechanism.states) if name not in constants]
            kept = self.states[others]
            self.mechanism.initialize(self.arrays)
            self.states[others] = kept

    @contextmanager
    def changing(self) -> Iterator[None]:
        """Lets its block change the states, and then passes that on to the concentrations which they give."""
        concentrations = list(self._concentrations())
        before = [(written.values[written.indices], written.state.copy()) for written in concentrations]
        yield
        shares = abi.view(self.arrays.weight, self.arrays.width)
        for written, (total, state) in zip(concentrations, before, strict=True):
            changed = total - shares * state + shares * written.state
            written.values[written.indices] = np.where(written.state == state, total, changed)

    def _concentrations(self) -> Iterator[_Concentration]:
        for number, ion in enumerate(self.mechanism.ions):
            arrays = self.arrays.ion_states[number]
            for is_written, address, side in (
                (ion.writes_inner, arrays.inner, "i"),
                (ion.writes_outer, arrays.outer, "o"),
            ):
                if is_written:
                    indices = abi.view(arrays.index, self.arrays.width, ctypes.c_int)
                    yield _Concentration(
                        abi.view(address, indices.max() + 1), indices, self.rows[ion.name.decode() + side]
                    )


class Slot(NamedTuple):
    """Where an instance of a mechanism is."""

    block: Block
    column: int


class Memory:
    """A new simulation of a recipe, with views of its arrays."""

    def __init__(self, recipe: Recipe, volumes: Volumes, observer: abi.Observer) -> None:
        self._recipe, self._volumes, self._observer = recipe, volumes, observer
        started: dict[int, tuple[abi.Mechanism, abi.Arrays, int]] = {}

        def note(mechanism: abi.Mechanism, arrays: abi.Arrays) -> None:
            started[ctypes.addressof(arrays)] = mechanism, arrays, recipe.pack_of_thread[threading.get_ident()]

        observer.listener = note
        try:
            self.engine = Engine(recipe)
        finally:
            observer.listener = None
        packs_of_group = {pack: packs for packs in self.engine.groups for pack in packs}
        groups: dict[int, Group] = {}
        self.blocks: dict[str, list[Block]] = defaultdict(list)
        """The blocks of each mechanism, by its name."""
        for mechanism, arrays, pack in started.values():
            if arrays.vec_v not in groups:
                numbers = np.concatenate([volumes.of_pack(member) for member in packs_of_group[pack]])
                groups[arrays.vec_v] = Group(packs_of_group[pack], numbers, abi.view(arrays.vec_v, len(numbers)))
            self.blocks[mechanism.name].append(Block(mechanism, arrays, groups[arrays.vec_v]))
        self._groups = list(groups.values())
        if sum(np.count_nonzero(group.volumes != NO_VOLUME) for group in self._groups) != volumes.count:
            raise Failure("Arbor has started no mechanism in some group of cells; please report this")
        for group in self._groups:
            self._identify_placements(group)
        self._slots: dict[str, dict[int, Slot]] = {}

    def all_blocks(self) -> Iterator[Block]:
        for blocks in self.blocks.values():
            yield from blocks

    def slot(self, mechanism: str, instance: int) -> Slot:
        """Finds an instance of a mechanism, by the number that `Block.instances` has for it."""
        if mechanism not in self._slots:
            self._slots[mechanism] = {
                number: Slot(block, column)
                for block in self.blocks.get(mechanism, [])
                for column, number in enumerate(block.instances.tolist())
            }
        return self._slots[mechanism][instance]

    def voltages(self) -> np.ndarray:
        """Returns a copy of all voltages, by the numbers of their volumes."""
        # The one entry more takes those of `NO_VOLUME`.
        voltages = np.empty(self._volumes.count + 1)
        for group in self._groups:
            voltages[group.volumes] = group.voltages
        return voltages[:-1]

    def set_voltages(self, voltages: np.ndarray) -> None:
        for group in self._groups:
            _set_voltages(group, voltages)

    def restart_at(
        self, time: float, events: dict[int, list[Record]], voltages: np.ndarray, states: dict[Block, StateValues]
    ) -> None:
        """Starts the simulation again at a time, with these events on their way, and these voltages and states.

        The values go in while Arbor initializes the mechanisms, so it works out the concentrations and the detectors.
        """
        blocks = {ctypes.addressof(block.arrays): block for block in self.all_blocks()}

        def overwrite(_: abi.Mechanism, arrays: abi.Arrays) -> None:
            block = blocks[ctypes.addressof(arrays)]
            _set_voltages(block.group, voltages)
            np.copyto(block.states, states[block].values, where=states[block].is_given)

        self._observer.listener = overwrite
        try:
            self.engine.restart_at(time, events)
        finally:
            self._observer.listener = None

    def _identify_placements(self, group: Group) -> None:
        """Finds out which placement each instance of a synapse, an input or a junction is.

        Arbor sorts them by volume, and then by their parameters or their peers. Those that are equal keep their order.
        """
        model, volumes = self._recipe.model, self._volumes
        placed: dict[str, list[tuple[int, int, int, dict[str, float]]]] = defaultdict(list)
        for pack in group.packs:
            gids, starts = self._recipe.packing.cells(pack), model.placements.starts
            if starts[gids.start] == starts[gids.stop]:
                continue
            peers = {
                starts[gid] + index: starts[peer] + peer_index
                for gid, index, peer, peer_index in model.junctions.on(gids).tolist()
            }
            for row, placement in enumerate(self._recipe.placements_on(gids), starts[gids.start]):
                # Arbor makes no instance for an end of a junction that has no peer.
                if placement.kind == "synapse" or row in peers:
                    volume = volumes.at(*model.placements.rows[row].tolist()[:3])
                    peer = volumes.at(*model.placements.rows[peers[row]].tolist()[:3]) if row in peers else NO_VOLUME
                    placed[placement.mechanism].append((row, volume, peer, placement.values))
        for name, placements in placed.items():
            (block,) = (block for block in self.blocks[name] if block.group is group)
            defaults = block.mechanism.defaults
            expected = np.array(
                [[volume, peer, *(defaults | values).values()] for _, volume, peer, values in placements]
            )
            peer_volumes = np.full(block.arrays.width, NO_VOLUME)
            if block.mechanism.kind == abi.JUNCTION:
                peer_volumes = group.volumes[abi.view(block.arrays.peer_index, block.arrays.width, ctypes.c_int)]
            actual = np.column_stack([block.volumes, peer_volumes, block.parameters.T])
            expected_order, actual_order = np.lexsort(expected.T), np.lexsort(actual.T)
            if not np.array_equal(expected[expected_order], actual[actual_order], equal_nan=True):
                raise Failure(UNKNOWN_ORDER)
            block.instances = np.empty(len(placements), np.int64)
            block.instances[actual_order] = np.array([row for row, *_ in placements])[expected_order]


class StateValues(NamedTuple):
    """New values for the states of a block. One that is not given gets its initial value."""

    values: np.ndarray
    is_given: np.ndarray


def _set_voltages(group: Group, voltages: np.ndarray) -> None:
    np.copyto(group.voltages, voltages[group.volumes], where=group.volumes != NO_VOLUME)
