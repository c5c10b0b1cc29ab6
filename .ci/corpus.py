"""Usage: corpus.py SHARED NMLCC. Holds nmlcc to the four sets of models there, and to the list beside this file."""

import json
import os
import re
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ON_NMODL = "Ex5_|Ex7_|Ex18_|Ex19_|KAHP_Test|deepbask10ms|L23_PC_cADpyr"
OTHER_RESULT = "spikes, expected|off by|columns differ"


def listed(name: str) -> set[str]:
    """Returns the cases in one of the lists beside this file."""
    lines = Path(__file__).with_name(name).read_text().splitlines()
    return {line.split(" | ")[0] for line in lines if line and not line.startswith("#")}


def faults_of(checker: Path, nmlcc: str, pattern: str = "", flags: str = "") -> dict[str, str]:
    """Runs a checker on the cases that match a pattern, and returns those that fail, with their faults."""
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
    """Runs the checker of a folder of small models, and returns those that fail, with their faults."""
    command = [sys.executable, str(folder.with_name("faults.py")), f"--nmlcc={nmlcc}", f"--corpus={folder}"]
    printed = subprocess.run(command, capture_output=True, text=True, check=False).stdout
    if not (total := re.search(r"^[1-9]\d* passed, \d+ failed$", printed, re.MULTILINE)):
        sys.exit(f"faults.py compared nothing:\n{printed}")
    print(f"{folder.name}: {total[0]}")
    return {f"{name}/LEMS_case.xml": fault for name, fault in re.findall(r"^FAIL (\S+) (.*)", printed, re.MULTILINE)}


def corpus_cases(shared: Path) -> list[str]:
    return [case["lems"] for case in json.loads((shared / "corpus/cases.json").read_text())]


def not_yet_on_arbor(shared: Path, nmlcc: str) -> str:
    """Returns a pattern for all cases of the corpus but those of several compartments, which run on Arbor anyway."""
    cases = []
    for case in corpus_cases(shared):
        command = [nmlcc, "check", "--engine=direct", str(shared / "corpus" / case)]
        messages = subprocess.run(command, capture_output=True, text=True, check=False).stderr
        if "runs cells of one compartment" not in messages:
            cases.append(f"^{re.escape(case)}$")
    return "|".join(cases)


def check_results(shared: Path, nmlcc: str) -> list[str]:
    settled = listed("settled.txt")
    sets = {
        "corpus": faults_of(shared / "validate.py", nmlcc),
        "wild": faults_of(shared / "traces.py", nmlcc),
        "faults": faults_of_small_models(shared / "faults", nmlcc),
        "faults-2": faults_of_small_models(shared / "faults-2", nmlcc),
    }
    faults = {f"{name}/{case}": fault for name, faults_of_set in sets.items() for case, fault in faults_of_set.items()}
    problems = [f"{case} passes: take it off its list" for case in settled if case not in faults]
    # A settled case must still run.
    excused = {case for case in settled if re.search(OTHER_RESULT, faults.get(case, ""))}
    unexpected = {case: fault for case, fault in faults.items() if case not in excused}
    on_arbor = faults_of(shared / "validate.py", nmlcc, not_yet_on_arbor(shared, nmlcc), "--engine arbor")
    unexpected |= {f"{case} on Arbor": fault for case, fault in on_arbor.items() if f"corpus/{case}" not in excused}
    unexpected |= faults_of(shared / "validate.py", nmlcc, ON_NMODL, "--backend nmodl")
    return problems + [f"{case}: {fault}" for case, fault in unexpected.items()]


def check_export(lems: Path, nmlcc: str) -> tuple[int, list[str]]:
    """Converts a case in every way, and gives its NMODL to modcc. Returns the number of files, and the problems."""
    import arbor

    modcc = Path(arbor.__path__[0], "bin", "modcc")
    count, problems = 0, []
    with tempfile.TemporaryDirectory() as scratch:
        commands = [["check"], ["bundle", "plain"], ["bundle", "merged", "--super-mechanisms"], ["nmodl", "--dir=all"]]
        for name, *options in commands:
            command = [nmlcc, name, str(lems), *options]
            result = subprocess.run(command, cwd=scratch, capture_output=True, text=True, check=False)
            # A channel that was written for a point model may need what no <cell> provides.
            if result.returncode and (name, set(re.findall(r"error\[(\w+)", result.stderr))) != ("nmodl", {"E024"}):
                problems.append(f"{name} {lems}: {result.stderr}")
        for folder in ("plain/cat", "merged/cat", "all"):
            if files := sorted(Path(scratch, folder).glob("*.mod")):
                count += len(files)
                targets = ["-t", "cpu", "-t", "gpu", "--simd", "-N", "arb", "-c", "corpus", "-o", scratch]
                result = subprocess.run([modcc, *targets, *files], capture_output=True, text=True, check=False)
                if result.returncode:
                    problems.append(f"modcc {lems}: {result.stderr}")
    return count, problems


def check_exports(shared: Path, nmlcc: str) -> list[str]:
    """Returns the problems in converting the corpus. No case may have an error, and modcc must take all NMODL."""
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        results = list(pool.map(lambda case: check_export(shared / "corpus" / case, nmlcc), corpus_cases(shared)))
    print(f"modcc was given {sum(count for count, _ in results)} files")
    return [problem for _, problems in results for problem in problems]


if __name__ == "__main__":
    arguments = Path(sys.argv[1]).resolve(), os.path.abspath(sys.argv[2])
    sys.exit("\n".join(check_exports(*arguments) + check_results(*arguments)) or None)
