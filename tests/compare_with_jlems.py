"""Usage: compare_with_jlems.py CORPUS NMLCC. Compares the LEMS examples that have no published times with jLEMS.

It needs pyNeuroML and Java. Every displayed quantity is recorded too. A trace that spikes must cross the middle of its
range as often as in jLEMS, each time within 0.5 %; any other must stay within 1 % of its range. Where the input is
random, spike counts over a longer run must agree within three Poisson standard errors. A case that fails is tried
again at a twentieth of the step.
"""

import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

RANDOM = re.compile("Poisson|poisson|GeneratorRandom")
LONGER = 50


def with_all_recorded(text: str, refine: int) -> tuple[str, list[str]]:
    """Returns the simulation with its step divided by `refine` and all quantities in one file, and their paths."""
    paths = list(dict.fromkeys(re.findall(r'quantity="([^"]+)"', text)))
    text = re.sub(r"(?s)<(Display|OutputFile|EventOutputFile)\b.*?</\1>", "", text)
    columns = "".join(f'<OutputColumn id="c{k}" quantity="{path}"/>' for k, path in enumerate(paths))
    opening = re.search(r'<(Simulation|Component)\b[^>]*\bstep="[^>]*>', text)[0]
    tag = re.sub(r'step="([\d.e-]+)', lambda match: f'step="{float(match[1]) / refine:.10f}', opening)
    return text.replace(opening, f'{tag}<OutputFile id="all" fileName="all.dat">{columns}</OutputFile>'), paths


def crossings(times: np.ndarray, values: np.ndarray, level: float) -> np.ndarray:
    return times[1:][(values[:-1] <= level) & (values[1:] > level)]


def difference(times: np.ndarray, ours: np.ndarray, theirs: np.ndarray) -> float:
    """Returns how far two traces differ, as a share of what is allowed."""
    in_value = np.abs(ours - theirs).max() / max(np.ptp(theirs), 1e-3 * np.abs(theirs).max(), 1e-300) / 0.01
    found, expected = (crossings(times, values, (theirs.min() + theirs.max()) / 2) for values in (ours, theirs))
    if len(found) != len(expected) or not len(expected):
        return in_value
    return min(in_value, np.abs(found / expected - 1).max() / 0.005)


def results(lems: Path, text: str, nmlcc: str, names: list[str]) -> Iterator[list[np.ndarray]]:
    """Yields the named files from jLEMS, and then from each of our back ends."""
    lems.write_text(text)
    pynml = Path(sys.executable).with_name("pynml")
    ours = [nmlcc, "run", "--cold-schemes"]
    for command in ([pynml, "-java_max_memory", "4G"], ours, [*ours, "--backend=nmodl"]):
        for path in (lems.parent / name for name in names):
            path.parent.mkdir(exist_ok=True)
            path.unlink(missing_ok=True)
        subprocess.run([*command, lems.name, "-nogui"], cwd=lems.parent, check=True, capture_output=True)
        yield [np.loadtxt(lems.parent / name, ndmin=2) for name in names]


def compare_traces(lems: Path, original: str, nmlcc: str, refine: int) -> tuple[float, str]:
    """Returns the largest difference of a trace as a share of what is allowed, and the trace's path."""
    text, paths = with_all_recorded(original, refine)
    tables = [table for (table,) in results(lems, text, nmlcc, ["all.dat"])]
    theirs, *both = (table[: min(map(len, tables))].T for table in tables)
    return max((difference(theirs[0], ours[k], theirs[k]), path) for ours in both for k, path in enumerate(paths, 1))


def compare_rates(lems: Path, original: str, nmlcc: str, refine: int) -> tuple[float, str]:
    """Returns the largest difference of a spike count as a share of what is allowed, and describes it."""
    text = re.sub(r"(?s)<(Display|OutputFile)\b.*?</\1>", "", original)
    text = re.sub(r'length="([\d.]+)', lambda match: f'length="{float(match[1]) * LONGER * refine}', text)
    names = re.findall(r'fileName="([^"]+)"', text)
    theirs, *both = ([len(table) for table in tables] for tables in results(lems, text, nmlcc, names))
    pairs = [(a, b, name) for ours in both for a, b, name in zip(ours, theirs, names, strict=True)]
    return max((abs(a - b) / (3 * np.sqrt(a + b)), f"{name}: {a} spikes, and {b} in jLEMS") for a, b, name in pairs)


def main(corpus: str, nmlcc: str, pattern: str = "") -> None:
    published = {Path(case["lems"]).name for case in json.loads(Path(corpus, "cases.json").read_text())}
    compared = failed = 0
    with tempfile.TemporaryDirectory() as scratch:
        shutil.copytree(Path(corpus, "NeuroML2"), scratch, dirs_exist_ok=True, copy_function=shutil.copyfile)
        for folder, _, _ in os.walk(scratch):
            os.chmod(folder, 0o755)
        for lems in sorted(Path(scratch).glob("LEMSexamples/LEMS_NML2_Ex*.xml")):
            if lems.name in published or not re.search(pattern, lems.name):
                continue
            original = re.sub(r"(?s)<!--.*?-->", "", lems.read_text(encoding="latin-1"))
            compare = compare_rates if RANDOM.search(original) else compare_traces
            for refine in (1, 20):
                share, path = compare(lems, original, os.path.abspath(nmlcc), refine)
                print(f"{lems.name}, step/{refine}: {share:.2f} of the tolerance, at {path}", flush=True)
                if share <= 1:
                    break
            compared += 1
            failed += not share <= 1
    if not compared:
        sys.exit(f"no example to compare in {corpus} matches {pattern!r}")
    sys.exit(f"{failed} differ" if failed else 0)


if __name__ == "__main__":
    main(*sys.argv[1:])
