"""Reads and sets arrays in a live simulation again and again, between steps, restores and new plans.

A simulation remembers where the variables of a path are. What it gives must agree with what was set, with paths that it
has not seen before, and with a new simulation that goes on from its state.
"""

import random
from collections.abc import Sequence

import numpy as np

ROUNDS = 6
MOST_STEPS = 12
# An engine may decline, and a weight may have no effect.
REFUSALS = ("E040", "E016")


class Fault(Exception):
    """A live simulation has given other results than it must."""


def expect(what: str, found, expected, tolerance: float = 0.0) -> None:
    if np.shape(found) != np.shape(expected) or not np.allclose(found, expected, tolerance, 0, equal_nan=True):
        raise Fault(f"{what} gives {found!r}, expected {expected!r}")


class Juggler:
    """It works on some paths of states and of parameters, in a new simulation of a model."""

    def __init__(self, nmlcc, model, states: Sequence[str], parameters: Sequence[str], dice: random.Random) -> None:
        self.nmlcc, self.model, self.dice = nmlcc, model, dice
        self.states, self.parameters = states, parameters
        self.simulation = model.start()
        self.known = {path: self.simulation.get(path) for path in parameters}
        """The values that the parameters must have."""

    def run(self, steady: Sequence[str], has_segments: bool) -> None:
        """`steady` are the paths that no step changes. Segments may share a value, so a set one may not return."""
        simulation, dice = self.simulation, self.dice
        saved = [(simulation.snapshot(), self.known, {})]
        for _ in range(ROUNDS):
            path = dice.choice([*self.states, *self.parameters])
            self._change(path, has_segments)
            self._advance(simulation, dice.randrange(MOST_STEPS))
            self._look_at_one(path)
            self._check("after some steps", {path: self.known[path] for path in steady})
            self._note_parameters()
            if dice.random() < 0.5:
                states = {path: simulation.get(path) for path in self.states}
                saved.append((simulation.snapshot(), self.known, states))
            if dice.random() < 0.4:
                snapshot, self.known, states = dice.choice(saved)
                simulation.restore(snapshot)
                self._check("after a restore", self.known)
                self._check("after a restore", states)
        self._compare_with_a_new_simulation()

    def _advance(self, simulation, steps: int) -> None:
        simulation.advance(steps * simulation.step * 1000)

    def _nearby(self, values):
        """Returns values that are up to 1 % smaller, each by a share of its own or all by the same."""
        count = self.dice.choice([1, len(values)])
        return values * np.array([self.dice.uniform(0.99, 1) for _ in range(count)])

    def _set(self, simulation, path: str, values) -> bool:
        """Returns whether the simulation takes some values."""
        try:
            simulation.set(path, values)
        except self.nmlcc.Error as error:
            if error.diagnostics[-1].code not in REFUSALS:
                raise
            return False
        return True

    def _change(self, path: str, has_segments: bool) -> None:
        """Sets all that a path names, or one of those by a path of its own."""
        simulation, paths = self.simulation, self.simulation.paths(path)
        expected = simulation.get(path)
        index = self.dice.randrange(len(paths))
        target, chosen = self.dice.choice([(path, slice(None))] * 2 + [(paths[index], slice(index, index + 1))])
        values = self._nearby(expected[chosen])
        if self._set(simulation, target, values):
            expected[chosen] = values
        if not has_segments:
            expect(f"`{path}`, after a change of `{target}`,", simulation.get(path), expected, 1e-9)
        # Two paths may name the same parameter.
        self._note_parameters()

    def _note_parameters(self) -> None:
        self.known = {path: self.simulation.get(path) for path in self.parameters}

    def _look_at_one(self, path: str) -> None:
        values, paths = self.simulation.get(path), self.simulation.paths(path)
        index = self.dice.randrange(len(paths))
        expect(f"`{paths[index]}`, as a part of `{path}`,", values[[index]], self.simulation.get(paths[index]))

    def _check(self, when: str, expected, tolerance: float = 0.0) -> None:
        for path, values in expected.items():
            expect(f"`{path}`, {when},", self.simulation.get(path), values, tolerance)

    def _compare_with_a_new_simulation(self) -> None:
        """Both make the same changes from one state, but only the old one knows the paths."""
        paths = [*self.states, *self.parameters]
        changes = [(path, self._nearby(self.simulation.get(path))) for path in paths]
        with self.model.start(load_state=self.simulation.snapshot()) as new:
            for simulation in (self.simulation, new):
                for path, values in changes:
                    self._set(simulation, path, values)
                self._advance(simulation, MOST_STEPS)
            self._check("beside a new simulation", {path: new.get(path) for path in paths}, 1e-9)
            old_traces = self.simulation.results().traces
            for path, values in new.results().traces.items():
                expect(f"the end of `{path}`, beside a new simulation,", old_traces[path][-1:], values[-1:], 1e-9)
