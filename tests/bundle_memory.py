"""Usage: bundle_memory.py NMLCC [CONNECTIONS]. Bundles each kind of file in at most 60 bytes a connection.

Each connection has a weight and a delay of its own, and a synapse that cannot be shared, which is the costliest case.
The default is 50 million connections, for which the XML file takes 6 GB of the temporary folder.
"""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import tables

LIMIT = 60
CELLS = 100_000
BLOCK = 500_000
PARTS = """<iafCell id="cell" C="10pF" leakConductance="1nS" leakReversal="-65mV" thresh="-50mV" reset="-65mV"/>
<blockingPlasticSynapse id="synapse" gbase="1nS" erev="0mV" tauRise="1ms" tauDecay="2ms">
<plasticityMechanism type="tsodyksMarkramDepMechanism" initReleaseProb="0.5" tauRec="100ms"/>
</blockingPlasticSynapse>"""
ENDS = {"presynapticPopulation": "pop", "postsynapticPopulation": "pop"}


def blocks(count: int) -> Iterator[np.ndarray]:
    """Yields `count` random rows in blocks. Each row is a source, a target, a weight and a delay."""
    rng = np.random.default_rng(1)
    for first in range(0, count, BLOCK):
        size = min(BLOCK, count - first)
        yield np.column_stack([rng.integers(CELLS, size=(size, 2)), 1 + rng.random((size, 2))])


def write_equations(path: Path, count: int) -> None:
    path.write_text(f"""
model Cell {{ d/dt v: volt = -v / 10 ms + input / 10 pF; spike when v > 15 mV {{ v = 0; }} }}
synapse Depressing {{
    state x: 1, init = 1;
    d/dt i: ampere = -i / 2 ms;
    on_pre {{ i += weight * x * 1 pA; x *= 0.9; }}
}}
group pop[{CELLS}] = Cell();
connect pop -> pop with Depressing(), probability = {count / CELLS**2},
    weight = random(), delay = (1 + random()) * 1 ms;
run 1 ms;
""")


def write_hdf5(path: Path, count: int) -> None:
    with tables.open_file(path, "w") as file:

        def group(parent: str | tables.Group, name: str, **attributes: object) -> tables.Group:
            made = file.create_group(parent, name)
            for key, value in attributes.items():
                made._f_setattr(key, value)
            return made

        top = group("/", "neuroml", neuroml_top_level=f'<neuroml id="top">{PARTS}</neuroml>')
        network = group(top, "network", id="net")
        group(network, "population_pop", id="pop", component="cell", size=CELLS)
        projection = group(network, "projection_all", id="all", synapse="synapse", **ENDS)
        table = file.create_earray(projection, "all", tables.Float32Atom(), (0, 4), expectedrows=count)
        for index, name in enumerate(["pre_cell_id", "post_cell_id", "weight", "delay"]):
            table._f_setattr(f"column_{index}", name)
        for rows in blocks(count):
            table.append(rows)


def write_xml(path: Path, count: int) -> None:
    row = '      <connectionWD id="0" preCellId="../pop[%d]" postCellId="../pop[%d]" weight="%.6f" delay="%.6fms"/>\n'
    ends = " ".join(f'{key}="{value}"' for key, value in ENDS.items())
    with path.open("w") as file:
        file.write(f'<neuroml id="top">{PARTS}<network id="net"><population id="pop" component="cell" size="{CELLS}"/>')
        file.write(f'<projection id="all" {ends} synapse="synapse">\n')
        for rows in blocks(count):
            file.write((row * len(rows)) % tuple(rows.ravel().tolist()))
        file.write("</projection></network></neuroml>\n")


def peak_bytes(command: list[str | Path]) -> int:
    """Returns a command's peak of memory. A child inherits the peak of its parent, so a small process starts it."""
    measure = "import resource as r, subprocess as s, sys; s.run(sys.argv[1:], check=True, stdout=s.DEVNULL)\n"
    measure += "print(r.getrusage(r.RUSAGE_CHILDREN).ru_maxrss)"
    return 1024 * int(
        subprocess.run([sys.executable, "-c", measure, *command], stdout=subprocess.PIPE, check=True).stdout
    )


def main(nmlcc: str, count: str = "50000000") -> None:
    for name, write in (("net.eqs", write_equations), ("net.h5", write_hdf5), ("net.nml", write_xml)):
        with tempfile.TemporaryDirectory() as scratch:
            model, out = Path(scratch, name), Path(scratch, "out")
            write(model, int(count))
            peak = peak_bytes([nmlcc, "bundle", model, out])
            connections, placements = (
                len(np.load(out / f"net/net/{table}.npy", mmap_mode="r")) for table in ("connections", "placements")
            )
            print(f"{name}: {connections} connections in {peak / 1e6:.0f} MB, or {peak / connections:.1f} bytes each")
            assert abs(connections / int(count) - 1) < 0.01 and placements == connections
            assert peak <= LIMIT * connections


if __name__ == "__main__":
    main(*sys.argv[1:])
