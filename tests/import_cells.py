"""Usage: import_cells.py NMLCC. Imports a cell and a network from NEURON, and holds their runs to NEURON's own.

This Python must have NEURON. The reference comes from plain NEURON, with none of nmlcc's code.
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

NMLCC = Path(sys.argv[1]).resolve()
ROOT = Path(__file__).resolve().parent.parent
TOOLS = Path(sys.executable).parent
STEP = 0.025
BUILD = {
    "cell": "h.load_file('cell.hoc'); somas = [h.soma]; length = 150; start = h.init",
    "network": "from network import cells; somas = [cell.soma for cell in cells]; length = 140; "
    "start = lambda: h.finitialize(-66)",
}
# Some builds of NEURON look the rates of `hh` up in tables, which moves a spike by 0.16 ms here.
RECORD = """
h.execute1("usetable_hh = 0", 0)
voltages = [h.Vector().record(soma(0.5)._ref_v) for soma in somas]
start()
h.continuerun(length)
json.dump([list(each) for each in voltages], open("reference.json", "w"))
"""
FROM_NEURON = """
import nmlcc, warnings
with warnings.catch_warnings(record=True) as caught:
    assert str(nmlcc.from_neuron("live", name="cell")) == "live/LEMS_cell.xml"
assert [each.category for each in caught] == [nmlcc.ModelWarning], caught
"""
# The script has the name of its pool, which takes a definition for each `tau`.
CHANGED = """create soma, dend[2]
access soma
forall { L = 20  diam = 10  insert hh  insert calcium  insert shell  insert adapting }
for i = 0, 1 connect dend[i](0), soma(i)
dend[0] { uninsert shell  cai = 0.001 }
dend[1].tau_shell = 20
objref pulse
pulse = new IClamp(0.5)
{ pulse.del = 2  pulse.dur = 30  pulse.amp = 0.6  tstop = 30  dt = 0.1  steps_per_ms = 50 }
"""
TABLED = """NEURON { SUFFIX tabled NONSPECIFIC_CURRENT i }
PARAMETER { half = -40  slope = 9 }
ASSIGNED { v i }
BREAKPOINT { i = 1e-4*open(v) }
FUNCTION open(v) { TABLE DEPEND slope FROM -100 TO 50 WITH 150  open = 1/(1 + exp((half - v)/slope)) }
"""
COUNTED = """NEURON { POINT_PROCESS Counted NONSPECIFIC_CURRENT i }
ASSIGNED { v i }
STATE { g }
BREAKPOINT { SOLVE decay METHOD cnexp  i = g*v }
DERIVATIVE decay { g' = -g }
NET_RECEIVE(w, gain, n) {
    INITIAL { n = 1 }
    g = g + w*gain/n
    n = n + 1
}
"""
UNREADABLE = """NEURON { POINT_PROCESS Opaque USEION k WRITE ik RANGE amp }
PARAMETER { amp = 0 }
ASSIGNED { ik }
BREAKPOINT {
    VERBATIM
    { double halves[2] = {amp/2, amp/2}; ik = halves[0] + halves[1]; }
    ENDVERBATIM
}
"""
LOOKED_UP = """NEURON { SUFFIX looked_up NONSPECIFIC_CURRENT i }
ASSIGNED { v i }
BREAKPOINT { i = 1e-3*share(v)*(v + 20) }
FUNCTION_TABLE share(v (mV))
"""
WITH_TABLE = """create soma
{ L = 20  diam = 20  insert looked_up  tstop = 20 }
objref voltages, shares, other
{ voltages = new Vector()  shares = new Vector()  other = new Vector(9) }
{ voltages.append(-60, -52, -30)  shares.append(0.1, 0.9, 0.3)  other.indgen(-70, 5) }
table_share_looked_up(shares, voltages)
"""
# It has no `fclamp`, which crashes NEURON 8.2.7.
INFLUENCED = """from neuron import h
soma = h.Section(name="soma")
soma.insert("tabled")
soma.rallbranch = 2
h.half_tabled, h.slope_tabled = -30, 8
clamp, synapse, train = h.IClamp(soma(0.5)), h.Counted(soma(0.5)), h.NetStim()
connection = h.NetCon(train, synapse)
connection.weight[1] = 2
wave, times, noise = h.Vector([1, 2]), h.Vector([0, 50]), h.Random()
wave.play(soma(0.5)._ref_cm, times, True)
noise.uniform(0, 1)
noise.play(clamp._ref_amp)
clamp.dur = 1
hold = h.SEClamp(soma(0.5))
def late(): hold.dur1 = h.t > 80
h.CVode().extra_scatter_gather(0, late)
h("{ fstim(1) fstim(0, 0.5, 1, 1, 1) fsyn(1) fsyn(0, 0.5, 1, 1, 0.1, 0) }")
"""


def call(*command: object, folder: Path, status: int = 0) -> str:
    """Runs a command that must end with this status, and returns what it has printed."""
    path = os.pathsep.join([str(NMLCC.parent), os.environ["PATH"]])
    variables = {**os.environ, "PATH": path, "PYTHONPATH": str(ROOT / "python"), "PYTHONDONTWRITEBYTECODE": "1"}
    result = subprocess.run(list(map(str, command)), cwd=folder, env=variables, capture_output=True, text=True)
    assert result.returncode == status, f"{command} gave {result.returncode}\n{result.stdout}{result.stderr}"
    return result.stdout + result.stderr


def nmlcc_import(*arguments: object, folder: Path, status: int = 0) -> str:
    return call(NMLCC, "import", *arguments, "--python", sys.executable, folder=folder, status=status)


def in_neuron(name: str, then: str, folder: Path) -> None:
    call(sys.executable, "-c", f"import json\nfrom neuron import h\n{BUILD[name]}\n{then}", folder=folder)


def spikes(voltage: np.ndarray) -> np.ndarray:
    before = np.flatnonzero((voltage[:-1] < 0) & (voltage[1:] >= 0))
    return STEP * (before + voltage[before] / (voltage[before] - voltage[before + 1]))


def compare(name: str, imported: Path, compiled: Path) -> None:
    """Runs an imported model. Each soma must have NEURON's spikes to 0.1 ms, and mostly its voltage to 0.1 mV."""
    call(NMLCC, "run", f"LEMS_{name}.xml", folder=imported)
    in_neuron(name, RECORD, compiled)
    references = np.array(json.loads((compiled / "reference.json").read_text()))
    columns = 1e3 * np.loadtxt(imported / f"{name}.v.dat").T[1:]
    for number, (found, expected) in enumerate(zip(columns, references, strict=True)):
        assert len(spikes(found)) == len(spikes(expected)) > 0, (name, number, spikes(found), spikes(expected))
        shift = np.abs(spikes(found) - spikes(expected)).max()
        usual = np.median(np.abs(found - expected))
        print(f"{name} {number}: {len(spikes(found))} spikes within {shift:.4f} ms, median error {usual:.4f} mV")
        assert shift < 0.1 and usual < 0.1


def check_faults(folder: Path) -> None:
    """A script that fails, or builds nothing, gets an error that says so, and what is left out gets a warning."""
    folder.mkdir()
    one_section = "from neuron import h\nsoma = h.Section()\nclamp = h.IClamp(soma(0.5))\n"
    playing = "wave = h.Vector([0, 1])\nwave.play(soma(0.5)._ref_v, 1)\n"
    for name, text, status, expected in [
        ("typo.hoc", "create soma\nsoma insert nothing\n", 1, "typo.hoc near line 2"),
        ("raises.py", "x = 1\nraise ValueError('no good')\n", 1, "ValueError: no good"),
        ("empty.py", "from neuron import h\n", 1, "has built no section"),
        ("quits.hoc", "create soma\nquit()\n", 0, "LEMS_quits.xml"),
        ("plays.py", one_section + playing, 0, "Vector.play"),
    ]:
        (folder / name).write_text(text)
        printed = nmlcc_import(name, "--dir", "out", folder=folder, status=status)
        assert expected in printed, printed
    assert "has NEURON" in call(NMLCC, "import", "empty.py", "--python", "false", folder=folder, status=1)


def check_changed_cell(source: Path, folder: Path) -> None:
    """A section may lose its pool, `run()` may change the step, and a script may have a mechanism's name."""
    (folder / "shell.hoc").write_text(CHANGED)
    printed = nmlcc_import("shell.hoc", source / "mod", "--dir", "shell", "--verify", folder=folder)
    assert "agrees   soma" in printed and "DIFFERS" not in printed, printed
    assert 'step="0.02ms"' in (folder / "shell/LEMS_shell.xml").read_text()
    assert (folder / "shell/the_shell.cell.nml").read_text().count("<species ") == 3


def check_influences(folder: Path) -> None:
    """All that acts on a model from outside its mechanisms is named, and nothing else is."""
    folder.mkdir()
    for name, text in [("tabled.mod", TABLED), ("counted.mod", COUNTED), ("influenced.py", INFLUENCED)]:
        (folder / name).write_text(text)
    printed = nmlcc_import("influenced.py", "--dir", "out", folder=folder)
    for name in ("rallbranch", "half", "weight[1]", "cm", "dur1", "fstim", "fsyn"):
        assert f"`{name}`" in printed, (name, printed)
    assert "IClamp[0]: replaced by the course" in printed and "`amp`" not in printed, printed
    assert "`weight[2]`" not in printed and "`slope`" not in printed, printed


def check_mechanisms_in_setting(folder: Path) -> None:
    """A point process that cannot be read is an error just if it gives current, and a filled table is carried."""
    folder.mkdir()
    for name, text in [("opaque.mod", UNREADABLE), ("looked_up.mod", LOOKED_UP), ("table.hoc", WITH_TABLE)]:
        (folder / name).write_text(text)
    idle = "from neuron import h\nsoma = h.Section()\nsource = h.Opaque(soma(0.5))\n"
    (folder / "idle.py").write_text(idle)
    (folder / "active.py").write_text(idle + "source.amp = 0.1\n")
    assert "gives no current" in nmlcc_import("idle.py", "--dir", "idle", folder=folder)
    printed = nmlcc_import("active.py", "--dir", "active", folder=folder, status=1)
    assert "opaque.mod:" in printed and "--without Opaque" in printed and not (folder / "active").exists(), printed
    assert "warning" not in nmlcc_import("active.py", "--dir", "active", "--without", "Opaque", folder=folder)
    assert "`Opaque`" in nmlcc_import("active.py", "--without", "Opaqe", folder=folder, status=1)
    printed = nmlcc_import("table.hoc", "--dir", "table", "--verify", folder=folder)
    assert printed.count("agrees") == 2, printed


def main(scratch: Path) -> None:
    source, compiled = (shutil.copytree(ROOT / "tests/models/neuron-cell", scratch / name) for name in "ab")
    before = sorted(source.rglob("*"))
    call(TOOLS / "nrnivmodl", "mod", folder=compiled)

    printed = nmlcc_import(source / "cell.hoc", "--dir", "cell", "--verify", folder=scratch)
    assert "APCount[0]: left out" in printed and "the changes of" not in printed, printed
    findings = [line.split()[:2] for line in (scratch / "cell/cell.verify.txt").read_text().splitlines()]
    assert sorted(findings) == [["agrees", name] for name in ("adapting", "calcium", "hh", "shell", "soma")], printed
    assert (scratch / "cell/cell.verify.png").read_bytes().startswith(b"\x89PNG")
    call(NMLCC, "validate", *(scratch / "cell").glob("*.nml"), folder=scratch)
    compare("cell", scratch / "cell", compiled)

    in_neuron("cell", FROM_NEURON, compiled)
    for file in (scratch / "cell").glob("*ml"):
        assert (compiled / "live" / file.name).read_text() == file.read_text(), file.name

    printed = nmlcc_import(source / "network.py", "--dir", "network", folder=scratch)
    assert "NetStim[0]: replaced by the events" in printed, printed
    compare("network", scratch / "network", compiled)

    assert sorted(source.rglob("*")) == before, "the import has written into the model's folder"
    check_faults(scratch / "faults")
    check_changed_cell(source, scratch)
    check_influences(scratch / "influences")
    check_mechanisms_in_setting(scratch / "setting")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        main(Path(temporary))
