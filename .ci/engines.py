"""Usage: engines.py SHARED NMLCC. Each model of the direct engine must give the same results on both engines.

It takes the sets of models in SHARED, and `example/`. Arbor's step is up to 1.2e-7 longer than the model's, and its
weights have single precision, so the engines agree closely and not to the bit. Only the models in `beyond_arbor.txt`
may do otherwise, and each of those must.
"""

import json
import os
import re
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
from corpus import listed

TOLERANCE = 1e-4
"""The tolerance is a share of each column's range, or of its value if it is constant."""
LONGEST = "--duration=200ms"
"""Runs are cut short, since the differences in rounding grow without bound in a network that is chaotic."""


def models(shared: Path) -> dict[str, Path]:
    """Returns the file of each model, under the name that `beyond_arbor.txt` gives it."""
    files = [
        shared / name / case["lems"]
        for name in ("corpus", "wild")
        for case in json.loads((shared / name / "cases.json").read_text())
    ]
    files += sorted(shared.glob("faults*/*/LEMS_case.xml"))
    folder = Path(__file__).resolve().parent.parent / "example"
    runnable = (file for file in folder.glob("*.eqs") if re.search("^run ", file.read_text(), re.MULTILINE))
    examples = {f"example/{file.name}": file for file in sorted([*runnable, *folder.glob("LEMS_*")])}
    return {str(file.relative_to(shared)): file for file in files} | examples


def run(nmlcc: str, model: Path, engine: str) -> tuple[int, str, dict[str, np.ndarray]]:
    """Runs a model, and returns the exit status, the messages, and the numbers in each file but the report."""
    with tempfile.TemporaryDirectory() as scratch:
        # Some models write to a folder above their own.
        folder = Path(scratch, "a", "b")
        folder.mkdir(parents=True)
        command = [nmlcc, "run", str(model), f"--engine={engine}", LONGEST, "--write-anywhere"]
        result = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
        texts = {name: (folder / name).read_text() for name in re.findall(r"^wrote (.*)", result.stdout, re.MULTILINE)}
    tables = {name: text.splitlines() for name, text in texts.items() if not text.startswith("# Report")}
    return result.returncode, result.stderr, {name: numbers(lines) for name, lines in tables.items()}


def numbers(lines: list[str]) -> np.ndarray:
    """Parses a result file. The id of a spike's source may be any word, and then each word becomes a checksum."""
    try:
        return np.loadtxt(lines, ndmin=2) if lines else np.empty((0, 0))
    except ValueError:
        return np.array([[float(sum(word.encode())) for word in line.split()] for line in lines])


def compare(nmlcc: str, model: Path) -> tuple[str, str]:
    """Runs a model on both engines. Returns the outcome in words for the summary, and the fault or else ""."""
    direct_status, direct_messages, direct = run(nmlcc, model, "direct")
    if "runs cells of one compartment" in direct_messages:
        return "have several compartments", ""
    arbor_status, arbor_messages, arbor = run(nmlcc, model, "arbor")
    if direct_status == 0 and arbor_status and "error[E040]" in arbor_messages:
        return "differ", arbor_messages
    if direct_status or arbor_status or direct.keys() != arbor.keys():
        return "fail", direct_messages if direct_status else arbor_messages
    for name, expected in arbor.items():
        if direct[name].shape != expected.shape:
            return "differ", f"{name} has the shapes {direct[name].shape} and {expected.shape}\n{arbor_messages}"
        if expected.size:
            scale = np.where((ranges := np.ptp(expected, axis=0)) > 0, ranges, np.abs(expected[0]))
            errors = np.abs(direct[name] - expected)
            if not (errors <= TOLERANCE * scale).all():
                row, column = np.argwhere(~(errors <= TOLERANCE * scale))[0]
                values = f"{direct[name][row, column]} and {expected[row, column]}"
                return "differ", f"row {row} of {name} has {values} in column {column}\n{arbor_messages}"
    return "agree" if arbor else "write nothing", ""


def judge(nmlcc: str, name: str, model: Path, is_excused: bool) -> tuple[str, str]:
    """Returns what `compare` does, except that a model which is excused is at fault only if it does not differ."""
    outcome, fault = compare(nmlcc, model)
    if not is_excused:
        return outcome, fault and f"{name}: {fault}"
    if outcome == "differ":
        return "meet a limit of Arbor", ""
    return outcome, f"{name} does not differ, so take it off its list. {fault}"


def main(shared: Path, nmlcc: str) -> str | None:
    excused, cases = listed("beyond_arbor.txt"), models(shared)
    if unknown := excused - cases.keys():
        return f"there are no such models: {sorted(unknown)}"
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        judged = pool.map(lambda name: judge(nmlcc, name, cases[name], name in excused), cases)
        outcomes, faults = zip(*judged, strict=True)
    print("engines:", ", ".join(f"{outcomes.count(outcome)} {outcome}" for outcome in sorted(set(outcomes))))
    return "\n".join(filter(None, faults)) or (None if "agree" in outcomes else "nothing was compared")


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1]).resolve(), os.path.abspath(sys.argv[2])))
