"""Gives seeded random `--stimulus` options to random cells, by random routes, and compares the voltages row for row.

The reference for a `<cell>` is NEURON, with electrodes that are placed by code of their own. That for a point cell is
Euler's step in NumPy. It needs a Python with NEURON, and NMLCC_PYTHON must name one that has Arbor.
"""

import argparse
import os
import shlex
import subprocess
import sys
import tempfile
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from choices import Choices
from electrodes import cells, protocols, references
from electrodes.protocols import DURATION, STEP, Stimulus

# As shares of the greatest departure from rest. A point cell's synapse takes Euler's step, and its reference is exact.
TOLERANCE, WITH_POINT_SYNAPSE = 1e-5, 0.03
GABA = '<expTwoSynapse id="Gaba" gbase="2nS" tauRise="1ms" tauDecay="4ms" erev="-80mV"/>'
GABA_AS_EQUATIONS = """synapse Gaba { d/dt a: 1 = -a / 1 ms; d/dt b: 1 = -b / 4 ms;
    i: ampere = 2 nS * 2.1165347 * (b - a) * (-80 mV - v); on_pre { a += weight; b += weight; } }"""
INPUT = '<pulseGenerator id="{}" delay="1.003ms" duration="5ms" amplitude="0.07nA"/>'
ROUTES = ["run", "run", "set", "sweep", "sweep", "saved state", "bundle"]
MAIN_KEYS = {"step": "amplitude", "ramp": "finish", "chirp": "amplitude", "noise": "mean", "waveform": "scale"}


@dataclass
class Case:
    cell: cells.Cell
    stimuli: list[Stimulus]
    route: str
    # The flags that choose the cells, and those that choose the engine or the form of a bundle.
    choice: list[str]
    engine: list[str]
    size: int
    watched: int
    has_input: bool

    @property
    def is_alone(self) -> bool:
        return "--cell" in self.choice


def generate(choices: Choices) -> Case:
    cell, route = cells.generate(choices), choices.kind("route", ROUTES)
    takes_current = cell.unit == "nA"
    choice = {"all": [], "no inputs": ["--no-inputs"], "alone": ["--cell", "pop"]}[
        choices.kind("model", ["all", "no inputs", "alone"])
    ]
    kinds = [*MAIN_KEYS, "clamp", "clamp"] + ["synapses"] * 2 * takes_current
    if route == "bundle" and "--cell" in choice:
        kinds.remove("noise")
    stimuli = [protocols.generate(part, cell, f"s{k}", kinds) for k, part in choices.some("stimulus", 1, 3)]
    size = 1 if "--cell" in choice else choices.integer("size", 1, 3)
    watched = choices.integer("watched", 0, size - 1)
    for number, stimulus in enumerate(stimuli):
        stimulus.keys |= {"id": f"s{number}"} if number or stimulus.kind == "noise" else {}
        stimulus.keys |= {"to": f"pop[{watched}]"} if (choices / number).maybe("one cell", 0.4) else {}
    engines = ["--backend=native", "--backend=native", "--backend=nmodl"]
    engines += ["--engine=direct"] * 4 * (len(cell.sections) < 2 and route != "bundle")
    engine = [choices.kind("engine", engines)] + ["--super-mechanisms"] * choices.maybe("super-mechanisms", 0.5)
    has_input = takes_current and cell.kind != "equations"
    return Case(cell, stimuli, route, choice, engine, size, watched, has_input)


def paths_of(case: Case) -> list[str]:
    """Returns the path of each segment's voltage, and then that of each current of noise."""
    cell = f"pop[{case.watched}]"
    voltages = [f"{cell}/{segment}/v" for segment in range(case.cell.segments)] or [f"{cell}/v"]
    return voltages + [f"{cell}/{one.keys['id']}/i" for one in case.stimuli if one.kind == "noise"]


def write(case: Case, folder: Path) -> str:
    """Writes the files of a case, and returns the name of its main one. That of an `.eqs` model is included."""
    for stimulus in case.stimuli:
        for name, text in stimulus.files.items():
            (folder / name).write_text(text)
    model = case.cell.text + GABA
    if case.cell.kind == "equations":
        (folder / "cell.eqs").write_text(case.cell.text + GABA_AS_EQUATIONS)
        model = '<Include file="cell.eqs"/><Component id="cell" type="Leaky"/>'
    # An input that is left out may have the id of a stimulus.
    name = "stimulus" if case.choice else "input"
    placed = f'<explicitInput target="pop[{case.watched}]" input="{name}"/>' * case.has_input
    columns = "".join(f'<OutputColumn id="c{k}" quantity="{path}"/>' for k, path in enumerate(paths_of(case)))
    (folder / "model.xml").write_text(f"""<Lems><Target component="sim"/>{model}{INPUT.format(name)}
<network id="net"><population id="pop" component="cell" size="{case.size}"/>{placed}</network>
<Simulation id="sim" length="{DURATION}ms" step="{STEP}ms" target="net">
<OutputFile id="out" fileName="out.dat">{columns}</OutputFile></Simulation></Lems>""")
    return "model.xml"


def simulate(case: Case, nmlcc: str, folder: Path) -> np.ndarray:
    """Returns the columns of `paths_of`. The bundle of a cell alone has only the first."""

    def call(*command: str) -> None:
        with (folder / "commands.txt").open("a") as log:
            print(shlex.join(command), file=log)
        subprocess.run(command, cwd=folder, check=True, capture_output=True, text=True)

    first, changes, output = case.stimuli[0], [], "out.dat"
    texts = [stimulus.text for stimulus in case.stimuli]
    if case.route in ("set", "sweep"):
        key = MAIN_KEYS.get(first.kind, "weight" if first.synapse else "levels")
        value, *others = first.keys[key].split(",")
        texts[0] = Stimulus(first.kind, first.keys | {key: ",".join(["0", *others])}).text
        path = f"{first.keys.get('id', 'stimulus')}/{key.replace('levels', 'level1')}"
        changes = [f"--set={path}={value}"] if case.route == "set" else [f"--sweep={path}=0,{value}"]
    common = [write(case, folder), *(f"--stimulus={text}" for text in texts), *case.choice, *case.engine, *changes]
    # With `euler`, a synapse on a membrane would lag by a step, as it does in jNeuroML's export.
    common += [
        "--method=exact" if case.cell.sections and any(one.synapse for one in case.stimuli) else "--method=euler"
    ]
    if case.route == "bundle":
        call(nmlcc, "bundle", *common, "bundle")
        script = "bundle/main.pop.py" if case.is_alone else "bundle/main.net.py"
        cache = Path(os.environ.get("XDG_CACHE_HOME", folder)) / "nmlcc" / "kernels"
        call(os.environ["NMLCC_PYTHON"], script, "--threads=1", f"--cache={cache}")
        return np.loadtxt(folder / ("pop.v.dat" if case.is_alone else output))[:, 1:]
    if case.is_alone:
        common, output = common + [f"--record={path}" for path in paths_of(case)], "model.recorded.dat"

    def run(*flags: str) -> np.ndarray:
        call(nmlcc, "run", *common, "--threads=1", *flags)
        place = next(folder.glob("sweep/*1")) if case.route == "sweep" else folder
        return np.loadtxt(place / output, skiprows=int(case.is_alone))[:, 1:]

    if case.route != "saved state":
        return run()
    # The first part must be as long as the whole, since a ramp with no duration would else be steeper.
    if any(one.kind in ("ramp", "chirp") and "duration" not in one.keys for one in case.stimuli):
        return run("--save-state=state")
    return np.vstack([run("--duration=5ms", "--save-state=state")[:-1], run("--load-state=state")])


def departure(case: Case, found: np.ndarray) -> float:
    """Returns the greatest difference from the reference, as a share of the tolerance."""
    noises = [stimulus for stimulus in case.stimuli if stimulus.kind == "noise"]
    count = found.shape[1] - len(noises)
    in_si = {"nA": 1e-9, "mV": 1e-3, "mV/ms": 1, "uA_per_cm2": 1e-2, "": 1}[case.cell.unit] * case.cell.per_nanoampere
    for stimulus, recorded in zip(noises, found[:, count:].T / in_si, strict=True):
        stimulus.current = lambda time, recorded=recorded: recorded[int(time / STEP)]
    stimuli = list(case.stimuli)
    if case.has_input and not case.choice:
        stimuli.append(Stimulus("step", current=lambda time: 0.07 * (1.003 <= time < 6.003)))
    expected = references.voltages(case.cell, stimuli)[:, :count]
    is_inexact = not case.cell.sections and any(stimulus.synapse for stimulus in stimuli)
    allowed = (WITH_POINT_SYNAPSE if is_inexact else TOLERANCE) * max(np.abs(expected - cells.REST).max(), 1e-3)
    return float(np.abs(1e3 * found[:, :count] - expected).max() / allowed)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("nmlcc", help="the binary under test")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--count", type=int, default=20, help="how many cases")
    parser.add_argument("--only", type=int, nargs="+", metavar="K", help="of those, run just these")
    parser.add_argument("--keep", type=Path, metavar="DIR", help="run the cases here, and keep their files")
    options = parser.parse_args()
    features, failures = Counter[str](), 0
    numbers = options.only or range(options.count)
    with tempfile.TemporaryDirectory() as scratch:
        for number in numbers:
            choices = Choices((f"stimuli-{options.seed}", str(number)))
            case, folder = generate(choices), (options.keep or Path(scratch)) / f"{options.seed}-{number}"
            folder.mkdir(parents=True, exist_ok=True)
            features.update(choices.features)
            try:
                share = departure(case, simulate(case, os.path.abspath(options.nmlcc), folder))
                fault = "" if share <= 1 else f"it differs by {share:.3g} times the tolerance"
            except subprocess.CalledProcessError as error:
                fault = error.stderr
            if fault:
                failures += 1
                print(f"Case {number} ({case.cell.kind}): {fault}\n{(folder / 'commands.txt').read_text()}", flush=True)
    print("; ".join(f"{feature} {count}" for feature, count in sorted(features.items())))
    print(f"{len(numbers) - failures} passed, {failures} failed")
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
