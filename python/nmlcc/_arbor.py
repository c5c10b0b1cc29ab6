"""Hands a model over to Arbor in this process, as a recipe. Importing this needs Arbor."""

from __future__ import annotations

import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from . import driver  # It checks Arbor before anything imports that.

# isort: split
from arbor import units

from ._errors import plain_error
from ._options import Options
from .driver import command, output


class Recipe(driver.Recipe):
    """An `arbor.recipe` whose gids count through the model's populations.

    A network with connections has one more cell, which never fires.
    """

    @property
    def duration(self) -> units.quantity:
        return self.clock.at(self.clock.steps) * units.ms

    @property
    def dt(self) -> units.quantity:
        """The step that the model's delays and stimuli are fitted to."""
        return self.clock.dt * units.ms

    def address(self, path: str) -> tuple[int, str]:
        """Returns the gid and tag of a recorded quantity's probe, for `simulation.sample`, in Arbor's units."""
        if path not in (traces := _traces(self.model)):
            raise plain_error(f"`{path}` is not recorded. These are: {', '.join(traces)}")
        match traces[path]["terms"]:
            case [[probe, _]]:
                return self.model.probes[probe]["gid"], str(probe)
            case _:
                raise plain_error(f"`{path}` is not the value of one probe")


def read_recipe(folder: Path, options: Options) -> Recipe:
    """Reads what the `nmlcc` program has written for a recipe, and builds its mechanisms."""
    backend = options.get("backend") or "native"
    model, settings = driver.model.read_prepared(folder, backend=backend, threads=options.get("threads"))
    return Recipe(model, settings, driver.simulation.mechanisms(model, settings))


def _traces(model: driver.Model) -> dict[str, driver.model.Record]:
    return {trace["path"]: trace for owner in model.trace_files + model.figures for trace in output.traces_of(owner)}


@contextmanager
def as_error() -> Iterator[None]:
    """Turns a fault of the driver, of Arbor or of the system into an `nmlcc.Error`."""
    try:
        yield
    except (driver.Failure, OSError, RuntimeError) as error:
        if _comes_from_the_caller(error):
            raise
        raise plain_error(command.explained(error).removeprefix("error: ")) from None


def _comes_from_the_caller(error: Exception) -> bool:
    """Says whether the caller's handler of a signal has raised it, such as a `TimeoutError`, which must then pass."""
    if isinstance(error, OSError):
        return error.errno is None
    *_, (innermost, _) = traceback.walk_tb(error.__traceback__)
    return not Path(innermost.f_code.co_filename).is_relative_to(Path(__file__).parent)
