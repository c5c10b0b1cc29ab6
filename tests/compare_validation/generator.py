"""Makes random elements that meet the schema, so that the types which no published file uses are tested too."""

import re
from random import Random
from zipfile import ZipFile

from lxml import etree
from lxml.etree import _Element as Element
from validators import find_jar

NAMESPACE = "http://www.neuroml.org/schema/neuroml2"
XS = "{http://www.w3.org/2001/XMLSchema}"
GROUPS = [XS + name for name in ("sequence", "choice", "all", "group", "element", "any")]


def qualified(tag: str) -> str:
    return f"{{{NAMESPACE}}}{tag}"


def local(element: Element) -> str:
    return str(etree.QName(element).localname)


class Schema:
    def __init__(self) -> None:
        root = etree.fromstring(ZipFile(find_jar()).read("Schemas/NeuroML2/NeuroML_v2.3.1.xsd"))
        self.complex_types = {node.get("name"): node for node in root.findall(XS + "complexType")}
        self.simple_types = {node.get("name"): node for node in root.findall(XS + "simpleType")}
        self.groups = {node.get("name"): node for node in root.findall(XS + "group")}
        self.declarations = list(root.iter(XS + "element"))
        self.attributes = list(root.iter(XS + "attribute"))
        self.top_level = [node for group in self.particles("NeuroMLDocument") for node in self.elements_in(group)]

    def lineage(self, name: str) -> list[str]:
        """Returns the bases of a type, and then the type."""
        extension = self.complex_types[name].find(f".//{XS}extension")
        return [name] if extension is None else [*self.lineage(extension.get("base")), name]

    def particles(self, name: str) -> list[Element]:
        """Returns the outermost group of children that the type and each of its bases declare."""
        outermost = (next(self.complex_types[ancestor].iter(*GROUPS), None) for ancestor in self.lineage(name))
        return [group for group in outermost if group is not None]

    def members(self, group: Element) -> list[Element]:
        return list(self.groups.get(group.get("ref"), group).iterchildren(*GROUPS))

    def elements_in(self, particle: Element) -> list[Element]:
        if local(particle) == "element":
            return [particle]
        return [element for member in self.members(particle) for element in self.elements_in(member)]

    def value(self, type_name: str, random: Random) -> str:
        definition = self.simple_types.get(type_name)
        if definition is None:
            return "absent.nml" if type_name == "xs:anyURI" else str(random.randrange(3))
        if listed := [facet.get("value") for facet in definition.iter(XS + "enumeration")]:
            return str(random.choice(listed))
        for facet in definition.iter(XS + "pattern"):
            units = re.search(r"\(([\w|]+)\)$", facet.get("value"))
            unit = random.choice(["", " "]) + random.choice(units[1].split("|")) if units else ""
            number = random.choice(["1", "-0.5", ".25", "3e-2"])
            candidates = [number + unit, f"n{random.randrange(10**6)}", "../n[0]"]
            return next(text for text in candidates if re.fullmatch(facet.get("value"), text))
        return "1"

    def element(self, declaration: Element, random: Random) -> Element:
        element = etree.Element(qualified(declaration.get("name")), nsmap={None: NAMESPACE})
        if declaration.get("type") in self.complex_types:
            self.fill(element, declaration.get("type"), random)
        else:
            element.text = "Some words."
        return element

    def fill(self, element: Element, type_name: str, random: Random) -> None:
        for ancestor in self.lineage(type_name):
            for rule in self.complex_types[ancestor].iter(XS + "attribute"):
                if rule.get("use") == "required" or random.random() < 0.5:
                    element.set(rule.get("name"), rule.get("fixed") or self.value(rule.get("type"), random))
        for particle in self.particles(type_name):
            element.extend(self.children(particle, random))

    def children(self, particle: Element, random: Random) -> list[Element]:
        count = 1 if particle.get("minOccurs", "1") == "1" or random.random() < 0.4 else 0
        if count and particle.get("maxOccurs") == "unbounded" and random.random() < 0.25:
            count = 2
        children = []
        for _ in range(count):
            members = self.members(particle)
            match local(particle):
                case "element":
                    children.append(self.element(particle, random))
                case "any":
                    children.append(etree.Element("anything", what="ever"))
                case "choice":
                    members = [random.choice(members)]
                case "all":
                    random.shuffle(members)
            children += [child for member in members for child in self.children(member, random)]
        return children

    def document(self, random: Random) -> Element:
        """Returns a document that meets the schema, but whose references lead nowhere."""
        root = etree.Element(qualified("neuroml"), id="generated", nsmap={None: NAMESPACE})
        # The last two have the most types inside them.
        chosen = [*random.sample(self.top_level, 2), random.choice(self.top_level[-2:])]
        root.extend(self.element(declaration, random) for declaration in self.top_level if declaration in chosen)
        return root
