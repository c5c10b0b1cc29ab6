"""Runs a batch of models on nmlcc and on a reference, and judges each model."""

import tempfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import Enum
from pathlib import Path

import numpy as np
from simulators import Nmlcc, Refusal

from model import NAME, Model, Settings, Table

Simulator = Callable[[Path], None]
# A route runs some models in a folder, and returns the folder that has their results.
Route = Callable[[Sequence[Model], Path], Path]

FLAGS = {"--every": ["--every=0.3ms"], "threads": ["--threads=3"]}
# None of these may change a result.
CHANGES = ["recording more", "recording less", "--set", "a sweep", "splitting a run", "the order of statements", *FLAGS]
# The tolerance for those changes, since they may change the order of a sum, or where a product is rounded.
ROUNDING = 1e-7
# An HDF5 file keeps all definitions in one attribute, of at most 64 KiB.
MOST_IN_HDF5 = 5


class Verdict(Enum):
    AGREES = "agrees"
    EXPLAINED = "differs, with a warning"
    ROUNDED = "differs by the rounding of a peer's voltage"
    LATE = "differs in the first step of a synapse with no delay"
    DIFFERS = "differs"
    CHANGES = "changes with how it is run"
    NOT_RUN = "refused by nmlcc"
    INVALID = "refused by the reference"


@dataclass(frozen=True)
class Outcome:
    verdict: Verdict
    detail: str = ""

    @property
    def failed(self) -> bool:
        return self.verdict in (Verdict.DIFFERS, Verdict.CHANGES, Verdict.NOT_RUN)


def difference(found: Table, expected: Table, tolerance: float, may_lack: bool = False) -> str | None:
    """Describes the first value that is off by more than a share of its column's range, or else returns None.

    With `may_lack`, `found` may have fewer columns and rows than `expected`.
    """
    if not found or not (set(found) <= set(expected) if may_lack else set(found) == set(expected)):
        return f"the columns are {list(found)}, expected {list(expected)}"
    faults = []
    for name, values in found.items():
        if not may_lack and set(values) != set(expected[name]):
            faults.append((np.inf, f"{name} has {len(values)} rows, expected {len(expected[name])}"))
        rows = sorted(set(values) & set(expected[name]))
        if not rows:
            continue
        a, b = (np.array([column[row] for row in rows]) for column in (values, expected[name]))
        whole = np.array(list(expected[name].values()))
        # The references print seven digits, which a nearly constant column could not match to a share of its range.
        scale = max(np.ptp(whole), 0.02 * np.abs(whole).max(), 1e-30)
        off = np.nan_to_num(np.abs(a - b) / scale, nan=np.inf)
        for k in np.flatnonzero(off > tolerance)[:1]:
            detail = f"{a[k]:.7g}, expected {b[k]:.7g}; it is off by up to {off.max():.2g} of its range"
            faults.append((np.inf if "the " in name else rows[k], f"{name} at row {rows[k]}: {detail}"))
    return min(faults)[1] if faults else None


def _plainly(simulator: Simulator) -> Route:
    """Returns the route that runs a simulator on the files as they are."""

    def route(_: Sequence[Model], folder: Path) -> Path:
        simulator(folder)
        return folder

    return route


def _together(route: Route, models: Sequence[Model], settings: Settings) -> dict[str, Table]:
    """Runs the models from one file, and returns the table of each by its name."""
    with tempfile.TemporaryDirectory() as scratch:
        settings.write(models, Path(scratch))
        results = route(models, Path(scratch))
        try:
            return settings.read(models, Path(scratch), results)
        except (OSError, ValueError) as error:
            raise Refusal(f"no rows: {error}") from None


def _simulate(route: Route, models: Sequence[Model], settings: Settings) -> dict[str, Table | Refusal]:
    """Runs the models, and splits a batch that is refused until the refusal is traced to one model."""
    if not models:
        return {}
    try:
        return dict(_together(route, models, settings))
    except Refusal as error:
        refusal = error
    if len(models) == 1:
        return {models[0].name: refusal}
    named = NAME.findall(str(refusal))[-1:]
    first = [model for model in models if model.name in named] or models[: len(models) // 2]
    rest = [model for model in models if model not in first]
    results = _simulate(route, first, settings) | _simulate(route, rest, settings)
    if not any(isinstance(result, Refusal) for result in results.values()):
        results[first[0].name] = Refusal(f"only in one file with {', '.join(model.name for model in rest)}: {refusal}")
    return results


@dataclass(frozen=True)
class Judge:
    """Compares nmlcc with a reference. Calling it with some models returns the outcome of each."""

    nmlcc: Nmlcc
    reference: Simulator
    tolerance: float
    # Whether it also runs each model with the changes that must not matter.
    looks: bool = False

    def __call__(self, models: Sequence[Model], settings: Settings) -> list[Outcome]:
        shared = [model for model in models if not model.alone]
        size = MOST_IN_HDF5 if settings.layout == "HDF5" else max(len(shared), 1)
        files = [shared[first : first + size] for first in range(0, len(shared), size)]
        files += [[model] for model in models if model.alone]
        outcomes = {name: outcome for file in files for name, outcome in self._file(file, settings).items()}
        return [outcomes[model.name] for model in models]

    def _file(self, models: Sequence[Model], settings: Settings) -> dict[str, Outcome]:
        """Returns the outcome of each of some models that share a file."""
        outcomes = {}
        expected = _simulate(_plainly(self.reference), models, settings) if settings.has_reference else {}
        for name, table in expected.items():
            if isinstance(table, Refusal):
                outcomes[name] = Outcome(Verdict.INVALID, str(table))
            elif not _is_whole(table, settings):
                outcomes[name] = Outcome(Verdict.INVALID, "its rows end early or are not finite")
        models = [model for model in models if model.name not in outcomes]
        found = _simulate(_plainly(self.nmlcc.run), models, settings)
        for model in models:
            outcomes[model.name] = self._compare(model, settings, found[model.name], expected.get(model.name))
        sound = [model for model in models if self.looks and not outcomes[model.name].failed]
        changed = self._changed(sound, settings, CHANGES, found if sound == models else None) if sound else {}
        for name, detail in changed.items():
            model = [model for model in sound if model.name == name]
            alone = ((change, self._changed(model, settings, [change], None)) for change in CHANGES)
            change, faults = next((pair for pair in alone if pair[1]), ("several changes", {name: detail}))
            outcomes[name] = Outcome(Verdict.CHANGES, f"with {change}: {faults[name]}")
        return outcomes

    def _compare(self, model: Model, settings: Settings, found: Table | Refusal, expected: Table | None) -> Outcome:
        if isinstance(found, Refusal):
            return Outcome(Verdict.NOT_RUN, str(found))
        if expected is None or not (detail := difference(found, expected, self.tolerance)):
            return Outcome(Verdict.AGREES)
        if self._is_junction_rounding(model, found, expected):
            return Outcome(Verdict.ROUNDED, detail)
        if self._is_late_recording(model, found, expected):
            return Outcome(Verdict.LATE, detail)
        return self._explain(model, settings, detail)

    def _changed(
        self, models: Sequence[Model], settings: Settings, changes: Sequence[str], before: dict[str, Table] | None
    ) -> dict[str, str]:
        """Describes how the results of each model differ after some changes, and leaves out those that stay the same.

        `before` has their results from a file of just these models, since random connections depend on the others.
        """

        def route(models: Sequence[Model], folder: Path) -> Path:
            flags = settings.change(models, folder, changes)
            self.nmlcc.run(folder, *flags, *(flag for change in changes for flag in FLAGS.get(change, [])))
            return folder / "sweep/1" if any(flag.startswith("--sweep") for flag in flags) else folder

        try:
            after = _together(route, models, settings)
            before = before or _together(_plainly(self.nmlcc.run), models, settings)
        except Refusal as refusal:
            if len(models) == 1:
                return {models[0].name: str(refusal)}
            halves = models[: len(models) // 2], models[len(models) // 2 :]
            faults = {k: v for half in halves for k, v in self._changed(half, settings, changes, None).items()}
            return faults or {models[0].name: f"only in one file with others: {refusal}"}
        faults = {name: difference(table, before[name], ROUNDING, may_lack=True) for name, table in after.items()}
        return {name: fault for name, fault in faults.items() if fault}

    def _is_junction_rounding(self, model: Model, found: Table, expected: Table) -> bool:
        """Returns whether the tables differ only in a junction's current, and only by the rounding of a peer's voltage.

        That shows where the current is next to nothing, and no warning tells of it.
        """
        mended = dict(found)
        for name in (name for name in found if name.endswith("/iSyn")):
            near = {
                k: v for k, v in expected[name].items() if abs(found[name].get(k, np.inf) - v) < model.junction_rounding
            }
            mended[name] = found[name] | near
        return not difference(mended, expected, self.tolerance)

    def _is_late_recording(self, model: Model, found: Table, expected: Table) -> bool:
        """Returns whether the tables differ only in single rows, where the reference has jumped and nmlcc not yet."""
        mended = dict(found)
        for name in set(model.late_columns) & set(found):
            ours, theirs = found[name], expected[name]
            rows = [row for row in ours if row - 1 in ours and row in theirs and row - 1 in theirs]
            jumps = [row for row in rows if theirs[row] > theirs[row - 1] and ours[row] <= ours[row - 1]]
            mended[name] = ours | {row: theirs[row] for row in jumps if row - 1 not in jumps}
        return not difference(mended, expected, self.tolerance)

    def _explain(self, model: Model, settings: Settings, detail: str) -> Outcome:
        """Judges a model that differs. The difference is explained if nmlcc warns of that model with W010."""
        with tempfile.TemporaryDirectory() as scratch:
            owners = settings.write([model], Path(scratch))
            for file, line, message in self.nmlcc.accidents(Path(scratch)) if owners else []:
                if owners.get((file, line)) == model.name or file.endswith(".h5"):
                    return Outcome(Verdict.EXPLAINED, f"{detail}\nW010: {message}")
        return Outcome(Verdict.DIFFERS, detail)


def _is_whole(table: Table, settings: Settings) -> bool:
    """Returns whether a reference's table is finite, and reaches the end of the run."""
    is_finite = all(np.isfinite(list(column.values())).all() for column in table.values())
    return is_finite and max(map(len, table.values()), default=0) >= settings.steps
