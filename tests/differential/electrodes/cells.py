"""Random passive cells of each kind that takes a stimulus, as files for nmlcc and as numbers for a reference."""

import math
from dataclasses import dataclass, field

from choices import Choices

REST = -65.0
CABLE_TERM = "sao864921383"


@dataclass
class Section:
    """An unbranched cable along x. Each pair of neighbouring `points`, a length and a diameter in µm, is a segment."""

    group: str
    parent: int | None
    parent_end: int
    points: list[tuple[float, float]]
    divisions: int
    first_segment: int

    @property
    def length(self) -> float:
        return self.points[-1][0]


@dataclass
class Cell:
    """With no sections it is a point cell of 100 pF and 10 nS, whose input is `unit` times its current in nA."""

    kind: str
    text: str
    sections: list[Section] = field(default_factory=list)
    unit: str = "nA"
    per_nanoampere: float = 1.0
    into: str = ""

    @property
    def segments(self) -> int:
        return sum(len(section.points) - 1 for section in self.sections)


def _custom(dimension: str, exposure: str, gain: str, gain_dimension: str) -> str:
    return f"""<Dimension name="gain" {gain_dimension}/><Unit symbol="gains" dimension="gain" power="0"/>
<ComponentType name="leaky" extends="baseCellMembPot">
<Constant name="GAIN" dimension="gain" value="{gain} gains"/><Constant name="TAU" dimension="time" value="10ms"/>
<Parameter name="rest" dimension="voltage"/><Attachments name="synapses" type="basePointCurrent"/>
<Dynamics><StateVariable name="v" dimension="voltage" exposure="v"/>
<DerivedVariable name="drive" dimension="{dimension}" select="synapses[*]/{exposure}" reduce="add"/>
<TimeDerivative variable="v" value="(rest - v + GAIN * drive) / TAU"/>
<OnStart><StateAssignment variable="v" value="rest"/></OnStart></Dynamics>
</ComponentType><leaky id="cell" rest="{REST}mV"/>"""


IAF = f'id="cell" leakReversal="{REST}mV" thresh="9V" reset="-70mV"'
POINT_CELLS = [
    Cell("iafCell", f'<iafCell {IAF} C="100pF" leakConductance="10nS"/>'),
    Cell("regimes", f'<iafRefCell {IAF} C="100pF" leakConductance="10nS" refract="2ms"/>'),
    Cell("no input", f'<iafTauCell {IAF} tau="10ms"/>', unit="mV", per_nanoampere=100, into="leakReversal"),
    Cell("derivative", f'<iafTauCell {IAF} tau="10ms"/>', unit="mV/ms", per_nanoampere=10, into="v"),
    Cell("per area", _custom("currentDensity", "j", "1", 'm="1" l="4" t="-3" i="-2"'), [], "uA_per_cm2", 10),
    Cell("dimensionless", _custom("none", "I", "0.001", 'm="1" l="2" t="-3" i="-1"'), [], "", 100),
    Cell(
        "equations", f"model Leaky {{ d/dt v: volt = ({REST} mV - v + 100 Mohm * input) / 10 ms, init = {REST} mV; }}"
    ),
]


def generate(choices: Choices) -> Cell:
    match choices.kind("cell", ["point", "point", "compartment", "tree", "tree"]):
        case "point":
            cell = POINT_CELLS[choices.integer("point cell", 0, len(POINT_CELLS) - 1)]
            choices.cover(f"point cell: {cell.kind}")
            return cell
        case kind:
            sections = _tree(choices, 0 if kind == "compartment" else 6)
            return Cell(kind, _as_neuroml(sections), sections)


def _tree(choices: Choices, most: int) -> list[Section]:
    sections = [Section("soma_group", None, 0, [(0, 50), (choices.number("soma", 30, 60), 50)], 1, 0)]
    for number, part in choices.some("section", min(most, 2), most):
        parent = part.integer("parent", 0, number)
        group = sections[parent].group if parent else part.pick("group", ["apical", "basal", "axon_group"])
        points = [(0.0, part.number("diameter", 1, 4))]
        for _, piece in part.some("segment", 1, 3):
            points.append((points[-1][0] + piece.number("length", 20, 150), piece.number("diameter", 1, 4)))
        first = sections[-1].first_segment + len(sections[-1].points) - 1
        end = 1 if parent else part.integer("end", 0, 1)
        sections.append(Section(group, parent, end, points, part.integer("divisions", 1, 7), first))
    return sections


def _as_neuroml(sections: list[Section]) -> str:
    shape, cables = "", ""
    for number, section in enumerate(sections):
        ids = range(section.first_segment, section.first_segment + len(section.points) - 1)
        for place, segment in enumerate(ids):
            parent = f'<parent segment="{segment - 1}"/>' if place else ""
            if not place and section.parent is not None:
                above = sections[section.parent]
                last = above.first_segment + len(above.points) - 2
                parent = f'<parent segment="{last}" fractionAlong="{section.parent_end}"/>'
            ends = zip(["proximal", "distal"], section.points[place : place + 2], strict=True)
            points = "".join(f'<{tag} x="{x}" y="{number}" z="0" diameter="{d}"/>' for tag, (x, d) in ends)
            shape += f'<segment id="{segment}">{parent}{points}</segment>\n'
        members = "".join(f'<member segment="{segment}"/>' for segment in ids)
        divisions = f'<property tag="numberInternalDivisions" value="{section.divisions}"/>'
        cables += f'<segmentGroup id="c{number}" neuroLexId="{CABLE_TERM}">{divisions}{members}</segmentGroup>\n'
    for group in dict.fromkeys(section.group for section in sections):
        included = [f'<include segmentGroup="c{k}"/>' for k, section in enumerate(sections) if section.group == group]
        cables += f'<segmentGroup id="{group}">{"".join(included)}</segmentGroup>\n'
    return f"""<ionChannelPassive id="passive" conductance="10pS"/>
<cell id="cell"><morphology id="shape">{shape}{cables}</morphology>
<biophysicalProperties id="bio"><membraneProperties>
<channelDensity id="leak" ionChannel="passive" condDensity="1S_per_m2" erev="{REST}mV" ion="non_specific"/>
<spikeThresh value="9V"/><specificCapacitance value="1uF_per_cm2"/><initMembPotential value="{REST}mV"/>
</membraneProperties><intracellularProperties><resistivity value="100ohm_cm"/></intracellularProperties>
</biophysicalProperties></cell>"""


def start_of(sections: list[Section], number: int) -> float:
    """Returns the distance from the middle of the soma at which a section other than the soma starts."""
    parent = sections[number].parent
    return start_of(sections, parent) + sections[parent].length if parent else sections[0].length / 2


def thickest_at(sections: list[Section], group: str, distance: float) -> tuple[int, float]:
    """Returns the section of a group that is thickest at a distance from the soma, and the fraction of it there."""
    found = (-math.inf, 0, 0.0)
    for number, section in enumerate(sections):
        along = distance - start_of(sections, number)
        for (x0, d0), (x1, d1) in zip(section.points, section.points[1:], strict=False):
            if section.group == group and x0 <= along <= x1:
                found = max(found, (d0 + (d1 - d0) * (along - x0) / (x1 - x0), number, along / section.length))
    return found[1:]
