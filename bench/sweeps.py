"""Sweeps, against a loop of single runs on a loaded model. Both have their kernels in the cache."""

import json
import os
import sys
from pathlib import Path

from measure import CORES, HERE, Bench, execute
from report import Row

HAY = "L5bPyrCellHayEtAl2011/neuroConstruct/generatedNeuroML2/LEMS_TestL5PC.xml"


def rows(bench: Bench, scratch: Path) -> list[Row]:
    currents = {"step/amplitude": [f"{0.4 * place / 499:.6f} nA" for place in range(500)]}
    densities = {"NaTa_t_soma_group/condDensity": [f"{1500 + 20 * place} mS_per_cm2" for place in range(50)]}
    sweeps = {
        "500 currents on the example's cell, one thread": (
            [str(HERE.parent / "example/LEMS_hh_cell.xml"), currents, {"threads": 1}],
            CORES[-1:],
        ),
        "50 variants of Hay's cell, 100 ms each": (
            [str(bench.shared / "corpus" / HAY), densities, {"duration": 100}],
            CORES,
        ),
    }
    variables = {
        "XDG_CACHE_HOME": str(scratch),
        "PYTHONPATH": str(HERE.parent / "python"),
        "PATH": os.pathsep.join([str(bench.nmlcc.parent), os.environ["PATH"]]),
    }
    results = []
    for name, (work, cores) in sweeps.items():
        command = [sys.executable, "-B", str(HERE / "peers/sweep_and_loop.py"), json.dumps(work)]
        runs = [execute(command, scratch, cores, variables) for _ in range(min(3, bench.rounds))]
        ours, theirs = ([run.number(rf"{route} took (\S+) s") for run in runs] for route in ("sweep", "loop"))
        results.append(Row(name, "a loop on a loaded model", ours, theirs))
    return results
