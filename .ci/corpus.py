"""Usage: corpus.py SHARED NMLCC. Holds nmlcc to the four sets of models there, and to the list beside this file."""

import json
import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

ON_NMODL = "Ex5_|Ex7_|Ex18_|Ex19_|KAHP_Test|deepbask10ms|L23_PC_cADpyr"
OTHER_RESULT = "spikes, expected|off by|columns differ"


def listed(name: str) -> set[str]:
    lines = Path(__file__).with_name(name).read_text().splitlines()
    return {line.split(" | ")[0] for line in lines if line and not line.startswith("#")}


def faults_of(checker: Path, nmlcc: str, pattern: str = "", flags: str = "") -> dict[str, str]:
    """Returns the cases that fail, with their faults."""
    with tempfile.TemporaryDirectory() as scratch:
        report = Path(scratch, "results.json")
        options = [f"--nmlcc={nmlcc}", f"--flags={flags}", f"--json={report}", f"--jobs={os.cpu_count()}"]
        subprocess.run([sys.executable, checker, pattern, *options], stdout=subprocess.DEVNULL, check=False)
        results = json.loads(report.read_text())
    if not results:
        sys.exit(f"no case matches {pattern}")
    faults = {result["lems"]: result["fault"] for result in results if result["fault"]}
    print(f"{checker.name} with [{flags}]: {len(results) - len(faults)} of {len(results)} pass")
    return faults


def faults_of_small_models(folder: Path, nmlcc: str) -> dict[str, str]:
    command = [sys.executable, str(folder.with_name("faults.py")), f"--nmlcc={nmlcc}", f"--corpus={folder}"]
    printed = subprocess.run(command, capture_output=True, text=True, check=False).stdout
    if not (total := re.search(r"^[1-9]\d* passed, \d+ failed$", printed, re.MULTILINE)):
        sys.exit(f"faults.py compared nothing:\n{printed}")
    print(f"{folder.name}: {total[0]}")
    return {f"{name}/LEMS_case.xml": fault for name, fault in re.findall(r"^FAIL (\S+) (.*)", printed, re.MULTILINE)}


def check_results(shared: Path, nmlcc: str) -> list[str]:
    settled = listed("settled.txt")
    sets = {
        "corpus": faults_of(shared / "validate.py", nmlcc),
        "wild": faults_of(shared / "traces.py", nmlcc),
        "faults": faults_of_small_models(shared / "faults", nmlcc),
        "faults-2": faults_of_small_models(shared / "faults-2", nmlcc),
    }
    faults = {f"{name}/{case}": fault for name, found in sets.items() for case, fault in found.items()}
    problems = [f"{case} passes: take it off its list" for case in settled if case not in faults]
    # A settled case must still run.
    excused = {case for case in settled if re.search(OTHER_RESULT, faults.get(case, ""))}
    unexpected = {case: fault for case, fault in faults.items() if case not in excused}
    on_arbor = faults_of(shared / "validate.py", nmlcc, "", "--engine arbor")
    unexpected |= {f"{case} on Arbor": fault for case, fault in on_arbor.items() if f"corpus/{case}" not in excused}
    unexpected |= faults_of(shared / "validate.py", nmlcc, ON_NMODL, "--backend nmodl")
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
    sys.exit("\n".join(check_exports(*arguments) + check_results(*arguments)) or None)
