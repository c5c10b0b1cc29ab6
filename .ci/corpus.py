"""Usage: corpus.py SHARED NMLCC. Holds nmlcc to the corpus, and to the two lists beside this file."""

import json
import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

EULER = "--method euler"
ON_NMODL = "Ex5_|Ex7_|Ex18_|Ex19_|KAHP_Test|deepbask10ms|L23_PC_cADpyr"


def listed(name: str) -> dict[str, str]:
    lines = Path(__file__).with_name(name).read_text().splitlines()
    return dict(line.split(" | ") for line in lines if line and not line.startswith("#"))


def validate(shared: Path, nmlcc: str, pattern: str, flags: str) -> dict[str, str]:
    """Returns the cases that fail, with their faults."""
    with tempfile.TemporaryDirectory() as scratch:
        report = Path(scratch, "results.json")
        options = [f"--nmlcc={nmlcc}", f"--flags={flags}", f"--json={report}", f"--jobs={os.cpu_count()}"]
        subprocess.run(
            [sys.executable, shared / "validate.py", pattern, *options], stdout=subprocess.DEVNULL, check=False
        )
        results = json.loads(report.read_text())
    if not results:
        sys.exit(f"no case matches {pattern}")
    faults = {result["lems"]: result["fault"] for result in results if result["fault"]}
    print(f"corpus with [{flags}]: {len(results) - len(faults)} of {len(results)} give their published times")
    return faults


def check_spike_times(shared: Path, nmlcc: str) -> list[str]:
    failing, settled = listed("failing.txt"), listed("settled.txt")
    faults = validate(shared, nmlcc, "", "")
    problems = [f"{case} passes: take it off its list" for case in failing | settled if case not in faults]
    # A settled case must still run. Only its times may differ.
    excused = {case for case in settled if re.search("spikes, expected|off by", faults.get(case, ""))} | set(failing)
    unexpected = {case: fault for case, fault in faults.items() if case not in excused}
    by_euler = "|".join(re.escape(case) for case, how in settled.items() if how == EULER)
    unexpected |= validate(shared, nmlcc, by_euler, EULER) | validate(shared, nmlcc, ON_NMODL, "--backend nmodl")
    return problems + [f"{case}: {fault}" for case, fault in unexpected.items()]


def check_exports(shared: Path, nmlcc: str) -> list[str]:
    """No case may have an error, and modcc must take all its NMODL, for both of its targets."""
    import arbor

    modcc = Path(arbor.__path__[0], "bin", "modcc")
    problems, count = [], 0
    for case in json.loads((shared / "corpus/cases.json").read_text()):
        lems = str(shared / "corpus" / case["lems"])
        with tempfile.TemporaryDirectory() as scratch:
            commands = [
                ["check"],
                ["bundle", "plain"],
                ["bundle", "merged", "--super-mechanisms"],
                ["nmodl", "--dir=all"],
            ]
            for name, *options in commands:
                result = subprocess.run(
                    [nmlcc, name, lems, *options], cwd=scratch, capture_output=True, text=True, check=False
                )
                # A channel that was written for a point model may need what no <cell> provides.
                if result.returncode and (name, set(re.findall(r"error\[(\w+)", result.stderr))) != ("nmodl", {"E024"}):
                    problems.append(f"{name} {case['lems']}: {result.stderr}")
            for folder in ("plain/cat", "merged/cat", "all"):
                if files := sorted(Path(scratch, folder).glob("*.mod")):
                    count += len(files)
                    targets = ["-t", "cpu", "-t", "gpu", "--simd", "-N", "arb", "-c", "corpus", "-o", scratch]
                    result = subprocess.run([modcc, *targets, *files], capture_output=True, text=True, check=False)
                    if result.returncode:
                        problems.append(f"modcc {case['lems']}: {result.stderr}")
    print(f"modcc was given {count} files")
    return problems


if __name__ == "__main__":
    arguments = Path(sys.argv[1]).resolve(), os.path.abspath(sys.argv[2])
    sys.exit("\n".join(check_exports(*arguments) + check_spike_times(*arguments)) or None)
