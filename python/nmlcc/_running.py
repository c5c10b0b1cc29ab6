"""Runs a model once, many times, or as a sweep."""

from __future__ import annotations

import os
import warnings
import weakref
from collections.abc import Iterable, Mapping
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from tempfile import mkdtemp
from typing import TYPE_CHECKING

from . import _arbor, _results, driver
from ._arbor import Recipe
from ._compiler import Compiler, Error, ModelWarning, Options, Source, Variant, scratch
from ._results import Results

if TYPE_CHECKING:
    from typing_extensions import Unpack

Values = Mapping[str, Iterable[str | float]]
CALLER = 4
"""How many calls lie between a warning and the user's line."""


class Model:
    """A model whose files have been read, for many runs. `load` makes one.

    Its options hold for each run, but for those that the run gives again. The two `set`s both apply.
    """

    def __init__(self, source: Source, options: Options) -> None:
        self._compiler, self._options = Compiler(source), options
        # The model's files stay the same after `os.chdir`.
        if isinstance(electrodes := options.get("electrodes"), str | os.PathLike) and os.path.isfile(electrodes):
            self._options = {**options, "electrodes": Path(electrodes).absolute()}

    def run(self, **options: Unpack[Options]) -> Results:
        """As `nmlcc.run`."""
        return self._run(options)

    def sweep(self, values: Values, **options: Unpack[Options]) -> list[Results]:
        """As `nmlcc.sweep`."""
        return self._sweep(_variants(values), options)

    def close(self) -> None:
        """Ends the process that holds the model. So does a `with` block, or dropping the model."""
        self._compiler.close()

    def __enter__(self) -> Model:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _with(self, options: Options) -> Options:
        return {**self._options, **options, "set": {**(self._options.get("set") or {}), **(options.get("set") or {})}}

    def _run(self, given: Options) -> Results:
        options = self._with(given)
        with scratch() as folder:
            try:
                _warn(self._compiler.prepare(options, folder))
            except (Error, KeyboardInterrupt) as error:
                vars(error)["partial"] = _results.read(folder)[0] if (folder / "results.json").is_file() else None
                raise
            if (folder / "results.json").is_file():
                return _results.read(folder)[0]
            with _arbor.as_error():
                data, settings = _arbor.read_bundle(folder, options)
                while True:
                    try:
                        return _arbor.run(data, settings)
                    except driver.model.Divergence as error:
                        if not (method := settings.restart_with):
                            raise
                        _warn(driver.command.restart_warning(error, method))
                    options["method"] = "mixed" if method == "mixed" else "exact"
                    self._compiler.prepare(options, again := Path(mkdtemp(dir=folder)))
                    data, settings = _arbor.read_bundle(again, options)
                    # With `mixed`, point cells still take Euler's step.
                    if method == "mixed" and (data.kinds == "point").any():
                        settings = replace(settings, restart_with="exact")

    def _sweep(self, variants: list[Variant], options: Options) -> list[Results]:
        with scratch() as folder:
            _warn(self._compiler.prepare(self._with(options), folder, variants))
            return _results.read(folder)


def load(model: Source, **options: Unpack[Options]) -> Model:
    """Reads and checks a model, for many runs or sweeps. Later changes to its files have no effect on it."""
    loaded = Model(model, options)
    loaded._sweep([], {})
    return loaded


def run(model: Source, **options: Unpack[Options]) -> Results:
    """Runs a simulation, as `nmlcc run` does, and writes no file.

    `model` is a path, the text of an `.eqs` file, or a libNeuroML document. The results are what its output files
    list, or else its displays, and what `record`, `record_spikes` and `electrodes` add. Plain NeuroML gives the voltage
    of each population's first cell, and the spikes of every cell.
    """
    with Model(model, options) as loaded:
        return loaded._run({})


def sweep(model: Source, values: Values, **options: Unpack[Options]) -> list[Results]:
    """Runs variants of a model together. `values` has a list for each path, and each place in them is one variant."""
    with Model(model, options) as loaded:
        return loaded._sweep(_variants(values), {})


def recipe(model: Source, **options: Unpack[Options]) -> Recipe:
    """The model as a recipe, with its mechanisms built, for `arbor.simulation`.

    Every cell has a spike detector, unless `record_spikes` names the cells that need one, or is an empty list.
    """
    with ExitStack() as cleanup, _arbor.as_error(), Model(model, options) as loaded:
        if options.get("engine") == "direct":
            raise Error("error: a recipe is for Arbor, and not for the direct engine")
        folder = cleanup.enter_context(scratch())
        more = ["--detectors"] if options.get("record_spikes") is None else []
        _warn(loaded._compiler.prepare({**options, "engine": "arbor"}, folder, more=more), CALLER - 1)
        data, settings = _arbor.read_bundle(folder, options)
        result = Recipe(data, settings, driver.simulation.mechanisms(data, settings))
        # Arbor reads the cells only when it is given the recipe.
        weakref.finalize(result, cleanup.pop_all().close)
    return result


def _variants(values: Values) -> list[Variant]:
    if text := next((path for path, own in values.items() if isinstance(own, str)), None):
        raise TypeError(f"the values of `{text}` must be a list, and not one text")
    columns = [[(path, str(value)) for value in own] for path, own in values.items()]
    if len({len(column) for column in columns}) != 1:
        lengths = ", ".join(f"{path} has {len(column)}" for path, column in zip(values, columns, strict=True))
        raise ValueError(f"a sweep needs lists of one length, and {lengths or 'there is none'}")
    return list(zip(*columns, strict=True))


def _warn(text: str, level: int = CALLER) -> None:
    if text:
        warnings.warn(text, ModelWarning, stacklevel=level)
