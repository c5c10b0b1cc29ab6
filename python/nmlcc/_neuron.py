"""Writes the model that NEURON has in this Python as NeuroML."""

from __future__ import annotations

import json
import os
import sys
from collections.abc import Iterable
from pathlib import Path

from ._compiler import Compiler
from ._errors import plain_error, warn
from ._options import encode_path


def from_neuron(folder: str | os.PathLike[str], *, name: str = "model", without: Iterable[str] = ()) -> Path:
    """Writes all that NEURON has built into a folder, and returns the path of the simulation, `LEMS_<name>.xml`.

    It initializes NEURON's model as `h.run()` would, so `h.v_init`, `h.tstop`, `h.dt` and `h.celsius` count. It may
    also run the model once. `without` names mechanisms to leave out. A `ModelWarning` names whatever else is left out.
    """
    if "neuron" not in sys.modules:
        raise plain_error("NEURON has built nothing in this Python: import neuron, and build the model first")
    if not name.isidentifier() or not name.isascii():
        raise plain_error(f"{name!r} cannot name a model: use letters, digits and _")
    without = [without] if isinstance(without, str) else without
    from .neuron_reader.description import NothingBuiltError, read

    try:
        description = json.dumps({**read({}).description, "without": list(without)}, allow_nan=False)
    except NothingBuiltError:
        raise plain_error("NEURON has no section: build the model first, and keep a reference to it") from None
    except (RuntimeError, ValueError) as error:
        raise plain_error(f"NEURON cannot start the model: {error}") from error
    file = Path(folder).absolute() / f"{name}.json"
    compiler = Compiler(file, [])
    try:
        request = {"file": encode_path(file), "description": description, "folder": encode_path(file.parent)}
        warn(compiler.ask({"import": request}).warnings, 1)
    finally:
        compiler.close()
    return Path(folder) / f"LEMS_{name}.xml"
