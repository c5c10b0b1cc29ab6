"""Usage: engines.py SHARED NMLCC. Each model of the direct engine must give the same results on both engines.

It takes the three sets of models in SHARED, and `example/`. Arbor's step is up to 1.2e-7 longer than the model's, and
its weights have single precision, so the engines agree closely and not to the bit.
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

TOLERANCE = 1e-4
"""Of each column's range, or of its largest value if it is constant."""
LIMITS_OF_ARBOR = (
    r"error\[E040\]|below two steps|cannot spike in two steps in a row|spikes in every second step|one step sooner"
)
"""What nmlcc says where Arbor cannot run a model as it is written."""
LONGEST = "--duration=200ms"
"""The differences in rounding grow without bound in a network that is chaotic."""

SILENT_LIMITS = {
    "lif-network.eqs": "its Poisson sources sometimes spike in two steps in a row",
    "ex-properties.xml": "its periods are whole numbers of steps, so the rounding of Arbor's step decides",
}
"""Limits that the manual describes and that no warning tells of. Each of these models must differ."""


def models(shared: Path) -> list[Path]:
    listed = [
        shared / name / case["lems"]
        for name in ("corpus", "wild")
        for case in json.loads((shared / name / "cases.json").read_text())
    ]
    examples = Path(__file__).resolve().parent.parent / "example"
    runnable = (file for file in examples.glob("*.eqs") if re.search("^run ", file.read_text(), re.MULTILINE))
    return listed + sorted([*shared.glob("faults/*/LEMS_case.xml"), *runnable, *examples.glob("LEMS_*")])


def run(nmlcc: str, model: Path, engine: str) -> tuple[int, str, dict[str, np.ndarray]]:
    """Returns the exit status, what it said, and the numbers in each file but the report."""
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
    """The id of a spike's source may be any word."""
    try:
        return np.loadtxt(lines, ndmin=2) if lines else np.empty((0, 0))
    except ValueError:
        return np.array([[float(sum(word.encode())) for word in line.split()] for line in lines])


def compare(nmlcc: str, model: Path) -> tuple[str, str]:
    """Returns the outcome, and any fault."""
    status, said, direct = run(nmlcc, model, "direct")
    if "runs cells of one compartment" in said:
        return "have several compartments", ""
    other_status, other_said, arbor = run(nmlcc, model, "arbor")
    if status == 0 and re.search(LIMITS_OF_ARBOR, other_said):
        return "meet a limit of Arbor", ""
    if status or other_status or direct.keys() != arbor.keys():
        return "fail", f"{model}: {said if status else other_said}"
    for name, expected in arbor.items():
        if direct[name].shape != expected.shape:
            return "differ", f"{model}: {name} has the shapes {direct[name].shape} and {expected.shape}"
        if expected.size:
            scale = np.where((ranges := np.ptp(expected, axis=0)) > 0, ranges, np.abs(expected[0]))
            errors = np.abs(direct[name] - expected)
            if not (errors <= TOLERANCE * scale).all():
                row, column = np.argwhere(~(errors <= TOLERANCE * scale))[0]
                values = f"{direct[name][row, column]} and {expected[row, column]}"
                return "differ", f"{model}: row {row} of {name} has {values} in column {column}"
    return "agree" if arbor else "write nothing", ""


def judge(nmlcc: str, model: Path) -> tuple[str, str]:
    outcome, fault = compare(nmlcc, model)
    if model.name not in SILENT_LIMITS:
        return outcome, fault
    return ("meet a limit of Arbor", "") if outcome == "differ" else (outcome, f"{model} does not differ: {fault}")


def main(shared: Path, nmlcc: str) -> str | None:
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        outcomes, faults = zip(*pool.map(lambda model: judge(nmlcc, model), models(shared)), strict=True)
    print("engines:", ", ".join(f"{outcomes.count(outcome)} {outcome}" for outcome in sorted(set(outcomes))))
    return "\n".join(filter(None, faults)) or (None if "agree" in outcomes else "nothing was compared")


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1]).resolve(), os.path.abspath(sys.argv[2])))
