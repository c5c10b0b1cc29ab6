"""Usage: run_imports_in_jneuroml.py NMLCC. Has jNeuroML validate and run a cell that is imported with core types.

This Python must have NEURON and pyNeuroML. The reference is NEURON with the original `.mod` files.
"""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

NMLCC = Path(sys.argv[1]).resolve()
MODEL = Path(__file__).resolve().parent / "models/core_types"
TOOLS = Path(sys.executable).parent
REFERENCE = """
import numpy
from cell import h, soma
voltage = h.Vector().record(soma(0.5)._ref_v)
h.run()
numpy.savetxt("reference.dat", voltage)
"""
# In mV. jNeuroML's export lets each gate lag by a step. A tenth more of any channel moves the voltage by over 0.1.
TOLERANCE = 0.05


def call(*command: object, folder: Path) -> str:
    """Runs a command that must succeed, and returns what it has printed."""
    variables = {**os.environ, "PATH": os.pathsep.join([str(TOOLS), os.environ["PATH"]])}
    result = subprocess.run(list(map(str, command)), cwd=folder, env=variables, capture_output=True, text=True)
    assert result.returncode == 0, f"{command} gave {result.returncode}\n{result.stdout}{result.stderr}"
    return result.stdout + result.stderr


def take_voltage(folder: Path) -> np.ndarray:
    """Returns the soma's voltage in mV from the one output file, which it removes."""
    (output,) = folder.glob("*.dat")
    voltage: np.ndarray = 1e3 * np.loadtxt(output)[:, 1]
    output.unlink()
    return voltage


def main(scratch: Path) -> None:
    original, imported = scratch / "original", scratch / "imported"
    shutil.copytree(MODEL, original)
    call("nrnivmodl", folder=original)
    call(sys.executable, "-c", REFERENCE, folder=original)
    reference = np.loadtxt(original / "reference.dat")
    assert np.ptp(reference) > 60

    call(NMLCC, "import", "cell.py", "--python", sys.executable, "--dir", imported, folder=original)
    verdict = call("jnml", "-validate", *sorted(imported.glob("*.nml")), folder=imported)
    assert "All valid" in verdict, verdict

    call(NMLCC, "run", "LEMS_cell.xml", folder=imported)
    found = {"nmlcc": take_voltage(imported)}
    call("jnml", "LEMS_cell.xml", "-neuron", "-nogui", folder=imported)
    call("nrnivmodl", folder=imported)
    call(sys.executable, "LEMS_cell_nrn.py", folder=imported)
    (imported / "time.dat").unlink(missing_ok=True)
    found["jNeuroML"] = take_voltage(imported)
    for name, voltage in found.items():
        assert abs(len(voltage) - len(reference)) <= 1, name
        # An input may start a step apart, so the voltages are compared between whole milliseconds.
        off = np.abs(voltage[500::1000] - reference[500::1000]).max()
        print(f"{name} is within {off:.2g} mV of NEURON")
        assert off < TOLERANCE, name


with tempfile.TemporaryDirectory() as folder:
    main(Path(folder))
