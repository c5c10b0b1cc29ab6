"""Holds a live simulation to the whole run, on a batch of models. It needs no reference."""

import importlib
import os
import random
import re
import sys
import tempfile
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from compare import MOST_IN_HDF5, ROUNDING, Outcome, Verdict
from juggling import REFUSALS, Fault, Juggler

from model import EQUATIONS, MAIN, NAME, Model, Settings

# Between them, these name every state that a wildcard can reach.
STATES = ["*/**/*", "*/*/**/*", "*/synapses:*:*/**/*"]
PREFIXES = ["*", "*/*/*", "*/synapses:*:*"]
TIMED_CHANGE = re.compile(r"^\s*set\b", re.MULTILINE)
SEGMENT = re.compile(r"<(?:\w+:)?segment\b")
PARAMETER = re.compile(r'<Parameter name="(\w+)"|\bparam (\w+)')
CORE_PARAMETERS = [
    "weight",
    "amplitude",
    "delay",
    "tauDecay",
    "gbase",
    "erev",
    "condDensity",
    "rate",
    "midpoint",
    "thresh",
]
GRADED_PARAMETER = re.compile(r'<(?:\w+:)?variableParameter\b[^>]*\bparameter="(\w+)"')


def load_package(binary: str):
    """Imports the package of this repository, which then finds the binary under test."""
    os.environ["PATH"] = os.pathsep.join([str(Path(binary).parent), os.environ["PATH"]])
    sys.path.insert(0, str(Path(__file__).resolve().parents[2] / "python"))
    return importlib.import_module("nmlcc")


def compare(what: str, found, whole, tolerance: float, start: float = 0.0) -> None:
    """Fails unless some results are those of the whole run from a time in seconds on."""
    for path, values in whole.traces.items():
        kept = whole.time_of(path) >= start
        expected = values[kept]
        if not np.array_equal(found.time_of(path), whole.time_of(path)[kept]):
            raise Fault(f"{what}: {path} has {len(found.traces[path])} rows or other times, expected {len(expected)}")
        scale = max(np.ptp(values), 0.02 * np.abs(values).max())
        for row in np.flatnonzero(~(np.abs(found.traces[path] - expected) <= tolerance * scale))[:1]:
            raise Fault(f"{what}: {path} is {found.traces[path][row]!r} in row {row}, expected {expected[row]!r}")
    for path, times in whole.spikes.items():
        # A spike at the very time of a snapshot may belong to the step before it or to the one after.
        spikes, expected = (train[train > start * (1 + 1e-9)] for train in (found.spikes[path], times))
        if spikes.shape != expected.shape or not np.allclose(spikes, expected, rtol=tolerance, atol=0):
            raise Fault(f"{what}: {path} spikes at {spikes}, expected {expected}")


@dataclass(frozen=True)
class Pauser:
    """Judges models by whether a pause, a look or a saved state changes their results."""

    binary: str
    engine: str

    def __call__(self, models: Sequence[Model], settings: Settings) -> list[Outcome]:
        shared = [model for model in models if not model.alone]
        size = MOST_IN_HDF5 if settings.layout == "HDF5" else max(len(shared), 1)
        files = [shared[first : first + size] for first in range(0, len(shared), size)]
        outcomes = {}
        for file in files + [[model] for model in models if model.alone]:
            outcomes |= self._file(file, settings)
        return [outcomes[model.name] for model in models]

    def _file(self, models: Sequence[Model], settings: Settings) -> dict[str, Outcome]:
        """Judges some models in one file. If that fails, the model that the fault names is taken out, or else half."""
        outcome = self._try(models, settings)
        if outcome.verdict == Verdict.AGREES or len(models) == 1:
            return {model.name: outcome for model in models}
        named = [model for model in models if model.name in NAME.findall(outcome.detail)[-1:]]
        first = named or models[: len(models) // 2]
        outcomes = self._file(first, settings) | self._file([model for model in models if model not in first], settings)
        if outcome.failed and not any(alone.failed for alone in outcomes.values()):
            outcomes[first[0].name] = Outcome(outcome.verdict, f"only in one file with others: {outcome.detail}")
        return outcomes

    def _try(self, models: Sequence[Model], settings: Settings) -> Outcome:
        nmlcc = load_package(self.binary)
        with tempfile.TemporaryDirectory() as scratch, warnings.catch_warnings():
            warnings.simplefilter("ignore", nmlcc.ModelWarning)
            folder = Path(scratch)
            settings.write(models, folder)
            file = folder / (EQUATIONS if (folder / EQUATIONS).exists() else MAIN)
            try:
                whole = nmlcc.run(file, engine=self.engine)
            except nmlcc.Error as error:
                return Outcome(Verdict.INVALID, str(error))
            try:
                self._pause(nmlcc, file, whole, random.Random(f"{settings.seed} {models[0].name}"))
            except Fault as fault:
                return Outcome(Verdict.CHANGES, str(fault))
            except nmlcc.Error as error:
                return Outcome(Verdict.NOT_RUN, str(error))
        return Outcome(Verdict.AGREES)

    def _pause(self, nmlcc, file: Path, whole, dice: random.Random) -> None:
        state = file.with_name("saved.state")
        with nmlcc.load(file, engine=self.engine) as model:
            simulation = model.start()
            steps = round(simulation.duration / simulation.step)
            stops = sorted({0, 1, *dice.sample(range(steps), min(steps, 6))})
            saved_at, looked_at = dice.choice(stops), dice.choice(stops)

            def advance_to(stop: int) -> None:
                if (count := stop - round(simulation.time / simulation.step)) > 0:
                    simulation.advance(count * simulation.step * 1000)

            for stop in stops:
                advance_to(stop)
                simulation.results()
                if stop == saved_at:
                    simulation.snapshot().save(state)
                    start = simulation.time
            advance_to(steps)
            compare("in pieces", simulation.results(), whole, 0.0)

            simulation.restore(state)
            advance_to(steps)
            compare(f"restored to the step {saved_at}", simulation.results(), whole, 0.0, start)

            simulation = model.start()
            advance_to(looked_at)
            paths = set_to_their_values(nmlcc, simulation, file, dice)
            advance_to(steps)
            compare(f"with {paths} set to their values at the step {looked_at}", simulation.results(), whole, ROUNDING)

            juggle(nmlcc, model, simulation, paths, texts_beside(file), dice)

        threads = dice.choice([1, 3])
        # On Arbor, the last bits of a plain run can depend on the threads too. Only then are those kept as they were.
        plain = nmlcc.run(file, engine=self.engine, threads=threads)
        is_alike = all(np.array_equal(plain.traces[path], values) for path, values in whole.traces.items())
        restored = nmlcc.run(file, engine=self.engine, load_state=state, threads=threads if is_alike else None)
        compare(f"in a new process, from the step {saved_at}", restored, whole, 0.0, start)


def named(nmlcc, simulation, pattern: str) -> list[str]:
    """Returns the paths of all that a pattern names, which may be nothing."""
    try:
        return simulation.paths(pattern)
    except nmlcc.Error:
        return []


def texts_beside(file: Path) -> list[str]:
    return [other.read_text() for other in file.parent.rglob("*") if other.suffix in (".xml", ".nml", ".eqs")]


def juggle(nmlcc, model, earlier, parameters: list[str], texts: list[str], dice: random.Random) -> None:
    """Has some parameters and states read and set again and again. An earlier simulation shows what can be read."""

    def can_get(path: str) -> bool:
        try:
            return len(earlier.get(path)) > 0
        except nmlcc.Error:
            return False

    names = sorted({path.rsplit("/", 1)[-1] for pattern in STATES for path in named(nmlcc, earlier, pattern)})
    states = [f"{prefix}/**/{name}" for name in dice.sample(names, min(len(names), 2)) for prefix in PREFIXES]
    states, parameters = list(filter(can_get, states)), list(filter(can_get, parameters))
    # A parameter of one model may have the name of another's state.
    steady = [path for path in parameters if path.rsplit("/", 1)[-1] not in names]
    has_changes, has_segments = (any(map(pattern.search, texts)) for pattern in (TIMED_CHANGE, SEGMENT))
    if states or parameters:
        Juggler(nmlcc, model, states, parameters, dice).run([] if has_changes else steady, has_segments)


def set_to_their_values(nmlcc, simulation, file: Path, dice: random.Random) -> list[str]:
    """Reads all states, and gives a few parameters the values that they have. Returns the paths of those."""

    def exists(path: str) -> bool:
        return bool(named(nmlcc, simulation, path))

    for path in filter(exists, STATES):
        simulation.get(path)
    texts = texts_beside(file)
    names = {"".join(groups) for text in texts for groups in PARAMETER.findall(text)} | set(CORE_PARAMETERS)
    # `get` gives one value for a segment or a cell, and `set` gives that to all of it, which flattens a gradient.
    names -= {name for text in texts for name in GRADED_PARAMETER.findall(text)}
    paths = [f"{prefix}/**/{name}" for name in sorted(names) for prefix in PREFIXES]
    dice.shuffle(paths)
    chosen = []
    for path in filter(exists, paths):
        try:
            simulation.set(path, simulation.get(path))
        except nmlcc.Error as error:
            if error.diagnostics[-1].code not in REFUSALS:
                raise
        chosen.append(path)
        if len(chosen) == 2:
            break
    return chosen
