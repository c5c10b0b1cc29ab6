"""The command line of a bundle's scripts."""

from __future__ import annotations

import argparse
import dataclasses
import math
import os
import signal
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from .cluster import Cluster
from .model import Divergence, Failure, Model, Settings
from .recipe import Recipe
from .simulation import run


def main(bundle: Path, name: str, settings: Settings, recipe_type: type[Recipe] = Recipe) -> None:
    """Runs the simulation `name` of a bundle, with the settings of its script and the options of the command line."""
    parser = argparse.ArgumentParser(
        description=f"Runs {name} on Arbor. Each option overrides a setting in the script."
    )
    parser.add_argument("--duration", type=float, metavar="MS")
    parser.add_argument("--step", type=float, metavar="MS")
    parser.add_argument("--seed", type=int)
    parser.add_argument("--scale", type=_factor, action="append", metavar="CHANNEL=FACTOR", help="0 blocks a channel")
    parser.add_argument("--threads", type=int)
    parser.add_argument("--backend", choices=["native", "nmodl"])
    parser.add_argument("--plot", action=argparse.BooleanOptionalAction)
    parser.add_argument("--plot-format", choices=["png", "svg"])
    parser.add_argument("--gpu", action="store_true", default=None, help="run on a GPU, with the NMODL backend")
    parser.add_argument("--output", type=Path, metavar="FOLDER", help="where results go (default: the current folder)")
    parser.add_argument(
        "--cache", type=Path, metavar="FOLDER", help="for built mechanisms (default: build/ in the bundle)"
    )
    parser.add_argument("--progress", action="store_true", help="print a line `progress FRACTION` now and then")
    parser.add_argument("--pack", action=argparse.BooleanOptionalAction, help="let small cells share a cell of Arbor")
    parser.add_argument("--timing", action="store_true", default=None, help="print how long each phase took")
    parser.add_argument("--write-anywhere", action="store_true", default=None, help="follow links out of the folder")
    options = vars(parser.parse_args())
    shows_progress = options.pop("progress")
    options["scale"] = settings.scale | dict(options["scale"] or [])
    if options["gpu"]:
        options["backend"] = options["backend"] or "nmodl"
    settings = dataclasses.replace(settings, **{key: value for key, value in options.items() if value is not None})

    def on_progress(fraction: float) -> None:
        if shows_progress:
            # If whoever listens was killed, this fails, and the run ends with it.
            print(f"progress {fraction:.4f}", flush=True)

    with reporting_faults():
        Cluster.current = Cluster.join()
        for path in run(Model(bundle, name), settings, recipe_type, on_progress):
            print(f"wrote {path}")


def _factor(text: str) -> tuple[str, float]:
    """Reads the argument of `--scale`, which is a channel and its factor."""
    name, _, number = text.partition("=")
    with suppress(ValueError):
        if math.isfinite(factor := float(number)):
            return name, factor
    raise argparse.ArgumentTypeError("expected a channel and a number, such as Na=0.5")


@contextmanager
def reporting_faults() -> Iterator[None]:
    """Turns whatever stops a run into a message and an exit status."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    except KeyboardInterrupt:
        Cluster.current.exit(128 + signal.SIGINT)
    except BrokenPipeError:
        os._exit(1)
    except (Failure, OSError, RuntimeError) as error:
        print(explained(error), file=sys.stderr)
        Cluster.current.exit(1)
    except Exception:
        traceback.print_exc()
        Cluster.current.exit(1)


def explained(error: Exception) -> str:
    """Returns the line that tells the user of an error. A `RuntimeError` is one of Arbor's."""
    if isinstance(error, Divergence):
        return (
            f"error: {error}. A smaller step or another method may help; else look for a division by zero, "
            "or a state that grows without bound"
        )
    return f"error: Arbor stopped: {error}" if isinstance(error, RuntimeError) else f"error: {error}"
