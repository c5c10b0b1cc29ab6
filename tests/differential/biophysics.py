"""Random membranes and pools. Their conductances are too weak for a spike."""

from xml.etree.ElementTree import Element

from channels import channel
from choices import Choices
from morphology import Morphology

from model import Model, tag

UNIFORM = ["channelDensity", "channelDensity", "channelDensityVShift", "channelDensityNernst", "channelDensityGHK"]
GRADED = ["channelDensityNonUniform", "channelDensityNonUniformNernst", "channelDensityNonUniformGHK"]


def generate(choices: Choices, model: Model, shape: Morphology) -> tuple[Element, list[str]]:
    """Returns the cell's biophysical properties, and the paths to record in the cell."""
    paths: list[str] = []
    inside = _by_group(choices, shape, "resistivity", 80, 300, "ohm_cm")
    pooled: list[int] = []
    if choices.maybe("pool", 0.5):
        group = choices.pick("pool group", list(shape.groups)) if choices.maybe("pool on a group", 0.3) else "all"
        inside.insert(0, _species(choices / "pool", model, group))
        pooled = shape.groups[group]
        paths += [f"{site}/caConc" for site in choices.shuffled("pool site", shape.sites(group))[:2]]
    leak = model.define("ionChannelHH", "leak", conductance="10pS")
    values = {"condDensity": f"{choices.number('leak', 0.2, 0.6)} mS_per_cm2", "erev": "-65mV", "ion": "non_specific"}
    membrane = [tag("channelDensity", id="leak", ionChannel=leak, **values)]
    for k, density in choices.some("density", 0, 3):
        membrane += _densities(density, model, shape, f"channel{k}", pooled, paths)
    membrane.append(tag("spikeThresh", value="0mV"))
    membrane += _by_group(choices, shape, "specificCapacitance", 0.7, 2, "uF_per_cm2")
    membrane += _by_group(choices, shape, "initMembPotential", -72, -58, "mV")
    parts = [tag("membraneProperties", *membrane), tag("intracellularProperties", *inside)]
    return tag("biophysicalProperties", *parts, id="biophys"), paths


def _by_group(choices: Choices, shape: Morphology, kind: str, least: float, most: float, unit: str) -> list[Element]:
    """Returns a property with a value for the whole cell, and perhaps a second with another value for one group."""
    parts = [tag(kind, value=f"{choices.number(kind, least, most)} {unit}")]
    groups = [group for group in shape.groups if group != "all"]
    if groups and choices.maybe(f"{kind} by group", 0.4):
        # The export keeps only the last initial potential, and the rest of the cell starts at NEURON's default.
        if kind == "initMembPotential" and not choices.maybe("accident: two initial potentials", 0.1):
            parts[0].set("value", "-65 mV")
        value = choices.number(f"other {kind}", least, most)
        parts.append(tag(kind, value=f"{value} {unit}", segmentGroup=choices.pick(kind, groups)))
    return parts


def _species(choices: Choices, model: Model, group: str) -> Element:
    """Adds a calcium pool to the model, and returns the species that puts it on a group."""
    kind = choices.kind("pool", ["decayingPoolConcentrationModel", "fixedFactorConcentrationModel"])
    common = {"ion": "ca", "restingConc": "1e-4mM", "decayConstant": f"{choices.number('decay', 3, 20)}ms"}
    if kind.startswith("decaying"):
        pool = model.define(kind, "pool", **common, shellThickness=f"{choices.number('shell', 0.05, 0.25)}um")
    else:
        pool = model.define(kind, "pool", **common, rho=f"{choices.number('rho', 10, 50)} mol_per_m_per_A_per_s")
    inner, outer = 0.5, 2.0
    if choices.maybe("initial concentrations that are not NEURON's defaults", 0.25):
        inner, outer = choices.number("inner", 0.6, 2), choices.number("outer", 1.5, 3)
        # The export sets them for the whole network, and the last cell's win.
        model.alone = True
    start = {"initialConcentration": f"{inner}e-4mM", "initialExtConcentration": f"{outer}mM"}
    return tag("species", id="ca", ion="ca", concentrationModel=pool, **start, segmentGroup=group)


def _densities(
    choices: Choices, model: Model, shape: Morphology, name: str, pooled: list[int], paths: list[str]
) -> list[Element]:
    """Adds a channel to the model, and returns one or two densities of it.

    `pooled` lists the segments that have a calcium pool. What can be recorded of the channel is appended to `paths`.
    """
    kind = choices.kind("density", UNIFORM + GRADED * 2 * bool(shape.graded))
    group = choices.pick("group", list(shape.graded if kind in GRADED else shape.groups))
    has_pool = set(shape.groups[group]) <= set(pooled)
    values: dict[str, object] = {}
    if "Nernst" in kind or "GHK" in kind:
        ion = "ca"
        choices.cover(f"{'GHK' if 'GHK' in kind else 'Nernst'} {'with' if has_pool else 'without'} a pool")
    else:
        ion = choices.kind("ion", ["non_specific", "k", "k", "na", "ca"])
        erev = {"non_specific": -40, "k": -85, "na": 50, "ca": 100}[ion] + choices.integer("erev", -5, 5)
        values["erev"] = f"{erev}mV"
    # The export of a GHK channel with a gate that reads calcium does not compile.
    reads = {"caConc"} if has_pool and "GHK" not in kind else set()
    is_blind = ion == "non_specific" or "Nernst" in kind
    if reads and is_blind and not choices.maybe("accident: a gate that may see no calcium", 0.05):
        reads = set()
    if kind == "channelDensityVShift":
        values["vShift"] = f"{choices.number('shift', -10, 10)}mV"
        reads.add("vShift")
    ion_channel, gates = channel(choices, model, name, None if ion == "non_specific" else ion, reads)
    # In SI units, which an inhomogeneous value must have.
    size = choices.number("size", 0.3, 1) * (2e-8 if "GHK" in kind else 0.25 if ion in ("na", "ca") else 3)
    quantity, unit = ("permeability", "m_per_s") if "GHK" in kind else ("condDensity", "S_per_m2")
    common = {"ionChannel": ion_channel, "ion": ion}
    if kind in GRADED:
        profile = _profile(choices, kind, size, shape.graded[group])
        value = tag("inhomogeneousValue", inhomogeneousParameter=f"{group}Distance", value=profile)
        parameter = tag("variableParameter", value, parameter=quantity, segmentGroup=group)
        return [tag(kind, parameter, id=name, **common, **values)]
    for segment in choices.shuffled("site", shape.sites(group))[:1]:
        site = f"{segment}/biophys/membraneProperties/{name}"
        if choices.maybe("record of a gate", 0.5):
            paths.append(f"{site}/{ion_channel}/{choices.pick('gate', gates)}/q")
        if choices.maybe("record of iDensity", 0.4):
            paths.append(f"{site}/iDensity")
    parts = [tag(kind, id=name, **common, **values, **{quantity: f"{size:.3g} {unit}"}, segmentGroup=group)]
    others = [other for other in shape.groups if other != group]
    if others and not reads and choices.maybe("two densities of one channel", 0.25):
        values |= {quantity: f"{size / 2:.3g} {unit}", "segmentGroup": choices.pick("other group", others)}
        parts.append(tag(kind, id=f"{name}Again", **common, **values))
    return parts


def _profile(choices: Choices, kind: str, size: float, reach: float) -> str:
    """Returns an expression of the path length `p`, which is about `size` for lengths of up to `reach`."""
    # Of the other kinds, the export converts the unit of only the first term of a sum.
    feature, chance = ("sum in a profile", 0.3) if kind == GRADED[0] else ("accident: a sum in a profile", 0.03)
    if choices.maybe(feature, chance):
        return f"{size:.3g} + {size / reach / (1 if kind == GRADED[0] else 1000):.3g} * p"
    profiles = {
        "linear": f"(0.5 + p / {reach})",
        "exponential": f"exp(-p / {reach})",
        "step": f"(0.3 + H(p - {choices.number('edge', 0.05, 0.5, 6) * reach:.6g}))",
    }
    return f"{size:.3g} * {profiles[choices.kind('profile', list(profiles))]}"
