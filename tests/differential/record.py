"""Usage: record.py [NAME...]. Writes the rows that jLEMS or NEURON gives for each model in tests/references.

It needs Java, and a Python with `pip install pyneuroml 'neuron<9'`.
"""

import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np
import simulators

from model import MAIN

REFERENCES = {"jlems": simulators.jlems, "neuron": simulators.neuron}


def record(model: Path) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        shutil.copyfile(model, Path(scratch, MAIN))
        REFERENCES[model.parent.name](Path(scratch))
        np.savetxt(model.with_suffix(".dat"), np.loadtxt(Path(scratch, "out.dat")), fmt="%.8g", delimiter="\t")


if __name__ == "__main__":
    models = sorted(Path(__file__).parent.parent.glob("references/*/*.xml"))
    chosen = [model for model in models if model.stem in sys.argv[1:] or len(sys.argv) == 1]
    if not chosen:
        sys.exit(f"the models are {', '.join(model.stem for model in models)}")
    for model in chosen:
        record(model)
