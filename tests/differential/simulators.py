"""Runs the simulation in a folder, on nmlcc or on a reference. Each writes the same output file."""

import importlib.util
import json
import os
import re
import signal
import subprocess
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from model import EQUATIONS, MAIN

SECONDS = 900
CAUSE = re.compile(r"^error|^Exception|^Caused by|^org\.\S+Error|^NEURON:|Error \d")
# Java's stack traces, and what jLEMS says of each forward reference before it runs on.
NOISE = re.compile(r"^\tat |^INFO|^WARNING|DefaultLogger|Checking derived variable|^Error here|^\*|^\w+ \(\w+\) ")


class Refusal(Exception):
    """A simulator gave no rows. It holds the end of what the simulator said."""


def _execute(command: Sequence[str], folder: Path) -> tuple[int, str, str]:
    """Runs a command with a limit on its time, and returns its status, its output and its errors."""
    # NEURON's programs are beside this Python, which need not be on the PATH.
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    with subprocess.Popen(
        command,
        cwd=folder,
        env={"NEURON_HOME": sys.prefix, **os.environ, "PATH": path},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        errors="replace",
        start_new_session=True,
    ) as process:
        try:
            output, errors = process.communicate(timeout=SECONDS)
        except subprocess.TimeoutExpired:
            raise Refusal(f"no result in {SECONDS} s") from None
        finally:
            if process.poll() is None:
                os.killpg(process.pid, signal.SIGKILL)
    return process.returncode, output, errors


def _succeed(command: Sequence[str], folder: Path) -> None:
    """Runs a command, and raises a `Refusal` with the cause if it fails."""
    status, output, errors = _execute(command, folder)
    if status:
        lines = [line[:300] for line in (output + errors).splitlines() if line.strip() and not NOISE.search(line)]
        first = next((k for k, line in enumerate(lines) if CAUSE.search(line)), max(len(lines) - 12, 0))
        raise Refusal("\n".join([f"{Path(command[0]).name} gave status {status}", *lines[first : first + 12]]))


def _jneuroml(folder: Path, *arguments: str) -> None:
    # The jar starts in far less time than pyNeuroML takes to import.
    package = importlib.util.find_spec("pyneuroml")
    if not package or not package.origin:
        sys.exit("The references are missing: pip install pyneuroml 'neuron<9'")
    jar = max(Path(package.origin).parent.glob("lib/jNeuroML-*.jar"))
    java = ["java", "-Xmx2G", "-XX:+UseSerialGC", "-XX:TieredStopAtLevel=1", "-Djava.awt.headless=true"]
    _succeed([*java, "-jar", str(jar), MAIN, *arguments, "-nogui"], folder)


def jlems(folder: Path) -> None:
    _jneuroml(folder)


def neuron(folder: Path) -> None:
    _jneuroml(folder, "-neuron")
    _succeed(["nrnivmodl"], folder)
    _succeed([sys.executable, MAIN.replace(".xml", "_nrn.py")], folder)


@dataclass(frozen=True)
class Nmlcc:
    binary: str
    flags: Sequence[str]

    def run(self, folder: Path, *more: str) -> None:
        _succeed([self.binary, "run", EQUATIONS if (folder / EQUATIONS).exists() else MAIN, *self.flags, *more], folder)

    def accidents(self, folder: Path) -> list[tuple[str, int, str]]:
        """Returns the file, line and message of each warning that jNeuroML departs from the file."""
        _, output, _ = _execute([self.binary, "check", "--format", "json", MAIN], folder)
        try:
            diagnostics = json.loads(output)
        except json.JSONDecodeError:
            return []
        warnings = [warning for warning in diagnostics if warning["code"] == "W010" and warning.get("file")]
        return [(Path(warning["file"]).name, warning["line"], warning["message"]) for warning in warnings]


class Converted(Nmlcc):
    """The cells as `nmodl` and `acc` write them, in a recipe that has no code of nmlcc. The flags are for `nmodl`."""

    def run(self, folder: Path) -> None:
        python = Path(os.environ["NMLCC_PYTHON"])
        names = [flag for flag in self.flags if flag.startswith(("--prefix", "--legacy-names"))]
        _succeed([self.binary, "nmodl", MAIN, "--dir=cat", *self.flags], folder)
        _succeed([self.binary, "acc", MAIN, "--dir=converted", *names], folder)
        tools = [f"PATH={python.parent}{os.pathsep}{os.environ['PATH']}", f"MAKEFLAGS=-j{os.cpu_count()}"]
        _succeed(["env", *tools, "arbor-build-catalogue", "case", "cat"], folder)
        _succeed([str(python), str(Path(__file__).with_name("plain_recipe.py")), MAIN, "case-catalogue.so"], folder)

    def accidents(self, folder: Path) -> list[tuple[str, int, str]]:
        """Both routes are nmlcc's, so nothing excuses a difference."""
        return []
