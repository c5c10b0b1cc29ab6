"""Usage: large_network.py NMLCC. Runs 10,000 cells with 1,000,000 connections from XML and from HDF5, in under 1 GB."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

LIMIT = 1e9


def peak_bytes(command: list[str], folder: str) -> int:
    """Returns the sum of the peaks of memory of nmlcc and of its driver, which is at least the peak of their sum."""
    process = subprocess.Popen(command, cwd=folder)
    peaks = {}
    while True:
        try:
            process.wait(0.02)
        except subprocess.TimeoutExpired:
            listing = subprocess.run(["ps", "-A", "-o", "pid=,ppid=,rss="], capture_output=True, text=True, check=True)
            for pid, parent, kibibytes in (map(int, line.split()) for line in listing.stdout.splitlines()):
                if process.pid in (pid, parent):
                    peaks[pid] = max(peaks.get(pid, 0), 1024 * kibibytes)
        else:
            assert process.returncode == 0 and len(peaks) >= 2
            return sum(peaks.values())


def main(nmlcc: str) -> None:
    with tempfile.TemporaryDirectory() as folder:
        maker = [sys.executable, "-W", "ignore", Path(__file__).resolve().with_name("make_network.py")]
        subprocess.run([*maker, "--cells=10000", "--connections=1000000"], cwd=folder, check=True)
        spikes = []
        for form in ("xml", "hdf5"):
            peak = peak_bytes(
                [os.path.abspath(nmlcc), "run", f"LEMS_{form}.xml", "--engine=arbor", "--python", sys.executable],
                folder,
            )
            spikes.append(Path(folder, "network.spikes").read_text().splitlines())
            print(f"{form}: {len(spikes[-1])} spikes, {peak / 1e6:.0f} MB")
            assert peak < LIMIT
        assert len(spikes[0]) > 10_000 and spikes[0] == spikes[1]


if __name__ == "__main__":
    main(sys.argv[1])
