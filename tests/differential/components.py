"""Random LEMS types with their nested parts, and components of them."""

from copy import deepcopy
from dataclasses import dataclass, field
from xml.etree.ElementTree import Element

from choices import Choices
from dynamics import RELAY, Ports, behaviour, derived
from expressions import BOUND, Expressions, Variable

from model import Model, tag

DEEPEST = 3
# The constant that makes each core dimension a plain number.
UNITS = {"MS": ("time", "1ms"), "MV": ("voltage", "10mV"), "NA": ("current", "0.1nA")}
BASES = {"cell": "baseCellMembPot", "synapse": "baseSynapse", "input": "basePointCurrent"}


@dataclass
class Slot:
    """A place in a type for nested components, with the components that fill it."""

    kind: str  # Child, Children or ChildInstance
    name: str
    type: "Type"
    # The id and the choices of each member.
    members: list[tuple[str, Choices]]


@dataclass
class Type:
    """What a generated LEMS type offers to those who make components of it, or record them."""

    name: str
    parameters: list[Variable] = field(default_factory=list)
    fixed: list[Variable] = field(default_factory=list)
    exposures: list[Variable] = field(default_factory=list)
    recorded: list[str] = field(default_factory=list)
    slots: list[Slot] = field(default_factory=list)
    ports: Ports = field(default_factory=Ports)
    # What every component of it must have: the names of ports, and the links between its parts.
    texts: dict[str, str] = field(default_factory=dict)
    links: list[dict[str, str]] = field(default_factory=list)

    def paths(self) -> list[str]:
        """Returns the paths that can be recorded in a component of this type and in its parts."""
        inner = [f"{name}/{path}" for slot in self.slots for name, _ in slot.members for path in slot.type.paths()]
        return self.recorded + inner


def _parameter_value(choices: Choices, model: Model, parameter: Variable) -> str:
    if parameter.whole:
        return str(choices.integer(parameter.name, 1, 3))
    number = choices.number(parameter.name, 0.7, 1.8)
    if parameter.unit == "OWN":
        return f"{number} {model.name}_{choices.pick(f'{parameter} unit', ['unit', 'odd'])}"
    if parameter.unit == "MV":
        return choices.pick(f"{parameter} unit", [f"{number * 10:g}mV", f"{number / 100:g} V"])
    return str(number)


def component(choices: Choices, model: Model, type: Type, name: str, child: str | None = None) -> Element:
    """Returns a component of the type. Those that it extends or refers to are added to the model."""
    values = {parameter.name: _parameter_value(choices, model, parameter) for parameter in type.parameters}
    for parameter in type.fixed:
        if not (choices / parameter).maybe("Fixed overridden", 0.15):
            del values[parameter.name]
    values |= type.texts
    if "colour" in values:
        values["colour"] = choices.pick("colour", ["red", "blue"])
    parts = []
    for slot in type.slots:
        for member, choices_in_type in slot.members:
            member_choices = choices / choices_in_type.path[-1] / slot.name
            if slot.kind == "ChildInstance":
                values[slot.name] = f"{model.name}_ref{len(model.definitions)}{slot.type.name.split('_')[1]}"
                model.definitions.append(component(member_choices, model, slot.type, values[slot.name]))
            else:
                parts.append(
                    component(member_choices, model, slot.type, member, member if slot.kind == "Child" else None)
                )
    parts += [tag(f"{type.name}Link", id=f"link{k}", **link) for k, link in enumerate(type.links)]
    if child:
        return tag(child, *parts, type=type.name, **values)
    if name.startswith(model.name) and choices.maybe("component extends component", 0.2):
        base = component(choices / "base", model, type, f"{name}Base")
        model.definitions.append(base)
        inherited = [parameter.name for parameter in type.parameters if choices.integer(f"inherit {parameter}", 0, 1)]
        values = {key: value for key, value in values.items() if key not in inherited}
        return tag("Component", *parts, id=name, extends=f"{name}Base", **values)
    if choices.maybe("Component with a type attribute", 0.2):
        return tag("Component", *parts, id=name, type=type.name, **values)
    return tag(type.name, *parts, id=name, **values)


class TypeWriter:
    """Writes one type, in an order that lets no derived variable depend on itself through a parent or child."""

    def __init__(self, choices: Choices, model: Model, name: str, role: str, parent: "TypeWriter | None" = None):
        self.choices, self.model, self.role, self.parent = choices, model, role, parent
        self.type = Type(name)
        self.depth: int = parent.depth + 1 if parent else 0
        shadows = parent and choices.maybe("names that hide the parent's", 0.2)
        self.suffix: str = parent.suffix if parent and shadows else "abcd"[self.depth]
        # jLEMS can connect a synapse only to a cell whose one list is its Attachments.
        self.has_lists = role != "cell" or choices.maybe("cell with Children", 0.2)
        self.declarations: list[Element] = []
        self.structure: list[Element] = []
        self.dynamics: list[Element] = []
        self.derived: list[tuple[Variable, Element]] = []
        self.states: list[Variable] = []
        self.scope = [Variable("t", "time", "MS", bound=5)]
        # What its parts can require, by name.
        self.offered: dict[str, Variable] = dict(parent.offered) if parent else {}

    def write(self) -> Type:
        self._parameters()
        self._states()
        self._ports()
        self._requirements()
        self._derived("y", offered=True)
        self._slots()
        self._links()
        self._role()
        self._derived("z", offered=False)
        if self.role in ("synapse", "input"):
            current = Variable("i", "current", "NA")
            self.derived.append((current, derived(self.choices / "i", current, self.scope, "i")))
            self.type.recorded.append("i")
        self._reorder()
        self.dynamics += [element for _, element in self.derived]
        self.dynamics += behaviour(self.choices, self.states, self.scope, self.type.ports)
        self._define()
        return self.type

    def _reorder(self) -> None:
        """Moves each derived variable that may look ahead to an earlier place."""
        for k, (variable, _) in enumerate(list(self.derived)):
            if variable.unchecked:
                self.derived.insert(self.choices.integer(f"place of {variable}", 0, k // 2), self.derived.pop(k))
        order = sorted((variable for variable, _ in self.derived), key=lambda variable: variable.conditional)
        if any(read in order[k:] for k, variable in enumerate(order) for read in variable.reads):
            self.choices.cover("forward reference")

    def _declare(self, kind: str, name: str, **attributes: object) -> None:
        self.declarations.append(tag(kind, name=name, **attributes))

    def _variable(self, choices: Choices, letter: str, number: int) -> Variable:
        """Returns a new variable with a random dimension."""
        defined_by_model = ["own"] * ("own units" in choices.features)
        dimension = choices.kind("dimension", ["none", "none", "none", "voltage", *defined_by_model])
        name = f"{letter}{self.suffix}{number}"
        if dimension == "own":
            return Variable(name, f"{self.model.name}_dimension", "OWN")
        return Variable(name, dimension, "MV" if dimension == "voltage" else None)

    def _expose(self, choices: Choices, variable: Variable) -> str | None:
        """Perhaps declares an exposure of the variable, and returns its name."""
        if not choices.maybe("exposure", 0.8):
            if choices.maybe("record of a variable with no exposure", 0.5):
                self.type.recorded.append(variable.name)
            return None
        name = f"{variable}Out" if choices.maybe("accident: an exposure under another name", 0.003) else variable.name
        self._declare("Exposure", name, dimension=variable.dimension)
        self.type.exposures.append(Variable(name, variable.dimension, variable.unit, variable.bound, reads=[variable]))
        # jLEMS finds what to record by the variable's name.
        self.type.recorded.append(variable.name)
        return name

    def _parameters(self) -> None:
        for k, parameter in self.choices.some("parameter", 0, 3):
            kind = parameter.kind(
                "constant", ["Parameter", "Parameter", "whole Parameter", "Constant", "DerivedParameter"]
            )
            variable = (
                Variable(f"n{self.suffix}{k}") if kind == "whole Parameter" else self._variable(parameter, "p", k)
            )
            variable.positive, variable.whole = True, kind == "whole Parameter"
            if kind == "Constant":
                value = _parameter_value(parameter, self.model, variable)
                self._declare(kind, variable.name, dimension=variable.dimension, value=value)
            elif kind == "DerivedParameter":
                value = variable.scaled(f"1.5 + ({Expressions(self.scope[1:]).value(parameter)}) / {BOUND}")
                self._declare(kind, variable.name, dimension=variable.dimension, value=value)
            else:
                self._declare("Parameter", variable.name, dimension=variable.dimension)
                self.type.parameters.append(variable)
                self.offered[variable.name] = variable
            self.scope.append(variable)

    def _states(self) -> None:
        for k, state_choices in self.choices.some("state", 1, 2 if self.parent else 3):
            exposure: str | None
            if k == 0 and self.role == "cell":
                state, exposure = Variable("v", "voltage", "MV"), "v"
                self.type.recorded.append("v")
            else:
                state = self._variable(state_choices, "x", k)
                exposure = self._expose(state_choices, state)
            self.dynamics.append(tag("StateVariable", name=state.name, dimension=state.dimension, exposure=exposure))
            self.states.append(state)
            self.scope.append(state)
            self.offered[state.name] = state
        if not self.type.recorded:
            self.type.recorded.append(self.states[0].name)

    def _ports(self) -> None:
        ports = self.type.ports
        if self.role in ("synapse", "input"):
            # A second port in would leave open which one a connection between cells means.
            ports.inward = ["in"]
            if self.role == "input":
                self._declare("EventPort", "in", direction="in")
        if "events between parts" not in self.choices.features:
            return
        if not ports.inward:
            ports.inward = [f"in{k}" for k, _ in self.choices.some("in port", 1, 2)]
            self.declarations += [tag("EventPort", name=port, direction="in") for port in ports.inward]
        ports.outward = [f"out{k}" for k, _ in self.choices.some("out port", 1, 2)]
        ports.relays = self.parent is not None and self.choices.maybe("event sent on from OnEvent", 0.2)
        for port in ports.outward + [RELAY] * ports.relays:
            self._declare("EventPort", port, direction="out")
        if not self.parent:
            return
        above = self.parent.type.ports
        if self.choices.maybe("event to the parent", 0.7):
            self._connect("up", "this", "parent", [RELAY] if ports.relays else ports.outward, above.inward, ports)
        if self.choices.maybe("event from the parent", 0.5):
            self._connect("down", "parent", "this", above.outward, ports.inward, above)

    def _connect(self, name: str, source: str, target: str, outs: list[str], ins: list[str], sender: Ports) -> None:
        """Connects one of the source's ports `outs` to one of the target's ports `ins`."""
        connection = self.choices / name
        ports = {}
        only = len(outs) == len(ins) == 1 and not sender.relays and self.parent and self.parent.role != "cell"
        if not (only and connection.maybe("event with no port named", 0.6)):
            ports = {"sourcePort": f"{name}Source", "targetPort": f"{name}Target"}
            self.type.texts |= {
                f"{name}Source": connection.pick("source", outs),
                f"{name}Target": connection.pick("target", ins),
            }
            self.declarations += [tag("Text", name=text) for text in ports.values()]
        self.structure += [
            tag("With", instance=source, as_=f"{name}From"),
            tag("With", instance=target, as_=f"{name}To"),
            tag("EventConnection", from_=f"{name}From", to=f"{name}To", **ports),
        ]

    def _requirements(self) -> None:
        if self.role in ("synapse", "input") and self.choices.maybe("attachment that requires v", 0.7):
            self._declare("Requirement", "v", dimension="voltage")
            self.offered["v"] = Variable("v", "voltage", "MV", required=True)
            self.scope.append(self.offered["v"])
        for _, requirement in self.choices.some("requirement", 0, 2) if self.parent else []:
            taken = {variable.name for variable in self.scope} | {f"y{self.suffix}{k}" for k in range(2)}
            free = [variable for name, variable in self.offered.items() if name not in taken]
            if free and self.parent:
                variable = requirement.pick("variable", free)
                requirement.cover(
                    "Requirement" if variable in self.parent.scope else "Requirement through several levels"
                )
                self._declare("Requirement", variable.name, dimension=variable.dimension)
                inner = Variable(variable.name, variable.dimension, variable.unit, required=True, reads=[variable])
                self.scope.append(inner)
        # A name of its own that it does not offer still hides the parent's.
        for variable in self.scope:
            if variable.positive and variable not in self.type.parameters:
                self.offered.pop(variable.name, None)

    def _derived(self, letter: str, offered: bool) -> None:
        """Adds some derived variables. If they are `offered`, the type's parts may require them."""
        for k, variable_choices in self.choices.some(f"derived {letter}", 0, 1 if self.depth > 1 else 2):
            variable_choices.cover("DerivedVariable")
            variable = self._variable(variable_choices, letter, k)
            self.derived.append(
                (
                    variable,
                    derived(variable_choices, variable, list(self.scope), self._expose(variable_choices, variable)),
                )
            )
            self.scope.append(variable)
            if offered:
                self.offered[variable.name] = variable

    def _slots(self) -> None:
        has_parts = self.depth < DEEPEST and self.choices.maybe(f"parts at depth {self.depth + 1}", self._nesting())
        for k, slot in self.choices.some("slot", 1, 1 if self.parent else 2) if has_parts else []:
            kind, name = slot.kind("part", ["Child", "ChildInstance"] + ["Children"] * 2 * self.has_lists), f"part{k}"
            inner = TypeWriter(slot, self.model, f"{self.type.name}P{k}", "part", self).write()
            members = [(name, slot)]
            if kind == "Children":
                members = [(f"{name}n{n}", member) for n, member in slot.some("member", 0, 2 if self.parent else 3)]
            elif kind == "ChildInstance":
                self.structure.append(tag("ChildInstance", component=name))
            self._declare("ComponentReference" if kind == "ChildInstance" else kind, name, type=inner.name)
            self.type.slots.append(Slot(kind, name, inner, members))
            for n, select in slot.some("select", 0, 2) if inner.exposures else []:
                self._select(select, self.type.slots[-1], f"s{self.suffix}{k}{n}")

    def _nesting(self) -> float:
        """Returns the chance that this type has parts."""
        return 0.15 if self.role in ("synapse", "input") else 0.35 if self.parent else 0.65

    def _select(self, choices: Choices, slot: Slot, name: str) -> None:
        """Adds a derived variable that selects an exposure of the slot's members."""
        path, reduce, source, count = slot.name, None, slot.type, len(slot.members)
        if slot.kind == "Children":
            path += "[*]"
            if "colour" in source.texts and choices.maybe("select with a filter", 0.5):
                path = f"{slot.name}[colour='{choices.pick('colour', ['red', 'blue'])}']"
        below = [inner for inner in source.slots if inner.kind != "Children" and inner.type.exposures]
        if below and choices.maybe("select through two levels", 0.4):
            path, source = f"{path}/{below[0].name}", below[0].type
        exposure = choices.pick("exposure", source.exposures)
        bound = exposure.bound
        if slot.kind == "Children":
            reduce = choices.kind("reduce", ["add"] + ["multiply"] * (exposure.unit is None))
            bound = max(bound * count, 1) if reduce == "add" else bound**count
            if not count:
                choices.cover("reduce over nothing")
        choices.cover("select")
        variable = Variable(name, exposure.dimension, exposure.unit, bound, reads=[exposure])
        common = {"name": name, "dimension": variable.dimension, "exposure": self._expose(choices, variable)}
        self.derived.append((variable, tag("DerivedVariable", **common, select=f"{path}/{exposure}", reduce=reduce)))
        self.scope.append(variable)

    def _links(self) -> None:
        """Perhaps sends the events of one part to another."""
        parts = {name: slot.type.ports for slot in self.type.slots for name, _ in slot.members}
        may_link = len(parts) > 1 and self.has_lists and self.type.ports.outward
        if not (may_link and self.choices.maybe("event to a sibling", 0.7)):
            return
        source, target, *_ = self.choices.shuffled("link", list(parts))
        out, into = self.choices.pick("out", parts[source].outward), self.choices.pick("in", parts[target].inward)
        self.type.links.append({"from": source, "to": target, "sourcePort": out, "targetPort": into})
        connection = tag("EventConnection", from_="a", to="b", sourcePort="sourcePort", targetPort="targetPort")
        ends = [tag("With", instance="from", as_="a"), tag("With", instance="to", as_="b")]
        fields = [tag("Path" if key in ("from", "to") else "Text", name=key) for key in self.type.links[0]]
        name = f"{self.type.name}Link"
        self.model.definitions.append(tag("ComponentType", *fields, tag("Structure", *ends, connection), name=name))
        self._declare("Children", "links", type=name)

    def _role(self) -> None:
        """Adds what the type needs to serve as a part, a synapse or a cell."""
        if self.role == "part" and self.choices.maybe("Text", 0.5):
            self._declare("Text", "colour")
            self.type.texts["colour"] = "red"
        if self.role == "synapse":
            self._declare("Property", "weight", dimension="none", defaultValue=1)
            self.scope.append(Variable("weight"))
        if self.role == "cell":
            self._declare("Attachments", "synapses", type="basePointCurrent")
            self._declare("Exposure", "iSyn", dimension="current")
            total = {"name": "iSyn", "dimension": "current", "exposure": "iSyn"}
            # The sum has no known bound, and depends on the states that the attachments require.
            inflow = Variable("inflow", reads=[self.states[0]])
            self.derived += [
                (Variable("iSyn"), tag("DerivedVariable", **total, select="synapses[*]/i", reduce="add")),
                (inflow, tag("DerivedVariable", name="inflow", dimension="none", value="3 * tanh(iSyn / NA / 3)")),
            ]
            self.scope.append(inflow)
            self.type.recorded.append("iSyn")
            # jLEMS attaches an input only to a cell that can send an event.
            again = tag("StateAssignment", variable="last", value="t")
            test = f"t - last .gt. {self.choices.number('interval', 0.5, 1.5, 8)} * MS"
            self.dynamics += [
                tag("StateVariable", name="last", dimension="time"),
                tag("OnCondition", again, tag("EventOut", port="spike"), test=test),
            ]

    def _define(self) -> None:
        """Writes the type, perhaps as the last of a chain of types that extend each other."""
        choices, base = self.choices, BASES.get(self.role)
        body = [tag("Dynamics", *self.dynamics)]
        units = UNITS | {"OWN": (f"{self.model.name}_dimension", f"1 {self.model.name}_unit")}
        values = " ".join(str(e.attrib) for part in self.declarations + body for e in part.iter())
        constants = [tag("Constant", name=k, dimension=d, value=v) for k, (d, v) in units.items() if k in values]
        in_type = constants + self.declarations
        if choices.maybe("type extends type", 0.35):
            dynamics = choices.kind("inherited Dynamics", ["none", "kept", "replaced"])
            # Later declarations may use earlier ones, so the base takes those at the front.
            cut = len(in_type) if dynamics == "kept" else choices.integer("cut", 0, len(in_type))
            in_base, in_type = in_type[:cut], in_type[cut:]
            # jLEMS works out a type's own DerivedParameters first, so they read those that it inherits as 0.
            early = [element for element in in_base if element.tag == "DerivedParameter"]
            late = " ".join(element.attrib["value"] for element in in_type if element.tag == "DerivedParameter")
            is_read = any(element.attrib["name"] in late for element in early)
            if is_read and not choices.maybe("accident: a DerivedParameter reads an inherited one", 0.2):
                in_base, in_type = [element for element in in_base if element not in early], early + in_type
            # jLEMS does not inherit these. Without the Text, a filter matches nothing.
            lost = {element.get("name") for element in in_base if element.tag in ("Attachments", "Property", "Text")}
            if "colour" in lost and choices.maybe("accident: an inherited Text", 0.1):
                lost.remove("colour")
            in_type += [deepcopy(element) for element in in_base if element.get("name") in lost]
            for parameter in self.type.parameters:
                is_in_base = any(element.get("name") == parameter.name for element in in_base)
                if is_in_base and (choices / parameter).maybe("Fixed", 0.4):
                    value = _parameter_value(choices / "fixed", self.model, parameter)
                    in_type.append(tag("Fixed", parameter=parameter.name, value=value))
                    self.type.fixed.append(parameter)
            if dynamics == "kept":
                in_base, body = in_base + body, []
            elif dynamics == "replaced":
                start = tag("OnStart", tag("StateAssignment", variable="unused", value=1))
                in_base.append(tag("Dynamics", tag("StateVariable", name="unused", dimension="none"), start))
            for level in ["Base"] + ["Middle"] * choices.maybe("three levels of types", 0.3):
                self.model.definitions.append(tag("ComponentType", *in_base, name=self.type.name + level, extends=base))
                in_base, base = [], self.type.name + level
        body += [tag("Structure", *self.structure)] * bool(self.structure)
        self.model.definitions.append(tag("ComponentType", *in_type, *body, name=self.type.name, extends=base))
