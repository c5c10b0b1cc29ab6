"""Usage: characterise_with_neuron.py SHARED NMLCC. Holds `nmlcc characterise` to NEURON and eFEL, on published cells.

jNeuroML exports each cell. NEURON gets the times and the currents of nmlcc's summary, and eFEL measures its traces.
"""

import json
import math
import os
import runpy
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import efel
import numpy as np
from numpy.typing import NDArray

TOLERANCE = 0.02
CELLS = {
    "RS": ("PospischilEtAl2008/NeuroML2", "cells/RS/RS.cell.nml"),
    "Soma_AllCML": ("L5bPyrCellHayEtAl2011/neuroConstruct/generatedNeuroML2", "Soma_AllCML.cell.nml"),
    "pyr_4_sym": ("NeuroML2/LEMSexamples/morphologies", "pyr_4_sym.cell.nml"),
}
"""For each id, the folder of the corpus that has all its files, and its file in that."""

SIMULATION = """<Lems>
<Target component="sim"/>
<Include file="Cells.xml"/><Include file="Networks.xml"/><Include file="Simulation.xml"/><Include file="{file}"/>
<network id="bench" type="networkWithTemperature" temperature="34degC">
<population id="pop" component="{cell}" size="1"/>
</network>
<Simulation id="sim" length="1ms" step="0.01ms" target="bench"/>
</Lems>"""

Voltage = NDArray[np.float64]
Summary = dict[str, Any]


class Bench:
    """The exported cell in NEURON, warmed up. Its times are in ms, its voltages in mV and its currents in nA."""

    def __init__(self, summary: Summary) -> None:
        from neuron import h

        self.h, self.step = h, 1e3 * summary["time_step"]
        self.start, self.duration = 1e3 * summary["step"]["start"], 1e3 * summary["step"]["duration"]
        self.exported = runpy.run_path("LEMS_bench_nrn.py")["NeuronSimulation"](tstop=1, dt=self.step)
        self.soma = next(section for section in h.allsec() if section.parentseg() is None)(0.5)
        self.electrode = h.IClamp(self.soma)
        self.electrode.dur = 1e9
        self.recorded = h.Vector().record(self.soma._ref_v)
        self.solver = h.ParallelContext()
        self.solver.set_maxstep(10)
        h.dt = self.step
        h.finitialize()
        self.solver.psolve(1e3 * summary["warm_up"])
        self.rest = self.soma.v
        self.warm = h.SaveState()
        self.warm.save()

    def run(self, phases: list[tuple[float, float]], displacement: float = 0) -> Voltage:
        """Gives the warm cell each current for its time, and returns its voltage."""
        self.warm.restore()
        for section in self.h.allsec():
            for segment in section:
                segment.v += displacement
        self.h.frecord_init()
        for current, time in phases:
            self.electrode.amp = current
            self.solver.psolve(self.h.t + time)
        return np.array(self.recorded)

    def features(self, amperes: float, names: list[str]) -> dict[str, Any]:
        """Returns what eFEL finds under the long step."""
        voltage = self.run([(0, self.start), (1e9 * amperes, self.duration), (0, self.duration / 5)])
        times = self.step * np.arange(len(voltage))
        trace = {"T": times, "V": voltage, "stim_start": [self.start], "stim_end": [self.start + self.duration]}
        return dict(efel.get_feature_values([trace], names, raise_warnings=False)[0])


def passive_pairs(bench: Bench, summary: Summary) -> dict[str, tuple[float, float]]:
    """Returns nmlcc's and NEURON's value of each property below the threshold, in SI units."""
    current = 1e9 * 1e-4 / summary["input_resistance"]
    up, down = (bench.run([(sign * current, 8 * bench.duration)])[-1] for sign in (1, -1))
    # The time constant is the time in which a small voltage on the whole cell falls by the factor e.
    raised, lowered = (bench.run([(0, bench.duration / 4)], displacement) for displacement in (0.02, -0.02))
    decay = (raised - lowered) / 0.04
    row = int(np.argmax(decay < 1 / math.e))
    sag = bench.features(summary["sag"]["current"], ["steady_state_voltage_stimend", "voltage_base", "minimum_voltage"])
    steady, base, least = (float(values[0]) / 1e3 for values in sag.values())
    return {
        "resting_potential": (summary["resting_potential"], bench.rest / 1e3),
        "input_resistance": (summary["input_resistance"], 1e6 * (up - down) / (2 * current)),
        "time_constant": (
            summary["time_constant"],
            float(np.interp(-1 / math.e, -decay[: row + 1], range(row + 1))) * bench.step / 1e3,
        ),
        "sag.steady_deflection": (abs(summary["sag"]["steady_deflection"]), base - steady),
        "1 - sag.ratio": (1 - summary["sag"]["ratio"], (base - steady) / (base - least)),
    }


def firing_pairs(bench: Bench, summary: Summary) -> dict[str, tuple[float, float]]:
    """Does the same for the rheobase, the F-I curve and the spikes."""
    low, high = 0.9 * summary["rheobase"], 1.1 * summary["rheobase"]
    for _ in range(7):
        middle = (low + high) / 2
        has_spiked = bench.run([(1e9 * middle, bench.duration)]).max() > 1e3 * summary["threshold"]
        low, high = (low, middle) if has_spiked else (middle, high)
    pairs = {"rheobase": (summary["rheobase"], high)}

    curve = summary["fi_curve"]
    for place in range(2, len(curve["currents"]), 3):
        peaks = bench.features(curve["currents"][place], ["peak_time"])["peak_time"]
        peaks = peaks[peaks <= bench.start + bench.duration] / 1e3
        pairs[f"fi_curve.rates[{place}]"] = (curve["rates"][place], 1e3 * len(peaks) / bench.duration)
        pairs[f"fi_curve.initial_rates[{place}]"] = (curve["initial_rates"][place], 1 / (peaks[1] - peaks[0]))
        pairs[f"fi_curve.steady_rates[{place}]"] = (curve["steady_rates"][place], 1 / (peaks[-1] - peaks[-2]))

    spike = summary["spike"]
    names = {
        "threshold": "AP_begin_voltage",
        "amplitude": "AP_amplitude",
        "trough": "min_AHP_values",
        "half_width": "AP_duration_half_width",
    }
    efel.set_setting("interp_step", bench.step)
    found = bench.features(spike["current"], [names[key] for key in ("threshold", "amplitude", "trough")])
    # eFEL rounds a width to its samples.
    efel.set_setting("interp_step", bench.step / 10)
    found |= bench.features(spike["current"], [names["half_width"]])
    pairs |= {f"spike.{key}": (spike[key], found[name][0] / 1e3) for key, name in names.items()}
    efel.set_setting("interp_step", bench.step)
    peaks = bench.features(summary["adaptation"]["current"], ["peak_time"])["peak_time"]
    intervals = np.diff(peaks[peaks <= bench.start + bench.duration])
    return pairs | {"adaptation.ratio": (summary["adaptation"]["ratio"], intervals[-1] / intervals[0])}


def compare_here() -> int:
    """Compares the summary in the current folder with the export there. Returns the number of differences."""
    summary = json.loads(Path("out/summary.json").read_text(encoding="utf-8"))
    bench = Bench(summary)
    efel.set_setting("Threshold", 1e3 * summary["threshold"])
    efel.set_setting("interp_step", bench.step)
    differences = 0
    for key, (ours, theirs) in (passive_pairs(bench, summary) | firing_pairs(bench, summary)).items():
        deviation = ours / theirs - 1
        differs = not abs(deviation) <= TOLERANCE
        differences += differs
        print(f"> {summary['id']:12} {key:28} {ours:12.5g} {theirs:12.5g} {deviation:8.2%}{' DIFFERS' * differs}")
    return differences


def call(*command: str | Path, folder: Path) -> str:
    """Runs a command with NEURON's programs on the path, and returns its output. A failure ends the script."""
    environment = {"NEURON_HOME": sys.prefix, **os.environ}
    environment["PATH"] = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True, check=False)
    if done.returncode:
        sys.exit(f"{command[0]} has failed:\n{done.stdout[-4000:]}{done.stderr[-4000:]}")
    return done.stdout


def main(shared: Path, nmlcc: Path) -> None:
    for cell, (source, file) in CELLS.items():
        with tempfile.TemporaryDirectory() as scratch:
            folder = Path(
                shutil.copytree(shared / "corpus" / source, Path(scratch, "cell"), copy_function=shutil.copyfile)
            )
            for inner in [folder, *filter(Path.is_dir, folder.rglob("*"))]:
                inner.chmod(0o700)
            # The includes of a cell start from its own folder.
            folder /= Path(file).parent
            (folder / "LEMS_bench.xml").write_text(SIMULATION.format(file=Path(file).name, cell=cell), encoding="utf-8")
            call(nmlcc, "characterise", "LEMS_bench.xml", "--dir=out", "--no-plot", folder=folder)
            call("jnml", "LEMS_bench.xml", "-neuron", "-nogui", folder=folder)
            call("nrnivmodl", folder=folder)
            said = call(sys.executable, Path(__file__).resolve(), folder=folder)
            print("\n".join(line[2:] for line in said.splitlines() if line.startswith("> ")))


if __name__ == "__main__":
    if len(sys.argv) == 1:
        sys.exit(compare_here())
    main(Path(sys.argv[1]).resolve(), Path(sys.argv[2]).resolve())
