"""Synapses, inputs and spike sources of the core types. Each function adds one to a model and returns its id."""

from xml.etree.ElementTree import Element

from choices import Choices

from model import Model, Settings, tag

SYNAPSES = [
    "expOneSynapse",
    "expTwoSynapse",
    "expThreeSynapse",
    "alphaSynapse",
    "alphaCurrentSynapse",
    "blockingPlasticSynapse",
]
CURRENTS = ["pulseGenerator", "sineGenerator", "rampGenerator"]
REGULAR_SOURCES = ["spikeArray", "spikeGenerator"]
RANDOM_SOURCES = ["spikeGeneratorPoisson", "spikeGeneratorRefPoisson", "spikeGeneratorRandom"]


def synapse(choices: Choices, model: Model, name: str, kind: str) -> str:
    rise, decay = f"{choices.number('rise', 0.3, 0.9)}ms", f"{choices.number('decay', 1.2, 4)}ms"
    conductance, erev = f"{choices.number('gbase', 0.1, 0.6)}nS", f"{choices.pick('erev', [0, -20, -80])}mV"
    common = {"gbase": conductance, "erev": erev}
    two = common | {"tauRise": rise, "tauDecay": decay}
    three = {"gbase1": conductance, "gbase2": "0.15nS", "tauRise": rise, "tauDecay1": decay, "tauDecay2": "6ms"}
    values = {
        "expOneSynapse": common | {"tauDecay": decay},
        "expTwoSynapse": two,
        "expThreeSynapse": three | {"erev": erev},
        "alphaSynapse": common | {"tau": decay},
        "alphaCurrentSynapse": {"tau": decay, "ibase": f"{choices.number('ibase', -20, 20)}pA"},
        "blockingPlasticSynapse": two,
    }
    return model.define(kind, name, *(_mechanisms(choices) if kind.startswith("blocking") else []), **values[kind])


def _mechanisms(choices: Choices) -> list[Element]:
    parts = []
    plasticity = choices.kind("plasticity", ["none", "tsodyksMarkramDepMechanism", "tsodyksMarkramDepFacMechanism"])
    if plasticity != "none":
        values = {"initReleaseProb": choices.number("release", 0.2, 0.7), "tauRec": "8ms"}
        facilitation = "5ms" if "Fac" in plasticity else None
        parts.append(tag("plasticityMechanism", type=plasticity, **values, tauFac=facilitation))
    if choices.maybe("voltageConcDepBlockMechanism", 0.6):
        block = {"blockConcentration": "1.2mM", "scalingConc": "1.92mM", "scalingVolt": "30mV"}
        parts.append(tag("blockMechanism", type="voltageConcDepBlockMechanism", species="mg", **block))
    return parts


def current(choices: Choices, model: Model, name: str, kind: str, settings: Settings) -> str:
    steps, amplitude = settings.steps, choices.number("amplitude", 5, 25) * choices.pick("sign", [1, -1])
    delay = settings.time(choices, "delay", 1, steps // 3)
    # A whole number of steps keeps the end as far from a step as the start is.
    duration = f"{choices.integer('duration', steps // 4, steps // 2) * settings.step:.5g}ms"
    values: dict[str, dict[str, object]] = {
        "pulseGenerator": {"amplitude": f"{amplitude}pA"},
        "sineGenerator": {
            "amplitude": f"{amplitude}pA",
            "phase": choices.number("phase", 0, 3),
            "period": settings.time(choices, "period", steps // 5, steps // 2),
        },
        "rampGenerator": {"startAmplitude": "4pA", "finishAmplitude": f"{amplitude}pA", "baselineAmplitude": "1pA"},
    }
    return model.define(kind, name, delay=delay, duration=duration, **values[kind])


def spikes(choices: Choices, settings: Settings) -> list[Element]:
    """Returns some spikes, at most one in each fifth of the run, so that no two fall in neighbouring steps."""
    fifth = settings.steps // 5
    return [
        tag("spike", id=k, time=settings.time(spike, "time", k * fifth + 1, (k + 1) * fifth - 3))
        for k, spike in choices.some("spike", 1, 4)
    ]


def source(choices: Choices, model: Model, name: str, kind: str, settings: Settings) -> str:
    if kind == "spikeArray":
        return model.define(kind, name, *spikes(choices, settings))
    rate = f"{choices.number('rate', 100, 300)}Hz"
    values = {
        "spikeGenerator": {"period": settings.time(choices, "period", settings.steps // 8, settings.steps // 3)},
        "spikeGeneratorPoisson": {"averageRate": rate},
        "spikeGeneratorRefPoisson": {"averageRate": rate, "minimumISI": "1ms"},
        "spikeGeneratorRandom": {"minISI": "1ms", "maxISI": f"{choices.number('longest', 3, 8)}ms"},
    }
    return model.define(kind, name, **values[kind])
