"""Imports random scripts of NEURON, runs them, and holds the voltages all over each cell, and its spikes, to NEURON's.

This Python must have NEURON. The reference comes from plain NEURON, with none of nmlcc's code.
"""

import argparse
import re
import shutil
import subprocess
import sys
import tempfile
import xml.etree.ElementTree as ET
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
from generator import LAGGING, Generator
from shrinking import shrunk

HERE = Path(__file__).resolve().parent
MECHANISMS = [*sorted(HERE.glob("mod/*.mod")), *sorted(HERE.parent.glob("models/neuron-cell/mod/*.mod"))]
TOLERANCE = 0.01
"""A voltage must be within this many mV of NEURON's in every step."""
LAGGING_TOLERANCE = 0.1
"""Where a script says that something lags, it must be this near to a voltage that NEURON has within one step."""
EXPECTED = r"replaced by|since no connection|since it is on no section|the `dt` of|up to the end|gets a copy|reads `ik`"
"""The warnings that a script of the generator may get."""
STARTS_CLOSED = "it starts with no conductance"
"""After this warning the voltages may differ, so they are not compared."""


class CheckError(Exception):
    """A command has failed or has warned."""


class MismatchError(CheckError):
    """The results differ."""


def call(*command: object, folder: Path) -> str:
    result = subprocess.run(list(map(str, command)), cwd=folder, capture_output=True, text=True, errors="replace")
    if result.returncode:
        raise CheckError(f"{' '.join(map(str, command[:2]))} has failed\n{(result.stdout + result.stderr)[-1500:]}")
    return result.stdout + result.stderr


def errors(found: np.ndarray, expected: np.ndarray, lags: bool) -> np.ndarray:
    """Returns how far a trace lies from each of some others at most."""
    padded = np.pad(expected, [(0, 0), (1, 1)], mode="edge")
    near = np.array([padded[:, :-2], expected, padded[:, 2:]] if lags else [expected])
    return np.maximum(near.min(axis=0) - found, found - near.max(axis=0)).max(axis=1)


def compare(folder: Path, lags: bool) -> float:
    """Returns the largest error. Each cell must be one of NEURON's, and each segment one of its compartments."""
    references = list(np.load(folder / "neuron.npz").values())
    times, *somas = 1e3 * np.loadtxt(folder / "model.v.dat").T
    paths = (folder / "LEMS_model.recorded.dat").read_text().partition("\n")[0].split()[2:]
    traces = dict(zip(paths, 1e3 * np.loadtxt(folder / "LEMS_model.recorded.dat").T[1:], strict=True))
    spikes = [line.split() for line in (folder / "model.spikes").read_text().splitlines()]
    columns = [each.attrib["quantity"] for each in ET.parse(folder / "LEMS_model.xml").iter("OutputColumn")]
    if len(somas) != len(references) or len(times) != references[0].shape[1]:
        raise CheckError(f"{len(somas)} cells take {len(times)} steps, which is not as in NEURON")
    largest = 0.0
    for number, (column, soma) in enumerate(zip(columns, somas, strict=True)):
        population, member, cell = column.split("/")[:3]
        prefixes = (f"{population}[{member}]/", f"{population}/{member}/")
        segments = {path: trace for path, trace in traces.items() if path.startswith(prefixes)}
        if not segments:
            raise MismatchError(f"no segment of {column} is recorded")
        findings = []
        for reference in references:
            by_path = {path: errors(trace, reference, lags).min() for path, trace in segments.items()}
            by_path[column] = errors(soma, reference[:1], lags)[0]
            findings.append(max((error, path) for path, error in by_path.items()))
        error, path = min(findings)
        if not error <= (LAGGING_TOLERANCE if lags else TOLERANCE):
            raise MismatchError(f"{path} is {error:.3f} mV off")
        largest = max(largest, error)
        expected = references.pop(findings.index((error, path)))[0]
        found = [1e3 * float(time) for time, sender in spikes if int(sender) == number]
        compare_spikes(found, times, expected, folder / f"{cell}.cell.nml")
    return largest


def compare_spikes(found: list[float], times: np.ndarray, soma: np.ndarray, cell: Path) -> None:
    """The spikes of a cell must be within a step of where NEURON's soma rises through one of the cell's thresholds."""
    for threshold in re.findall(r'<spikeThresh value="(.*?)mV"', cell.read_text()):
        expected = times[1:][(soma[:-1] <= float(threshold)) & (soma[1:] > float(threshold))]
        if len(found) == len(expected) and np.allclose(found, expected, rtol=0, atol=1.01 * times[1]):
            return
    raise MismatchError(f"the spikes of {cell.name} at {found} are not those of its soma")


@dataclass
class Tester:
    nmlcc: Path
    library: Path

    def check(self, script: Path) -> float | None:
        """Imports a script into its folder and runs it there. Returns the largest error, or raises what is wrong.

        It returns None if the import has warned that the start is another.
        """
        folder = script.parent
        call(sys.executable, HERE / "in_neuron.py", self.library, script.name, folder=folder)
        printed = call(self.nmlcc, "import", script.name, *MECHANISMS, "--python", sys.executable, folder=folder)
        printed += call(self.nmlcc, "run", "LEMS_model.xml", "--record", "*[*]/*/v", "--threads", 1, folder=folder)
        if STARTS_CLOSED in printed:
            return None
        largest = compare(folder, lags=LAGGING in script.read_text())
        if warnings := [line for line in re.findall("^warning.*", printed, re.M) if not re.search(EXPECTED, line)]:
            raise CheckError("\n".join(warnings))
        return largest

    def differs(self, file: str, text: str) -> bool:
        """Says whether a script runs in both simulators, and gives other results."""
        with tempfile.TemporaryDirectory() as folder:
            (Path(folder) / file).write_text(text)
            try:
                self.check(Path(folder) / file)
            except CheckError as error:
                return isinstance(error, MismatchError)
        return False


def compiled(folder: Path) -> Path:
    """Returns the library of the mechanisms in a folder, which it compiles unless they are there."""
    folder.mkdir(parents=True, exist_ok=True)
    for file in MECHANISMS:
        shutil.copy2(file, folder)
    call(Path(sys.executable).with_name("nrnivmodl"), folder=folder)
    return next(folder.glob("*/libnrnmech.*"))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("nmlcc", type=Path)
    parser.add_argument("scripts", type=Path, nargs="*", help="kept scripts to check again, as after an edit")
    parser.add_argument("--seed", type=int, default=1, help="the first seed")
    parser.add_argument("--count", type=int, default=10)
    parser.add_argument("--keep", type=Path, default=HERE.parents[1] / "target/failed-scripts", help="for failures")
    parser.add_argument("--shrink", action="store_true", help="print a short script for each whose results differ")
    options = parser.parse_intermixed_args()
    tester = Tester(options.nmlcc.resolve(), compiled(options.keep.resolve() / "mod"))
    cases = {script.resolve().parent.name: (script.name, script.read_text()) for script in options.scripts}
    for seed in [] if cases else range(options.seed, options.seed + options.count):
        generator = Generator(seed)
        cases[str(seed)] = (f"model.{generator.script.suffix}", generator.text())
    failures = excused = 0
    for name, (file, text) in cases.items():
        with tempfile.TemporaryDirectory() as folder:
            (Path(folder) / file).write_text(text)
            try:
                largest = tester.check(Path(folder) / file)
                excused += largest is None
                outcome = "not compared, as the import warns" if largest is None else f"within {largest:.4f} mV"
                print(f"{name}: {outcome}", flush=True)
            except CheckError as error:
                failures += 1
                kept = shutil.copytree(folder, options.keep / name, dirs_exist_ok=True)
                print(f"{name}: FAILED, and kept in {kept}: {error}", flush=True)
                if options.shrink and isinstance(error, MismatchError):
                    print(shrunk(text, partial(tester.differs, file)))
    print(f"{len(cases) - failures - excused} of {len(cases)} scripts agree with NEURON")
    return int(failures > 0)


sys.exit(main())
