"""Random cells, for comparison with the export to NEURON, and where their inputs, synapses and junctions sit."""

import biophysics
import morphology
import stimuli
from choices import Choices

from model import Model, Settings, tag


def settings(choices: Choices) -> Settings:
    step, temperature = choices.pick("step", [0.025, 0.02, 0.05]), choices.number("temperature", 6, 34)
    return Settings(step, 400, choices.integer("seed", 1, 9999), temperature, as_neuroml=True)


def generate(choices: Choices, name: str, settings: Settings) -> Model:
    model = Model(name, choices)
    shape = morphology.generate(choices / "morphology")
    properties, paths = biophysics.generate(choices / "biophysics", model, shape)
    cell, segments = model.define("cell", "cell", shape.element, properties), shape.sites()
    has_junction = choices.maybe("gap junction", 0.3)
    population, members = model.populate(cell, 1 + has_junction, as_list=True)
    recorded = sorted({0, *choices.shuffled("recorded", segments)[:3]})
    model.columns += [f"{member}/{segment}/v" for member in members for segment in recorded]
    model.columns += [f"{members[0]}/{path}" for path in paths]
    for k, stimulus in choices.some("input", 1 if has_junction else 0, 2):
        add_input(stimulus, model, f"input{k}", population, members[0], segments, settings)
    for k, projection in choices.some("projection", 0, 2):
        add_projection(projection, model, k, population, members[-1], segments, settings)
    if has_junction:
        _gap_junction(choices / "gap", model, population, members, segments)
    return model


def _site(choices: Choices, what: str, segments: list[int]) -> tuple[int | None, float | None]:
    """Returns a segment and a fraction along it. Either may be None, for the default."""
    place = choices.kind(f"{what} at", ["default", "middle", "0", "1", "between", "between"])
    fractions = {"middle": None, "0": 0, "1": 1, "between": choices.number("fraction", 0.02, 0.98, 4)}
    return (None, None) if place == "default" else (choices.pick("segment", segments), fractions[place])


def add_input(
    choices: Choices, model: Model, name: str, population: str, member: str, segments: list[int], settings: Settings
) -> None:
    kind = choices.kind("input", [*stimuli.CURRENTS, "poissonFiringSynapse", "timedSynapticInput"])
    if kind in stimuli.CURRENTS:
        component = stimuli.current(choices, model, name, kind, settings)
    else:
        synapse = stimuli.synapse(choices, model, f"{name}Synapse", choices.kind("fired synapse", stimuli.SYNAPSES[:4]))
        spikes = stimuli.spikes(choices, settings) if kind == "timedSynapticInput" else []
        rate = None if spikes else f"{choices.number('rate', 100, 300)}Hz"
        component = model.define(kind, name, *spikes, averageRate=rate, synapse=synapse, spikeTarget=f"./{synapse}")
    inputs = []
    for k, place in choices.some("site", 1, 2):
        segment, fraction = _site(place, "input", segments)
        weight = place.number("weight", 0.3, 1.5) if place.maybe("inputW", 0.3) else None
        site = {"target": f"../{member}", "destination": "synapses", "segmentId": segment, "fractionAlong": fraction}
        inputs.append(tag("inputW" if weight else "input", id=k, **site, weight=weight))
    model.network.append(tag("inputList", *inputs, id=f"{component}List", population=population, component=component))


def add_projection(
    choices: Choices, model: Model, number: int, population: str, member: str, segments: list[int], settings: Settings
) -> None:
    kind = choices.kind("synapse", stimuli.SYNAPSES)
    synapse = stimuli.synapse(choices, model, f"synapse{number}", kind)
    source_kind = choices.kind("source", stimuli.REGULAR_SOURCES + stimuli.RANDOM_SOURCES)
    source = stimuli.source(choices, model, f"source{number}", source_kind, settings)
    sources, senders = model.populate(source, 2, as_list=True)
    connections = []
    for k, connection in choices.some("connection", 1, 3):
        segment, fraction = _site(connection, "synapse", segments)
        ends = {"preCellId": f"../{senders[k % 2]}", "postCellId": f"../{member}"}
        site = {"postSegmentId": segment, "postFractionAlong": fraction}
        values = {"weight": connection.number("weight", 0.4, 1.5), "delay": settings.time(connection, "delay", 2, 40)}
        connections.append(tag("connectionWD", id=k, **ends, **site, **values))
        if k == 0 and kind != "alphaCurrentSynapse" and connection.maybe("record of a synapse's g", 0.6):
            model.columns.append(f"{member}/{segment or 0}/synapses:{synapse}:0/g")
    ends = {"presynapticPopulation": sources, "postsynapticPopulation": population}
    model.network.append(tag("projection", *connections, id=f"{synapse}Projection", **ends, synapse=synapse))


def _gap_junction(choices: Choices, model: Model, population: str, members: list[str], segments: list[int]) -> None:
    gap = model.define("gapJunction", "gap", conductance=f"{choices.number('conductance', 0.3, 2)}nS")
    values: dict[str, object] = {}
    for side, member in zip(("pre", "post"), members, strict=True):
        segment, fraction = _site(choices / side, "gap junction", segments)
        values |= {f"{side}Cell": f"../{member}", f"{side}Segment": segment, f"{side}FractionAlong": fraction}
    weight = choices.number("weight", 0.5, 1.5) if choices.maybe("weighted gap junction", 0.4) else None
    link = tag("electricalConnectionInstance" + "W" * bool(weight), id=0, **values, synapse=gap, weight=weight)
    ends = {"presynapticPopulation": population, "postsynapticPopulation": population}
    model.network.append(tag("electricalProjection", link, id=f"{gap}Projection", **ends))
