"""Usage: run_imports_in_jneuroml.py NMLCC. Has jNeuroML validate and run cells that are imported with core types.

This Python must have NEURON and pyNeuroML. The reference is NEURON with the original `.mod` files. jNeuroML's export
moves each gate by forward Euler, and NEURON by its exact step, so the two differ in proportion to the step. Whatever
the import has changed would remain as the step shrinks.
"""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

NMLCC = Path(sys.argv[1]).resolve()
MODEL = Path(__file__).resolve().parent / "models/core_types"
TOOLS = Path(sys.executable).parent
# The coarse and the fine step, as their number in a ms.
STEPS = [250, 1000]
# The fine step leaves a quarter of the difference. A fault of an eighth of the coarse difference would leave a third.
LEAST_GAIN = 3
# Both scripts take the number of steps in a ms, and write the time and each soma's voltage in V.
REFERENCE = """
import sys, numpy
from cell import h, quiet, firing
h.steps_per_ms = int(sys.argv[1])
h.dt = 1 / h.steps_per_ms
vectors = [h.Vector().record(it) for it in (h._ref_t, quiet.soma(0.5)._ref_v, firing.soma(0.5)._ref_v)]
h.run()
numpy.savetxt("cell.v.dat", 1e-3 * numpy.array(vectors).T)
"""
EXPORTED = """
import sys
from LEMS_cell_nrn import NeuronSimulation
NeuronSimulation(tstop=80, dt=1 / int(sys.argv[1])).run()
"""


def call(*command: object, folder: Path) -> str:
    """Runs a command that must succeed, and returns what it has printed."""
    variables = {**os.environ, "PATH": os.pathsep.join([str(TOOLS), os.environ["PATH"]])}
    result = subprocess.run(list(map(str, command)), cwd=folder, env=variables, capture_output=True, text=True)
    assert result.returncode == 0, f"{command} gave {result.returncode}\n{result.stdout}{result.stderr}"
    return result.stdout + result.stderr


def take_voltages(folder: Path, steps: int) -> np.ndarray:
    """Returns the voltages in mV from the output file, which it removes.

    An input may start a step apart, so they are those midway between whole milliseconds.
    """
    output = folder / "cell.v.dat"
    voltages: np.ndarray = 1e3 * np.loadtxt(output)[steps // 2 :: steps, 1:]
    output.unlink()
    return voltages


def main(scratch: Path) -> None:
    original, imported = scratch / "original", scratch / "imported"
    shutil.copytree(MODEL, original)
    call(NMLCC, "import", "cell.py", "--python", sys.executable, "--dir", imported, folder=original)
    # A gate that starts away from its steady state gets a core type only if its file is imported alone.
    displaced = original / "bound.mod"
    displaced.write_text(re.sub("INITIAL.*", "INITIAL { z = 0.8 }", displaced.read_text()))
    call(NMLCC, "import", displaced, "--dir", imported, folder=original)
    verdict = call("jnml", "-validate", *sorted(imported.glob("*.nml")), folder=imported)
    assert "All valid" in verdict, verdict
    call("jnml", "LEMS_cell.xml", "-neuron", "-nogui", folder=imported)
    for folder in [original, imported]:
        call("nrnivmodl", folder=folder)

    differences: dict[str, list[np.ndarray]] = {"nmlcc": [], "jNeuroML": []}
    for steps in STEPS:
        call(sys.executable, "-c", REFERENCE, steps, folder=original)
        reference = take_voltages(original, steps)
        assert np.ptp(reference, axis=0).min() > 60
        commands: dict[str, list[object]] = {
            "nmlcc": [NMLCC, "run", "LEMS_cell.xml", f"--step={1 / steps}ms"],
            "jNeuroML": [sys.executable, "-c", EXPORTED, steps],
        }
        for name, command in commands.items():
            call(*command, folder=imported)
            differences[name].append(np.abs(take_voltages(imported, steps) - reference).max(axis=0))
    for name, (coarse, fine) in differences.items():
        print(f"{name} is within {coarse.round(4)} mV of NEURON, and with the fine step within {fine.round(4)} mV")
        assert all(fine < coarse / LEAST_GAIN), name


with tempfile.TemporaryDirectory() as folder:
    main(Path(folder))
