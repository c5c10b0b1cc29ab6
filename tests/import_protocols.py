"""Usage: import_protocols.py NMLCC. Imports scripts that run their model themselves, or start it in odd ways.

Each script writes its soma's voltage in plain NEURON. The import must give the same, or warn.
This Python must have NEURON.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

NMLCC = Path(sys.argv[1]).resolve()
# Its `INITIAL` sets a `LOCAL` of the file and misses the sum, and its name is that of a segment's attribute.
SCHEME = """NEURON { SUFFIX x USEION k READ ek WRITE ik THREADSAFE }
ASSIGNED { v ek ik }
STATE { a b c }
LOCAL pace
INITIAL { pace = 0.2  a = 0.1  b = 0.2 }
BREAKPOINT { SOLVE moves METHOD sparse  ik = 1e-3*b*(v - ek) }
KINETIC moves {
    COMPARTMENT 2 { c }
    ~ a <-> b (pace, 0.1)
    ~ c <-> b (pace*exp(v/60), 0.1)
    CONSERVE a + b + c = 1
}
"""
REPEATED = """NEURON { SUFFIX creeping NONSPECIFIC_CURRENT i }
ASSIGNED { v i level }
INITIAL { level = 0 }
BREAKPOINT { level = level + 0.001*(1 - level)  i = 1e-5*level*v }
"""
CELL = """from neuron import h
h.load_file("stdrun.hoc")
h.tstop = 20
def cell():
    soma = h.Section(name="soma")
    soma.L = soma.diam = 20
    soma.insert("pas")
    soma.insert("x")
    return soma
soma = cell()
trace = h.Vector().record(soma(0.5)._ref_v)
synapse, pulse = h.ExpSyn(soma(0.5)), h.IClamp(soma(0.5))
link = h.NetCon(None, synapse)
link.weight[0], pulse.dur = 0.01, 1e9
"""
HOC_CELL = """load_file("stdrun.hoc")
create soma
{ L = 20  diam = 20  insert pas  tstop = 20 }
objref trace
{ trace = new Vector()  trace.record(&v(0.5)) }
"""
CARRIED = {
    "start.hoc": HOC_CELL + "finitialize(-82)\nwhile (t < tstop - dt/2) fadvance()\n",
    "redefined.hoc": HOC_CELL + "proc run() { e_pas = -50  finitialize(-82)  continuerun(tstop) }\n",
    "events.py": CELL + "h.finitialize(-60)\nlink.event(3)\nlink.event(9)\nh.continuerun(20)\n",
    "states.py": CELL + "h.finitialize(-60)\nsoma.v, soma.a_x, soma.c_x = -30, 0.5, 0.15\nh.continuerun(20)\n",
    "listing.py": CELL + "h.run()\nassert len(soma(0.5).point_processes()) == 2\n",
    "saved.py": CELL
    + "h.stdinit()\nstate = h.SaveState()\nstate.save()\nstate.fwrite(h.File('state'))\n"
    + "state.fread(h.File('state'))\nstate.restore()\nh.continuerun(20)\n",
    "replayed.py": CELL
    + "relay = h.IntFire1()\nsoma.e_pas = -20\nonward = h.NetCon(relay, synapse, 0, 1, 0.01)\n"
    + "inward = h.NetCon(soma(0.5)._ref_v, relay, -45, 1, 2, sec=soma)\n",
}
ANOTHER = "differs from the script's last run, from 8.0"
STAGES = CELL + "h.stdinit()\nh.continuerun(8)\npulse.amp = 1\nh.continuerun(20)\npulse.amp = 0\n"
PATTERN = """context = h.ParallelContext()
fed, pattern = context.gid_connect(1, synapse), h.PatternStim()
times, senders = h.Vector(range(1, 150)).mul(0.1), h.Vector(149, 1)
pattern.play(times, senders)
"""
WARNED = {
    "scheduled.py": (CELL + "h.stdinit()\nh.cvode.event(8, 'forall v = 0')\nh.continuerun(20)\n", ANOTHER),
    "later.py": (CELL + "h.run()\nh.v_init = -80\n", "differs from the script's last run"),
    "ion.py": (CELL + "def late(): soma.ek = -77 + h.t\nh.cvode.extra_scatter_gather(0, late)\n", "changes of `ek`"),
    "repeated.py": (CELL + "soma.insert('creeping')\n", "BREAKPOINT changes `level`"),
    "pattern.py": (CELL + PATTERN, "the events of PatternStim[0] after 10."),
    "inside.py": ("from neuron import h\ndef main():\n    soma = h.Section()\nmain()\n", "LEMS_inside.xml"),
}
IN_NEURON = """import numpy, runpy, sys
from neuron import h
script = sys.argv[1]
names = runpy.run_path(script) if script.endswith(".py") else h.load_file(script) and {"trace": h.trace}
if h.t == 0:
    h.run()
numpy.savetxt("reference.dat", names["trace"])
"""


def call(*command: object, folder: Path, status: int = 0) -> str:
    result = subprocess.run(list(map(str, command)), cwd=folder, capture_output=True, text=True)
    assert result.returncode == status, f"{command} gave {result.returncode}\n{result.stdout}{result.stderr}"
    return result.stdout + result.stderr


def imported(name: str, text: str, *options: str, folder: Path, status: int = 0) -> str:
    (folder / name).write_text(text)
    return call(
        NMLCC,
        "import",
        name,
        "--dir",
        f"{name}.out",
        "--python",
        sys.executable,
        *options,
        folder=folder,
        status=status,
    )


def main(folder: Path) -> None:
    (folder / "scheme.mod").write_text(SCHEME)
    (folder / "repeated.mod").write_text(REPEATED)
    call(Path(sys.executable).with_name("nrnivmodl"), folder=folder)
    for name, text in CARRIED.items():
        printed = imported(name, text, folder=folder)
        assert "last run" not in printed, printed
        call(sys.executable, "-c", IN_NEURON, name, folder=folder)
        stem, output = Path(name).stem, folder / f"{name}.out"
        call(NMLCC, "run", f"LEMS_{stem}.xml", folder=output)
        errors = 1e3 * np.loadtxt(output / f"{stem}.v.dat")[:, 1] - np.loadtxt(folder / "reference.dat")
        # NEURON records the first voltage before the script changes it.
        error = np.abs(errors[1:]).max()
        print(f"{name}: within {error:.4f} mV", flush=True)
        assert error < 0.01
    for name, (text, expected) in WARNED.items():
        printed = imported(name, text, folder=folder)
        assert expected in printed, printed
    printed = imported("stages.py", STAGES + "other = cell()\n", "--verify", folder=folder)
    assert ANOTHER in printed and printed.count("DIFFERS  soma") == 2 and "2 of 2 cells" in printed, printed
    for flag, value in [("--set", "a=1"), ("--ra", "100")]:
        assert flag in imported("flags.py", CELL, flag, value, folder=folder, status=1)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        main(Path(temporary))
