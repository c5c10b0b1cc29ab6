"""Random networks that are built from types of their own, for comparison with jLEMS on the direct engine."""

from xml.etree.ElementTree import Element

from choices import Choices

from model import Model, Settings, tag

OUT_PORTS, IN_PORTS = ["fast", "slow"], ["up", "down"]


def generate(choices: Choices, name: str, settings: Settings) -> Model:
    model = Model(name, choices)
    model.definitions += [*_attachment_types(name), _cell_type(choices / "cell", name), *_builders(name)]
    cell = model.define(f"{name}_unit", "plain")
    populations, sizes = [], {}
    for k, population in choices.some("population", 1, 4):
        sizes[key := f"{name}_pop{k}"] = size = population.pick("size", [1, 2, 3, 5, 9])
        if population.maybe("MultiInstantiate with Assign", 0.7):
            least, gap = population.number("least", 0.2, 1.6), population.number("gap", 0.03, 0.3)
            populations.append(tag(f"{name}_crowd", id=key, n=size, least=least, gap=gap))
        else:
            populations.append(tag(f"{name}_copies", id=key, n=size, of=cell))
    wirings = [_wiring(wiring, model, k, sizes, settings) for k, wiring in choices.some("wiring", 1, 6)]
    model.network += [*populations, *wirings]
    model.columns = [
        f"{key}[{index}]/{x}" for key, size in sizes.items() for index in sorted({0, size - 1}) for x in "xy"
    ]
    return model


def _variable(kind: str, name: str, **attributes: object) -> Element:
    return tag(kind, name=name, dimension="none", **attributes)


def _set(variable: str, value: str) -> Element:
    return tag("StateAssignment", variable=variable, value=value)


def _cell_type(choices: Choices, name: str) -> Element:
    gain = "1"
    selects = [_variable("DerivedVariable", "total", select="synapses[*]/push", reduce="add")]
    if choices.maybe("a product over attachments", 0.4):
        filters = {"none": "*", "Text": "kind='gating'", "ComponentReference": f"label='{name}_gatingLabel'"}
        which = filters[choices.kind("filter on attachments", list(filters))]
        selects.append(
            _variable("DerivedVariable", gain := "gating", select=f"synapses[{which}]/gain", reduce="multiply")
        )
    dynamics = tag(
        "Dynamics",
        *(_variable("StateVariable", x, exposure=x) for x in "xy"),
        *selects,
        tag("TimeDerivative", variable="x", value=f"(drive + total * {gain} - x) / TAU"),
        tag("TimeDerivative", variable="y", value="(x - y) / TAU"),
        tag("OnEvent", _set("x", f"x + {choices.number('jump', 0.1, 1.2)}"), port="up"),
        tag("OnEvent", _set("y", "y - 0.0713"), port="down"),
        tag("OnCondition", _set("x", "0"), tag("EventOut", port="fast"), test="x .gt. 0.9871"),
        tag("OnCondition", _set("y", "0.1"), tag("EventOut", port="slow"), test="y .gt. 0.3917"),
    )
    return tag(
        "ComponentType",
        _variable("Property", "drive", defaultValue=1.37),
        tag("Constant", name="TAU", dimension="time", value=f"{choices.number('tau', 0.5, 1.5)}ms"),
        *(tag("EventPort", name=port, direction="out") for port in OUT_PORTS),
        *(tag("EventPort", name=port, direction="in") for port in IN_PORTS),
        tag("Attachments", name="synapses", type=f"{name}_base"),
        *(_variable("Exposure", x) for x in "xy"),
        dynamics,
        name=f"{name}_unit",
    )


def _attachment_types(name: str) -> list[Element]:
    """Returns the types of the synapses, and of the ends of a tunnel."""
    label = tag("ComponentReference", name="label", type=f"{name}_label")

    def derived(kind: str, push: list[Element], *members: Element) -> Element:
        gain = _variable("DerivedVariable", "gain", exposure="gain", value="1 / (1 + 0.1 * push * push)")
        members += (tag("Text", name="kind"), label, _variable("Parameter", "size"), tag("Dynamics", *push, gain))
        return tag("ComponentType", *members, name=f"{name}_{kind}", extends=f"{name}_base")

    def synapse(kind: str, kept: str) -> Element:
        push = [
            _variable("StateVariable", "push", exposure="push"),
            tag("TimeDerivative", variable="push", value="-push / TAU"),
            tag("OnEvent", _set("push", f"{kept} + weight * size"), port="in"),
        ]
        tau = tag("Constant", name="TAU", dimension="time", value="0.37ms")
        port = tag("EventPort", name="in", direction="in")
        return derived(kind, push, _variable("Property", "weight", defaultValue=1), tau, port)

    def end(kind: str, *members: Element) -> Element:
        push = [
            _variable("DerivedVariable", "seen", select="peer/y"),
            _variable("DerivedVariable", "push", exposure="push", value="size * seen"),
        ]
        return derived(kind, push, tag("InstanceRequirement", name="peer", type=f"{name}_base"), *members)

    base = tag("ComponentType", _variable("Exposure", "push"), _variable("Exposure", "gain"), name=f"{name}_base")
    synapses = synapse("linear", "push"), synapse("saturating", "0.2 * push")
    labels = [tag(f"{name}_label", id=f"{name}_{kind}Label") for kind in ("plain", "gating")]
    return [
        tag("ComponentType", name=f"{name}_label"),
        *labels,
        base,
        *synapses,
        end("reading"),
        end("requiring", _variable("Requirement", "y")),
    ]


def _builders(name: str) -> list[Element]:
    """Returns the types that make populations and connections."""

    def builder(kind: str, structure: list[Element], *members: Element, base: str) -> Element:
        return tag("ComponentType", *members, tag("Structure", *structure), name=f"{name}_{kind}", extends=base)

    def wiring(kind: str, link: Element, *members: Element) -> list[Element]:
        """Returns two types that make the link, for all pairs of two populations and for one pair."""
        all_pairs = tag("ForEach", tag("ForEach", link, instances="to", as_="b"), instances="from", as_="a")
        pair = [tag("With", instance="from", as_="a"), tag("With", instance="to", as_="b"), link]
        members += (tag("Path", name="from"), tag("Path", name="to"))
        forms = {f"{kind}All": [all_pairs], f"{kind}One": pair}
        return [builder(form, structure, *members, base="projection") for form, structure in forms.items()]

    size, through = _variable("Parameter", "n"), tag("ComponentReference", name="through", type=f"{name}_base")
    assigned = tag("Assign", property="drive", value="least + gap * index")
    crowd = tag("MultiInstantiate", assigned, componentType=f"{name}_unit", number="n")
    copies = tag("MultiInstantiate", component="of", number="n")
    texts = [tag("Text", name="leaving"), tag("Text", name="arriving"), tag("Parameter", name="lag", dimension="time")]
    ends = {"from_": "a", "to": "b", "sourcePort": "leaving", "targetPort": "arriving", "delay": "lag"}
    weighted = tag("Assign", property="weight", value="strength")
    tunnel = tag("Tunnel", name="peer", endA="a", endB="b", componentA="through", componentB="other")
    parameters = _variable("Parameter", "least"), _variable("Parameter", "gap")
    return [
        builder("crowd", [crowd], size, *parameters, base="basePopulation"),
        builder(
            "copies", [copies], size, tag("ComponentReference", name="of", type="Component"), base="basePopulation"
        ),
        *wiring("port", tag("EventConnection", **ends), *texts),
        *wiring(
            "synapse",
            tag("EventConnection", weighted, receiver="through", **ends),
            *texts,
            through,
            _variable("Parameter", "strength"),
        ),
        *wiring("tunnel", tunnel, through, tag("ComponentReference", name="other", type=f"{name}_base")),
    ]


def _wiring(choices: Choices, model: Model, number: int, sizes: dict[str, int], settings: Settings) -> Element:
    kind = choices.kind("connection", ["port", "synapse", "tunnel"])
    ends = [choices.pick(end, list(sizes)) for end in "ab"]
    is_all = kind != "tunnel" and choices.maybe("ForEach", 0.6)
    if not is_all:
        ends = [f"{end}[{choices.integer(f'cell {k}', 0, sizes[end] - 1)}]" for k, end in enumerate(ends)]

    def attachment(label: str, types: list[str], largest: float) -> str:
        component = choices / label
        attributes = {
            "size": component.number("size", -0.3 * largest, largest),
            "kind": component.pick("kind", ["plain", "gating"]),
        }
        attributes["label"] = f"{model.name}_{attributes['kind']}Label"
        return model.define(f"{model.name}_{component.kind(kind, types)}", f"{label}{number}", **attributes)

    attributes: dict[str, object] = {}
    if kind == "tunnel":
        attributes = {label: attachment(label, ["reading", "requiring"], 0.8) for label in ("through", "other")}
    else:
        # nmlcc warns that it differs where a cell sends straight to itself with no delay.
        is_late = choices.maybe("a delay", 0.4) or (kind == "port" and ends[0] == ends[1])
        attributes = {"leaving": choices.kind("port", OUT_PORTS), "arriving": choices.pick("arriving", IN_PORTS)}
        attributes["lag"] = settings.time(choices, "lag", 0, 6) if is_late else "0ms"
    if kind == "synapse":
        attributes |= {"through": attachment("through", ["linear", "saturating"], 6), "arriving": "in"}
        attributes["strength"] = choices.number("strength", 0.2, 1.5)
    form = f"{model.name}_{kind}{'All' if is_all else 'One'}"
    return tag(form, id=f"{model.name}_wiring{number}", from_=ends[0], to=ends[1], **attributes)
