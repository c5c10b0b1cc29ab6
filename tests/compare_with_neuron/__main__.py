"""Compares NEURON with what `nmlcc nmodl` makes of seeded random .mod files, and of those that packages ship.

This Python must have NEURON, and the one that NMLCC_PYTHON names must have Arbor. Each mechanism sits on a compartment
that follows a series of voltage steps, and gets events if it takes any. Its current and the concentrations that it
writes must agree. nmlcc must take every random file. It may refuse a package's, but only at a line.
"""

import argparse
import importlib.util
import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
from dataclasses import asdict
from pathlib import Path
from random import Random

import numpy as np
from channels import channel
from pools import pool
from protocol import FEED, FOLLOWER, IONS, Case, describe
from schemes import equilibrium, scheme
from synapses import junction, stimulus, synapse

HERE = Path(__file__).resolve().parent
KINDS = [channel, scheme, pool, synapse, channel, stimulus, synapse, pool, junction, equilibrium]
# A trace may be off by this share of its range. The two simulators differ by about one step in time.
TOLERANCE = 0.02


def call(*command: object, folder: Path) -> None:
    variables = {**os.environ, "PYTHONDONTWRITEBYTECODE": "1"}
    variables["PATH"] = os.pathsep.join([str(Path(str(command[0])).parent), variables["PATH"]])
    result = subprocess.run(list(map(str, command)), cwd=folder, env=variables, capture_output=True, errors="replace")
    assert result.returncode == 0, f"{command} failed\n{result.stdout[-3000:]}{result.stderr[-3000:]}"


def write_random(folder: Path, seed: int, count: int) -> list[Path]:
    for number in range(count):
        kind, random = KINDS[number % len(KINDS)], Random(f"{seed}/{number}")
        kind(f"{kind.__name__}{number}", random).write(folder, random)
    return sorted(folder.glob("*.mod"))


def copy_shipped(folder: Path, packages: list[Path]) -> list[Path]:
    """Copies the packages' files under names of their own, since NEURON has some of them built in."""
    found = [path for package in packages for path in sorted(package.rglob("*.mod")) if "arbor" not in path.parts]
    assert found, f"there is no .mod file in {packages}"
    copies = {}
    for path in {path.read_bytes(): path for path in found}.values():
        name = f"{path.stem}_{len(copies)}"
        text = re.sub(r"(?m)^([^:?\n]*\b(?:SUFFIX|POINT_PROCESS)\s+)\w+", rf"\g<1>{name}", path.read_text("latin-1"))
        copies[name] = folder / f"{name}.mod"
        copies[name].write_text(text, "latin-1")
    return list(copies.values())


def convert(nmlcc: Path, file: Path, catalogue: Path) -> str | None:
    """Writes a mechanism in Arbor's dialect, or returns nmlcc's refusal."""
    command = [nmlcc, "nmodl", file, "--dir", file.with_suffix("")]
    for ion, (_, inside, outside, _) in IONS.items():
        command += [f"--initial={ion}i={inside}", f"--initial={ion}o={outside}"]
    result = subprocess.run(command, capture_output=True, errors="replace")
    if result.returncode != 0:
        return result.stderr
    shutil.copy(file.with_suffix("") / file.name, catalogue)
    return None


def faults(case: Case, expected: dict[str, np.ndarray], found: dict[str, np.ndarray]) -> list[str]:
    messages = []
    for trace in ["current", *case.concentrations]:
        reference, ours = expected[f"{case.name}.{trace}"], found[f"{case.name}.{trace}"]
        # The current is a difference of voltages, which is only so exact.
        scale = max(np.ptp(reference), 0.02 * np.abs(reference).max(), 1e-9)
        off = np.abs(ours - reference).max() / scale
        if not off <= TOLERANCE:
            messages.append(f"{case.name}: {trace} is off by {off:.1%} of its range")
    return messages


def compare(options: argparse.Namespace, scratch: Path) -> list[str]:
    for folder in ["random", "shipped", "mod", "catalogue"]:
        (scratch / folder).mkdir(parents=True)
    (scratch / "random/feed.mod").write_text(FEED)
    (scratch / "random/follower.mod").write_text(FOLLOWER)
    made = write_random(scratch / "random", options.seed, options.count)
    shipped = copy_shipped(scratch / "shipped", options.packages) if options.packages else []
    messages, cases = [], []
    for file in [*made, *shipped]:
        refusal = convert(options.nmlcc, file, scratch / "catalogue")
        if refusal is None:
            # This version of NEURON refuses other bytes in a comment line, and older ones did not.
            (scratch / "mod" / file.name).write_bytes(file.read_bytes().decode("ascii", "ignore").encode())
            cases.append(describe(file))
        elif file in made or not re.search(rf"error\[E0[0-4]\d\].*\n.*{file.name}:\d+", refusal):
            messages.append(f"{file.name} is refused:\n{refusal}")
    for included in (scratch / "random").glob("*.inc"):
        shutil.copy(included, scratch / "mod")
    (scratch / "cases.json").write_text(json.dumps([asdict(case) for case in cases]))
    arbor_python = Path(os.environ["NMLCC_PYTHON"])
    call(Path(sys.executable).with_name("nrnivmodl"), folder=scratch / "mod")
    call(sys.executable, HERE / "in_neuron.py", scratch, folder=scratch / "mod")
    call(arbor_python.with_name("arbor-build-catalogue"), "compared", "catalogue", folder=scratch)
    call(arbor_python, HERE / "in_arbor.py", scratch, folder=scratch)
    expected, found = np.load(scratch / "neuron.npz"), np.load(scratch / "arbor.npz")
    print(f"made {options.count} random files, found {len(shipped)} shipped ones, and compared {len(cases) - 2}")
    if len(cases) < len(made) + len(shipped) / 2:
        messages.append("too many files are refused")
    return messages + [message for case in cases for message in faults(case, expected, found)]


def package_folder(name: str) -> Path:
    """Returns a folder as it is, and that of an installed package for its name."""
    if Path(name).is_dir():
        return Path(name).resolve()
    specification = importlib.util.find_spec(name)
    assert specification and specification.origin, f"{name} is neither a folder nor a package"
    return Path(specification.origin).parent


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("nmlcc", type=lambda text: Path(text).resolve())
    parser.add_argument("packages", nargs="*", type=package_folder, help="packages or folders with .mod files")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--count", type=int, default=24, help="how many random files to make")
    parser.add_argument("--keep", type=Path, help="a new folder to work in, which is kept")
    options = parser.parse_intermixed_args()
    with tempfile.TemporaryDirectory() as scratch:
        messages = compare(options, (options.keep or Path(scratch)).resolve())
    print("\n".join(messages) or "all agree")
    return 1 if messages else 0


if __name__ == "__main__":
    sys.exit(main())
