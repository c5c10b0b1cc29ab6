"""Usage: conversions.py SHARED NMLCC [PATTERN]. Converts each corpus case with one branched cell that matches.

`nmodl`, `acc`, `arbor-build-catalogue` and the cell's script must give the spikes of `run --method mixed`.
"""

import json
import os
import re
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

TOLERANCE = 0.1  # ms
ENVIRONMENT = os.environ | {"PATH": os.pathsep.join([str(Path(sys.executable).parent), *os.get_exec_path()])}


def execute(folder: str, *command: str | Path) -> str:
    result = subprocess.run(command, cwd=folder, env=ENVIRONMENT, capture_output=True, text=True, check=False)
    if result.returncode:
        sys.exit(f"{' '.join(map(str, command))} failed:\n{result.stdout}{result.stderr}")
    return result.stdout


def compare(lems: Path, nmlcc: str) -> str | None:
    """Holds the spikes of a case's plain script to those of a run, and returns the fault, if there is one."""
    with tempfile.TemporaryDirectory() as folder:
        execute(folder, nmlcc, "nmodl", lems, "--dir=cat")
        execute(folder, nmlcc, "acc", lems)
        execute(folder, "arbor-build-catalogue", "cell", "cat")
        (script,) = Path(folder).glob("*.py")
        printed = execute(folder, sys.executable, script, "--catalogue=cell-catalogue.so")
        execute(folder, nmlcc, "run", lems, "--method=mixed", "--record-spikes=*", f"--scratch={folder}/run")
        (spikes,) = Path(folder, "run").rglob(f"{lems.stem}.*.spikes")
        expected = [1000 * float(line.split()[0]) for line in spikes.read_text().splitlines()[1:]]
    found = [float(line) for line in printed.splitlines()]
    if len(found) != len(expected):
        return f"{lems.name}: {len(found)} spikes, and not {len(expected)}"
    furthest = max((abs(a - b) for a, b in zip(found, expected, strict=True)), default=0.0)
    result = f"{lems.name}: {len(found)} spikes, at most {furthest:.4f} ms apart"
    print(result, flush=True)
    return result if furthest > TOLERANCE else None


def main(shared: str, nmlcc: str, pattern: str = "") -> str | None:
    corpus = Path(shared, "corpus").resolve()
    cases = json.loads((corpus / "cases.json").read_text())
    files = [corpus / case["lems"] for case in cases if "branched" in case["tags"] and "network" not in case["tags"]]
    if not (files := [file for file in files if re.search(pattern, file.name)]):
        return f"no case matches {pattern}"
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        return "\n".join(filter(None, pool.map(lambda file: compare(file, os.path.abspath(nmlcc)), files))) or None


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
