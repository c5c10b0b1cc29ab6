"""Random LEMS models, for comparison with jLEMS: a component, alone or as a cell with inputs and synapses."""

import stimuli
from choices import Choices
from components import TypeWriter, component

from model import Model, Settings, tag

# The size in V of the last bit of a voltage that has a spike of 2^30 mV on it.
PEER_PRECISION = 2**-22 * 1e-3


def settings(choices: Choices) -> Settings:
    return Settings(step=choices.pick("step", [0.1, 0.05, 0.08]), steps=50, seed=choices.integer("seed", 1, 9999))


def generate(choices: Choices, name: str, settings: Settings) -> Model:
    model = Model(name, choices)
    if choices.maybe("own units", 0.3):
        _units(choices, model)
    choices.maybe("events between parts", 0.4)
    is_cell = choices.maybe("cell with Attachments", 0.3)
    main, paths = _component_of_new_type(choices / "main", model, "main", "cell" if is_cell else "component")
    if not is_cell and choices.maybe("bare target", 0.06):
        model.target, model.columns, model.alone = main, paths, True
        return model
    size = 1 + choices.maybe("population of two", 0.6 if is_cell else 0.1)
    as_list = choices.maybe("populationList", 0.3)
    population, members = model.populate(main, size, as_list)
    model.columns += [f"{members[-1]}/{path}" for path in paths]
    if is_cell:
        model.columns += [f"{member}/v" for member in members[:-1]]
        _inputs(choices, model, members, settings)
    if is_cell and "cell with Children" not in choices.features:
        _synapses(choices, model, population, members, settings)
        if size == 2 and choices.maybe("gap junction", 0.5):
            _gap_junction(choices, model, population, members, as_list)
    return model


def _units(choices: Choices, model: Model) -> None:
    dimension, power = f"{model.name}_dimension", choices.integer("power", -6, 3)
    # No core dimension has these powers of mass and length.
    exponents = {"m": choices.integer("m", 2, 4), "l": choices.integer("l", 5, 7), "t": choices.integer("t", -3, 3)}
    scale = choices.number("scale", 0.7, 1.3) if choices.maybe("unit with a scale", 0.6) else None
    offset = choices.number("offset", 0.1, 0.5) if choices.maybe("unit with an offset", 0.5) else None
    model.definitions += [
        tag("Dimension", name=dimension, **exponents),
        tag("Unit", symbol=f"{model.name}_unit", dimension=dimension, power=power),
        tag("Unit", symbol=f"{model.name}_odd", dimension=dimension, power=power, scale=scale, offset=offset),
    ]


def _component_of_new_type(choices: Choices, model: Model, name: str, role: str) -> tuple[str, list[str]]:
    """Adds a random type and a component of it. Returns the component's id, and the paths to record in it."""
    type = TypeWriter(choices, model, f"{model.name}_{name}Type", role).write()
    model.definitions.append(component(choices / "component", model, type, f"{model.name}_{name}"))
    return f"{model.name}_{name}", type.paths()


def _inputs(choices: Choices, model: Model, members: list[str], settings: Settings) -> None:
    for k, stimulus in choices.some("input", 0, 2):
        kind, target = (
            stimulus.kind("input", [*stimuli.CURRENTS, "own type"]),
            members[-stimulus.integer("target", 0, 1)],
        )
        if kind == "own type":
            name, paths = _component_of_new_type(stimulus, model, f"input{k}", "input")
        else:
            name, paths = stimuli.current(stimulus, model, f"input{k}", kind, settings), ["i"]
        model.network.append(tag("explicitInput", target=target, input=name, destination="synapses"))
        if stimulus.maybe("record of an input", 0.5):
            model.columns += [f"{target}/synapses:{name}:0/{path}" for path in paths]


def _synapses(choices: Choices, model: Model, population: str, members: list[str], settings: Settings) -> None:
    for k, projection in choices.some("projection", 0, 2):
        kind = projection.kind("synapse", [*stimuli.SYNAPSES, *["own type"] * 3])
        if kind == "own type":
            synapse, paths = _component_of_new_type(projection, model, f"synapse{k}", "synapse")
        else:
            synapse = stimuli.synapse(projection, model, f"synapse{k}", kind)
            paths = ["i"] if kind == "alphaCurrentSynapse" else ["i", "g"]
        # With several ports out, it would be left open which one the connection means.
        if "events between parts" not in choices.features and projection.maybe("cell as a source", 0.3):
            sources, sender = population, members[0]
        else:
            source = stimuli.source(
                projection, model, f"source{k}", projection.kind("source", stimuli.REGULAR_SOURCES), settings
            )
            sources, (sender,) = model.populate(source, 1, as_list=False)
            if projection.maybe("source listed before its target", 0.5):
                model.network.insert(0, model.network.pop())
        connections = []
        targets: list[str] = []
        for n, link in projection.some("connection", 1, 2):
            target = members[-link.integer("target", 0, 1)]
            values = {"weight": link.number("weight", 0.5, 2), "delay": settings.time(link, "delay", 2, 8)}
            ends = {"preCellId": f"../{sender}", "postCellId": f"../{target}"}
            connections.append(tag("connectionWD", id=n, **ends, **values, destination="synapses"))
            if link.maybe("record of a synapse", 0.7):
                model.columns += [f"{target}/synapses:{synapse}:{targets.count(target)}/{path}" for path in paths]
            targets.append(target)
        ends = {"presynapticPopulation": sources, "postsynapticPopulation": population}
        model.network.append(tag("projection", *connections, id=f"{synapse}Projection", **ends, synapse=synapse))


def _gap_junction(choices: Choices, model: Model, population: str, members: list[str], as_list: bool) -> None:
    conductance, weight = choices.number("gap", 1, 5), None
    gap = model.define("gapJunction", "gap", conductance=f"{conductance}nS")
    # Between two cells that are alike, the current would be nothing but rounding.
    bias = model.define("pulseGenerator", "bias", delay="0.013ms", duration="1s", amplitude="0.1nA")
    model.network.append(tag("explicitInput", target=members[0], input=bias, destination="synapses"))
    if as_list:
        weight = choices.number("weight", 0.5, 2) if choices.maybe("weighted gap junction", 0.5) else None
        kind = "electricalConnectionInstance" + "W" * bool(weight)
        link = tag(kind, id=0, preCell=f"../{members[0]}", postCell=f"../{members[1]}", synapse=gap, weight=weight)
    else:
        link = tag("electricalConnection", id=0, preCell=0, postCell=1, synapse=gap)
    model.junction_rounding = float(conductance) * 1e-9 * float(weight or 1) * PEER_PRECISION
    ends = {"presynapticPopulation": population, "postsynapticPopulation": population}
    model.network.append(tag("electricalProjection", link, id=f"{gap}Projection", **ends))
