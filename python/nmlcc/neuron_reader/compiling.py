"""Finds the .mod files that belong to a script, and compiles them outside the user's folder."""

from __future__ import annotations

import hashlib
import os
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import neuron

MOST_FOLDERS = 200
"""The search for .mod files looks into no more folders than this beside a script."""


class CompilingError(Exception):
    """The .mod files cannot be chosen or compiled."""


@dataclass(frozen=True)
class Library:
    """Compiled mechanisms."""

    path: Path
    originals: dict[str, str]
    """The path of each file that was compiled, by its name."""


def find(script: Path) -> list[Path]:
    """Returns the .mod files beside a script, or else those of one folder below it, or beside or above its folder.

    It fails if several folders are equally near.
    """
    home = script.parent
    for folders in ([home], _folders_in(home), _named_like_mechanisms(home.parent), [home.parent]):
        found = [files for folder in folders if (files := sorted(folder.glob("*.mod")))]
        if len(found) > 1:
            names = ", ".join(str(files[0].parent) for files in found)
            raise CompilingError(f"several folders have .mod files: {names}\nname the model's files after the script")
        # A folder above that has no script of NEURON's is some other project, or the temporary folder.
        if found and (folders != [home.parent] or any(home.parent.glob("*.hoc"))):
            return [file for file in found[0] if file.is_file()]
    return []


def _folders_in(folder: Path) -> list[Path]:
    """Lists the folders in a folder, but for hidden ones and those that `nrnivmodl` or nmlcc has made."""
    try:
        entries = sorted(entry for entry in folder.iterdir() if os.path.isdir(entry))[:MOST_FOLDERS]
    except OSError:
        return []
    return [entry for entry in entries if not entry.name.startswith(".") and not _is_generated(entry)]


def _is_generated(folder: Path) -> bool:
    if any(folder.glob("mod_func.c*")):
        return True
    first = next(folder.glob("*.mod"), None)
    return first is not None and first.is_file() and first.read_bytes().startswith(b": Made by nmlcc")


def _named_like_mechanisms(folder: Path) -> list[Path]:
    return [each for each in _folders_in(folder) if re.match(r"n?mod(?!el)|mech|channel", each.name, re.IGNORECASE)]


def build(files: Sequence[Path], cache: Path) -> Library:
    """Compiles .mod files into a folder of the cache, unless they are there. It fails if `nrnivmodl` does."""
    contents = {file.name: file.read_bytes() for file in files}
    for file in files:
        for name in re.findall(rb'^\s*INCLUDE\s*"([^"/]+)"', contents[file.name], re.MULTILINE):
            if (included := file.with_name(os.fsdecode(name))).is_file():
                contents[included.name] = included.read_bytes()
    identity = repr((neuron.__version__, neuron.__file__, sorted(contents.items())))
    folder = cache / hashlib.sha256(identity.encode()).hexdigest()[:24]
    if not library_in(folder):
        cache.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=cache) as scratch:
            building = Path(scratch) / "build"
            building.mkdir()
            for name, content in contents.items():
                (building / name).write_bytes(content)
            _run_nrnivmodl(building, [file.name for file in files])
            try:
                building.rename(folder)
            except OSError:
                # Another import has just compiled the same files.
                if not library_in(folder):
                    raise
    library = library_in(folder)
    if library is None:
        raise CompilingError("nrnivmodl has made no library")
    return Library(library, {file.name: str(file) for file in files})


def library_in(folder: Path) -> Path | None:
    """Returns the library that `nrnivmodl` has made in a folder, if there is one."""
    patterns = ("*/libnrnmech.so", "*/libnrnmech.dylib", "*/.libs/libnrnmech.so")
    return next((path for pattern in patterns for path in folder.glob(pattern)), None)


def _run_nrnivmodl(folder: Path, names: Sequence[str]) -> None:
    places = [str(Path(sys.executable).parent), os.environ.get("PATH", "")]
    program = shutil.which("nrnivmodl", path=os.pathsep.join(places))
    if program is None:
        raise CompilingError("the .mod files need NEURON's nrnivmodl, which is neither beside Python nor on the PATH")
    result = subprocess.run([program, *names], cwd=folder, capture_output=True, text=True, errors="replace")
    if result.returncode:
        log = re.sub(r"\x1b\[[0-9;]*m", "", result.stderr.partition("Traceback")[0]).splitlines()
        faults = [line for line in log if re.search(r"error|illegal|at line", line, re.IGNORECASE)] or log[-8:]
        raise CompilingError("NEURON's nrnivmodl cannot compile the .mod files\n" + "\n".join(faults[:8]))
