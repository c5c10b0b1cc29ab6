"""Runs a model once, many times, or as a sweep."""

from __future__ import annotations

import os
import weakref
from collections.abc import Iterable, Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING

from . import _results
from ._compiler import Compiler, Source, current_folder, scratch
from ._errors import Diagnostic, Error, warn
from ._options import Options, encode, encode_path
from ._results import Results
from ._simulation import Simulation

if TYPE_CHECKING:
    from typing_extensions import Unpack

    from ._arbor import Recipe

Values = Mapping[str, Iterable[str | float]]
Variant = Sequence[tuple[str, str]]
"""The path of each parameter that one run of a sweep changes, with its value."""


class Model:
    """A model whose files have been read, for many runs. `load` makes one.

    Its options hold for each run, but for those that the run gives again. The two `set`s both apply.
    """

    def __init__(self, source: Source, options: Options) -> None:
        self._compiler = Compiler(source, options.get("include") or [], options.get("arrays"))
        self._options = options
        # The model's files stay the same after `os.chdir`.
        if isinstance(electrodes := options.get("electrodes"), str | os.PathLike) and os.path.isfile(electrodes):
            self._options = {**options, "electrodes": Path(electrodes).absolute()}

    def run(self, **options: Unpack[Options]) -> Results:
        """As `nmlcc.run`."""
        return self._run(options)

    def sweep(self, values: Values, **options: Unpack[Options]) -> list[Results]:
        """As `nmlcc.sweep`."""
        return self._sweep(_variants(values), options)

    def start(self, **options: Unpack[Options]) -> Simulation:
        """Starts a simulation that the caller takes forward, looks into and changes. It records what `run` would."""
        given = self._with(options)
        if given.get("output") is not None:
            raise TypeError("a live simulation writes no archive, so it takes no `output`")
        dropped = self._compiler.dropped_simulations
        request = {"options": encode(given), "dropped": [dropped.pop() for _ in range(len(dropped))]}
        reply = self._compiler.ask({"start": {**request, "shelf": self._compiler.shelf}}, current_folder(given))
        simulation = Simulation(self._compiler, reply.value)
        warn(reply.warnings, depth=1)
        return simulation

    def close(self) -> None:
        """Ends the process that holds the model. So does a `with` block, or dropping the model."""
        self._compiler.close()

    def __enter__(self) -> Model:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _with(self, options: Options) -> Options:
        """Returns the model's options, with those of one run on top."""
        if options.get("arrays") is not None:
            raise TypeError("a model gets its `arrays` when it is loaded: load it again for others")
        return {**self._options, **options, "set": _joined(self._options.get("set") or {}, options.get("set") or {})}

    def _ask(self, kind: str, options: Options, **fields: object) -> list[Diagnostic]:
        """Sends a request that takes the options of a run, from the current folder. Returns its warnings."""
        return self._compiler.ask({kind: {"options": encode(options), **fields}}, current_folder(options)).warnings

    def _run_into(self, folder: Path, given: Options, variants: list[Variant] | None) -> list[Diagnostic]:
        """Lets the program write the results of a run or a sweep into a folder. Returns the warnings."""
        options = self._with(given)
        archive = encode_path(output) if (output := options.get("output")) is not None else None
        return self._ask("run", options, variants=variants, archive=archive, results=encode_path(folder))

    def _run(self, options: Options) -> Results:
        with scratch() as folder:
            try:
                warnings = self._run_into(folder, options, None)
            except (Error, KeyboardInterrupt) as error:
                vars(error)["partial"] = next(iter(_results.read(folder)), None)
                raise
            warn(warnings, depth=2)
            return _results.read(folder)[0]

    def _sweep(self, variants: list[Variant], options: Options) -> list[Results]:
        with scratch() as folder:
            warn(self._run_into(folder, options, variants), depth=2)
            return _results.read(folder)


def load(model: Source, **options: Unpack[Options]) -> Model:
    """Reads and checks a model, for many runs or sweeps. Later changes to its files have no effect on it."""
    loaded = Model(model, options)
    warn(loaded._ask("check", loaded._options), depth=1)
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
    """Returns the model as a recipe, with its mechanisms built, for `arbor.simulation`.

    Every cell has a spike detector, unless `record_spikes` names the cells that need one, or is an empty list.
    """
    from ._arbor import as_error, read_recipe

    with ExitStack() as cleanup, as_error(), Model(model, options) as loaded:
        folder = cleanup.enter_context(scratch())
        detectors = "on_every_cell" if options.get("record_spikes") is None else "where_needed"
        warn(loaded._ask("recipe", options, detectors=detectors, bundle=encode_path(folder)), depth=1)
        result = read_recipe(folder, options)
        # Arbor reads the cells only when it is given the recipe.
        weakref.finalize(result, cleanup.pop_all().close)
    return result


def _joined(earlier: Mapping[str, str | float], later: Mapping[str, str | float]) -> dict[str, str | float]:
    """Returns changes that do what some do after others. Their order counts, since paths may overlap."""
    joined = dict(earlier)
    for path, value in later.items():
        if path.endswith("*") or str(value).lstrip().startswith("*"):
            # A factor multiplies what is there, so it must not take the key of an earlier change.
            while path in joined:
                path = f" {path}"
        joined.pop(path, None)
        joined[path] = value
    return joined


def _variants(values: Values) -> list[Variant]:
    """Turns a list of values for each path into a variant for each place in those lists."""
    if text := next((path for path, column in values.items() if isinstance(column, str)), None):
        raise TypeError(f"the values of `{text}` must be a list, and not one text")
    columns = [[(path, str(value)) for value in column] for path, column in values.items()]
    if len({len(column) for column in columns}) != 1:
        lengths = ", ".join(f"{path} has {len(column)}" for path, column in zip(values, columns, strict=True))
        raise ValueError(f"a sweep needs lists of one length, and {lengths or 'there is none'}")
    return list(zip(*columns, strict=True))
