"""Random cells to convert for Arbor, with what only NMODL gets wrong: gates that ring, and large, stiff schemes."""

from xml.etree.ElementTree import Element

import biophysics
import morphology
import stimuli
from choices import Choices

from model import Model, Settings, tag


def generate(choices: Choices, name: str, settings: Settings) -> Model:
    model = Model(name, choices)
    shape = morphology.generate(choices / "morphology")
    properties, _ = biophysics.generate(choices / "biophysics", model, shape)
    # Only the export to NEURON shares the initial concentrations of all cells.
    model.alone = False
    gates = [("ionChannelHH", _ringing_gate(choices / "ringing"))] * choices.maybe("gate that dips below 0", 0.5)
    gates += [("ionChannelKS", _scheme(choices / "scheme", model))] if choices.maybe("large scheme", 0.6) else []
    for kind, gate in gates:
        channel = model.define(kind, kind, gate, conductance="10pS", species="k")
        # A strong gate that rings would make the cell chaotic.
        size = 3 if kind == "ionChannelKS" else 0.02
        values = {
            "condDensity": f"{size} S_per_m2",
            "erev": f"{(choices / kind).pick('erev', [-85, -90])}mV",
            "ion": "k",
        }
        properties[0].insert(0, tag("channelDensity", id=kind, ionChannel=channel, **values))
    cell = model.define("cell", "cell", shape.element, properties)
    population, (member,) = model.populate(cell, 1, as_list=True)
    segments = shape.groups["all"]
    model.columns += [f"{member}/{segment}/v" for segment in sorted(choices.shuffled("recorded", segments)[:3])]
    for k, part in choices.some("clamp", 1, 2):
        # Arbor starts a clamp at the next step, and a run at the nearest one.
        times = {
            key: f"{part.integer(key, 1, settings.steps // 2) * settings.step:.5g}ms" for key in ("delay", "duration")
        }
        pulse = model.define("pulseGenerator", f"pulse{k}", **times, amplitude=f"{part.number('amplitude', -30, 90)}pA")
        kind = part.kind("input", ["pulseGenerator", "pulseGenerator", "rampGenerator", "timedSynapticInput"])
        source = pulse if kind == "pulseGenerator" else _other_input(part, model, f"input{k}", kind, settings)
        site = {"segmentId": part.pick("segment", segments), "fractionAlong": part.pick("fraction", [0, 0.3, 0.5, 1])}
        target = tag("input", id=0, target=f"../{member}", destination="synapses", **site)
        model.network.append(tag("inputList", target, id=f"{source}List", population=population, component=source))
    return model


def _other_input(choices: Choices, model: Model, name: str, kind: str, settings: Settings) -> str:
    """Adds an input that becomes a mechanism and no clamp of Arbor's, and returns its id."""
    if kind == "rampGenerator":
        return stimuli.current(choices, model, name, kind, settings)
    synapse = stimuli.synapse(choices, model, f"{name}Synapse", choices.kind("synapse", stimuli.SYNAPSES))
    return model.define(kind, name, *stimuli.spikes(choices, settings), synapse=synapse, spikeTarget=f"./{synapse}")


def _ringing_gate(choices: Choices) -> Element:
    """Returns a gate whose steady state falls steeply to 0, which `cnexp` overshoots."""
    sign = choices.pick("sign", [1, -1])
    steady = tag("steadyState", type="HHSigmoidVariable", rate=1, midpoint="-64mV", scale=f"{sign * 0.2}mV")
    course = tag("timeCourse", type="fixedTimeCourse", tau=f"{choices.number('tau', 0.0005, 0.004)}ms")
    return tag("gateHHtauInf", course, steady, id="r", instances=choices.pick("instances", [1, 2, 3, 4, 9, 10]))


def _scheme(choices: Choices, model: Model) -> Element:
    """Returns a chain of states with some further transitions. Its rates may span eight decades, or read calcium."""
    count, decades = choices.integer("states", 2, 16), choices.pick("decades", [1, 2, 4])
    choices.cover(f"rates within {2 * decades} decades")
    states = [tag("openState" if k % 3 == 1 else "closedState", id=f"s{k}") for k in range(count)]
    pairs = [(k, k + 1) for k in range(count - 1)]
    pairs += [(k, k + 3) for k in range(count - 3) if (choices / k).maybe("loop in a scheme", 0.4)]
    binding = _binding_rate(choices, model) if choices.maybe("scheme that binds calcium", 0.4) else None
    transitions = []
    for a, b in pairs:
        part = choices / a / b
        kinds = ["forwardTransition", "reverseTransition"]
        for kind in kinds[:1] if part.maybe("transition with no way back", 0.05) else kinds:
            size = f"{10 ** (part / kind).number('rate', -decades, decades):.3g}per_ms"
            form = (part / kind).pick("form", ["HHExpRate", "HHSigmoidRate", "HHExpLinearRate"])
            rate = tag("rate", type=form, rate=size, midpoint="-60mV", scale="20mV" if kind == kinds[0] else "-25mV")
            if binding and kind == kinds[0] and a % 2 == 0:
                rate = tag("rate", type=binding, rate=size, hill=2)
            transitions.append(tag(kind, rate, id=f"{kind[0]}{a}_{b}", from_=f"s{a}", to=f"s{b}"))
    return tag("gateKS", *states, *transitions, id="n", instances=choices.integer("instances", 1, 2))


def _binding_rate(choices: Choices, model: Model) -> str:
    """Adds the type of a rate that depends on calcium, and returns its name."""
    law = choices.kind("binding", ["linear", "saturating", "power"])
    cases = [tag("Case", condition="caConc .gt. HALF", value="rate")] * (law == "saturating")
    cases.append(tag("Case", value="rate * (caConc / HALF)" + "^hill" * (law == "power")))
    parts = [
        tag("Parameter", name="rate", dimension="per_time"),
        tag("Parameter", name="hill", dimension="none"),
        tag("Constant", name="HALF", dimension="concentration", value="1e-4mM"),
        tag("Dynamics", tag("ConditionalDerivedVariable", *cases, name="r", dimension="per_time", exposure="r")),
    ]
    model.definitions.append(tag("ComponentType", *parts, name=f"{model.name}_bind", extends="baseVoltageConcDepRate"))
    return f"{model.name}_bind"
