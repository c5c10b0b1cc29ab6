"""Changes to a tree. Each aims at a kind of rule of the schema, or at a test of jNeuroML's validator."""

import re
from collections.abc import Callable
from copy import deepcopy
from dataclasses import dataclass
from random import Random

from generator import NAMESPACE, Schema, local, qualified
from lxml import etree
from lxml.etree import _Element as Element

XSI = "{http://www.w3.org/2001/XMLSchema-instance}"
NUMBERS = [
    *("0", "1", "2", "-1", "-0", "+1", "007", "1.0", "1.", ".5", ".", "-", "1.5", "1.00000001", "1.0000002", "-1e-50"),
    *("1e-400", "1e3", "1E+2", "1e", "1e999", "INF", "-INF", "+INF", "NaN", "inf", "Infinity", "0x10", "1f", "1d"),
    *("1,5", "1 0", " 1 ", "\t0\n", "\u00a01", "\u0661", "2147483648", "4294967296", "9" * 20, "", "one"),
]
WORDS = ["", " ", "all", "a b", "a-b", "a.b", "a:b", "_", "9a", "é", "true", "True", "populationList", "a[0]", "../a/0"]
URI_PIECES = [*"ab1/:#?%[] \\.@é+", "%20", "//", "c:", "[::1]"]
DENSITIES = "channelDensity channelDensityNernst channelDensityGHK channelDensityGHK2 channelDensityVShift"
DENSITIES += " channelDensityNonUniform channelDensityNonUniformNernst channelDensityNonUniformGHK channelPopulation"
PROJECTIONS = "projection electricalProjection continuousProjection"
CONNECTIONS = "connection connectionWD electricalConnection electricalConnectionInstance"


class NotApplicable(Exception):
    """The file has nothing that the mutation could change."""


@dataclass
class Tree:
    root: Element
    random: Random
    schema: Schema

    def pick(self, tags: str = "*", having: Callable[[Element], object] = lambda _: True) -> Element:
        """Returns a random element with one of the tags. Each tag is as likely as another, however often it occurs."""
        by_tag: dict[str, list[Element]] = {}
        for element in filter(having, self.root.iter(*map(qualified, tags.split()))):
            by_tag.setdefault(element.tag, []).append(element)
        if not by_tag:
            raise NotApplicable
        return self.random.choice(self.random.choice(list(by_tag.values())))

    def pick_child(self, tags: str = "*") -> Element:
        return self.pick(tags, lambda element: element is not self.root)

    def pick_attribute(self, pattern: str = "") -> tuple[Element, str]:
        def names(element: Element) -> list[str]:
            return [name for name, value in element.items() if re.match(pattern, value) and name != "href"]

        element = self.pick(having=names)
        return element, self.random.choice(names(element))

    def make(self, tag: str) -> Element:
        declarations = [node for node in self.schema.declarations if node.get("name") == tag]
        return self.schema.element(self.random.choice(declarations), self.random)

    def insert_in_order(self, parent: Element, type_name: str, child: Element) -> None:
        groups = self.schema.particles(type_name)
        order = [qualified(node.get("name")) for group in groups for node in self.schema.elements_in(group)]
        earlier = order[: order.index(child.tag) + 1]
        parent.insert(sum(sibling.tag in earlier for sibling in parent), child)


Mutation = Callable[[Tree], None]


def remove(tags: str) -> Mutation:
    def mutate(tree: Tree) -> None:
        element = tree.pick_child(tags)
        element.getparent().remove(element)

    return mutate


def redirect(tags: str, attributes: str, models: str = "*") -> Mutation:
    """Returns a mutation that makes an attribute name one of the `models`, or nothing."""

    def mutate(tree: Tree) -> None:
        attribute = tree.random.choice(attributes.split())
        element = tree.pick(tags, lambda element: attribute in element.attrib)
        existing = tree.pick(models, lambda element: "id" in element.attrib).get("id")
        others = ["0", "00", "+1", "7777", "4294967296"] if existing.isdigit() else ["absent", "all"]
        element.set(attribute, tree.random.choice([existing, tree.random.choice(others)]))

    return mutate


def repeat_element(tree: Tree) -> None:
    element = tree.pick_child()
    twin = deepcopy(element)
    if "id" in twin.attrib and tree.random.random() < 0.7:
        twin.set("id", twin.get("id") + "999")
    element.addnext(twin)


def move_among_siblings(tree: Tree) -> None:
    parent = tree.pick(having=lambda element: len(element) > 1)
    parent.insert(tree.random.randrange(len(parent)), tree.random.choice(list(parent)))


def insert_allowed_element(tree: Tree) -> None:
    """Inserts a child that the parent's type has, but perhaps not at this place or beside these others."""
    parent = tree.pick(having=len)
    types = [node.get("type") for node in tree.schema.declarations if node.get("name") == local(parent)]
    groups = [group for name in types if name in tree.schema.complex_types for group in tree.schema.particles(name)]
    declarations = [node for group in groups for node in tree.schema.elements_in(group)]
    if not declarations:
        raise NotApplicable
    child = tree.schema.element(tree.random.choice(declarations), tree.random)
    parent.insert(tree.random.randint(0, len(parent)), child)


def insert_any_element(tree: Tree) -> None:
    tag = tree.random.choice([qualified("notes"), qualified("annotation"), qualified("novel"), "{urn:other}notes"])
    tree.pick().insert(0, etree.Element(tag))


def rename_element(tree: Tree) -> None:
    element = tree.pick()
    tags = [node.get("name") for node in tree.schema.declarations if node.get("name")[:4] == local(element)[:4]]
    element.tag = tree.random.choice([*map(qualified, tags), element.tag + "s", f"{{urn:other}}{local(element)}"])


def add_text(tree: Tree) -> None:
    tree.pick().text = tree.random.choice(["word", " ", "\n", "\u00a0", "", etree.CDATA(" "), etree.CDATA("")])


def remove_attribute(tree: Tree) -> None:
    element, name = tree.pick_attribute()
    del element.attrib[name]


def add_attribute(tree: Tree) -> None:
    rule = tree.random.choice(tree.schema.attributes)
    choices = [
        (rule.get("name"), tree.schema.value(rule.get("type"), tree.random)),
        (tree.random.choice(["id", "metaid", "neuroLexId", "segmentGroup", "{urn:other}id", qualified("id")]), "a1"),
        (XSI + tree.random.choice(["nil", "schemaLocation", "noNamespaceSchemaLocation", "other"]), "false"),
        ("{http://www.w3.org/XML/1998/namespace}lang", "en"),
    ]
    tree.pick().set(*tree.random.choice(choices))


def change_word(tree: Tree) -> None:
    element, name = tree.pick_attribute("[A-Za-z_]")
    old = element.get(name)
    element.set(name, tree.random.choice([*WORDS, f" {old}", f"{old}\n", old.upper(), old + "x"]))


def change_number(tree: Tree) -> None:
    element, name = tree.pick_attribute(r"[-+.\deE]+$")
    element.set(name, tree.random.choice(NUMBERS))


def change_bounded_number(tree: Tree) -> None:
    bounded = {"fractionAlong", "preFractionAlong", "postFractionAlong", "diameter", "instances", "active"}
    element = tree.pick(having=lambda element: bounded & set(element.keys()))
    element.set(tree.random.choice(sorted(bounded & set(element.keys()))), tree.random.choice(NUMBERS))


def change_whole_number(tree: Tree) -> None:
    """Changes a whole number, and shuffles the attributes, in case a reader stops at one that it cannot read."""
    element, name = tree.pick_attribute(r"\d+$")
    attributes = list((dict(element.attrib) | {name: tree.random.choice(NUMBERS)}).items())
    tree.random.shuffle(attributes)
    element.attrib.clear()
    element.attrib.update(attributes)


def change_type_attribute(tree: Tree) -> None:
    element = tree.pick(having=lambda element: "type" in element.attrib)
    element.set("type", tree.schema.value(tree.random.choice(["channelTypes", "gateTypes", "NmlId"]), tree.random))


def change_quantity(tree: Tree) -> None:
    element, name = tree.pick_attribute(r"[-.\d]+\s*[A-Za-z]")
    number, unit = re.split(r"(?<=[-.\d])\s*(?=[A-Za-z])", element.get(name), maxsplit=1)
    other = tree.schema.value(tree.random.choice(list(tree.schema.simple_types)), tree.random)
    space = tree.random.choice([" ", "  ", "\t", "\u00a0"])
    choices = [tree.random.choice(NUMBERS) + unit, number + space + unit, number + unit.lower(), number, unit, other]
    element.set(name, tree.random.choice(choices))


def change_uri(tree: Tree) -> None:
    text = "".join(tree.random.choices(URI_PIECES, k=tree.random.randint(1, 5)))
    # This keeps the path inside the scratch folder.
    text = text.replace("..", "a")
    tree.insert_in_order(tree.root, "NeuroMLDocument", etree.Element(qualified("include"), href=text))


def substitute_type(tree: Tree) -> None:
    element = tree.pick_child()
    declared = [node.get("type") for node in tree.schema.declarations if node.get("name") == local(element)]
    derived = [name for name in tree.schema.complex_types if set(declared) & set(tree.schema.lineage(name))]
    name = tree.random.choice([*derived, *derived, *declared, "Absent"])
    if name in derived and name not in declared:
        kept = {"id": element.get("id")} if "id" in element.attrib else {}
        element.clear()
        tree.schema.fill(element, name, tree.random)
        element.attrib.update(kept)
    element.set(XSI + "type", name)


def add_component(tree: Tree) -> None:
    component = tree.schema.element(tree.random.choice(tree.schema.top_level), tree.random)
    if "id" in component.attrib and tree.random.random() < 0.5:
        component.set("id", tree.pick(having=lambda element: "id" in element.attrib).get("id"))
    tree.insert_in_order(tree.root, "NeuroMLDocument", component)


def add_density(tree: Tree) -> None:
    density = tree.make(tree.random.choice(DENSITIES.split()))
    if tree.random.random() < 0.5:
        density.set("ionChannel", tree.pick("channelDensity").get("ionChannel", "absent"))
    tree.insert_in_order(tree.pick("membraneProperties"), "MembraneProperties", density)


def add_network_part(tree: Tree) -> None:
    part = tree.make(tree.random.choice([*PROJECTIONS.split(), "inputList", "region", "cellSet"]))
    population = tree.pick("population").get("id", "absent")
    for name in ("presynapticPopulation", "postsynapticPopulation", "id"):
        if name in part.attrib and tree.random.random() < (0.3 if name == "id" else 0.9):
            part.set(name, population)
    tree.insert_in_order(tree.pick("network"), "Network", part)


def detach_part_of_cell(tree: Tree) -> None:
    """Moves a morphology or the biophysics to the top level, where the cell refers to it or misses it."""
    part = tree.pick_child("morphology biophysicalProperties")
    reference = tree.random.choice(["detached", "detached", "absent", part.getparent().get("id", "absent")])
    part.getparent().set(local(part), reference)
    part.getparent().remove(part)
    part.set("id", "detached")
    tree.insert_in_order(tree.root, "NeuroMLDocument", part)


def renumber_root(tree: Tree) -> None:
    for element in tree.pick("morphology").iter(*map(qualified, ["segment", "parent", "member"])):
        name = "id" if local(element) == "segment" else "segment"
        if element.get(name) == "0":
            element.set(name, "9999")


def give_root_a_parent(tree: Tree) -> None:
    segment = tree.pick("segment", lambda segment: segment.find(qualified("parent")) is None)
    segment.insert(0, etree.Element(qualified("parent"), segment="0"))


def annotate_divisions(tree: Tree) -> None:
    annotation = etree.Element(qualified("annotation"))
    tag = tree.random.choice(["numberInternalDivisions", "numberInternalDivisions", "colour"])
    prefixes = tree.random.choice([{None: NAMESPACE}, {None: "urn:other"}, {"other": "urn:other"}])
    etree.SubElement(annotation, f"{{{next(iter(prefixes.values()))}}}property", tag=tag, value="2", nsmap=prefixes)
    tree.insert_in_order(tree.pick("segmentGroup"), "SegmentGroup", annotation)


def change_population(tree: Tree) -> None:
    population = tree.pick("population")
    size = len(population.findall(qualified("instance")))
    name, value = tree.random.choice([("size", size), ("size", size + 1), ("size", 1), ("type", "populationList")])
    population.set(name, str(value))
    if tree.random.random() < 0.3:
        del population.attrib[name]


def change_cell_path(tree: Tree) -> None:
    connection = tree.pick(tree.random.choice(["connection", "connection", "connectionWD"]))
    end = tree.random.choice(["pre", "post"])
    named = connection.getparent().get(f"{end}synapticPopulation") if tree.random.random() < 0.8 else None
    population = tree.pick("population", lambda population: named in (None, population.get("id")))
    index = tree.random.choice(["0", "0", "00", population.get("size", "1"), "99999999999"])
    listed, indexed = f"{population.get('id')}/{index}", f"{population.get('id')}[{index}]"
    full = f"{listed}/{population.get('component')}"
    paths = [
        f"../{full}",
        f"../{full}/",
        f"../{indexed}",
        f"../{indexed}",
        f"../{listed}",
        f"../{listed}/x",
        full,
        indexed,
    ]
    connection.set(f"{end}CellId", tree.random.choice(paths))


def change_connected_segment(tree: Tree) -> None:
    name = tree.random.choice(["preSegmentId", "postSegmentId"])
    tree.pick("connection connectionWD").set(name, tree.random.choice(["0", "1", "9999"]))


FUNCTIONS: list[Mutation] = [
    *(repeat_element, move_among_siblings, insert_allowed_element, insert_any_element, rename_element, add_text),
    *(remove_attribute, add_attribute, change_word, change_number, change_bounded_number, change_quantity, change_uri),
    *(change_whole_number, change_type_attribute),
    *(substitute_type, add_component, add_density, add_network_part, detach_part_of_cell, renumber_root),
    *(give_root_a_parent, annotate_divisions, change_population, change_cell_path, change_connected_segment),
]
TREE_MUTATIONS: dict[str, Mutation] = {function.__name__: function for function in FUNCTIONS} | {
    "remove_element": remove("*"),
    "remove_part_of_cell": remove("parent morphology intracellularProperties membraneProperties segmentGroup"),
    "remove_include": remove("include"),
    "redirect_segment": redirect("segment", "id", "segment"),
    "redirect_member": redirect("member parent", "segment", "segment"),
    "redirect_group": redirect("segmentGroup", "id", "segmentGroup"),
    "redirect_included_group": redirect("include", "segmentGroup", "segmentGroup"),
    "redirect_placement": redirect(f"{DENSITIES} specificCapacitance species", "segmentGroup", "segmentGroup"),
    "redirect_channel": redirect(f"{DENSITIES} species", "ionChannel concentrationModel"),
    "redirect_component": redirect("population inputList", "component"),
    "redirect_population": redirect(PROJECTIONS, "presynapticPopulation postsynapticPopulation", "population"),
    "redirect_synapse": redirect(f"projection synapticConnection {CONNECTIONS}", "synapse"),
    "redirect_network_id": redirect(f"population inputList {PROJECTIONS}", "id", f"population {PROJECTIONS}"),
}
