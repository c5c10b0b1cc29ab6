"""An F-I curve of 20 points, from files to results, against pyNeuroML's. Both may use all cores."""

import csv
import re
import shutil
import sys
import tempfile
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from measure import HERE, Bench, Fault, execute, in_turns
from report import Row

POINTS = 20
STEP_MS = 0.025


@dataclass
class Cell:
    """A cell, and the conditions in which it fires."""

    title: str
    file: Path
    id: str
    celsius: float
    most_nanoamperes: float
    simulators: list[str]
    """The routes of pyNeuroML that can run it. The fastest is the peer."""


@dataclass
class Curve:
    """The rate at each current in Hz, and the time that it took to find them."""

    rates: list[float]
    seconds: float


def rows(bench: Bench, scratch: Path) -> list[Row]:
    corpus, neuron = bench.shared / "corpus", "jNeuroML_NEURON"
    pyramidal = corpus / "NeuroML2/LEMSexamples/morphologies/pyr_4_sym.cell.nml"
    basket = corpus / "Thalamocortical/NeuroML2/cells/SupBasket.cell.nml"
    cells = [
        Cell("one compartment", HERE.parent / "example/nml-hh-cell.nml", "hhcell", 6.3, 0.38, ["jNeuroML", neuron]),
        Cell("9 segments", pyramidal, "pyr_4_sym", 6.3, 1.9, [neuron]),
        Cell("118 segments", basket, "SupBasket", 6.3, 0.95, [neuron]),
    ]
    results = []
    for cell in cells:
        if not re.search(bench.cases, cell.id):
            continue
        routes = {name: partial(_pyneuroml, cell, name, scratch) for name in cell.simulators}
        curves = in_turns({"ours": partial(_ours, bench, cell, scratch), **routes}, min(3, bench.rounds))
        peer = min(routes, key=lambda name: min(curve.seconds for curve in curves[name]))
        _check(cell, curves["ours"][0].rates, curves[neuron][0].rates)
        ours, theirs = ([curve.seconds for curve in curves[name]] for name in ("ours", peer))
        results.append(Row(f"F-I curve, {cell.title}, files to results", f"pyNeuroML with `{peer}`", ours, theirs))
    return results


def _ours(bench: Bench, cell: Cell, scratch: Path) -> Curve:
    """Sweeps a step of one second, with an empty cache and with the method of the peer."""
    flags = [
        f"--cell={cell.id}",
        "--stimulus=step amplitude=0nA",
        f"--sweep=stimulus/amplitude=0..{cell.most_nanoamperes}nA:{POINTS}",
        f"--set=temperature={cell.celsius}degC",
        "--method=euler",
        "--duration=1s",
        f"--step={STEP_MS}ms",
        f"--record-spikes={cell.id}",
    ]
    with tempfile.TemporaryDirectory(dir=scratch) as folder:
        run = bench.run(cell.file, Path(folder), None, *flags, cores=None)
        sweep = Path(folder, "sweep")
        variants = list(csv.reader((sweep / "values.csv").read_text().splitlines()))[1:]
        files = [next((sweep / variant[0]).glob("*.spikes")) for variant in variants]
        counts = [sum(not line.startswith("#") for line in file.read_text().splitlines()) for file in files]
    return Curve([float(count) for count in counts], run.seconds)


def _pyneuroml(cell: Cell, simulator: str, scratch: Path) -> Curve:
    """Runs pyNeuroML's function in a copy of the cell's files, since it writes beside them."""
    currents = [f"{cell.most_nanoamperes * point / (POINTS - 1):.4f}" for point in range(POINTS)]
    script = HERE / "peers/pyneuroml_firing.py"
    arguments = [cell.file.name, cell.id, simulator, str(STEP_MS), str(cell.celsius), *currents]
    with tempfile.TemporaryDirectory(dir=scratch) as copy:
        # A cell may include its channels from a folder beside its own.
        for source in _with_includes(cell.file):
            target = Path(copy, source.relative_to(source.anchor))
            target.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(source, target)
        folder = Path(copy, cell.file.parent.relative_to(cell.file.anchor))
        run = execute([sys.executable, script, *arguments], folder, cores=None)
    return Curve([float(rate) for rate in run.output.rpartition("rates:")[2].split()[:POINTS]], run.seconds)


def _with_includes(file: Path) -> set[Path]:
    """Returns a NeuroML file and all that it includes."""
    names = re.findall(r'<include\s+href="([^"]+)"', file.read_text(errors="replace"))
    return {file}.union(*(_with_includes((file.parent / name).resolve()) for name in names))


def _check(cell: Cell, ours: list[float], theirs: list[float]) -> None:
    """Raises `Fault` unless the cell fires, and the curves agree. pyNeuroML counts up to two spikes as none."""
    if max(theirs) == 0 or any(abs(a - b) > max(2, 0.02 * b) for a, b in zip(ours, theirs, strict=True)):
        raise Fault(f"the rates of {cell.id} differ:\n{ours}\n{theirs}")
