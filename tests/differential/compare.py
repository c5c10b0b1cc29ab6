"""Runs a batch of models on nmlcc and on a reference, and judges each model."""

import tempfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import Enum
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from simulators import Nmlcc, Refusal

from model import NAME, OUTPUT, Model, Settings, write

Rows = NDArray[np.float64]
Simulator = Callable[[Path], None]


class Verdict(Enum):
    AGREES = "agrees"
    EXPLAINED = "differs, with a warning"
    ROUNDED = "differs by the rounding of a peer's voltage"
    DIFFERS = "differs"
    NOT_RUN = "refused by nmlcc"
    INVALID = "refused by the reference"


@dataclass(frozen=True)
class Outcome:
    verdict: Verdict
    detail: str = ""

    @property
    def failed(self) -> bool:
        return self.verdict in (Verdict.DIFFERS, Verdict.NOT_RUN)


def difference(found: Rows, expected: Rows, columns: Sequence[str], tolerance: float) -> str | None:
    """Describes the first value that is off by more than a share of its column's range."""
    if found.shape != expected.shape:
        return f"{len(found)} rows, expected {len(expected)}"
    # The references print seven digits, which a nearly constant column could not match to a share of its range.
    scale = np.maximum(np.maximum(np.ptp(expected, axis=0), 0.02 * np.abs(expected).max(axis=0)), 1e-30)
    off = np.nan_to_num(np.abs(found - expected) / scale, nan=np.inf)
    if off.max() <= tolerance:
        return None
    row, column = np.argwhere(off > tolerance)[0]
    values = f"{found[row, column]:.7g}, expected {expected[row, column]:.7g}"
    return f"{columns[column]} at row {row}: {values}; it is off by up to {off[:, column].max():.2g} of its range"


def _together(simulator: Simulator, models: Sequence[Model], settings: Settings) -> dict[str, Rows]:
    """The times and columns of each model."""
    with tempfile.TemporaryDirectory() as scratch:
        write(models, settings, Path(scratch))
        simulator(Path(scratch))
        try:
            table = np.loadtxt(Path(scratch, OUTPUT), ndmin=2)
        except (OSError, ValueError) as error:
            raise Refusal(f"no rows: {error}") from None
    ends = np.cumsum([1] + [len(model.columns) for model in models])
    if table.shape[1] != ends[-1]:
        raise Refusal(f"{table.shape[1]} columns, expected {ends[-1]}")
    return {model.name: table[:, [0, *range(ends[k], ends[k + 1])]] for k, model in enumerate(models)}


def _simulate(simulator: Simulator, models: Sequence[Model], settings: Settings) -> dict[str, Rows | Refusal]:
    """Splits a batch that is refused, until the refusal has its owner."""
    if not models:
        return {}
    try:
        return dict(_together(simulator, models, settings))
    except Refusal as error:
        refusal = error
    if len(models) == 1:
        return {models[0].name: refusal}
    named = NAME.findall(str(refusal))[-1:]
    first = [model for model in models if model.name in named] or models[: len(models) // 2]
    rest = [model for model in models if model not in first]
    results = _simulate(simulator, first, settings) | _simulate(simulator, rest, settings)
    if not any(isinstance(result, Refusal) for result in results.values()):
        results[first[0].name] = Refusal(f"only in one file with {', '.join(model.name for model in rest)}: {refusal}")
    return results


@dataclass(frozen=True)
class Judge:
    nmlcc: Nmlcc
    reference: Simulator
    tolerance: float

    def __call__(self, models: Sequence[Model], settings: Settings) -> list[Outcome]:
        files = [[model for model in models if not model.alone], *([model] for model in models if model.alone)]
        outcomes = {name: outcome for file in files for name, outcome in self._file(file, settings).items()}
        return [outcomes[model.name] for model in models]

    def _file(self, models: Sequence[Model], settings: Settings) -> dict[str, Outcome]:
        outcomes, valid = {}, {}
        for name, rows in _simulate(self.reference, models, settings).items():
            if isinstance(rows, Refusal):
                outcomes[name] = Outcome(Verdict.INVALID, str(rows))
            elif len(rows) < settings.steps or not np.isfinite(rows).all():
                outcomes[name] = Outcome(Verdict.INVALID, "its rows end early or are not finite")
            else:
                valid[name] = rows
        models = [model for model in models if model.name in valid]
        results = _simulate(self.nmlcc.run, models, settings)
        for model in models:
            found = results[model.name]
            if isinstance(found, Refusal):
                outcomes[model.name] = Outcome(Verdict.NOT_RUN, str(found))
            elif detail := difference(found, valid[model.name], ["time", *model.columns], self.tolerance):
                is_rounding = self._is_junction_rounding(model, found, valid[model.name])
                outcomes[model.name] = (
                    Outcome(Verdict.ROUNDED, detail) if is_rounding else self._explain(model, settings, detail)
                )
            else:
                outcomes[model.name] = Outcome(Verdict.AGREES)
        return outcomes

    def _is_junction_rounding(self, model: Model, found: Rows, expected: Rows) -> bool:
        """It shows where the current is next to nothing, and no warning tells of it. All else must agree."""
        if found.shape != expected.shape:
            return False
        columns = ["time", *model.columns]
        is_current = np.array([column.endswith("/iSyn") for column in columns])
        mended = np.where(is_current & (np.abs(found - expected) < model.junction_rounding), expected, found)
        return not difference(mended, expected, columns, self.tolerance)

    def _explain(self, model: Model, settings: Settings, detail: str) -> Outcome:
        with tempfile.TemporaryDirectory() as scratch:
            owners = write([model], settings, Path(scratch))
            for file, line, message in self.nmlcc.accidents(Path(scratch)):
                if owners.get((file, line)) == model.name:
                    return Outcome(Verdict.EXPLAINED, f"{detail}\nW010: {message}")
        return Outcome(Verdict.DIFFERS, detail)
