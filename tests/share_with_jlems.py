"""Usage: share_with_jlems.py NMLCC [FILE.eqs …]. Runs what `nmlcc lems` writes in jLEMS, and compares the spikes.

It needs pyNeuroML and Java. Each cell must fire as often as in `nmlcc run` of the `.eqs` file, each time within 0.5 %.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

HERE = Path(__file__).resolve().parent
NMLCC = Path(sys.argv[1]).resolve()
DEFAULT_MODELS = [
    HERE / "models/switching.eqs",
    *(HERE / f"../example/{name}.eqs" for name in ("adaptive-exponential", "stdp-pair")),
]


def spikes(*commands: list[str | Path]) -> dict[float, np.ndarray]:
    """Runs the commands in a new folder, and returns the spike times of each cell."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "results").mkdir()
        for command in commands:
            result = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
            assert result.returncode == 0, result.stdout + result.stderr
        (path,) = Path(folder).rglob("*.spikes")
        times, cells = np.loadtxt(path).T
    return {cell: np.sort(times[cells == cell]) for cell in set(cells)}


for model in [Path(name).resolve() for name in sys.argv[2:]] or DEFAULT_MODELS:
    ours = spikes([NMLCC, "run", model])
    theirs = spikes(
        [NMLCC, "lems", model], [Path(sys.executable).with_name("pynml"), f"LEMS_{model.stem}.xml", "-nogui"]
    )
    counts = [{cell: len(times) for cell, times in trains.items()} for trains in (ours, theirs)]
    assert counts[0] == counts[1], f"{model.name}: {counts}"
    error = max(abs(theirs[cell] / ours[cell] - 1).max() for cell in ours)
    print(f"{model.name}: {sum(counts[0].values())} spikes, within {error:.2%}")
    assert error < 0.005
