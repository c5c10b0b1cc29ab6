"""Usage: rank_memory.py NMLCC PYTHON. Fits the peak memory of an MPI rank to the size of a network.

PYTHON has an Arbor with MPI, such as the one that tests/cluster.py builds.
"""

import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

import models
import numpy as np


class Size(NamedTuple):
    cells: int
    connections: int


FITTED = [Size(20_000, 200_000), Size(20_000, 2_000_000), Size(100_000, 200_000), Size(100_000, 2_000_000)]
PREDICTED = Size(1_000_000, 4_000_000)
"""The network on which the fit is checked."""
TERMS = ["at the start", "for each cell of the network", "for each own cell", "for each own connection"]
REPORTING_PEAK = """import resource, subprocess, sys
subprocess.run([sys.executable, *sys.argv[1:]], check=True, stdout=subprocess.DEVNULL)
sys.stdout.write(f' {1024 * resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss} ')"""


def peaks(nmlcc: str, python: str, size: Size, rank_counts: list[int], scratch: Path) -> list[int]:
    """Runs a network on each number of ranks, and returns for each the peak memory of the largest rank, in bytes."""
    lems = models.write(scratch / "-".join(map(str, size)), "hh", *size, duration=5)
    subprocess.run(
        [nmlcc, "bundle", lems, lems.parent / "out", "--backend=native", "--super-mechanisms"],
        check=True,
        stdout=subprocess.DEVNULL,
    )
    script = [python, "-c", REPORTING_PEAK, "out/main.net.py", "--no-plot", f"--cache={scratch}/cache"]
    launcher = ["mpirun", "--allow-run-as-root", "--oversubscribe", "-n"]
    outputs = (subprocess.check_output([*launcher, str(ranks), *script], cwd=lems.parent) for ranks in rank_counts)
    return [max(map(int, output.split())) for output in outputs]


def terms(size: Size, ranks: int) -> list[float]:
    """Returns how many of each of `TERMS` one rank has."""
    return [1, size.cells, size.cells / ranks, size.connections / ranks]


def main(nmlcc: str, python: str, scratch: Path) -> None:
    measured = np.concatenate([peaks(nmlcc, python, size, [2, 4, 8], scratch) for size in FITTED])
    table = np.array([terms(size, ranks) for size in FITTED for ranks in (2, 4, 8)])
    costs = np.linalg.lstsq(table, measured, rcond=None)[0]
    for cost, term in zip(costs, TERMS, strict=True):
        print(f"{cost:,.0f} bytes {term}")
    print(f"the fit is within {abs(table @ costs / measured - 1).max():.0%}")
    (large,) = peaks(nmlcc, python, PREDICTED, [4], scratch)
    predicted = terms(PREDICTED, 4) @ costs
    print(f"{tuple(PREDICTED)} on 4 ranks: {large / 1e6:.0f} MB, and {predicted / 1e6:.0f} MB by the fit")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(str(Path(sys.argv[1]).resolve()), str(Path(sys.argv[2]).absolute()), Path(folder))
