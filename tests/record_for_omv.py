"""Usage: record_for_omv.py NMLCC. Runs OMV, with jNeuroML and NEURON, on what `--record-expected` writes."""

import os
import subprocess
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import yaml
from omv.engines import OMVEngines
from omv.parse_omt import parse_omt

NMLCC = Path(sys.argv[1]).resolve()
# The first lies so near 0 mV that its value is written with an exponent, which not every reader of YAML takes.
POINT_CELLS = "".join(
    f'<iafTauCell id="{name}" leakReversal="{rest}mV" thresh="{threshold}mV" reset="-60mV" tau="{tau}ms"/>'
    for name, rest, threshold, tau in [("none", 1e-7, 10, 10), ("one", -40, -50, 100), ("many", -40, -50, 5)]
)
CELL = """<ionChannelPassive id="leak" conductance="1pS"/>
<cell id="ball"><morphology id="shape"><segment id="0" name="soma">
<proximal x="0" y="0" z="0" diameter="20"/><distal x="0" y="0" z="0" diameter="20"/></segment></morphology>
<biophysicalProperties id="bio"><membraneProperties>
<channelDensity id="all" ionChannel="leak" condDensity="10S_per_m2" erev="-65mV" ion="non_specific"/>
<spikeThresh value="0mV"/><specificCapacitance value="1uF_per_cm2"/><initMembPotential value="-65mV"/>
</membraneProperties><intracellularProperties><resistivity value="100ohm_cm"/></intracellularProperties>
</biophysicalProperties></cell>
<pulseGenerator id="early" delay="5ms" duration="4ms" amplitude="2nA"/>
<pulseGenerator id="late" delay="14ms" duration="4ms" amplitude="2nA"/>"""
NAMES = ("none", "one", "many")
# Each file has the cells with one number. The last two list the same, and NEURON then fills only one of them.
EVENT_FILES = [*enumerate([["none"], ["one"], ["none", "one"], ["many"], NAMES]), (5, ["one"]), (5, ["one"])]
SIZE = 6
CELL_INPUTS = "".join(
    f'<explicitInput target="{population}Cells[{cell}]" input="{pulse}"/>'
    for population, pulse in [("one", "early"), ("many", "early"), ("many", "late")]
    for cell in range(SIZE)
)


def simulation(component: str, inputs: str) -> str:
    """Returns LEMS with three populations that fire never, once and often. Each has a trace; they share event files."""
    populations = "".join(
        f'<population id="{name}Cells" component="{component or name}" size="{SIZE}"/>' for name in NAMES
    )
    columns = "".join(f'<OutputColumn id="{name}" quantity="{name}Cells[0]/v"/>' for name in NAMES)
    files = f'<OutputFile id="v" fileName="v.dat">{columns}</OutputFile>'
    for number, (cell, names) in enumerate(EVENT_FILES):
        selections = "".join(
            f'<EventSelection id="{place}" select="{name}Cells[{cell}]" eventPort="spike"/>'
            for place, name in enumerate(names)
        )
        order = "ID_TIME" if number % 2 else "TIME_ID"
        files += f'<EventOutputFile id="s{number}" fileName="{number}.spikes" format="{order}">{selections}'
        files += "</EventOutputFile>"
    includes = "".join(f'<Include file="{name}.xml"/>' for name in ("Cells", "Networks", "Simulation"))
    return f"""<Lems><Target component="sim"/>{includes}<Include file="parts.nml"/>
<network id="net">{populations}{inputs}</network>
<Simulation id="sim" length="20ms" step="0.01ms" target="net">{files}</Simulation></Lems>"""


def refuse_to_install(*_: object) -> None:
    raise SystemExit("OMV has not found jNeuroML or NEURON beside this Python, and would install them")


def check(parts: str, component: str = "", inputs: str = "") -> str:
    """Records the expectations of a simulation, has OMV check them, and returns a line that says so."""
    os.environ["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    for engine in OMVEngines.values():
        engine.install = refuse_to_install
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        namespace = "http://www.neuroml.org/schema/neuroml2"
        (folder / "parts.nml").write_text(f'<neuroml xmlns="{namespace}" id="parts">{parts}</neuroml>')
        (folder / "LEMS.xml").write_text(simulation(component, inputs))
        subprocess.run([NMLCC, "test", folder / "LEMS.xml", "--record-expected"], check=True)
        expected = yaml.safe_load((folder / ".test.LEMS.mep").read_text())["experiments"]
        counts = {len(experiment["expected"].get("spike times", [])) for experiment in expected.values()}
        assert {0, 1} < counts, counts
        tally = parse_omt(str(folder / ".test.LEMS.omt"))
        assert tally.all_passed() and tally.experiments.keys() == expected.keys(), tally
        return f"OMV passes all {len(expected)} checks on {tally.engine}"


if __name__ == "__main__":
    with ProcessPoolExecutor(2) as pool:
        results = [pool.submit(check, POINT_CELLS), pool.submit(check, CELL, "ball", CELL_INPUTS)]
        print(*(result.result() for result in results), sep="\n")
