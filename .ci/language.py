"""Usage: language.py SHARED NMLCC. Holds the two files that fix the language to their expected results."""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np


def run(shared: Path, nmlcc: Path, name: str, output: str) -> tuple[np.ndarray, np.ndarray]:
    """Returns the result, and what is expected."""
    with tempfile.TemporaryDirectory() as scratch:
        subprocess.run([nmlcc, "run", shared / f"equations/{name}.eqs"], cwd=scratch, check=True)
        return np.loadtxt(Path(scratch, output)), np.loadtxt(shared / f"equations/{name}.expected")


def main(shared: Path, nmlcc: Path) -> None:
    traces, samples = run(shared, nmlcc, "van-der-pol", "van-der-pol.dat")
    spikes, times = run(shared, nmlcc, "fast-spiking", "fast-spiking.spikes")
    errors = abs(traces[::500] - samples).max(), abs(spikes[:, 0] - times).max()
    print(f"the traces are off by {errors[0]:.1e}, and the spikes by {errors[1]:.1e} s")
    if not (errors[0] <= 1e-5 and errors[1] <= 1e-6):
        sys.exit("that is too much")


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve(), Path(sys.argv[2]).resolve())
