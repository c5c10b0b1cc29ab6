"""Holds `nmlcc import` of SWC and ASC files to NEURON's Import3d, on seeded random files or on those that are named.

Each section must have NEURON's name, parent, position, `nseg`, length and area. The first cells also get a leak and a
current, and must then have NEURON's voltage at the end of their last section. nmlcc gets each random file in another
spelling, with other separators, line ends, encodings and orders of rows.
"""

import argparse
import contextlib
import io
import math
import random
import re
import subprocess
import sys
import tempfile
import xml.etree.ElementTree as ET
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from neuron import h

NAMESPACE = "{http://www.neuroml.org/schema/neuroml2}"
RA, CM, D_LAMBDA = 150, 0.9, 0.05
# NEURON keeps its points in 32 bits.
TOLERANCE = 2e-5
Vector = tuple[float, ...]
# Neurolucida writes these among the points of a tree, and before all trees.
SPINES = [' <(Class 4 "none") (1 2 3 0.5)>\n', " <(1 2 3 0.5)>  ; Spine\n"]
MARKERS = [
    ' (Dot (Color Yellow) (Name "Marker (1)") (5 5 5 1))\n',
    ' (FilledCircle\n (Color RGB (255, 128, 0))\n (Name "Bouton")\n (5 5 5 1)  ; 1\n (6 5 5 1)\n )  ;  End\n',
]
PREAMBLES = [
    "(ImageCoords)\n",
    '(Sections S1 "slice.DAT" 3 100 0\n) ; End of Sections\n(SSM "slice.DAT" 1)\n',
    '(ImageCoords Filename "C:\\cells\\a (2).jpx" Merge 65535 65535 65535 0\n Coords 0.1 0.1 0 0 0)\n',
    '(Flower\n (Color MediumGray)\n (Name "Double-check")\n (1 2 3 0.1)\n)  ;  End of markers\n',
]


@dataclass
class Section:
    parent: str | None
    position: float
    nseg: int
    length: float
    area: float


def step(rng: random.Random, start: Vector) -> Vector:
    """Returns a place near another, which is now and then the same."""
    return start if rng.random() < 0.08 else tuple(round(x + rng.uniform(-25, 25), 2) for x in start)


def random_swc(rng: random.Random) -> str:
    """Returns a cell with one of the kinds of soma, whose neurites are listed depth first."""
    rows: list[tuple[int, Vector, float, int]] = []

    # Janelia's tools give forks the type 5 and tips the type 6, and a tracer may leave a radius at 0.
    marks_forks, has_zeros = rng.random() < 0.15, rng.random() < 0.15

    def add(kind: int, place: Vector, radius: float, parent: int) -> int:
        rows.append((kind, place, round(radius, 2), parent))
        return len(rows) - 1

    def grow(kind: int, parent: int, depth: int) -> None:
        for _ in range(rng.choice([1, 1, 2, 3, 6])):
            is_zero = has_zeros and rng.random() < 0.2
            parent = add(kind, step(rng, rows[parent][1]), 0 if is_zero else rng.uniform(0.2, 2), parent)
        children = rng.choice([0, 1, 2, 2, 3]) if depth else 0
        if marks_forks and children != 1:
            parent = add(5 if children else 6, step(rng, rows[parent][1]), 0.5, parent)
        for _ in range(children):
            grow(kind if rng.random() < 0.9 else rng.choice([0, 2, 3, 7]), parent, depth - 1)

    soma = rng.choice(["point", "three points", "uneven three points", "cylinders", "forked", "none", "inside"])
    radius = rng.randint(4, 9)
    add(3 if soma in ("none", "inside") else 1, (0, 0, 0), radius, -1)
    if soma.endswith("three points"):
        for side in (-1, 1):
            add(1, (0, side * radius * (1 if soma == "three points" else 1.5), 0), radius, 0)
    elif soma != "point":
        add(rows[0][0], (3, 1, 0), radius, 0)
        for index in range(rng.randint(0, 5) if soma != "none" else 0):
            parent = rng.randrange(len(rows)) if soma == "forked" else len(rows) - 1
            add(1, (6 + 3 * index, rng.randint(-3, 3), 0), rng.uniform(3, 8), parent)
    anchors = [0] if soma == "three points" else range(len(rows))
    for _ in range(rng.randint(1, 4)):
        grow(rng.choice([2, 3, 3, 4]), rng.choice(anchors), 3)
    first, gap = rng.choice([0, 1, 10]), rng.choice([1, 1, 3])
    lines = [
        f"{first + gap * index} {kind} {x} {y} {z} {radius} {first + gap * parent if parent >= 0 else -1}\n"
        for index, (kind, (x, y, z), radius, parent) in enumerate(rows)
    ]
    return "# A random cell\n" + "".join(lines)


def respelled(text: str, suffix: str, rng: random.Random) -> bytes:
    """Returns the same cell as another program might have saved it, which Import3d need not be able to read."""
    if suffix == ".swc":
        rows = [line.split() for line in text.splitlines()[1:]]
        if rng.random() < 0.4:
            rng.shuffle(rows)
        if rng.random() < 0.2:
            rows = [[f"{float(field):.8e}" for field in row] for row in rows]
        separator, margin = rng.choice([" ", "\t", ",", ", ", ";", "   "]), rng.choice(["", " "])
        header = rng.choice(["", "#n,type,x,y,z,radius,parent\n", "# SCALE 1.0 1.0 1.0 \n\n# µm <&>\n", "A title\n"])
        more = rng.choice([[], [], ["0", "17", "1"]])
        text = header + "".join(margin + separator.join(row + more) + margin + "\n" for row in rows)
    elif rng.random() < 0.3:
        text = re.sub(r"(?<=\d) (?=-?\d)", ", ", text)
    text = text.replace("\n", rng.choice(["\n", "\r\n", "\r"]))
    return text.encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))


def random_asc(rng: random.Random) -> str:
    """Returns a cell with one contour, a stack of contours or no soma, among markers, spines and other contours."""

    def contour(name: str, z: float, roughness: float) -> str:
        wide, narrow, turn, count = rng.uniform(9, 14), rng.uniform(4, 7), rng.uniform(0, 6), rng.randint(5, 40)
        sense = rng.choice([-1, 1])
        text = f'("{name}"\n (Color RGB (0, 255, 64))\n (Closed)\n'
        for index in range(count):
            angle, scale = sense * math.tau * index / count, rng.uniform(0.7, 1.2)
            x, y = wide * scale * math.cos(angle), narrow * scale * math.sin(angle)
            x, y = x * math.cos(turn) - y * math.sin(turn), x * math.sin(turn) + y * math.cos(turn)
            text += f" ({x:.2f} {y:.2f} {z + rng.uniform(0, roughness):.2f} 0.1) ; 1, {index}\n"
        return text + ")\n"

    def branch(place: Vector, depth: int, least: int) -> str:
        text = ""
        for index in range(max(least, rng.choice([1, 1, 2, 3, 6]))):
            place = (place[0] + 5, *place[1:]) if index < least else step(rng, place)
            place = tuple(round(x, 2) for x in place)
            text += f" ({place[0]} {place[1]} {place[2]} {rng.uniform(0.3, 4):.2f}{rng.choice(['', ' S1'])})\n"
            text += rng.choice(SPINES) if rng.random() < 0.1 else ""
        text += rng.choice(MARKERS) if rng.random() < 0.2 else ""
        if not depth or rng.random() < 0.25:
            return text + rng.choice(
                [" Normal\n", " Incomplete\n", " High\n", " Low\n", " Generated\n", " Midpoint\n", ""]
            )
        return (
            text + " (\n" + " |\n".join(branch(place, depth - 1, 0) for _ in range(rng.choice([1, 2, 2, 3]))) + " )\n"
        )

    count = rng.choice([0, 1, 1, 1, 2, 5])
    name = rng.choice(["CellBody", "Cell Body", "Soma"])
    soma = "".join(contour(name, 2 * level, rng.choice([0, 1]) if count == 1 else 0) for level in range(count))
    objects = [contour("Pia", 0, 0), soma, '( (Color Red) (Font "Arial" 10) (1 2 3 1) "A caption")\n']
    for _ in range(rng.randint(1, 4) if count else 1):
        kind = rng.choice(["(Axon)", "(Dendrite)", "(Apical)", ""])
        objects.append(f"( (Color Blue) {kind}\n{branch((0, 0, 0), 3, 0 if count else 2)}) ; End of tree\n")
    rng.shuffle(objects)
    return "; V3 text file written for MicroBrightField products.\n" + rng.choice(PREAMBLES) + "".join(objects)


class Cell:
    """Import3d gives this its sections."""

    all: list[Any]


def is_pinched(section: Any) -> bool:
    return any(section.diam3d(index) == 0 for index in range(section.n3d()))


def build_in_neuron(path: Path, soma_direction: np.ndarray, our_nseg: dict[str, int]) -> Cell:
    """Builds a cell by Import3d and the d-lambda rule.

    Before NEURON 9, the long axis of a contour has the sign that the eigensolver happens to give, and a dented outline
    makes another soma from its other end. So where the signs differ, this builds the cell's mirror image.
    """
    for sign in (1, -1):
        reader = h.Import3d_SWC_read() if path.suffix.lower() == ".swc" else h.Import3d_Neurolucida3()
        reader.quiet = 1
        cell = Cell()
        with contextlib.redirect_stdout(io.StringIO()):
            reader.input(str(path))
            for traced in reader.sections:
                traced.raw.muls(sign)
            h.Import3d_GUI(reader, 0).instantiate(cell)
        root = next(section for section in cell.all if section.parentseg() is None)
        direction = [along(root.n3d() - 1) - along(0) for along in (root.x3d, root.y3d, root.z3d)]
        if np.dot(direction, soma_direction) > 0:
            break
    for section in cell.all:
        section.Ra, section.cm = RA, CM
        if is_pinched(section):
            # NEURON's rule refuses a diameter of 0.
            section.nseg = our_nseg.get(id_of(section), 1)
        elif section.L > 1e-6:
            section.nseg = int((section.L / (D_LAMBDA * h.lambda_f(100, sec=section)) + 0.9) / 2) * 2 + 1
    return cell


def id_of(section: Any) -> str:
    return str(section.name()).rsplit(".", 1)[-1].replace("[", "_").rstrip("]")


def describe_neuron(section: Any) -> Section:
    joint = section.parentseg()
    area = sum(compartment.area() for compartment in section)
    return Section(joint and id_of(joint.sec), joint.x if joint else 0, section.nseg, section.L, area)


class Morphology:
    """The cables of a NeuroML file."""

    def __init__(self, path: Path) -> None:
        root = ET.parse(path).getroot()
        self.segments = {segment.attrib["id"]: segment for segment in root.iter(NAMESPACE + "segment")}
        groups = [group for group in root.iter(NAMESPACE + "segmentGroup") if group.get("neuroLexId") == "sao864921383"]
        self.members = {
            group.attrib["id"]: [m.attrib["segment"] for m in group if "segment" in m.attrib] for group in groups
        }
        self.nseg = {group.attrib["id"]: int(group[0].get("value", 1)) for group in groups}
        self.cable_of = {member: cable for cable, members in self.members.items() for member in members}

    def points(self, cable: str) -> np.ndarray:
        segments = [self.segments[member] for member in self.members[cable]]
        ends = [segments[0].findall(NAMESPACE + "proximal")[0], *(s.findall(NAMESPACE + "distal")[0] for s in segments)]
        return np.array([[float(end.attrib[name]) for name in ("x", "y", "z", "diameter")] for end in ends])

    def lengths(self, cable: str) -> list[float]:
        return [math.dist(start[:3], end[:3]) for start, end in pairwise(self.points(cable))]

    def describe(self, cable: str) -> Section:
        lengths, radii = self.lengths(cable), self.points(cable)[:, 3] / 2
        area = math.pi * float(np.sum((radii[1:] + radii[:-1]) * np.hypot(lengths, np.diff(radii))))
        joint = self.segments[self.members[cable][0]].find(NAMESPACE + "parent")
        if joint is None:
            return Section(None, 0, self.nseg[cable], sum(lengths), area)
        parent = self.cable_of[joint.attrib["segment"]]
        along, index = self.lengths(parent), self.members[parent].index(joint.attrib["segment"])
        position = (sum(along[:index]) + along[index] * float(joint.get("fractionAlong", 1))) / sum(along)
        return Section(parent, position, self.nseg[cable], sum(lengths), area)


def compare_sections(ours: Morphology, cell: Cell) -> list[str]:
    theirs = {id_of(section): describe_neuron(section) for section in cell.all}
    if theirs.keys() != ours.members.keys():
        return [f"only one has the sections {sorted(theirs.keys() ^ ours.members.keys())}"]
    faults = []
    for name, expected in theirs.items():
        found = ours.describe(name)
        sizes = [[section.position, section.length, section.area] for section in (found, expected)]
        # A section with no length gets one of 0.001 um.
        is_close = np.allclose(*sizes, rtol=TOLERANCE, atol=[1e-6, 1.1e-3, 0.02])
        if (found.parent, found.nseg) != (expected.parent, expected.nseg) or not is_close:
            faults.append(f"{name} is {found}, and in NEURON {expected}")
    return faults


def compare_voltages(nmlcc: Path, path: Path, ours: Morphology, cell: Cell) -> list[str]:
    """Feeds the end of the last section, and compares its voltage, which depends on all areas and resistances."""
    last = cell.all[-1]
    for section in cell.all:
        section.insert("pas")
        section.g_pas, section.e_pas = 0.002, -65
    clamp = h.IClamp(last(1))
    clamp.dur, clamp.amp = 100, 0.1
    h.dt = 0.025
    h.finitialize(-65)
    for _ in range(400):
        h.fadvance()

    name, segment = path.name.split(".")[0], ours.members[id_of(last)][-1]
    leak = '<channelDensity id="leak" ionChannel="pas" condDensity="2mS_per_cm2" erev="-65mV" ion="non_specific"/>'
    network = f"""<ionChannel id="pas" type="ionChannelPassive" conductance="10pS"/>
        <pulseGenerator id="step" delay="0ms" duration="100ms" amplitude="0.1nA"/>
        <network id="net"><population id="cells" component="{name}" size="1"/>
        <inputList id="fed" component="step" population="cells">
        <input id="0" target="../cells[0]" segmentId="{segment}" fractionAlong="1" destination="synapses"/>
        </inputList></network></neuroml>"""
    path.write_text(path.read_text().replace("<spikeThresh", leak + "<spikeThresh").replace("</neuroml>", network))
    options = ["--duration=10ms", "--step=0.025ms", f"--record=cells/0/{name}/{segment}/v", "--output=v.npz"]
    subprocess.run([nmlcc, "run", path.name, *options], cwd=path.parent, check=True, stdout=subprocess.DEVNULL)
    found = np.load(path.parent / "v.npz")[f"cells/0/{name}/{segment}/v"][-1] * 1000 + 65
    lengths = ours.lengths(id_of(last))
    expected = last(1 - lengths[-1] / 2 / sum(lengths)).v + 65
    return [] if math.isclose(found, expected, rel_tol=1e-4) else [f"it rises by {found} mV, and in NEURON {expected}"]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("nmlcc", type=lambda text: Path(text).resolve())
    parser.add_argument("files", type=Path, nargs="*")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--count", type=int, default=300, help="how many random files to make, if none is named")
    parser.add_argument("--runs", type=int, default=6, help="how many cells to simulate")
    arguments = parser.parse_intermixed_args()
    h.load_file("stdlib.hoc")
    h.load_file("import3d.hoc")
    failures = sections = 0
    with tempfile.TemporaryDirectory() as folder:
        files = list(arguments.files)
        for index in range(0 if files else arguments.count):
            suffix, make = [("swc", random_swc), ("asc", random_asc)][index % 2]
            files.append(Path(folder, f"cell_{arguments.seed}_{index}.{suffix}"))
            files[-1].write_text(make(random.Random(files[-1].name)))
        for index, file in enumerate(files):
            out = Path(folder, str(index))
            rule = [f"--ra={RA}", f"--cm={CM}", f"--d-lambda={D_LAMBDA}"]
            given = file if arguments.files else Path(folder, f"respelled_{file.name}")
            if not arguments.files:
                given.write_bytes(respelled(file.read_text(), file.suffix, random.Random(given.name)))
            imported = subprocess.run(
                [arguments.nmlcc, "import", given, "--dir", out, *rule], capture_output=True, text=True
            )
            faults = [imported.stderr] if imported.returncode else []
            if not faults:
                [written] = out.glob("*.nml")
                ours = Morphology(written)
                root = ours.points(ours.cable_of["0"])
                cell = build_in_neuron(file, (root[-1] - root[0])[:3], ours.nseg)
                sections += len(cell.all)
                faults = compare_sections(ours, cell)
                if index < arguments.runs and not faults and not any(map(is_pinched, cell.all)):
                    faults = compare_voltages(arguments.nmlcc, written, ours, cell)
                for section in cell.all:
                    h.delete_section(sec=section)
            if faults:
                failures += 1
                print(f"{file.name}: {faults[0]}")
    print(f"{len(files) - failures} of {len(files)} files agree with Import3d, in {sections} sections")
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
