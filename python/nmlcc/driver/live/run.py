"""A simulation that stands between two steps."""

from __future__ import annotations

from collections import defaultdict

import numpy as np

from .. import faults, simulation
from ..clock import NO_END
from ..gathering import Batch, Gatherer
from ..model import Connections, Divergence, Model, Record, Settings, Table
from ..recipe import Recipe
from ..timing import Timing
from .abi import Observer
from .events import Traffic
from .memory import Block, Memory, StateValues
from .snapshot import Misfit, Snapshot
from .states import StateKeeper
from .timeline import Timeline
from .volumes import Volumes

LEAST_STEPS_FOR_CHECKPOINT = 200
"""Before a batch of so many steps, it pays to keep a snapshot, from which the step of a fault can be found."""


class LiveRun:
    """Takes a model forward in pieces. It is read and changed through *targets*, which nmlcc's `targets.rs` describes.

    Arbor cannot change a clamp, or a weight that travels with events. For those, it builds another simulation before
    the next step, and carries the states over.
    """

    def __init__(self, model: Model, settings: Settings, roles: dict[str, Record], timing: Timing) -> None:
        self._model, self._settings, self._timing, self._observer = model, settings, timing, Observer()
        self.now = 0
        """The number of steps that have been taken."""
        self.warnings: list[str] = []
        """The warnings that the caller has not yet taken out."""
        self._has_warned_of: set[str] = set()
        self._is_outdated = False
        """Whether the recipe has changed since Arbor's simulation was built."""
        self._can_be_repeated = True
        """Whether running the recipe from its start gives the same steps."""
        self._checkpoint: Snapshot | None = None
        """The start of the last batch, if that was long and cannot be repeated from the recipe."""
        self._sensed_voltages: np.ndarray | None = None
        """The voltages at the end of the last step, if some have been set since."""
        with timing.of("building"):
            catalogue = simulation.mechanisms(model, settings, self._observer.watch)
        with timing.of("set-up"):
            self._recipe = recipe = Recipe(model, settings, catalogue)
            self.timeline = Timeline(recipe.clock, model.grouping["steps_per_batch"])
            self._volumes, self._traffic = Volumes(recipe), Traffic(recipe)
            self._keeper = StateKeeper(model, recipe.clock, roles)
            self._memory = Memory(recipe, self._volumes, self._observer)
            self._gatherer = Gatherer(self._memory.engine)

    def advance_towards(self, end: int) -> Batch:
        """Takes the steps before `end`, but no more than those of one batch."""
        if self._is_outdated:
            self._rebuild(self.save())
        end = min(end, self.timeline.end_of_batch(self.now))
        needs_checkpoint = not self._can_be_repeated and end - self.now >= LEAST_STEPS_FOR_CHECKPOINT
        self._checkpoint = self.save() if needs_checkpoint else None
        batch = self._take_steps(end)
        warnings = {"spike": self._gatherer.late_spike_warning, "value": self._gatherer.lost_value_warning}
        for subject, warning in warnings.items():
            if warning and subject not in self._has_warned_of:
                self._has_warned_of.add(subject)
                self.warnings.append(warning)
        return batch

    def present_row(self) -> Batch:
        """Returns the row `now`. Arbor samples that within the next step, so this takes the step and goes back."""
        snapshot = self.save()
        if self._is_outdated:
            self._rebuild(snapshot)
        self._end_at(self.now)
        batch = self._take_steps(self.now + 1)
        self._end_at(NO_END)
        self._go_to(snapshot)
        return Batch(batch.first, batch.end, batch.tables, spikes=[])

    def check(self, batch: Batch) -> None:
        """Raises `Divergence` if a voltage is not finite after the batch that has just been taken."""
        if self._settings.outlives_faults or not (suspects := self._lost_cells()):
            return
        if self._can_be_repeated:
            self._can_be_repeated = False
            raise faults.first_fault(self._recipe, suspects, range(batch.first, batch.end + 1))
        sound_until = batch.first
        if self._checkpoint:
            sound_until = self._go_to_first_fault(self._checkpoint)
            suspects = self._lost_cells()
        # A fault spreads over a whole pack at once.
        cells = self._recipe.packing.cells(self._recipe.packing.pack_of(suspects[0]))
        first, last = self._model.describe(cells[0]), self._model.describe(cells[-1])
        culprit = f"the cell {first}" if len(cells) == 1 else f"one of the cells from {first} to {last}"
        times = f"between {sound_until * self._settings.step:.10g} and {self.now * self._settings.step:.10g} ms"
        raise Divergence(f"{culprit} became NaN or infinite {times}", sound_until)

    def _lost_cells(self) -> list[int]:
        """Returns the cells that have a voltage which is not finite."""
        volumes = np.flatnonzero(~np.isfinite(self._memory.voltages()))
        return sorted(set(self._volumes.cells_of(volumes).tolist()))

    def _go_to_first_fault(self, sound: Snapshot) -> int:
        """Takes the steps since a snapshot again, by halves, to the first that loses a voltage, and returns it."""
        lost_by = self.now
        while lost_by - sound.step > 1:
            self._go_to(sound)
            self._take_steps((sound.step + lost_by) // 2)
            if self._lost_cells():
                lost_by = self.now
            else:
                sound = self.save()
        self._go_to(sound)
        self._take_steps(lost_by)
        return sound.step

    def get(self, targets: list[Record]) -> list[float]:
        """Returns the values of some voltages, states and parameters."""
        voltages, values = self._memory.voltages(), []
        for target in targets:
            if target["kind"] == "voltage":
                values.append(voltages[self._volume(target)])
            else:
                block, column = self._memory.slot(target["mechanism"], self._instance(target))
                values.append(block.rows[target["name"]][column])
        return values

    def set(self, targets: list[Record], values: list[float]) -> None:
        """Gives each target its value."""
        self._can_be_repeated = False
        stores: dict[Block, list[tuple[str, int, float]]] = defaultdict(list)
        voltages: dict[int, float] = {}
        for target, value in zip(targets, values, strict=True):
            match target["kind"]:
                case "voltage":
                    voltages[self._volume(target)] = value
                case "density" | "placement":
                    block, column = self._memory.slot(target["mechanism"], self._instance(target))
                    stores[block].append((target["name"], column, value))
                case _:
                    self._is_outdated |= self._change_recipe(target, value)
        for block, changes in stores.items():
            with block.changing():
                for name, column, value in changes:
                    block.rows[name][column] = value
                if any(name in block.mechanism.defaults for name, _, _ in changes):
                    block.work_out_again(self._keeper.constants(block))
        if voltages:
            changed = self._memory.voltages()
            if self._sensed_voltages is None:
                self._sensed_voltages = changed.copy()
            changed[list(voltages)] = list(voltages.values())
            self._memory.set_voltages(changed)

    def save(self) -> Snapshot:
        voltages = self._memory.voltages()
        sensed = voltages if self._sensed_voltages is None else self._sensed_voltages
        tables, synapses = self._keeper.tables(self._memory), self._keeper.synapses
        return Snapshot(self.now, self._recipe.clock.dt, voltages, sensed, tables, synapses, self._traffic.spikes)

    def restore(self, snapshot: Snapshot, key: int | None) -> None:
        """Goes to a snapshot, and keeps the parameters. One that does not fit leaves the simulation as it is.

        A random state that the snapshot lacks gets its first value, mixed with the key if there is one.
        """
        dt, gids = self._recipe.clock.dt, snapshot.spikes["gid"]
        if len(snapshot.voltages) != self._volumes.count or not ((gids >= 0) & (gids < self._model.size)).all():
            raise Misfit("it has other cells")
        if not abs(snapshot.dt / dt - 1) < 1e-6:
            raise Misfit("it has another step")
        if not (0 <= snapshot.step < NO_END and np.isfinite(snapshot.spikes["time"]).all()):
            raise Misfit("it is damaged")
        # Another least delay makes Arbor's step a hair longer or shorter.
        snapshot.spikes["time"] *= dt / snapshot.dt
        states = self._go_to(snapshot)
        self._can_be_repeated = False
        if key is not None:
            for block, (_, is_given) in states.items():
                self._keeper.reseed(block, key, ~is_given)

    def reseed(self, key: int) -> None:
        """Mixes a key into each random state, so that all streams give new numbers."""
        self._can_be_repeated = False
        for block in self._memory.all_blocks():
            self._keeper.reseed(block, key, np.ones(block.states.shape, bool))

    def _end_at(self, row: int) -> None:
        """Makes the recordings of only the end take this row."""
        if any(recording.get("every") == "end" for recording in self._model.trace_files + self._model.figures):
            self._recipe.clock.last_row = row
            self._memory.engine.stop_sampling()
            self._gatherer = Gatherer(self._memory.engine)

    def _take_steps(self, end: int) -> Batch:
        engine, first = self._memory.engine, self.now
        with self._timing.of("simulation"):
            engine.forget_results()
            self.timeline.advance(engine, first, end)
        self.now, self._sensed_voltages = end, None
        spikes = engine.spikes()
        self._traffic.add(spikes, self.timeline.time(end))
        batch = self._gatherer.take(first, end, spikes)
        assert batch, "a live simulation has only one rank"
        return batch

    def _go_to(self, snapshot: Snapshot) -> dict[Block, StateValues]:
        """Goes to a snapshot, and returns the states that it has found there."""
        states, time = self._keeper.find(snapshot, self._memory, self.warnings), self.timeline.time(snapshot.step)
        self.now, self._traffic.spikes, self._sensed_voltages = snapshot.step, snapshot.spikes, snapshot.sensed_voltages
        self._memory.restart_at(time, self._traffic.events(time), snapshot.sensed_voltages, states)
        self._memory.set_voltages(snapshot.voltages)
        return states

    def _rebuild(self, snapshot: Snapshot) -> None:
        """Replaces Arbor's simulation by one of the changed recipe, with the same parameters, at a snapshot."""
        with self._timing.of("set-up"):
            old, new = self._memory, Memory(self._recipe, self._volumes, self._observer)
            for name, blocks in new.blocks.items():
                instances = np.concatenate([block.instances for block in old.blocks[name]])
                parameters, order = np.hstack([block.parameters for block in old.blocks[name]]), instances.argsort()
                for block in blocks:
                    block.parameters[:] = parameters[:, order[instances[order].searchsorted(block.instances)]]
            self._memory, self._gatherer, self._is_outdated = new, Gatherer(new.engine), False
            self._go_to(snapshot)

    def _change_recipe(self, target: Record, value: float) -> bool:
        """Changes a clamp or the weight of some events in what the recipe reads. Returns whether the value is new."""
        model, kind = self._model, target["kind"]
        if kind == "connection_weight":
            return _change_table(model.connections, target["row"], ["weight"], value)
        if kind == "input_weight":
            return _change_table(model.placements, self._instance(target), ["weight"], value)
        fields = ["amplitude", "final_amplitude"] if target["name"] == "amplitude" else [target["name"]]
        if kind == "clamp_in_table":
            return _change_table(model.clamps, target["row"], fields, value)
        clamp = self._settings.clamps[target["row"]]
        is_new = bool(getattr(clamp, fields[0]) != value)
        for field in fields:
            setattr(clamp, field, value)
        return is_new

    def _volume(self, target: Record) -> int:
        return self._volumes.at(target["gid"], target["branch"], target["position"])

    def _instance(self, target: Record) -> int:
        """Returns the number that `Block.instances` has for the density or the placement of a target."""
        if target["kind"] == "density":
            return self._volume(target)
        return int(self._model.placements.starts[target["gid"]] + target["number"])


def _change_table(table: Table | Connections, row: int, columns: list[str], value: float) -> bool:
    """Gives some columns of a row one value, in memory and not in the table's file. Returns whether that is new."""
    if not table.rows.flags.writeable:
        table.rows = table.rows.copy()
    is_new = bool(table.rows[columns[0]][row] != value)
    for column in columns:
        table.rows[column][row] = value
    return is_new
