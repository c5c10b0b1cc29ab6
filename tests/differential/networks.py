"""Random networks of cells with several segments, for comparison with the export to NEURON.

The cells are passive, so that a pulse takes them through any threshold, and rounding seldom decides on the step.
"""

from dataclasses import dataclass
from xml.etree.ElementTree import Element

import morphology
import stimuli
from choices import Choices
from morphology import Morphology

from model import Model, Settings, tag


def settings(choices: Choices) -> Settings:
    layouts = ["one file", "subfolders", "HDF5"]
    layout = layouts[choices.integer("layout", 0, 2)]
    step, seed = choices.pick("step", [0.025, 0.02, 0.05]), choices.integer("seed", 1, 9999)
    return Settings(step, 300, seed, choices.number("temperature", 6, 34), as_neuroml=True, layout=layout)


@dataclass
class Population:
    id: str
    # The path of each cell, in the order of their ids.
    members: list[str]
    # A source of spikes has no shape.
    shape: Morphology | None

    def __str__(self) -> str:
        return self.id


def generate(choices: Choices, name: str, settings: Settings) -> Model:
    model, in_tables = Model(name, choices), settings.layout == "HDF5"
    choices.cover(f"layout: {settings.layout}")
    senders, receivers = (_cells(choices / role, model, role, settings) for role in ("sender", "receiver"))
    _drive(choices / "drive", model, senders, settings)
    # A plain Poisson source may spike in two steps in a row, which it cannot on Arbor.
    kind = choices.kind("source", [*stimuli.REGULAR_SOURCES, "spikeGeneratorRefPoisson"])
    sources = _populate(choices / "sources", model, stimuli.source(choices, model, "source", kind, settings), None)
    if kind == "spikeArray" and choices.maybe("accident: spikes out of order", 0.1):
        model.definitions[-1][:] = reversed(model.definitions[-1])
    for k, projection in choices.some("projection", 1, 2):
        _projection(projection, model, k, projection.pick("from", [senders, senders, sources]), receivers, settings)
    if not in_tables and choices.maybe("synapticConnection", 0.4):
        _synaptic_connection(choices / "single", model, choices.pick("from", [senders, sources]), receivers, settings)
    if choices.maybe("gap junctions", 0.3):
        _junctions(choices / "gap", model, receivers, senders, in_tables)
    if choices.maybe("EventSelection", 0.6):
        model.spikes += senders.members
    return model


def _cells(choices: Choices, model: Model, name: str, settings: Settings) -> Population:
    shape = morphology.generate(choices / "morphology", long_soma=0.5)
    leak = model.define("ionChannelHH", f"{name}Leak", conductance="10pS")
    common = {"erev": "-65mV", "ion": "non_specific"}
    members = [tag("channelDensity", id="leak", ionChannel=leak, condDensity="0.3mS_per_cm2", **common)]
    if shape.graded and choices.maybe("gradient", 0.7):
        extra = model.define("ionChannelHH", f"{name}Graded", conductance="10pS")
        members.append(
            tag("channelDensityNonUniform", *_gradients(choices, shape), id="graded", ionChannel=extra, **common)
        )
    start = choices.kind("start", ["below the threshold"] * 4 + ["above the threshold"])
    threshold = choices.pick("threshold", [0, 0, choices.number("threshold", -50, -10)])
    members.append(tag("spikeThresh", value=f"{threshold}mV"))
    members.append(tag("specificCapacitance", value="1uF_per_cm2"))
    members.append(tag("initMembPotential", value=f"{threshold + 3:.4g}mV" if start.startswith("above") else "-65mV"))
    inside = tag(
        "intracellularProperties", tag("resistivity", value=f"{choices.number('resistivity', 100, 900)}ohm_cm")
    )
    properties = tag("biophysicalProperties", tag("membraneProperties", *members), inside, id="biophys")
    population = _populate(choices, model, model.define("cell", name, shape.element, properties), shape)
    for number, member in enumerate(population.members):
        segment = (choices / number).pick("recorded", shape.sites())
        model.columns.append(f"{member}/{segment}/v" if "/" in member else f"{member}/v")
    return population


def _gradients(choices: Choices, shape: Morphology) -> list[Element]:
    groups = choices.shuffled("graded", list(shape.graded))[: 1 + choices.maybe("accident: two gradients", 0.05)]
    wider = choices.maybe("accident: the gradient of a smaller group", 0.05)
    return [
        tag(
            "variableParameter",
            tag(
                "inhomogeneousValue",
                inhomogeneousParameter=f"{group}Distance",
                value=f"(2 + 5 * p / {shape.graded[group]})",
            ),
            parameter="condDensity",
            segmentGroup="all" if wider else group,
        )
        for group in groups
    ]


def _populate(choices: Choices, model: Model, component: str, shape: Morphology | None) -> Population:
    as_list = not choices.maybe("a population with only a size", 0.25)
    name, members = model.populate(component, choices.integer("size", 1, 3), as_list)
    if as_list and choices.maybe("instance ids in any order", 0.5):
        instances = model.network[-1]
        instances[:] = [instances[k] for k in choices.shuffled("ids", range(len(instances)))]
    return Population(name, members, shape)


def _site(choices: Choices, population: Population) -> tuple[int | None, float | None]:
    """Returns a segment and a fraction along it. Both may be None, for the default."""
    if not population.shape or not choices.maybe("a place on a cell", 0.7):
        return None, None
    return choices.pick("segment", population.shape.sites()), choices.number("fraction", 0.02, 0.98, 4)


def _drive(choices: Choices, model: Model, senders: Population, settings: Settings) -> None:
    inputs = []
    for number, member in enumerate(senders.members):
        stimulus = choices / number
        values = {
            "delay": settings.time(stimulus, "delay", 2, 40),
            "duration": "4ms",
            "amplitude": f"{stimulus.number('amplitude', 0.5, 1.2)}nA",
        }
        pulse = model.define("pulseGenerator", f"pulse{number}", **values)
        if settings.layout != "HDF5" and stimulus.maybe("explicitInput", 0.4):
            inputs.append(tag("explicitInput", target=member, input=pulse))
        else:
            target = tag("input", id=0, target=f"../{member}", destination="synapses")
            inputs.append(tag("inputList", target, id=f"{pulse}List", population=senders.id, component=pulse))
    model.network += inputs


def _projection(
    choices: Choices, model: Model, number: int, pre: Population, post: Population, settings: Settings
) -> None:
    kind = choices.kind("synapse", stimuli.SYNAPSES)
    synapse, connections = stimuli.synapse(choices, model, f"synapse{number}", kind), []
    for _, connection in choices.some("connection", 1, 4):
        sender, receiver = connection.pick("sender", pre.members), connection.pick("receiver", post.members)
        ends = {"preCellId": f"../{sender}", "postCellId": f"../{receiver}"}
        segment, fraction = _site(connection / "post", post)
        if (
            "/" in receiver
            and settings.layout != "HDF5"
            and connection.maybe("a path that names another component", 0.1)
        ):
            ends["postCellId"] = f"../{receiver.rpartition('/')[0]}/0"
        ends |= dict(zip(("preSegmentId", "preFractionAlong"), _site(connection / "pre", pre), strict=True))
        ends |= {"postSegmentId": segment, "postFractionAlong": fraction}
        is_recorded = "/" in receiver and kind != "alphaCurrentSynapse" and connection.maybe("a recorded synapse", 0.4)
        columns = [f"{receiver}/{segment or 0}/synapses:{synapse}:{len(connections)}/g"] if is_recorded else []
        model.columns += columns
        values = {"weight": connection.number("weight", 2, 9), "delay": settings.time(connection, "delay", 2, 40)}
        if kind != "blockingPlasticSynapse" and connection.maybe("no delay", 0.2):
            values["delay"] = "0ms"
            model.late_columns += columns
        connections.append(tag("connectionWD", id=len(connections), **ends, **values))
    ends = {"presynapticPopulation": pre.id, "postsynapticPopulation": post.id}
    model.network.append(tag("projection", *connections, id=f"{synapse}Projection", **ends, synapse=synapse))


def _synaptic_connection(choices: Choices, model: Model, pre: Population, post: Population, settings: Settings) -> None:
    synapse = stimuli.synapse(choices, model, "single", choices.kind("synapse", stimuli.SYNAPSES[:4]))
    ends = {"from_": choices.pick("sender", pre.members), "to": choices.pick("receiver", post.members)}
    values = {"weight": choices.number("weight", 2, 9), "delay": settings.time(choices, "delay", 2, 40)}
    model.network.append(tag("synapticConnectionWD", **ends, synapse=synapse, destination="synapses", **values))


def _junctions(choices: Choices, model: Model, pre: Population, post: Population, in_tables: bool) -> None:
    gaps = [model.define("gapJunction", f"gap{k}", conductance=f"{0.3 + k}nS") for k in range(2)]
    weight, links = choices.number("weight", 0.5, 1.5) if choices.maybe("weighted", 0.4) else None, []
    for k, junction in choices.some("junction", 1, 2):
        values: dict[str, object] = {}
        for side, population in (("pre", pre), ("post", post)):
            segment, fraction = _site(junction / side, population)
            values |= {f"{side}Cell": f"../{(junction / side).pick('cell', population.members)}"}
            values |= {f"{side}Segment": segment, f"{side}FractionAlong": fraction}
        gap = gaps[bool(k) and not in_tables and junction.maybe("accident: two synapses in a projection", 0.1)]
        links.append(
            tag("electricalConnectionInstance" + "W" * bool(weight), id=k, **values, synapse=gap, weight=weight)
        )
    ends = {"presynapticPopulation": pre.id, "postsynapticPopulation": post.id}
    model.network.append(tag("electricalProjection", *links, id=f"{gaps[0]}Projection", **ends))
