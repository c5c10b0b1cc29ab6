"""Random trees of segments, with their cables and groups."""

from dataclasses import dataclass, field
from xml.etree.ElementTree import Element

from choices import Choices

from model import tag

CABLE = "sao864921383"


@dataclass(frozen=True)
class Point:
    x: float
    y: float
    diameter: float

    def tag(self, kind: str) -> Element:
        return tag(kind, x=round(self.x, 3), y=round(self.y, 3), z=0, diameter=self.diameter)


@dataclass
class Segment:
    id: int
    proximal: Point
    distal: Point

    def __str__(self) -> str:
        return str(self.id)


@dataclass
class Morphology:
    element: Element
    cables: dict[str, list[Segment]] = field(default_factory=dict)
    # The ids of each group's segments.
    groups: dict[str, list[int]] = field(default_factory=dict)
    # The groups that have a path length, as the inhomogeneous parameter `<group>Distance`, and its largest value.
    graded: dict[str, float] = field(default_factory=dict)
    # The export fails to find a point on a cable whose first segment has no proximal point.
    unplaced: set[str] = field(default_factory=set)

    def sites(self, group: str = "all") -> list[int]:
        """Returns the group's segments that can take an input or be recorded."""
        hidden = {segment.id for cable in self.unplaced for segment in self.cables[cable]}
        return [segment for segment in self.groups[group] if segment not in hidden]


def generate(choices: Choices, long_soma: float = 0.2) -> Morphology:
    """Returns a random tree. `long_soma` is the chance of a soma with two segments."""
    shape = Morphology(tag("morphology", id="shape"))
    has_cables = not choices.maybe("no cable groups", 0.2)
    stride = 7 if choices.maybe("segment ids with gaps", 0.4) else 1
    _soma(choices / "soma", shape, has_cables, long_soma)
    for k, branch in choices.some("branch", 0, 5):
        _branch(branch, shape, f"dend{k}", (3 * k + 2) * stride, has_cables)
    shape.groups["all"] = [segment.id for cable in shape.cables.values() for segment in cable]
    for name, cable in shape.cables.items() if has_cables else []:
        cable_choices = choices / name
        members = [tag("member", segment=segment.id) for segment in cable]
        if cable_choices.maybe("numberInternalDivisions", 0.6):
            members.insert(
                0, tag("property", tag="numberInternalDivisions", value=cable_choices.integer("divisions", 2, 5))
            )
        shape.element.append(tag("segmentGroup", *members, id=name, neuroLexId=CABLE))
    if has_cables:
        _groups(choices, shape)
    elif choices.maybe("accident: a group in a cell with no cables", 0.1):
        shape.groups["group0"] = [0]
        shape.element.append(tag("segmentGroup", tag("member", segment=0), id="group0"))
    declared = choices.kind("group all", ["implied", "implied", "declared", "declared in part"])
    if declared != "implied":
        members = [tag("member", segment=k) for k in shape.groups["all"][: None if declared == "declared" else 1]]
        shape.element.append(tag("segmentGroup", *members, id="all"))
    return shape


def _tapers(choices: Choices, has_cables: bool) -> bool:
    return choices.maybe("taper", 0.5) if has_cables else choices.maybe("accident: a taper with no cables", 0.03)


def _soma(choices: Choices, shape: Morphology, has_cables: bool, long_soma: float) -> None:
    start = end = Point(0, 0, choices.number("diameter", 12, 22))
    if not choices.maybe("sphere", 0.35):
        end = Point(choices.number("length", 12, 25), 0, 10 if _tapers(choices, has_cables) else start.diameter)
    shape.cables["soma"] = [Segment(0, start, end)]
    shape.element.append(tag("segment", start.tag("proximal"), end.tag("distal"), id=0, name="seg0"))
    if has_cables and start != end and choices.maybe("soma of two segments", long_soma):
        tip = Point(end.x + choices.number("second", 4, 9), 0, 8)
        shape.cables["soma"].append(Segment(1, end, tip))
        shape.element.append(tag("segment", tag("parent", segment=0), tip.tag("distal"), id=1, name="seg1"))


def _branch(choices: Choices, shape: Morphology, name: str, first_id: int, has_cables: bool) -> None:
    names = list(shape.cables)
    trunk = choices.pick("trunk", names)
    parent = shape.cables[trunk][-1]
    only_at_end = trunk in shape.unplaced
    if len(shape.cables[trunk]) > 1 and not only_at_end and choices.maybe("branch from inside a cable", 0.4):
        parent = choices.pick("parent", shape.cables[trunk][:-1])
    # The export refuses a branch in mid-segment once it has passed any cable of several segments.
    may_split = all(len(shape.cables[cable]) == 1 for cable in names[: names.index(trunk) + 1])
    place = choices.kind("branch at", ["1"] if only_at_end else ["1", "1", "0"] + ["between"] * 2 * may_split)
    fraction = choices.number("fraction", 0.1, 0.9) if place == "between" else int(place)
    a, b = parent.proximal, parent.distal
    start = Point(a.x + fraction * (b.x - a.x), a.y + fraction * (b.y - a.y), choices.number("diameter", 0.8, 3))
    if a == b:
        implied = choices.maybe("accident: no proximal point on a sphere", 0.02)
    else:
        implied = choices.maybe("no proximal point", 0.2)
    start = b if implied else start
    if implied and has_cables:
        shape.unplaced.add(name)
    shape.cables[name] = []
    for k, segment in choices.some("segment", 1, 3 if has_cables else 1):
        diameter = segment.number("diameter", 0.6, 2.5) if _tapers(segment, has_cables) else start.diameter
        end = Point(start.x + segment.number("x", 15, 90), start.y + segment.number("y", -40, 40), diameter)
        if k:
            choices.cover("cable of several segments")
            implied, fraction = not segment.maybe("proximal point inside a cable", 0.4), 1
        link = tag("parent", segment=parent.id, fractionAlong=None if fraction == 1 else fraction)
        points = [start.tag("proximal")] * (not implied) + [end.tag("distal")]
        parent = Segment(first_id + k, start, end)
        shape.element.append(tag("segment", link, *points, id=parent.id, name=f"seg{parent.id}"))
        shape.cables[name].append(parent)
        start = end


def _groups(choices: Choices, shape: Morphology) -> None:
    for k, group_choices in choices.some("group", 0, 3):
        name, earlier = f"group{k}", [group for group in shape.groups if group != "all"]
        cables = group_choices.shuffled("cables", list(shape.cables))[: group_choices.integer("size", 1, 3)]
        ids = [segment.id for cable in cables for segment in shape.cables[cable]]
        parts = [tag("include", segmentGroup=cable) for cable in cables]
        if group_choices.maybe("accident: a group of members beside cables", 0.02):
            parts = [tag("member", segment=member) for member in ids]
        if earlier and group_choices.maybe("nested group", 0.4):
            inner = group_choices.pick("inner", earlier)
            parts.append(tag("include", segmentGroup=inner))
            ids += shape.groups[inner]
        if group_choices.maybe("inhomogeneousParameter", 0.7):
            ends = [tag("proximal", translationStart=0)] * group_choices.maybe("translationStart", 0.4)
            ends += [tag("distal", normalizationEnd=1)] * group_choices.maybe("normalizationEnd", 0.3)
            metric = {"variable": "p", "metric": "Path Length from root"}
            parts.append(tag("inhomogeneousParameter", *ends, id=f"{name}Distance", **metric))
            shape.graded[name] = 1 if ends and ends[-1].tag == "distal" else 300
        group_choices.cover("group")
        shape.groups[name] = sorted(set(ids))
        shape.element.append(tag("segmentGroup", *parts, id=name))
