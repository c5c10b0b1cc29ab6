"""Usage: settle.py SHARED NMLCC. Shows why each public model that gives another result than its reference does so.

It needs Java, and a Python with `pip install pyneuroml 'neuron<9'`.
"""

import importlib
import json
import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

SHARED, NMLCC = Path(sys.argv[1]).resolve(), os.path.abspath(sys.argv[2])
NEUROML = "http://www.neuroml.org/schema/neuroml2"
sys.path.append(str(SHARED))
traces = importlib.import_module("traces")


def execute(command: list[str | Path], folder: Path | None = None, check: bool = True) -> str:
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    variables = {"NEURON_HOME": sys.prefix, **os.environ, "PATH": path}
    return subprocess.run(command, cwd=folder, env=variables, capture_output=True, text=True, check=check).stdout


def verdict(*arguments: str) -> str:
    """Returns the line that the corpus's checker prints for its one case."""
    command = [sys.executable, SHARED / "validate.py", f"--nmlcc={NMLCC}", *arguments]
    line, _ = execute(command, check=False).splitlines()
    print(*arguments[1:], line)
    return line


def case_of(name: str) -> dict:
    (case,) = (case for case in json.loads((SHARED / "wild" / "cases.json").read_text()) if name in case["lems"])
    return case


def assert_warns(case: dict, words: str) -> None:
    diagnostics = json.loads(execute([NMLCC, "check", "--format=json", SHARED / "wild" / case["lems"]]))
    assert any(diagnostic["code"] == "W010" and words in diagnostic["message"] for diagnostic in diagnostics), (
        diagnostics
    )


def pyloric_network_is_sensitive() -> None:
    """jLEMS and NEURON disagree on it, and we agree with NEURON at a tenth of the step."""
    name = "LEMS_PyloricPacemakerNetwork"
    assert re.search("spikes, expected|off by", verdict(name, "--engine=jlems", "--against=neuron"))
    assert verdict(name, "--refine=10", "--against=neuron").startswith("ok")


def turn_tapers(file: Path) -> None:
    """Swaps the two diameters of each segment in a file, as the export does."""
    ElementTree.register_namespace("", NEUROML)
    tree, names = ElementTree.parse(file), {"": NEUROML}
    segments = tree.findall(".//segment", names)
    ends = {segment.get("id"): dict(segment.find("distal", names).attrib) for segment in segments}
    for segment in segments:
        if segment.find("proximal", names) is None:
            start = ends[segment.find("parent", names).get("segment")]
            segment.insert(1, ElementTree.Element(f"{{{NEUROML}}}proximal", start))
        near, far = (segment.find(tag, names).attrib for tag in ("proximal", "distal"))
        near["diameter"], far["diameter"] = far["diameter"], near["diameter"]
    tree.write(file)


def export_builds_another_aa0173() -> None:
    """NEURON fails its own check once a tiny segment is longer. With the tapers turned too, we give its rows."""
    case = case_of("LEMS_Test_Net_AA0173")
    assert_warns(case, "rounds the length")
    assert_warns(case, "turns the tapers")
    with tempfile.TemporaryDirectory() as scratch:
        lems = traces.prepare(SHARED / "wild", case, Path(scratch))
        cell, output = lems.with_name("AA0173_active.cell.nml"), lems.with_name(case["tables"][0]["file"])
        cell.write_text(cell.read_text().replace('x="8247.7532045"', 'x="8247.76"'))
        execute(["pynml", lems.name, "-neuron", "-run", "-nogui"], lems.parent)
        fault, theirs = traces.compare(case, lems.parent, SHARED / "wild"), np.loadtxt(output)
        assert fault
        turn_tapers(cell)
        output.unlink()
        execute([NMLCC, "run", lems.name], lems.parent)
        share = (np.abs(np.loadtxt(output) - theirs).max(axis=0) / np.ptp(theirs, axis=0)).max()
        print(f"{lems.name} with a longer segment: in NEURON {fault}; we are within {share:.1e} of that")
        assert share < 1e-3


def export_does_not_run_the_vertex_cell() -> None:
    """Its cell adds up a variable that its synapse lacks, and the reference's voltages stay at 0."""
    case = case_of("pointIzhikevichCell_stepI_test2")
    assert_warns(case, "does not give")
    for table in case["tables"]:
        assert not np.load(SHARED / "wild/references" / table["reference"])[:, 1:].any()
    print(f"the reference's voltages are 0 throughout {case['lems']}")


def neuron_has_only_rounding_in_a_lone_worm_cell() -> None:
    """Nothing reaches CANL. It stays at 0 in jLEMS and not in NEURON, and we give the rows of jLEMS for all cells."""
    case = case_of("LEMS_c302_W2D_Full")
    table, lone = case["tables"][0], 83
    in_neuron = np.load(SHARED / "wild/references" / table["reference"])[:, table["columns"].index(lone)]
    assert 0 < np.abs(in_neuron).max() < 1e-15
    with tempfile.TemporaryDirectory() as scratch:
        lems = traces.prepare(SHARED / "wild", case | {"length": "2ms"}, Path(scratch))
        execute(["pynml", lems.name, "-nogui"], lems.parent)
        theirs = np.loadtxt(output := lems.with_name(table["file"]))
        output.unlink()
        execute([NMLCC, "run", lems.name], lems.parent)
        share = np.abs(np.loadtxt(output) - theirs)[:, 1:].max() / np.ptp(theirs[:, 1:])
    print(f"{lems.name}: CANL stays at 0 in jLEMS, and for 2 ms we are within {share:.1e} of jLEMS")
    assert not theirs[:, lone].any() and share < 1e-5


pyloric_network_is_sensitive()
neuron_has_only_rounding_in_a_lone_worm_cell()
export_builds_another_aa0173()
export_does_not_run_the_vertex_cell()
