"""Runs the two validators. A verdict is `valid`, `warned` or `invalid`."""

import importlib.util
import json
import re
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

# This code stands for the three warnings of jNeuroML. It says nothing of a missing include, of which nmlcc warns too.
SHARED_WARNING = "W020"
FILES_AT_ONCE = 200


@dataclass
class Reference:
    verdict: str
    message: str

    def rules(self) -> set[str]:
        """Returns the rules of the schema, the numbered tests and the exceptions that the message names."""
        rules = re.findall(r"cvc-[\w.-]*\w|(?:Test|check): \d+|Thrown: [\w.]+", self.message)
        return set(rules) if rules or self.verdict != "invalid" else {"malformed XML"}


def find_jar() -> Path:
    package = importlib.util.find_spec("pyneuroml")
    if package is None or package.origin is None:
        sys.exit("this needs pyNeuroML, whose package has jNeuroML")
    return next(Path(package.origin).parent.glob("lib/jNeuroML-*.jar"))


def java(*arguments: str | Path, text: str = "") -> subprocess.CompletedProcess[str]:
    command = ["java", "-XX:+UseSerialGC", "-XX:TieredStopAtLevel=1", "-Xss256k", *map(str, arguments)]
    return subprocess.run(command, input=text, capture_output=True, encoding="utf-8", errors="replace")


def reference_verdicts(files: list[Path]) -> list[Reference]:
    driver = Path(__file__).with_name("Verdicts.java")
    result = java("-cp", find_jar(), driver, text="".join(f"{file}\n" for file in files))
    lines = re.findall(r"(?m)^verdict: (\w+) (.*)", result.stdout)
    if len(lines) != len(files):
        sys.exit(f"jNeuroML judged {len(lines)} of {len(files)} files:\n{result.stderr[-2000:]}")
    return [Reference(*line) for line in lines]


def passes_real_command(file: Path) -> bool:
    return java("-jar", find_jar(), "-validate", file).returncode == 0


def nmlcc_verdicts(nmlcc: Path, files: list[Path]) -> list[str]:
    verdicts = []
    for start in range(0, len(files), FILES_AT_ONCE):
        batch = files[start : start + FILES_AT_ONCE]
        result = subprocess.run([nmlcc, "validate", *batch], capture_output=True, encoding="utf-8")
        verdict_texts = [line.rpartition(": ")[2] for line in result.stdout.splitlines()]
        if len(verdict_texts) != len(batch) or result.returncode != int("not valid" in verdict_texts):
            sys.exit(
                f"nmlcc judged {len(verdict_texts)} files, with status {result.returncode}:\n{result.stderr[-2000:]}"
            )
        for file, words in zip(batch, verdict_texts, strict=True):
            if words == "valid, with warnings" and SHARED_WARNING in {
                diagnostic["code"] for diagnostic in faults(nmlcc, file)
            }:
                verdicts.append("warned")
            else:
                verdicts.append("invalid" if words == "not valid" else "valid")
    return verdicts


def faults(nmlcc: Path, file: Path) -> list[dict[str, str]]:
    output = subprocess.run([nmlcc, "validate", "--format=json", file], capture_output=True).stdout
    return list(json.loads(output))
