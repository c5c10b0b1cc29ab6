"""Random ion channels. Their gates are slow enough for Euler's step, and partly open at rest."""

from xml.etree.ElementTree import Element

from choices import Choices

from model import Model, tag

GATES = ["gateHHrates", "gateHHtauInf", "gateHHratesTau", "gateHHratesInf", "gateHHratesTauInf", "gateHHInstantaneous"]


def channel(choices: Choices, model: Model, name: str, ion: str | None, reads: set[str]) -> tuple[str, list[str]]:
    """Adds a channel, and returns its id and those of its gates. They may read the `caConc` and `vShift` in `reads`."""
    if choices.maybe("kinetic scheme", 0.15):
        return model.define("ionChannelKS", name, _scheme(choices), conductance="10pS", species=ion), ["n"]
    gates = [_gate(gate, model, name, "mh"[k], reads) for k, gate in choices.some("gate", 1, 2)]
    # With no type, the export loses the species of an <ionChannel>, and NEURON fails to build the cell.
    kind, type = choices.pick("tag", [("ionChannelHH", None), ("ionChannel", "ionChannelHH")])
    names = [gate.attrib["id"] for gate in gates]
    return model.define(kind, name, *gates, type=type, conductance="10pS", species=ion), names


def _curve(choices: Choices, name: str, kind: str, rate: str, sign: int) -> Element:
    """Returns a function of the voltage, which rises if `sign` is 1, and falls if it is -1."""
    midpoint, scale = choices.number(f"{name} midpoint", -70, -50), sign * choices.number(f"{name} scale", 18, 35)
    return tag(name, type=kind, rate=rate, midpoint=f"{midpoint}mV", scale=f"{scale}mV")


def _rate(choices: Choices, name: str, sign: int) -> Element:
    kind = (choices / name).kind("rate", ["HHSigmoidRate", "HHExpRate", "HHExpLinearRate"])
    return _curve(choices, name, kind, f"{choices.number(name, 0.1, 0.6)}per_ms", sign)


def _q10(choices: Choices) -> list[Element]:
    kind = choices.kind("Q10", ["none", "none", "q10Fixed", "q10ExpTemp"])
    if kind == "q10Fixed":
        return [tag("q10Settings", type=kind, fixedQ10=choices.number("q10", 0.5, 2))]
    warm = {"q10Factor": choices.number("q10", 1.3, 2.2), "experimentalTemp": "22degC"}
    return [tag("q10Settings", type=kind, **warm)] if kind == "q10ExpTemp" else []


def _steady_state(choices: Choices, model: Model, name: str, reads: set[str]) -> Element:
    if "vShift" in reads:
        base, value = "baseVoltageDepVariable", "1 / (1 + exp((HALF + vShift - v) / SLOPE))"
        parts = [
            tag("Constant", name="HALF", dimension="voltage", value="-60mV"),
            tag("Constant", name="SLOPE", dimension="voltage", value="12mV"),
            tag("Requirement", name="vShift", dimension="voltage"),
        ]
    elif "caConc" in reads and choices.maybe("gate that depends on calcium", 0.6):
        base, value = "baseVoltageConcDepVariable", "caConc / (caConc + HALF)"
        parts = [tag("Constant", name="HALF", dimension="concentration", value=f"{choices.number('half', 1, 5)}e-4mM")]
    else:
        return _curve(choices, "steadyState", "HHSigmoidVariable", "1", choices.pick("sign", [1, -1]))
    dynamics = tag("Dynamics", tag("DerivedVariable", name="x", dimension="none", exposure="x", value=value))
    model.definitions.append(tag("ComponentType", *parts, dynamics, name=f"{model.name}_{name}", extends=base))
    return tag("steadyState", type=f"{model.name}_{name}")


def _gate(choices: Choices, model: Model, channel: str, name: str, reads: set[str]) -> Element:
    kind = choices.kind("gate", GATES)
    parts = [] if kind == "gateHHInstantaneous" else _q10(choices)
    if "rates" in kind:
        parts += [_rate(choices, "forwardRate", 1), _rate(choices, "reverseRate", -1)]
    if "tau" in kind.lower():
        parts.append(tag("timeCourse", type="fixedTimeCourse", tau=f"{choices.number('tau', 0.8, 5)}ms"))
    if "Inf" in kind or kind == "gateHHInstantaneous":
        parts.append(_steady_state(choices, model, f"{channel}{name}Inf", reads))
    return tag(kind, *parts, id=name, instances=choices.integer("instances", 1, 3))


def _scheme(choices: Choices) -> Element:
    closed = [f"c{k}" for k, _ in choices.some("closed state", 1, 3)]
    parts = [*_q10(choices), *(tag("closedState", id=name) for name in closed), tag("openState", id="o")]
    for a, b in zip(closed, [*closed[1:], "o"], strict=True):
        for kind, sign in (("forwardTransition", 1), ("reverseTransition", -1)):
            parts.append(tag(kind, _rate(choices / a / kind, "rate", sign), id=f"{kind[0]}{a}", from_=a, to=b))
    return tag("gateKS", *parts, id="n", instances=choices.integer("instances", 1, 2))
