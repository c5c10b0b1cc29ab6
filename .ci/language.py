"""Usage: language.py SHARED NMLCC. Holds the files that fix the language to their expected results."""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

Error = tuple[str, float, float]
"""An error is what it is about, its size, and the most that it may be."""


def errors(folder: Path, nmlcc: Path) -> Iterator[Error]:
    def run(name: str, *flags: str, ending: str = "dat") -> np.ndarray:
        with tempfile.TemporaryDirectory() as scratch:
            subprocess.run([nmlcc, "run", folder / f"{name}.eqs", *flags], cwd=scratch, check=True)
            return np.loadtxt(Path(scratch, f"{name}.{ending}"))

    samples, times = (np.loadtxt(folder / f"{name}.expected") for name in ("van-der-pol", "fast-spiking"))
    yield "van-der-pol", abs(run("van-der-pol")[::500] - samples).max(), 1e-5
    yield "fast-spiking", abs(run("fast-spiking", ending="spikes")[:, 0] - times).max(), 1e-6
    jumped, settled = np.arange(1, 4) * (np.exp(-1) + np.exp(-2)) * 1e-3, np.array([128, 124, 152, 196]) / 3
    for engine in ("--engine=direct", "--engine=arbor"):
        for step in ("--step=0.1", "--step=0.5"):
            yield f"noise {engine} {step}", abs(run("noise", engine, step)[10:, 1:].std() / 1e-3 - 1), 0.03
        yield f"jumps {engine}", abs(run("jumps", engine)[-1, 1:] / jumped - 1).max(), 1e-6
        yield f"rates {engine}", abs(run("rates", engine)[-1, 1:] / settled - 1).max(), 1e-6


def main(shared: Path, nmlcc: Path) -> None:
    measured = list(errors(shared / "equations", nmlcc))
    for what, error, most in measured:
        print(f"{what} is off by {error:.1e}, and may be by {most:.0e}")
    if not all(error <= most for _, error, most in measured):
        sys.exit("that is too much")


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve(), Path(sys.argv[2]).resolve())
